from dataclasses import replace

import highspy
import numpy as np
import pytest

from geoshare.dispatch import exact as exact_module
from geoshare.dispatch import solve as solve_module
from geoshare.dispatch.audit import audit, violations
from geoshare.dispatch.exact import solve_exact
from geoshare.dispatch.fast import solve_fast
from geoshare.dispatch.knowledge import outcome_of
from geoshare.dispatch.packed import pack
from geoshare.dispatch.primal_dual import SUPPLY_PRICE
from geoshare.dispatch.problem import Links
from geoshare.errors import SolverError
from tests.dispatch.networks import diesel_problem, random_problem, simple_problem, turnover

KINDS = {
    "ordinary": {},
    "no batteries": {"battery": 0},
    "huge batteries": {"battery": 20},
    "no sun": {"sun": 0},
    "all off grid": {"off_grid": 1},
    "negative export": {"shift": -0.15},
    "negative grid price": {"shift": -0.3, "relay": False},
    "watts and millions": {"kwh": 1e-3, "money": 1e6},
    "one slot": {"slots": 1},
    "long enough for tiles": {"sites": 2, "slots": 700},
    "one site": {"sites": 1},
    "many sites": {"sites": 70, "slots": 12},
}
both = pytest.mark.parametrize(
    "solver", [solve_exact, lambda p: solve_fast(p, gap=1e-6)], ids=["exact", "fast"]
)


def schedule_of(problem, solution):
    return outcome_of(problem, solution).schedule


def assert_sandwich(problem):
    exact, fast = solve_exact(pack(problem), gap=1e-5), solve_fast(pack(problem))
    rounding = 1e-7 * turnover(problem)
    assert exact.closed
    assert fast.closed
    assert fast.lower_bound - rounding <= exact.cost <= fast.cost + rounding
    assert fast.cost - fast.lower_bound <= 1e-3 * max(abs(fast.cost), 1e-3 * turnover(problem))
    for solution in (exact, fast):
        schedule = schedule_of(problem, solution)
        assert violations(problem, schedule) == {}
        assert solution.lower_bound - rounding <= schedule.cost(problem) <= solution.cost + rounding
    return exact


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_bound_is_below_the_optimum_and_the_fast_cost_above(kind, seed):
    assert_sandwich(random_problem(seed, **KINDS[kind]))


@pytest.mark.parametrize("seed", range(3))
def test_a_bill_near_zero(seed):
    problem = random_problem(seed, off_grid=0)
    low, high = 0.0, 1.0
    base = problem.renewable_kwh.copy()
    base[0] += 2 * problem.load_kwh.sum(axis=0).max()
    for _ in range(16):  # find the generation that cancels the bill
        middle = (low + high) / 2
        problem = replace(problem, renewable_kwh=base * middle * 8)
        low, high = (middle, high) if solve_fast(pack(problem), gap=1e-2).cost > 0 else (low, middle)
    assert abs(assert_sandwich(problem).cost) < 1e-3 * turnover(problem)


@pytest.mark.parametrize("seed", range(3))
def test_selling_to_peers_for_more_than_they_pay(seed):
    problem = random_problem(seed, relay=False)
    assert_sandwich(replace(problem, trade=replace(problem.trade, peer_buy=-problem.trade.peer_buy)))


@pytest.mark.parametrize("seed", range(3))
def test_being_paid_to_heat_cables_still_gives_true_bounds(seed):
    problem = random_problem(seed, shift=-0.3, relay=True)
    solutions = solve_exact(pack(problem)), solve_fast(pack(problem))
    assert max(s.lower_bound for s in solutions) <= min(s.cost for s in solutions) + 1e-9
    assert [violations(problem, schedule_of(problem, s)) for s in solutions] == [{}, {}]


@both
def test_a_battery_loses_on_the_way_in_and_out(solver):
    solution = solver(pack(simple_problem([[0, 10]], [[10, 0]], capacity=20, one_way=0.9)))
    assert solution.cost == pytest.approx(0.3 * (10 - 8.1), rel=1e-5)
    assert solution.load_price[0, 1] == pytest.approx(0.3, rel=1e-3)
    assert solution.point.sites[0, SUPPLY_PRICE, 0] == pytest.approx(0.3 * 0.81, rel=1e-3)


@both
def test_a_cable_delivers_less_than_is_sent_up_to_its_limit(solver):
    link = Links(np.array([0]), np.array([1]), np.array([0.01]), np.array([5.0]), 0.9)
    problem = simple_problem([[0], [10]], [[8], [0]], links=link, peers=False)
    solution = solver(pack(problem))
    assert schedule_of(problem, solution).received[1, 0] == pytest.approx(0.9 * (5 - 0.25), rel=1e-5)
    assert solution.cost == pytest.approx(0.3 * (10 - 4.275) - 0.05 * 3, rel=1e-5)


@both
def test_a_full_battery_burns_nothing_at_a_negative_price(solver):
    problem = simple_problem([[1, 1]], [[5, 5]], capacity=4, start=4, one_way=0.9, export=-0.1)
    schedule = schedule_of(problem, solver(pack(problem)))
    assert schedule.charge.sum() + schedule.discharge.sum() + schedule.exported.sum() < 1e-6
    assert schedule.spilled.sum() == pytest.approx(8, rel=1e-5)


def test_every_run_gives_the_same_bits():
    p = pack(random_problem(2, sites=40, slots=1200))
    solutions = solve_fast(p), solve_fast(p)
    assert len({(s.cost, s.lower_bound, s.point.sites.tobytes()) for s in solutions}) == 1


def test_a_warm_start_saves_iterations():
    problem = random_problem(4, slots=200)
    cold = solve_fast(pack(problem), gap=1e-4)
    changed = replace(problem, load_kwh=problem.load_kwh * 1.0001)
    assert solve_fast(pack(changed), gap=1e-4, start=cold.point).iterations < cold.iterations / 2


def test_an_open_gap_is_reported_and_auto_hands_it_to_cvxpy(monkeypatch):
    problem = random_problem(1)
    stopped = solve_fast(pack(problem), gap=1e-6, max_iterations=1)
    assert not stopped.closed
    monkeypatch.setattr(solve_module, "solve_fast", lambda *_, **__: stopped)
    assert solve_module.solve(pack(problem), solver="fast") is stopped
    rescued = solve_module.solve(pack(problem), gap=1e-6)
    assert (rescued.solver, rescued.closed) == ("exact", True)


def test_generators_are_switched_after_highs_has_run_on_other_threads():
    packed = pack(diesel_problem(0, sites=1, slots=4))
    cost = solve_exact(packed).cost
    highspy.Highs.resetGlobalScheduler(True)
    try:
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", 2)
        other.run()
        assert packed.switched >= 0
        assert solve_exact(packed).cost == pytest.approx(cost)
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_a_solver_that_gives_up_is_not_read_as_an_answer(monkeypatch):
    solve = exact_module.cp.Problem.solve
    monkeypatch.setattr(
        exact_module.cp.Problem, "solve", lambda self, **given: solve(self, **given, max_iter=1)
    )
    with pytest.raises(SolverError, match="no solution"):
        solve_exact(pack(random_problem(1)))


@pytest.mark.parametrize(
    "quantity", ["own", "grid", "battery", "charge", "peer_sold", "link_sent", "link_received"]
)
def test_the_audit_catches_a_wrong_figure(quantity):
    problem = random_problem(1)
    schedule = schedule_of(problem, solve_fast(pack(problem)))
    schedule[quantity][0, 5] += 0.01
    with pytest.raises(SolverError, match="audit"):
        audit(problem, schedule)
