"""Solve a convex problem: run epochs until a physical schedule and a lower bound are close enough."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from geoshare.arrays import Bools, Floats, Ints
from geoshare.compiled import compiled, vectorised
from geoshare.dispatch import packed as pk
from geoshare.dispatch import primal_dual as pt
from geoshare.dispatch.bound import bound_into
from geoshare.dispatch.fast.epoch import SCRATCH_ROWS, WAVE, Workspace, run_epoch
from geoshare.dispatch.fast.step_sizes import begin, find_steps
from geoshare.dispatch.merit_order import peer_price_range
from geoshare.dispatch.packed import Packed, cluster_of, series_of, turnover_by_site, with_series
from geoshare.dispatch.primal_dual import Point, blank_point, padded
from geoshare.dispatch.repair import Repaired, blank_repaired, repair_into
from geoshare.progress import tick

MAX_ITERATIONS = 40_000
_FIRST_EPOCH, _LONGEST_EPOCH, _EPOCH_GROWTH = 60, 2000, 1.2
# Single precision is twice as fast, and good down to about this share of the turnover.
_SINGLE_PRECISION_GAP = 3e-6
# A group is given up when its gap has not shrunk by a tenth in this many iterations, and as many again as
# it had had before them.
_PATIENCE = 2000

# Given each group's cost and lower bound, says which groups are solved closely enough.
Enough = Callable[[Floats, Floats], Bools]


class Best(NamedTuple):
    """The cheapest physical flows so far. `cost` and `bound` are by group."""

    level: Floats
    sent: Floats
    added: Floats  # sites x 2
    committed: Floats
    cost: Floats
    bound: Floats


class Iteration:
    """One convex problem under iteration; running costs are ignored.

    With `separately`, each cluster is a group that is paced and stopped by itself, so its result does not
    depend on what lies beside it. There must then be no peer market. Otherwise all sites are one group.
    With `commits`, grid energy is ordered ahead for all the problem's scenarios.
    """

    def __init__(
        self, p: Packed, start: Point | None = None, *, separately: bool = False, commits: bool = False
    ) -> None:
        self.p, self.count, self._commits = p, 0, commits
        sites, clusters = len(p.at), len(p.first) - 1
        self.group = cluster_of(p) if separately else np.zeros(sites, np.int64)
        edges = np.arange(0, clusters + 1, 1 if separately else clusters)
        self._ranges = np.column_stack([edges[:-1], edges[1:]])
        self._chance = np.repeat(p.chance, sites // len(p.chance))
        self.turnover = self._by_group(turnover_by_site(p))
        self._steps, self._weights = find_steps(p, self.group, commits), np.ones(len(self._ranges))
        self._workspace = self._allocate(np.float32, start)
        self._is_warm = start is not None
        self._sizes = pk.offers_sizes(p)

    @property
    def point(self) -> Point:
        """The present flows and prices; not a copy."""
        return self._workspace.now

    def carry_on_with(self, p: Packed) -> None:
        """Go on from the same point, to a problem that differs only in its rows and figures."""
        self.p, self._is_warm = p, False
        self._workspace.rows[:, : p.rows.shape[1]] = p.rows
        _find_price_range(p, self._workspace.market)
        self._steps = find_steps(p, self.group, self._commits)
        self.turnover = self._by_group(turnover_by_site(p))

    def run(
        self, enough: Enough, *, among: Bools | None = None, max_iterations: int = MAX_ITERATIONS
    ) -> Best:
        """Iterate each group, or those `among`, until it is close enough or makes no more progress."""
        p, groups = self.p, len(self._ranges)
        trial = blank_repaired(p)
        best = Best(
            level=np.zeros(trial.level.shape),
            sent=np.zeros(trial.sent.shape),
            added=np.zeros((len(p.at), 2)),
            committed=np.zeros((len(self.point.committed), p.rows.shape[1])),
            cost=np.full(groups, np.inf),
            bound=np.full(groups, -np.inf),
        )
        is_open = np.ones(groups, np.bool_) if among is None else among.copy()
        progress = np.full((2, groups), np.inf)
        # News travels one slot in each iteration, so a very short series can be checked sooner.
        first_epoch = min(_FIRST_EPOCH // 2 + p.rows.shape[1], _FIRST_EPOCH)
        count = 0
        epoch = 0.0 if self._is_warm else float(first_epoch)
        while True:
            if epoch:
                count += int(epoch)
                tick()
                # Unchecked, leaning the steps feeds on itself, so the leeway grows only for hard problems.
                leeway = 2.0 + count / 1000
                run_epoch(
                    p, self._workspace, self._steps, self._ranges, is_open, self._weights, leeway, int(epoch)
                )
            epoch = min(epoch * _EPOCH_GROWTH, _LONGEST_EPOCH) or first_epoch
            self._check(is_open, trial, best)
            widest = _close(is_open, enough(best.cost, best.bound), best, self.turnover, progress, count)
            if widest == -np.inf or count >= max_iterations:
                self.count += count
                return best
            if widest < _SINGLE_PRECISION_GAP and self._workspace.rows.dtype == np.float32:
                self._workspace = self._allocate(np.float64, self.point)

    def _by_group(self, by_site: Floats) -> Floats:
        return np.asarray(np.bincount(self.group, by_site * self._chance), np.float64)

    def _check(self, is_open: Bools, trial: Repaired, best: Best) -> None:
        """Make the present point physical and bound it, and keep whatever improves on `best`."""
        p, now, ranges, terms = self.p, self.point, self._ranges[is_open], np.zeros(len(self.p.at))
        built, outlay, slots = p, np.zeros(len(p.at)), p.rows.shape[1]
        added = now.added.astype(np.float64)
        if self._sizes:
            built = with_added(p, added)
            outlay = (added * p.figures[:, [pk.PV_COST, pk.BATTERY_COST]]).sum(axis=1)
        bound_into(p, now.sites, now.peer_price, ranges, terms)
        committed = best.committed
        if self._commits:
            built, committed, outlay, terms = _with_commitment(p, now, terms)
        level = now.sites[:, pt.LEVEL, :slots].astype(np.float64)
        sent = now.sent[:, :slots].astype(np.float64)
        repair_into(built, np.asarray(now.sites, np.float32), level, sent, ranges, False, trial)
        is_better = _keep(p.ends, self.group, self._chance, is_open, trial, outlay, added, terms, best)
        if self._commits and is_better:
            best.committed[:] = committed

    def _allocate(self, dtype: DTypeLike, start: Point | None) -> Workspace:
        p, slots = self.p, self.p.rows.shape[1]
        now, anchor = (blank_point(p, dtype, commits=self._commits) for _ in range(2))
        several = p.has.sum(axis=1) > 1
        place, largest = _places(p)
        m = Workspace(
            rows=padded((len(p.rows),), slots, dtype),
            now=now,
            anchor=anchor,
            scratch=padded((SCRATCH_ROWS,), slots, dtype),
            drawn=padded((largest, 2), slots, dtype),
            place=place,
            stack=padded((int(several.sum()) * p.has.shape[1],), slots, dtype),
            stack_at=np.where(several, (several.cumsum() - 1) * p.has.shape[1], -1),
            market=padded((len(p.chance), 3), slots, dtype),
            ordered=np.zeros_like(now.committed),
            carried=np.zeros((len(p.at), WAVE), dtype),
            size=np.zeros(len(p.at), dtype),
        )
        m.rows[:, :slots] = p.rows
        _find_price_range(p, m.market)
        if start is None:
            begin(p, now)
            if p.trades.any():
                now.peer_price[:] = m.market[:, 2]
        else:
            for mine, given in zip(now, start, strict=True):
                mine[:] = given
            now.sites[~p.trades, pt.BOUGHT : pt.SOLD + 1] = 0.0
            now.added[:] = np.clip(now.added, 0.0, p.figures[:, [pk.PV_ROOM, pk.BATTERY_ROOM]])
            m.size[:] = now.added[:, pt.ADDED_BATTERY]
        return m


def with_added(p: Packed, added: Floats) -> Packed:
    """Build some of what is on offer. The level of added capacity is counted from its start."""
    pv, battery, figures = added[:, [pt.ADDED_PV]], added[:, [pt.ADDED_BATTERY]], p.figures.copy()
    figures[:, [pk.CAPACITY]] += battery * figures[:, [pk.ADDED_TOP]]
    figures[:, [pk.MOST_CHARGE, pk.MOST_DISCHARGE]] += (
        battery * figures[:, [pk.ADDED_CHARGE, pk.ADDED_DISCHARGE]]
    )
    series = {
        pk.RENEWABLE: series_of(p, pk.RENEWABLE) + pv * series_of(p, pk.YIELD),
        pk.FLOOR: series_of(p, pk.FLOOR) + battery * series_of(p, pk.ADDED_FLOOR),
    }
    return with_series(p._replace(figures=figures), series)


def net_of_commitment(p: Packed, committed: Floats) -> Packed:
    """Take what was ordered ahead off every scenario's load, and off its grid limit."""
    everywhere = np.tile(committed, (len(p.chance), 1))
    return with_series(p, {kind: series_of(p, kind) - everywhere for kind in (pk.LOAD, pk.LIMIT)})


