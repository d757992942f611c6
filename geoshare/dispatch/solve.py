"""Choose a solver for perfect knowledge."""

from collections.abc import Callable
from dataclasses import replace

from geoshare.dispatch.fast import solve_fast
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Solution
from geoshare.dispatch.workspace import Point
from geoshare.study.planning import Solver

# Site-slots that cvxpy solves within about ten seconds.
SMALL_PROBLEM = 30_000


def solve(
    problem: Problem,
    *,
    solver: Solver = "auto",
    gap: float = 1e-3,
    start: Point | None = None,
    enough: Callable[[float, float], bool] | None = None,
) -> Solution:
    """Solve with perfect knowledge. `auto` is the fast solver, then cvxpy if a small problem stays open."""
    fast = None if solver == "exact" else solve_fast(problem, gap=gap, start=start, enough=enough)
    if fast and (fast.closed or solver == "fast" or problem.load_kwh.size > SMALL_PROBLEM):
        return fast
    from geoshare.dispatch.exact import solve_exact  # cvxpy takes a second to import

    exact = solve_exact(problem, gap=gap)
    best = fast if fast and fast.cost < exact.cost else exact
    bound = min(max(exact.lower_bound, fast.lower_bound), best.cost) if fast else exact.lower_bound
    closed = exact.closed or (enough is not None and enough(best.cost, bound))
    return replace(best, lower_bound=bound, closed=closed)
