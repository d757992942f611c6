"""Read the stamps of a table's rows, with their zone and their place in their slots."""

import contextlib
import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Ints
from geoshare.clock import DAY_S, HOUR_S, naive, seconds, wall_s
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.series.find_time_columns import (
    PLAIN,
    Candidate,
    choose,
    dates_filled_down,
    time_candidates,
    with_leap_day,
    with_plain_dates,
)
from geoshare.series.raw_series import TimeColumn
from geoshare.series.source import Facts, Source
from geoshare.series.stamp_formats import Stamps, read_stamps, shape_of, zone_in_header
from geoshare.series.vocabulary import PARTS, TIMES, TOTALS, has_word
from geoshare.study.series import zone_named
from geoshare.tables import Table
from geoshare.tables.headers import fold, words


def read_time_column(table: Table, facts: Facts, source: Source, *, shared_stamps: bool = True) -> TimeColumn:
    """Read the stamps, and settle their zone and whether they start or end their slots.

    Without `shared_stamps`, `series.stamps` counts only if the file itself looks like that.
    """
    table = with_leap_day(dates_filled_down(with_plain_dates(table)), source)
    candidates = time_candidates(table, source)
    chosen = choose(candidates, table, source)
    keep = _dated_rows(table, chosen, source)
    if not keep.all():
        table = table.take(keep)
        candidates = time_candidates(table, source)
        chosen = choose(candidates, table, source)
    stamps, order = _read(_without_stray_zones(chosen.texts), facts, source)
    zone, shows_zone = _zone(chosen, facts, source)
    if chosen.count is not None:
        stamps, ending = _counted(stamps, chosen, zone or source.zone, source), False
    else:
        stamps = _past_midnight(stamps) if len(chosen.headers) > 1 and chosen.ends is None else stamps
        ending = _is_ending(chosen, stamps, facts, source, shared_stamps=shared_stamps)
    if facts.on_the_hour:
        stamps = replace(stamps, wall_s=stamps.wall_s // HOUR_S * HOUR_S)
    ends = next((c.texts for c in candidates if c.side == "end" and c.variety > 1), None)
    ends = chosen.ends if chosen.ends is not None else ends if chosen.side != "end" else None
    length_s = None if ends is None or ending or chosen.count is not None else _lengths_s(stamps, ends, order)
    on_clock = "the offset in each stamp" if stamps.offset_s is not None else zone or "the local clock"
    source.account["Stamps"] = (
        f"{' and '.join(chosen.headers)}: the {'end' if ending else 'start'} of each slot, by {on_clock}"
    )
    if chosen.yearless:
        source.notes.assume(f"year of {source.path.name}", source.year, "the file gives no single year")
    headers = tuple(dict.fromkeys(header for c in (chosen, *candidates) for header in c.headers))
    return TimeColumn(table, headers, stamps, ending, zone, shows_zone, length_s, chosen.yearless)


def _read(texts: pd.Series, facts: Facts, source: Source) -> tuple[Stamps, str | None]:
    """Read the stamps. Return also the order of day and month, if they do not show it themselves."""
    order = source.options.date_order or (None if facts.date_order else source.settings.date_order)
    try:
        return read_stamps(texts, source.path.name, order, source.notes), order
    except InputError:
        if order or not facts.date_order:
            raise
    return read_stamps(texts, source.path.name, facts.date_order, source.notes), facts.date_order


def _dated_rows(table: Table, chosen: Candidate, source: Source) -> Bools:
    """Leave out totals, remarks, and the notes under the last row."""
    frame, texts = table.frame, chosen.texts
    undated = ~texts.str.match(r"\W*(?:[^\W\d]+\W+){0,2}\d").to_numpy(bool)
    undated |= texts.str.match(r"(?i)\W*(?:grand )?(?:totals?|sum|summe|gesamt|mean|average)\b").to_numpy(
        bool
    )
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


def _zone(chosen: Candidate, facts: Facts, source: Source) -> tuple[tzinfo | None, bool]:
    """Return the zone of the stamps, if anything gives it, and whether results are shown in it."""
    if source.options.timezone:
        return zone_named(source.options.timezone), False
    if stated := zone_in_header(" ".join(chosen.headers)):
        return stated, True
    return (None, False) if "local" in words(chosen.headers[-1]) else (facts.zone, facts.shows_zone)


def _counted(days: Stamps, chosen: Candidate, zone: tzinfo, source: Source) -> Stamps:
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
    stride = (
        np.gcd.reduce(np.r_[24, number.astype(np.int64)]) if is_hours else 1
    )  # hours 3, 6, 9 end slots of three
    elapsed_s = (number.astype(np.int64) - from_one * stride) * slot_s
    # A day of 23 or 25 hours that is numbered straight through counts time since midnight.
    is_through = (
        pd.Series(elapsed_s).groupby(days.wall_s).transform("max").to_numpy() + slot_s == next_s - midnight_s
    )
    if (extra := ~is_through & (elapsed_s >= DAY_S)).any():
        raise InputError(
            f"{source.path}, row {listed(chosen.count.index[extra].unique())}: this day has no 25th hour in "
            f"{zone}. Correct it, or set {source.remedy('timezone', 'Europe/Madrid')}."
        )
    return Stamps(np.where(is_through, wall_s(midnight_s + elapsed_s, zone), days.wall_s + elapsed_s), None)


def _past_midnight(stamps: Stamps) -> Stamps:
    """Read a 00:00 that stands beside the last time of its own date, and not the first, as 24:00."""
    wall = stamps.wall_s
    before, after = np.diff(wall, prepend=wall[0]), -np.diff(wall, append=wall[-1])
    late, early = (
        ((-before > low) & (-before < high)) | ((-after > low) & (-after < high))
        for low, high in ((DAY_S - HOUR_S - 1, DAY_S), (0, HOUR_S + 1))
    )
    wraps = (wall % DAY_S == 0) & late
    if not (wraps & ~early).any():
        return stamps
    return replace(stamps, wall_s=wall + DAY_S * wraps, has_hour_24=True)


def _is_ending(
    chosen: Candidate, stamps: Stamps, facts: Facts, source: Source, *, shared_stamps: bool
) -> bool:
    if given := source.options.stamps or chosen.side:
        return given == "end"
    if facts.ending is not None or (facts.zone and facts.name):
        return bool(facts.ending)
    first, last = stamps.wall_s.min(), stamps.wall_s.max()
    looks_ending = last % DAY_S == 0 and 0 < first % DAY_S <= HOUR_S
    if source.settings.stamps and (shared_stamps or looks_ending or stamps.has_hour_24):
        return source.settings.stamps == "end"
    if source.settings.stamps == "end":
        source.warn(
            "its stamps are read as the starts of its slots: series.stamps is for meters. If they are ends, "
            f"set {source.remedy('stamps', 'end')}."
        )
    elif stamps.has_hour_24 or (looks_ending and fold(chosen.headers[-1]) not in PLAIN):
        source.notes.assume(f"stamps of {source.path.name}", "end", "its days run to 24:00")
        return True
    elif looks_ending:
        source.warn(
            "the stamps start just after midnight and end at midnight, as if each marked the end of its "
            f"slot. They are read as starts. Set series.stamps, or {source.remedy('stamps', 'end')}."
        )
    return False


def _lengths_s(starts: Stamps, ends: pd.Series, order: str | None) -> Ints | None:
    """Return how long each row lasts by its end, if the rows last an hour at most."""
    if is_clock := shape_of(ends.iloc[0]) in ("clock", None):
        ends = "2000-01-01 " + ends
    for each in [order] if order else ["day-first", "month-first"]:
        with contextlib.suppress(InputError):
            length_s = (
                read_stamps(_without_stray_zones(ends), "", each, Notes(quiet=True)).wall_s - starts.wall_s
            )
            length_s = length_s % DAY_S if is_clock else length_s
            if 0 < np.median(length_s) <= HOUR_S:
                break
    else:
        return None
    length_s += 60 * (length_s % 300 == 240)  # 00:00 to 00:14 is a quarter of an hour
    # At a clock change, the two ends of a slot can be an hour further apart, or less.
    return np.asarray((length_s - 1) % HOUR_S + 1)
