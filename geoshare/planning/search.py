"""Local search over layouts for the highest net present value."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Ints
from geoshare.dispatch.schedule import Solution
from geoshare.planning import money
from geoshare.planning.appraisal import QUICK, Appraiser, Patches, WholeNetwork
from geoshare.planning.case import Case, Period
from geoshare.planning.ceilings import Ceilings
from geoshare.planning.layout import Cable, Layout, Move, Pair
from geoshare.planning.moves import Judged, Neighbourhood, Pool

_MAX_PASSES, _POLISH_ROUNDS = 12, 2
# The search ends when a pass adds less than this share to the NPV.
_SETTLED = 0.003
# A link that keeps going in and out is a close call, and is left where it is.
_MAX_FLIPS = 4
# Up to this size, moves are made one at a time; on a period this short, each is solved on the whole network.
_SMALL_SITES, _SHORT_SLOTS = 12, 800
# A gain below this share of its sites' turnover is solver noise: on the whole network, and on patches.
_WHOLE_NOISE, _PATCH_NOISE = 3e-5, 1.5e-4
# After this many patches for each site, only the simple moves are still looked for.
_PATCHES_PER_SITE = 60
# Networks up to this size are also shaken out of their local optimum, with this much work in slots solved.
_SHAKE_SITES, _SHAKE_SLOTS, _SHAKE_ADDS = 40, 100_000, 12


class Search:
    """Improves layouts on one period. With no candidates and `sizing_only`, it only sizes conductors."""

    def __init__(self, case: Case, period: Period, candidates: Ints, *, sizing_only: bool = False) -> None:
        self.case, self.period, self.sizing_only = case, period, sizing_only
        self.pool, self.whole = Pool(case, candidates), WholeNetwork(period)
        self.worth, self.burden = money.saving_factor(case.study.costs), money.capex_factor(case.study.costs)
        self.by_return = bool(np.isfinite(case.budget))  # under a budget, money should go where it earns most
        self._is_small = len(case.sites) <= _SMALL_SITES
        self._on_whole = self._is_small and period.problem.slots <= _SHORT_SLOTS
        noise = _WHOLE_NOISE if self._on_whole else _PATCH_NOISE
        self._noise = noise * self.worth * period.per_year * period.problem.turnover_by_site
        self._patches: Patches | None = None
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
        appraiser: Appraiser = self.whole
        if not self._on_whole:
            appraiser = self._patches = self._patches or Patches(self.period, layout, solution, QUICK)
            self._patches.rebase(layout, solution)
        ceilings = Ceilings(self.period, layout, solution)
        return Neighbourhood(self.case, layout, self.pool, ceilings, appraiser, self.worth)

    def improve(self, layout: Layout) -> Layout:
        """Make improving moves until none is left."""
        layout = self._descend(layout)
        if self._patches and self.period.problem.peer_trade and not self.sizing_only:
            self._patches.forget()  # the price of peer trade has moved since they were judged
            return self.polish(layout)
        return layout

    def polish(self, layout: Layout) -> Layout:
        """Make only a few rounds of simple moves, on a layout that is nearly right."""
        return self._descend(layout, polish=True)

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
        return self.whole.solves + (self._patches.solves / 2 if self._patches else 0)

    def _descend(self, layout: Layout, *, frozen: Pair | None = None, polish: bool = False) -> Layout:
        """Go through the kinds of move, from the simplest on, until a pass brings next to nothing."""
        descent = _Descent({layout.cables}, set(), Counter({frozen: _MAX_FLIPS} if frozen else {}))
        simple = [_RESIZE] if self.sizing_only else [_ADD_OR_DROP, _RESIZE, _REROUTE]
        compound = [] if self.sizing_only or polish else [_ADD_ANY, _REGROUP]
        for _ in range(1 if polish else _MAX_PASSES):
            start, before = layout, self.value(layout)
            is_spent = (
                self._patches and self._patches.solves > _PATCHES_PER_SITE * len(self.case.sites) + 2000
            )
            for kind in simple if is_spent else simple + compound:
                for _ in range(kind.rounds if not polish else _POLISH_ROUNDS):
                    around = self.neighbourhood(layout)
                    good = [one for one in kind.moves(around) if self._is_good(one, layout, descent)]
                    if not good and not around.more_to_judge:
                        break
                    layout = self._confirm(layout, self._independent(layout, good), descent)
            gain, whole_gain = self.value(layout) - before, self.value(layout) - self.value(self.case.start)
            if layout is start or (gain < _SETTLED * whole_gain and not self._is_small):
                break
        return layout

    def _is_good(self, one: Judged, layout: Layout, descent: "_Descent") -> bool:
        move = one.move
        fits = one.capex <= 0 or layout.capex + one.capex <= self.case.budget
        if not fits or one.gain <= self._noise[move.sites].sum() or move in descent.refused:
            return False
        return all(descent.flips[pair] < _MAX_FLIPS for pair in move.flipped)

    def _independent(self, layout: Layout, good: list[Judged]) -> list[Move]:
        """The best moves that do not compete for a site, and that still pay after one another."""

        def rank(one: Judged) -> float:
            return -one.gain / (max(one.capex, 1e-9) if self.by_return else 1.0)

        moves: list[Move] = []
        claimed: set[int | Pair] = set()
        changed = layout
        for one in sorted(good, key=rank)[: 1 if self._is_small else None]:
            move = one.move
            # Another route or conductor for the same link hardly affects its neighbours.
            near = layout.around(move.sites, len(move.sites) + 2) if move.flipped else [move.added[0].pair]
            if claimed.isdisjoint(near):
                capex = changed.extra_capex(move)
                fits = capex <= 0 or changed.capex + capex <= self.case.budget
                if fits and self.worth * one.saving > self.burden * capex:
                    moves.append(move)
                    changed = changed.after(move)
                    claimed.update(near)
        return moves

    def _confirm(self, layout: Layout, moves: Sequence[Move], descent: "_Descent") -> Layout:
        """Check the moves together on the whole network; if they fail, check each half."""
        if not moves:
            return layout
        changed = reduce(Layout.after, moves, layout)
        # Costs are usually far closer than the gap that is proved for them.
        doubt = 0.1 * self.whole.gap * self.whole.turnover * self.period.per_year * self.worth
        if changed.cables not in descent.visited and changed.capex <= max(self.case.budget, layout.capex):
            before = self.value(layout)
            if self.value(changed) > before - doubt * (not self._is_small):
                descent.visited.add(changed.cables)
                descent.flips.update(layout.pairs ^ changed.pairs)
                return changed
        if len(moves) == 1:
            descent.refused.add(moves[0])
            return layout
        half = len(moves) // 2
        return self._confirm(self._confirm(layout, moves[:half], descent), moves[half:], descent)


class _Descent(NamedTuple):
    """What a descent remembers, so that it does not go round in circles."""

    visited: set[tuple[Cable, ...]]
    refused: set[Move]
    flips: Counter[Pair]


class _Kind(NamedTuple):
    """A kind of move, and the most rounds of it in one pass."""

    moves: Callable[[Neighbourhood], list[Judged]]
    rounds: int


_ADD_OR_DROP = _Kind(lambda around: around.quick_adds() + around.drops, 30)
_RESIZE = _Kind(Neighbourhood.resizes, 12)
_REROUTE = _Kind(Neighbourhood.reroutes, 4)
_ADD_ANY = _Kind(lambda around: around.adds, 3)
_REGROUP = _Kind(lambda around: around.swaps() + around.bundles() + around.group_drops(), 2)
