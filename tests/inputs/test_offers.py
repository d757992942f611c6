"""What `check` says is on offer, and the prices that those offers depend on."""

import pytest

import geoshare as gs
from tests.inputs.test_currency import inventory, outcome

TYPES = [
    {"name": "gel", "per_kwh": 250, "life_years": 6, "cycles": 900},
    {"name": "lithium", "per_kwh": 400, "life_years": 12, "cycles": 4000},
]
GENERATORS = {"generator.per_kw": 600, "upgrades.generator_sizes_kw": [6, 10, 16]}
CONTROLLED = {"dispatch.knowledge": "controller"}


def offers(sites, settings):
    found = gs.check(sites, "none", settings=settings)
    return next(report.understood for report in found.inputs if report.setting == "upgrades")


def test_check_lists_each_offer_and_the_targets():
    sites = inventory(
        {"battery_kwh": 20, "battery_type": "gel", "battery_room_kwh": 10, "uptime_target": 0.995},
        {"battery_room_kwh": 5, "generator_room_kw": 12, "pv_room_kwp": 8, "uptime_target": 0.999},
        {"on_grid": False, "connection_cost": 9000, "controller_cost": 700, "generator_mode": "continuous"},
    )
    settings = GENERATORS | {"battery_types": TYPES, "upgrades.battery_type": "lithium"}
    assert offers(sites, settings) == {
        "Panels": "room for 8 kWp at 1 site, for 1,400 EUR a kWp",
        "Batteries, lithium": "room for 15 kWh at 2 sites, for 400 EUR a kWh and 12 years",
        "Battery swaps": "at 1 site, where a new bank replaces the old and may take its room too",
        "Generators": "sets of 6, 10 kW at 1 site, for 600 EUR a kW",
        "Controllers": "at 1 site, for 700 EUR",
        "Grid connections": "at 1 site, for 9,000 EUR",
        "Uptime targets": "99.5 to 99.9% at 2 of 3 sites",
    }
    optimised = offers(sites, settings | {"dispatch.knowledge": "perfect"})
    left_out = [name for name, text in optimised.items() if "left out" in text]
    assert left_out == ["Battery swaps", "Generators", "Controllers", "Uptime targets"]
    assert offers(inventory({}), {})["Upgrades"].startswith("none; give pv_room_kwp")


@pytest.mark.parametrize(
    ("site", "settings", "expected"),
    [
        ({"battery_room_kwh": 9}, {}, {"upgrades.battery_per_kwh"}),
        ({"battery_room_kwh": 9}, {"battery_types": TYPES, "upgrades.battery_type": "lithium"}, set()),
        ({"generator_room_kw": 9}, GENERATORS | CONTROLLED, {"prices.generator"}),
        (
            {"generator_room_kw": 9},
            GENERATORS | CONTROLLED | {"generator.fuel_price": 1.5},
            {"generator.cost_per_run_h"},
        ),
        ({"generator_room_kw": 9}, GENERATORS, set()),  # an optimiser buys none
    ],
)
def test_only_the_defaults_that_an_offer_uses_are_warned_of(site, settings, expected):
    given = {"currency": "AUD", "prices.grid": 0.4, "prices.lost_load": 3}
    assert outcome(inventory(site), given | settings)[1] == expected
