"""Lay a timetable of load shedding on the study's days, at one stage."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import DAY_S, Axis, naive, seconds, wall_s
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.series.outages.cells import joined_times, mapped
from geoshare.series.outages.columns import LogColumns, given_headers
from geoshare.series.outages.durations import durations_s
from geoshare.series.outages.edges import instants_s, zones_of
from geoshare.series.source import Source
from geoshare.series.stamp_formats import SPAN, parse_stamps, shape_of
from geoshare.series.vocabulary import has_word
from geoshare.study.energy import WEEKDAYS
from geoshare.tables import Table
from geoshare.tables.headers import fold, words

_STAGE = frozenset({"stage", "stages", "stufe", "palier", "etapa"})
_DAY = frozenset({"day", "days", "date", "dates", "weekday", "dom", "jour", "tag", "dia"})
_NUMBERED_DAY = r"(?i)(?:day ?)?(\d\d?)(?:st|nd|rd|th)?"
_WEEKDAY = rf"(?i)(?:{'|'.join(WEEKDAYS)})(?:s|rs?|(?:s|nes|rs|ur)?days?)?"
_NAMED_DAYS = {"daily": "1-7", "everyday": "1-7", "weekdays": "1-5", "weekends": "6-7", "weekend": "6-7"}
_SHORTEST_MONTH = 28


def grid_heading(rows: Sequence[list[str]]) -> tuple[int, list[str]] | None:
    """Find the header of a timetable that has a column for each day of the month."""
    return next(((i, row) for i, row in enumerate(rows) if _days_of_month(row)), None)


def _days_of_month(headers: Sequence[str]) -> list[str]:
    days = {h: int(found[1]) for h in headers if (found := re.fullmatch(_NUMBERED_DAY, h))}
    return (
        list(days)
        if len(days) >= _SHORTEST_MONTH and list(days.values()) == list(range(1, len(days) + 1))
        else []
    )


def as_rows(table: Table) -> Table:
    """Give each cell its own row, in a timetable that has a column for each day or for each stage.

    Such a cell holds the blocks that are cut, or their hours, or a tick.
    """
    frame = table.frame
    headers = [str(header) for header in frame.columns]
    by_day = _days_of_month(headers) or [header for header in headers if re.fullmatch(_WEEKDAY, header)]
    by_stage = [header for header in headers if re.fullmatch(r"stage\d+", fold(header))]
    name, across = ("day", by_day) if len(by_day) >= 5 else ("stage", by_stage)
    if len(across) < 2:
        return table
    # Cells that are merged down the side are empty but for the first.
    side = frame.drop(columns=across)
    side = side.mask(side == "").ffill().fillna("")
    long = pd.concat([side, frame[across]], axis=1).melt(
        list(side), across, name, "block", ignore_index=False
    )
    long = long[long["block"].str.contains(r"\w|[✓✔]")].sort_index(kind="stable")
    parts = long["block"].str.split(r"\s*[,;&\n]\s*", regex=True)
    if parts.str[0].str.match(SPAN).all() and long["block"].str.contains(":").any():
        long = long.assign(block=parts).explode("block").rename(columns={"block": "time"})
    elif long["block"].str.fullmatch(r"(?i)x|y|yes|off|[✓✔]").all():
        long = long.drop(columns="block")
    return replace(table, frame=long.astype("string[pyarrow]"))


def stage_header(table: Table, source: Source) -> str | None:
    """Return the column of stages, if there is one."""
    given = given_headers(table, source, "stage")
    found = (
        [
            header
            for header in table.frame
            if (has_word(header, _STAGE) or fold(header) == "level")
            and table.frame[header].str.contains(r"\d").any()
        ]
        if given is None
        else given
    )
    return next(iter(found), None)


def day_header(table: Table, columns: LogColumns, source: Source) -> str | None:
    """Return the column of days, in a file whose times have no dates. None means every day."""
    given = given_headers(table, source, "day")
    if given is not None:
        return next(iter(given), None)
    for header in table.frame:
        days = mapped(table.frame[header], _days)
        is_weekly = table.frame[header].str.contains(rf"{_WEEKDAY}\b").all()
        if (
            (has_word(header, _DAY) or is_weekly)
            and header not in columns.timed
            and days.map(bool).mean() > 0.5
        ):
            return str(header)
    raise source.error(
        f"the times in {columns.start[0]!r} have no date, and no column gives a day of the month or of the "
        f"week. Add one. If it is a timetable that holds every day, set {source.remedy('columns.day', '')}."
    )


def rows_in_force(table: Table, columns: LogColumns, header: str | None, source: Source) -> Bools:
    """Tell which rows hold at the study's stage."""
    frame, wanted = table.frame, source.options.stage
    if header is None:
        if wanted:
            raise source.error(f"{source.key}.stage is set, but no column is headed stage. Remove it.")
        return np.ones(len(frame), dtype=bool)
    is_chosen = any(source.named(table, "rows", name) == header for name in source.options.rows)
    if wanted is None and (is_chosen or columns.has_dates):
        if not is_chosen and frame[header].nunique() > 1:
            source.notes.assume(
                f"stages of {source.path.name}", "all", "its rows have dates, as those of a log do"
            )
        return np.ones(len(frame), dtype=bool)
    # "3-8" holds from stage 3 on.
    stage = pd.to_numeric(frame[header].str.extract(r"(\d+)")[0]).to_numpy(float, na_value=np.nan)
    if (unread := np.isnan(stage)).any():
        raise InputError(
            f"{table.where(frame.index[unread])}: column {header!r} has no stage. Give its number."
        )
    stages = [int(number) for number in np.unique(stage) if number]
    if wanted is None and len(stages) == 1:
        return np.asarray(stage > 0)
    if wanted not in stages:
        raise source.error(
            f"this is a timetable of load shedding with the stages {listed(stages)}. Choose a stage for the "
            f"whole study, such as the first, with {source.remedy('stage', next(iter(stages), 1))}."
        )
    # Some timetables list each stage in full, and others only what it adds to the one below.
    telling = [h for h in frame if h != header and h not in (*columns.end, *columns.duration)]
    slots = pd.util.hash_pandas_object(frame[telling], index=False).to_numpy()
    lower, own = (stage > 0) & (stage < wanted), stage == wanted
    if not lower.any() or np.isin(slots[lower], slots[own]).mean() > 0.5:
        return np.asarray(own)
    source.notes.assume(
        f"stages of {source.path.name}", f"{stages[0]} to {wanted}", "a stage adds to those below it"
    )
    return np.asarray(lower | own)


