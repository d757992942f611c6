"""A solver's flows and prices: its result before it is made physical, and its warm start."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from geoshare.arrays import Ints, Reals
from geoshare.dispatch.packed import Packed, arcs_of

# The last three are prices per kWh: on the renewable side, on the load side, and inside the battery.
CHARGE, DISCHARGE, LEVEL, OWN, BOUGHT, SOLD, SUPPLY_PRICE, LOAD_PRICE, STORED_PRICE, SITE_ROWS = range(10)
ADDED_PV, ADDED_BATTERY = range(2)

_VECTOR = 16


class Point(NamedTuple):
    """Rows are padded: each has at least one place after the last slot, and starts on a cache line."""

    sites: Reals  # sites x SITE_ROWS x slots
    sent: Reals  # arcs x slots
    peer_price: Reals  # markets x slots; added to both the buying and the selling price, it balances trade
    committed: Reals  # one scenario's sites x slots, where grid energy is ordered ahead
    added: Reals  # sites x 2


def blank_point(p: Packed, dtype: DTypeLike, *, commits: bool = False) -> Point:
    """All zeros."""
    sites, markets, slots = len(p.at), len(p.chance), p.rows.shape[1]
    return Point(
        sites=padded((sites, SITE_ROWS), slots, dtype),
        sent=padded((2 * len(p.ends),), slots, dtype),
        peer_price=padded((markets,), slots, dtype),
        committed=padded((sites // markets if commits else 0,), slots, dtype),
        added=np.zeros((sites, 2), dtype),
    )


def taken(point: Point, sites: Ints | slice, links: Ints) -> Point:
    """Fit another network. Each link is given by its position here, or by -1 if it is new."""
    arcs = arcs_of(links)
    sent = np.zeros((len(arcs), point.sent.shape[1]), point.sent.dtype)
    sent[arcs >= 0] = point.sent[arcs[arcs >= 0]]
    return point._replace(sites=point.sites[sites], sent=sent, added=point.added[sites])


def padded(shape: tuple[int, ...], slots: int, dtype: DTypeLike) -> Reals:
    """Rows of zeros, aligned where SIMD loads are quickest."""
    width = (slots // _VECTOR + 1) * _VECTOR
    size = math.prod(shape) * width
    spare = np.zeros(size + _VECTOR, dtype)
    skip = -spare.__array_interface__["data"][0] % 64 // spare.itemsize
    return spare[skip : skip + size].reshape(*shape, width)
