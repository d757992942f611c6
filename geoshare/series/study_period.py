"""Settle the study's clock and slots from its files."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, tzinfo

import numpy as np

from geoshare.clock import HOUR_S, QUARTER_S, Axis, duration_text, stamp_text, standard_time, wall_s
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.series.alignment import Regular, follows_clock_changes, joined, regular
from geoshare.series.raw_series import Stamped
from geoshare.study.series import SeriesSettings

LONGEST_SLOT_S = 8 * HOUR_S


def modelled_axis(year: int, zone: tzinfo, settings: SeriesSettings) -> Axis:
    """Return the slots of one calendar year."""
    start_s, end_s = (int(datetime(y, 1, 1, tzinfo=zone).timestamp()) for y in (year, year + 1))
    slot_s = 60 * (settings.slot_minutes or 60)
    return Axis(start_s, slot_s, (end_s - start_s) // slot_s, zone, zone)


def settle(
    groups: Sequence[Sequence[Stamped]],
    zone: tzinfo,
    settings: SeriesSettings,
    notes: Notes,
    *,
    slot_s: int = 0,
) -> tuple[Axis, list[list[Regular]]]:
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
        notes.assume(
            f"clock of {listed(steady)}",
            f"{winter} all year",
            f"the stamps ignore the clock changes of {zone}",
        )
    each = (regular(f, clock, settings.max_gap_h, notes) for f, clock in zip(files, clocks, strict=True))
    placed = [joined([next(each) for _ in group], settings.max_gap_h, notes) for group in groups]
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
        notes.warn(
            f"{first.path.name}: its last {duration_text(left_s)} do not fill a slot, and are left out."
        )
    clock = clocks[0] if files[0].is_naive else zone
    starts = first.start_s + slot_s * np.arange(count, dtype=np.int64)
    as_written = files[0].is_naive and not settings.timezone and np.ptp(wall_s(starts, clock) - starts) == 0
    return Axis(first.start_s, slot_s, count, clock, None if as_written else first.shown_in or clock), placed


def _shared_period(files: Sequence[Regular], zone: tzinfo, notes: Notes) -> Regular:
    """Return the file that starts last, cut where the first of them ends."""
    late, early = max(files, key=lambda file: file.start_s), min(files, key=lambda file: file.end_s)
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
