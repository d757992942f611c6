"""Give dates to rows that have none: by the numbers of their days, or by a date above the header."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.clock import DAY_S
from geoshare.series.source import Source
from geoshare.series.stamp_formats import MIDNIGHT, SPAN, parse_stamps, read_stamps, shape_of
from geoshare.series.vocabulary import ENDS, PARTS, STARTS, has_word
from geoshare.tables import Table
from geoshare.tables.headers import fold, words

_COUNTING = frozenset({"of", "the", "year", "no", "nr", "number", "index", "julian"})
_OF_THE_EXPORT = frozenset(
    {"exported", "export", "created", "generated", "printed", "downloaded", "erstellt"}
)
_MOST_DAYS = 3660
_MOST_COLUMNS = 40
DATE = "date of the rows"


def with_dates(table: Table, source: Source) -> tuple[Table, bool]:
    """Add a column of dates to a table that has none. Return also whether its year is only the study's."""
    frame = table.frame
    headers = [str(header) for header in frame.columns[:_MOST_COLUMNS]]
    shapes = {h: {shape_of(cell) for cell in frame[h].iloc[:30]} for h in headers}
    is_dated = any(found & {"date", "stamp", "interval"} for found in shapes.values())
    if is_dated or any(fold(header) in PARTS["month"] or shape_of(header) == "date" for header in headers):
        return table, False
    day = next((h for h in headers if _counts(h, frame[h], PARTS["day"] | {"doy", "days"})), None)
    hour = next((h for h in headers if _counts(h, frame[h], PARTS["hour"] | {"hours"})), None)
    clock = next((h for h in headers if shapes[h] & {"clock", "span"}), None)
    if day:
        number = _numbers(frame[day])
        days, frame = number - min(np.nanmin(number), 1), frame.drop(columns=day)
    elif hour and np.nanmax(number := _numbers(frame[hour])) > 25:  # hours that count through the year
        days, hours = np.divmod(number - min(np.nanmin(number), 1), 24)
        frame = frame.drop(columns=hour).assign(time=[f"{h:.0f}:00" if h == h else "" for h in hours])
    elif (clock or hour) and (stated := source.options.first_day or _stated_day(table, source)):
        if clock and (frame[clock].str.replace(MIDNIGHT, "", regex=True).map(shape_of) == "date").any():
            return table, False  # later days have a row of their own
        days = _days_passed(frame[clock] if clock else frame[hour] + ":00")
        return _dated(table, frame, np.datetime64(stated), days), False
    else:
        return table, False
    if np.nanmax(days) > _MOST_DAYS:
        return table, False
    year = next(
        (h for h in headers if fold(h) in PARTS["year"] and frame[h].str.fullmatch(r"\d{4}").all()), None
    )
    if year and not source.options.first_day:
        firsts = frame[year].to_numpy(str).astype("datetime64[D]")
        return _dated(table, frame.drop(columns=year), firsts, days), False
    given = source.options.first_day or _stated_day(table, source)
    first_day = given or str(np.datetime64(f"{source.year}-01-01") + int(np.nanmin(days)))
    days = days - np.nanmin(days)
    if not source.options.first_day:
        source.warn(
            f"its {'days' if day else 'hours'} are numbered, with no date, and the first day is taken to be "
            f"{first_day}. If it is another, give it in {source.remedy('first_day', first_day)}."
        )
    return _dated(table, frame, np.datetime64(first_day), days), not given


def _counts(header: str, cells: pd.Series, names: frozenset[str]) -> bool:
    """Whether a column numbers days or hours, and is not a day tariff's readings."""
    found = set(words(header))
    is_named = bool(found & names) and found <= names | _COUNTING
    return is_named and bool((~np.isnan(_numbers(cells[cells != ""]))).sum() > 0.9 * (cells != "").sum())


def _numbers(cells: pd.Series) -> Floats:
    """Read 3, 3.0 or "Day 3". A number that is written once holds for the rows under it."""
    digits = cells.mask(cells == "").ffill().str.extract(r"(?i)^(?:day ?)?(\d{1,5})(?:[.,]0)?$")[0]
    return np.asarray(pd.to_numeric(digits).to_numpy(float, na_value=np.nan))


def _dated(table: Table, frame: pd.DataFrame, first: np.datetime64 | np.ndarray, days: Floats) -> Table:
    dates = (first + np.nan_to_num(days).astype("timedelta64[D]")).astype(str)
    # A line of totals keeps its word, so that it is known for one.
    texts = pd.Series(dates, frame.index).mask(np.isnan(days), table.frame.iloc[:, 0].to_numpy())
    return replace(table, frame=pd.concat([texts.rename(DATE), frame], axis=1).astype("string[pyarrow]"))


def stated_date(table: Table) -> str | None:
    """Return the date above the header on which the rows start, as it is written."""
    above = [row for row in table.content.preamble if any(row)]
    found = []
    for row, higher in zip(above, [[], *above], strict=False):
        for place, cell in enumerate(row):
            for part in cell.split(" | "):
                label, _, text = re.sub(MIDNIGHT, "", part).rpartition(":")
                if shape_of(text := re.split(r" (?:[-–]|to|bis) ", text.strip())[0]) == "date":
                    beside = row[place - 1] if place and not shape_of(row[place - 1]) else ""
                    found.append((text, label or beside or "".join(higher[place : place + 1])))
    starts = [text for text, label in found if has_word(label, STARTS)]
    others = [text for text, label in found if not has_word(label, ENDS | _OF_THE_EXPORT)]
    return next(iter(starts or others[::-1]), None)


def _stated_day(table: Table, source: Source) -> str | None:
    if (text := stated_date(table)) is None:
        return None
    order = source.options.date_order or source.settings.date_order
    # The other dates above the header may show the order of day and month.
    others = [cell for row in table.content.preamble for cell in row if shape_of(cell) == "date"]
    texts = pd.Series([text, *others], index=np.ones(len(others) + 1, dtype=np.int64))
    return str(
        np.datetime64(int(read_stamps(texts, source.path.name, order, source.notes).wall_s[0] // DAY_S), "D")
    )


def _days_passed(clocks: pd.Series) -> Floats:
    """Count the midnights above each row. The clock goes back an hour in autumn, and further at midnight."""
    starts = clocks.str.extract(SPAN)[0].fillna(clocks)
    time_s = pd.Series(parse_stamps("1970-01-01 " + starts).wall_s["day-first"])
    days = (time_s.ffill().diff() < -DAY_S / 2).cumsum().to_numpy(float)
    return np.where(time_s.isna(), np.nan, days)
