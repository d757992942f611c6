"""Settle the study's clock and slots from its files, and put their values on those slots."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, tzinfo

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.clock import DAY_S, HOUR_S, QUARTER_S, Axis, duration_text, stamp_text, standard_time, wall_s
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.series.even_series import EvenSeries, follows_clock_changes, gap_remedy, in_even_slots, starts_s
from geoshare.series.raw_series import RawSeries
from geoshare.study.series import SeriesSettings

LONGEST_SLOT_S = 8 * HOUR_S
_WEEK_S = 7 * DAY_S
_YEAR_S = 365.2425 * DAY_S


def modelled_axis(year: int, zone: tzinfo, settings: SeriesSettings) -> Axis:
    """Return the slots of one calendar year."""
    start_s, end_s = (int(datetime(y, 1, 1, tzinfo=zone).timestamp()) for y in (year, year + 1))
    slot_s = 60 * (settings.slot_minutes or 60)
    return Axis(start_s, slot_s, (end_s - start_s) // slot_s, zone, zone)


def settle(
    groups: Sequence[Sequence[RawSeries]],
    zone: tzinfo,
    settings: SeriesSettings,
    notes: Notes,
    *,
    slot_s: int = 0,
) -> tuple[Axis, list[list[EvenSeries]]]:
    """Place every file in time.

    The first group of files gives the slots, unless `slot_s` does, and the period: what they all cover.
    """
    files = [file for group in groups for file in group]
    follows = [follows_clock_changes(file, zone) if file.is_naive else None for file in files]
    winter = standard_time(zone, int(files[0].wall_s[0]))
    # A file that passes no clock change is on the same clock as those that do.
    usual = winter if False in follows and True not in follows else zone
    clocks = [{True: zone, False: winter, None: usual}[answer] for answer in follows]
    if steady := [f.path.name for f, answer in zip(files, follows, strict=True) if answer is False]:
        reason = f"the stamps ignore the clock changes of {zone}"
        notes.assume(f"clock of {listed(steady)}", f"{winter} all year", reason)
    for file, clock, answer in zip(files, clocks, follows, strict=True):
        if file.is_naive and clock is winter:
            _note_winter_time(file, zone, winter, notes, is_seen=answer is False)
    each = (
        in_even_slots(f, clock, settings.max_gap_h, notes) for f, clock in zip(files, clocks, strict=True)
    )
    placed = [_joined([next(each) for _ in group], settings.max_gap_h, notes) for group in groups]
    first = _shared_period(placed[0], zone, notes)
    slot_s = 60 * (settings.slot_minutes or 0) or slot_s or max(min(f.step_s for f in placed[0]), QUARTER_S)
    count = (first.end_s - first.start_s) // slot_s
    if slot_s > LONGEST_SLOT_S:
        raise InputError(
            f"{first.path}: its slots last {duration_text(slot_s)}, too long to show day and night. Give "
            "slots of 15 minutes to 8 hours, or put each site's mean in the inventory."
        )
    if count < 2:
        raise InputError(f"{first.path}: it covers under two slots of {duration_text(slot_s)}. Add rows.")
    if left_s := (first.end_s - first.start_s) % slot_s:
        left = duration_text(left_s)
        notes.warn(f"{first.path.name}: its last {left} do not fill a slot, and are left out.")
    clock = clocks[0] if files[0].is_naive else zone
    starts = first.start_s + slot_s * np.arange(count, dtype=np.int64)
    as_written = files[0].is_naive and not settings.timezone and np.ptp(wall_s(starts, clock) - starts) == 0
    return Axis(first.start_s, slot_s, count, clock, None if as_written else first.shown_in or clock), placed


def _note_winter_time(file: RawSeries, zone: tzinfo, winter: tzinfo, notes: Notes, *, is_seen: bool) -> None:
    """Record that a file is not read on the local clock. Only the hour that spring skips can prove that."""
    source = file.source
    source.account["Stamps"] = source.account["Stamps"].replace("the local clock", f"winter time ({winter})")
    _, exists = starts_s(file, zone)
    if is_seen and exists.all():
        notes.warn(
            f"{file.path.name}: it has no repeated hour where the clocks go back, so it is read in winter "
            f"time ({winter}) throughout. If it is on the local clock and has that hour only once, its "
            f"summer is read an hour late: set {source.remedy('timezone', str(zone))}."
        )


def _shared_period(files: Sequence[EvenSeries], zone: tzinfo, notes: Notes) -> EvenSeries:
    """Return the file that starts last, cut where the first of them ends."""
    late = max(files, key=lambda file: file.start_s)
    early = min(files, key=lambda file: file.end_s)
    if early.end_s <= late.start_s:
        raise InputError(
            f"{late.path} starts on {stamp_text(late.start_s, zone)}, after {early.path.name} has ended. "
            "Give files for the same period."
        )
    if any((file.start_s, file.end_s) != (late.start_s, early.end_s) for file in files):
        notes.warn(
            f"The study runs from {stamp_text(late.start_s, zone)}, when {late.path.name} starts, to "
            f"{stamp_text(early.end_s, zone)}, when {early.path.name} ends: the period that all these files "
            "cover."
        )
    return replace(late, values=late.values[: (early.end_s - late.start_s) // late.step_s])


def _joined(files: Sequence[EvenSeries], max_gap_h: float, notes: Notes) -> list[EvenSeries]:
    """Join the files that follow one another with the same columns, as one meter's months do."""
    found: list[EvenSeries] = []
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


