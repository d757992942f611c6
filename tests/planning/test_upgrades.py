"""Panels, batteries and connections, chosen together with cables."""

import numpy as np
import pandas as pd
import pytest

import geoshare as gs
from tests.studies import pairs_of, review, street_grid, streets, sunny_study

ANNUITY = 12.783356  # 25 years at 6%
PER_KWP = 1400 * (1 + 0.015 * ANNUITY)
SUN_H = 6 * 365
ROAD = streets([(-100, 0), (30_000, 0)])


def one_site(folder, columns=None, **settings):
    """3 kW on the grid. A kWp earns 0.30 a kWh up to 3 kWp, and then only 0.05."""
    return sunny_study(folder, [(0, 0)], [3], columns=columns or {"pv_room_kwp": [10]}, **settings)


def decided(site, upgrade, decision, amount=None):
    return pd.DataFrame({"from_site": [site], "upgrade": upgrade, "decision": decision, "amount": amount})


def test_panels_are_sized_to_the_load_and_every_figure_follows(tmp_path):
    plan = gs.plan(one_site(tmp_path, upgrades__visit_fixed=1000))
    summary, row = plan.summary, plan.upgrades.iloc[0]
    assert (row.upgrade, row.amount, row.capex) == (
        "pv",
        pytest.approx(3, abs=0.02),
        pytest.approx(5200, abs=30),
    )
    assert summary["npv"] == pytest.approx(ANNUITY * 3 * SUN_H * 0.3 - 3 * PER_KWP - 1000, rel=3e-3)
    assert (summary["npv_without_cables"], summary["npv_without_upgrades"]) == (summary["npv"], 0)
    assert plan.sites["bill_before"][0] - plan.sites["bill_after"][0] == pytest.approx(
        summary["annual_saving"]
    )
    assert sum(summary["capex_breakdown"].values()) == pytest.approx(summary["capex"])
    assert "kWp of panels at 1 site, and no cables" in summary["verdict"]
    assert summary["alternatives_note"] is None
    assert "upgrades.pv_per_kwp" in {one["name"] for one in summary["assumptions"]}


@pytest.mark.parametrize(
    ("settings", "kwp"),
    [
        ({"upgrades__pv_step_kwp": 2.5}, 5),  # the nearest module, 2.5, earns less
        ({"upgrades__visit_fixed": 21_000}, 0),
        ({"planning__budget": 2800}, 2),
        ({"planning__budget": 3000, "planning__effort": 0}, 2.14),
        ({"planning__budget": 2800, "upgrades__pv_step_kwp": 0.75}, 1.5),
        ({"planning__method": "divisive-aea"}, 0),
    ],
)
def test_modules_visits_budgets_and_methods_bound_the_size(tmp_path, settings, kwp):
    assert gs.plan(one_site(tmp_path, **settings)).sites["added_pv_kwp"][0] == pytest.approx(kwp, abs=0.02)


@pytest.mark.parametrize(
    ("decision", "amount", "kwp"), [("build", 7, 7), ("build", None, 10), ("cap", 2, 2), ("reject", None, 0)]
)
def test_the_review_forces_caps_and_rejects(tmp_path, decision, amount, kwp):
    plan = gs.plan(one_site(tmp_path), review=decided("A", "pv", decision, amount))
    assert plan.sites["added_pv_kwp"][0] == kwp
    assert plan.offers[["room", "amount", "decision"]].to_numpy().tolist() == [[10, kwp, decision]]


def test_forcing_more_than_there_is_room_for_names_the_column(tmp_path):
    with pytest.raises(gs.InputError, match=r"row .*has no battery_room_kwh"):
        gs.plan(one_site(tmp_path), review=decided("A", "battery", "build", 5))


@pytest.mark.parametrize(("standing", "connected"), [(500, True), (9000, False)])
def test_a_connection_pays_its_standing_charge(tmp_path, standing, connected):
    columns = {"on_grid": [False], "connection_cost": [30_000], "grid_fixed_per_year": [standing]}
    plan = gs.plan(one_site(tmp_path, columns))
    assert plan.sites["connected"][0] == connected
    assert plan.summary["npv"] == pytest.approx(
        connected * (ANNUITY * (3 * 8760 * 0.4 - standing) - 30_000), rel=1e-3
    )


def test_a_battery_is_bought_to_let_a_generator_rest(tmp_path):
    """The relaxation sees no use for it, so only trying sizes finds it."""
    columns = {"on_grid": [False], "generator_kw": [16], "battery_room_kwh": [40]}
    plan = gs.plan(one_site(tmp_path, columns, days=2, generator__fuel_price=1.2, battery__max_c_rate=0.3))
    before, after = plan.summary["before"], plan.summary["after"]
    assert plan.sites["added_battery_kwh"][0] >= 10
    assert (before["run_hours"], before["litres"]) == pytest.approx((8760, 8760 * (16 * 0.08145 + 3 * 0.246)))
    assert after["run_hours"] < 0.55 * 8760
    assert plan.summary["co2_avoided_kg"] == pytest.approx(2.68 * (before["litres"] - after["litres"]))
    parts = plan.summary["saving_breakdown"]
    assert parts["generator_hours"] == pytest.approx(0.32 * (before["run_hours"] - after["run_hours"]))
    assert sum(parts.values()) == pytest.approx(plan.summary["annual_saving"])


@pytest.mark.parametrize("lost_load", [0, 1, 20])
def test_no_load_is_shed_to_spare_a_generator(tmp_path, lost_load):
    columns = {"on_grid": [False], "generator_kw": [30]}
    plan = gs.plan(one_site(tmp_path, columns, generator__fuel_price=1.2, prices__lost_load=lost_load))
    assert plan.summary["after"]["uptime"] == 1
    assert plan.summary["after"]["run_hours"] == pytest.approx(8760)


