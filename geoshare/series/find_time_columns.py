"""Find the columns of a table that could tell the time of its rows."""

import calendar
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoshare.notes import listed
from geoshare.series.source import Source
from geoshare.series.stamp_formats import BETWEEN, SPAN, shape_of, zone_in_header
from geoshare.series.vocabulary import DATES, ENDS, PARTS, PERIODS, STARTS, TIMES, has_word
from geoshare.tables import Table
from geoshare.tables.headers import fold, split_unit, words

PLAIN = ("time", "timestamp", "datetime")
_MOST_COLUMNS = 40  # stamps are looked for in this many at either end, and under their names
_MIDNIGHT = r"[T ]00:00(?::00(?:\.0+)?)?$"


@dataclass(frozen=True)
class Candidate:
    """One way to tell the rows' times. `count` numbers the slots within the day of `texts`."""

    headers: tuple[str, ...]
    texts: pd.Series
    ends: pd.Series | None = None
    count: pd.Series | None = None
    yearless: bool = False

    @property
    def side(self) -> str:
        """The end of the slot that the headers name, "start" or "end", if they name one."""
        if self.ends is not None:
            return "start"
        for header in reversed(self.headers):
            if has_word(header, ENDS) != has_word(header, STARTS):
                return "end" if has_word(header, ENDS) else "start"
        return ""

    @property
    def variety(self) -> int:
        """How many different times there are."""
        head = self.texts.iloc[:200_000]
        return int((head if self.count is None else head + self.count.iloc[:200_000].to_numpy()).nunique())


def _shape(cells: pd.Series) -> str | None:
    """Return what most of a column's cells look like. A spreadsheet's dates carry a midnight."""
    sample = cells.iloc[
        np.unique(np.r_[: min(6, len(cells)), np.linspace(0, len(cells) - 1, 15).astype(int)])
    ]
    shapes = [shape_of(cell) for cell in sample if cell]
    known = [shape for shape in shapes if shape]
    if len(known) * 2 < len(shapes) or not known:
        return None
    if "stamp" in known:
        return "date" if cells.str.contains(_MIDNIGHT).mean() > 0.9 else "stamp"
    return max(known, key=known.count)


def _parts(table: Table) -> dict[str, str]:
    """Return the headers of the year, month, day, hour and minute, where the table has them."""
    keys = {fold(re.sub(r"\(.*\)", "", header)): str(header) for header in table.frame.columns[::-1]}
    return {part: keys[found.pop()] for part, names in PARTS.items() if (found := set(keys) & names)}


def _has_one_year(table: Table, parts: dict[str, str]) -> bool:
    """Whether the years run on, unlike those of a typical year, whose months come from different ones."""
    if "year" not in parts:
        return False
    years = pd.to_numeric(table.frame[parts["year"]], errors="coerce").dropna()
    steps = np.diff(years.to_numpy(float))
    return bool(np.abs(steps).max(initial=0) <= 1 and not ((steps > 0).any() and (steps < 0).any()))


def with_plain_dates(table: Table) -> Table:
    """Undo what spreadsheets and scripts do to dates in parts: day numbers for dates, and 6.0 for June."""
    frame, parts, changed = table.frame, _parts(table), {}
    for header in frame.columns[:_MOST_COLUMNS]:
        cells = frame[header]
        if header in parts.values():
            changed[header] = cells.str.replace(r"^(\d+)[.,]0$", r"\1", regex=True)
        if has_word(header, DATES) and cells.str.fullmatch(r"[3-6]\d{4}").all():
            days = pd.to_datetime(cells.astype(int), unit="D", origin="1899-12-30")
            changed[header] = days.dt.strftime("%Y-%m-%d")
    return replace(table, frame=frame.assign(**changed)) if changed else table


