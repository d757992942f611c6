"""Columns of numbers against time stamps, as a file has them: before zones, order and gaps are settled."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import HOUR_S
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.series.source import Source
from geoshare.series.stamp_formats import Stamps
from geoshare.tables import Table

# Headers that mark the header row of a file whose stamps are plain numbers.
TIME_HEADERS = ("time", "timestamp", "datetime", "date_time", "time_utc", "date", "hour", "start", "end")
# This many equal steps in a row are a slot length, and not gaps.
_STEADY_STEPS = 8


@dataclass(frozen=True)
class RawSeries:
    """One row of `values` for each stamp. A stamp that the file repeats has a `repeat` above 0.

    Attributes
    ----------
    zone, shows_zone
        The zone that the file or its settings give, and whether results are shown in it.
    length_s
        How long each value lasts, if some last longer than `step_s`.
    has_ends
        Whether each row gives both ends of its slot.
    yearless
        Whether the year is the study's, because the file has none.
    is_total
        Which columns are running totals in kWh, where the others are in kW.
    panels_at
        The longitude and latitude of each column that follows the sun; NaN for the others.
    """

    source: Source
    rows: Ints
    wall_s: Ints
    repeat: Ints
    offset_s: Ints | None
    zone: tzinfo | None
    step_s: int
    ending: bool
    names: tuple[str, ...]
    values: Floats
    shows_zone: bool = True
    length_s: Ints | None = None
    has_ends: bool = False
    yearless: bool = False
    is_total: Bools | None = None
    panels_at: Floats | None = None

    @property
    def path(self) -> Path:
        """The file."""
        return self.source.path

    @property
    def is_naive(self) -> bool:
        """Whether the file leaves its zone unsaid."""
        return self.offset_s is None and self.zone is None

    @property
    def totals(self) -> Bools:
        """Which columns are running totals."""
        return np.zeros(len(self.names), dtype=bool) if self.is_total is None else self.is_total

    @property
    def written_s(self) -> Ints:
        """The stamps, less any offsets that they carry. They run in the order of time."""
        return self.wall_s - (0 if self.offset_s is None else self.offset_s)

    def spread(self, per_slot: Bools) -> "RawSeries":
        """Cut values that last longer than `step_s` into steps. Energy `per_slot` is shared among them."""
        if self.length_s is None:
            return self
        row, column = np.nonzero(~np.isnan(self.values))
        parts = self.length_s[row, column] // self.step_s
        values = np.repeat(self.values[row, column] / np.where(per_slot[column], parts, 1), parts)
        later = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        shift_s = later * self.step_s * (-1 if self.ending else 1)
        row, column = np.repeat(row, parts), np.repeat(column, parts)
        keys = (self.written_s[row] + shift_s) * (self.repeat.max() + 1) + self.repeat[row]
        _, first, key = np.unique(keys, return_index=True, return_inverse=True)
        matrix = np.full((len(first), len(self.names)), np.nan)
        matrix[key, column] = values
        if (differ := matrix[key, column] != values).any():
            raise InputError(
                f"{self.path}, row {listed(np.unique(self.rows[row[differ]]))}: its slot overlaps that of "
                "another row. Keep the rows of one slot length for each period."
            )
        kept = row[first]
        return replace(
            self,
            rows=self.rows[kept],
            wall_s=self.wall_s[kept] + shift_s[first],
            repeat=self.repeat[kept],
            offset_s=None if self.offset_s is None else self.offset_s[kept],
            values=matrix,
            length_s=None,
        )


@dataclass(frozen=True)
class TimeColumn:
    """The stamps of a table's rows. `headers` are all the columns that tell the time."""

    source: Source
    table: Table
    headers: tuple[str, ...]
    stamps: Stamps
    ending: bool
    zone: tzinfo | None
    shows_zone: bool
    length_s: Ints | None
    yearless: bool

    def take(self, keep: Bools) -> "TimeColumn":
        """Keep only some rows."""
        length_s = None if self.length_s is None else self.length_s[keep]
        return replace(self, table=self.table.take(keep), stamps=self.stamps.take(keep), length_s=length_s)

    def with_values(
        self, names: list[str], values: Floats, *, column: Ints | None = None, register: Ints | None = None
    ) -> RawSeries:
        """Attach values by table row: a matrix, or one value a row with the `column` it belongs in.

        The values of a column's different registers are added up.
        """
        wall, offset = self.stamps.wall_s, self.stamps.offset_s
        instant = wall - (0 if offset is None else offset)
        column = np.zeros(len(wall), dtype=np.int64) if column is None else column
        series = column if register is None else column * (register.max() + 1) + register
        frame = pd.DataFrame({"instant": instant, "series": series})
        # The repeated hour of a clock change is told apart by order, which runs backwards in some files.
        newest_first = np.sign(frame.groupby("series")["instant"].diff()).sum() < 0
        repeat = frame.groupby(["instant", "series"]).cumcount(ascending=not newest_first).to_numpy()
        keys = instant * (repeat.max() + 1) + repeat
        _, first, key = np.unique(keys, return_index=True, return_inverse=True)
        matrix = values[first] if values.ndim == 2 else _added(values, key, column, (len(first), len(names)))
        lengths = _steady_steps_s(instant, column, self.ending) if self.length_s is None else self.length_s
        step_s = self._usual_step_s(instant) if lengths is None else int(np.gcd.reduce(lengths))
        length_s = None
        if lengths is not None and lengths.max() > step_s:
            length_s = np.full(matrix.shape, step_s)
            if values.ndim == 2:
                length_s[key] = lengths[:, None]
            else:
                length_s[key, column] = lengths
        return RawSeries(
            source=self.source,
            rows=self.table.frame.index.to_numpy(dtype=np.int64)[first],
            wall_s=wall[first],
            repeat=repeat[first],
            offset_s=None if offset is None else offset[first],
            zone=self.zone,
            step_s=step_s,
            ending=self.ending,
            names=tuple(names),
            values=matrix,
            shows_zone=self.shows_zone,
            length_s=length_s,
            has_ends=self.length_s is not None,
            yearless=self.yearless,
        )

    def _usual_step_s(self, instants_s: Ints) -> int:
        steps, counts = np.unique(np.diff(np.unique(instants_s)), return_counts=True)
        if not len(steps):
            raise InputError(
                f"{self.table.path}: one time stamp does not tell the slot length. Give two slots or more."
            )
        return int(steps[counts.argmax()])


