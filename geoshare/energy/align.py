"""Put a file's rows on an even grid of instants, and move them from there onto the study's slots."""

from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.energy.clock import (
    DAY_S,
    HOUR_S,
    Axis,
    duration_text,
    naive,
    seconds,
    stamp_text,
    standard_time,
    wall_s,
)
from geoshare.energy.stamped import Stamped
from geoshare.errors import InputError
from geoshare.notes import Notes, listed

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
    if (local != _NEVER).all() and np.ptp(file.wall_s - local) == 0 and not file.repeat.any():
        return None
    on_local = _faults(file, local)
    on_standard = _faults(file, _instants_s(file, standard_time(zone, int(file.wall_s[0]))))
    if on_local == on_standard and np.ptp((file.wall_s - local)[local != _NEVER]) == 0:
        return None
    return on_local <= on_standard


def regular(file: Stamped, clock: tzinfo, max_gap_h: float, notes: Notes) -> Regular:
    """Sort the rows, merge repeats and fill short gaps. `clock` is that of naive stamps."""
    clock = file.zone or clock
    instants = _instants_s(file, clock)
    filled = np.asarray(~np.isnan(file.values).all(axis=1))
    if (skipped := (instants == _NEVER) & filled).any():
        raise InputError(
            f"{file.path}, row {listed(file.rows[skipped])}: the clocks of {clock} skip this time. "
            "Remove the row, or set series.timezone to the zone of the stamps."
        )
    if not filled.any():
        raise InputError(f"{file.path}: there are no values. Fill them in, or leave the file out.")
    kept = np.flatnonzero(instants != _NEVER)
    kept = kept[np.argsort(instants[kept], kind="stable")]
    # Empty rows at either end, such as the rest of this year in an export, are not part of the series.
    first, last = np.flatnonzero(filled[kept])[[0, -1]]
    if empty := len(kept) - (last + 1 - first):
        notes.warn(f"{file.path.name}: {empty:,} rows with no values at its start or end are left out.")
    kept = kept[first : last + 1]
    instants, rows, values = _merge_repeats(file, instants[kept], file.rows[kept], file.values[kept], notes)
    _check_steps(file, instants, rows, max_gap_h, clock)
    slot = (instants - instants[0]) // file.step_s
    grid = np.full((slot[-1] + 1, len(file.names)), np.nan)
    grid[slot] = values
    row_of_slot = rows[np.searchsorted(slot, np.arange(len(grid)))]
    _fill_gaps(file, grid, row_of_slot, max_gap_h, notes)
    shown_in = file.zone if isinstance(file.zone, timezone) else None
    if file.offset_s is not None and np.ptp(file.offset_s) == 0:
        shown_in = timezone(timedelta(seconds=int(file.offset_s[0])))
    return Regular(file.path, int(instants[0]), file.step_s, file.names, grid, shown_in)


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
            "stamps."
        )
    notes.warn(f"{file.path.name}: row {listed(np.delete(rows, first))} repeats another, and counts once.")
    return unique, rows[first], low


def _check_steps(file: Stamped, instants_s: Ints, rows: Ints, max_gap_h: float, clock: tzinfo) -> None:
    steps = np.diff(instants_s)
    if (uneven := steps % file.step_s != 0).any():
        raise InputError(
            f"{file.path}, row {listed(rows[1:][uneven])}: the time does not fit the file's slots of "
            f"{duration_text(file.step_s)}. Correct it; all slots in a file must be equally long."
        )
    if len(long := np.flatnonzero(steps - file.step_s > max_gap_h * HOUR_S)):
        gaps = (
            f"{duration_text(steps[i] - file.step_s)} between rows {rows[i]} and {rows[i + 1]} "
            f"(from {stamp_text(instants_s[i] + file.step_s, clock)})"
            for i in long[:50]
        )
        raise InputError(f"{file.path}: nothing for {listed(gaps, most=3)}. {_gap_remedy(max_gap_h)}")


def _fill_gaps(file: Stamped, grid: Floats, rows: Ints, max_gap_h: float, notes: Notes) -> None:
    missing = np.isnan(grid)
    columns = np.flatnonzero(missing.any(axis=0))
    too_long = []
    for column in columns:
        starts, ends = _runs(missing[:, column])
        long = (ends - starts) * file.step_s > max_gap_h * HOUR_S
        too_long += [
            f"{file.names[column]} for {duration_text((end - start) * file.step_s)} "
            f"in rows {rows[start]} to {rows[end - 1]}"
            for start, end in zip(starts[long], ends[long], strict=True)
        ]
    if too_long:
        raise InputError(f"{file.path}: no value of {listed(too_long, most=3)}. {_gap_remedy(max_gap_h)}")
    for column in columns:
        known, unknown = np.flatnonzero(~missing[:, column]), np.flatnonzero(missing[:, column])
        grid[unknown, column] = np.interp(unknown, known, grid[known, column])
    if len(columns):
        notes.warn(
            f"{file.path.name}: {missing.sum():,} missing values of {listed(file.names[c] for c in columns)} "
            "are filled from their neighbours, at or before row "
            f"{listed(np.unique(rows[missing.any(axis=1)]))}."
        )


def _runs(flags: Bools) -> tuple[Ints, Ints]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _gap_remedy(max_gap_h: float) -> str:
    return f"Gaps over {max_gap_h:g} h are not filled. Fill them in the file, or raise series.max_gap_h."
