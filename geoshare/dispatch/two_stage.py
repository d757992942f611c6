"""Partial knowledge: commit to grid purchases ahead, against scenarios of generation."""

from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.exact import Operation, minimise, units
from geoshare.dispatch.fast import solve_fast
from geoshare.dispatch.fast_commitment import Scenarios, commit_fast
from geoshare.dispatch.packed import Packed, pack
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Schedule, schedule_for
from geoshare.progress import step
from geoshare.study.planning import Solver

WHOLE_UP_TO_DAYS = 7
# Sites x slots x scenarios that cvxpy commits within a few seconds.
_SMALL_PROBLEM = 3000


@dataclass(frozen=True)
class Commitment:
    """A commitment, and how it fares on the actual series."""

    committed_kwh: Floats
    expected_cost: float
    schedule: Schedule
    top_up_surcharge: float  # paid beyond the grid price


def operate_partial(
    problem: Problem,
    *,
    scenarios: Scenarios,
    deviation: float,
    scenario_count: int,
    seed: int,
    top_up_factor: float,
    slots_per_day: int,
    solver: Solver,
    gap: float,
) -> Commitment:
    """Commit and replay. With no scenarios given, they are drawn as plus or minus `deviation`."""
    long = problem.slots > WHOLE_UP_TO_DAYS * slots_per_day
    period = slots_per_day if long else problem.slots
    # Looking past midnight keeps a day's plan from selling off its batteries at the day's end.
    look_ahead = (slots_per_day + 2) // 3 if long else 0
    surcharge = (top_up_factor - 1) * np.abs(problem.tariff.grid)  # a penalty even when prices are negative
    random = np.random.default_rng(seed)
    topping_up = replace(problem, tariff=replace(problem.tariff, grid=problem.tariff.grid + surcharge))
    is_small = problem.load_kwh.size * (len(scenarios) or scenario_count) <= _SMALL_PROBLEM
    fast_gap = None if solver == "exact" or (solver == "auto" and is_small) else gap
    level, committed, parts, expected_cost = problem.batteries.start_kwh, [], [], 0.0
    with step("Operating with partial knowledge", problem.slots) as advance:
        for first in range(0, problem.slots, period):
            slots, kept = slice(first, first + period + look_ahead), min(period, problem.slots - first)
            day = topping_up.during(slots).starting_at(level)
            given = [(chance, np.ascontiguousarray(made[:, slots])) for chance, made in scenarios]
            courses = given or draw_scenarios(day.renewable_kwh, deviation, scenario_count, random)
            ordered, cost = _commit(day, problem.tariff.grid[slots], courses, kept, fast_gap)
            parts.append(_replay(day, ordered, fast_gap).first(kept))
            committed.append(ordered[:, :kept])
            expected_cost += cost
            level = parts[-1].battery[:, -1]
            advance(kept)
    schedule, committed_kwh = Schedule.joined(parts), np.hstack(committed)
    top_up_kwh = np.maximum(schedule.grid - committed_kwh, 0.0).sum(axis=0)
    return Commitment(committed_kwh, expected_cost, schedule, float(top_up_kwh @ surcharge))


def draw_scenarios(
    renewable_kwh: Floats, deviation: float, count: int, random: np.random.Generator
) -> Scenarios:
    """Move each site and slot up or down at random. Draws come in mirrored pairs, which keeps the mean."""
    signs = random.choice([-1.0, 1.0], size=((count + 1) // 2, *renewable_kwh.shape))
    signs = np.concatenate([signs, -signs])
    return [(1 / len(signs), renewable_kwh * (1 + deviation * sign)) for sign in signs]


def _commit(
    day: Problem, price: Floats, scenarios: Scenarios, kept: int, fast_gap: float | None
) -> tuple[Floats, float]:
    """Return the commitment, and the expected cost of the first slots. `day` has the prices of a top-up."""
    p = pack(day)
    # Where it pays to waste energy in cables, the gap need not close.
    is_convex = not (p.relay and len(p.sender) and min(price.min(), p.fee.min()) < 0)
    if fast_gap is not None and is_convex:
        found = commit_fast(p, price, scenarios, gap=fast_gap, turnover=day.turnover)
        if found:
            costs = [schedule.first(kept).cost(day.during(slice(kept))) for schedule in found[1]]
            ordering = found[0][:, :kept].sum(axis=0) @ price[:kept]
            return found[0], float(ordering + np.dot([chance for chance, _ in scenarios], costs))
    committed, cost_by_slot = _commit_exact(p, price, scenarios)
    return committed, float(cost_by_slot[:kept].sum())


def _commit_exact(p: Packed, price: Floats, scenarios: Scenarios) -> tuple[Floats, Floats]:
    unit_kwh, unit_price = units(p)
    committed = cp.Variable(p.load.shape, nonneg=True)
    cost, constraints = cp.multiply(cp.sum(committed, axis=0), price), []
    if not p.on_grid.all():
        constraints.append(committed[~p.on_grid] == 0)
    for probability, renewable in scenarios:
        course = Operation(p._replace(renewable=renewable), unit_kwh, committed)
        cost += probability * course.cost_by_slot
        constraints += course.constraints
    minimise(cp.sum(cost) / unit_price, constraints)
    return np.maximum(committed.value, 0.0) * p.on_grid[:, None] * unit_kwh, cost.value * unit_kwh


def _replay(day: Problem, committed_kwh: Floats, fast_gap: float | None) -> Schedule:
    """Operate the actual series around a commitment."""
    p = pack(day)
    uncovered = p.load - committed_kwh
    rest = p._replace(load=uncovered if p.relay else np.maximum(uncovered, 0.0))
    # The fast solver would not insist that energy committed for a neighbour is sent to it.
    if fast_gap is not None and rest.load.min() >= 0:
        solution = solve_fast(replace(day, load_kwh=rest.load), gap=fast_gap)
        if solution.closed:
            return _with_commitment(p, schedule_for(rest, solution.level_kwh, solution.sent_kwh))
    unit_kwh, unit_price = units(p)
    # A hair less than was committed, so that the solver's rounding cannot make it impossible to use.
    actual = Operation(p, unit_kwh, committed_kwh * (1 - 1e-6) / unit_kwh)
    minimise(actual.cost / unit_price, actual.constraints)
    return _with_commitment(p, schedule_for(rest, actual.level_kwh, actual.sent_kwh))


def _with_commitment(p: Packed, s: Schedule) -> Schedule:
    """Turn a schedule for the load that the commitment leaves into one for the whole load."""
    grid = p.load + s.sent * p.relay - s.own - s.generator - s.peer_bought - s.received
    return replace(s, load=p.load, grid=np.maximum(grid, 0.0) * p.on_grid[:, None])
