"""The figures of a plan that add up across areas."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from geoshare.planning.affinity import Average, Stochastic
from geoshare.planning.costing import Costing
from geoshare.planning.methods import Planner
from geoshare.roads import geodesic_pairs


@dataclass(frozen=True)
class Totals:
    """Costs of energy are over the series; savings and avoided energy are per year."""

    trench_cost: float
    duct_cost: float
    conductor_cost: float
    fixed_cost: float
    trench_length_m: float
    duct_length_m: float
    baseline_energy_cost: float
    energy_cost: float
    annual_saving: float
    perfect_saving: float
    perfect_saving_low: float
    perfect_saving_high: float
    grid_avoided_kwh: float
    generator_avoided_kwh: float
    # Counts, for saying why pairs were left out.
    generating_sites: int
    sites_with_surplus: int
    pairs_near: int
    pairs_routed: int
    pairs_decided: int
    pairs_failing_aea: int
    pairs_failing_sea: int

    @property
    def capex(self) -> float:
        """The cost of building."""
        return self.trench_cost + self.duct_cost + self.conductor_cost + self.fixed_cost

    def __add__(self, other: Self) -> Self:
        return type(self)(
            *(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True))
        )


def totals_of(planner: Planner, costing: Costing) -> Totals:
    """Add up one costed layout."""
    case, layout, series = planner.case, costing.layout, planner.case.full.series
    dug = np.array(sorted(layout.cables_in), np.int64)
    ducts = dug[case.router.stretch_duct[dug]]
    before, after = costing.baseline.schedule, costing.outcome.schedule
    per_year = series.weight * case.full.per_year / case.full.per_series
    routes, settings = case.routes, case.study.planning
    return Totals(
        trench_cost=case.prices.digging(np.setdiff1d(dug, ducts)),
        duct_cost=case.prices.digging(ducts),
        conductor_cost=float(
            sum(case.prices.conductor_per_m[c.conductor] * c.length_m for c in layout.built)
        ),
        fixed_cost=case.prices.link_fixed * len(layout.built),
        trench_length_m=float(case.router.stretch_length_m[dug].sum()),
        duct_length_m=float(case.router.stretch_length_m[ducts].sum()),
        baseline_energy_cost=costing.baseline.energy_cost * case.full.per_series,
        energy_cost=costing.outcome.energy_cost * case.full.per_series,
        annual_saving=costing.annual_saving,
        perfect_saving=costing.perfect_saving,
        perfect_saving_low=costing.perfect_range[0],
        perfect_saving_high=costing.perfect_range[1],
        grid_avoided_kwh=float((before.grid.sum(axis=0) - after.grid.sum(axis=0)) @ per_year),
        generator_avoided_kwh=float((before.generator.sum(axis=0) - after.generator.sum(axis=0)) @ per_year),
        generating_sites=int(series.renewable_kwh.any(axis=1).sum()),
        sites_with_surplus=int((series.renewable_kwh > series.load_kwh).any(axis=1).sum()),
        pairs_near=max(len(geodesic_pairs(case.sites, settings.range_m)[0]), len(case.all_routes)),
        pairs_routed=len(case.all_routes),
        pairs_decided=len(case.all_routes) - len(routes),
        pairs_failing_aea=int((~Average(planner.net).eligible(routes.a, routes.b)).sum()),
        pairs_failing_sea=int((~Stochastic(planner.net, settings).eligible(routes.a, routes.b)).sum()),
    )
