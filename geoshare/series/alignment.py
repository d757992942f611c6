"""Put a file's rows on an even grid of instants, and move them from there onto the study's slots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import (
    DAY_S,
    HOUR_S,
    QUARTER_S,
    Axis,
    duration_text,
    naive,
    seconds,
    stamp_text,
    standard_time,
    wall_s,
)
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.series.gaps import Slots, gap_remedy
from geoshare.series.raw_series import Stamped

_NEVER = np.iinfo(np.int64).min  # what NaT counts as: a time that the clock skipped
_WEEK_S = 7 * DAY_S
_YEAR_S = 365.2425 * DAY_S


@dataclass(frozen=True)
class Regular:
    """Values in equal slots with no gaps, slots by columns. `shown_in` is the file's own fixed zone."""

    path: Path
    start_s: int
    step_s: int
    names: tuple[str, ...]
    values: Floats
    shown_in: tzinfo | None

    @property
    def end_s(self) -> int:
        """The instant at which the last slot ends."""
        return self.start_s + self.step_s * len(self.values)


def follows_clock_changes(file: Stamped, zone: tzinfo) -> bool | None:
    """Tell whether naive stamps jump with the zone's clock. None if they pass no clock change."""
    local = _instants_s(file, zone)
    exists = local != _NEVER
    if exists.all() and np.ptp(file.wall_s - local) == 0 and not file.repeat.any():
        return None
    # Some exports keep rows for the hour that the clock skips, and leave them empty or at zero.
    used = np.asarray(np.nan_to_num(file.values).any(axis=1))
    beside = exists & (np.roll(~exists, 1) | np.roll(~exists, -1))
    if beside.any() and used[beside].all() and not used[~exists].any():
        return True
    on_local = _faults(file, local)
    on_standard = _faults(file, _instants_s(file, standard_time(zone, int(file.wall_s[0]))))
    if on_local == on_standard and np.ptp((file.wall_s - local)[exists]) == 0:
        return None
    return on_local <= on_standard


def starts_s(file: Stamped, clock: tzinfo) -> tuple[Ints, Bools]:
    """Return the start of each row's slot, and whether the clock ever showed it."""
    instants = _instants_s(file, file.zone or clock)
    return instants, instants != _NEVER


def regular(file: Stamped, clock: tzinfo, max_gap_h: float, notes: Notes) -> Regular:
    """Sort the rows, merge repeats, undo running totals and fill gaps. `clock` is that of naive stamps."""
    instants, exists = starts_s(file, clock)
    filled = np.asarray(~np.isnan(file.values).all(axis=1))
    if (skipped := ~exists & np.nan_to_num(file.values).any(axis=1)).any():
        notes.warn(
            f"{file.path.name}: row {listed(file.rows[skipped])} is left out, as the clocks of "
            f"{file.zone or clock} skip this time. If the file keeps winter time all year, give it a "
            "timezone "
            'such as "UTC+1".'
        )
    if not (filled & exists).any():
        raise InputError(f"{file.path}: there are no values. Fill them in, or leave the file out.")
    kept = np.flatnonzero(exists)
    kept = kept[np.argsort(instants[kept], kind="stable")]
    # Empty rows at either end, such as the rest of this year in an export, are not part of the series.
    first, last = np.flatnonzero(filled[kept])[[0, -1]]
    whole_s, kept = instants[kept], kept[first : last + 1]
    grid = _on_grid(file, instants[kept], file.rows[kept], file.values[kept], max_gap_h, clock, notes)
    if file.totals.any():
        grid = grid.of_totals(file.totals, max_gap_h, at_ends=file.ending or file.has_ends)
    if file.panels_at is not None:
        grid = grid.with_nights(file.panels_at, clock, notes, has_empty_ends=len(kept) < len(whole_s))
    outside = (whole_s < grid.start_s - grid.step_s) | (whole_s > grid.end_s)
    if empty := len(whole_s) - len(kept) if file.panels_at is None else outside.sum():
        notes.warn(f"{file.path.name}: {empty:,} rows with no values at its start or end are left out.")
    shown_in = file.zone if file.shows_zone and isinstance(file.zone, timezone) else None
    if file.offset_s is not None and np.ptp(file.offset_s) == 0:
        shown_in = timezone(timedelta(seconds=int(file.offset_s[0])))
    return Regular(file.path, grid.start_s, grid.step_s, file.names, grid.filled(max_gap_h, notes), shown_in)


