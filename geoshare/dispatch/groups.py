"""Cost many small, separate networks at once. Side by side they fill the fast solver's SIMD lanes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.dispatch.fast import Iteration
from geoshare.dispatch.problem import Links, Problem, Tariff

Group = tuple[Ints, Links]  # sites in rising order, and links among them

_BATCH_SITE_SLOTS = 2_000_000
_BATCH_SITES = 512
_MAX_ITERATIONS = 3000


def as_price_takers(problem: Problem, peer_price: Floats) -> Problem:
    """Fix the price of peer trade. Sites then affect each other only through cables."""
    if not problem.peer_trade:
        return problem
    old = problem.tariff
    buy, sell = np.minimum(old.grid, peer_price + old.peer_fee), np.maximum(old.export, peer_price)
    return replace(problem, tariff=Tariff(buy, sell, old.generator, old.peer_fee), peer_trade=False)


def cost_groups(problem: Problem, groups: Sequence[Group], *, gap: float) -> Floats:
    """Cost each group alone, without peer trade, to within `gap` of its turnover. Groups may overlap."""
    sites_in_batch = min(_BATCH_SITES, _BATCH_SITE_SLOTS // problem.slots)
    batch = np.cumsum([len(sites) for sites, _ in groups]) // max(sites_in_batch, 1)
    costs = np.zeros(len(groups))
    for number in np.unique(batch):
        members = np.flatnonzero(batch == number)
        costs[members] = _cost_batch(problem, [groups[member] for member in members], gap)
    return costs


def _cost_batch(whole: Problem, groups: Sequence[Group], gap: float) -> Floats:
    sizes = np.array([len(sites) for sites, _ in groups])
    parts = [(first, *group) for first, group in zip(np.cumsum(sizes) - sizes, groups, strict=True)]
    links = replace(
        groups[0][1],
        a=np.concatenate([first + np.searchsorted(sites, own.a) for first, sites, own in parts]),
        b=np.concatenate([first + np.searchsorted(sites, own.b) for first, sites, own in parts]),
        loss_per_kwh=np.concatenate([own.loss_per_kwh for _, own in groups]),
        limit_kwh=np.concatenate([own.limit_kwh for _, own in groups]),
    )
    problem = replace(whole.copies(np.concatenate([sites for sites, _ in groups]), links), peer_trade=False)
    group = np.repeat(np.arange(len(groups)), sizes)
    allowed = gap * np.bincount(group, problem.turnover_by_site)
    cost, bound = np.full(len(groups), np.inf), np.full(len(groups), -np.inf)
    iteration = Iteration(problem, None)
    iteration.advance()
    while iteration.count < _MAX_ITERATIONS:
        iteration.advance()
        _, by_site, terms = iteration.appraise()
        cost[group] = np.minimum(cost, np.bincount(group, by_site, len(groups)))[group]
        bound[group] = np.maximum(bound, np.bincount(group, terms, len(groups)))[group]
        still_open = (cost - bound > allowed)[group]
        if not still_open.any():
            break
        if still_open.mean() < 0.7:  # set the finished groups aside
            sites, kept = np.flatnonzero(still_open), np.flatnonzero(still_open[problem.links.a])
            problem, group = problem.among(sites, problem.links.take(kept)), group[sites]
            iteration.carry_on_with(problem, iteration.workspace.point().take(sites, kept))
    return cost