def with_leap_day(table: Table, source: Source) -> Table:
    """Fit a file that gives no year to the study's February."""
    parts = _parts(table)
    if not {"month", "day"} <= parts.keys() or _has_one_year(table, parts):
        return table
    frame = table.frame
    month, day = (pd.to_numeric(frame[parts[p]], errors="coerce").to_numpy(float) for p in ("month", "day"))
    leap_day, day_before = (month == 2) & (day == 29), (month == 2) & (day == 28)
    if not calendar.isleap(source.year):
        return table.take(~leap_day)
    if leap_day.any() or not (month == 3).any():
        return table
    return replace(table, frame=pd.concat([frame, frame[day_before].assign(**{parts["day"]: "29"})]))


def dates_filled_down(table: Table) -> Table:
    """Give each row its date, where a date is written once for all the times of its day."""
    frame = table.frame
    if len(frame.columns) < 2:
        return table
    first, second = frame.iloc[:, 0], frame.iloc[:, 1]
    if _shape(first) == "date" and _shape(second) in ("clock", "span") and (first == "").any():
        return replace(table, frame=frame.assign(**{first.name: first.mask(first == "").ffill().fillna("")}))
    if _shape(first) not in ("clock", "span") or any(_shape(frame[h]) == "date" for h in frame.columns[:9]):
        return table
    days = first.str.replace(_MIDNIGHT, "", regex=True)
    is_date = (days.map(shape_of) == "date").to_numpy(bool)
    cells = (
        re.sub(_MIDNIGHT, "", part) for row in table.content.preamble for c in row for part in c.split(" | ")
    )
    stated = [cell for cell in cells if shape_of(cell) == "date"]
    if not is_date.any() and not stated:
        return table
    dates = days.where(is_date).ffill().fillna(stated[-1] if stated else "")
    frame = pd.concat([dates.rename("date of the rows"), frame], axis=1)
    return replace(table, frame=frame[~is_date])


def time_candidates(table: Table, source: Source) -> list[Candidate]:
    """Return every way to tell the time. One with no texts only marks its columns as no values."""
    frame, parts = table.frame, _parts(table)
    headers = [str(header) for header in frame.columns]
    named = [h for h in headers if has_word(h, TIMES | STARTS | ENDS) and not split_unit(h)[1]]
    shapes = {
        h: _shape(frame[h]) for h in headers if h in {*headers[:_MOST_COLUMNS], *headers[-3:], *named[:20]}
    }
    days = [Candidate((h,), frame[h]) for h, shape in shapes.items() if shape == "date"]
    if not days and {"month", "day"} <= parts.keys() and "stamp" not in shapes.values():
        days = [_from_parts(table, parts, source.year)]
    clocks = [h for h, shape in shapes.items() if shape in ("clock", "span")]
    found = [_whole(h, frame[h]) for h, shape in shapes.items() if shape in ("stamp", "interval")]
    if days and not clocks:
        counts = [h for h in shapes if _counts_slots(h, frame[h])]
        found += [_numbered(day, frame, counts[0], parts.get("minute")) for day in days if counts]
    for clock in clocks if days else ():
        side = Candidate((clock,), frame[clock]).side
        # A start time goes with the start date. Of other dates, one that never changes is that of the export.
        day = max(days, key=lambda d: (d.variety > 1, d.side == side, d.side != "end"))
        found.append(_joined(day, clock, frame[clock]))
    # Dates alone, numbers that count days or seconds, or cells that are refused by their row.
    known = [h for h in named if fold(h) in PLAIN] or named
    if not found and not days and (known or re.search(r"\d{4}|\d[-/.]\d+[-/.]\d", frame.iloc[0, 0])):
        found = [Candidate((header,), frame[header]) for header in (known or headers)[:1]]
    in_parts = tuple(parts.values()) if {"month", "day"} <= parts.keys() else ()
    return (found or days) + [
        Candidate((h,), frame[h].iloc[:0]) for h in (*in_parts, *clocks, *(d.headers[0] for d in days))
    ]