def _on_grid(
    file: Stamped, instants_s: Ints, rows: Ints, values: Floats, max_gap_h: float, clock: tzinfo, notes: Notes
) -> Slots:
    step_s = file.step_s
    if step_s < QUARTER_S and (np.diff(instants_s) % step_s).any():
        notes.assume(f"slots of {file.path.name}", "15 min", "its uneven stamps are averaged over them")
        instants_s, rows, values = _by_quarter_hour(file, instants_s, rows, values)
        step_s = QUARTER_S
    instants_s, rows, values = _merge_repeats(file, instants_s, rows, values, notes)
    if (uneven := np.diff(instants_s) % step_s != 0).any():
        raise InputError(
            f"{file.path}, row {listed(rows[1:][uneven])}: the time does not fit the file's slots of "
            f"{duration_text(step_s)}. Correct it; all slots in a file must be equally long."
        )
    # A night may have no rows, and a counter that stands still may write none.
    may_rest = file.panels_at is not None and not np.isnan(file.panels_at).all()
    may_rest = may_rest or bool(file.totals.any())
    _check_gaps(file, instants_s, rows, step_s, max(max_gap_h, 72 * may_rest), max_gap_h, clock)
    slot = (instants_s - instants_s[0]) // step_s
    grid = np.full((slot[-1] + 1, len(file.names)), np.nan)
    grid[slot] = values
    row_of_slot = rows[np.searchsorted(slot, np.arange(len(grid)))]
    return Slots(file.path, file.names, int(instants_s[0]), step_s, row_of_slot, grid)


def _by_quarter_hour(
    file: Stamped, instants_s: Ints, rows: Ints, values: Floats
) -> tuple[Ints, Ints, Floats]:
    """Average a logger's readings, which come every few minutes but not on the minute."""
    quarters_s, first, quarter = np.unique(
        instants_s // QUARTER_S * QUARTER_S, return_index=True, return_inverse=True
    )
    by_quarter = pd.DataFrame(values).groupby(quarter)
    return quarters_s, rows[first], np.where(file.totals, by_quarter.first(), by_quarter.mean())


def joined(files: Sequence[Regular], max_gap_h: float, notes: Notes) -> list[Regular]:
    """Join the files that follow one another with the same columns, as one meter's months do."""
    found: list[Regular] = []
    for file in sorted(files, key=lambda file: file.start_s):
        for i, early in enumerate(found):
            overlap_s = early.end_s - file.start_s
            shorter_s = min(each.end_s - each.start_s for each in (early, file))
            if early.names == file.names and overlap_s < shorter_s / 2:
                found[i] = _end_to_end(early, file, max_gap_h, notes)
                break
        else:
            found.append(file)
    return found


