"""Take controllers through a series, slot by slot and cluster by cluster."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geoshare.arrays import Bools, Floats, Ints
from geoshare.compiled import compiled, inner
from geoshare.dispatch.controller.rule import CABLE, SITE, Action, Records, control, move_cables
from geoshare.dispatch.physics import rise_for
from geoshare.dispatch.problem import Links, Problem
from geoshare.dispatch.set_points import SetPoints

# Less than this share of a slot's load going unserved is no failure.
_SERVED = 1e-3
# What a run adds up for each site. All but the levels are weighted as the slots are.
TOTALS = np.dtype(
    [
        (name, float)
        for name in ("cost", "discharge_kwh", "slots_running", "slots_down", "start_kwh", "end_kwh")
    ]
)


class _Series(NamedTuple):
    """What happens to the sites, by site and slot. What is alike along an axis has one entry there."""

    load_kwh: Floats
    renewable_kwh: Floats
    grid_kwh: Floats
    export_kwh: Floats
    is_out: Bools
    grid_price: Floats
    export_price: Floats
    generator_price: Floats
    running_cost: Floats
    lost_load_price: Floats
    wear_price: Floats
    weight: Floats
    hour_of_day: Ints
    empty_kwh: Floats  # by site
    recharge_slots: int
    warm_up_slots: int
    carries_any: bool


class _Clusters(NamedTuple):
    """The sites and the cables in the order of their clusters, and where each cluster starts among them."""

    sites: Ints
    links: Ints
    first_site: Ints
    first_link: Ints


class Trace(NamedTuple):
    """What was done, in kWh by site and slot."""

    charge: Floats
    discharge: Floats
    level: Floats
    grid: Floats
    generator: Floats
    unserved: Floats
    surplus: Floats
    is_running: Bools
    link_sent: Floats  # arcs x slots

    @staticmethod
    def blank(sites: int, links: int, slots: int) -> "Trace":
        """Make room for a run."""
        energies = np.empty((7, sites, slots))
        return Trace._make([*energies, np.empty((sites, slots), np.bool_), np.zeros((2 * links, slots))])


_NO_TRACE = Trace.blank(0, 0, 0)


class Simulation:
    """A problem made ready to be run with any set-points. Peer trade is left out: it changes no flow."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._sites, self._series = _sites_of(problem), _series_of(problem)
        self.cluster = _cluster_of_sites(problem.sites, problem.links)
        self._clusters = _in_order(self.cluster, problem.links)
        self._cables = _cables_of(problem.links)[self._clusters.links]
        self._clusters_count = len(self._clusters.first_site) - 1

    @property
    def reserve_kwh(self) -> Floats:
        """By site."""
        return np.asarray(self._sites["reserve_kwh"])

    def totals(self, set_points: SetPoints, clusters: Ints) -> Records:
        """Run some clusters, and return the `TOTALS` of every site, with its whole bill as its cost."""
        totals, batteries = self._run(set_points, clusters, _NO_TRACE), self.problem.batteries
        totals["cost"] += batteries.shortfall_price * np.maximum(totals["start_kwh"] - totals["end_kwh"], 0.0)
        if batteries.ageing:
            totals["cost"] += batteries.ageing.cost(batteries.ageing.price_per_kwh * totals["discharge_kwh"])
        return totals

    def trace(self, set_points: SetPoints) -> tuple[Trace, Floats]:
        """Run every site. Return what they did, and the levels at which their batteries started."""
        problem = self.problem
        trace = Trace.blank(problem.sites, len(problem.links), problem.slots)
        return trace, self._run(set_points, np.arange(self._clusters_count), trace)["start_kwh"].copy()

    def _run(self, set_points: SetPoints, clusters: Ints, trace: Trace) -> Records:
        sites, totals = self._sites.copy(), np.zeros(self.problem.sites, TOTALS)
        capacity, reserve = sites["capacity_kwh"], sites["reserve_kwh"]
        sites["generator_mode"] = set_points.generator_mode
        sites["stop_kwh"] = set_points.generator_stop_fraction * capacity
        float_kwh = np.maximum(set_points.float_fraction * capacity[:, None], reserve[:, None], order="C")
        _run_clusters(clusters, self._clusters, sites, self._cables, float_kwh, self._series, totals, trace)
        return totals


@compiled
def _run_clusters(
    chosen: Ints, clusters: _Clusters, sites: Records, cables: Records, float_kwh: Floats, series: _Series,
    totals: Records, trace: Trace,
) -> None:  # fmt: skip
    slots, is_traced = len(series.hour_of_day), len(trace.level) > 0
    since_outage = np.full(len(sites), series.recharge_slots)
    for cluster in chosen:
        members = clusters.sites[clusters.first_site[cluster] : clusters.first_site[cluster + 1]]
        first_link, last_link = clusters.first_link[cluster], clusters.first_link[cluster + 1]
        wires = cables[first_link:last_link]
        for slot in range(-series.warm_up_slots, slots):
            t = slot if slot >= 0 else slot + slots
            for i in members:
                since_outage[i] = 0 if _at(series.is_out, i, t) else since_outage[i] + 1
                _begin_slot(sites[i], i, t, since_outage[i], float_kwh, series)
            if len(wires):
                move_cables(sites, wires, series.carries_any)
            for i in members:
                site, action = sites[i], control(sites[i])
                if slot == 0:
                    totals[i].start_kwh = site.level_kwh
                site.level_kwh += rise_for(action.battery_kwh, site.one_way)
                site.was_running = action.is_running
                if slot >= 0 and is_traced:
                    _record(trace, i, t, action, site.level_kwh)
                elif slot >= 0:
                    _add_up(totals[i], i, t, action, series)
            for n in range(len(wires) if slot >= 0 and is_traced else 0):
                sent = wires[n].sent_kwh
                trace.link_sent[2 * clusters.links[first_link + n] + (sent < 0), t] = abs(sent)
        for i in members:
            totals[i].end_kwh = sites[i].level_kwh