def _with_commitment(p: Packed, now: Point, terms: Floats) -> tuple[Packed, Floats, Floats, Floats]:
    """Return the scenarios net of the commitment, the commitment, its cost and the bound's terms."""
    count, slots = len(p.chance), p.rows.shape[1]
    price, most = (series_of(p, kind)[: len(now.committed)] for kind in (pk.AHEAD_PRICE, pk.AHEAD_LIMIT))
    committed = np.clip(now.committed[:, :slots], 0.0, most)
    peers = series_of(p, pk.PEER_BUY) + np.repeat(now.peer_price[:, :slots], len(committed), axis=0)
    displaced = np.minimum(series_of(p, pk.PRICE), np.where(p.trades[:, None], peers, np.inf))
    value = np.minimum(now.sites[:, pt.LOAD_PRICE, :slots], displaced).reshape(count, -1, slots)
    earned = (np.minimum(price - np.einsum("c,cst->st", p.chance, value), 0.0) * most).sum(axis=1)
    outlay = np.tile((committed * price).sum(axis=1), count)
    return net_of_commitment(p, committed), committed, outlay, terms + np.tile(earned, count)


@vectorised
def _places(p: Packed) -> tuple[Ints, int]:
    place = np.zeros(len(p.at), np.int64)
    for cluster in range(len(p.first) - 1):
        for n in range(p.first[cluster, 0], p.first[cluster + 1, 0]):
            place[p.members[n]] = n - p.first[cluster, 0]
    return place, place.max() + 1


