"""The order in which to build a portfolio: the best return on the money first."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from geoshare.planning import finance
from geoshare.planning.case import Case
from geoshare.planning.portfolio import Change, Difference, Item, Move, Portfolio

Comparing = Callable[[Sequence[Change]], Sequence[Difference]]


class Gain(NamedTuple):
    """What a step costs and adds."""

    is_forced: bool
    capex: float
    npv: float

    @property
    def npv_per_capex(self) -> float:
        """Its return."""
        return self.npv / max(self.capex, 1e-9)


def ordered(case: Case, portfolio: Portfolio, differences_of: Comparing) -> list[Change]:
    """Order the items: forced ones first, then each time the one that returns most on its capex.

    One that would cost a site its uptime target waits for those that make up for it.
    Each is returned as all that is built before it, and the move that adds it.
    """
    chains = _chains(case, portfolio, differences_of)
    ranked = by_return([[gain for _, gain in chain] for chain in chains])
    stages, stage = [], case.baseline
    for chain, place in ranked:
        item = chains[chain][place][0]
        stages.append((stage, Move((), (item,))))
        stage = stage.after(stages[-1][1])
    return stages


def _chains(case: Case, portfolio: Portfolio, differences_of: Comparing) -> list[list[tuple[Item, Gain]]]:
    """Put the items of each independent group in order."""
    study = case.study
    waiting = portfolio.independent_groups()
    stages = [case.baseline] * len(waiting)
    chains: list[list[tuple[Item, Gain]]] = [[] for _ in waiting]
    known: dict[Item, Difference] = {}
    annuity, cost_factors = finance.saving_factor(study), finance.lifetime_cost_factors(study)

    def gain(stage: Portfolio, item: Item) -> Gain:
        capex = stage.extra_capex(Move((), (item,)))
        npv = annuity * known[item].saving - capex.weighted(cost_factors)
        return Gain(item.status == "forced", capex.total, npv)

    while any(waiting):  # one more item of every group at a time, so that their solves share batches
        stale = [(stages[n], item) for n, items in enumerate(waiting) for item in items if item not in known]
        found = differences_of([(stage, Move((), (item,))) for stage, item in stale])
        known |= {item: one for (_, item), one in zip(stale, found, strict=True)}
        for n, items in enumerate(waiting):
            if not items:
                continue
            gains = {item: gain(stages[n], item) for item in items}
            ranks = {
                one: (it.is_forced, not known[one].newly_missing, it.npv_per_capex)
                for one, it in gains.items()
            }
            best = max(ranks, key=ranks.__getitem__)
            chains[n].append((best, gains[best]))
            items.remove(best)
            stages[n] = stages[n].after(Move((), (best,)))
            for item in items:
                if not set(item.sites).isdisjoint(best.sites):
                    del known[item]
    return chains


def by_return(chains: Sequence[Sequence[tuple[bool, float, float]]]) -> list[tuple[int, int]]:
    """Merge chains of (is forced, capex, NPV), best return first, but each in its own order.

    A step that only opens the way for better ones is ranked by the return of them together. Each step is
    returned as its chain and its place in it.
    """
    ranks = []
    for number, chain in enumerate(chains):
        blocks: list[tuple[list[int], Gain]] = []  # of steps that are taken together
        for place, (is_forced, capex, npv) in enumerate(chain):
            if is_forced:
                ranks.append((-math.inf, number, place))
                continue
            places, gain = [place], Gain(False, max(capex, 1e-9), npv)
            while blocks and blocks[-1][1].npv_per_capex < gain.npv_per_capex:
                earlier_places, earlier = blocks.pop()
                places = earlier_places + places
                gain = Gain(False, earlier.capex + gain.capex, earlier.npv + gain.npv)
            blocks.append((places, gain))
        ranks += [(-gain.npv_per_capex, number, place) for places, gain in blocks for place in places]
    return [(number, place) for _, number, place in sorted(ranks)]