def laid_on_days(
    table: Table, columns: LogColumns, header: str | None, axis: Axis, source: Source
) -> tuple[Ints, Floats, Floats]:
    """Return each outage's position in the table, its start and its end. One may run past midnight."""
    frame = table.frame
    from_s, to_s = (
        parse_stamps("1970-01-01 " + joined_times(frame, edge)).wall_s["day-first"]
        for edge in (columns.start, columns.end)
    )
    to_s = to_s + DAY_S * (to_s < from_s)
    if not columns.end:
        to_s = from_s + durations_s(table, columns.duration, source)
    zone, _ = zones_of(columns, source)
    first, last = wall_s(np.array([axis.start_s, axis.end_s]), zone) // DAY_S
    dates = naive(np.arange(first - 1, last + 1) * DAY_S)
    cells = frame[header] if header else pd.Series("daily", index=frame.index)
    numbers, count = _day_numbers(table, cells, dates, source)
    days = mapped(cells, _days)
    is_day = days.map(lambda listing: bool(listing) and min(listing) >= 1 and max(listing) <= count).to_numpy(
        bool
    )
    if (unread := ~is_day | ~(to_s >= from_s)).any():
        raise InputError(
            f"{table.where(frame.index[unread])}: not a day from 1 to {count} with two times. Write them "
            "like 17, 10:00 and 12:30."
        )
    listed_days = days.reset_index(drop=True).explode().astype(np.int64).rename("number").reset_index()
    laid = listed_days.merge(pd.DataFrame({"number": numbers, "midnight_s": seconds(dates)}))
    rows, midnight_s = laid["index"].to_numpy(np.int64), laid["midnight_s"].to_numpy(float)
    return rows, instants_s(midnight_s + from_s[rows], zone), instants_s(midnight_s + to_s[rows], zone)


def _days(cell: str) -> list[int]:
    """Read "17", "1st, 17th", "1-5" or "Mon to Fri". Monday is 1."""
    text = _NAMED_DAYS.get(fold(cell), cell.lower())
    text = re.sub(_WEEKDAY, lambda name: str(WEEKDAYS.index(name[0][:3]) + 1), text)
    days: list[int] = []
    for part in re.split(r"[,;/&]| and ", re.sub(_NUMBERED_DAY, r"\1", text)):
        if not (found := re.fullmatch(r"(\d\d?)(?: ?(?:[-–]|to) ?(\d\d?))?", part.strip())):
            return []
        days += range(int(found[1]), int(found[2] or found[1]) + 1)
    return days


def _day_numbers(table: Table, cells: pd.Series, dates: pd.DatetimeIndex, source: Source) -> tuple[Ints, int]:
    """Number the study's dates as the timetable does. Return also the highest number that there can be."""
    header = str(cells.name or "")
    top = int(mapped(cells, lambda cell: max(_days(cell), default=0)).max())
    subject = f"timetable of {source.path.name}"
    is_named = cells.str.contains(rf"{_WEEKDAY}\b").any() or not cells.str.contains(r"\d").any()
    if is_named or "week" in fold(header):
        source.notes.assume(
            subject,
            "every week",
            "its days are those of the week" + ("" if is_named else ", from Monday as 1"),
        )
        return np.asarray(dates.day_of_week + 1), 7
    is_cycle = "cycle" in words(header) or source.options.first_day is not None
    if not is_cycle and ("month" in fold(header) or top >= _SHORTEST_MONTH):
        source.notes.assume(subject, "every month", "its days are those of the month")
        return np.asarray(dates.day), 31
    stated = [
        c
        for h in table.frame
        if "cycle" in words(h)
        for c in table.frame[h].unique()[:1]
        if shape_of(c) == "date" and re.match(r"\d{4}-", c)
    ]
    if not (first_day := source.options.first_day or next(iter(stated), None)):
        raise source.error(
            f"this timetable's days run to {top}. If they are days of the month or of the week, head the "
            f"column day_of_month or day_of_week. If they repeat every {top} days, give a date that is day "
            f"1, as in {source.remedy('first_day', f'{dates[1]:%Y-%m-%d}')}."
        )
    lengths = [h for h in table.frame if "cycle" in words(h) and has_word(h, frozenset({"period", "length"}))]
    said = re.search(r"\d+", table.frame[lengths[0]].iloc[0] if lengths else header)
    count = int(said[0]) if said else top
    source.notes.assume(subject, f"every {count} days", f"day 1 is {first_day}")
    return np.asarray((dates - pd.Timestamp(first_day)).days % max(count, 1) + 1), count
