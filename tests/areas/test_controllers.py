"""Split studies under controllers."""

import pandas as pd
import pytest

import geoshare as gs
from geoshare.areas import planning as areas_module
from tests.areas.test_areas import plan, towns
from tests.report.towers import towers


def test_separate_towns_are_set_and_costed_alike_split_or_whole(tmp_path):
    settings = {"site_defaults__battery_kwh": 20, "site_defaults__grid_hours_per_day": 18}
    whole = plan(towns(tmp_path, **settings))
    parts = plan(towns(tmp_path, areas__max_sites=2, **settings))
    assert (parts.summary["knowledge"], len(parts.summary["areas"])) == ("controller", 3)
    assert parts.summary["energy_cost"] == pytest.approx(whole.summary["energy_cost"])
    pd.testing.assert_frame_equal(parts.set_points, whole.set_points)
    assert gs.operate(parts).summary["energy_cost"] == pytest.approx(parts.summary["energy_cost"])


def test_kept_areas_keep_their_set_points_until_one_is_changed(tmp_path, monkeypatch):
    first = plan(towers(tmp_path, areas__max_sites=2))
    planned, plan_area = [], areas_module.plan_area
    monkeypatch.setattr(
        areas_module, "plan_area", lambda planner: planned.extend(planner.case.ids) or plan_area(planner)
    )
    again = plan(towers(tmp_path, areas__max_sites=2))
    assert (planned, again.summary) == ([], first.summary)
    pd.testing.assert_frame_equal(again.set_points, first.set_points)
    changed = plan(
        towers(tmp_path, {"generator_mode": ["follow", "cycle", "continuous"]}, areas__max_sites=2)
    )
    assert ("A" in planned, "C" in planned) == (True, False)
    assert changed.set_points["mode_to_set"].tolist() == ["follow", "cycle", "continuous"]