def _end_to_end(early: EvenSeries, late: EvenSeries, max_gap_h: float, notes: Notes) -> EvenSeries:
    step_s = math.gcd(early.step_s, late.step_s, late.start_s - early.start_s)
    first, second = (np.repeat(file.values, file.step_s // step_s, axis=0) for file in (early, late))
    gap = (late.start_s - early.end_s) // step_s
    length = duration_text(gap * step_s)
    if gap * step_s > max_gap_h * HOUR_S:
        raise InputError(
            f"{late.path}: it starts {length} after the file before it ends. "
            f"{gap_remedy(max_gap_h, gap * step_s)}"
        )
    if gap > 0:
        notes.warn(f"{late.path.name}: the {length} before it are filled from their neighbours.")
    between = np.linspace(first[-1], second[0], max(gap, 0) + 2)[1:-1]
    return replace(early, step_s=step_s, values=np.concatenate([first, between, second[max(-gap, 0) :]]))


def on_axis(file: EvenSeries, axis: Axis, max_gap_h: float, notes: Notes) -> Floats:
    """Return the mean of each column over each of the study's slots, columns by slots."""
    if (file.start_s, file.step_s, len(file.values)) == (axis.start_s, axis.slot_s, axis.count):
        return np.ascontiguousarray(file.values.T)
    if file.step_s != axis.slot_s:
        how = "averaged over" if file.step_s < axis.slot_s else "held constant across"
        reason = f"{how} the study's slots of {duration_text(axis.slot_s)}"
        notes.assume(f"slots of {file.path.name}", duration_text(file.step_s), reason)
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


def _covered_starts_s(file: EvenSeries, axis: Axis, max_gap_h: float, notes: Notes) -> Ints:
    """Return where in the file to look for each slot of the study."""
    starts = axis.starts_s
    beyond = np.maximum(file.start_s - starts, starts + axis.slot_s - file.end_s)
    if beyond.max() <= 0:
        return starts
    periods = (
        f"covers {stamp_text(file.start_s, axis.clock)} to {stamp_text(file.end_s, axis.clock)}, but the "
        f"study runs from {stamp_text(axis.start_s, axis.clock)} to {stamp_text(axis.end_s, axis.clock)}"
    )
    if beyond.max() <= max_gap_h * HOUR_S and beyond.min() <= 0:
        notes.warn(f"{file.path.name} {periods}. Its nearest value fills the rest.")
        return starts
    if file.end_s - file.start_s < 52 * _WEEK_S + axis.slot_s + 2 * HOUR_S:
        raise InputError(
            f"{file.path} {periods}. Give files for the same period, or a whole year; "
            "if they are hours apart, one of them may need its own timezone."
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
