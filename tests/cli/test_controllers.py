"""Controllers, in the terminal."""

import re

import pytest

from tests.cli.test_commands import run
from tests.cli.test_upgrades import printed, summary_of
from tests.output.pages.test_business_case import changed
from tests.output.plans import controlled_plan, small_plan
from tests.report.towers import towers
from tests.studies import steady_study


def test_a_plan_shows_wear_real_use_and_what_to_set(capsys):
    text = printed(controlled_plan(), capsys)
    assert re.search(r"Battery life in years, shortest +\d\.\d +\d\.\d", text)
    assert re.search(r"Generator run-hours +2 +17,460 +[\d,]+ +1", text)
    assert "2 to keep as given. See set_points.csv" in text
    assert "Under controllers" not in text


def test_a_plan_shows_its_targets_and_what_it_replaces(capsys):
    text = printed(controlled_plan(), capsys)
    assert re.search(r"U\d+\+ +8 kW generator +005", text)
    assert re.search(r"do nothing +0 +0 +0 +0 ", text)
    assert re.search("Replaced +1 battery bank and 1 generator", text)
    assert re.search("Uptime targets +1 of 2 met; 0 today", text)
    assert re.search("Targets missed +006", text)
    assert "target" not in printed(small_plan(), capsys).lower()


def test_an_optimisers_plan_shows_what_it_saves_under_controllers(capsys):
    plan = changed(small_plan(), annual_saving_under_controllers=1234.0, npv_under_controllers=5678.0)
    assert re.search("Under controllers +saves 1,234 EUR a year; NPV 5,678 EUR", printed(plan, capsys))


@pytest.mark.parametrize("command", ["plan", "dispatch"])
def test_uptime_shows_where_only_the_inventory_says_that_the_grid_fails(tmp_path, command):
    columns = {"on_grid": [True] * 3, "grid_hours_per_day": [20] * 3, "battery_kwh": [500] * 3}
    study = towers(
        tmp_path, columns | {"generator_kw": [0] * 3, "battery_type": [None] * 3, "float_fraction": [1] * 3}
    )
    text = run(command, study, "--out", tmp_path / "out").stdout
    assert re.search("Uptime, mean of sites +100.000%", text)
    assert "Fuel, litres" not in text
    assert (tmp_path / "out" / "set_points.csv").is_file()


def test_compare_takes_the_knowledge(tmp_path):
    study = steady_study(tmp_path, [(0, 0), (300, 0)], [5, -9])
    run(
        "compare",
        study,
        "--knowledge",
        "controller",
        "--ranges-m",
        100,
        "--workers",
        1,
        "--out",
        tmp_path / "out",
    )
    assert summary_of(tmp_path / "out")["knowledge"] == "controller"
