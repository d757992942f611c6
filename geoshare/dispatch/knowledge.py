"""Operate a network with each kind of knowledge of the future."""

from collections.abc import Sequence
from dataclasses import dataclass

from geoshare.arrays import Floats
from geoshare.dispatch.audit import audit
from geoshare.dispatch.causal import operate_rolling, operate_zero
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Schedule, Solution
from geoshare.dispatch.solve import solve
from geoshare.progress import step
from geoshare.study import Study


@dataclass(frozen=True)
class Outcome:
    """An audited schedule and its bill."""

    schedule: Schedule
    energy_cost: float
    solution: Solution | None = None  # with perfect knowledge
    expected_cost: float | None = None  # with partial knowledge, like the next two
    top_up_surcharge: float = 0.0
    committed_kwh: Floats | None = None


def operate(
    problem: Problem, study: Study, slot_h: float, *, scenarios: Sequence[tuple[float, Floats]] = ()
) -> Outcome:
    """Operate as `study.dispatch` says."""
    settings, slots_per_day = study.dispatch, max(round(24 / slot_h), 1)
    if settings.knowledge == "perfect":
        with step("Operating with perfect knowledge"):
            return outcome_of(solve(problem, solver=settings.solver, gap=settings.gap))
    if settings.knowledge == "partial":
        from geoshare.dispatch.two_stage import operate_partial  # cvxpy takes a second to import

        made = operate_partial(
            problem,
            scenarios=scenarios,
            deviation=settings.deviation,
            scenario_count=settings.scenario_count,
            seed=study.seed,
            top_up_factor=study.prices.top_up_factor,
            slots_per_day=slots_per_day,
            solver=settings.solver,
            gap=settings.gap,
        )
        audit(problem, made.schedule)
        cost = made.schedule.cost(problem) + made.top_up_surcharge
        return Outcome(
            made.schedule, cost, None, made.expected_cost, made.top_up_surcharge, made.committed_kwh
        )
    if settings.knowledge == "zero":
        threshold = study.battery.threshold_fraction
        schedule = operate_zero(problem, threshold_fraction=threshold, solver=settings.solver)
    else:
        schedule = operate_rolling(
            problem,
            slots_per_day=slots_per_day,
            replan_slots=max(round(settings.replan_h / slot_h), 1),
            horizon_slots=round(settings.horizon_h / slot_h),
            solver=settings.solver,
        )
    audit(problem, schedule)
    return Outcome(schedule, schedule.cost(problem))


def outcome_of(solution: Solution) -> Outcome:
    """Audit a solution with perfect knowledge."""
    audit(solution.problem, solution.schedule)
    return Outcome(solution.schedule, solution.schedule.cost(solution.problem), solution)
