"""Make a problem ready to be run with any set-points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geoshare.arrays import Bools, Floats, Ints
from geoshare.dispatch.controller.blocks import LANES, PRICES, Layout, Records, blank_blocks
from geoshare.dispatch.controller.cable_rule import CABLE
from geoshare.dispatch.controller.peer_trade import Market
from geoshare.dispatch.controller.slots import Series, Trace, run_groups
from geoshare.dispatch.problem import Links, Problem, cluster_of_sites
from geoshare.dispatch.set_points import SetPoints

_NO_TRACE = Trace.blank(0)


class RunTotals(NamedTuple):
    """By site, or by trial and site. Slots are weighted as the problem's are."""

    cost: Floats  # the whole bill, as if there were no peer trade
    slots_running: Floats
    slots_down: Floats
    start_kwh: Floats


class Simulation:
    """Runs a problem's controllers. Peer trade changes no flow, so a `market` only says who is of a kind."""

    def __init__(self, problem: Problem, market: Market | None = None) -> None:
        self.problem, self._series = problem, _series_of(problem)
        self._figures = _figures_of(problem, self._series)
        if market:
            self._figures |= {"buyer": market.buyers.kind, "seller": market.sellers.kind}
        self.cluster = cluster_of_sites(problem.sites, problem.links.a, problem.links.b)
        self._cables = _cables_of(problem.links)

    @property
    def reserve_kwh(self) -> Floats:
        """By site."""
        return self._figures["reserve_kwh"]

    def run(self, set_points: SetPoints, trace: Trace = _NO_TRACE) -> RunTotals:
        """Run every site."""
        totals = self.run_trials([set_points], np.ones((1, self.problem.sites), np.bool_), trace)
        return RunTotals(*(values[0] for values in totals))

    def run_trials(self, trials: Sequence[SetPoints], chosen: Bools, trace: Trace = _NO_TRACE) -> RunTotals:
        """Run copies of some clusters side by side, each with one trial's set-points.

        `chosen` is trials x sites, and marks whole clusters. The totals of any others mean nothing.
        """
        # Site s in trial t is copy number t * sites + s. A cluster's copies share a series, so go together.
        count, sites = chosen.shape
        cluster = (self.cluster * count + np.arange(count)[:, None]).ravel()
        copies = np.flatnonzero(chosen)
        copies = copies[np.argsort(cluster[copies], kind="stable")]
        layout = Layout.of(copies, cluster[copies])
        place, group = np.zeros((2, chosen.size), np.int64)
        place[copies], group[copies] = layout.place, layout.group

        trial, link = np.nonzero(chosen[:, self._cables["a"]])
        order = np.argsort(cluster[trial * sites + self._cables["a"][link]], kind="stable")
        cables, first_copy = self._cables[link[order]], trial[order] * sites
        cable_group = group[first_copy + cables["a"]]
        for end in ("a", "b"):
            cables[end] = place[first_copy + cables[end]] - layout.first_place[cable_group]
        first_cable = np.searchsorted(cable_group, np.arange(len(layout.first_place)))

        blocks = self._blocks(layout.copy_at.reshape(-1, LANES), trials)
        run_groups(blocks, layout.first_place, layout.site_count, cables, first_cable, self._series, trace)
        return self._totals(blocks, place.reshape(chosen.shape))

    def _blocks(self, copy_at: Ints, trials: Sequence[SetPoints]) -> Records:
        blocks, site_at = blank_blocks(len(copy_at)), copy_at % self.problem.sites
        for name, values in self._figures.items():
            blocks[name] = values[site_at]
        mode, stop, floats = (np.concatenate(values)[copy_at] for values in zip(*trials, strict=True))
        capacity, reserve = blocks["capacity_kwh"], blocks["reserve_kwh"]
        blocks["generator_mode"], blocks["stop_kwh"] = mode, stop * capacity
        blocks["hourly_float_kwh"] = np.maximum(
            floats.transpose(0, 2, 1) * capacity[:, None], reserve[:, None]
        )
        return blocks

    def _totals(self, blocks: Records, place: Ints) -> RunTotals:
        def by_site(name: str) -> Floats:
            return np.asarray(blocks[name].ravel()[place])

        batteries, start_kwh = self.problem.batteries, by_site("start_kwh")
        cost = by_site("cost") + batteries.shortfall_price * np.maximum(start_kwh - by_site("level_kwh"), 0.0)
        if batteries.ageing:
            cost += batteries.ageing.cost(batteries.ageing.price_per_kwh * by_site("discharge_kwh"))
        return RunTotals(cost, by_site("slots_running"), by_site("slots_down"), start_kwh)


def _figures_of(problem: Problem, series: Series) -> dict[str, np.ndarray]:
    """What the blocks begin with, by site."""
    batteries, outages, (grid, generator, *_) = problem.batteries, problem.outages, problem.supplies

    def at_first(values: Floats) -> Floats:
        return np.atleast_2d(values)[:, 0]

    figures = {
        "site": np.arange(problem.sites),
        "capacity_kwh": batteries.capacity_kwh,
        "level_kwh": batteries.start_kwh,
        "rate_kwh": batteries.rate_kwh,
        "one_way": batteries.one_way_efficiency,
        "charges_any": batteries.on_load_side,
        "reserve_kwh": outages.reserve_kwh if outages else at_first(batteries.floor_kwh),
        "empty_kwh": outages.empty_kwh if outages else 0.0,
        "usual_grid_kwh": outages.grid_limit_kwh if outages else at_first(grid.limit_kwh),
        "usual_export_kwh": outages.export_limit_kwh if outages else at_first(problem.trade.export_limit_kwh),
        "slots_since_outage": series.recharge_slots,
        "generator_kwh": at_first(generator.limit_kwh),
        "is_switched": (at_first(generator.running_cost) > 0) & (at_first(generator.limit_kwh) > 0),
        **{name: at_first(getattr(series, name)) for name in PRICES},
    }
    return {name: np.full(problem.sites, values) for name, values in figures.items()}


def _series_of(problem: Problem) -> Series:
    grid, generator, *unserved = problem.supplies
    outages, controllers = problem.outages, problem.controllers
    assert controllers is not None
    return Series(
        load_kwh=_table(problem.load_kwh),
        renewable_kwh=_table(problem.renewable_kwh),
        is_out=np.require(outages.out if outages else np.zeros((0, 0)), np.bool_, ["C", "W"]),
        grid_price=_table(grid.price),
        export_price=_table(problem.trade.export_price),
        generator_price=_table(generator.price),
        running_cost=_table(generator.running_cost),
        lost_load_price=_table(unserved[0].price if unserved else 0.0),
        wear_price=_table(problem.batteries.wear),
        weight=np.ones(problem.slots) * problem.weight,
        hour_of_day=controllers.hour_of_day,
        recharge_slots=controllers.recharge_slots,
        warm_up_slots=controllers.warm_up_slots,
        carries_any=bool(problem.links.relay),
    )


def _table(values: ArrayLike) -> Floats:
    """Always the same kind of array, so that the loop is compiled once."""
    return np.require(np.atleast_2d(values), np.float64, ["C", "W"])


def _cables_of(links: Links) -> Records:
    """The shortest first."""
    cables = np.zeros(len(links), CABLE)
    cables["link"] = np.arange(len(links))
    for name in ("a", "b", "loss_per_kwh", "limit_kwh", "efficiency"):
        cables[name] = getattr(links, name)
    length_m = np.zeros(len(links)) if links.length_m is None else links.length_m
    return cables[np.argsort(length_m, kind="stable")]
