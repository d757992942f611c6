"""What a change to a layout saves, judged by the real dispatch."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.patches import Patch, cost_patches
from geoshare.dispatch.schedule import Solution
from geoshare.dispatch.solve import SMALL_PROBLEM, solve
from geoshare.planning.case import Period
from geoshare.planning.electrical import uses_cables
from geoshare.planning.layout import Cable, Layout, Move
from geoshare.study.planning import Solver

# Proved gaps, as shares of the turnover. The cost itself is usually several times closer than the proof.
_WHOLE_GAP, _TINY_GAP = 1e-4, 1e-5

_Circuits = tuple[tuple[int, int, int, float], ...]
_PatchKey = tuple[tuple[int, ...], _Circuits]


def _circuits(cables: Sequence[Cable]) -> _Circuits:
    return tuple(sorted(cable.circuit for cable in cables))


class WholeNetwork:
    """Solves the whole network, starting each solve from the last one."""

    def __init__(self, period: Period) -> None:
        self.period = period
        self.turnover = period.problem.turnover
        self.gap = _TINY_GAP if period.problem.load_kwh.size < SMALL_PROBLEM / 10 else _WHOLE_GAP
        self.solves = 0
        self._last: tuple[Layout, Solution] | None = None
        self._costs: dict[_Circuits, float] = {}

    def solve(
        self,
        layout: Layout,
        *,
        enough: Callable[[float, float], bool] | None = None,
        solver: Solver = "fast",
        near: tuple[Layout, Solution] | None = None,
    ) -> Solution:
        """Solve until `enough(cost, lower_bound)`, or by default to this network's usual gap."""
        problem, start = self.period.with_cables(layout), None
        if near := near or self._last:
            place = {cable.pair: position for position, cable in enumerate(near[0])}
            links = np.array([place.get(cable.pair, -1) for cable in layout], np.int64)
            start = near[1].point.take(slice(None), links[: len(problem.links)])
        allowed = self.gap * self.turnover
        enough = enough or (lambda cost, bound: cost - bound <= allowed)
        solution = solve(problem, solver=solver, gap=1e-7, start=start, enough=enough)
        self._last = layout, solution
        self.solves += 1
        self._costs.setdefault(_circuits(layout.cables), solution.cost * self.period.per_year)
        return solution

    def annual_cost(self, layout: Layout, *, near: tuple[Layout, Solution] | None = None) -> float:
        """The yearly bill, remembered."""
        key = _circuits(layout.cables)
        if key not in self._costs:
            self.solve(layout, near=near)
        return self._costs[key]

    def savings(self, layout: Layout, moves: Sequence[Move]) -> Floats:
        """What each move saves a year."""
        before = self.annual_cost(layout)
        near = self._last
        return np.array([before - self.annual_cost(layout.after(move), near=near) for move in moves])

    def savings_of(self, moves: Sequence[tuple[Layout, Move]]) -> Floats:
        """What each move saves a year, each from its own layout."""
        return np.array([self.savings(layout, [move])[0] for layout, move in moves])

    def is_exact(self, layout: Layout, move: Move) -> bool:
        """Whether `savings` holds nothing fixed."""
        return True

    def anew(self, layout: Layout, solution: Solution) -> "WholeNetwork":
        """A copy that has forgotten all but one solution, for costs that are all equally close."""
        fresh = WholeNetwork(self.period)
        fresh.gap = self.gap / 2
        fresh.solve(layout, near=(layout, solution))
        return fresh


class Effort(NamedTuple):
    """How closely patches are solved."""

    sites: int  # around each change
    gap: float
    iterations: int


QUICK, CAREFUL = Effort(6, 1e-3, 300), Effort(12, 2e-4, 800)


class Patches:
    """Solves only the sites around each change, with the rest of a solved network held fixed."""

    def __init__(self, period: Period, layout: Layout, solution: Solution, effort: Effort) -> None:
        self.period, self.effort = period, effort
        self.solves = 0
        self._savings: dict[tuple[_Circuits, _Circuits], float] = {}
        self.rebase(layout, solution)

    def rebase(self, layout: Layout, solution: Solution) -> None:
        """Move on to another solved layout. Savings are kept for as long as their patches stay the same."""
        self._solution = solution
        self._costs: dict[_PatchKey, float] = {}
        self._place = {cable.pair: position for position, cable in enumerate(layout)}

    def forget(self) -> None:
        """Drop the savings that were found around earlier layouts."""
        self._savings.clear()

    def savings(self, layout: Layout, moves: Sequence[Move]) -> Floats:
        """What each move saves a year."""
        return self.savings_of([(layout, move) for move in moves])

    def savings_of(self, moves: Sequence[tuple[Layout, Move]]) -> Floats:
        """What each move saves a year, each from the solved layout or from a part of it."""
        if not uses_cables(self.period.study):
            return np.zeros(len(moves))
        keys, unknown = [], {}
        unsolved: dict[_PatchKey, list[Cable]] = {}
        for layout, move in moves:
            sites, gone = layout.around(move.sites, self.effort.sites), {cable.pair for cable in move.removed}
            before = list(
                {cable.pair: cable for site in sites for cable in layout.at_site.get(site, ())}.values()
            )
            after = [cable for cable in before if cable.pair not in gone] + list(move.added)
            keys.append(key := (_circuits(before), _circuits(after)))
            if key not in self._savings:
                # Both sides are solved alike, so that what holding the rest fixed distorts cancels out.
                unknown[key] = [(tuple(sites), circuits) for circuits in key]
                unsolved |= dict(zip(unknown[key], (before, after), strict=True))
        unsolved = {patch: cables for patch, cables in unsolved.items() if patch not in self._costs}
        self._costs.update(zip(unsolved, self._solve(unsolved), strict=True))
        for key, (first, second) in unknown.items():
            self._savings[key] = (self._costs[first] - self._costs[second]) * self.period.per_year
        return np.array([self._savings[key] for key in keys])

    def is_exact(self, layout: Layout, move: Move) -> bool:
        """Whether `savings` holds nothing fixed."""
        most = self.effort.sites
        return not self.period.problem.peer_trade and len(layout.around(move.sites, most + 1)) <= most

    def _solve(self, cases: dict[_PatchKey, list[Cable]]) -> Floats:
        self.solves += len(cases)
        table: list[Cable] = []
        patches = []
        for (sites, _), cables in cases.items():
            inner = [cable for cable in cables if cable.a in sites and cable.b in sites]
            leaving = [
                self._place[cable.pair] for cable in cables if cable.a not in sites or cable.b not in sites
            ]
            solved_as = [self._place.get(cable.pair, -1) for cable in inner]
            patches.append(Patch(sites, range(len(table), len(table) + len(inner)), solved_as, leaving))
            table += inner
        links = self.period.links(table)
        return cost_patches(
            self._solution, links, patches, gap=self.effort.gap, max_iterations=self.effort.iterations
        )


Appraiser = WholeNetwork | Patches