@vectorised
def _find_price_range(p: Packed, market: Floats) -> None:
    peer_price_range(p, market[:, 1], market[:, 2])


@compiled
def _keep(
    ends: Ints, group: Ints, chance: Floats, is_open: Bools, trial: Repaired, outlay: Floats, added: Floats,
    terms: Floats, best: Best,
) -> bool:  # fmt: skip
    """Keep each open group's trial if it is cheaper, and its bound if higher. Say whether any was cheaper."""
    cost, bound, is_better = np.zeros(len(is_open)), np.zeros(len(is_open)), False
    for i, g in enumerate(group):
        cost[g] += chance[i] * (trial.cost[i] + outlay[i])
        bound[g] += chance[i] * terms[i]
    better = is_open.copy()
    for g in range(len(is_open)):
        better[g] &= cost[g] < best.cost[g] or best.cost[g] == np.inf
        if better[g]:
            best.cost[g], is_better = cost[g], True
        if is_open[g]:
            best.bound[g] = max(best.bound[g], bound[g])
    for i, g in enumerate(group):
        if better[g]:
            best.added[i, 0], best.added[i, 1] = added[i, 0], added[i, 1]
            for t in range(trial.level.shape[1]):
                best.level[i, t] = trial.level[i, t]
    for arc in range(len(trial.sent)):
        if better[group[ends[arc // 2, 0]]]:
            for t in range(trial.sent.shape[1]):
                best.sent[arc, t] = trial.sent[arc, t]
    return is_better


@compiled
def _close(is_open: Bools, done: Bools, best: Best, turnover: Floats, progress: Floats, count: int) -> float:
    """Close the groups that are done or stuck, and return the widest gap left, as a share of the turnover.

    `progress` holds each group's gap when it last shrank, and the count of iterations then.
    """
    widest = -np.inf
    for g in range(len(is_open)):
        gap = best.cost[g] - best.bound[g]
        if gap < 0.9 * progress[0, g] or progress[1, g] == np.inf:
            progress[0, g], progress[1, g] = gap, count
        is_open[g] &= not done[g] and count <= 2 * progress[1, g] + _PATIENCE
        if is_open[g]:
            widest = max(widest, gap / max(turnover[g], 1e-300))
    return widest
