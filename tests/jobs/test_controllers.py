"""The public jobs, with sites under their own controllers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geoshare as gs
from geoshare.report.set_points import SET_POINTS
from tests.output.plans import controlled_plan, small_plan, upgraded_plan
from tests.report.towers import towers
from tests.studies import as_built, random_study, review, steady_study


def assert_is_run_as_planned(plan, operation):
    by_site = pd.DataFrame(operation.summary["by_site"])
    assert operation.summary["energy_cost"] == pytest.approx(plan.summary["energy_cost"], rel=1e-6)
    for name, (kind, _) in SET_POINTS.items():
        planned = plan.sites[f"{name}_after"]
        pd.testing.assert_series_equal(by_site[name].astype(kind), planned, check_names=False)


def test_a_saved_plan_is_operated_by_its_set_points_for_its_own_bill(tmp_path):
    plan = controlled_plan()
    plan.save(tmp_path)
    assert_is_run_as_planned(plan, gs.operate(tmp_path))


def test_so_is_one_with_peer_trade_and_a_bad_grid(tmp_path):
    settings = {"costs__trench_per_m": 10, "site_defaults__grid_hours_per_day": 16}
    plan = gs.plan(random_study(tmp_path, 1, sites=4, **settings), workers=1)
    assert plan.summary["knowledge"] == "controller"
    assert_is_run_as_planned(plan, gs.operate(plan))


def test_charge_that_a_plan_uses_up_is_a_part_of_its_bill(tmp_path):
    plan = gs.plan(towers(tmp_path, {"battery_kwh": [10, 1000, 10]}), workers=1)
    parts = gs.operate(plan).summary["cost_breakdown"]
    assert parts["shortfall"] == pytest.approx(2 * 120 * 0.25)  # B lives on its battery, at the price of fuel
    assert sum(parts.values()) == pytest.approx(plan.summary["energy_cost"])


def test_a_plans_set_points_are_not_tuned_again_but_given_ones_come_first():
    plan = controlled_plan()
    plan.sites["float_by_hour_after"] = np.where(plan.sites["site_id"] == "003", "03:00–05:00 45%", "")
    plan.sites["float_fraction_after"] = 0.9
    operation = gs.operate(replace(plan))
    floats = operation.set_points.set_index("site_id")["float_to_set"]
    assert floats[["001", "003", "005"]].tolist() == ["90%", "03:00–05:00 45%; 05:00–03:00 90%", "10%"]
    assert operation.summary["energy_cost"] > plan.summary["energy_cost"]


def test_an_optimisers_plan_is_tuned_when_controllers_run_it():
    operation = gs.operate(upgraded_plan(), knowledge="controller")
    assert set(operation.set_points["action"]) == {"check"}


def test_compare_costs_every_method_under_controllers(tmp_path):
    study = steady_study(tmp_path, [(0, 0), (300, 0)], [5, -9], diesel="B", dispatch__knowledge="controller")
    comparison, plan = gs.compare(study, ranges_m=[500], workers=1), gs.plan(study, workers=1)
    assert comparison.summary["knowledge"] == "controller"
    economic = comparison.table.set_index("method").loc["economic"]
    assert (economic["links"], economic["npv"]) == (1, pytest.approx(plan.summary["npv"]))


def test_compare_counts_what_the_given_modes_cost(tmp_path):
    table = gs.compare(towers(tmp_path), ranges_m=[100], workers=1).table
    yearly = gs.operate(towers(tmp_path)).summary["energy_cost"] * 8760 / 120
    assert table["annual_bill"].tolist() == pytest.approx([yearly] * 5)


def test_an_optimisers_plan_says_what_the_same_plan_saves_under_controllers():
    plan = upgraded_plan()
    new = as_built(plan).query("from_site != '004' or to_site != '005'")
    decisions = pd.concat([new, review((("004", "005"), "existing"))])
    controlled = gs.plan(
        plan.study, review=decisions, settings={"dispatch.knowledge": "controller"}, workers=1
    )
    assert (
        controlled.summary["npv_under_controllers"] is small_plan().summary["npv_under_controllers"] is None
    )
    for name in ("annual_saving", "npv"):
        assert plan.summary[f"{name}_under_controllers"] == pytest.approx(controlled.summary[name])
        assert plan.summary[name] != pytest.approx(controlled.summary[name])


def test_a_plan_that_pays_only_with_an_optimiser_says_so(tmp_path):
    # A battery lets an optimiser rest the generators, but these are set never to stop.
    columns = {"generator_mode": ["continuous"] * 3, "battery_kwh": [0] * 3, "battery_type": [None] * 3}
    study = towers(tmp_path, columns | {"battery_room_kwh": [0, 10, 0]}, areas__max_sites=2)
    summary = gs.plan(study, settings={"dispatch.knowledge": "perfect"}, workers=1).summary
    assert summary["npv_under_controllers"] < 0 < summary["npv"]
    assert summary["annual_saving_under_controllers"] == pytest.approx(0, abs=1e-6)
    assert any("pays only if an optimiser" in warning for warning in summary["warnings"])
