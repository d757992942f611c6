"""What a change to a layout saves, judged by the real dispatch."""

from collections.abc import Callable, Sequence

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.groups import as_price_takers, cost_groups
from geoshare.dispatch.schedule import Solution
from geoshare.dispatch.solve import SMALL_PROBLEM, solve
from geoshare.planning.case import Period
from geoshare.planning.electrical import uses_cables
from geoshare.planning.layout import Cable, Layout, Move
from geoshare.study.planning import Solver

# A change is judged on at most this many sites around it.
PATCH_SITES = 12
# Proved gaps, as shares of the turnover. The cost itself is usually several times closer than the proof.
_PATCH_GAP, _WHOLE_GAP, _TINY_GAP = 2e-4, 1e-4, 1e-5

_Circuits = tuple[tuple[int, int, int, float], ...]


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


class Patches:
    """Solves only the sites around each change, with the price of peer trade held fixed."""

    def __init__(self, period: Period, solution: Solution) -> None:
        self.period = period
        self.problem = as_price_takers(period.problem, solution.point.peer_price.astype(np.float64))
        self.solves = 0
        self._costs: dict[tuple[tuple[int, ...], _Circuits], float] = {}

    def savings(self, layout: Layout, moves: Sequence[Move]) -> Floats:
        """What each move saves a year."""
        return self.savings_of([(layout, move) for move in moves])

    def savings_of(self, moves: Sequence[tuple[Layout, Move]]) -> Floats:
        """What each move saves a year, each from its own layout."""
        if not uses_cables(self.period.study):
            return np.zeros(len(moves))
        unknown, terms = {}, []
        for number, (layout, move) in enumerate(moves):
            sites = layout.around(move.sites, PATCH_SITES)
            inside, gone = set(sites), {cable.pair for cable in move.removed}
            before = [
                c for site in sites for c in layout.at_site.get(site, ()) if c.a == site and c.b in inside
            ]
            after = [cable for cable in before if cable.pair not in gone] + list(move.added)
            for sign, cables in ((1, before), (-1, after)):
                for members, among in _connected(sites, cables):
                    key = (members, _circuits(among))
                    terms.append((number, sign, key))
                    if key not in self._costs:
                        unknown[key] = among
        groups = [(np.array(key[0]), self.period.links(among)) for key, among in unknown.items()]
        self._costs.update(zip(unknown, cost_groups(self.problem, groups, gap=_PATCH_GAP), strict=True))
        self.solves += len(groups)
        savings = np.zeros(len(moves))
        for number, sign, key in terms:
            savings[number] += sign * self._costs[key]
        return savings * self.period.per_year

    def is_exact(self, layout: Layout, move: Move) -> bool:
        """Whether `savings` holds nothing fixed."""
        return (
            not self.period.problem.peer_trade
            and len(layout.around(move.sites, PATCH_SITES + 1)) <= PATCH_SITES
        )


Appraiser = WholeNetwork | Patches


def _connected(sites: list[int], cables: list[Cable]) -> list[tuple[tuple[int, ...], list[Cable]]]:
    """Split a patch into its clusters, which other patches will have in common with it."""
    label = {site: site for site in sites}
    for cable in cables:
        kept, lost = label[cable.a], label[cable.b]
        label = {site: kept if mark == lost else mark for site, mark in label.items()}
    return [
        (tuple(site for site in sites if label[site] == mark), [c for c in cables if label[c.a] == mark])
        for mark in dict.fromkeys(label.values())
    ]
