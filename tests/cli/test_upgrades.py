"""Plans with upgrades: in the terminal, operated, and as the start of another."""

import json
import re
import shutil
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import geoshare as gs
from geoshare.cli.results import show_plan
from geoshare.report.investments import numbered
from tests.cli.test_commands import run
from tests.output.plans import LITRES_BEFORE, empty_plan, small_plan, upgraded_plan
from tests.output.store.test_migration import V1
from tests.output.tools import contents
from tests.studies import write_study

FIGURES = re.compile(
    r"^ ?(\S+) .*?(-?[\d,]+) +(-?[\d,]+) +([\d,]+) +([\d.,]+|never|-) +(-?[\d,]+) *$", re.MULTILINE
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A has room for panels, B burns diesel beside it, and C, far away, can be connected."""
    folder = tmp_path_factory.mktemp("upgrades")
    sun = np.maximum(np.sin((np.arange(24) - 6) / 12 * np.pi), 0)
    pd.DataFrame({"A": sun}, pd.date_range("2025-06-02", periods=24, freq="h", name="time")).to_csv(
        folder / "sun.csv"
    )
    columns = {"on_grid": [True, False, False], "battery_kwh": [0, 0, 0], "pv_room_kwp": [20, 0, 0]}
    columns |= {"battery_room_kwh": [0, 20, 0], "connection_cost": [None, None, 5000]}
    places, load_kw = [(0, 0), (100, 0), (9000, 0)], np.full((3, 24), 2.0)
    settings = {"series__solar_per_kwp": "sun.csv", "battery__charges_from": "any"}
    settings |= {"battery__initial_fraction": 0.2, "battery__reserve_fraction": 0.2}
    return write_study(folder, places, load_kw, 0 * load_kw, columns=columns, **settings)


@pytest.fixture(scope="module")
def planned(study):
    run("plan", study, "--out", study.parent / "plan")
    return study.parent / "plan"


def summary_of(folder):
    return json.loads((folder / "summary.json").read_bytes())


def printed(plan, capsys):
    show_plan(plan, verbose=False)
    return capsys.readouterr().out


def figures(text):
    """The rows that end in capex, saving, upkeep, payback and NPV, by their first word."""
    return {name: [word.replace(",", "") for word in rest] for name, *rest in FIGURES.findall(text)}


def test_a_calculator_agrees_with_every_row(planned, capsys):
    plan = gs.load_plan(planned)
    rows = figures(printed(plan, capsys))
    assert list(rows) == [*plan.build_order["id"], "Total", "do", "upgrades", "cables", "both"]
    steps = np.array([rows[name] for name in plan.build_order["id"]], float)
    assert steps[:, 3] == pytest.approx(steps[:, 0] / (steps[:, 1] - steps[:, 2]), abs=0.05)
    assert steps[:, 3] == pytest.approx(plan.build_order["payback_years"], abs=0.06)
    total = np.array(rows["Total"], float)
    assert np.delete(steps.sum(axis=0), 3) == pytest.approx(np.delete(total, 3), abs=len(steps))
    assert total[[0, 4]] == pytest.approx([plan.summary["capex"], plan.summary["npv"]], abs=0.5)
    assert rows["both"] == rows["Total"]


def test_a_long_order_is_cut_short_and_still_adds_up(capsys):
    plan = upgraded_plan()
    steps = pd.concat([plan.build_order] * 5)
    steps[["capex", "annual_saving", "annual_upkeep", "npv"]] /= 5
    text = printed(replace(plan, build_order=numbered(steps)), capsys)
    capex = [float(row[1].replace(",", "")) for row in FIGURES.findall(re.sub(" +18 more", "rest ", text))]
    assert sum(capex[:13]) == pytest.approx(capex[13], abs=7)


def test_the_terminal_shows_upgrades_risk_hints_and_service(capsys):
    plan = upgraded_plan()
    text, s = printed(plan, capsys), plan.summary
    step = plan.build_order.set_index(["kind", "sites"]).loc["pv", "005"]
    saving = round(step.annual_saving)  # 4.5 kWp at 1,400 and a visit at 600, with upkeep of 1.5%
    payback = f"{6900 / (saving - 94):.1f}"
    assert re.search(rf"{step.id} +4.5 kWp panels +005 +6,900 +{saving:,} +94 +{payback}", text)
    assert "L001*" in text
    assert f"NPV {s['risk']['npv_p10']:,.0f} to {s['risk']['npv_p90']:,.0f} EUR" in text
    assert s["hints"][0]["text"] in " ".join(text.split())
    assert re.search(rf"Fuel, litres +{LITRES_BEFORE:,.0f} +{s['after']['litres']:,.0f}", text)
    assert "judged against doing nothing" not in text


def test_the_alternatives_show_even_with_nothing_to_build(capsys):
    text = printed(empty_plan(), capsys)
    assert figures(text)["both"] == ["0", "0", "0", "-", "0"]
    assert "judged against doing nothing" in text


def test_service_is_left_out_where_nothing_burns_or_fails(capsys):
    plan = small_plan()
    calm = plan.summary["before"] | {"litres": 0.0, "unserved_hours": 0.0}
    assert "Uptime" not in printed(
        replace(plan, summary=plan.summary | {"before": calm, "after": calm}), capsys
    )


def test_a_plan_of_format_1_is_shown_with_what_it_holds(capsys):
    text = printed(gs.load_plan(V1), capsys)
    assert re.search(r"400 m .* 8,800", text)
    assert not re.search("Alternative|Risk|Uptime", text)


@pytest.mark.parametrize("own_study", [True, False])
def test_dispatch_of_a_plan_gives_the_plans_bill(study, planned, tmp_path, own_study):
    result = run("dispatch", *([planned] if own_study else [study, "--plan", planned]), "--out", tmp_path)
    operated, plan = summary_of(tmp_path), summary_of(planned)
    assert operated["energy_cost"] == pytest.approx(plan["energy_cost"], rel=0.002)
    for key in ("links", "upgrades", "added_pv_kwp", "added_battery_kwh", "connections"):
        assert operated[key] == plan[key] > 0
    assert [site["connected"] for site in operated["by_site"]] == [False, False, True]
    assert "Added panels" in result.stdout
    assert not any("room" in warning for warning in operated["warnings"])


def test_links_still_mean_cables_alone(study, planned):
    operated = gs.operate(study, planned / "cables.geojson").summary
    assert (operated["links"], operated["upgrades"]) == (1, 0)
    assert operated["energy_cost"] == pytest.approx(summary_of(planned)["baseline_energy_cost"])


def test_a_plan_made_from_frames_is_operated_before_it_is_saved(study, tmp_path):
    plan = gs.plan(gpd.read_file(study.parent / "sites.geojson").iloc[::-1], study=study)
    operation = gs.operate(plan)
    assert operation.summary["energy_cost"] == pytest.approx(plan.summary["energy_cost"], rel=0.002)
    operation.save(tmp_path)
    again = gs.operate(tmp_path / "study.toml", plan)
    assert again.summary["energy_cost"] == operation.summary["energy_cost"]


def test_a_plan_that_does_not_fit_the_study_is_explained(study, planned):
    sites = gpd.read_file(study.parent / "sites.geojson")
    with pytest.raises(gs.InputError, match="does not have: C"):
        gs.operate(sites[:2], planned, study=study)
    with pytest.raises(gs.InputError, match="no pv_room_kwp in this study: A"):
        gs.operate(sites.assign(pv_room_kwp=0), planned, study=study)
    operation = gs.operate(sites.assign(battery_room_kwh=0, on_grid=True), planned, study=study)
    assert any("there already, at: B, C" in warning for warning in operation.summary["warnings"])


def test_dispatch_refuses_two_networks_and_spares_the_plan(study, planned, tmp_path):
    before, links = contents(planned), planned / "cables.geojson"
    for words, remedy in (
        ([study, "--plan", planned, "--links", links, "--out", tmp_path], "Give one of the two"),
        ([planned, "--links", links, "--out", tmp_path], "give its study.toml"),
        ([study, "--plan", study.parent, "--out", tmp_path], "no plan.gpkg"),
        ([planned, "--out", planned, "--overwrite"], "is an input"),
        ([study, "--plan", planned, "--out", planned, "--overwrite"], "is an input"),
    ):
        assert remedy in run("dispatch", *words, exits=2).stderr
    assert contents(planned) == before


def test_a_plan_started_from_itself_is_repeated_by_its_study(study, planned, tmp_path):
    out = shutil.copytree(planned, study.parent / "second")
    run("plan", study, "--start-from", out, "--out", out, "--overwrite", "--set", "planning.budget=20000")
    start = gpd.read_parquet(out / "inputs" / "start_from.parquet")
    assert len(start) == len(gs.load_plan(planned).build_order) > len(gs.load_plan(out).build_order)
    assert gs.load_plan(out).study.start_from == out / "inputs" / "start_from.parquet"
    made = gs.load_plan(out)
    for folder in (tmp_path, out):
        run("plan", out / "study.toml", "--out", folder, "--overwrite")
        pd.testing.assert_frame_equal(gs.load_plan(folder).build_order, made.build_order)
    assert gpd.read_parquet(out / "inputs" / "start_from.parquet").equals(start)


def test_a_start_that_is_no_plan_is_explained(study, tmp_path):
    assert "no plan.gpkg" in run("plan", study, "--start-from", tmp_path, "--out", tmp_path, exits=2).stderr
