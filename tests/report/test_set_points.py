"""Set-points as columns, and as the sheet for the field."""

import numpy as np
import pytest

import geoshare as gs
from geoshare.dispatch.set_points import SetPoints
from geoshare.report.set_point_sheet import SHEET
from geoshare.report.set_points import set_point_columns, set_points_in
from tests.output.plans import controlled_plan, small_plan
from tests.report.towers import towers


def test_set_points_come_back_from_their_columns_exactly():
    random = np.random.default_rng(0)
    floats = random.choice([0, 1e-7, 0.07, 1 / 3, 0.55, 1], (40, 24))
    floats[:10] = floats[:10, :1]
    floats[:3] = np.nan
    floats[10:20] = np.repeat(floats[10:20, :4], 6, axis=1)
    given = SetPoints(random.integers(-1, 3, 40), random.choice([np.nan, 0.85, 1], 40), floats)
    for back, expected in zip(set_points_in(set_point_columns(given, np.zeros(40))), given, strict=True):
        np.testing.assert_array_equal(back, expected)


def test_the_sheet_says_what_to_do_at_each_site():
    sheet = controlled_plan().set_points
    assert list(sheet) == list(SHEET)
    sites = sheet.set_index("site_id")
    assert sites.loc["003":, "action"].tolist() == ["check", "keep", "change", "keep", "change"]
    assert sites.loc["002", "equipment"] == (
        "no grid; 25 kW generator (new); 30 kW rectifier; 20 kWh lithium battery (20 kWh new); "
        "12 kWp panels (12 kWp new)"
    )
    assert sites.loc["002", ["reserve_today", "reserve_to_set"]].tolist() == ["50%", "20%"]  # by the type
    assert "by the clock: 07:00–16:00 20%" in sites.loc["003", "instruction"]  # the dear hours
    assert sites.loc["004", "instruction"] == "Run the generator only while the load needs it."  # no battery
    assert "down to 30%" in sites.loc["005", "instruction"]  # its reserve, which is above its float level
    connected = sites.loc["007", ["mode_source", "float_source", "float_today"]]
    assert connected.tolist() == ["given", "tuned", ""]
    assert small_plan().set_points.empty


def test_a_new_controller_frees_what_was_given():
    plan = controlled_plan()
    columns = ["equipment", "action", "float_today", "float_to_set", "float_source"]
    equipment = "grid; 10 kWh lithium battery; 80 kWp panels; new controller"
    assert plan.set_points.loc[0, columns].tolist() == [equipment, "change", "100%", "20%", "tuned"]
    operation = gs.operate(plan)
    assert operation.set_points.loc[0, columns].tolist() == [equipment, "change", "", "20%", "tuned"]
    assert operation.set_points["equipment"].tolist() == plan.set_points["equipment"].tolist()
    counts = [operation.summary[key] for key in ("battery_swaps", "new_generators", "new_controllers")]
    assert counts == [1, 2, 1]


def test_an_operations_sheet_knows_only_the_given_set_points_of_today(tmp_path):
    columns = {"generator_mode": [None, "follow", "cycle"], "backup_h": [0, 0, 2]}
    sheet = gs.operate(towers(tmp_path, columns)).set_points
    assert sheet["mode_today"].tolist() == ["", "follow", "cycle"]
    assert sheet["action"].tolist() == ["check", "keep", "check"]
    assert "down to 20%. Stop it at 100%," in sheet["instruction"][0]
    assert sheet["reserve_to_set"].tolist() == ["20%", "20%", "50%"]  # 4 kWh above an empty 1, of 10


def test_the_sheet_says_where_only_the_sun_may_charge(tmp_path):
    sheet = gs.operate(towers(tmp_path, battery__charges_from="renewable")).set_points
    assert sheet["instruction"].str.endswith("only from the site's own sun or wind.").all()


@pytest.mark.parametrize("name", ["generator_mode", "float_fraction"])
def test_a_given_set_point_is_kept(name):
    sites = controlled_plan().sites
    given = sites[sites["given_set_points"].str.contains(name) & ~sites["new_controller"]]
    assert len(given) == 2
    for when in ("before", "after"):
        assert given[f"{name}_{when}"].tolist() == given[name].tolist()
