"""The study that `init` writes, and its battery types in checks and reports."""

import pytest

import geoshare as gs
from geoshare.output.pages.business_case.assumptions import prices_used
from geoshare.report.assumptions import placeholders
from tests.cli.test_commands import run
from tests.energy.made import write

HEADER = "site_id,lat,lon,load_kw,on_grid,battery_kwh,generator_kw,battery_type"
NAIRA = {"currency": "NGN", "prices.generator": 1050, "prices.lost_load": 2000}


def init(folder, *words, types=("VRLA", "VRLA")):
    rows = (f"S{n},9.{n},7.5,3,no,20,12,{kind}" for n, kind in enumerate(types))
    sites = write(folder / "sites.csv", HEADER, *rows)
    run("init", sites, "--roads", "none", "--out", folder / "study.toml", *words)
    return folder / "study.toml"


@pytest.mark.parametrize("words", [(), ("--full",)])
def test_it_has_controllers_and_two_types_that_are_assumed_where_used(tmp_path, words):
    file = init(tmp_path, *words)
    study, found = gs.read_study(file), gs.check(file)
    assert study.dispatch.knowledge == "controller"
    assert [kind.name for kind in study.battery_types] == ["lead-acid", "lithium"]
    assert (found.ok, found.warnings) == (True, ())
    assumed = [one["name"] for one in found.assumptions if one["name"].startswith("battery_types")]
    assert assumed == ["battery_types.lead-acid"]


def test_its_offers_of_lithium_and_generators_work_once_uncommented(tmp_path):
    file = init(tmp_path, "--set", "generator.per_kw=600")
    text = file.read_text(encoding="utf-8")
    for line in ('battery_type = "lithium"', "generator_sizes_kw = [6, 10, 16]", "uptime_target = 0.999"):
        text = text.replace(f"# {line}", line)
    study = gs.read_study(write(file, text))
    assert (study.upgrades.battery_type, study.upgrades.generator_sizes_kw) == ("lithium", (6, 10, 16))
    assert study.site_defaults.uptime_target == 0.999


@pytest.mark.parametrize("setting", ["dispatch.knowledge=perfect", "dispatch.replan_h=3"])
def test_a_studys_own_choices_are_kept(tmp_path, setting):
    own = 'battery_types=[{name="VRLA", per_kwh=1, life_years=2, cycles=3}]'
    study = gs.read_study(init(tmp_path, "--set", setting, "--set", own))
    assert (study.dispatch.knowledge, [kind.name for kind in study.battery_types]) == ("perfect", ["VRLA"])


def test_its_own_types_never_stop_the_first_plan(tmp_path, caplog):
    file = init(tmp_path, types=("VRLA", "NiCd"))
    assert "'NiCd'" in caplog.text
    assert gs.check(file).ok


def test_its_prices_are_not_spent_as_naira(tmp_path):
    file = init(tmp_path)
    (problem,) = gs.check(file, settings=NAIRA).problems
    assert "in dollars or euros: battery_types.lead-acid." in problem
    own = file.read_text(encoding="utf-8").replace("\nper_kwh = 300.0", "\nper_kwh = 450000")
    assert gs.check(write(file, own), settings=NAIRA).ok
    # Now the battery's price is all that shows the currency to be far from the dollar.
    assert "a battery is 450,000 a kWh" in gs.check(file, settings={"currency": "NGN"}).problems[0]


def test_the_report_has_one_price_for_each_type_in_use_and_the_generators(tmp_path):
    generator = {"fuel_price": 1.2, "per_kw": 600, "life_h": 20000}
    settings = {"generator": generator, "planning.typical_days": 2, "planning.effort": 0, "risk.draws": 0}
    plan = gs.plan(init(tmp_path), settings=settings, workers=1)
    prices = prices_used(plan)
    (battery,) = (price for price in prices if price.setting.startswith("battery_types"))
    assert battery.value == "300 EUR a kWh, every 7 years or 1,400 cycles"
    assert battery.assumed_from is not None
    assert battery.setting in placeholders(plan.summary)
    assert {"generator.per_kw", "generator.life_h"} <= {price.setting for price in prices}
