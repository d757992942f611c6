"""How sites lie in memory while they run: side by side in blocks, so that one instruction serves several."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geoshare.arrays import Ints
from geoshare.compiled import inner
from geoshare.dispatch.controller.rule import Site
from geoshare.dispatch.set_points import HOURS

Record: TypeAlias = Any
Records: TypeAlias = Any

LANES = 16
_CACHE_LINE = 64
# About so many sites go through the series together. A slot must wait for the last, and their waits overlap.
_TOGETHER = 2 * LANES
# So many slots are read from a series, or written to a trace, at a time. Memory is quick only in long runs.
SPAN = 128

# A block holds each of these for each of its lanes, beside all that is in `Site`.
_SERIES = ("load_kwh", "solar_kwh_per_kwp", "export_kwh")
_PRICES = ("grid_price", "export_price", "generator_price", "running_cost", "lost_load_price", "wear_price")
_TOTALS = ("cost", "discharge_kwh", "slots_running", "slots_down", "start_kwh")
_DONE = tuple(
    f"done_{name}_kwh" for name in ("battery", "grid", "generator", "unserved", "surplus", "exported")
)
_FIGURES = ("added_pv_kwp", "usual_grid_kwh", "usual_export_kwh", "empty_kwh")
_PLACES = ("site", "row", "generator_price_row", "buyer", "seller")
_KINDS = {
    **Site.__annotations__,
    **dict.fromkeys((*_SERIES, *_FIGURES, *_PRICES, *_DONE, *_TOTALS), float),
    **dict.fromkeys((*_PLACES, "on_grid", "slots_since_outage"), int),
}
BLOCK = np.dtype(
    [(name, np.float64 if kind is float else np.int64, LANES) for name, kind in _KINDS.items()]
    + [("hourly_float_kwh", np.float64, (HOURS, LANES))]
)
# A series lies site by site, and a block works slot by slot. Its sheet holds a span, turned that way.
_READ = ("load_kwh", "renewable_kwh", "is_out")
_WRITTEN = tuple(
    f"{name}_kwh" for name in ("charge", "discharge", "level", "grid", "generator", "unserved", "surplus")
)
SHEET = np.dtype([(name, np.float64, (SPAN, LANES)) for name in (*_READ, *_WRITTEN, "is_running")])


@inner
def site_at(block: Record, lane: int) -> Site:
    """Read one site."""
    return Site(
        block.capacity_kwh[lane], block.reserve_kwh[lane], block.rate_kwh[lane], block.one_way[lane],
        block.generator_kwh[lane], block.charges_any[lane] != 0, block.is_switched[lane] != 0,
        block.generator_mode[lane], block.stop_kwh[lane], block.float_kwh[lane], block.level_kwh[lane],
        block.floor_kwh[lane], block.grid_kwh[lane], block.was_running[lane] != 0, block.net_kwh[lane],
    )  # fmt: skip


class Layout(NamedTuple):
    """Where some copies of sites lie. A group is some whole clusters that go through the series together.

    Lanes that a group does not fill repeat one of its sites, where no cable reaches it and nobody reads it.
    """

    copy_at: Ints  # by place
    place: Ints  # of each copy
    group: Ints  # of each copy
    first_place: Ints  # by group, and then the end
    site_count: Ints  # by group

    @staticmethod
    def of(copies: Ints, cluster: Ints) -> "Layout":
        """Lay out copies that are in the order of their clusters."""
        window = np.searchsorted(cluster, cluster) // _TOGETHER
        _, first, group, count = np.unique(window, return_index=True, return_inverse=True, return_counts=True)
        lanes = -(-count // LANES) * LANES
        first_place = np.concatenate([[0], lanes.cumsum()])
        place = first_place[group] + np.arange(len(copies)) - first[group]
        copy_at = np.repeat(copies[first], lanes)
        copy_at[place] = copies
        return Layout(copy_at, place, group, first_place, count)


def blank_blocks(count: int, kind: np.dtype = BLOCK) -> Records:
    """Make blocks, or sheets, of zeros. They start on a cache line, or each vector would lie across two."""
    size = count * kind.itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(kind)
