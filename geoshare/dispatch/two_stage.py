"""Partial knowledge: commit to grid purchases ahead, against scenarios of generation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.exact import Operation, minimise, units
from geoshare.dispatch.packed import Packed, pack
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Schedule, schedule_for
from geoshare.progress import step

Scenarios = Sequence[tuple[float, Floats]]  # probability, and generation as sites x slots

WHOLE_UP_TO_DAYS = 7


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
) -> Commitment:
    """Commit and replay. With no scenarios given, they are drawn as plus or minus `deviation`."""
    long = problem.slots > WHOLE_UP_TO_DAYS * slots_per_day
    period = slots_per_day if long else problem.slots
    # Looking past midnight keeps a day's plan from selling off its batteries at the day's end.
    look_ahead = (slots_per_day + 2) // 3 if long else 0
    surcharge = (top_up_factor - 1) * np.abs(problem.tariff.grid)  # a penalty even when prices are negative
    random = np.random.default_rng(seed)
    level, committed, parts, expected_cost = problem.batteries.start_kwh, [], [], 0.0
    with step("Operating with partial knowledge", problem.slots) as advance:
        for first in range(0, problem.slots, period):
            slots, kept = slice(first, first + period + look_ahead), min(period, problem.slots - first)
            p = pack(problem.during(slots).starting_at(level))
            given = [(chance, np.ascontiguousarray(made[:, slots])) for chance, made in scenarios]
            courses = given or draw_scenarios(p.renewable, deviation, scenario_count, random)
            ordered, cost_by_slot = _commit(p, courses, surcharge[slots])
            parts.append(_replay(p, ordered, surcharge[slots]).first(kept))
            committed.append(ordered[:, :kept])
            expected_cost += float(cost_by_slot[:kept].sum())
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


def _commit(p: Packed, scenarios: Scenarios, surcharge: Floats) -> tuple[Floats, Floats]:
    """Return the commitment, and the expected cost of each slot."""
    unit_kwh, unit_price = units(p)
    committed = cp.Variable(p.load.shape, nonneg=True)
    cost, constraints = cp.multiply(cp.sum(committed, axis=0), p.grid), []
    if not p.on_grid.all():
        constraints.append(committed[~p.on_grid] == 0)
    for probability, renewable in scenarios:
        course = Operation(p._replace(renewable=renewable, grid=p.grid + surcharge), unit_kwh, committed)
        cost += probability * course.cost_by_slot
        constraints += course.constraints
    minimise(cp.sum(cost) / unit_price, constraints)
    return np.maximum(committed.value, 0.0) * p.on_grid[:, None] * unit_kwh, cost.value * unit_kwh


def _replay(p: Packed, committed_kwh: Floats, surcharge: Floats) -> Schedule:
    """Operate the actual series around a commitment."""
    unit_kwh, unit_price = units(p)
    topping_up = p._replace(grid=p.grid + surcharge)
    # A hair less than was committed, so that the solver's rounding cannot make it impossible to use.
    actual = Operation(topping_up, unit_kwh, committed_kwh * (1 - 1e-6) / unit_kwh)
    minimise(actual.cost / unit_price, actual.constraints)
    uncovered = p.load - committed_kwh
    rest = topping_up._replace(load=uncovered if p.relay else np.maximum(uncovered, 0.0))
    s = schedule_for(rest, actual.level_kwh, actual.sent_kwh)
    grid = p.load + s.sent * p.relay - s.own - s.generator - s.peer_bought - s.received
    return replace(s, load=p.load, grid=np.maximum(grid, 0.0) * p.on_grid[:, None])
