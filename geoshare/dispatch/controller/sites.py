"""Sites as their controllers see them: a few figures each, and a row in a series that they may share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geoshare.arrays import Bools, Floats, Ints
from geoshare.dispatch.problem import Batteries, Controllers, Links, Problem


class Series(NamedTuple):
    """What happens to the sites, by row and slot. What is alike along an axis has one entry on it."""

    load_kwh: Floats
    renewable_kwh: Floats
    solar_kwh_per_kwp: Floats  # of added panels
    is_out: Bools  # empty in a study with no outages
    grid_price: Floats
    export_price: Floats
    generator_price: Floats
    lost_load_price: Floats
    wear_price: Floats
    weight: Floats  # by slot; the prices include it already


def table(values: ArrayLike) -> Floats:
    """Always the same kind of array for a `Series`, so that the loop is compiled once."""
    return np.require(np.atleast_2d(values), np.float64, ["C", "W"])


def outage_table(is_out: Bools | None) -> Bools:
    """The same for `Series.is_out`."""
    return np.require(np.zeros((0, 0)) if is_out is None else is_out, np.bool_, ["C", "W"])


@dataclass(frozen=True)
class ControlledSites:
    """By site, for one slot. Many may be copies of one real site, each with other equipment."""

    series: Series
    row: Ints
    generator_price_row: Ints
    added_pv_kwp: Floats
    on_grid: Bools  # a site that is not feels no outage
    grid_limit_kwh: Floats  # while the grid is up, like the next
    export_limit_kwh: Floats
    generator_kwh: Floats
    running_cost: Floats  # at a weight of 1
    reserve_kwh: Floats
    empty_kwh: Floats
    batteries: Batteries  # their floors and their wear are not read
    links: Links
    controllers: Controllers

    def __len__(self) -> int:
        return len(self.row)

    @staticmethod
    def of(problem: Problem) -> "ControlledSites":
        """Take a problem's sites as they are."""
        grid, generator, *unserved = problem.supplies
        outages, batteries, trade = problem.outages, problem.batteries, problem.trade
        assert problem.controllers is not None

        def at_first(values: Floats) -> Floats:
            return np.full(problem.sites, np.atleast_2d(values)[:, 0])

        series = Series(
            load_kwh=table(problem.load_kwh),
            renewable_kwh=table(problem.renewable_kwh),
            solar_kwh_per_kwp=table(0.0),
            is_out=outage_table(outages.out if outages else None),
            grid_price=table(grid.price),
            export_price=table(trade.export_price),
            generator_price=table(generator.price),
            lost_load_price=table(unserved[0].price if unserved else 0.0),
            wear_price=table(batteries.wear),
            weight=np.ones(problem.slots) * problem.weight,
        )
        return ControlledSites(
            series=series,
            row=np.arange(problem.sites),
            generator_price_row=np.arange(problem.sites),
            added_pv_kwp=np.zeros(problem.sites),
            on_grid=np.ones(problem.sites, np.bool_),
            grid_limit_kwh=outages.grid_limit_kwh if outages else at_first(grid.limit_kwh),
            export_limit_kwh=outages.export_limit_kwh if outages else at_first(trade.export_limit_kwh),
            generator_kwh=at_first(generator.limit_kwh),
            running_cost=at_first(generator.running_cost) / series.weight[0],
            reserve_kwh=outages.reserve_kwh if outages else at_first(batteries.floor_kwh),
            empty_kwh=outages.empty_kwh if outages else np.zeros(problem.sites),
            batteries=batteries,
            links=problem.links,
            controllers=problem.controllers,
        )
