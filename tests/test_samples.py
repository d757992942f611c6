import runpy
from pathlib import Path

import geopandas as gpd
import numpy as np

import geoshare as gs

SAMPLES = Path(__file__).parents[1] / "sample_sites"


def inventory_of(study):
    return gs.read_study(SAMPLES / study).sites.read_text()


def test_naurus_inventories_are_what_the_script_makes_of_its_sites(tmp_path):
    script = runpy.run_path(str(SAMPLES / "make_samples.py"))
    sites, seed = gpd.read_file(SAMPLES / "nauru" / "sites.geojson"), script["SAMPLES"][0].seed
    rows = script["add_offers"](sites, np.random.default_rng(seed))
    script["write_sites"](sites, rows, tmp_path / "made.geojson")
    assert (tmp_path / "made.geojson").read_text() == inventory_of("nauru/with_foresight.toml")
    towers = script["as_towers"](sites, rows, np.random.default_rng(seed))
    assert towers.to_csv(index=False, lineterminator="\n") == inventory_of("nauru/study.toml")


def test_the_small_cells_are_what_their_script_makes(tmp_path):
    runpy.run_path(str(SAMPLES / "make_small_cells.py"))["write"](tmp_path / "made.csv")
    assert (tmp_path / "made.csv").read_text() == inventory_of("coquimbo/small_cells.toml")


def test_a_near_cell_is_fed_from_its_hub_and_one_with_a_cheap_quote_is_connected():
    study = gs.read_study(SAMPLES / "coquimbo" / "small_cells.toml", settings={"risk.draws": 0})
    plan = gs.plan(gs.read_sites(study).query("site_id in ['C', 'C4', 'C8']"), "none", study=study)
    assert plan.cables[["from_site", "to_site"]].to_numpy().tolist() == [["C", "C4"]]
    assert plan.sites.query("connected and added_battery_kwh > 0")["site_id"].tolist() == ["C8"]
    assert plan.summary["targets"]["met"] == 3


def test_coquimbos_two_studies_differ_only_by_the_room_on_offer():
    plain, offering = (gs.read_study(SAMPLES / "coquimbo" / name) for name in ("study.toml", "upgrades.toml"))
    assert offering.site_defaults.model_fields_set == {"pv_room_kwp", "battery_room_kwh"}
    assert offering.model_dump(exclude={"site_defaults"}) == plain.model_dump(exclude={"site_defaults"})
