"""The fast solver: iterate until a physical schedule and a lower bound are close enough."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.bound import bound_by_site
from geoshare.dispatch.packed import LEVEL, SITE_ROWS, SUPPLY_PRICE, pack
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Solution, allowed_gap
from geoshare.dispatch.settle import Settled, settle
from geoshare.dispatch.steps import Pace
from geoshare.dispatch.workspace import THREADED_FROM, Point, Workspace
from geoshare.executor import threads

MAX_ITERATIONS = 40_000
# Single precision is twice as fast, and good down to about this share of the turnover.
_SINGLE_PRECISION_GAP = 3e-6


class Iteration:
    """Epochs of the method on one problem, each followed by a costing and a bound."""

    def __init__(self, problem: Problem, start: Point | None) -> None:
        self.p = pack(problem)
        self.workspace = Workspace(self.p, np.float32, start)
        self._pace = Pace()

    @property
    def count(self) -> int:
        """Iterations so far."""
        return self._pace.count

    def advance(self) -> None:
        """Run the next epoch."""
        self._pace.advance(self.workspace.run_epoch)

    def carry_on_with(self, problem: Problem, start: Point) -> None:
        """Switch to a part of the problem, keeping the pace reached."""
        self.p = pack(problem)
        self.workspace = Workspace(self.p, self.workspace.dtype, start)

    def use_double_precision(self) -> None:
        """Carry on from the same point with more digits."""
        if self.workspace.dtype != np.float64:
            self.workspace = Workspace(self.p, np.float64, self.workspace.point())

    def appraise(self) -> tuple[Settled, Floats, Floats]:
        """Return physical flows, their cost by site, and the bound's terms by site."""
        if threads() == 1 or self.p.load.size < THREADED_FROM:
            return *self._cost(), self._bound()
        with ThreadPoolExecutor(1) as pool:
            bound = pool.submit(self._bound)
            return *self._cost(), bound.result()

    def _cost(self) -> tuple[Settled, Floats]:
        settled = settle(self.p, self.workspace.rows(LEVEL, LEVEL + 1)[0], self.workspace.sent)
        return settled, settled.cost_by_site(self.p)

    def _bound(self) -> Floats:
        supply, demand, stored = self.workspace.rows(SUPPLY_PRICE, SITE_ROWS)
        return bound_by_site(self.p, supply, demand, stored, self.workspace.peer_price)


def solve_fast(
    problem: Problem,
    *,
    gap: float = 1e-3,
    start: Point | None = None,
    enough: Callable[[float, float], bool] | None = None,
    max_iterations: int = MAX_ITERATIONS,
) -> Solution:
    """Solve to a proved relative `gap`, or until `enough(cost, lower_bound)`; see `Solution.closed`."""
    iteration, turnover = Iteration(problem, start), problem.turnover
    cost, bound = math.inf, -math.inf
    progress_at, progress_gap = 0, math.inf
    if start is None:
        iteration.advance()
    while True:
        settled, by_site, terms = iteration.appraise()
        if by_site.sum() < cost:
            cost, level, sent = float(by_site.sum()), settled.level, settled.sent
        bound = max(bound, float(terms.sum()))
        closed = cost - bound <= allowed_gap(gap, cost, bound, turnover) + 1e-12 * turnover
        closed = closed or (enough is not None and enough(cost, bound))
        if cost - bound < 0.9 * progress_gap:
            progress_at, progress_gap = iteration.count, cost - bound
        stalled = iteration.count > 2 * progress_at + 2000
        if closed or stalled or iteration.count >= max_iterations:
            point = iteration.workspace.point()
            return Solution(
                problem, level, sent, cost, min(bound, cost), point, "fast", iteration.count, closed
            )
        if cost - bound < _SINGLE_PRECISION_GAP * turnover:
            iteration.use_double_precision()
        iteration.advance()
