"""Sites under their own controllers, against figures worked by hand and against another package."""

import math

import numpy as np
import pandas as pd
import pytest

import geoshare as gs
from tests.studies import site as row
from tests.studies import write_study

IDEAL = {
    "dispatch__knowledge": "controller",
    "battery__round_trip_efficiency": 1.0,
    "battery__max_c_rate": 1.0,
    "generator__fuel_price": 1.0,
    "generator__idle_l_per_kw_h": 0.1,
    "generator__l_per_kwh": 0.25,
    "generator__cost_per_run_h": 0.0,
    "cable__converter_efficiency": 1.0,
}
CABLE = pd.DataFrame({"from_site": ["A"], "to_site": ["B"], "length_m": [0.01]})
# The battery starts at 5 kWh and keeps 2.
DIESEL = {"on_grid": [False], "generator_kw": [8], "battery_kwh": [10]}


def near(expected):
    return pytest.approx(expected, rel=1e-4, abs=1e-4)


@pytest.fixture
def operate(tmp_path):
    """Operate a day. Load and sun are by site, a constant or 24 hours. Cuts are (from, to)."""

    def run(load, sun=0, *, cuts=(), links=None, columns=None, tables=None, **settings):
        load = np.array([np.broadcast_to(kw, 24) for kw in load], float)
        sun = np.array([np.broadcast_to(kw, 24) for kw in sun], float) if sun else 0 * load
        if cuts:
            rows = (f"2025-06-02 {a:02}:00,2025-06-02 {b:02}:00,no\n" for a, b in cuts)
            (tmp_path / "cuts.csv").write_text("start,end,announced\n" + "".join(rows))
            settings["series__outages"] = "cuts.csv"
        places = [(100 * n, 0) for n in range(len(load))]
        study = write_study(tmp_path, places, load, sun, columns=columns, **IDEAL | settings)
        return gs.operate(study, links, settings=tables)

    return run


def hourly(run, column, site="A"):
    return run.site_schedule.loc[run.site_schedule["site_id"] == site, column].tolist()


def test_follow_gives_only_what_the_battery_cannot_give_above_its_reserve(operate):
    run = operate([2], columns=DIESEL | {"generator_mode": ["follow"]})
    assert hourly(run, "generator_kwh") == near([0, 1] + [2] * 22)
    assert run.summary["energy_cost"] == near(23 * 0.8 + 45 * 0.25)


def test_cycle_runs_flat_out_until_a_slot_begins_at_the_stop_level(operate):
    columns = DIESEL | {"generator_kw": [5], "generator_mode": ["cycle"], "generator_stop_fraction": [0.8]}
    run = operate([2], columns=columns)
    assert hourly(run, "battery_kwh")[:10] == near([3, 6, 9, 7, 5, 3, 6, 9, 7, 5])
    assert hourly(run, "generator_kwh")[:10] == near([0, 5, 5, 0, 0, 0, 5, 5, 0, 0])


def test_cycle_stops_when_the_sun_covers_the_load(operate):
    columns = DIESEL | {"generator_kw": [3], "generator_mode": ["cycle"], "generator_stop_fraction": [1.0]}
    run = operate([2], [[0] * 3 + [2] * 21], columns=columns)
    assert hourly(run, "generator_on")[:5] == [0, 1, 1, 0, 0]


def test_continuous_burns_fuel_even_when_nothing_needs_it(operate):
    run = operate([2], [6], columns=DIESEL | {"generator_mode": ["continuous"]})
    assert sum(hourly(run, "generator_kwh")) == near(1)  # the first slot fills the battery
    assert run.summary["service"]["run_hours"] == 24
    assert run.summary["service"]["litres"] == near(24 * 0.8 + 0.25)


def test_continuous_stops_while_the_grid_is_there(operate):
    columns = {"generator_kw": [8], "battery_kwh": [10], "generator_mode": ["continuous"]}
    run = operate([2], cuts=[(5, 8)], columns=columns)
    assert np.flatnonzero(hourly(run, "generator_on")).tolist() == [5, 6, 7]


def test_the_grid_holds_the_battery_at_its_float_level_and_the_sun_fills_the_rest(operate):
    sun = [0] * 4 + [5] * 2 + [0] * 18
    run = operate([2], [sun], columns={"battery_kwh": [10], "float_fraction": [0.6]})
    assert hourly(run, "battery_kwh")[:9] == near([6, 6, 6, 6, 9, 10, 8, 6, 6])
    assert hourly(run, "grid_kwh")[:9] == near([3, 2, 2, 2, 0, 0, 0, 0, 2])
    assert sum(hourly(run, "exported_kwh")) == near(2)


