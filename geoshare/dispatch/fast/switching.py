"""Switch generators on and off: plan stars of sites in turn, and re-solve the convex rest."""

from functools import partial
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.dispatch import packed as pk
from geoshare.dispatch.fast.convex import Best, Iteration
from geoshare.dispatch.fast.cycling import switch_star
from geoshare.dispatch.fast.slot_costs import Held, Star
from geoshare.dispatch.packed import Packed, among, cluster_of, series_of, with_series
from geoshare.dispatch.primal_dual import Point, taken
from geoshare.dispatch.problem import Links
from geoshare.dispatch.run_hours import bills, started, with_slack
from geoshare.dispatch.schedule import cable_flows

# In each round, whether a hub's neighbours are planned with it, or held as they are.
_POOLED = (True, False, True, False)
# Each more generator in a star doubles the work.
_MOST_GENERATORS = 4
# A switching that takes longer than this to re-solve is costed as far as it has got.
_MOST_ITERATIONS = 1500


class Switching(NamedTuple):
    """When generators run, and the costs of the clusters that have any, running costs included."""

    on: Bools
    clusters: Ints
    cost: Floats
    level: Floats  # of every site


def relaxed(p: Packed, *, tight: bool = True) -> Packed:
    """Spread each running cost over the most that its generator can give. No switching costs less.

    That is its rating or, if `tight`, what its site can take with the cables that it has.
    """
    if p.switched < 0:
        return p
    price, most = pk.PRICE + 2 * p.switched, series_of(p, pk.LIMIT + 2 * p.switched)
    if tight:
        most = np.minimum(most, pk.most_needed(p))
    spread = np.divide(series_of(p, pk.RUNNING_COST), most, out=np.zeros_like(most), where=most > 0)
    return with_series(p, {price: series_of(p, price) + spread})


def switch(whole: Packed, guide: Best, point: Point, *, tolerance: float) -> Switching:
    """Switch a problem's generators, from the flows and the peer price of its relaxation.

    Each cluster is re-solved to within `tolerance` of its turnover, and keeps its cheapest round.
    """
    whole = pk.at_peer_price(whole, point.peer_price[0, : whole.rows.shape[1]])
    cluster = cluster_of(whole)
    switches = whole.has[:, whole.switched] & series_of(whole, pk.RUNNING_COST).any(axis=1)
    clusters = np.unique(cluster[switches])
    all_on, inside = np.zeros(guide.level.shape, np.bool_), np.isin(cluster, clusters)
    if not len(clusters):
        return Switching(all_on, clusters, np.zeros(0), guide.level)
    sites, links = np.flatnonzero(inside), np.flatnonzero(inside[whole.ends[:, 0]])
    p = among(whole, sites, links, np.searchsorted(sites, whole.ends[links]))
    level, sent = guide.level[sites], guide.sent[pk.arcs_of(links)]
    on = np.ones(level.shape, np.bool_)
    iteration = Iteration(with_slack(p, on), taken(point, sites, links), separately=True)
    running_cost = series_of(p, pk.RUNNING_COST) * switches[sites, None]
    group, cost = iteration.group, np.full(len(clusters), np.inf)
    stars = _Stars(p, switches[sites])
    cables = Links(p.ends[:, 0], p.ends[:, 1], p.loss, p.limit, p.efficiency)
    for number, pooled in enumerate((*_POOLED, None)):
        trial = on.copy()
        if pooled is None:  # where no round could meet the equations, all generators on can
            trial[cost[group] == np.inf], changed = True, cost == np.inf
        else:
            held = Held(level, sent, on, *cable_flows(cables, sent, len(sites))[1:])
            for star in stars.next_round(pooled=pooled, everywhere=not number):
                switch_star(p, star, held, trial)
            changed = (np.bincount(group, (trial != on).any(axis=1)) > 0) | (not number)
        if not changed.any():
            continue
        iteration.carry_on_with(with_slack(p, trial))
        fixed = np.bincount(group, (running_cost * trial).sum(axis=1))
        enough = partial(_is_close_or_beaten, rival=cost - fixed, allowed=tolerance * iteration.turnover)

        best = iteration.run(enough, among=changed, max_iterations=_MOST_ITERATIONS)
        mine = changed[group][:, None]
        run = started(
            p, np.where(mine, trial, True), iteration.point, np.where(mine, best.level, level), best.sent
        )
        found = np.bincount(group, bills(run.p, run.repaired))
        better = changed & ((found < cost) | (cost == np.inf))
        cost[better] = found[better]
        mine = better[group]
        arcs = np.repeat(mine[p.ends[:, 0]], 2)
        on[mine], level[mine], sent[arcs] = run.on[mine], run.repaired.level[mine], run.repaired.sent[arcs]
    all_on[sites] = on & switches[sites, None]
    all_levels = guide.level.copy()
    all_levels[sites] = level
    return Switching(all_on, clusters, cost, all_levels)


def _is_close_or_beaten(cost: Floats, bound: Floats, *, rival: Floats, allowed: Floats) -> Bools:
    return (cost - bound <= allowed) | (bound > rival - allowed)


class _Stars:
    """Divides the sites into stars, with other hubs in each round."""

    def __init__(self, p: Packed, switches: Bools) -> None:
        self.switches, self.relay = switches.tolist(), p.relay
        self.spokes: list[list[tuple[int, int]]] = [[] for _ in switches]
        for link, (a, b) in enumerate(p.ends.tolist()):
            self.spokes[a].append((b, link))
            self.spokes[b].append((a, link))
        # The generators at each site and its neighbours.
        self.reach = [
            self.switches[i] + sum(self.switches[j] for j, _ in at) for i, at in enumerate(self.spokes)
        ]
        self.turns = np.zeros((2, len(switches)), np.int64)  # as a hub, alone and pooled
        self.seen: set[tuple[int, ...]] = set()

    def next_round(self, *, pooled: bool, everywhere: bool) -> list[Star]:
        """Stars that share no site. With `everywhere`, every generator is in one."""
        pooled = pooled and self.relay  # otherwise generators cannot help one another
        turns, claimed, stars = self.turns[int(pooled)], set[int](), []
        hubs = [i for i, count in enumerate(self.reach if pooled else self.switches) if count]
        hubs.sort(key=lambda i: (turns[i], -self.reach[i], -len(self.spokes[i]), not self.switches[i]))
        for hub in hubs:
            if hub in claimed or not (everywhere or self.spokes[hub]):
                continue
            spokes = [(hub, -1)]
            generators = [0] if self.switches[hub] else []
            for site, link in self.spokes[hub]:
                has_room = len(generators) < _MOST_GENERATORS and (pooled or not everywhere)
                if site in claimed or (self.switches[site] and not has_room):
                    continue
                if pooled and self.switches[site]:
                    generators.append(len(spokes))
                spokes.append((site, link))
            sites, links = np.array(spokes).T.copy()
            members = tuple(sorted(sites.tolist()))
            claimed.update(members)
            turns[hub] += 1
            # A star that is a whole cluster holds nothing as it is, so would give the same answer again.
            ends_here = all(len(self.spokes[site]) == 1 for site in sites[1:])
            is_whole = pooled and ends_here and len(spokes) > len(self.spokes[hub])
            if generators and not (is_whole and members in self.seen):
                # The first round holds the relaxation's flows, which will change; so it need not fit them.
                is_strict = is_whole or not (everywhere and self.spokes[hub])
                stars.append(Star(sites, links, len(sites) if pooled else 1, np.array(generators), is_strict))
                if is_whole:
                    self.seen.add(members)
        return stars