def _end_to_end(early: Regular, late: Regular, max_gap_h: float, notes: Notes) -> Regular:
    step_s = math.gcd(early.step_s, late.step_s, late.start_s - early.start_s)
    first, second = (np.repeat(file.values, file.step_s // step_s, axis=0) for file in (early, late))
    gap = (late.start_s - early.end_s) // step_s
    if gap * step_s > max_gap_h * HOUR_S:
        raise InputError(
            f"{late.path}: it starts {duration_text(gap * step_s)} after the file before it ends. "
            f"{gap_remedy(max_gap_h)}"
        )
    if gap > 0:
        notes.warn(
            f"{late.path.name}: the {duration_text(gap * step_s)} before it are filled from their neighbours."
        )
    between = np.linspace(first[-1], second[0], max(gap, 0) + 2)[1:-1]
    return replace(early, step_s=step_s, values=np.concatenate([first, between, second[max(-gap, 0) :]]))


def on_axis(file: Regular, axis: Axis, max_gap_h: float, notes: Notes) -> Floats:
    """Return the mean of each column over each of the study's slots, columns by slots."""
    if (file.start_s, file.step_s, len(file.values)) == (axis.start_s, axis.slot_s, axis.count):
        return np.ascontiguousarray(file.values.T)
    if file.step_s != axis.slot_s:
        how = "averaged over" if file.step_s < axis.slot_s else "held constant across"
        notes.assume(
            f"slots of {file.path.name}",
            duration_text(file.step_s),
            f"{how} the study's slots of {duration_text(axis.slot_s)}",
        )
    starts = _covered_starts_s(file, axis, max_gap_h, notes)
    if file.step_s % axis.slot_s == 0 and not ((starts - file.start_s) % axis.slot_s).any():
        slot = np.clip((starts - file.start_s) // file.step_s, 0, len(file.values) - 1)
        return np.ascontiguousarray(file.values[slot].T)
    before = np.cumsum(file.values, axis=0) - file.values

    def total_until(instants_s: Ints) -> Floats:
        position = (instants_s - file.start_s) / file.step_s
        slot = np.clip(np.floor(position).astype(np.int64), 0, len(before) - 1)
        return np.asarray(before[slot] + (position - slot)[:, None] * file.values[slot])

    means = (total_until(starts + axis.slot_s) - total_until(starts)) * file.step_s / axis.slot_s
    # Rounding in the running total must not make a zero negative.
    return np.ascontiguousarray(np.clip(means, file.values.min(axis=0), file.values.max(axis=0)).T)


def _covered_starts_s(file: Regular, axis: Axis, max_gap_h: float, notes: Notes) -> Ints:
    """Return where in the file to look for each slot of the study."""
    starts = axis.starts_s
    beyond = np.maximum(file.start_s - starts, starts + axis.slot_s - file.end_s)
    if beyond.max() <= 0:
        return starts
    periods = (
        f"covers {stamp_text(file.start_s, axis.clock)} to {stamp_text(file.end_s, axis.clock)}, but the "
        f"study runs from {stamp_text(starts[0], axis.clock)} to "
        f"{stamp_text(starts[-1] + axis.slot_s, axis.clock)}"
    )
    if beyond.max() <= max_gap_h * HOUR_S and beyond.min() <= 0:
        notes.warn(f"{file.path.name} {periods}. Its nearest value fills the rest.")
        return starts
    if file.end_s - file.start_s < 52 * _WEEK_S + axis.slot_s + 2 * HOUR_S:
        raise InputError(
            f"{file.path} {periods}. Give files for the same period, or a whole year; "
            "if they are hours apart, check series.timezone and series.stamps."
        )
    notes.warn(f"{file.path.name} {periods}. The rest is taken from the same season and weekday in the file.")
    years = np.where(
        starts < file.start_s,
        np.ceil((file.start_s - starts) / _YEAR_S),
        -np.ceil((starts + axis.slot_s - file.end_s) / _YEAR_S),
    )
    moved = starts + np.round(years * _YEAR_S / _WEEK_S).astype(np.int64) * _WEEK_S
    moved += 52 * _WEEK_S * ((moved < file.start_s).astype(np.int64) - (moved + axis.slot_s > file.end_s))
    # Keep the hour on the local clock in the weeks where only one of the two years has summer time.
    moved += (wall_s(starts, axis.clock) - starts) - (wall_s(moved, axis.clock) - moved)
    return np.where(beyond > 0, moved, starts)


def _instants_s(file: Stamped, clock: tzinfo) -> Ints:
    """Return the start of each row's slot."""
    back_s = file.step_s if file.ending else 0
    if file.offset_s is not None:
        return file.wall_s - file.offset_s - back_s

    def localised(wall: Ints) -> Ints:
        return seconds(naive(wall).tz_localize(clock, ambiguous=file.repeat == 0, nonexistent="NaT"))

    by_start = localised(file.wall_s - back_s)
    if not file.ending:
        return by_start
    # The hour before a clock change ends at 02:00 in some files and at 03:00 in others.
    by_end = localised(file.wall_s)
    by_end = by_end - back_s * (by_end != _NEVER)
    return by_start if _faults(file, by_start) <= _faults(file, by_end) else by_end


def _faults(file: Stamped, instants_s: Ints) -> int:
    skipped = instants_s == _NEVER
    uneven = np.diff(np.sort(instants_s[~skipped])) != file.step_s
    return int(uneven.sum() + (~np.isnan(file.values[skipped]).all(axis=1)).sum())


def _merge_repeats(
    file: Stamped, instants_s: Ints, rows: Ints, values: Floats, notes: Notes
) -> tuple[Ints, Ints, Floats]:
    unique, first, counts = np.unique(instants_s, return_index=True, return_counts=True)
    if len(unique) == len(instants_s):
        return instants_s, rows, values
    low, high = np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)
    if (differ := (low < high).any(axis=1)).any():
        raise InputError(
            f"{file.path}, rows {listed(rows[np.repeat(differ, counts)])}: the same time has different "
            "values. Remove one row; if the clocks went back then, set series.timezone to the zone of the "
            "stamps; if the rows are of different meters or registers, choose with the file's setting rows."
        )
    notes.warn(f"{file.path.name}: row {listed(np.delete(rows, first))} repeats another, and counts once.")
    return unique, rows[first], low


def _check_gaps(
    file: Stamped,
    instants_s: Ints,
    rows: Ints,
    step_s: int,
    longest_h: float,
    max_gap_h: float,
    clock: tzinfo,
) -> None:
    missing_s = np.diff(instants_s) - step_s
    if len(long := np.flatnonzero(missing_s > longest_h * HOUR_S)):
        gaps = (
            f"{duration_text(missing_s[i])} between rows {rows[i]} and {rows[i + 1]} "
            f"(from {stamp_text(instants_s[i] + step_s, file.zone or clock)})"
            for i in long[:50]
        )
        raise InputError(f"{file.path}: nothing for {listed(gaps, most=3)}. {gap_remedy(max_gap_h)}")
