"""Find the columns that tell the time, and read their stamps, their zone and their place in the slot."""

import calendar
import contextlib
import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Ints
from geoshare.clock import DAY_S, HOUR_S, naive, seconds, wall_s
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.series.preamble import Facts
from geoshare.series.raw_series import TimeColumn
from geoshare.series.source import Source
from geoshare.series.stamp_formats import (
    BETWEEN,
    DATED,
    HOURS,
    MIDNIGHT,
    SPAN,
    Stamps,
    counted_text,
    read_stamps,
    shape_of,
    zone_in_header,
)
from geoshare.series.undated import DATE, stated_date
from geoshare.series.vocabulary import DATES, ENDS, PARTS, PERIODS, STARTS, TIMES, TOTALS, has_word
from geoshare.study.series import zone_named
from geoshare.tables import Table
from geoshare.tables.headers import fold, split_unit, words

_PLAIN = ("time", "timestamp", "datetime")
_MOST_COLUMNS = 40  # stamps are looked for in this many at either end, and under their names
_TOTAL = r"(?i)\W*(?:grand )?(?:totals?|sum|summe|gesamt|mean|average)\b"


@dataclass(frozen=True)
class _Candidate:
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


def read_time_column(table: Table, facts: Facts, source: Source, *, shared_stamps: bool = True) -> TimeColumn:
    """Read the stamps, and settle their zone and whether they start or end their slots.

    Without `shared_stamps`, `series.stamps` counts only if the file itself looks like that.
    """
    table = _with_leap_day(_dates_filled_down(_with_plain_dates(table)), source)
    candidates = _time_candidates(table, source)
    chosen = _choose(candidates, table, source)
    keep = _dated_rows(table, chosen, source)
    if not keep.all():
        table = table.take(keep)
        candidates = _time_candidates(table, source)
        chosen = _choose(candidates, table, source)
    stamps, order = _read(_without_stray_zones(chosen.texts), facts, source)
    zone, shows_zone = _zone(chosen, facts, source)
    if chosen.count is not None:
        stamps = _counted(stamps, chosen, zone or source.zone, source)
        ending = False
    else:
        if len(chosen.headers) > 1 and chosen.ends is None:
            stamps = _past_midnight(stamps)
        ending = _is_ending(chosen, stamps, facts, source, shared_stamps=shared_stamps)
    if facts.on_the_hour:
        stamps = replace(stamps, wall_s=stamps.wall_s // HOUR_S * HOUR_S)
    ends = chosen.ends
    if ends is None and chosen.side != "end":
        ends = next((c.texts for c in candidates if c.side == "end" and c.variety > 1), None)
    length_s = None if ends is None or ending or chosen.count is not None else _lengths_s(stamps, ends, order)
    on_clock = "the offset in each stamp" if stamps.offset_s is not None else zone or "the local clock"
    source.account["Stamps"] = (
        f"{' and '.join(chosen.headers)}: the {'end' if ending else 'start'} of each slot, by {on_clock}"
    )
    if chosen.yearless:
        source.notes.assume(f"year of {source.path.name}", source.year, "the file gives no single year")
    headers = tuple(dict.fromkeys(header for c in (chosen, *candidates) for header in c.headers))
    return TimeColumn(
        source, table, headers, stamps, ending, zone, shows_zone, length_s, chosen.yearless or facts.yearless
    )


def _shape(cells: pd.Series) -> str | None:
    """Return what most of a column's cells look like. A spreadsheet's dates carry a midnight."""
    rows = np.unique(np.r_[: min(6, len(cells)), np.linspace(0, len(cells) - 1, 15).astype(int)])
    shapes = [shape_of(cell) for cell in cells.iloc[rows] if cell]
    known = [shape for shape in shapes if shape]
    if len(known) * 2 < len(shapes) or not known:
        return None
    if "stamp" in known:
        return "date" if cells.str.contains(MIDNIGHT).mean() > 0.9 else "stamp"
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


def _with_plain_dates(table: Table) -> Table:
    """Write plainly what could be misread: day numbers for dates, 6.0 for June, and 17-18 for an hour."""
    frame = table.frame
    part_headers = _parts(table).values()
    changed = {}
    for header in frame.columns[:_MOST_COLUMNS]:
        cells = frame[header]
        if header in part_headers:
            changed[header] = cells.str.replace(r"^(\d+)[.,]0$", r"\1", regex=True)
        if has_word(header, DATES) and cells.str.fullmatch(r"[3-6]\d{4}").all():
            days = pd.to_datetime(cells.astype(int), unit="D", origin="1899-12-30")
            changed[header] = days.dt.strftime("%Y-%m-%d")
        elif (hours := _hours_spelled_out(cells)) is not None:
            changed[header] = hours
    return replace(table, frame=frame.assign(**changed)) if changed else table


def _hours_spelled_out(cells: pd.Series) -> pd.Series | None:
    """Write 17-18 as 17:00 - 18:00. Unlike an offset from UTC, its end moves with its start."""
    if not any(re.match(HOURS, " ".join(cell.split())) for cell in cells.iloc[:3]):
        return None
    cells = cells.str.replace("\xa0", " ")
    head = cells.iloc[:200].str.extract(HOURS).dropna(subset=1)
    lengths_h = (head[2].astype(int) - head[1].astype(int)) % 24
    if head[1].nunique() < 2 or len(head) * 2 < min(len(cells), 200):
        return None
    is_dated = head[0].notna().all() and all(shape_of(date) == "date" for date in head[0].unique())
    if (lengths_h == lengths_h.median()).mean() < 0.8 or not (is_dated or head[0].isna().all()):
        return None
    return cells.str.replace(HOURS, r"\1 \2:00 - \3:00", regex=True).str.strip()


def _with_leap_day(table: Table, source: Source) -> Table:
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


def _dates_filled_down(table: Table) -> Table:
    """Give each row its date, where a date is written once for all the times of its day."""
    frame = table.frame
    if len(frame.columns) < 2:
        return table
    first, second = frame.iloc[:, 0], frame.iloc[:, 1]
    if _shape(first) == "date" and _shape(second) in ("clock", "span") and (first == "").any():
        return replace(table, frame=frame.assign(**{first.name: first.mask(first == "").ffill().fillna("")}))
    if _shape(first) not in ("clock", "span") or any(_shape(frame[h]) == "date" for h in frame.columns[:9]):
        return table
    days = first.str.replace(MIDNIGHT, "", regex=True)
    is_date = (days.map(shape_of) == "date").to_numpy(bool)
    if not is_date.any():
        return table
    dates = days.where(is_date).ffill().fillna(stated_date(table) or "")
    frame = pd.concat([dates.rename(DATE), frame], axis=1)
    return replace(table, frame=frame[~is_date])


def _time_candidates(table: Table, source: Source) -> list[_Candidate]:
    """Return every way to tell the time. One with no texts only marks its columns as no values."""
    frame = table.frame
    parts = _parts(table)
    headers = [str(header) for header in frame.columns]
    named = [h for h in headers if has_word(h, TIMES | STARTS | ENDS) and not split_unit(h)[1]]
    looked_at = {*headers[:_MOST_COLUMNS], *headers[-3:], *named[:20]}
    shapes = {h: _shape(frame[h]) for h in headers if h in looked_at}
    days = [_Candidate((h,), frame[h]) for h, shape in shapes.items() if shape == "date"]
    if not days and {"month", "day"} <= parts.keys() and "stamp" not in shapes.values():
        days = [_from_parts(table, parts, source.year)]
    clocks = [h for h, shape in shapes.items() if shape in ("clock", "span")]
    found = [_whole(h, frame[h]) for h, shape in shapes.items() if shape in ("stamp", "interval")]
    if days and clocks:
        found += [_joined(_day_of(clock, frame, days), clock, frame[clock]) for clock in clocks]
    elif days and (counts := [h for h in shapes if _counts_slots(h, frame[h])]):
        found += [_numbered(day, frame, counts[0], parts.get("minute")) for day in days]
    # Dates alone, numbers that count days or seconds, or cells that are refused by their row.
    known = [h for h in named if fold(h) in _PLAIN] or named
    if not found and not days and (known or re.search(r"\d{4}|\d[-/.]\d+[-/.]\d", frame.iloc[0, 0])):
        found = [_Candidate((header,), frame[header]) for header in (known or headers)[:1]]
    in_parts = tuple(parts.values()) if {"month", "day"} <= parts.keys() else ()
    marked = (*in_parts, *clocks, *(day.headers[0] for day in days))
    return (found or days) + [_Candidate((h,), frame[h].iloc[:0]) for h in marked]


def _day_of(clock: str, frame: pd.DataFrame, days: list[_Candidate]) -> _Candidate:
    """Pair a start time with the start date. A date that never changes is that of the export."""
    side = _Candidate((clock,), frame[clock]).side
    return max(days, key=lambda day: (day.variety > 1, day.side == side, day.side != "end"))


def _counts_slots(header: str, cells: pd.Series) -> bool:
    is_named = has_word(header, PARTS["hour"] | PERIODS | {"time", "zeit", "uhrzeit", "he"})
    return is_named and bool(cells.str.fullmatch(r"\d{1,3}(?:[.,h]\d\d)?|\d\d? ?- ?\d\d?").mean() > 0.5)


def _from_parts(table: Table, parts: dict[str, str], year: int) -> _Candidate:
    frame = table.frame
    has_year = _has_one_year(table, parts)
    month, day = frame[parts["month"]], frame[parts["day"]]
    texts = (frame[parts["year"]] if has_year else str(year)) + "-" + month + "-" + day
    # A line of totals keeps its word, so that it is known for one.
    texts = texts.mask(day == "", frame.iloc[:, 0])
    headers = tuple(parts[part] for part in ("year", "month", "day") if part in parts)
    return _Candidate(headers, texts, yearless=not has_year)


def _whole(header: str, cells: pd.Series) -> _Candidate:
    # 14:00-14:30 after a date is an interval if its "offset" keeps changing.
    tails = cells.iloc[:200].str.extract(r"\d:\d\d-(\d\d:\d\d)$")[0]
    if tails.nunique() > 2:
        cells = cells.str.replace(r"-(?=\d\d:\d\d$)", " - ", regex=True)
    if not any(shape_of(cell) == "interval" for cell in cells.iloc[:5]):
        return _Candidate((header,), cells)
    halves = cells.str.extract(f"^(.*?)(?:{BETWEEN}(.*))?$").fillna("")
    return _Candidate((header,), halves[0], ends=halves[1])


def _joined(day: _Candidate, header: str, clocks: pd.Series) -> _Candidate:
    dates = day.texts.str.replace(MIDNIGHT, "", regex=True)
    halves = clocks.str.extract(SPAN)
    ends = None
    if halves[0].notna().mean() > 0.5:
        clocks, ends = halves[0].fillna(clocks), halves[1].fillna("")
    texts = (dates + " " + clocks.to_numpy()).str.strip()
    return _Candidate((*day.headers, header), texts, ends=ends, yearless=day.yearless)


def _numbered(day: _Candidate, frame: pd.DataFrame, header: str, minute: str | None) -> _Candidate:
    cells = frame[header]
    if minute:
        joined = _joined(day, header, cells + ":" + frame[minute].str.zfill(2).to_numpy())
        return replace(joined, headers=(*joined.headers, minute))
    if cells.str.fullmatch(r"\d+").mean() < 0.5:
        return _joined(day, header, cells.str.replace(",", "."))
    return replace(day, headers=(*day.headers, header), count=cells)


def _choose(candidates: list[_Candidate], table: Table, source: Source) -> _Candidate:
    """Prefer stamps that change from row to row, then starts, then those whose zone is known."""
    usable = [candidate for candidate in candidates if len(candidate.texts)]
    if name := source.options.time_column:
        header = source.named(table, "time_column", name)
        usable = [c for c in usable if header in c.headers] or [_Candidate((header,), table.frame[header])]
    if not usable:
        counted = [
            h for h in table.frame if all(counted_text(cell) != cell for cell in table.frame[h].iloc[:50])
        ]
        counted = [header for header in counted if table.frame[header].nunique() > 1]
        raise source.error(
            f"no column of time stamps among {listed(table.frame.columns)}. "
            + (
                f"If {counted[0]!r} counts days or seconds, set {source.remedy('time_column', counted[0])}."
                if counted
                else "Add one headed time, and write it like 2025-06-02 14:00."
            )
        )
    if len(usable) == 1:
        return usable[0]
    most = max(candidate.variety for candidate in usable)
    has_utc = "utc" in fold(" ".join(map(" ".join, table.content.preamble)))

    def preference(c: _Candidate) -> tuple[bool, ...]:
        varies = c.variety > most / 2
        has_zone = zone_in_header(" ".join(c.headers)) is not None
        is_local = "local" in words(c.headers[-1])
        is_plain = fold(c.headers[-1]) in _PLAIN
        return varies, c.side == "start", c.side != "end", has_zone, is_local != has_utc, is_plain

    return max(usable, key=preference)


def _read(texts: pd.Series, facts: Facts, source: Source) -> tuple[Stamps, str | None]:
    """Read the stamps. Return also the order of day and month, if they do not show it themselves."""
    order = source.options.date_order or (None if facts.date_order else source.settings.date_order)
    try:
        return read_stamps(texts, source.path.name, order, source.notes), order
    except InputError:
        if order or not facts.date_order:
            raise
    return read_stamps(texts, source.path.name, facts.date_order, source.notes), facts.date_order


def _dated_rows(table: Table, chosen: _Candidate, source: Source) -> Bools:
    """Leave out totals, remarks, and the notes under the last row."""
    frame, texts = table.frame, chosen.texts
    undated = (~texts.str.match(DATED) | texts.str.match(_TOTAL)).to_numpy(bool)
    below = np.zeros(len(frame), dtype=bool)
    for place in range(len(frame) - 1, max(len(frame) - 100, 0), -1):
        text = texts.iloc[place]
        has_words = re.search(r"[^\W\d]{3}", text)
        # A row that starts like a stamp and has figures is one with a faulty stamp, and is refused.
        has_figures = any(map(_is_figure, frame.iloc[place].drop(list(chosen.headers))))
        if shape_of(text) or (text and not has_words) or (has_figures and not re.match(r"\W*[^\W\d]", text)):
            break
        below[place] = True
    idle = below.copy()
    for place in np.flatnonzero(undated & ~below)[:10_000]:
        others = frame.iloc[place].drop(list(chosen.headers))
        idle[place] = has_word(texts.iloc[place], TOTALS) or not any(map(_is_figure, others))
    if not idle.any() or idle.all():
        return np.ones(len(frame), dtype=bool)
    rows = f"row {listed(frame.index[idle].unique())}"
    source.account["Left out"] = f"{rows}: totals or remarks"
    if "Layout" not in source.account or (idle & ~below).any():
        source.warn(f"{rows} is a total or a remark, and is left out.")
    return ~idle


def _is_figure(cell: str) -> bool:
    # A unit that could not be joined to its header must not vanish as a remark.
    return bool(re.search(r"\d|(?i:\b[kmg]?wh?\b)", cell))


def _without_stray_zones(texts: pd.Series) -> pd.Series:
    """Drop labels such as (CEST) that stand only beside a clock change; the rows' order tells the same."""
    texts = texts.str.replace(r" DST$", "", regex=True)
    label = r" ?\((?:[CEW]ES?T|MES?Z)\)$"
    labelled = texts.str.contains(label)
    return texts.str.replace(label, "", regex=True) if labelled.any() and not labelled.all() else texts


def _zone(chosen: _Candidate, facts: Facts, source: Source) -> tuple[tzinfo | None, bool]:
    """Return the zone of the stamps, if anything gives it, and whether results are shown in it."""
    if source.options.timezone:
        return zone_named(source.options.timezone), False
    if stated := zone_in_header(" ".join(chosen.headers)):
        return stated, True
    return (None, False) if "local" in words(chosen.headers[-1]) else (facts.zone, facts.shows_zone)


def _counted(days: Stamps, chosen: _Candidate, zone: tzinfo, source: Source) -> Stamps:
    """Return the starts of slots that are numbered through their day, from 0 or from 1."""
    assert chosen.count is not None
    number = pd.to_numeric(chosen.count, errors="coerce").to_numpy(float, na_value=np.nan)
    top = int(pd.Series(number).groupby(days.wall_s).max().median())
    is_hours = top <= 25 and (has_word(chosen.headers[-1], PARTS["hour"] | TIMES) or top >= 22)
    per_day = 24 if is_hours else min((48, 96, 144, 288), key=lambda count: abs(count - top))
    if (bad := ~((number >= 0) & (number <= per_day * 25 // 24) & (number % 1 == 0))).any():
        raise InputError(
            f"{source.path}, row {listed(chosen.count.index[bad].unique())}: {chosen.count[bad].iloc[0]!r} "
            f"in {chosen.headers[-1]!r} is not the number of an hour or of a slot of the day. Correct it."
        )
    slot_s = DAY_S // per_day
    midnight_s, next_s = (
        seconds(naive(days.wall_s + day).tz_localize(zone, ambiguous=True, nonexistent="shift_forward"))
        for day in (0, DAY_S)
    )
    given = source.options.stamps or chosen.side or source.settings.stamps
    ends_its_day = bool((number * slot_s >= next_s - midnight_s).any())
    from_one = (is_hours and given == "end") or (number.min() > 0 and (ends_its_day or not is_hours))
    if from_one:
        source.notes.assume(f"stamps of {source.path.name}", "end", "its slots are numbered from 1")
    # Hours 3, 6, 9 end slots of three.
    stride = np.gcd.reduce(np.r_[24, number.astype(np.int64)]) if is_hours else 1
    elapsed_s = (number.astype(np.int64) - (stride if from_one else 0)) * slot_s
    # A day of 23 or 25 hours that is numbered straight through counts time since midnight.
    last_s = pd.Series(elapsed_s).groupby(days.wall_s).transform("max").to_numpy()
    is_through = last_s + slot_s == next_s - midnight_s
    if (extra := ~is_through & (elapsed_s >= DAY_S)).any():
        raise InputError(
            f"{source.path}, row {listed(chosen.count.index[extra].unique())}: this day has no 25th hour in "
            f"{zone}. Correct it. If the file is on the clock of another zone, name that in "
            f"{source.key}.timezone."
        )
    return Stamps(np.where(is_through, wall_s(midnight_s + elapsed_s, zone), days.wall_s + elapsed_s), None)


def _past_midnight(stamps: Stamps) -> Stamps:
    """Read a 00:00 that stands beside the last time of its own date, and not the first, as 24:00."""
    wall = stamps.wall_s
    # How much later than this row the rows above and below it are.
    ahead_s = np.array([-np.diff(wall, prepend=wall[0]), np.diff(wall, append=wall[-1])])
    late = ((ahead_s >= DAY_S - HOUR_S) & (ahead_s < DAY_S)).any(axis=0)
    early = ((ahead_s > 0) & (ahead_s <= HOUR_S)).any(axis=0)
    wraps = (wall % DAY_S == 0) & late
    if not (wraps & ~early).any():
        return stamps
    return replace(stamps, wall_s=wall + DAY_S * wraps, has_hour_24=True)


def _is_ending(
    chosen: _Candidate, stamps: Stamps, facts: Facts, source: Source, *, shared_stamps: bool
) -> bool:
    if given := source.options.stamps or chosen.side:
        return given == "end"
    if facts.name == "Enedis":
        return _enedis_ends(stamps, source)
    if facts.zone and facts.name:
        return False
    first, last = stamps.wall_s.min(), stamps.wall_s.max()
    looks_ending = last % DAY_S == 0 and 0 < first % DAY_S <= HOUR_S
    if source.settings.stamps and (shared_stamps or looks_ending or stamps.has_hour_24):
        return source.settings.stamps == "end"
    if source.settings.stamps == "end":
        source.warn(
            "its stamps are read as the starts of its slots: series.stamps is for meters. If they are ends, "
            f"set {source.remedy('stamps', 'end')}."
        )
    elif stamps.has_hour_24 or (looks_ending and fold(chosen.headers[-1]) not in _PLAIN):
        source.notes.assume(f"stamps of {source.path.name}", "end", "its days run to 24:00")
        return True
    elif looks_ending:
        source.warn(
            "the stamps start just after midnight and end at midnight, as if each marked the end of its "
            f"slot. They are read as starts. If they are ends, set {source.remedy('stamps', 'end')}."
        )
    return False


def _enedis_ends(stamps: Stamps, source: Source) -> bool:
    """Tell a household meter's stamps, which end their slots, from a business meter's, which start them."""
    wall = np.unique(stamps.wall_s)
    step_s = int(np.median(np.diff(wall))) if len(wall) > 1 else HOUR_S
    from_midnight, to_midnight = wall[[0, -1]] % DAY_S == 0
    is_fine = step_s <= 600
    # An export covers whole days. Failing that, short slots are a sign of a business meter.
    if from_midnight != to_midnight:
        is_ending = bool(to_midnight)
    else:
        is_ending = bool(wall[0] % DAY_S == step_s or not is_fine)
    if not is_ending or (is_fine and from_midnight == to_midnight):
        side, other, meters = ("ends", "start", "household") if is_ending else ("starts", "end", "business")
        source.warn(
            f"its stamps are read as the {side} of their slots, as Enedis's {meters} meters write them. If "
            f"not, set {source.remedy('stamps', other)}."
        )
    return is_ending


def _lengths_s(starts: Stamps, ends: pd.Series, order: str | None) -> Ints | None:
    """Return how long each row lasts by its end, if the rows last an hour at most."""
    if is_clock := shape_of(ends.iloc[0]) in ("clock", None):
        ends = "2000-01-01 " + ends
    for each in [order] if order else ["day-first", "month-first"]:
        with contextlib.suppress(InputError):
            stamps = read_stamps(_without_stray_zones(ends), "", each, Notes(quiet=True))
            length_s = stamps.wall_s - starts.wall_s
            if is_clock:
                length_s %= DAY_S
            if 0 < np.median(length_s) <= HOUR_S:
                break
    else:
        return None
    length_s[length_s % 300 == 240] += 60  # 00:00 to 00:14 is a quarter of an hour
    # At a clock change, the two ends of a slot can be an hour further apart, or less.
    return np.asarray((length_s - 1) % HOUR_S + 1)
