"""A run's inputs: spared by its outputs, saved when given in memory, and picked by layer name."""

import networkx as nx
import pandas as pd
import pytest
import shapely
from typer.testing import CliRunner

import geoshare as gs
from geoshare.cli.commands import app
from tests.studies import on_ground, pairs_of, review, steady_study, streets

ROAD = streets([(-400, 0), (900, 0)])
PLACES = [(0, 10), (200, 10), (420, -15)]
POND = on_ground([shapely.box(300, -5, 320, 5)])
SITES = on_ground(
    shapely.points(PLACES), site_id=list("ABC"), pv_kwp=[60, 0, 0], on_grid=[True, False, False]
)
QUICK = {"planning.typical_days": 2, "costs.trench_per_m": 5}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    steady_study(tmp_path, PLACES, [5, -3, -3], diesel="BC", roads=ROAD)
    POND.to_file(tmp_path / "pond.geojson")
    ROAD.to_file(tmp_path / "ducts.geojson")
    ROAD.to_file(tmp_path / "roads.shp")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(words):
    return CliRunner().invoke(app, words.split())


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("routes study.toml --no-go pond.geojson", "pond.geojson"),
        ("routes study.toml --ducts ducts.geojson", "ducts.geojson"),
        ("routes study.toml", "roads.geojson"),
        ("sites study.toml", "sites.geojson"),
        ("init study.toml", "study.toml"),
        ("init sites.geojson --set series.load=load.csv", "load.csv"),
        ("init sites.geojson --roads roads.shp", "roads.dbf"),
    ],
)
def test_no_output_replaces_an_input(folder, words, name):
    before = (folder / name).read_bytes()
    done = run(f"{words} --out {name} --overwrite")
    assert (done.exit_code, (folder / name).read_bytes()) == (2, before)
    assert "is an input" in done.output


def test_a_saved_plan_is_an_input_of_what_reads_it(folder):
    assert run("plan study.toml --out plan").exit_code == 0
    study, package = folder / "plan/study.toml", folder / "plan/plan.gpkg"
    before = study.read_bytes(), package.read_bytes()
    assert "is an input" in run("export plan --out plan/plan.gpkg --crs 32632 --overwrite").output
    assert package.read_bytes() == before[1]
    assert run("plan plan/study.toml --out plan --overwrite").exit_code == 0
    assert not (folder / "plan/study.resolved.toml").exists()
    gs.plan(study, range_m=250).save("plan", overwrite=True)
    assert study.read_bytes() == before[0]
    assert gs.read_study("plan/study.resolved.toml").planning.range_m == 250


def test_a_plan_from_frames_runs_again_after_its_folder_has_moved(tmp_path):
    sites = SITES.assign(mixed=[1, "two", [3]]).set_index("site_id").to_crs(32632)
    given = {"no_go": POND.geometry, "ducts": ROAD, "review": review(("AB", "build"))}
    made = gs.plan(sites, ROAD, settings=QUICK, **given)
    sites["pv_kwp"] = 0
    made.save(tmp_path / "first")
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    again = gs.plan(moved / "study.toml")
    assert pairs_of(again.cables) == {"AB"}
    assert again.cables.equals(made.cables)
    assert again.sites.equals(made.sites)
    assert gs.load_plan(moved).study.sites == moved / "inputs" / "sites.parquet"
    with pytest.raises(gs.InputError, match="given in memory"):
        gs.plan(made.study)


def test_read_sites_a_graph_and_links_are_saved_too(tmp_path):
    pd.DataFrame({"id": list("ABC"), "E": SITES.geometry.x, "N": SITES.geometry.y}).to_csv(tmp_path / "s.csv")
    settings = {"inventory.x_column": "E", "inventory.y_column": "N", **QUICK}
    sites = gs.read_sites(tmp_path / "s.csv", settings=settings)
    graph = nx.MultiDiGraph([(0, 1)], crs="EPSG:4326")
    graph.add_nodes_from((n, {"x": x, "y": y}) for n, (x, y) in enumerate(ROAD.geometry[0].coords))
    gs.plan(sites, graph, settings=settings).save(tmp_path / "plan")
    lengths = gs.find_routes(tmp_path / "plan/study.toml")["length_m"]
    assert sorted(lengths) == pytest.approx([220, 245, 445], abs=0.1)

    links = pd.DataFrame({"from_site": ["A"], "to_site": ["B"], "length_m": [220]})
    operation = gs.operate(SITES, links, settings={"series.slot_minutes": 480})
    operation.save(tmp_path / "run")
    again = gs.operate(tmp_path / "run/study.toml", tmp_path / "run/inputs/links.parquet")
    assert again.summary["energy_cost"] == operation.summary["energy_cost"]


def test_each_layer_of_one_file_can_be_named(folder):
    detour = streets([(-400, 0), (250, 0), (250, 100), (400, 100), (400, 0), (900, 0)])
    far = on_ground([shapely.box(0, 500, 9, 509)])
    links = pd.DataFrame({"from_site": ["A"], "to_site": ["B"], "length_m": [220]})
    layers = {"main": ROAD, "detour": detour, "pond": POND, "far": far}
    for name, layer in layers.items():
        layer.to_file("all.gpkg", layer=name)
    with pd.ExcelWriter("links.xlsx") as book:
        links.to_excel(book, sheet_name="one", index=False)
        pd.concat([links, links.assign(to_site="C")]).to_excel(book, sheet_name="two", index=False)

    def lengths(**names):
        settings = {f"layers.{key}": name for key, name in names.items()}
        files = dict.fromkeys(names, "all.gpkg") | {"roads": "all.gpkg"}
        return sorted(gs.find_routes("study.toml", settings=settings, **files)["length_m"].round())

    with pytest.raises(gs.InputError, match=r'--set layers\.roads="main"'):
        lengths()
    assert lengths(roads="main", no_go="far", ducts="main") == [220, 245, 445]
    assert lengths(roads="detour", no_go="pond") == [220, 445, 645]
    assert len(gs.read_roads("all.gpkg", settings={"layers.roads": "detour"}).geometry[0].coords) == 6
    assert gs.operate("study.toml", "links.xlsx", settings={"layers.links": "two"}).summary["links"] == 2


def test_crowded_sites_are_refused_before_any_road_is_read():
    crowd = on_ground(shapely.points([(n % 40, n // 40) for n in range(1200)]))
    with pytest.raises(gs.InputError, match="719,400 pairs"):
        gs.plan(crowd, "no such file.pbf", settings={"routing.max_pairs": 1000})
