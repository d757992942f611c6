"""What each item adds to the plan, and what the nearest misses would."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geoshare.analysis.findings import Effect
from geoshare.planning.finance import Capex
from geoshare.planning.methods import CABLES, Choice, Planner
from geoshare.planning.portfolio import Item, Link, Move
from geoshare.planning.search.draft import Draft, Task, Trial, side_by_side
from geoshare.planning.search.repair import Repairer

NEAR_MISSES, _ROUNDS = 20, 2
# A saving below this share of its two sites' turnover is too small to tell from the solver's noise.
_NEGLIGIBLE = 2e-4


def built_effects(choice: Choice) -> dict[Any, Effect]:
    """What the plan would lose without each new item, by its key."""
    costing, portfolio = choice.costing, choice.costing.portfolio
    if len(portfolio.built) == 1:  # without it, the plan is the baseline
        item, is_sample = portfolio.built[0], costing.after.network.series.is_sample
        return {item.key: Effect(item, costing.annual_saving, portfolio.capex, 0.0, is_sample)}
    cables = [item for item in portfolio.built if isinstance(item, Link)]
    effects = _effects(choice, cables, share=1.0) + _effects(choice, portfolio.upgrades, share=1.0)
    return {effect.item.key: effect for effect in effects}


def near_misses(planner: Planner, choice: Choice) -> list[Effect]:
    """The unbuilt candidates that come closest to paying, and those that the review mentions."""
    case, portfolio, evaluator = planner.case, choice.costing.portfolio, choice.marginals.on_sample
    repairer = Repairer(case, evaluator, CABLES, history=planner.search.history)
    cables, draft = repairer.cables, Draft(evaluator, portfolio)

    def tried(link: Link) -> Task[Trial]:
        """With the better of its likeliest conductor and the one that then suits its flows."""
        near = yield from draft.near(link.sites)
        first = yield from near.trials([Move((), (link,))])
        resized = link._replace(conductor=cables.suggested(first[0], link))
        second = yield from near.trials([Move((), (resized,))])
        return max(*first, *second, key=lambda one: repairer.gain(one.saving, one.capex))

    trials: dict[object, Trial] = {}
    if planner.scope.cables:
        for _ in range(_ROUNDS):  # evaluating puts savings in place of their bounds, so others rise
            found = cables.prospects(draft, range(len(case.sites)), 0.0)
            returns = found.estimated_saving / (found.conductor_cost + found.trench_cost + 1e-9)
            best = found.candidate[np.argsort(-returns, kind="stable")][: 3 * NEAR_MISSES // 2]
            fresh = (cables.candidate(draft, index) for index in best.tolist())
            results = side_by_side(evaluator, [tried(link) for link in fresh if link.key not in trials])
            cables.remember(draft, results)
            trials |= {one.move.added[0].key: one for one in results}
    noticed = [
        one for one in trials.values() if one.saving > _NEGLIGIBLE * evaluator.turnover[one.move.sites].sum()
    ]
    nearest = sorted(noticed, key=_saving_per_capex, reverse=True)[:NEAR_MISSES]
    links = [one.move.added[0] for one in nearest]

    for pair in sorted(case.review.keys() - {link.key for link in (*links, *portfolio.links)}):
        path = case.router.route(*pair, case.study.planning.range_m)
        if path is not None:
            shortest = case.along(Link(*pair, case.conductors[0], 0.0, ()), path.tolist())
            links.append(draft.run(tried(cables.routing.cheapest(shortest, portfolio))).move.added[0])
    return sorted(_effects(choice, links, share=0.3), key=_saving_per_capex, reverse=True)


def _saving_per_capex(one: Trial | Effect) -> float:
    return one.saving / max(one.capex.total, 1e-9)


def _effects(choice: Choice, items: Sequence[Item], *, share: float) -> list[Effect]:
    case, portfolio = choice.marginals.case, choice.costing.portfolio
    moves = [Move((item,)) if portfolio.find(item.key) else Move((), (item,)) for item in items]
    savings = choice.marginals.savings(portfolio, moves, share=share)
    effects = []
    for item, move, (saving, is_exact) in zip(items, moves, savings, strict=True):
        capex = portfolio.extra_capex(move)
        if move.removed:
            saving, capex = -saving, Capex().plus(capex, -1)
        # With foresight, only a connection can raise the bill, by its standing charge. The rest is rounding.
        if case.study.dispatch.knowledge == "perfect" and item.key[1] != "connection":
            saving = max(0.0, saving)
        opened, freed = portfolio.digging_change(move)
        trench_m = float(case.trench_factor[sorted(opened | freed)].sum())
        effects.append(Effect(item, saving, capex, trench_m, not is_exact))
    return effects
