"""Tell what a log's columns hold by their values, and write their dates and times in one way."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from geoshare.clock import DAY_S
from geoshare.series.source import Source
from geoshare.series.stamp_formats import BETWEEN, MIDNIGHT, SPAN, counted_text, shape_of
from geoshare.series.vocabulary import PARTS
from geoshare.tables import Table
from geoshare.tables.headers import fold

TIME_OF_DAY = r"\d{1,2}(?:[:.h]\d\d(?:[:.]\d\d(?:\.\d+)?)?)?(?: ?[ap]\.?m\.?)?(?: ?(?:z|[+-]\d\d:?\d\d))?"
# A spreadsheet keeps a time of day as one on its first day.
_FIRST_DAY = r"^(?:1899-12-3[01]|1900-01-01|1970-01-01)[T ]"
_SAMPLE = 60


def mapped(cells: pd.Series, change: Callable[[str], object]) -> pd.Series:
    """Apply a function once to each different cell."""
    codes, unique = pd.factorize(cells)
    changed = pd.Series([change(cell) for cell in unique], dtype=object).to_numpy()
    return pd.Series(changed[codes], index=cells.index, dtype=object, name=cells.name)


def as_times(cells: pd.Series) -> pd.Series:
    """Rewrite the numbers in a column of times: day numbers, Unix time, shares of a day, and 2230 hrs."""
    figures = [cell for cell in cells.unique() if re.match(r"\d", cell)]
    is_shares = all(re.fullmatch(r"0(?:[.,]\d+)?|1", cell) for cell in figures) and any(
        len(cell) > 1 for cell in figures
    )

    is_of_times = all(re.match(_FIRST_DAY, cell) or len(cell) < 9 for cell in figures)

    def rewritten(cell: str) -> str:
        if re.match(_FIRST_DAY, cell) and not is_of_times:
            return ""  # among dates, a database writes that day for none
        if is_shares and re.match(r"\d", cell):
            minutes = round(float(cell.replace(",", ".")) * DAY_S / 60)
            return f"{minutes // 60:02}:{minutes % 60:02}"
        cell = re.sub(r"(?i)(?<=\d) ?(?:hrs?\.?|hours|uhr|dst)$", "", re.sub(_FIRST_DAY, "", cell))
        cell = re.sub(r"^(\d\d?),(\d\d)$", r"\1:\2", cell)
        return re.sub(r"^([012]?\d)([0-5]\d)$", r"\1:\2", counted_text(cell))

    return mapped(cells, rewritten)


def shape_of_column(cells: pd.Series, *, is_named: bool) -> str | None:
    """Return what most of a column's figures are: "stamp", "date", "clock", "span" or "interval".

    Bare numbers count only if the header `is_named` as a time, since a ticket's number looks like a day's.
    """
    figures = pd.Series(cells[cells.str.contains(r"\d")].unique(), dtype=object)
    sample = figures.iloc[:: len(figures) // _SAMPLE + 1]

    def shape(cell: str) -> str | None:
        cell = re.sub(_FIRST_DAY, "", cell)
        if found := shape_of(re.sub(MIDNIGHT, "", cell)):
            return found
        if is_named and re.match(SPAN, cell):
            return "span"
        return "clock" if is_named and re.fullmatch(f"(?i){TIME_OF_DAY}", cell) else None

    shapes = Counter(filter(None, map(shape, as_times(sample) if is_named else sample)))
    if not shapes or shapes.total() * 2 < len(sample):
        return None
    usual = shapes.most_common(1)[0][0]
    return "stamp" if usual == "date" and shapes["stamp"] else usual


def with_date_joined(table: Table, source: Source) -> Table:
    """Make one column of a month and a day, with their year or else the study's."""
    frame = table.frame
    parts = {part: h for part in ("year", "month", "day") for h in frame if fold(h) in PARTS[part]}
    if not {"month", "day"} <= parts.keys() or any(
        shape_of_column(frame[h], is_named=False) in ("date", "stamp") for h in frame
    ):
        return table
    if "year" not in parts:
        source.notes.assume(f"year of {source.path.name}", source.year, "the file gives none")
    years = frame[parts["year"]] if "year" in parts else str(source.year)
    dates = years + "-" + frame[parts["month"]] + "-" + frame[parts["day"]]
    return replace(table, frame=frame.drop(columns=list(parts.values())).assign(date=dates))


def with_span_split(table: Table, header: str) -> tuple[Table, str, str]:
    """Give the two ends of cells such as 10:00-12:30 a column each. Return their headers."""

    def ends(cell: str) -> list[str]:
        span = re.match(SPAN, cell)
        return list(span.groups()) if span else [*re.split(BETWEEN, cell, maxsplit=1), ""][:2]

    both = mapped(table.frame[header], ends)
    start, end = f"{header} (start)", f"{header} (end)"
    frame = table.frame.assign(**{start: both.str[0], end: both.str[1]}).drop(columns=header)
    return replace(table, frame=frame), start, end


def joined_times(frame: pd.DataFrame, headers: tuple[str, ...]) -> pd.Series:
    """Return the text of one end of each outage, from one column or from a date and a time of day."""
    columns = [as_times(frame[header]) for header in headers]
    if len(columns) < 2:
        return columns[0] if columns else pd.Series("", index=frame.index, dtype=object)
    date, time = columns[0].str.replace(MIDNIGHT, "", regex=True), columns[1]
    is_clock = time.str.fullmatch(f"(?i){TIME_OF_DAY}").to_numpy(bool)
    return (date + " " + time.to_numpy()).str.strip().where(is_clock, time.to_numpy())
