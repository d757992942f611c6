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
    assert sites.loc["003":, "action"].tolist() == ["check", "keep", "keep", "keep", "change"]
    assert sites.loc["002", "equipment"] == (
        "no grid; 40 kW generator; 30 kW rectifier; 80 kWh lead-acid battery (20 kWh new); "
        "12 kWp panels (12 kWp new)"
    )
    assert f"down to 50%. Stop it at {sites.loc['002', 'stop_to_set']}," in sites.loc["002", "instruction"]
    assert "by the clock: 07:00–16:00 20%" in sites.loc["003", "instruction"]  # the dear hours
    assert sites.loc["004", "instruction"] == "Run the generator only while the load needs it."  # no battery
    assert "down to 30%" in sites.loc["005", "instruction"]  # its reserve, which is above its float level
    connected = sites.loc["007", ["mode_source", "float_source", "float_today"]]
    assert connected.tolist() == ["given", "tuned", ""]
    assert small_plan().set_points.empty


def test_an_operations_sheet_knows_only_the_given_set_points_of_today(tmp_path):
    columns = {"generator_mode": [None, "follow", "cycle"], "backup_h": [0, 0, 2]}
    sheet = gs.operate(towers(tmp_path, columns)).set_points
    assert sheet["mode_today"].tolist() == ["", "follow", "cycle"]
    assert sheet["action"].tolist() == ["check", "keep", "check"]
    assert sheet["reserve_to_set"].tolist() == ["20%", "20%", "50%"]  # 4 kWh above an empty 1, of 10


def test_the_sheet_says_where_only_the_sun_may_charge(tmp_path):
    sheet = gs.operate(towers(tmp_path, battery__charges_from="renewable")).set_points
    assert sheet["instruction"].str.endswith("only from the site's own sun or wind.").all()


@pytest.mark.parametrize("name", ["generator_mode", "float_fraction"])
def test_a_given_set_point_is_kept(name):
    sites = controlled_plan().sites
    given = sites[sites["given_set_points"].str.contains(name)]
    assert len(given) == 2
    for when in ("before", "after"):
        assert given[f"{name}_{when}"].tolist() == given[name].tolist()