def test_with_renewable_charging_the_grid_never_fills_the_battery(operate):
    columns = {"battery_kwh": [10], "float_fraction": [1.0]}
    run = operate([2], columns=columns, battery__charges_from="renewable")
    assert hourly(run, "battery_kwh") == near([5] * 24)


def test_in_an_outage_the_battery_goes_below_its_reserve_before_load_is_lost(operate):
    run = operate([3], cuts=[(4, 9)], columns={"battery_kwh": [10], "float_fraction": [1.0]})
    assert hourly(run, "unserved_kwh")[4:10] == near([0, 0, 0, 2, 3, 0])


@pytest.mark.parametrize("knowledge", ["controller", "perfect", "rolling", "zero"])
def test_the_rectifier_limits_the_generator_but_idle_fuel_follows_its_rating(operate, knowledge):
    columns = {"on_grid": [False], "generator_kw": [16], "rectifier_kw": [3]}
    run = operate([4], columns=columns, dispatch__knowledge=knowledge, prices__lost_load=5)
    assert hourly(run, "unserved_kwh") == pytest.approx([1] * 24, abs=0.01)
    assert run.summary["service"]["litres"] == pytest.approx(24 * (1.6 + 0.75), rel=1e-3)


@pytest.mark.parametrize("knowledge", ["controller", "perfect"])
def test_each_run_hour_pays_for_the_next_generator(operate, knowledge):
    def bill(**wear):
        columns = {"on_grid": [False], "generator_kw": [8]}
        return operate([2], columns=columns, dispatch__knowledge=knowledge, **wear).summary["energy_cost"]

    assert bill(generator__per_kw=500, generator__life_h=10_000) - bill() == near(24 * 500 * 8 / 10_000)


@pytest.mark.parametrize(("cycles", "cost"), [(100, 300 * 20 / 100), (10**6, 300 * 10 / 5 / 365)])
def test_a_battery_is_replaced_for_its_cycles_or_its_age_whichever_comes_first(operate, cycles, cost):
    types = {"battery_types": [{"name": "gel", "per_kwh": 300, "life_years": 5, "cycles": cycles}]}
    columns = {"battery_kwh": [10], "float_fraction": [1.0], "battery_type": ["gel"]}
    run = operate([2], cuts=[(2, 6), (10, 14), (18, 20)], columns=columns, tables=types)
    assert run.summary["cost_breakdown"]["replacement"] == near(cost)


def test_sun_goes_to_a_neighbour_with_no_grid_before_its_own_battery(operate):
    columns = {"on_grid": [True, False], "battery_kwh": [10, 0], "float_fraction": [0.2, None]}
    run = operate([1, 2], [4, 0], links=CABLE, columns=columns)
    assert (hourly(run, "sent_kwh")[0], hourly(run, "charge_kwh")[0]) == near((2, 1))


def test_a_neighbour_with_grid_gets_only_what_the_battery_cannot_take(operate):
    run = operate(
        [1, 2], [4, 0], links=CABLE, columns={"battery_kwh": [10, 0], "float_fraction": [0.2, None]}
    )
    assert hourly(run, "sent_kwh")[:3] == near([0, 1, 2])


@pytest.mark.parametrize(("carries", "litres"), [("any", 0), ("renewable", 24 * (0.8 + 0.5))])
def test_grid_power_goes_down_a_cable_only_if_it_may_carry_any(operate, carries, litres):
    columns = {"on_grid": [True, False], "generator_kw": [0, 8]}
    run = operate([1, 2], links=CABLE, columns=columns, cable__carries=carries)
    assert run.summary["service"]["litres"] == near(litres)


def test_one_running_generator_feeds_its_neighbour(operate):
    columns = {"on_grid": [False, False], "generator_kw": [8, 8]}
    run = operate([2, 3], links=CABLE, columns=columns, cable__carries="any")
    assert run.summary["service"]["litres"] == near(24 * (0.8 + 5 * 0.25))


def test_the_shorter_of_two_cables_is_served_first(operate):
    links = pd.DataFrame({"from_site": ["A", "A"], "to_site": ["B", "C"], "length_m": [0.02, 0.01]})
    run = operate([0, 2, 2], [3, 0, 0], links=links, columns={"on_grid": [False] * 3})
    assert [hourly(run, "received_kwh", site)[0] for site in "BC"] == near([1, 2])


