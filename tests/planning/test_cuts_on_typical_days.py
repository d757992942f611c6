"""A daily cut is worth the same on any number of typical days, whatever its hour."""

import math

import pandas as pd
import pytest

import geoshare as gs

ONE_WAY = math.sqrt(0.9)


def plan(first, stop, days, **columns):
    site = {
        "site_id": "A",
        "lat": 9.1,
        "lon": 7.5,
        "load_kw": 3,
        "pv_kwp": 0,
        "battery_kwh": 0,
        "on_grid": True,
    }
    settings = {"risk.draws": 0, "load_shape.swing": 0, "planning.typical_days": days}
    settings["outages"] = [{"from_hour": first, "to_hour": stop}]
    return gs.plan(pd.DataFrame([site | columns]), "none", settings=settings, workers=1)


@pytest.mark.parametrize(
    ("first", "stop", "days"),
    [(21, 24, 4), (21, 24, 0), (0, 3, 3), (22, 2, 1), (22, 2, 12), (1, 5, 2), (10, 13, 24)],
)
def test_a_battery_is_bought_for_the_whole_cut_and_covers_it_every_day(first, stop, days):
    made, cut_kwh = plan(first, stop, days, battery_room_kwh=40), 3 * ((stop - first) % 24)
    assert made.summary["after"]["unserved_hours"] == 0
    assert made.sites["added_battery_kwh"].iloc[0] == pytest.approx(cut_kwh / ONE_WAY, rel=5e-3)
    # Lost load at 1.0 gives way to grid energy at 0.3, through the battery's losses.
    assert made.summary["annual_saving"] == pytest.approx(365 * cut_kwh * (1.0 - 0.3 / 0.9), rel=5e-3)


@pytest.mark.parametrize(("first", "stop", "days"), [(22, 2, 4), (20, 24, 2), (0, 4, 1)])
def test_a_battery_for_two_and_a_half_hours_leaves_two_of_four_dark(first, stop, days):
    before = plan(first, stop, days, battery_kwh=7.5 / ONE_WAY).summary["before"]
    assert before["unserved_hours"] == pytest.approx(2 * 365, rel=0.01)
    assert before["unserved_kwh"] == pytest.approx(4.5 * 365, rel=0.01)
