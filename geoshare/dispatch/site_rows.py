"""Hand figures by site and slot to compiled code, which reads them one site's row at a time."""

import numpy as np

from geoshare.arrays import Reals
from geoshare.compiled import compiled


def as_rows(values: Reals, shape: tuple[int, ...], kind: type = np.float64) -> Reals:
    """Keep one entry on each axis along which a figure is broadcast to sites x slots.

    The result is always the same type of array, so that what reads it is compiled once.
    """
    full = values if values.shape == shape else np.broadcast_to(values, shape)
    site_step, slot_step = full.strides
    rows: Reals = np.ascontiguousarray(full[: None if site_step else 1, : None if slot_step else 1], kind)
    rows.flags.writeable = False
    return rows


@compiled
def row_of(rows: Reals, site: int, slots: int) -> Reals:
    """One site's figure in every slot, side by side in memory."""
    row = rows[site if len(rows) > 1 else 0]
    return row if len(row) == slots else np.full(slots, row[0])
