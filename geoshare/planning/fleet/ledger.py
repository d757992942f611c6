"""The whole network's bill for some designs, with peer trade settled between them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.controller.simulation import Simulation
from geoshare.dispatch.controller.slots import Trace
from geoshare.planning.fleet.costs import Copies, DesignCosts, batches, joined
from geoshare.planning.fleet.design import Design

# Each site of a batch has its purchases and exports recorded, slot by slot.
_BATCH_SITES = 100


class Entry(NamedTuple):
    """Some sites as a design runs them. Arrays are by site, and then by slot."""

    sites: Sequence[int]
    site_cost: Floats  # a year, as if there were no peer trade
    imported_kwh: Floats  # with no slots where nobody can trade, like the next
    offered_kwh: Floats

    def of_site(self, site: int) -> "Entry":
        """Keep one of its sites."""
        place = self.sites.index(site)
        return Entry((site,), *(values[place : place + 1] for values in self[1:]))


class Ledger:
    """Starts empty. Peer trade changes no flow, so changing one design needs no other to be run again."""

    def __init__(self, costs: DesignCosts, *, aims_at_targets: bool) -> None:
        network = costs.network
        self._costs, self._aims_at_targets, self._series = costs, aims_at_targets, network.controller_series()
        self._market, self._site_cost = network.market(), 0.0
        self._imported_kwh: Floats = np.zeros(self._market.buyers.gain.shape if self._market else 0)
        self._offered_kwh: Floats = np.zeros(self._market.sellers.gain.shape if self._market else 0)

    @property
    def has_market(self) -> bool:
        """Whether designs affect one another at all."""
        return self._market is not None

    def entries(self, designs: Iterable[Design]) -> dict[Design, Entry]:
        """Run designs that have their set-points."""
        network, found = self._costs.network, {}
        for batch in batches(dict.fromkeys(designs), _BATCH_SITES):
            runs = [self._costs.running(design, aims_at_targets=self._aims_at_targets) for design in batch]
            if self._market is None:
                for design, running in zip(batch, runs, strict=True):
                    nothing = np.zeros((len(design.sites), 0))
                    found[design] = Entry(design.sites, running.site_cost, nothing, nothing)
                continue
            copies = Copies.of(network, self._series, batch)
            count = len(copies.sites)
            trace = Trace.blank(len(self._series.weight), buyers=count, sellers=count)
            simulation = Simulation(copies.sites, buyer=np.arange(count), seller=np.arange(count))
            totals = simulation.run(joined([running.set_points for running in runs]), trace)
            by_site = totals.cost * network.per_year + copies.standing, trace.imported, trace.offered
            for design, place in zip(batch, copies.places, strict=True):
                found[design] = Entry(design.sites, *(values[place].copy() for values in by_site))
        return found

    def swap(self, old: Iterable[Entry], new: Iterable[Entry]) -> None:
        """Take some entries out, and put others in."""
        for sign, entries in ((-1.0, old), (1.0, new)):
            for entry in entries:
                self._site_cost += sign * float(entry.site_cost.sum())
                if self._market is None:
                    continue
                for site, imported, offered in zip(entry.sites, *entry[2:], strict=True):
                    self._imported_kwh[self._market.buyers.kind[site]] += sign * imported
                    self._offered_kwh[self._market.sellers.kind[site]] += sign * offered

    def cost(self) -> float:
        """The bill for a year."""
        if self._market is None:
            return self._site_cost
        gain = self._market.gain(self._imported_kwh, self._offered_kwh)
        return self._site_cost - gain * self._costs.network.per_year

    def cost_if(self, old: Sequence[Entry], new: Sequence[Entry]) -> float:
        """The bill for a year if some entries took the place of others."""
        self.swap(old, new)
        cost = self.cost()
        self.swap(new, old)
        return cost

    def peer_price(self) -> Floats | None:
        """By slot: the price that balances peer trade."""
        if self._market is None:
            return None
        # Taking entries out leaves a trace of rounding, which would count as a bid.
        sides = (np.where(kwh > 1e-9, kwh, 0.0) for kwh in (self._imported_kwh, self._offered_kwh))
        return self._market.match(*sides).peer_price
