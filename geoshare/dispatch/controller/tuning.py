"""Tune blank set-points for the lowest bill, by trying one change after another on the whole series."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.dispatch.controller.simulation import RunTotals, Simulation
from geoshare.dispatch.problem import NO_LINKS, Controllers, Problem
from geoshare.dispatch.set_points import BLANK, CONTINUOUS, CYCLE, FOLLOW, HOURS, SetPoints

_STOP_FRACTIONS = (1.0, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6)
_FLOAT_FRACTIONS = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.0)
_FINE_STEP = 0.05
# The battery is filled in so many of the last cheap hours before a dear one.
_FILLING_HOURS = (6, 4, 3, 2, 1)
# An hour is dear if its price is above that of these shares of the day.
_CHEAP_SHARES = (0.0, 1 / 3, 2 / 3, 0.9)
# A change must save this share of a site's bill. Less is the luck of the series, and not worth less backup.
_LEAST_GAIN = 3e-4
_MOST_ROUNDS = 3
# The sites of a cluster take turns. Beyond so many they share them, so the work is not their square.
_MOST_TURNS = 8
# The weight of an hour's downtime beyond a target, in bills for the whole series. It outweighs any saving.
_MISS_WEIGHT = 1e3


def tune(problem: Problem, start: SetPoints | None = None) -> SetPoints:
    """Fill in a problem's blank set-points.

    Each site is tuned alone first, and then with its cables. Uptime targets that can be met come before the
    bill; a site that cannot meet its target is tuned for money.

    Parameters
    ----------
    problem
        With its `controllers`. Peer trade is not counted.
    start
        Set-points that were tuned for a problem much like this one.
    """
    controllers = problem.controllers
    assert controllers is not None
    if start is None:
        usual = np.full(problem.sites, FOLLOW), np.ones(problem.sites), np.ones((problem.sites, HOURS))
        start = controllers.set_points.filled_from(SetPoints(*usual))
        if not has_blanks(problem):
            return start
        if len(problem.links):
            is_cabled = _is_cabled(problem)
            start = _Tuner(replace(problem, links=NO_LINKS), controllers, start).run(is_cabled)
    everywhere = np.ones(problem.sites, np.bool_)
    for_money = _Tuner(problem, controllers, start)
    set_points, targets = for_money.run(everywhere), controllers.uptime_target
    misses = for_money.uptime < targets
    if not misses.any():
        return set_points
    affected = np.isin(for_money.cluster, for_money.cluster[misses])
    for_uptime = _Tuner(problem, controllers, set_points, targets)
    tuned = for_uptime.run(affected)
    if (is_beyond_reach := for_uptime.uptime < targets).any():
        again = np.isin(for_money.cluster, for_money.cluster[is_beyond_reach])
        start = _chosen(again, set_points, tuned)
        tuned = _Tuner(problem, controllers, start, np.where(is_beyond_reach, 0.0, targets)).run(again)
    return tuned


def has_blanks(problem: Problem) -> bool:
    """Whether any set-point that means something is left to be tuned."""
    assert problem.controllers is not None
    mode, stop, floats = problem.controllers.set_points
    has_generator, has_float = _means_something(problem)
    is_blank = (mode == BLANK) | ((mode == CYCLE) & np.isnan(stop))
    return bool(((has_generator & is_blank) | (has_float & np.isnan(floats).any(axis=1))).any())


def meaningful(problem: Problem, set_points: SetPoints) -> SetPoints:
    """Blank the set-points that a site has no use for."""
    has_generator, has_float = _means_something(problem)
    mode = np.where(has_generator, set_points.generator_mode, BLANK)
    return SetPoints(
        mode,
        np.where(mode == CYCLE, set_points.generator_stop_fraction, np.nan),
        np.where(has_float[:, None], set_points.float_fraction, np.nan),
    )


def _means_something(problem: Problem) -> tuple[Bools, Bools]:
    """Which sites have a generator, and which a battery that their own grid or a neighbour's can hold."""
    grid, generator = (np.atleast_2d(supply.limit_kwh)[:, 0] > 0 for supply in problem.supplies[:2])
    if problem.outages:
        grid = problem.outages.grid_limit_kwh > 0
    has_grid = grid | (_is_cabled(problem) & problem.links.relay)
    return np.broadcast_to(generator, problem.sites), has_grid & (problem.batteries.capacity_kwh > 0)


