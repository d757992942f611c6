"""Why each cable is in the plan, why the nearest misses are not, and what to build first."""

from dataclasses import dataclass

import numpy as np

from geoshare.planning import money
from geoshare.planning.appraisal import CAREFUL, QUICK, Appraiser, Patches
from geoshare.planning.costing import Costing
from geoshare.planning.electrical import uses_cables
from geoshare.planning.layout import Cable, Move, Pair
from geoshare.planning.methods import Planner
from geoshare.planning.moves import Judged

NEAR_MISSES = 20
# Site-slots that may be solved for the marginal figures: on the whole network, and else on patches.
_WHOLE_WORK, _PATCH_WORK = 2_500_000, 2_000_000


@dataclass(frozen=True)
class Effect:
    """What one cable adds to a plan that otherwise stays the same."""

    cable: Cable
    saving: float  # per year
    capex: float
    trench_m: float  # paid for at the trench price
    is_estimate: bool


class Explanation:
    """Marginal figures for a costed plan."""

    def __init__(self, planner: Planner, costing: Costing) -> None:
        self.planner, self.case, self.costing, self.layout = planner, planner.case, costing, costing.layout
        self.costs = self.case.study.costs
        # Effects are found with perfect knowledge, then scaled to what survives the study's knowledge.
        perfect = costing.perfect_saving
        self.survival = max(costing.annual_saving / perfect, 0.0) if perfect > 0 else 1.0
        self._around = planner.search.neighbourhood(self.layout)

    def cables(self) -> dict[Pair, Effect]:
        """What the plan would lose without each new cable."""
        moves = [Move((cable,)) for cable in self.layout.built]
        if len(moves) == 1:  # without it, the plan is the baseline
            cable, is_sample = moves[0].removed[0], self.case.full.series.is_sample
            return {cable.pair: Effect(cable, self.costing.annual_saving, self.layout.capex, 0.0, is_sample)}
        return {effect.cable.pair: effect for effect in self._effects(moves, whole_work=_WHOLE_WORK)}

    def near_misses(self) -> list[Effect]:
        """The unbuilt candidates that come closest to paying, and those that the review mentions."""
        around, pool, case = self._around, self.planner.search.pool, self.case
        judged: list[Judged] = []
        if uses_cables(case.study):
            cost = pool.bare_capex + pool.trench_cost(self.layout) + 1e-9
            for is_last in (False, False, True):  # judging puts savings in place of ceilings, so others rise
                best = np.argsort(-around.hope / cost, kind="stable")[: NEAR_MISSES * (1 if is_last else 2)]
                cables = [around.routed(n, self.layout) for n in best.tolist() if around.hope_of(n) > 0]
                judged = around.judge_additions(cables, thorough=is_last)
        turnover = case.sample.problem.turnover_by_site * case.sample.per_year
        judged = [one for one in judged if one.saving > 2e-4 * turnover[one.move.sites].sum()]
        judged.sort(key=lambda one: -one.saving / max(one.capex, 1e-9))
        moves = {one.move.added[0].pair: one.move for one in judged[:NEAR_MISSES]}
        for pair in sorted(case.review.keys() - self.layout.pairs - moves.keys()):
            if (path := case.router.route(*pair, case.study.planning.range_m)) is not None:
                cable = around.cheapest(
                    case.along(Cable(*pair, case.conductors[0], 0.0, ()), path.tolist()), self.layout
                )
                sized = around.judge(Move((), (cable._replace(conductor=wire),)) for wire in case.conductors)
                moves[pair] = max(sized, key=lambda one: one.gain).move
        effects = self._effects(list(moves.values()), whole_work=_WHOLE_WORK // 10)
        return sorted(effects, key=lambda effect: -effect.saving / max(effect.capex, 1e-9))

    def build_order(self) -> list[Effect]:
        """The new cables, forced ones first and then by return, each with what it adds at its turn."""
        appraiser, stage, waiting = self._around.appraiser, self.case.baseline, list(self.layout.built)
        alone = dict(
            zip(waiting, appraiser.savings(stage, [Move((), (cable,)) for cable in waiting]), strict=True)
        )
        capex = {cable: stage.extra_capex(Move((), (cable,))) for cable in waiting}
        stages = []
        while waiting:
            cable = max(waiting, key=lambda c: (c.status == "forced", alone[c] / max(capex[c], 1e-9)))
            waiting.remove(cable)
            stages.append((stage, Move((), (cable,))))
            stage, dug = stage.after(stages[-1][1]), set(cable.path)
            capex |= {c: stage.extra_capex(Move((), (c,))) for c in waiting if not dug.isdisjoint(c.path)}
        savings = appraiser.savings_of(stages) * self.survival
        return [
            Effect(move.added[0], float(saving), before.extra_capex(move), 0.0, True)
            for (before, move), saving in zip(stages, savings, strict=True)
        ]

    def break_even_trench_per_m(self, effect: Effect) -> float | None:
        """The trench price at which a cable's NPV is zero; None if even free digging would not do."""
        if effect.trench_m <= 0:
            return None
        shortfall = money.npv(effect.saving, effect.capex, self.costs) / money.capex_factor(self.costs)
        price = self.costs.trench_per_m + shortfall / effect.trench_m
        return price if price >= 0 else None

    def _effects(self, moves: list[Move], *, whole_work: int) -> list[Effect]:
        """Judge moves by the most faithful means that is affordable."""
        if not moves:
            return []
        case, layout, full = self.case, self.layout, self.case.full
        patch_sites = sum(len(layout.around(move.sites, CAREFUL.sites)) for move in moves)
        effort = CAREFUL if patch_sites * full.problem.slots <= _PATCH_WORK else QUICK
        appraiser: Appraiser = self._around.appraiser
        if not uses_cables(case.study) or (
            full.problem.peer_trade and len(moves) * full.problem.load_kwh.size <= whole_work
        ):
            appraiser = self.planner.accountant.whole.anew(layout, self.costing.solution)
        elif len(moves) * QUICK.sites * full.problem.slots <= 4 * _PATCH_WORK:
            appraiser = Patches(full, layout, self.costing.solution, effort)
        is_rough = appraiser.period.series.is_sample or case.study.dispatch.knowledge != "perfect"
        effects = []
        for move, saving in zip(moves, appraiser.savings(layout, moves), strict=True):
            sign, cable = (1, move.added[0]) if move.added else (-1, move.removed[0])
            trench_m = float(case.trench_factor[sorted(set.union(*layout.digging_change(move)))].sum())
            is_estimate = is_rough or not appraiser.is_exact(layout, move)
            saving = max(sign * float(saving), 0.0) * self.survival
            effects.append(Effect(cable, saving, sign * layout.extra_capex(move), trench_m, is_estimate))
        return effects
