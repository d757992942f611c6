"""Put one file's rows in even slots: its clock changes, repeats, running totals, nights and gaps."""

import math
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
    duration_text,
    naive,
    runs,
    seconds,
    stamp_text,
    standard_time,
    wall_s,
)
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.series.daylight import empty_nights
from geoshare.series.raw_series import RawSeries
from geoshare.series.running_totals import energy_between

_NEVER = np.iinfo(np.int64).min  # what NaT counts as: a time that the clock skipped
_LONGEST_REST_H = 72


@dataclass(frozen=True)
class EvenSeries:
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


@dataclass(frozen=True)
class _Grid:
    """_Grid by columns, NaN where missing. `rows` has the file's row at or after each slot."""

    path: Path
    names: tuple[str, ...]
    start_s: int
    step_s: int
    rows: Ints
    values: Floats

    @property
    def end_s(self) -> int:
        """The instant at which the last slot ends."""
        return self.start_s + self.step_s * len(self.values)

    def of_totals(self, is_total: Bools, max_gap_h: float, *, at_ends: bool) -> "_Grid":
        """Turn running totals into kW. They are read at their slots' starts, or `at_ends`."""
        kept = slice(1, None) if at_ends else slice(None, -1)
        values = self.values[kept].copy()
        if not len(values):
            raise InputError(f"{self.path}: one reading of a running total tells no energy. Add rows.")
        for column in np.flatnonzero(is_total):
            kwh = energy_between(self.values[:, column], max_gap_h * HOUR_S / self.step_s)
            values[:, column] = kwh * HOUR_S / self.step_s
        start_s = self.start_s + self.step_s if at_ends else self.start_s
        return replace(self, start_s=start_s, rows=self.rows[kept], values=values)

    def with_nights(self, panels_at: Floats, clock: tzinfo, notes: Notes, *, has_empty_ends: bool) -> "_Grid":
        """Put zeros where panels left the night empty, also before the first dawn and after the last dusk."""
        since_s, until_s = wall_s(np.array([self.start_s, self.end_s]), clock) % DAY_S
        before = int(since_s // self.step_s)
        after = int(-until_s % DAY_S // self.step_s)
        values = np.pad(self.values, ((before, after), (0, 0)), constant_values=np.nan)
        starts_s = self.start_s + self.step_s * (np.arange(len(values)) - before)
        nights = empty_nights(starts_s, self.step_s, values, panels_at)
        first, end = before, len(values) - after
        if not nights[first:end].any() and not has_empty_ends:
            return self
        if nights[:first].all():
            first = 0
        if nights[end:].all():
            end = len(values)
        if count := int(nights[first:end].sum()):
            reason = f"{count:,} values are empty from dusk to dawn"
            notes.assume(f"nights of {self.path.name}", "no generation", reason)
        rows = np.pad(self.rows, (before, after), mode="edge")[first:end]
        values = np.where(nights, 0, values)[first:end]
        return replace(self, start_s=int(starts_s[first]), rows=rows, values=values)

    def filled(self, max_gap_h: float, notes: Notes) -> Floats:
        """Return the values, with short gaps filled from their neighbours."""
        missing = np.isnan(self.values)
        columns = np.flatnonzero(missing.any(axis=0))
        gaps = [(column, *run) for column in columns for run in zip(*runs(missing[:, column]), strict=True)]
        longest = max((end - start for _, start, end in gaps), default=0)
        too_long = [
            f"{self.names[column] or 'all sites'} for {duration_text((end - start) * self.step_s)} "
            f"in rows {self.rows[start]} to {self.rows[end - 1]}"
            for column, start, end in gaps
            if (end - start) * self.step_s > max_gap_h * HOUR_S or end - start == len(missing)
        ]
        if too_long:
            is_empty = longest == len(missing)
            remedy = "Fill them in." if is_empty else gap_remedy(max_gap_h, longest * self.step_s)
            raise InputError(f"{self.path}: no value of {listed(too_long, most=3)}. {remedy}")
        if not len(columns):
            return self.values
        values = self.values.copy()
        for column in columns:
            known, unknown = np.flatnonzero(~missing[:, column]), np.flatnonzero(missing[:, column])
            values[unknown, column] = np.interp(unknown, known, values[known, column])
        names = listed(self.names[column] or "all sites" for column in columns)
        notes.warn(
            f"{self.path.name}: {missing.sum():,} missing values of {names} are filled from their "
            f"neighbours, at or before row {listed(np.unique(self.rows[missing.any(axis=1)]))}."
        )
        return values


def follows_clock_changes(file: RawSeries, zone: tzinfo) -> bool | None:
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
    if _skips_with_the_clock(file, zone):
        return True
    on_local = _faults(file, local)
    on_standard = _faults(file, _instants_s(file, standard_time(zone, int(file.wall_s[0]))))
    if on_local == on_standard and np.ptp((file.wall_s - local)[exists]) == 0:
        return None
    return on_local <= on_standard


def _skips_with_the_clock(file: RawSeries, zone: tzinfo) -> bool:
    """Whether the rows break off for an hour at most, just where the clocks go forward."""
    wall = np.unique(file.wall_s)
    missing_s = np.diff(wall) - file.step_s
    gaps = np.flatnonzero((missing_s > 0) & (missing_s <= HOUR_S))
    first_missing_s = wall[gaps] + (0 if file.ending else file.step_s)
    last_missing_s = wall[gaps + 1] - file.step_s
    missing = naive(np.concatenate([first_missing_s, last_missing_s]))
    return bool(missing.tz_localize(zone, ambiguous=np.ones(len(missing), bool), nonexistent="NaT").hasnans)


def starts_s(file: RawSeries, clock: tzinfo) -> tuple[Ints, Bools]:
    """Return the start of each row's slot, and whether the clock ever showed it."""
    instants = _instants_s(file, file.zone or clock)
    return instants, instants != _NEVER


def in_even_slots(file: RawSeries, clock: tzinfo, max_gap_h: float, notes: Notes) -> EvenSeries:
    """Sort the rows, merge repeats, undo running totals and fill gaps. `clock` is that of naive stamps."""
    instants, exists = starts_s(file, clock)
    filled = np.asarray(~np.isnan(file.values).all(axis=1))
    if (skipped := ~exists & np.nan_to_num(file.values).any(axis=1)).any():
        winter = standard_time(file.zone or clock, int(file.wall_s[0]))
        file.source.warn(
            f"row {listed(file.rows[skipped])} is left out, as the clocks of {file.zone or clock} skip this "
            "time. If the file keeps winter time all year, set "
            f"{file.source.remedy('timezone', str(winter))}."
        )
    if not (filled & exists).any():
        raise InputError(f"{file.path}: there are no values. Fill them in, or leave the file out.")
    kept = np.flatnonzero(exists)
    kept = kept[np.argsort(instants[kept], kind="stable")]
    # Empty rows at either end, such as the rest of this year in an export, are not part of the series.
    first, last = np.flatnonzero(filled[kept])[[0, -1]]
    whole_s = instants[kept]
    kept = kept[first : last + 1]
    grid = _on_grid(file, instants[kept], file.rows[kept], file.values[kept], max_gap_h, clock, notes)
    if file.totals.any():
        grid = grid.of_totals(file.totals, max_gap_h, at_ends=file.ending or file.has_ends)
    empty = len(whole_s) - len(kept)
    if file.panels_at is not None:
        grid = grid.with_nights(file.panels_at, clock, notes, has_empty_ends=empty > 0)
        empty = int(((whole_s < grid.start_s - grid.step_s) | (whole_s > grid.end_s)).sum())
    if empty:
        notes.warn(f"{file.path.name}: {empty:,} rows with no values at its start or end are left out.")
    shown_in = file.zone if file.shows_zone and isinstance(file.zone, timezone) else None
    if file.offset_s is not None and np.ptp(file.offset_s) == 0:
        shown_in = timezone(timedelta(seconds=int(file.offset_s[0])))
    values = grid.filled(max_gap_h, notes)
    return EvenSeries(file.path, grid.start_s, grid.step_s, file.names, values, shown_in)


def _on_grid(
    file: RawSeries,
    instants_s: Ints,
    rows: Ints,
    values: Floats,
    max_gap_h: float,
    clock: tzinfo,
    notes: Notes,
) -> _Grid:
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
    has_panels = file.panels_at is not None and not np.isnan(file.panels_at).all()
    longest_h = max(max_gap_h, _LONGEST_REST_H) if has_panels or file.totals.any() else max_gap_h
    missing_s = np.diff(instants_s) - step_s
    if len(long := np.flatnonzero(missing_s > longest_h * HOUR_S)):
        gaps = (
            f"{duration_text(missing_s[i])} between rows {rows[i]} and {rows[i + 1]} "
            f"(from {stamp_text(instants_s[i] + step_s, file.zone or clock)})"
            for i in long[:50]
        )
        raise InputError(
            f"{file.path}: nothing for {listed(gaps, most=3)}. {gap_remedy(max_gap_h, missing_s.max())}"
        )
    slot = (instants_s - instants_s[0]) // step_s
    grid = np.full((slot[-1] + 1, len(file.names)), np.nan)
    grid[slot] = values
    row_of_slot = rows[np.searchsorted(slot, np.arange(len(grid)))]
    return _Grid(file.path, file.names, int(instants_s[0]), step_s, row_of_slot, grid)


def _by_quarter_hour(
    file: RawSeries, instants_s: Ints, rows: Ints, values: Floats
) -> tuple[Ints, Ints, Floats]:
    """Average a logger's readings, which come every few minutes but not on the minute."""
    floored_s = instants_s // QUARTER_S * QUARTER_S
    quarters_s, first, quarter = np.unique(floored_s, return_index=True, return_inverse=True)
    by_quarter = pd.DataFrame(values).groupby(quarter)
    return quarters_s, rows[first], np.where(file.totals, by_quarter.first(), by_quarter.mean())


def _instants_s(file: RawSeries, clock: tzinfo) -> Ints:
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
    by_end = np.where(by_end == _NEVER, _NEVER, by_end - back_s)
    return by_start if _faults(file, by_start) <= _faults(file, by_end) else by_end


def _faults(file: RawSeries, instants_s: Ints) -> int:
    skipped = instants_s == _NEVER
    uneven = np.diff(np.sort(instants_s[~skipped])) != file.step_s
    return int(uneven.sum() + (~np.isnan(file.values[skipped]).all(axis=1)).sum())


def _merge_repeats(
    file: RawSeries, instants_s: Ints, rows: Ints, values: Floats, notes: Notes
) -> tuple[Ints, Ints, Floats]:
    unique, first, counts = np.unique(instants_s, return_index=True, return_counts=True)
    if len(unique) == len(instants_s):
        return instants_s, rows, values
    low, high = np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)
    if (differ := (low < high).any(axis=1)).any():
        raise InputError(
            f"{file.path}, rows {listed(rows[np.repeat(differ, counts)])}: the same time has different "
            f"values. Remove one row. If the clocks went back then, name the zone of the stamps in "
            f"{file.source.key}.timezone. If the rows are of different meters or registers, choose with "
            f"{file.source.key}.rows."
        )
    notes.warn(f"{file.path.name}: row {listed(np.delete(rows, first))} repeats another, and counts once.")
    return unique, rows[first], low


def gap_remedy(max_gap_h: float, gap_s: float) -> str:
    """Say what to do about a long gap."""
    return (
        f"Gaps over {max_gap_h:g} h are not filled. Fill them in the file, or set series.max_gap_h to "
        f"{math.ceil(gap_s / HOUR_S)}."
    )