def _is_cabled(problem: Problem) -> Bools:
    is_cabled = np.zeros(problem.sites, np.bool_)
    is_cabled[problem.links.a] = is_cabled[problem.links.b] = True
    return is_cabled


def _chosen(sites: Bools, these: SetPoints, others: SetPoints) -> SetPoints:
    """Some sites' set-points from `these`, and the rest from `others`."""
    return SetPoints(
        np.where(sites, these.generator_mode, others.generator_mode),
        np.where(sites, these.generator_stop_fraction, others.generator_stop_fraction),
        np.where(sites[:, None], these.float_fraction, others.float_fraction),
    )


class _Tuner:
    """Holds the best set-points so far. All clusters try several changes in one run, and judge them alone."""

    def __init__(
        self, problem: Problem, controllers: Controllers, start: SetPoints, targets: Floats | None = None
    ) -> None:
        self._simulation, self.best, self._given = Simulation(problem), start, controllers.set_points
        self.cluster = self._simulation.cluster
        self._size = np.bincount(self.cluster)
        self._hourly_price = controllers.hourly_grid_price
        self._slots = float(np.broadcast_to(problem.weight, problem.slots).sum())
        self._targets = np.zeros(problem.sites) if targets is None else targets
        self._has_float = _means_something(problem)[1] & np.isnan(self._given.float_fraction).any(axis=1)
        reserve = self._simulation.reserve_kwh / np.maximum(problem.batteries.capacity_kwh, 1e-300)
        self._lowest_float = np.floor(reserve.round(9)[:, None] * 100 + 1e-6) / 100
        self._totals = self._simulation.run(start)
        self._scale = np.bincount(self.cluster, np.abs(self._totals.cost)) + 1e-9

    @property
    def uptime(self) -> Floats:
        """By site, with the best set-points; rounded so that a target can be met exactly."""
        return np.asarray(1 - self._totals.slots_down / self._slots).round(12)

    def run(self, sites: Bools) -> SetPoints:
        """Tune some sites, until a round changes nothing in their clusters."""
        turn = _place_in_cluster(self.cluster) % _MOST_TURNS
        for _ in range(_MOST_ROUNDS):
            before = self.best
            for number in np.unique(turn[sites]):
                self._tune_generators(sites & (turn == number))
                self._tune_floats(sites & (turn == number) & self._has_float)
            # A lone site with one level, or with none, has nothing that another round could change.
            has_changed = np.isin(self.cluster, self.cluster[_differ(before, self.best)])
            is_coupled = self._has_float & ((self._totals.slots_running > 0) | self._has_dear_hours)
            sites = sites & has_changed & (is_coupled | (self._size[self.cluster] > 1))
        return self.best

    @property
    def _has_dear_hours(self) -> Bools:
        price = self._hourly_price
        return np.asarray(np.ptp(price, axis=1) > 1e-6 * np.abs(price).max(axis=1))

    def _tune_generators(self, sites: Bools) -> None:
        sites = sites & (self._totals.slots_running > 0)  # no mode runs a generator less than never
        if not sites.any():
            return
        count, trials, where = len(sites), [], []
        for mode, stop in [(FOLLOW, 1.0), *((CYCLE, stop) for stop in _STOP_FRACTIONS), (CONTINUOUS, 1.0)]:
            trial = SetPoints(np.full(count, mode), np.full(count, stop), self.best.float_fraction)
            trials.append(self._given.filled_from(trial))
            where.append(
                sites & ((self._given.generator_mode == BLANK) | (self._given.generator_mode == mode))
            )
        self._try(trials, np.array(where))

    def _tune_floats(self, sites: Bools) -> None:
        if not sites.any():
            return
        by_hour = sites & self._has_dear_hours
        is_flat = np.ptp(self.best.float_fraction, axis=1) == 0
        self._tune_level(sites & is_flat, np.ones(HOURS, np.bool_))
        if not by_hour.any():
            return
        self._try_floats(self._filling_shapes(), by_hour)
        for extreme in (np.max, np.min):
            floats = self.best.float_fraction
            self._tune_level(by_hour, floats == extreme(floats, axis=1, keepdims=True))
        for hour in range(HOURS):
            floats, is_this_hour = self.best.float_fraction, np.arange(HOURS) == hour
            neighbours = floats[:, [hour - 1]], floats[:, [(hour + 1) % HOURS]]
            self._try_floats((np.where(is_this_hour, level, floats) for level in neighbours), by_hour)

    def _tune_level(self, sites: Bools, hours: Bools) -> None:
        """Find one float level for some hours of the day."""
        is_new = (
            np.array(_FLOAT_FRACTIONS)[:, None] + 0.1 > self._lowest_float[:, 0]
        )  # or the first below that
        floats = self.best.float_fraction
        self._try_floats((np.where(hours, level, floats) for level in _FLOAT_FRACTIONS), sites & is_new)
        coarse, steps = self.best.float_fraction, (_FINE_STEP, -_FINE_STEP)
        self._try_floats((np.where(hours, (coarse + step).round(2), coarse) for step in steps), sites)

    def _filling_shapes(self) -> Iterator[Floats]:
        """Ways to fill a battery for the dear hours: to some level in all cheap ones, or full in the last.

        Filling in part leaves room for the sun to come. Filling late buys only what the sun did not give.
        """
        price, seen = self._hourly_price.round(9), set()
        for share in _CHEAP_SHARES:
            is_dear = price > np.quantile(price, share, axis=1, method="lower", keepdims=True)
            if is_dear.tobytes() in seen:
                continue
            seen.add(is_dear.tobytes())
            for level in _FLOAT_FRACTIONS:
                yield np.where(is_dear, 0.0, level)
            for count in _FILLING_HOURS:
                is_dear_soon = np.any([np.roll(is_dear, -ahead, axis=1) for ahead in range(1, count + 1)], 0)
                yield np.where(is_dear_soon & ~is_dear, 1.0, 0.0)

    def _try_floats(self, floats: Iterable[Floats], where: Bools) -> None:
        allowed = (np.clip(levels, self._lowest_float, 1.0) for levels in floats)
        self._try([self.best._replace(float_fraction=levels) for levels in allowed], where)

    def _try(self, trials: Sequence[SetPoints], where: Bools) -> None:
        """Run other set-points at some sites, by trial or for all. Each cluster keeps the trial that is best.

        A later trial must beat an earlier one as clearly as that beat the present set-points.
        """
        changes = where & np.array([_differ(trial, self.best) for trial in trials])
        if not changes.any():
            return
        trials = [_chosen(sites, trial, self.best) for sites, trial in zip(changes, trials, strict=True)]
        is_tried = np.array([np.bincount(self.cluster, sites) > 0 for sites in changes])
        results = self._simulation.run_trials(trials, is_tried[:, self.cluster])
        score, least_gain = self._score(self._totals), _LEAST_GAIN * self._scale / self._size
        for number in np.flatnonzero(changes.any(axis=1)):
            totals = RunTotals(*(values[number] for values in results))
            is_better = is_tried[number] & (score - self._score(totals) > least_gain)
            if is_better.any():
                kept = is_better[self.cluster]
                self.best = _chosen(kept, trials[number], self.best)
                self._totals = RunTotals(*np.where(kept, totals, self._totals))
                score = self._score(self._totals)

    def _score(self, totals: RunTotals) -> Floats:
        """By cluster: the bill, and far more for downtime beyond a target."""
        beyond_target = np.maximum(totals.slots_down - (1 - self._targets) * self._slots - 1e-9, 0.0)
        misses = np.bincount(self.cluster, beyond_target + (beyond_target > 0))
        return np.asarray(np.bincount(self.cluster, totals.cost) + _MISS_WEIGHT * self._scale * misses)


def _differ(one: SetPoints, other: SetPoints) -> Bools:
    return np.asarray(
        (one.generator_mode != other.generator_mode)
        | (one.generator_stop_fraction != other.generator_stop_fraction)
        | (one.float_fraction != other.float_fraction).any(axis=1)
    )


def _place_in_cluster(cluster: Ints) -> Ints:
    order = np.argsort(cluster, kind="stable")
    place = np.empty_like(cluster)
    place[order] = np.arange(len(cluster)) - np.searchsorted(cluster[order], cluster[order])
    return place
