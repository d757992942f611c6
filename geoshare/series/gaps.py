"""A file's values in even slots, and what is done about those that are missing."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import DAY_S, HOUR_S, duration_text, wall_s
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.series.daylight import empty_nights
from geoshare.series.running_totals import energy_between


@dataclass(frozen=True)
class Slots:
    """Slots by columns, NaN where missing. `rows` has the file's row at or after each slot."""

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

    def of_totals(self, is_total: Bools, max_gap_h: float, *, at_ends: bool) -> "Slots":
        """Turn running totals into kW. They are read at their slots' starts, or `at_ends`."""
        kept = slice(1, None) if at_ends else slice(None, -1)
        values = self.values[kept].copy()
        if not len(values):
            raise InputError(f"{self.path}: one reading of a running total tells no energy. Add rows.")
        for column in np.flatnonzero(is_total):
            kwh = energy_between(self.values[:, column], max_gap_h * HOUR_S / self.step_s)
            values[:, column] = kwh * HOUR_S / self.step_s
        return replace(
            self, start_s=self.start_s + at_ends * self.step_s, rows=self.rows[kept], values=values
        )

    def with_nights(self, panels_at: Floats, clock: tzinfo, notes: Notes, *, has_empty_ends: bool) -> "Slots":
        """Put zeros where panels left the night empty, also before the first dawn and after the last dusk."""
        since_s, until_s = wall_s(np.array([self.start_s, self.end_s]), clock) % DAY_S
        before, after = int(since_s // self.step_s), int(-until_s % DAY_S // self.step_s)
        values = np.pad(self.values, ((before, after), (0, 0)), constant_values=np.nan)
        starts_s = self.start_s + self.step_s * (np.arange(len(values)) - before)
        nights = empty_nights(starts_s, self.step_s, values, panels_at)
        first, end = before, len(values) - after
        if not nights[first:end].any() and not has_empty_ends:
            return self
        first, end = 0 if nights[:first].all() else first, len(values) if nights[end:].all() else end
        if count := int(nights[first:end].sum()):
            notes.assume(
                f"nights of {self.path.name}",
                "no generation",
                f"{count:,} values are empty from dusk to dawn",
            )
        rows = np.pad(self.rows, (before, after), mode="edge")[first:end]
        return replace(
            self, start_s=int(starts_s[first]), rows=rows, values=np.where(nights, 0, values)[first:end]
        )

    def filled(self, max_gap_h: float, notes: Notes) -> Floats:
        """Return the values, with short gaps filled from their neighbours."""
        missing = np.isnan(self.values)
        columns = np.flatnonzero(missing.any(axis=0))
        too_long = []
        for column in columns:
            edges = np.flatnonzero(np.diff(missing[:, column], prepend=False, append=False))
            too_long += [
                f"{self.names[column] or 'all sites'} for {duration_text((end - start) * self.step_s)} "
                f"in rows {self.rows[start]} to {self.rows[end - 1]}"
                for start, end in zip(edges[::2], edges[1::2], strict=True)
                if (end - start) * self.step_s > max_gap_h * HOUR_S or end - start == len(missing)
            ]
        if too_long:
            raise InputError(f"{self.path}: no value of {listed(too_long, most=3)}. {gap_remedy(max_gap_h)}")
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


def gap_remedy(max_gap_h: float) -> str:
    """Say what to do about a long gap."""
    return f"Gaps over {max_gap_h:g} h are not filled. Fill them in the file, or raise series.max_gap_h."
