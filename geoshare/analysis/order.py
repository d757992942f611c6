"""The order in which to build a portfolio: the best return on the money first."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from geoshare.planning import finance
from geoshare.planning.finance import Capex
from geoshare.planning.marginals import Marginals
from geoshare.planning.portfolio import Item, Link, Move, Portfolio, groups


class Step(NamedTuple):
    """An item, and what it adds to those before it."""

    item: Item
    annual_saving: float
    capex: Capex


def build_order(portfolio: Portfolio, marginals: Marginals, annual_saving: float) -> list[Step]:
    """Order the items: forced ones first, then each time the one that returns most on its capex.

    The steps' savings are found on the sample, and scaled to add up to `annual_saving`.
    """
    case = marginals.case
    waiting = _independent(portfolio)
    stages, chains = [case.baseline] * len(waiting), [list[tuple[Item, float, float]]() for _ in waiting]
    saving: dict[Item, float] = {}
    factors = finance.saving_factor(case.study), finance.lifetime_cost_factors(case.study)
    while any(waiting):  # one more item of every group at a time, so that their solves share batches
        stale = [
            (stage, item)
            for stage, items in zip(stages, waiting, strict=True)
            for item in items
            if item not in saving
        ]
        saving |= dict(zip((item for _, item in stale), marginals.on_the_sample(stale).tolist(), strict=True))
        for n, items in enumerate(waiting):
            if items:
                capexes = [stages[n].extra_capex(Move((), (item,))) for item in items]
                options = [
                    (i, c.total, factors[0] * saving[i] - c.weighted(factors[1]))
                    for i, c in zip(items, capexes, strict=True)
                ]
                best = max(options, key=lambda one: (one[0].status == "forced", one[2] / max(one[1], 1e-9)))
                chains[n].append(best)
                items.remove(best[0])
                stages[n] = stages[n].after(Move((), (best[0],)))
                for item in items:
                    if not set(item.sites).isdisjoint(best[0].sites):
                        del saving[item]
    ranked = by_return(
        [[(item.status == "forced", capex, npv) for item, capex, npv in chain] for chain in chains]
    )
    built, stage = [], case.baseline
    for item in (chains[chain][place][0] for chain, place in ranked):
        built.append((stage, item))
        stage = stage.after(Move((), (item,)))
    savings = marginals.on_the_sample(built)
    savings = (
        savings * annual_saving / savings.sum()
        if savings.sum()
        else savings + annual_saving / max(len(built), 1)
    )
    return [
        Step(item, one, before.extra_capex(Move((), (item,))))
        for (before, item), one in zip(built, savings.tolist(), strict=True)
    ]


def by_return(chains: Sequence[Sequence[tuple[bool, float, float]]]) -> list[tuple[int, int]]:
    """Merge chains of (is forced, capex, NPV), best return first, but each in its own order.

    A step that only opens the way for better ones is ranked by the return of them together. Each step is
    returned as its chain and its place in it.
    """
    ranks = []
    for number, chain in enumerate(chains):
        blocks: list[tuple[int, float, float]] = []
        for place, (is_forced, capex, npv) in enumerate(chain):
            if is_forced:
                ranks.append((-math.inf, number, place))
                continue
            block = place, max(capex, 1e-9), npv
            while blocks and blocks[-1][2] / blocks[-1][1] < block[2] / block[1]:
                first, earlier_capex, earlier_npv = blocks.pop()
                block = first, earlier_capex + block[1], earlier_npv + block[2]
            blocks.append(block)
        ends = [first for first, _, _ in blocks[1:]] + [len(chain)]
        ranks += [
            (-npv / capex, number, place)
            for (first, capex, npv), end in zip(blocks, ends, strict=False)
            for place in range(first, end)
        ]
    return [(number, place) for _, number, place in sorted(ranks)]


def _independent(portfolio: Portfolio) -> list[list[Item]]:
    """Divide the new items into groups that share no site and no trench."""
    first_in: dict[int, int] = {}
    pairs = [link.sites for link in portfolio.links]
    pairs += [
        (first_in.setdefault(stretch, link.a), link.a) for link in portfolio.links for stretch in link.dug
    ]
    group_of = {site: sites[0] for sites in groups(sorted(portfolio.at_site), set(pairs)) for site in sites}
    found: dict[int, list[Item]] = {}
    for item in portfolio.built:
        found.setdefault(group_of[item.a if isinstance(item, Link) else item.site], []).append(item)
    return list(found.values())
