"""Local search over layouts for the highest net present value."""

from collections.abc import Callable, Sequence

import numpy as np

from geoshare.arrays import Ints
from geoshare.dispatch.schedule import Solution
from geoshare.planning import money
from geoshare.planning.appraisal import PATCH_SITES, Appraiser, Patches, WholeNetwork
from geoshare.planning.case import Case, Period
from geoshare.planning.ceilings import Ceilings
from geoshare.planning.layout import Layout, Move, Pair
from geoshare.planning.moves import Judged, Neighbourhood, Pool

_MAX_ROUNDS = 60
# Times that the price of peer trade is brought up to date.
_MAX_PHASES = 3
# A gain below this share of its sites' turnover is solver noise.
_NOISE = 3e-5
# Networks up to this size are also shaken out of their local optimum, with this much work in slots solved.
_SHAKE_SITES, _SHAKE_SLOTS, _SHAKE_ADDS = 40, 400_000, 12


class Search:
    """Improves layouts on one period. With no candidates and `sizing_only`, it only sizes conductors."""

    def __init__(self, case: Case, period: Period, candidates: Ints, *, sizing_only: bool = False) -> None:
        self.case, self.period, self.sizing_only = case, period, sizing_only
        self.pool, self.whole = Pool(case, candidates), WholeNetwork(period)
        self.worth, self.burden = money.saving_factor(case.study.costs), money.capex_factor(case.study.costs)
        self.by_return = bool(np.isfinite(case.budget))  # under a budget, money should go where it earns most
        self._noise = _NOISE * self.worth * period.per_year * period.problem.turnover_by_site
        self._is_small = len(case.sites) <= PATCH_SITES and period.problem.peer_trade
        self._appraiser: Appraiser | None = self.whole if self._is_small else None
        self._solved: tuple[Layout, Solution] | None = None

    def value(self, layout: Layout) -> float:
        """The NPV, but for a constant."""
        return -self.worth * self.whole.annual_cost(layout, near=self._solved) - self.burden * layout.capex

    def solution(self, layout: Layout) -> Solution:
        """The dispatch of a layout."""
        if self._solved is None or self._solved[0].cables != layout.cables:
            self._solved = layout, self.whole.solve(layout, near=self._solved)
        return self._solved[1]

    def neighbourhood(self, layout: Layout) -> Neighbourhood:
        """The moves from a layout."""
        solution = self.solution(layout)
        self._appraiser = self._appraiser or Patches(self.period, solution)
        return Neighbourhood(
            self.case, layout, self.pool, Ceilings(self.period, layout, solution), self._appraiser, self.worth
        )

    def improve(self, layout: Layout) -> Layout:
        """Make improving moves until none is left."""
        for _ in range(_MAX_PHASES):
            start, layout = layout, self._descend(layout)
            if layout is start or self._is_small or not self.period.problem.peer_trade:
                break
            self._appraiser = None
        return layout

    def polish(self, layout: Layout) -> Layout:
        """Make only the simple moves: for a layout that is nearly right, on a period that is dear to solve."""
        return self._descend(layout, compound=False)

    def shake(self, best: Layout) -> Layout:
        """Force each cable out, and each near miss in, and see whether the search then finds better."""
        if len(self.case.sites) > _SHAKE_SITES:
            return best
        limit = self._work() + _SHAKE_SLOTS / self.period.problem.slots
        tried: set[Pair] = set()
        while self._work() < limit:
            around = self.neighbourhood(best)
            promise = around.hope / (self.pool.bare_capex + self.pool.trench_cost(best) + 1e-9)
            near = [
                n
                for n in np.argsort(-promise, kind="stable")[:_SHAKE_ADDS].tolist()
                if self.worth * self.pool.alone[n] > self.burden * self.pool.bare_capex[n]
                or len(promise) <= _SHAKE_ADDS
            ]
            kicks = {cable.pair: Move((cable,)) for cable in around.optional}
            for cable in (around.routed(n, best) for n in near):
                kicks.setdefault(cable.pair, Move((), (cable,)))
            start = best
            for pair, kick in kicks.items():
                if pair in tried or self._work() >= limit:
                    continue
                tried.add(pair)
                shaken = self._descend(self.within_budget(best.after(kick), keep=pair), frozen=pair)
                if (
                    shaken.capex <= self.case.budget
                    and self.value(shaken) > self.value(best) + self._noise.sum()
                ):
                    best, tried = self._descend(shaken), {pair}
                    break
            if best is start:
                break
        return best

    def within_budget(self, layout: Layout, *, keep: Pair | None = None) -> Layout:
        """Drop the cables that earn least for their money until the rest fit the budget."""
        while layout.capex > self.case.budget:
            drops = [one for one in self.neighbourhood(layout).drops if one.move.removed[0].pair != keep]
            if not drops:
                break
            layout = layout.after(max(drops, key=lambda one: one.gain / max(-one.capex, 1e-9)).move)
        return layout

    def _work(self) -> float:
        patches = self._appraiser.solves if isinstance(self._appraiser, Patches) else 0
        return self.whole.solves + patches / 4

    def _descend(self, layout: Layout, *, frozen: Pair | None = None, compound: bool = True) -> Layout:
        visited, refused = {layout.cables}, set[Move]()

        def usable(one: Judged) -> bool:
            move = one.move
            changed = {cable.pair for cable in move.removed} ^ {cable.pair for cable in move.added}
            fits = one.capex <= 0 or layout.capex + one.capex <= self.case.budget
            return (
                fits
                and frozen not in changed
                and move not in refused
                and one.gain > self._noise[move.sites].sum()
            )

        for _ in range(_MAX_ROUNDS):
            around = self.neighbourhood(layout)
            if self.sizing_only:
                good = list(filter(usable, around.resizes()))
            else:
                good = list(filter(usable, around.adds + around.drops + around.resizes() + around.reroutes()))
                if not good and around.more_to_judge:
                    continue
                if not good and compound:
                    good = list(filter(usable, around.swaps() + around.bundles() + around.group_drops()))
            if not good:
                break
            layout = (
                self._confirm(layout, self._independent(layout, good), visited.__contains__, refused)
                or layout
            )
            visited.add(layout.cables)
        return layout

    def _independent(self, layout: Layout, good: list[Judged]) -> list[Move]:
        """The best moves that do not compete for a site, and that still pay after one another."""

        def rank(one: Judged) -> float:
            return -one.gain / (max(one.capex, 1e-9) if self.by_return else 1.0)

        good = sorted(good, key=rank)
        if self._is_small:
            return [good[0].move]
        moves, claimed, changed = [], set[int](), layout
        for one in good:
            near = layout.around(one.move.sites, len(one.move.sites) + (0 if self.sizing_only else 2))
            if claimed.isdisjoint(near):
                capex = changed.extra_capex(one.move)
                fits = capex <= 0 or changed.capex + capex <= self.case.budget
                if fits and self.worth * one.saving > self.burden * capex:
                    moves.append(one.move)
                    changed = changed.after(one.move)
                    claimed.update(near)
        return moves

    def _confirm(
        self, layout: Layout, moves: Sequence[Move], is_visited: Callable[[object], bool], refused: set[Move]
    ) -> Layout | None:
        """Check the moves on the whole network; if they fail, check the better half of them."""
        # Costs are usually far closer than the gap that is proved for them.
        doubt = (
            0.0
            if self._is_small
            else 0.1 * self.whole.gap * self.whole.turnover * self.period.per_year * self.worth
        )
        before = self.value(layout)
        while True:
            changed = layout
            for move in moves:
                changed = changed.after(move)
            if not is_visited(changed.cables) and self.value(changed) > before - doubt:
                return changed
            if len(moves) == 1:
                refused.add(moves[0])
                return None
            moves = moves[: len(moves) // 2]