@pytest.mark.parametrize("bystanders", [0, 13])
def test_a_roof_and_a_cable_that_pay_only_together(tmp_path, bystanders):
    places = [(0, 0), (200, 0)] + [(3000 + 2100 * n, 0) for n in range(bystanders)]
    columns = {"pv_room_kwp": [20, 0] + [0] * bystanders, "on_grid": [True, False] + [True] * bystanders}
    plan = gs.plan(sunny_study(tmp_path, places, [0, 5] + [1] * bystanders, roads=ROAD, columns=columns))
    assert (pairs_of(plan.cables), plan.sites["added_pv_kwp"][0]) == ({"AB"}, pytest.approx(5.48, abs=0.1))
    assert [one["npv"] for one in plan.summary["alternatives"][:3]] == [0, 0, 0]
    assert plan.summary["npv"] > 70_000


def test_panels_take_the_place_of_a_cable_that_pays_against_doing_nothing(tmp_path):
    columns = {"pv_kwp": [8, 0], "pv_room_kwp": [0, 10], "on_grid": [True, False]}
    plan = gs.plan(sunny_study(tmp_path, [(0, 0), (400, 0)], [1, 4], roads=ROAD, columns=columns))
    assert plan.cables.empty
    assert (
        0 < plan.summary["npv_without_upgrades"] < plan.summary["npv_without_cables"] == plan.summary["npv"]
    )


def test_panels_are_not_overbuilt_for_a_peer_market_that_they_would_flood(tmp_path):
    """At the price before any are built, every roof would be filled."""
    places, columns = [(2100 * n, 0) for n in range(14)], {"pv_room_kwp": [60] * 2 + [0] * 12}
    plan = gs.plan(
        sunny_study(tmp_path, places, [2] * 14, roads=ROAD, columns=columns, dispatch__sharing="hybrid")
    )
    assert plan.summary["added_pv_kwp"] == pytest.approx(28, rel=0.02)


def test_without_room_the_plan_says_what_cables_were_judged_against(tmp_path):
    summary = gs.plan(one_site(tmp_path, {"pv_kwp": [1]})).summary
    assert "against doing nothing" in summary["alternatives_note"]
    assert "pv_room_kwp" in summary["alternatives_note"]


def test_upgrades_are_planned_in_areas_under_one_budget(tmp_path):
    columns = {"pv_room_kwp": [10] * 4, "grid_price": [0.2, 0.2, 0.5, 0.5]}
    places = [(0, 0), (100, 0), (9000, 0), (9100, 0)]
    study = sunny_study(
        tmp_path, places, [3] * 4, roads=ROAD, columns=columns, planning__budget=9800, areas__max_sites=2
    )
    plan = gs.plan(study, workers=1)
    assert plan.sites["added_pv_kwp"][2:].tolist() == pytest.approx([3, 3], abs=0.03)
    assert 9700 < plan.summary["capex"] <= 9800
    assert max(one["capex"] for one in plan.summary["alternatives"]) <= 9800
    assert plan.summary["npv_without_cables"] == pytest.approx(plan.summary["npv"], rel=1e-3)
    assert plan.upgrades["upgrade_id"].tolist() == plan.build_order["id"].tolist()


@pytest.mark.parametrize("seed", range(6))
def test_both_together_beat_either_alone_and_either_after_the_other(tmp_path, seed):
    random, count = np.random.default_rng(seed), [5, 14][seed % 2]
    columns = {
        "pv_kwp": random.choice([0, 3, 15], count),
        "battery_kwh": random.choice([0, 10], count),
        "on_grid": random.random(count) > 0.35,
        "pv_room_kwp": random.choice([0, 4, 30], count),
        "battery_room_kwh": random.choice([0, 30], count),
    }
    settings = {
        "upgrades__visit_fixed": 1500 * (seed % 3),
        "costs__trench_per_m": 25,
        "planning__range_m": 500,
    }
    settings |= {"dispatch__sharing": "hybrid", **({"planning__budget": 9000 * count} if seed > 3 else {})}
    study = sunny_study(
        tmp_path,
        random.uniform(0, 400 + 600 * (seed % 2), (count, 2)),
        random.uniform(2, 5, count),
        roads=street_grid(5),
        columns=columns,
        **settings,
    )
    both = gs.plan(study)
    offers = both.offers.rename(columns={"site_id": "from_site"})[["from_site", "upgrade"]]
    routes = gs.find_routes(study)
    no_cables = review(
        *((pair, "reject") for pair in zip(routes["from_site"], routes["to_site"], strict=True))
    )
    cables, upgrades = (
        gs.plan(study, review=offers.assign(decision="reject")),
        gs.plan(study, review=no_cables),
    )

    built = upgrades.offers["amount"].to_numpy()
    then_cables = offers.assign(decision=np.where(built > 0, "build", "reject"), amount=built)
    kept = [
        {a, b} in [set(pair) for pair in pairs_of(cables.cables)] for a, b in no_cables.iloc[:, :2].to_numpy()
    ]
    then_upgrades = no_cables.assign(decision=np.where(kept, "build", "reject"))
    rivals = [cables, upgrades, gs.plan(study, review=then_cables), gs.plan(study, review=then_upgrades)]
    assert both.summary["npv"] >= 0.997 * max(rival.summary["npv"] for rival in rivals)
    assert both.summary["npv"] >= max(one["npv"] for one in both.summary["alternatives"])
    alone = both.summary["npv_without_upgrades"], both.summary["npv_without_cables"]
    assert alone == pytest.approx((cables.summary["npv"], upgrades.summary["npv"]), rel=5e-3, abs=1)
