"""What every format shares: names, refusals, credit and safety."""

import zipfile
from dataclasses import replace

import pytest

from geoshare.errors import InputError, OutputError
from geoshare.output.export.plan_export import FORMATS, export_plan
from geoshare.output.store.folder import read_plan
from geoshare.study import override
from tests.output.plans import awkward_plan, empty_plan, small_plan
from tests.output.store.test_migration import V1
from tests.output.tools import contents, disk_full_after, ogr_features, ogrinfo

PLAN = small_plan()
CREDIT = b"OpenStreetMap contributors"


def everything(files):
    if files[0].suffix == ".xlsx":
        with zipfile.ZipFile(files[0]) as book:
            return b"".join(book.read(name) for name in book.namelist())
    return b"".join(file.read_bytes() for file in files)


@pytest.mark.parametrize("kind", FORMATS)
def test_osm_is_credited_only_when_it_was_used(tmp_path, kind):
    own_roads = replace(PLAN, summary=PLAN.summary | {"roads": "layer"})
    assert CREDIT in everything(export_plan(PLAN, tmp_path / f"osm.{kind}"))
    assert CREDIT not in everything(export_plan(own_roads, tmp_path / f"own.{kind}"))


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("make", [empty_plan, awkward_plan])
@pytest.mark.filterwarnings("error")
def test_gdal_finds_every_site_of_an_empty_or_awkward_plan(tmp_path, kind, make):
    files = export_plan(make(), tmp_path / f"x.{kind}")
    assert set(files) == set(tmp_path.iterdir())
    if kind == "dxf":
        assert [f["Layer"] for f in ogr_features(files[0])].count("SITES") == 7
    else:
        where = (files[0], "sites") if len(files) == 1 else (tmp_path / f"x_sites.{kind}", "-al")
        options = ["--config", "OGR_XLSX_HEADERS", "FORCE"]
        assert "Feature Count: 7" in ogrinfo(*where, "-so", *options)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_full_disk_spares_the_earlier_export(tmp_path, kind):
    export_plan(PLAN, tmp_path / f"x.{kind}")
    before = contents(tmp_path)
    for share in (0.05, 0.5, 0.97):
        limit = int(share * max(map(len, before.values())))
        with pytest.raises(OutputError, match="untouched"), disk_full_after(limit):
            export_plan(PLAN, tmp_path / f"x.{kind}", overwrite=True)
        assert contents(tmp_path) == before


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.filterwarnings("error")
def test_a_plan_of_format_1_is_exported(tmp_path, kind, caplog):
    assert b"L001" in everything(export_plan(read_plan(V1), tmp_path / f"x.{kind}"))
    assert not caplog.text


@pytest.mark.parametrize("kind", FORMATS)
def test_replacing_needs_overwrite(tmp_path, kind):
    file = tmp_path / f"x.{kind}"
    file.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        export_plan(PLAN, file)
    assert contents(tmp_path) == {file.name: b"mine"}
    export_plan(PLAN, file, overwrite=True)
    assert file.read_bytes() != b"mine"


def test_a_folder_gets_a_file_for_each_layer(tmp_path):
    export_plan(PLAN, tmp_path / "out", format="GeoJSON")
    export_plan(PLAN, tmp_path / "out", format="kml")
    layers = {f"{name}.geojson" for name in ("cables", "sites", "upgrades", "trenches", "candidates")}
    assert set(contents(tmp_path / "out")) == layers | {"plan.kml"}


def test_shapefiles_can_be_zipped(tmp_path):
    export_plan(PLAN, tmp_path / "x.zip", format="shp")
    assert list(contents(tmp_path)) == ["x.zip"]
    assert len(ogr_features(f"/vsizip/{tmp_path}/x.zip", "cables")) == 3


def test_an_export_never_replaces_the_inventory(tmp_path):
    (tmp_path / "sites.csv").write_text("mine")
    plan = replace(PLAN, study=override(PLAN.study, {"sites": tmp_path / "sites.csv"}))
    with pytest.raises(InputError, match=r"sites\.csv is an input"):
        export_plan(plan, tmp_path, format="csv", overwrite=True)
    assert contents(tmp_path) == {"sites.csv": b"mine"}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("x", {}, "Give --format as one of geojson, gpkg"),
        ("x.pdf", {"format": "pdf"}, "--format pdf: unknown"),
        ("x.shp", {"format": "kml"}, "End the name in .kml"),
        ("x.gpkg", {"crs": "EPSG:99999999"}, "unknown coordinate system"),
        ("x.gpkg", {"crs": "EPSG:4978"}, "not a system for maps"),
        ("x.gpkg", {"crs": "EPSG:5703"}, "--crs EPSG:5703"),
        ("x.gpkg", {"crs": "+proj=ortho +lon_0=180"}, "cannot show these sites. Try EPSG:32632"),
        ("x.geojson", {"crs": 2056}, "always in WGS 84"),
        ("x.kml", {"crs": 2056}, "always in WGS 84"),
        ("x.dxf", {"crs": 4326}, "is the degree.*EPSG:32632"),
        ("x.dxf", {"crs": 2263}, "is the US survey foot"),
        ("x.dxf", {"crs": 3857}, r"changes lengths here by 44\.\d%"),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        export_plan(PLAN, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_system_for_another_region_is_warned_of(tmp_path, caplog):
    export_plan(PLAN, tmp_path / "swiss.csv", crs=2056)
    export_plan(PLAN, tmp_path / "plain.geojson", crs="EPSG:4326")
    assert not caplog.text
    export_plan(PLAN, tmp_path / "british.csv", crs=27700)
    assert "7 of 7 sites are outside" in caplog.text