def _added(values: Floats, row: Ints, column: Ints, shape: tuple[int, int]) -> Floats:
    """Add up the values in each cell. A cell that lacks one of its column's usual registers is missing."""
    cell = row * shape[1] + column
    size = shape[0] * shape[1]
    total = np.bincount(cell, np.nan_to_num(values), size).reshape(shape)
    count = np.bincount(cell, ~np.isnan(values), size).reshape(shape)
    usual = pd.DataFrame(count).where(count > 0).median().fillna(1).to_numpy() if count.max() > 1 else 1
    return np.where(count >= np.floor(usual), total, np.nan)


def _steady_steps_s(instants_s: Ints, column: Ints, ending: bool) -> Ints | None:
    """Return each row's slot length, if it changes within the file or from one meter to another."""
    times_s = instants_s.max() - instants_s if ending else instants_s - instants_s.min()
    keys, key = np.unique(column * (2 * times_s.max() + 2 * HOUR_S) + times_s, return_inverse=True)
    steps_s = np.diff(keys, append=keys[-1])
    run = np.cumsum(np.diff(steps_s, prepend=-1) != 0)
    steady = (np.bincount(run)[run] >= _STEADY_STEPS) & (steps_s <= HOUR_S) & (steps_s % 300 == 0)
    if len(np.unique(steps_s[steady])) < 2:
        return None
    lengths_s = pd.Series(np.where(steady, steps_s, np.nan)).ffill().bfill().to_numpy(np.int64)
    return np.asarray(np.where(steps_s > 0, np.minimum(lengths_s, steps_s), lengths_s)[key])