def test_peers_trade_with_the_buyer_who_gains_most_and_only_where_it_pays(operate):
    run = operate([0, 2, 2, 2], [[3, 9] * 12, 0, 0, 0], columns={"grid_price": [0.3, 0.3, 0.5, 0.1]})
    bought = [hourly(run, "peer_bought_kwh", site) for site in "BCD"]
    assert [kwh[0] for kwh in bought] == near([1, 2, 0])
    assert [kwh[1] for kwh in bought] == near([2, 2, 0])


def test_tuning_keeps_what_is_given_and_finds_the_best_of_the_rest(operate):
    def run(**set_points):
        return operate([2], columns=DIESEL | {"generator_kw": [4]} | set_points)

    stops = np.arange(0.6, 1.01, 0.05).round(2)
    cycling = [run(generator_mode=["cycle"], generator_stop_fraction=[stop]) for stop in stops]
    follow, tuned = run(generator_mode=["follow"]), run()
    assert follow.summary["by_site"][0]["generator_mode"] == "follow"
    assert tuned.summary["energy_cost"] == near(min(one.summary["energy_cost"] for one in cycling))
    assert tuned.summary["energy_cost"] < follow.summary["energy_cost"]


@pytest.mark.parametrize(("pv_kwp", "battery_kwh"), [(0, 20), (8, 20), (25, 60)])
def test_follow_gives_the_litres_and_hours_of_the_package_microgrids(pv_kwp, battery_kwh):
    mg = pytest.importorskip("microgrids")
    # Its battery stores 1 - loss of a charge, and ours the root of the round trip. This makes them the same.
    loss, rate = 0.05, 0.5
    round_trip = (1 - loss) / (1 + loss)
    scale = math.sqrt(round_trip) / (1 - loss)
    battery = {"round_trip_efficiency": round_trip, "max_c_rate": rate / scale}
    study = gs.Study(generator={"fuel_price": 1.2}, battery=battery)
    tower = row("A", on_grid=False, pv_kwp=pv_kwp, battery_kwh=battery_kwh * scale, generator_kw=12)
    ours = gs.operate(pd.DataFrame([tower | {"generator_mode": "follow"}]), study=study)

    load, sun = (ours.site_schedule[name].to_numpy() for name in ("load_kwh", "renewable_kwh"))
    free, curve = {"investment_price": 0, "om_price": 0}, study.generator
    generator = mg.DispatchableGenerator(
        12,
        curve.idle_l_per_kw_h,
        curve.l_per_kwh,
        1.2,
        investment_price=0,
        om_price_hours=0,
        lifetime_hours=1,
    )
    storage = mg.Battery(
        battery_kwh, **free, lifetime_calendar=1, lifetime_cycles=1, charge_rate=rate, discharge_rate=rate,
        loss_factor=loss, SoC_min=0.2, SoC_ini=0.5,
    )  # fmt: skip
    panels = {"sun": mg.Photovoltaic(1.0, sun, **free, lifetime=1, derating_factor=1.0)}
    theirs = mg.sim_operation(mg.Microgrid(mg.Project(), load, generator, storage, panels))
    service = ours.summary["service"]
    assert (service["litres"], service["run_hours"]) == pytest.approx(
        (theirs.gen_fuel, theirs.gen_hours), 3e-3
    )


@pytest.mark.parametrize(("pv_kwp", "battery_kwh"), [(0, 10), (0, 40), (6, 20)])
@pytest.mark.parametrize(("dear_from", "dear_to"), [(7, 23), (17, 21)])
def test_on_a_two_rate_tariff_tuned_set_points_come_close_to_foresight(
    dear_from, dear_to, pv_kwp, battery_kwh
):
    tariff = {"from_hour": dear_from, "to_hour": dear_to, "grid": 0.3}
    settings = {"prices.grid": 0.1, "tariffs": [tariff], "battery.charges_from": "any"}
    tower = pd.DataFrame([row("A", pv_kwp=pv_kwp, battery_kwh=battery_kwh)])
    tuned, best = (
        gs.operate(tower, settings=settings, knowledge=knowledge).summary["energy_cost"]
        for knowledge in ("controller", "perfect")
    )
    assert best * 0.999 <= tuned <= best * 1.03
