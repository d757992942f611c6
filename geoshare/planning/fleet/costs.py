"""What designs cost to run, each by its own tuned controllers on the whole series."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.controller.simulation import Simulation
from geoshare.dispatch.controller.sites import ControlledSites, Series
from geoshare.dispatch.controller.tuning import COARSE, FINE, Tuned, tune_for_money, tune_for_targets
from geoshare.dispatch.set_points import SetPoints
from geoshare.planning.equipment import Added
from geoshare.planning.fleet.design import Design
from geoshare.planning.network import Network
from geoshare.planning.portfolio import Circuit
from geoshare.progress import tick

# So many sites are tuned side by side. Each is copied for every trial.
_BATCH_SITES = 1000


class Running(NamedTuple):
    """A design under some set-points. Arrays are by site, and costs are for a year."""

    set_points: SetPoints
    site_cost: Floats
    uptime: Floats
    cost: float
    misses: int  # sites that are below their uptime target


@dataclass
class _Record:
    for_money: Running
    for_targets: Running
    is_refined: bool
    series: Series  # at whose price of peer trade the costs are


class Screening(NamedTuple):
    """A design to tune coarsely, and only at some sites. The others keep the set-points in `start`."""

    design: Design
    start: SetPoints
    retuned: tuple[int, ...]


class Copies(NamedTuple):
    """Some designs side by side."""

    sites: ControlledSites
    places: list[slice]  # of each design
    standing: Floats  # a year

    @staticmethod
    def of(network: Network, series: Series, designs: Sequence[Design]) -> "Copies":
        """Give each design its own copies of its sites."""
        rows, places, circuits = list[int](), list[slice](), list[Circuit]()
        upgrades: list[tuple[int, str, float]] = []
        for design in designs:
            place = {site: number for number, site in enumerate(design.sites, len(rows))}
            places.append(slice(len(rows), len(rows) + len(place)))
            rows += design.sites
            circuits += [(place[link.a], place[link.b], *link.circuit[2:]) for link in design.links]
            upgrades += [(place[one.site], one.kind, one.amount) for one in design.upgrades]
        equipment = network.equipment(Added.of(upgrades, len(rows)), np.array(rows))
        sites = network.controlled(series, network.links(circuits), equipment, np.array(rows))
        return Copies(sites, places, equipment.standing_per_year)


class DesignCosts:
    """Remembers each design's set-points, both for money alone and with its uptime targets first.

    Sites take the price of peer trade as given, so a design's cost depends on nothing outside it.
    `best_uptime` is the most that each site has reached in any design.
    """

    def __init__(self, network: Network, peer_price: Floats | None = None) -> None:
        self.network, self.best_uptime = network, np.zeros(len(network.on_grid))
        self._records: dict[object, _Record] = {}
        self.set_peer_price(peer_price)

    def set_peer_price(self, peer_price: Floats | None) -> None:
        """Designs keep their set-points, and are run again when they are next asked for."""
        self._series = self.network.controller_series(peer_price)

    def running(self, design: Design, *, aims_at_targets: bool) -> Running:
        """How a design runs that has been screened or refined."""
        record = self._records[design.operating]
        return record.for_targets if aims_at_targets else record.for_money

    def is_refined(self, design: Design) -> bool:
        """Whether its set-points are those that a plan would get."""
        record = self._records.get(design.operating)
        return record is not None and record.is_refined

    def inherited(self, design: Design, bases: Sequence[Design]) -> SetPoints:
        """The set-points for money that a design's sites have in some others."""
        theirs = [self._records[base.operating].for_money.set_points for base in bases]
        if bases[0].sites == design.sites:
            return theirs[0]
        sites = [site for base in bases for site in base.sites]
        return joined(theirs).take(np.array([sites.index(site) for site in design.sites]))

    def screen(self, asked: Iterable[Screening]) -> None:
        """Take a first look at the designs that are not known yet."""
        by_key = {one.design.operating: one for one in asked}
        new = {one.design: one for key, one in by_key.items() if key not in self._records}
        for batch in batches(new):
            copies = Copies.of(self.network, self._series, batch)
            chosen = np.array([site in new[design].retuned for design in batch for site in design.sites])
            start = joined([new[design].start for design in batch])
            self._record(
                batch, copies, tune_for_money(copies.sites, start, chosen=chosen, grain=COARSE), False
            )
        self.update(one.design for one in by_key.values())

    def refine(self, designs: Iterable[Design]) -> None:
        """Tune designs in full and from scratch, as a plan's are."""
        by_key = {design.operating: design for design in designs}
        for batch in batches(design for design in by_key.values() if not self.is_refined(design)):
            copies = Copies.of(self.network, self._series, batch)
            self._record(batch, copies, tune_for_money(copies.sites), True)
        self.update(by_key.values())

    def adopt(self, designs: Sequence[Design], set_points: SetPoints) -> None:
        """Give designs their sites' set-points, which are by site of the network, for both purposes."""
        own = [set_points.take(np.array(design.sites)) for design in designs]
        for design, running in zip(designs, self._run(designs, own), strict=True):
            self._records[design.operating] = _Record(running, running, True, self._series)

    def update(self, designs: Iterable[Design]) -> None:
        """Cost known designs at the present price of peer trade."""
        by_key = {design.operating: design for design in designs}
        stale = [(one, self._records[key]) for key, one in by_key.items()]
        stale = [(design, record) for design, record in stale if record.series is not self._series]
        aiming = [(design, record) for design, record in stale if record.for_targets is not record.for_money]
        set_points = [record.for_money.set_points for _, record in stale]
        set_points += [record.for_targets.set_points for _, record in aiming]
        runs = iter(self._run([design for design, _ in (*stale, *aiming)], set_points))
        for _, record in stale:
            record.for_money = record.for_targets = next(runs)
            record.series = self._series
        for _, record in aiming:
            record.for_targets = next(runs)

    def _run(self, designs: Sequence[Design], set_points: Sequence[SetPoints]) -> list[Running]:
        found: list[Running] = []
        for batch in batches(designs):
            copies = Copies.of(self.network, self._series, batch)
            simulation, own = (
                Simulation(copies.sites),
                joined(set_points[len(found) : len(found) + len(batch)]),
            )
            totals = simulation.run(own)
            found += self._by_design(copies, Tuned(own, totals, simulation.uptime(totals)))
        return found

    def _record(self, batch: Sequence[Design], copies: Copies, for_money: Tuned, is_refined: bool) -> None:
        for_targets, best_uptime = tune_for_targets(copies.sites, for_money, FINE if is_refined else COARSE)
        np.maximum.at(self.best_uptime, copies.sites.row, best_uptime)
        plain = self._by_design(copies, for_money)
        aiming = plain if for_targets is for_money else self._by_design(copies, for_targets)
        for design, one, other in zip(batch, plain, aiming, strict=True):
            is_same = (one.cost, one.misses) == (other.cost, other.misses)
            self._records[design.operating] = _Record(
                one, one if is_same else other, is_refined, self._series
            )

    def _by_design(self, copies: Copies, tuned: Tuned) -> list[Running]:
        site_cost = tuned.totals.cost * self.network.per_year + copies.standing
        starts = [place.start for place in copies.places]
        costs = np.add.reduceat(site_cost, starts).tolist()
        misses = np.add.reduceat(tuned.uptime < copies.sites.controllers.uptime_target, starts, dtype=int)
        return [
            Running(tuned.set_points.take(place), site_cost[place], tuned.uptime[place], cost, missed)
            for place, cost, missed in zip(copies.places, costs, misses.tolist(), strict=True)
        ]


def joined(set_points: Sequence[SetPoints]) -> SetPoints:
    """Put several designs' set-points side by side."""
    return SetPoints._make(np.concatenate(values) for values in zip(*set_points, strict=True))


def batches(designs: Iterable[Design], most_sites: int = _BATCH_SITES) -> Iterator[list[Design]]:
    """Divide designs into runs that fit in memory, in order."""
    batch, sites = list[Design](), 0
    for design in designs:
        if batch and sites + len(design.sites) > most_sites:
            yield batch
            batch, sites = [], 0
            tick()
        batch.append(design)
        sites += len(design.sites)
    if batch:
        yield batch
        tick()
