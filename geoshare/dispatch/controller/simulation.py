"""Make sites ready to be run with any set-points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.dispatch.controller.blocks import LANES, Layout, Records, blank_blocks
from geoshare.dispatch.controller.cable_rule import CABLE
from geoshare.dispatch.controller.sites import ControlledSites
from geoshare.dispatch.controller.slots import Run, Trace, run_groups
from geoshare.dispatch.problem import Links, cluster_of_sites
from geoshare.dispatch.set_points import SetPoints

_NO_TRACE = Trace.blank(0)


class RunTotals(NamedTuple):
    """By site, or by trial and site. Slots are weighted as the problem's are."""

    cost: Floats  # the whole bill, as if there were no peer trade
    slots_running: Floats
    slots_down: Floats
    start_kwh: Floats


class Simulation:
    """Runs some sites' controllers.

    Peer trade changes no flow. `buyer` and `seller` only say which rows of a trace each site adds to.
    """

    def __init__(self, sites: ControlledSites, *, buyer: Ints | int = 0, seller: Ints | int = 0) -> None:
        self.sites, controllers, links = sites, sites.controllers, sites.links
        figures = _figures_of(sites) | {"buyer": buyer, "seller": seller}
        self._figures = {name: np.full(len(sites), values) for name, values in figures.items()}
        self._run = Run(
            controllers.hour_of_day, controllers.recharge_slots, controllers.warm_up_slots, bool(links.relay)
        )
        self.cluster = cluster_of_sites(len(sites), links.a, links.b)
        self._cables = _cables_of(links)

    def uptime(self, totals: RunTotals) -> Floats:
        """By site; rounded so that a target can be met exactly."""
        return np.asarray(1 - totals.slots_down / self.sites.series.weight.sum()).round(12)

    def run(self, set_points: SetPoints, trace: Trace = _NO_TRACE) -> RunTotals:
        """Run every site."""
        totals = self.run_trials([set_points], np.ones((1, len(self.sites)), np.bool_), trace)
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
        groups = layout.first_place, layout.site_count, cables, first_cable
        run_groups(blocks, *groups, self.sites.series, self._run, trace)
        return self._totals(blocks, place.reshape(chosen.shape))

    def _blocks(self, copy_at: Ints, trials: Sequence[SetPoints]) -> Records:
        blocks, site_at = blank_blocks(len(copy_at)), copy_at % len(self.sites)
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

        batteries, start_kwh = self.sites.batteries, by_site("start_kwh")
        cost = by_site("cost") + batteries.shortfall_price * np.maximum(start_kwh - by_site("level_kwh"), 0.0)
        if batteries.ageing:
            cost += batteries.ageing.cost(batteries.ageing.price_per_kwh * by_site("discharge_kwh"))
        return RunTotals(cost, by_site("slots_running"), by_site("slots_down"), start_kwh)


def _figures_of(sites: ControlledSites) -> dict[str, np.ndarray | float]:
    """What the blocks begin with, by site."""
    batteries, series = sites.batteries, sites.series

    def at_first(values: Floats, rows: Ints = sites.row) -> Floats:
        return np.asarray(values[rows if len(values) > 1 else 0, 0])

    return {
        "site": np.arange(len(sites)),
        "row": sites.row,
        "generator_price_row": sites.generator_price_row,
        "added_pv_kwp": sites.added_pv_kwp,
        "on_grid": sites.on_grid,
        "capacity_kwh": batteries.capacity_kwh,
        "level_kwh": batteries.start_kwh,
        "rate_kwh": batteries.rate_kwh,
        "one_way": batteries.one_way_efficiency,
        "charges_any": batteries.on_load_side,
        "reserve_kwh": sites.reserve_kwh,
        "empty_kwh": sites.empty_kwh,
        "usual_grid_kwh": sites.grid_limit_kwh,
        "usual_export_kwh": sites.export_limit_kwh,
        "slots_since_outage": sites.controllers.recharge_slots,
        "generator_kwh": sites.generator_kwh,
        "is_switched": (sites.running_cost > 0) & (sites.generator_kwh > 0),
        "running_cost": sites.running_cost,
        "solar_kwh_per_kwp": at_first(series.solar_kwh_per_kwp),
        "grid_price": at_first(series.grid_price),
        "export_price": at_first(series.export_price),
        "generator_price": at_first(series.generator_price, sites.generator_price_row),
        "lost_load_price": at_first(series.lost_load_price),
        "wear_price": at_first(series.wear_price),
    }


def _cables_of(links: Links) -> Records:
    """The shortest first."""
    cables = np.zeros(len(links), CABLE)
    cables["link"] = np.arange(len(links))
    for name in ("a", "b", "loss_per_kwh", "limit_kwh", "efficiency"):
        cables[name] = getattr(links, name)
    length_m = np.zeros(len(links)) if links.length_m is None else links.length_m
    return cables[np.argsort(length_m, kind="stable")]
