"""The description of a dispatch problem, shared by every solver."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geoshare.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Batteries:
    """One battery per site. All arrays are per site."""

    low_kwh: Floats
    high_kwh: Floats
    start_kwh: Floats
    rate_kwh: Floats  # most charge or discharge in one slot
    end_price: Floats  # worth of a kWh left after the last slot
    one_way_efficiency: float

    @property
    def swing_kwh(self) -> Floats:
        """The most that each level can ever change."""
        return self.high_kwh - np.minimum(self.low_kwh, self.start_kwh)

    @property
    def most_charge_kwh(self) -> Floats:
        """The largest charge in a slot; finite even when the rate is not."""
        return np.minimum(self.rate_kwh, self.swing_kwh / self.one_way_efficiency)

    @property
    def most_discharge_kwh(self) -> Floats:
        """The largest discharge in a slot; finite even when the rate is not."""
        return np.minimum(self.rate_kwh, self.swing_kwh * self.one_way_efficiency)

    def take(self, sites: Ints) -> Self:
        """Keep some sites."""
        names = ("low_kwh", "high_kwh", "start_kwh", "rate_kwh", "end_price")
        return replace(self, **{name: getattr(self, name)[sites] for name in names})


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
class Tariff:
    """Money per kWh, by slot."""

    grid: Floats
    export: Floats
    generator: Floats
    peer_fee: Floats  # buying less selling price: trade balances, so only the difference costs money

    def during(self, slots: slice | Ints) -> "Tariff":
        """Keep some slots."""
        return Tariff(self.grid[slots], self.export[slots], self.generator[slots], self.peer_fee[slots])

    @property
    def surplus(self) -> Floats:
        """What a spare kWh earns on the grid: it is spilled when exporting would cost money."""
        return np.maximum(self.export, 0.0)


@dataclass(frozen=True)
class Problem:
    """Operate a network at least cost. Series are sites x slots."""

    load_kwh: Floats
    renewable_kwh: Floats
    on_grid: Bools
    batteries: Batteries
    tariff: Tariff
    links: Links = NO_LINKS
    peer_trade: bool = True

    @property
    def sites(self) -> int:
        """The number of sites."""
        return int(self.load_kwh.shape[0])

    @property
    def slots(self) -> int:
        """The number of slots."""
        return int(self.load_kwh.shape[1])

    @property
    def turnover_by_site(self) -> Floats:
        """The bill for buying every kWh of load plus the worth of every kWh made: a scale for money."""
        tariff, batteries = self.tariff, self.batteries
        # Not `@`: its threads would compete with the solver's, and their number would change the rounding.
        on, off, made = (
            np.einsum("st,t->s", energy, price)
            for energy, price in (
                (self.load_kwh, np.abs(tariff.grid)),
                (self.load_kwh, tariff.generator),
                (self.renewable_kwh, tariff.surplus),
            )
        )
        return np.asarray(np.where(self.on_grid, on, off) + made + batteries.high_kwh * batteries.end_price)

    @property
    def turnover(self) -> float:
        """The turnover of all sites."""
        return float(self.turnover_by_site.sum())

    def during(self, slots: slice | Ints) -> Self:
        """Keep some slots."""
        return replace(
            self,
            load_kwh=np.ascontiguousarray(self.load_kwh[:, slots]),
            renewable_kwh=np.ascontiguousarray(self.renewable_kwh[:, slots]),
            tariff=self.tariff.during(slots),
        )

    def starting_at(self, level_kwh: Floats) -> Self:
        """Start the batteries at other levels."""
        return replace(self, batteries=replace(self.batteries, start_kwh=np.ascontiguousarray(level_kwh)))

    def among(self, sites: Ints, links: Links) -> Self:
        """Keep some sites, in rising order, with links that join only those."""
        a, b = np.searchsorted(sites, links.a), np.searchsorted(sites, links.b)
        return self.copies(sites, replace(links, a=a, b=b))

    def copies(self, sites: Ints, links: Links) -> Self:
        """Make a network of copies of some sites. The links refer to positions in `sites`."""
        return replace(
            self,
            load_kwh=self.load_kwh[sites],
            renewable_kwh=self.renewable_kwh[sites],
            on_grid=self.on_grid[sites],
            batteries=self.batteries.take(sites),
            links=links,
        )
