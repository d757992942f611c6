"""Re-solve many small patches of a solved network at once. Side by side they fill the SIMD lanes.

Around a patch everything is held as the solution has it: the price of peer trade, and the flows on
cables that leave the patch.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.dispatch.fast import Iteration
from geoshare.dispatch.problem import Links, Problem, Tariff
from geoshare.dispatch.schedule import Solution
from geoshare.dispatch.workspace import Point

_BATCH_SITE_SLOTS, _BATCH_SITES = 2_000_000, 256


class Patch(NamedTuple):
    """Some sites in rising order, with links by position in a table of links, and in the solution's."""

    sites: Sequence[int]
    links: Sequence[int]
    solved_as: Sequence[int]  # for each link, its position in the solution, or -1
    leaving: Sequence[int]  # the solution's links that have one end in the patch


def cost_patches(
    solution: Solution, links: Links, patches: Sequence[Patch], *, gap: float, max_iterations: int
) -> Floats:
    """Cost each patch, to within `gap` of its turnover if the iterations allow. Patches may overlap."""
    sites_in_batch = max(min(_BATCH_SITES, _BATCH_SITE_SLOTS // solution.problem.slots), 1)
    batch = np.cumsum([len(patch.sites) for patch in patches]) // sites_in_batch
    costs = np.zeros(len(patches))
    for number in np.unique(batch):
        members = np.flatnonzero(batch == number).tolist()
        chosen = [patches[member] for member in members]
        group = np.repeat(np.arange(len(chosen)), [len(patch.sites) for patch in chosen])
        costs[members] = _cost_groups(*_side_by_side(solution, links, chosen), group, gap, max_iterations)
    return costs


def _side_by_side(solution: Solution, links: Links, patches: Sequence[Patch]) -> tuple[Problem, Point]:
    whole, old = solution.problem, solution.problem.links
    sites = np.array([site for patch in patches for site in patch.sites], np.int64)
    inner = links.take(np.array([link for patch in patches for link in patch.links], np.int64))
    a, b, first = [], [], 0
    problem = whole.copies(sites, inner)
    load, renewable = problem.load_kwh, problem.renewable_kwh
    for patch in patches:
        row = {site: first + n for n, site in enumerate(patch.sites)}
        a += [row[site] for site in links.a[list(patch.links)].tolist()]
        b += [row[site] for site in links.b[list(patch.links)].tolist()]
        first += len(row)
        for link in patch.leaving:
            inward = int(old.a[link] in row)
            end = row[int(old.a[link] if inward else old.b[link])]
            coming, going = solution.sent_kwh[2 * link + inward], solution.sent_kwh[2 * link + 1 - inward]
            load[end] -= old.efficiency * (coming - old.loss_per_kwh[link] * coming**2)
            if old.relay:
                load[end] += going
            else:
                renewable[end] -= going
    # Negative generation is a duty on the battery. What arrives beyond the load counts as generation.
    load, renewable = np.maximum(load, 0), renewable - np.minimum(load, 0)
    tariff = whole.tariff
    if whole.peer_trade:
        price = solution.point.peer_price.astype(np.float64)
        buy, sell = np.minimum(tariff.grid, price + tariff.peer_fee), np.maximum(tariff.export, price)
        tariff = Tariff(buy, sell, tariff.generator, tariff.peer_fee)
    inner = replace(inner, a=np.array(a, np.int64), b=np.array(b, np.int64))
    problem = Problem(load, renewable, problem.on_grid, problem.batteries, tariff, inner, peer_trade=False)
    return problem, solution.point.take(
        sites, np.array([n for patch in patches for n in patch.solved_as], np.int64)
    )


def _cost_groups(problem: Problem, start: Point, group: Ints, gap: float, max_iterations: int) -> Floats:
    count = int(group[-1]) + 1
    allowed = gap * np.bincount(group, problem.turnover_by_site)
    cost, bound = np.full(count, np.inf), np.full(count, -np.inf)
    iteration = Iteration(problem, start)
    while True:
        iteration.advance()
        _, by_site, terms = iteration.appraise()
        cost[group] = np.minimum(cost, np.bincount(group, by_site, count))[group]
        bound[group] = np.maximum(bound, np.bincount(group, terms, count))[group]
        still_open = (cost - bound > allowed)[group]
        if not still_open.any() or iteration.count >= max_iterations:
            return cost
        if still_open.mean() < 0.7:  # set the finished groups aside
            sites, kept = np.flatnonzero(still_open), np.flatnonzero(still_open[problem.links.a])
            problem, group = problem.among(sites, problem.links.take(kept)), group[sites]
            iteration.carry_on_with(problem, iteration.workspace.point().take(sites, kept))
