"""The description of a dispatch problem, shared by every solver.

A figure "by site and slot" is any array that broadcasts to sites x slots, so what is alike everywhere takes
no room. An outage, a grid limit or a site's own tariff is then only data.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from geoshare.arrays import Bools, Floats, Ints


def _nothing() -> Floats:
    return np.zeros(1)


@dataclass(frozen=True)
class Supply:
    """Something that serves a site's load side, at a price and up to a limit, by site and slot.

    With a `running_cost` it is switched: it pays that in each slot in which it gives anything. At most one
    supply is switched. At most one `sheds`: it stands for load that is left unserved. Whatever its
    price, that is no more than the site's generation and other supplies leave, and its generators give all
    they can first. Its limit is the load.
    """

    name: str
    price: Floats
    limit_kwh: Floats
    running_cost: Floats = field(default_factory=_nothing)
    sheds: bool = False


@dataclass(frozen=True)
class Trade:
    """Selling through the grid connection, by site and slot.

    What is sold to peers shares the export limit. What is bought from them shares the first supply's.
    """

    export_price: Floats
    export_limit_kwh: Floats
    peer_buy: Floats
    peer_sell: Floats
    with_peers: bool = True


@dataclass(frozen=True)
class Batteries:
    """One battery per site. `floor_kwh` and `wear` are by site and slot, and the other arrays by site."""

    capacity_kwh: Floats
    start_kwh: Floats
    floor_kwh: Floats  # it never rises faster than the site can charge by itself
    rate_kwh: Floats  # most charge or discharge in one slot
    one_way_efficiency: float
    on_load_side: bool = False  # it charges from any source, and what it holds is never sold
    wear: Floats = field(default_factory=_nothing)  # money per kWh discharged
    shortfall_price: float = 0.0  # for each kWh that it ends below its start


@dataclass(frozen=True)
class Links:
    """Cables between sites `a` and `b`: received = efficiency * (sent - loss_per_kwh * sent**2)."""

    a: Ints
    b: Ints
    loss_per_kwh: Floats
    limit_kwh: Floats
    efficiency: float = 1.0
    relay: bool = False  # sent from the load side, so a cable may carry grid power or another cable's

    def __len__(self) -> int:
        return len(self.a)

    def take(self, links: Ints) -> Self:
        """Keep some links."""
        names = ("a", "b", "loss_per_kwh", "limit_kwh")
        return replace(self, **{name: getattr(self, name)[links] for name in names})

    def received_kwh(self, sent_kwh: Floats) -> Floats:
        """What arrives, for links x slots of non-negative sent energy."""
        return self.efficiency * (sent_kwh - self.loss_per_kwh[:, None] * sent_kwh**2)


NO_LINKS = Links(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Outages:
    """What an operator without foresight needs to know of outages, beyond their limits and floors."""

    out: Bools  # sites x slots
    announced: Bools
    # By site: the limits while the grid is up, and the floor then and in an outage.
    grid_limit_kwh: Floats
    export_limit_kwh: Floats
    reserve_kwh: Floats
    empty_kwh: Floats
    is_unreliable: Bools  # its feeder is known to fail unannounced, though not when


@dataclass(frozen=True)
class Sizing:
    """Panels and battery capacity that a solver may add, in any amount up to the room.

    Costs are by site, for one kWp or kWh over the problem's slots. Fractions are of added capacity.
    """

    pv_room_kwp: Floats
    pv_cost: Floats
    yield_kwh_per_kwp: Floats  # by site and slot
    battery_room_kwh: Floats
    battery_cost: Floats
    start_fraction: Floats | float  # by site
    floor_fraction: Floats  # by site and slot
    rate_fraction: float  # most charge or discharge in one slot


@dataclass(frozen=True)
class Problem:
    """Operate a network at least cost. `load_kwh` and `renewable_kwh` are sites x slots."""

    load_kwh: Floats
    renewable_kwh: Floats
    supplies: tuple[Supply, ...]  # the grid comes first
    trade: Trade
    batteries: Batteries
    links: Links = NO_LINKS
    outages: Outages | None = None
    weight: Floats = field(default_factory=lambda: np.ones(1))  # by slot; the prices include it already

    @property
    def sites(self) -> int:
        """The number of sites."""
        return int(self.load_kwh.shape[0])

    @property
    def slots(self) -> int:
        """The number of slots."""
        return int(self.load_kwh.shape[1])

    @property
    def switched(self) -> Supply | None:
        """The supply that has a running cost."""
        return next((supply for supply in self.supplies if supply.running_cost.any()), None)

    def in_full(self, values: Floats) -> Floats:
        """A read-only view of a figure by site and slot, as sites x slots."""
        return np.broadcast_to(values, self.load_kwh.shape)
