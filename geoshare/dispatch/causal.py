"""Operate slot by slot without seeing the future: zero and rolling knowledge."""

from dataclasses import replace

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.packed import STORED_PRICE, pack
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Schedule, Solution, schedule_for
from geoshare.dispatch.solve import solve
from geoshare.progress import step
from geoshare.study.planning import Solver

FORECAST_DAYS = 7
# Slots are solved this closely so that their errors stay small against a cable's saving.
_SLOT_GAP = 5e-5


def operate_zero(problem: Problem, *, threshold_fraction: float, solver: Solver) -> Schedule:
    """Solve each slot alone; then keep what is left up to the threshold, and export the rest."""
    batteries = problem.batteries
    keep_kwh = np.where(problem.on_grid, threshold_fraction, 1.0) * batteries.high_kwh
    level, slots = batteries.start_kwh, []
    with step("Operating with zero knowledge", problem.slots) as advance:
        for t in range(problem.slots):
            slots.append(_operate_slot(problem, t, level, batteries.low_kwh, keep_kwh, solver))
            level = slots[-1].battery[:, 0]
            advance(1)
    return Schedule.joined(slots)


def operate_rolling(
    problem: Problem, *, slots_per_day: int, replan_slots: int, horizon_slots: int, solver: Solver
) -> Schedule:
    """Plan battery levels on a forecast from the past, and meet each actual slot around that plan."""
    batteries = problem.batteries
    one_way, level, slots = batteries.one_way_efficiency, batteries.start_kwh, []
    with step("Operating with rolling knowledge", problem.slots) as advance:
        for t in range(problem.slots):
            ahead = t % replan_slots
            if not ahead:
                stop = min(t + max(horizon_slots, replan_slots), problem.slots)
                plan = solve(forecast(problem, t, stop, slots_per_day).starting_at(level), solver=solver)
            floor = _planned_floor(problem, plan, t, ahead, level)
            # Store any surplus, unless the plan finds that exporting now pays better.
            later = plan.point.sites[STORED_PRICE, :, ahead] * one_way
            sells = problem.on_grid & (problem.tariff.surplus[t] > later * 1.01)
            keep_kwh = np.where(sells, plan.level_kwh[:, ahead], batteries.high_kwh)
            slots.append(_operate_slot(problem, t, level, floor, keep_kwh, solver))
            level = slots[-1].battery[:, 0]
            advance(1)
    return Schedule.joined(slots)


def forecast(problem: Problem, now: int, stop: int, slots_per_day: int) -> Problem:
    """The problem for slots now:stop, as it looks now. Prices are published ahead, so they are known.

    Load and generation are the mean of the same time of day over the last week. For a time of day not
    yet seen, the load stays as it is now and nothing is generated.
    """
    slots = np.arange(now, stop)
    latest = slots - slots_per_day * -((now - slots) // slots_per_day)
    past = latest[:, None] - slots_per_day * np.arange(FORECAST_DAYS)
    seen = past >= 0
    share = seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    load, renewable = (
        np.ascontiguousarray((series[:, past * seen] * share).sum(axis=2))
        for series in (problem.load_kwh, problem.renewable_kwh)
    )
    load[:, ~seen[:, 0]] = problem.load_kwh[:, [now]]
    load[:, 0], renewable[:, 0] = problem.load_kwh[:, now], problem.renewable_kwh[:, now]
    return replace(problem, load_kwh=load, renewable_kwh=renewable, tariff=problem.tariff.during(slots))


def _planned_floor(problem: Problem, plan: Solution, t: int, ahead: int, level_kwh: Floats) -> Floats:
    """The level to hold: the plan's, less any charge that counted on a surplus that did not come."""
    batteries, expected = problem.batteries, plan.problem
    planned = plan.level_kwh[:, ahead]
    before = plan.level_kwh[:, ahead - 1] if ahead else expected.batteries.start_kwh
    expected_surplus = np.maximum(expected.renewable_kwh[:, ahead] - expected.load_kwh[:, ahead], 0.0)
    deliberate = np.maximum((planned - before) / batteries.one_way_efficiency - expected_surplus, 0.0)
    made = problem.renewable_kwh[:, t]
    charge = np.maximum(made - problem.load_kwh[:, t], 0.0) + deliberate
    charge = np.minimum(np.minimum(charge, made), batteries.rate_kwh)
    floor = np.minimum(planned, level_kwh + batteries.one_way_efficiency * charge)
    return np.asarray(np.maximum(floor, batteries.low_kwh))


def _operate_slot(
    problem: Problem, t: int, level_kwh: Floats, floor_kwh: Floats, keep_kwh: Floats, solver: Solver
) -> Schedule:
    """Solve one slot, with stored energy above the floor worth what exporting it would earn."""
    batteries, export = problem.batteries, float(problem.tariff.surplus[t])
    one_way = batteries.one_way_efficiency
    worth = np.full(problem.sites, export * one_way)
    slot = problem.during(slice(t, t + 1))
    slot = replace(
        slot, batteries=replace(batteries, start_kwh=level_kwh, low_kwh=floor_kwh, end_price=worth)
    )
    solution = solve(slot, solver=solver, gap=_SLOT_GAP)
    p = pack(slot)
    first = schedule_for(p, solution.level_kwh, solution.sent_kwh)

    # What nobody wanted in this slot is split between the battery and export.
    unwanted = (first.charge - first.discharge + first.exported + first.spilled)[:, 0]
    highest = level_kwh + np.minimum(unwanted * one_way, unwanted / one_way)
    level = np.minimum(highest, keep_kwh if export > 0 else batteries.high_kwh)
    return schedule_for(p, level[:, None].copy(), first.link_sent)
