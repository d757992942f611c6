"""Without foresight, a battery on an unreliable feeder is kept full unless making room clearly pays."""

from dataclasses import replace

import numpy as np
import pytest

from geoshare.dispatch.knowledge import operate
from geoshare.dispatch.problem import Outages, Supply
from geoshare.study import Study
from tests.dispatch.networks import simple_problem

DAYS = 10
HOUR = np.arange(24 * DAYS) % 24
LAST_DAY_BUT_ONE = slice(-48, -24)
SUN = 5.0 * ((HOUR >= 10) & (HOUR < 14))
TWO_RATES = np.where(HOUR < 6, 0.1, 0.4)
without_foresight = pytest.mark.parametrize("knowledge", ["rolling", "zero", "partial"])


def run(knowledge, *, cuts=(), sun=0 * SUN, grid=0.3, lost_load=1.0, grid_kw=np.inf, one_way=1.0):
    """A 2 kW site with 10 kWh, which starts at its reserve of 2. Each cut is a first slot and a length."""
    problem = simple_problem(
        [np.full(len(HOUR), 2.0)], [sun], capacity=10, start=2, grid=grid, one_way=one_way
    )
    out, one = np.zeros((1, len(HOUR)), bool), np.ones(1)
    for first, length in cuts:
        out[0, first : first + length] = True
    grid, generator = problem.supplies
    unserved = Supply("unserved", lost_load * one, problem.load_kwh, sheds=True)
    problem = replace(
        problem,
        supplies=(replace(grid, limit_kwh=np.where(out, 0.0, grid_kw)), generator, unserved),
        trade=replace(problem.trade, export_limit_kwh=np.where(out, 0.0, np.inf)),
        batteries=replace(problem.batteries, on_load_side=True),
        outages=Outages(out, np.zeros_like(out), grid_kw * one, np.inf * one, 2 * one, 0 * one, one > 0),
    )
    return operate(problem, Study(dispatch={"knowledge": knowledge, "deviation": 0, "solver": "fast"}), 1.0)


@without_foresight
@pytest.mark.parametrize("one_way", [1.0, 0.9])
def test_on_a_flat_tariff_it_is_full_for_every_cut(knowledge, one_way):
    schedule = run(knowledge, cuts=[(5, 4), (11, 4), (100, 4)], one_way=one_way).schedule
    assert schedule["unserved"].sum() == pytest.approx(0, abs=1e-6)
    assert schedule.battery[0, [4, 10, 99, -1]] == pytest.approx(10)
    assert schedule.discharge.sum() == pytest.approx(3 * 4 * 2)


@without_foresight
def test_a_weak_connection_fills_it_with_what_the_load_leaves(knowledge):
    schedule = run(knowledge, grid_kw=3.0).schedule
    assert schedule.battery[0, :10] == pytest.approx([3, 4, 5, 6, 7, 8, 9, 10, 10, 10])
    assert not schedule["unserved"].any()


@without_foresight
def test_it_makes_room_for_the_sun_at_the_last_moment(knowledge):
    schedule = run(knowledge, sun=SUN).schedule
    level = schedule.battery[0, LAST_DAY_BUT_ONE]
    assert level[[0, 4, 9, 13, 23]] == pytest.approx([10, 10, 2, 10, 10], abs=0.05)
    assert schedule.exported[0, LAST_DAY_BUT_ONE].sum() == pytest.approx(4 * 3 - 8, abs=0.05)


@without_foresight
def test_it_uses_a_two_rate_tariff_at_the_end_of_the_dear_hours(knowledge):
    schedule = run(knowledge, grid=TWO_RATES).schedule
    assert schedule.battery[0, LAST_DAY_BUT_ONE][[5, 18, 23]] == pytest.approx([10, 10, 2], abs=0.05)


@without_foresight
def test_frequent_and_dear_outages_outweigh_the_tariff(knowledge):
    cuts = [(24 * day + 8, 5) for day in range(DAYS - 3)]
    schedule = run(knowledge, grid=TWO_RATES, cuts=cuts, lost_load=50).schedule
    assert schedule.battery[0, LAST_DAY_BUT_ONE].min() == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize("knowledge", ["rolling", "zero"])
def test_later_sun_and_later_cuts_change_nothing_before_them(knowledge):
    later = np.arange(len(HOUR)) >= 80
    first = run(knowledge, sun=SUN, cuts=[(30, 3)]).schedule
    second = run(knowledge, sun=np.where(later, 3 * SUN, SUN), cuts=[(30, 3), (80, 9), (120, 20)]).schedule
    assert np.array_equal(first.battery[:, :80], second.battery[:, :80])
    assert not np.allclose(first.battery, second.battery)
