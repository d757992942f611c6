"""No-go areas as they are published and edited: in parts, in several files, and in an open GeoPackage."""

import contextlib
import sqlite3
import tomllib

import geopandas as gpd
import pytest
from typer.testing import CliRunner

import geoshare as gs
from geoshare.cli.commands import app
from geoshare.inputs.sources import Sources
from geoshare.notes import Notes
from geoshare.study import study_text
from geoshare.tables import limits, read_layer
from tests.roads.ground import HERE
from tests.tables.writing import write_zip

PARK, LAKE = (200, -50, 300, 50), (-50, 200, 50, 300)


def shapefiles(folder, **layers):
    for name, layer in layers.items():
        layer.to_file(folder / f"{name}.shp")
    members = {file.name: file.read_bytes() for name in layers for file in folder.glob(f"{name}.*")}
    return write_zip(folder / "part.zip", members).read_bytes()


@pytest.fixture
def in_parts(tmp_path):
    points = HERE.sites(P=(0, 0))
    members = {
        "areas_0.zip": shapefiles(tmp_path, polygons=HERE.boxes(PARK), points=points),
        "areas_1.zip": shapefiles(tmp_path, polygons=HERE.boxes(LAKE, LAKE), points=points),
        "manuals.zip": write_zip(tmp_path / "manuals.zip", {"manual.pdf": "%PDF"}).read_bytes(),
        "sources.csv": "id,title\n1,A ministry\n",
    }
    return write_zip(tmp_path / "areas.zip", members)


def test_the_areas_of_every_inner_archive_count(in_parts):
    notes = Notes(quiet=True)
    areas = read_layer(in_parts, geometry="polygon", notes=notes)
    assert len(areas) == 3
    assert areas.total_bounds == pytest.approx(HERE.boxes(PARK, LAKE).total_bounds)
    assert "not the points in points.shp" in notes.warnings[0]
    assert len(read_layer(in_parts, geometry="polygon", layer="areas_1")) == 2


def test_inner_archives_share_one_limit_on_expansion(tmp_path, monkeypatch):
    part = shapefiles(tmp_path, polygons=HERE.boxes(*[PARK] * 200))
    file = write_zip(tmp_path / "all.zip", {f"{n}.zip": part for n in range(4)})
    monkeypatch.setattr(limits, "ANY_EXPANSION_BYTES", 60_000)
    monkeypatch.setattr(limits, "MAX_EXPANSION", 2)
    assert len(read_layer(tmp_path / "part.zip", geometry="polygon")) == 200
    with pytest.raises(gs.InputError, match="expands to over"):
        read_layer(file, geometry="polygon")


def test_every_no_go_file_counts(tmp_path):
    files = [tmp_path / "park.geojson", tmp_path / "lake.gpkg"]
    HERE.boxes(PARK).to_file(files[0])
    HERE.boxes(LAKE).to_crs(2056).to_file(files[1])
    HERE.sites(A=(0, 0), B=(500, 0), C=(0, 500)).to_file(sites := tmp_path / "sites.geojson")
    words = ["routes", sites, "--roads", "none", "--no-go", files[0], "--no-go", files[1]]
    done = CliRunner().invoke(app, [str(word) for word in (*words, "--out", tmp_path / "out.geojson")])
    assert done.exit_code == 0, done.output
    assert gpd.read_file(tmp_path / "out.geojson")["length_m"].tolist() == pytest.approx([707.1], abs=0.1)
    study = Sources.of(sites, None, {"roads": "none"}, no_go=files).study
    assert tomllib.loads(study_text(study, folder=tmp_path))["no_go"] == ["park.geojson", "lake.gpkg"]
    checked = gs.check(study)
    assert "park.geojson, lake.gpkg" in str(checked.inputs)


@pytest.mark.parametrize("quotes", ['""', "''", "``", "[]"])
def test_a_spatial_index_may_quote_its_names(tmp_path, quotes):
    HERE.boxes(PARK).to_file(file := tmp_path / "park.gpkg", SPATIAL_INDEX="NO")
    table, *columns = (name.join(quotes) for name in ("rtree_other", "id", "minx", "maxx", "miny", "maxy"))
    with contextlib.closing(sqlite3.connect(file)) as base:
        base.execute(f"CREATE VIRTUAL TABLE {table} USING rtree({', '.join(columns)})")
    assert len(read_layer(file, geometry="polygon")) == 1


@pytest.mark.parametrize("name", ["park.gpkg", "park #2.gpkg"])
def test_edits_that_are_still_beside_a_geopackage_are_read_and_checked(tmp_path, name):
    HERE.boxes(PARK, LAKE).to_file(tmp_path / "new.gpkg", layer="park", SPATIAL_INDEX="NO")
    file = (tmp_path / "new.gpkg").rename(tmp_path / name)
    with contextlib.closing(sqlite3.connect(file, isolation_level=None)) as base:
        base.execute("PRAGMA journal_mode = WAL")
        base.execute("DELETE FROM park WHERE fid = 1")
        assert len(read_layer(file, geometry="polygon")) == 1
        base.execute("CREATE VIEW endless AS WITH RECURSIVE n(i) AS (SELECT 1) SELECT i FROM n")
        with pytest.raises(gs.InputError, match="computed view"):
            read_layer(file, geometry="polygon")