def _counts_slots(header: str, cells: pd.Series) -> bool:
    is_named = has_word(header, PARTS["hour"] | PERIODS | {"time", "zeit", "uhrzeit", "he"})
    return is_named and bool(cells.str.fullmatch(r"\d{1,3}(?:[.,h]\d\d)?|\d\d? ?- ?\d\d?").mean() > 0.5)


def _from_parts(table: Table, parts: dict[str, str], year: int) -> Candidate:
    frame, has_year = table.frame, _has_one_year(table, parts)
    month, day = frame[parts["month"]], frame[parts["day"]]
    texts = (frame[parts["year"]] if has_year else str(year)) + "-" + month + "-" + day
    # A line of totals keeps its word, so that it is known for one.
    texts = texts.mask(day == "", frame.iloc[:, 0])
    headers = tuple(parts[part] for part in ("year", "month", "day") if part in parts)
    return Candidate(headers, texts, yearless=not has_year)


def _whole(header: str, cells: pd.Series) -> Candidate:
    # 14:00-14:30 after a date is an interval if its "offset" keeps changing.
    tails = cells.iloc[:200].str.extract(r"\d:\d\d-(\d\d:\d\d)$")[0]
    cells = cells.str.replace(r"-(?=\d\d:\d\d$)", " - ", regex=True) if tails.nunique() > 2 else cells
    if not any(shape_of(cell) == "interval" for cell in cells.iloc[:5]):
        return Candidate((header,), cells)
    halves = cells.str.extract(f"^(.*?)(?:{BETWEEN}(.*))?$").fillna("")
    return Candidate((header,), halves[0], ends=halves[1])


def _joined(day: Candidate, header: str, clocks: pd.Series) -> Candidate:
    dates, ends = day.texts.str.replace(_MIDNIGHT, "", regex=True), None
    if (halves := clocks.str.extract(SPAN))[0].notna().mean() > 0.5:
        clocks, ends = halves[0].fillna(clocks), halves[1].fillna("")
    texts = (dates + " " + clocks.to_numpy()).str.strip()
    return Candidate((*day.headers, header), texts, ends=ends, yearless=day.yearless)


def _numbered(day: Candidate, frame: pd.DataFrame, header: str, minute: str | None) -> Candidate:
    cells = frame[header]
    if minute:
        joined = _joined(day, header, cells + ":" + frame[minute].str.zfill(2).to_numpy())
        return replace(joined, headers=(*joined.headers, minute))
    if cells.str.fullmatch(r"\d+").mean() < 0.5:
        return _joined(day, header, cells.str.replace(",", "."))
    return replace(day, headers=(*day.headers, header), count=cells)


def choose(candidates: list[Candidate], table: Table, source: Source) -> Candidate:
    """Prefer stamps that change from row to row, then starts, then those whose zone is known."""
    usable = [candidate for candidate in candidates if len(candidate.texts)]
    if name := source.options.time_column:
        header = source.named(table, "time_column", name)
        usable = [c for c in usable if header in c.headers] or [Candidate((header,), table.frame[header])]
    if not usable:
        raise source.error(
            f"no column of time stamps among {listed(table.frame.columns)}. Name it time, and write it like "
            f"2025-06-02 14:00; or give its name in {source.remedy('time_column', 'when')}."
        )
    if len(usable) == 1:
        return usable[0]
    most = max(candidate.variety for candidate in usable)
    has_utc = "utc" in fold(" ".join(map(" ".join, table.content.preamble)))

    def fitness(c: Candidate) -> tuple[bool, ...]:
        is_local = "local" in words(c.headers[-1])
        has_zone = zone_in_header(" ".join(c.headers)) is not None
        is_plain = fold(c.headers[-1]) in PLAIN
        return (
            c.variety > most / 2,
            c.side == "start",
            c.side != "end",
            has_zone,
            is_local != has_utc,
            is_plain,
        )

    return max(usable, key=fitness)
