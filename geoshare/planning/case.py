"""Everything that is known before any cable is chosen."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.problem import Links, Problem
from geoshare.energy import EnergySeries
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.planning import money
from geoshare.planning.electrical import make_links, make_problem, uses_cables
from geoshare.planning.layout import Cable, Layout, Pair, PriceList
from geoshare.planning.review import LinkRow
from geoshare.roads import Router, Routes
from geoshare.roads.earth import distance_m, positions
from geoshare.study import Study


@dataclass(frozen=True, eq=False)
class Period:
    """The full series or a sample of its days, ready to have cables added."""

    series: EnergySeries
    problem: Problem
    study: Study

    @property
    def per_series(self) -> float:
        """Turns a cost of `problem` into a cost over the whole series."""
        return float(self.series.weight.mean())

    @property
    def per_year(self) -> float:
        """Turns a cost of `problem` into a cost a year."""
        return self.per_series * money.HOURS_PER_YEAR / self.series.hours

    def links(self, cables: Iterable[Cable]) -> Links:
        """Describe some cables to the dispatch."""
        columns = np.array([cable.circuit for cable in cables], np.float64).reshape(-1, 4)
        a, b, conductor, length_m = columns.T
        return make_links(self.study.cable, a, b, length_m, conductor, self.series.slot_h)

    def with_cables(self, cables: Iterable[Cable]) -> Problem:
        """The problem of operating some cables, if the sharing mode uses cables at all."""
        return replace(self.problem, links=self.links(cables if uses_cables(self.study) else ()))


class Case:
    """One network to plan. Searching runs on `sample`, and results are costed on `full`."""

    def __init__(
        self,
        sites: gpd.GeoDataFrame,
        series: EnergySeries,
        sample: EnergySeries,
        router: Router,
        study: Study,
        review: Sequence[LinkRow],
        notes: Notes,
        *,
        follows_roads: bool,
    ) -> None:
        self.sites, self.router, self.study, self.notes = sites, router, study, notes
        self.ids: list[str] = sites["site_id"].tolist()
        self.full = Period(series, make_problem(sites, series, study), study)
        self.sample = (
            self.full if sample is series else Period(sample, make_problem(sites, sample, study), study)
        )
        position = {site: row for row, site in enumerate(self.ids)}
        self.review: dict[Pair, LinkRow] = {}
        for row in review:
            a, b = sorted((position[row.from_site], position[row.to_site]))
            self.review[a, b] = row
        self.budget = math.inf if study.planning.budget is None else study.planning.budget

        self.all_routes = router.candidates(study.planning.range_m)
        decided = [a * len(sites) + b for (a, b), row in self.review.items() if row.decision]
        is_decided = np.isin(self.all_routes.a * len(sites) + self.all_routes.b, decided)
        self.routes: Routes = self.all_routes.take(~is_decided)
        fixed = [
            self._decided(pair, row)
            for pair, row in self.review.items()
            if row.decision in ("build", "existing")
        ]
        self.prices = self._price_list()
        self.shares_trenches = follows_roads
        self.start = Layout(self.prices, fixed)
        self.baseline = Layout(self.prices, [cable for cable in fixed if cable.status == "existing"])

    @cached_property
    def conductors(self) -> list[int]:
        """The catalogue from cheapest to dearest, without those that a cheaper one beats in every way."""
        wires = self.study.cable.catalogue
        useful: list[int] = []
        for i in sorted(range(len(wires)), key=lambda i: (wires[i].cost_per_m, wires[i].ohm_per_km)):
            ohm, amperes = wires[i].ohm_per_km, wires[i].ampacity_a
            if all(ohm < wires[j].ohm_per_km or amperes > wires[j].ampacity_a for j in useful):
                useful.append(i)
        return useful

    @cached_property
    def best_conductor(self) -> int:
        """The one with the least resistance."""
        return min(self.conductors, key=lambda wire: self.study.cable.catalogue[wire].ohm_per_km)

    @cached_property
    def trench_factor(self) -> Floats:
        """For each stretch, the metres paid for at the trench price; zero in a duct."""
        router, costs = self.router, self.study.costs
        factor = np.where(router.stretch_bridge, costs.bridge_factor, 1.0)
        for highway, multiple in costs.road_factors.items():
            factor[router.stretch_highway == highway] *= multiple
        return np.asarray(factor * router.stretch_length_m * ~router.stretch_duct)

    def candidate(self, index: int, conductor: int) -> Cable:
        """A cable along a candidate's shortest route."""
        routes = self.routes
        path = tuple(routes.path(index).tolist())
        return Cable(
            int(routes.a[index]), int(routes.b[index]), conductor, float(routes.length_m[index]), path
        )

    def along(self, cable: Cable, path: Sequence[int]) -> Cable:
        """The same cable on another path."""
        return cable._replace(
            path=tuple(path), length_m=float(self.router.stretch_length_m[list(path)].sum())
        )

    def straight_m(self, pairs: Sequence[Pair]) -> Floats:
        """Geodesic distances."""
        a, b = np.array(pairs, np.int64).reshape(-1, 2).T
        xy = positions(self.sites)
        return distance_m(xy[a], xy[b])

    def is_sized(self, cable: Cable) -> bool:
        """Whether the cable's conductor is not ours to choose."""
        row = self.review.get(cable.pair)
        return cable.status == "existing" or (
            cable.status == "forced" and row is not None and row.conductor >= 0
        )

    def _price_list(self) -> PriceList:
        router, costs = self.router, self.study.costs
        stretch = (
            costs.trench_per_m * self.trench_factor
            + costs.duct_per_m * router.stretch_length_m * router.stretch_duct
        )
        return PriceList(
            stretch, np.array([wire.cost_per_m for wire in self.study.cable.catalogue]), costs.link_fixed
        )

    def _decided(self, pair: Pair, row: LinkRow) -> Cable:
        range_m, name = self.study.planning.range_m, f"{row.from_site} to {row.to_site}"
        path = self.router.route(*pair, range_m if row.decision == "build" else math.inf)
        if row.decision == "build":
            if path is None:
                raise InputError(
                    f"{row.where}: {name} is marked build, but {self.router.why_unroutable(*pair, range_m)}. "
                    "Change that, or remove the decision."
                )
            conductor = row.conductor if row.conductor >= 0 else self.conductors[0]
            return self.along(Cable(*pair, conductor, 0.0, (), "forced"), path.tolist())
        cable = Cable(*pair, max(row.conductor, 0), float(self.straight_m([pair])[0]), (), "existing")
        if row.conductor < 0:
            first = self.study.cable.catalogue[0].name
            self.notes.assume("review.conductor", first, "for existing links with no conductor column")
        if path is not None:
            cable = self.along(cable, path.tolist())
        if not math.isnan(row.length_m):
            return cable._replace(length_m=row.length_m)
        if path is None:
            self.notes.warn(
                f"The existing link {name} has no route along the roads, so it is taken as a "
                f"straight line of {cable.length_m:,.0f} m. Give its length_m in the review."
            )
        return cable


def check_road_factors(study: Study, road_classes: Iterable[str], notes: Notes) -> None:
    """Warn of cost factors that apply to nothing, as a misspelt class would."""
    if unused := sorted(set(study.costs.road_factors) - set(road_classes)):
        notes.warn(
            f"costs.road_factors has no effect for {listed(unused)}: no road near the sites has that class."
        )