@inner
def _at(values: Floats | Bools, i: int, t: int) -> float:
    return values[min(i, values.shape[0] - 1), min(t, values.shape[1] - 1)]  # type: ignore[no-any-return]


@inner
def _begin_slot(site: Records, i: int, t: int, since_outage: int, float_kwh: Floats, series: _Series) -> None:
    site.net_kwh = series.renewable_kwh[i, t] - series.load_kwh[i, t]
    site.grid_kwh = _at(series.grid_kwh, i, t)
    site.float_kwh = float_kwh[i, series.hour_of_day[t]]
    site.floor_kwh = series.empty_kwh[i] if since_outage <= series.recharge_slots else site.reserve_kwh


@inner
def _record(trace: Trace, i: int, t: int, action: Action, level_kwh: float) -> None:
    trace.charge[i, t], trace.discharge[i, t] = max(action.battery_kwh, 0.0), max(-action.battery_kwh, 0.0)
    trace.level[i, t], trace.grid[i, t] = max(level_kwh, 0.0), action.grid_kwh
    trace.generator[i, t], trace.is_running[i, t] = action.generator_kwh, action.is_running
    trace.unserved[i, t], trace.surplus[i, t] = action.unserved_kwh, action.surplus_kwh


@inner
def _add_up(total: Records, i: int, t: int, action: Action, series: _Series) -> None:
    weight = series.weight[t]
    total.cost += _at(series.grid_price, i, t) * action.grid_kwh
    if action.battery_kwh < 0:
        total.cost -= _at(series.wear_price, i, t) * action.battery_kwh
        total.discharge_kwh -= weight * action.battery_kwh
    if action.surplus_kwh > 0:
        exported = min(action.surplus_kwh, _at(series.export_kwh, i, t))
        total.cost -= max(_at(series.export_price, i, t), 0.0) * exported
    if action.is_running:
        total.cost += (
            _at(series.running_cost, i, t) + _at(series.generator_price, i, t) * action.generator_kwh
        )
        total.slots_running += weight
    if action.unserved_kwh > 0:
        total.cost += _at(series.lost_load_price, i, t) * action.unserved_kwh
        total.slots_down += weight * (action.unserved_kwh > _SERVED * series.load_kwh[i, t])


def _sites_of(problem: Problem) -> Records:
    batteries, generator, sites = problem.batteries, problem.supplies[1], np.zeros(problem.sites, SITE)
    sites["capacity_kwh"], sites["level_kwh"] = batteries.capacity_kwh, batteries.start_kwh
    sites["rate_kwh"], sites["one_way"] = batteries.rate_kwh, batteries.one_way_efficiency
    sites["charges_any"] = batteries.on_load_side
    sites["reserve_kwh"] = (
        problem.outages.reserve_kwh if problem.outages else _table(batteries.floor_kwh)[:, 0]
    )
    sites["generator_kwh"] = _table(generator.limit_kwh)[:, 0]
    sites["is_switched"] = (_table(generator.running_cost)[:, 0] > 0) & (sites["generator_kwh"] > 0)
    return sites


def _series_of(problem: Problem) -> _Series:
    (grid, generator, *unserved), outages, controllers = (
        problem.supplies,
        problem.outages,
        problem.controllers,
    )
    assert controllers is not None
    return _Series(
        load_kwh=_table(problem.load_kwh),
        renewable_kwh=_table(problem.renewable_kwh),
        grid_kwh=_table(grid.limit_kwh),
        export_kwh=_table(problem.trade.export_limit_kwh),
        is_out=np.require(outages.out if outages else [[False]], np.bool_, ["C", "W"]),
        grid_price=_table(grid.price),
        export_price=_table(problem.trade.export_price),
        generator_price=_table(generator.price),
        running_cost=_table(generator.running_cost),
        lost_load_price=_table(unserved[0].price if unserved else 0.0),
        wear_price=_table(problem.batteries.wear),
        weight=np.ones(problem.slots) * problem.weight,
        hour_of_day=controllers.hour_of_day,
        empty_kwh=np.array(outages.empty_kwh) if outages else np.zeros(problem.sites),
        recharge_slots=controllers.recharge_slots,
        warm_up_slots=controllers.warm_up_slots,
        carries_any=bool(problem.links.relay),
    )


def _table(values: ArrayLike) -> Floats:
    """Always the same kind of array, so that the simulation is compiled once."""
    return np.require(np.atleast_2d(values), np.float64, ["C", "W"])


def _cables_of(links: Links) -> Records:
    cables = np.zeros(len(links), CABLE)
    for name in ("a", "b", "loss_per_kwh", "limit_kwh", "efficiency"):
        cables[name] = getattr(links, name)
    return cables


def _cluster_of_sites(sites: int, links: Links) -> Ints:
    if not len(links):
        return np.arange(sites)
    ends = links.a.astype(np.int32), links.b.astype(np.int32)
    graph = coo_array((np.ones(len(links)), ends), shape=(sites, sites))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)


def _in_order(cluster: Ints, links: Links) -> _Clusters:
    """Within a cluster, the shortest cable comes first."""
    length_m = np.zeros(len(links)) if links.length_m is None else links.length_m
    sites, wires = np.argsort(cluster, kind="stable"), np.lexsort((length_m, cluster[links.a]))
    numbers = np.arange(cluster.max() + 2)
    return _Clusters(
        sites,
        wires,
        np.searchsorted(cluster[sites], numbers),
        np.searchsorted(cluster[links.a][wires], numbers),
    )
