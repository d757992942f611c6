import json
import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from typer.testing import CliRunner

from geoshare.cli.commands import app
from tests.output.tools import contents
from tests.studies import on_ground, random_study, streets


def run(*words, exits=0):
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == exits, result.output
    return result


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    # Batteries start at their reserve, since a plan's bill pays for a starting charge that is used up.
    empty = {"battery__initial_fraction": 0.2, "battery__reserve_fraction": 0.2}
    return random_study(tmp_path_factory.mktemp("étude 1"), 1, sites=4, costs__trench_per_m=10, **empty)


@pytest.fixture(scope="module")
def planned(study):
    run("plan", study, "--out", study.parent / "plan")
    return study.parent / "plan"


def test_help_imports_nothing_heavy():
    code = "import sys, geoshare.cli; print(sorted({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )


def test_the_resolved_study_repeats_the_plan(planned, tmp_path):
    result = run("plan", planned / "study.toml", "--out", tmp_path / "again", "--quiet")
    assert (tmp_path / "again" / "cables.geojson").read_bytes() == (planned / "cables.geojson").read_bytes()
    assert result.stdout.startswith("Build ")
    assert result.stderr == ""


@pytest.mark.parametrize(
    ("fault", "remedy"),
    [
        ("missing", "Check the path"),
        ("setting", "Did you mean costs.trench_per_m"),
        ("battery", "battery_kwh"),
        ("roads", "--roads"),
        ("method", "divisive-sea"),
        ("exists", "--overwrite"),
    ],
)
def test_bad_input_exits_2_and_leaves_earlier_results(study, planned, tmp_path, fault, remedy):
    on_ground(shapely.points([(0, 0)]), battery_kwh=[-5]).to_file(tmp_path / "bad.geojson")
    streets([(50_000, 0), (51_000, 0)]).to_file(tmp_path / "far.geojson")
    words = {
        "missing": [tmp_path / "absent.toml"],
        "setting": [study, "--set", "costs.trench=1"],
        "battery": [tmp_path / "bad.geojson", "--roads", "none"],
        "roads": [study, "--roads", tmp_path / "far.geojson"],
        "method": [study, "--method", "best"],
        "exists": [study],
    }[fault]
    before = contents(planned)
    if fault != "exists":
        words.append("--overwrite")
    result = run("plan", *words, "--out", planned, exits=2)
    assert remedy in result.stderr
    assert contents(planned) == before


def test_init_then_routes_and_sites(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("init", study.parent / "sites.geojson", "--roads", study.parent / "roads.geojson")
    assert "# trench_per_m = 50.0" in (tmp_path / "study.toml").read_text(encoding="utf-8")
    run("init", study.parent / "sites.geojson", exits=2)
    run("routes", "study.toml", "--out", "routes.geojson")
    routes = gpd.read_file("routes.geojson")
    assert len(routes) == 6
    assert (routes["length_m"] >= routes["straight_m"]).all()
    assert "A plan assumes load_kw" in run("sites", "study.toml", "--out", "clean.geojson").stdout
    assert gpd.read_file("clean.geojson")["site_id"].tolist() == list("ABCD")


@pytest.mark.parametrize("parquet", [False, True])
def test_dispatch_of_a_plans_cables_adds_up_to_the_plans_bill(study, planned, tmp_path, parquet):
    options = ["--links", planned / "cables.geojson", "--plot-site", "A"]
    if parquet:
        options.append("--parquet")
    run("dispatch", study, "--out", tmp_path / "run", *options)
    summary = json.loads((tmp_path / "run" / "summary.json").read_bytes())
    plan = json.loads((planned / "summary.json").read_bytes())
    assert summary["lower_bound"] <= plan["energy_cost"] <= summary["energy_cost"] * 1.001
    assert sum(summary["cost_breakdown"].values()) == pytest.approx(summary["energy_cost"])
    read, suffix = (pd.read_parquet, "parquet") if parquet else (pd.read_csv, "csv")
    sites, links = (read(tmp_path / "run" / f"{name}_schedule.{suffix}") for name in ("site", "link"))
    assert len(sites) == 4 * 48
    assert sites["grid_kwh"].sum() == pytest.approx(summary["totals"]["grid_kwh"])
    by_sender = sites.groupby("site_id")["sent_kwh"].sum()
    assert links.groupby("from_site")["sent_kwh"].sum().to_dict() == pytest.approx(
        by_sender[by_sender > 0].to_dict()
    )
    assert {path.name for path in (tmp_path / "run").glob("*.png")} == {"network.png", "site_1_A.png"}


@pytest.mark.parametrize(
    "option", [["--plot-site", "Z"], ["--plot-start", "2030-01-01"], ["--plot-days", "0"]]
)
def test_a_bad_plot_request_leaves_no_output(study, tmp_path, option):
    assert "Cannot plot" in run("dispatch", study, "--out", tmp_path / "run", *option, exits=2).stderr
    assert not list(tmp_path.iterdir())


def test_compare_puts_economic_on_top_and_straight_lines_too_short(study, tmp_path):
    run("compare", study, "--out", tmp_path / "c", "--ranges-m", "500,900", "--workers", "1")
    npv = pd.read_csv(tmp_path / "c" / "methods.csv").pivot(index="range_m", columns="method", values="npv")
    assert npv.shape == (2, 5)
    assert (npv["economic"] >= npv.max(axis=1).clip(lower=0)).all()
    straight = pd.read_csv(tmp_path / "c" / "straight_lines.csv").query("links > 0")
    assert (straight["road_length_m"] > straight["straight_length_m"]).all()
    assert straight["links_out_of_range"].sum() > 0
    assert {path.name for path in (tmp_path / "c").glob("*.png")} == {"methods.png", "straight_lines.png"}


def test_export(planned, tmp_path):
    run("export", planned, "--format", "gpkg", "--crs", "EPSG:32632", "--out", tmp_path / "plan.gpkg")
    cables = gpd.read_file(tmp_path / "plan.gpkg", layer="cables")
    assert cables.length.tolist() == pytest.approx(cables["length_m"].tolist(), rel=1e-3)


def test_export_to_a_name_that_ends_in_a_slash_makes_a_folder(planned, tmp_path):
    run("export", planned, "--format", "kml", "--out", f"{tmp_path / 'earth'}/")
    assert (tmp_path / "earth" / "plan.kml").is_file()


def test_users_text_is_not_markup_or_a_terminal_code(tmp_path):
    ids = ["[bold]A", "B\x1b[2J"]
    on_ground(shapely.points([(0, 0), (50, 0)]), site_id=ids, pv_kwp=[50, 0]).to_file(
        tmp_path / "sites.geojson"
    )
    words = ["--roads", "none", "--set", "planning.typical_days=4", "--out", tmp_path / "plan"]
    printed = run("plan", tmp_path / "sites.geojson", *words).stdout
    assert "[bold]A" in printed
    assert "\x1b" not in printed
