"""Why each item is in the plan, and why the nearest misses are not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geoshare.planning import finance
from geoshare.planning.finance import Capex
from geoshare.planning.methods import CABLES, Choice, Planner
from geoshare.planning.portfolio import Item, Link, Move
from geoshare.planning.search.draft import Draft, Task, Trial, side_by_side
from geoshare.planning.search.repair import Repairer

NEAR_MISSES, _ROUNDS = 20, 2
# A saving below this share of its two sites' turnover is too small to tell from the solver's noise.
_NEGLIGIBLE = 2e-4


@dataclass(frozen=True)
class Effect:
    """What one item adds to a plan that otherwise stays the same."""

    item: Item
    saving: float  # per year
    capex: Capex
    trench_m: float  # paid for at the trench price
    is_estimate: bool


class Explanation:
    """Marginal figures for a costed plan."""

    def __init__(self, planner: Planner, choice: Choice) -> None:
        self.planner, self.case, self.costing, self.marginals = (
            planner,
            planner.case,
            choice.costing,
            choice.marginals,
        )
        self.portfolio = choice.costing.portfolio
        # Effects are found with perfect knowledge, then scaled to what survives the study's knowledge.
        perfect = self.costing.perfect_saving
        self.survival = max(self.costing.annual_saving / perfect, 0.0) if perfect > 0 else 1.0

    def built(self) -> dict[object, Effect]:
        """What the plan would lose without each new item, by its key."""
        items = self.portfolio.built
        if len(items) == 1:  # without it, the plan is the baseline
            return {
                items[0].key: Effect(
                    items[0],
                    self.costing.annual_saving,
                    self.portfolio.capex,
                    0.0,
                    self.case.full.series.is_sample,
                )
            }
        kinds = [item for item in items if isinstance(item, Link)], self.portfolio.upgrades
        return {
            effect.item.key: effect for same_kind in kinds for effect in self._effects(same_kind, share=1.0)
        }

    def near_misses(self) -> list[Effect]:
        """The unbuilt candidates that come closest to paying, and those that the review mentions."""
        case, evaluator = self.case, self.marginals.on_sample
        repairer, draft = (
            Repairer(case, evaluator, CABLES, lessons=self.planner.search.lessons),
            Draft(evaluator, self.portfolio),
        )
        cables, links = repairer.cables, dict[object, Item]()

        def tried(link: Link) -> Task[Trial]:
            """With the better of its likeliest conductor and the one that then suits its flows."""
            near = yield from draft.near(link.sites)
            first = yield from near.trials([Move((), (link,))])
            second = yield from near.trials(
                [Move((), (link._replace(conductor=cables.suggested(first[0], link)),))]
            )
            return max(*first, *second, key=lambda one: repairer.gain(one.saving, one.capex))

        trials: dict[object, Trial] = {}
        # Evaluating puts savings in place of their bounds, so others rise.
        for _ in range(_ROUNDS if self.planner.scope.cables else 0):
            found = cables.prospects(draft, range(len(case.sites)), 0.0)
            best = found.candidate[
                np.argsort(
                    -found.estimated_saving / (found.conductor_cost + found.trench_cost + 1e-9), kind="stable"
                )
            ]
            fresh = (cables.candidate(draft, index) for index in best[: 3 * NEAR_MISSES // 2].tolist())
            results = side_by_side(evaluator, [tried(link) for link in fresh if link.key not in trials])
            cables.remember(draft, results)
            trials |= {one.move.added[0].key: one for one in results}
        noticed = [
            one
            for one in trials.values()
            if one.saving > _NEGLIGIBLE * evaluator.turnover[one.move.sites].sum()
        ]
        for one in sorted(noticed, key=lambda one: -one.saving / max(one.capex.total, 1e-9))[:NEAR_MISSES]:
            links[one.move.added[0].key] = one.move.added[0]
        for pair in sorted(case.review.keys() - links.keys()):
            if (
                not self.portfolio.find(pair)
                and (path := case.router.route(*pair, case.study.planning.range_m)) is not None
            ):
                link = cables.routing.cheapest(
                    case.along(Link(*pair, case.conductors[0], 0.0, ()), path.tolist()), self.portfolio
                )
                links[pair] = draft.run(tried(link)).move.added[0]
        return sorted(
            self._effects(list(links.values()), share=0.3),
            key=lambda effect: -effect.saving / max(effect.capex.total, 1e-9),
        )

    def break_even_trench_per_m(self, effect: Effect) -> float | None:
        """The trench price at which a cable's NPV is zero; None if even free digging would not do."""
        if effect.trench_m <= 0:
            return None
        study = self.case.study
        shortfall = (
            finance.npv(effect.saving, effect.capex, study) / finance.lifetime_cost_factors(study).cables
        )
        price = study.costs.trench_per_m + shortfall / effect.trench_m
        return price if price >= 0 else None

    def _effects(self, items: Sequence[Item], *, share: float) -> list[Effect]:
        case, portfolio, effects = self.case, self.portfolio, []
        savings, are_exact = self.marginals.savings(portfolio, items, share=share)
        for item, saving, is_exact in zip(items, savings.tolist(), are_exact, strict=True):
            sign, move = (-1, Move((item,))) if portfolio.find(item.key) else (1, Move((), (item,)))
            trench_m = float(case.trench_factor[sorted(set.union(*portfolio.digging_change(move)))].sum())
            is_estimate = not is_exact or case.study.dispatch.knowledge != "perfect"
            # A connection brings a standing charge, so only it can truly lose money.
            saving = saving if item.key[1] == "connection" else max(saving, 0.0)
            effects.append(
                Effect(
                    item,
                    saving * self.survival,
                    Capex().plus(portfolio.extra_capex(move), sign),
                    trench_m,
                    is_estimate,
                )
            )
        return effects
