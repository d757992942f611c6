"""Studies at the edges still give a whole, consistent plan."""

import pytest
import shapely

import geoshare as gs
from tests.studies import on_ground, pairs_of, review, streets

ROAD = streets([(-100, 0), (2000, 0)])
PLACES = [(0, 10), (200, 10), (420, -15), (900, 900)]
FIGURES = {"pv_kwp": [60, 0, 4, 9], "battery_kwh": [20, 0, 10, 5], "on_grid": [True, False, True, False]}
FREE = {"costs.trench_per_m": 0, "costs.link_fixed": 0, "costs.discount_rate": 0}


def sites(count=4, **figures):
    columns = {
        name: values[:count] for name, values in {"site_id": list("ABCD"), **FIGURES, **figures}.items()
    }
    return on_ground(shapely.points(PLACES[:count]), **columns)


@pytest.mark.parametrize(
    ("inventory", "settings", "builds"),
    [
        (sites(1), {}, False),
        (sites(load_kw=[0] * 4), {}, False),
        (sites(load_kw=[0] * 4, pv_kwp=[0] * 4), {}, False),
        (sites(on_grid=[False] * 4), {}, True),
        (sites(), {"planning.range_m": 0}, False),
        (sites(), {"planning.budget": 0}, False),
        (sites(), FREE, True),
        (sites(), {"series.slot_minutes": 15}, True),
        (sites(), {"series.slot_minutes": 480}, True),
        (sites(), {"battery.reserve_fraction": 1, "battery.max_c_rate": float("inf")}, True),
        (sites(), {"cable.carries": "any", "planning.method": "divisive-aea"}, True),
        (sites(), {"cable.system": "dc", "cable.voltage_v": 12}, False),
        (sites(), {"dispatch.solver": "exact"}, True),
        (sites(), {"dispatch.sharing": "none", "planning.method": "divisive-aea"}, True),
        (
            sites(),
            dict.fromkeys(
                ("prices.grid", "prices.export", "prices.generator", "prices.peer_buy", "prices.peer_sell"), 0
            ),
            False,
        ),
    ],
)
def test_the_plan_adds_up_and_can_be_saved(tmp_path, inventory, settings, builds):
    gs.plan(inventory, ROAD, settings={"planning.typical_days": 3, **settings}).save(tmp_path)
    plan = gs.load_plan(tmp_path)
    assert bool(len(plan.cables)) == builds
    assert plan.cables["capex"].sum() == pytest.approx(plan.summary["capex"])
    assert plan.trenches["length_m"].sum() == pytest.approx(plan.summary["trench_length_m"])
    assert plan.summary["npv"] >= 0 or plan.summary["method"] != "economic"
    assert "3 typical days" in plan.summary["verdict"]


def test_decisions_on_pairs_that_have_no_route_are_kept():
    decisions = review(("CD", "existing"), ("AD", "reject"))
    plan = gs.plan(sites(), ROAD, review=decisions, settings={"planning.typical_days": 3})
    assert "CD" in pairs_of(plan.cables)
    assert any("taken as a straight line" in warning for warning in plan.summary["warnings"])
    assert "more than 500 m" in plan.candidates.set_index("decision").loc["reject", "reason"]


def test_roads_read_for_a_shorter_range_are_warned_of():
    roads = gs.read_roads(ROAD, near=sites(), range_m=100)
    summary = gs.plan(sites(), roads, settings={"planning.typical_days": 3}).summary
    assert any("read for a range of 100 m" in warning for warning in summary["warnings"])
