"""Each GIS format, read back by something other than what wrote it."""

import xml.etree.ElementTree as ET
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from geoshare.output.export.plan_export import export_plan
from geoshare.output.export.shapefile import SHORT_NAMES
from geoshare.output.store.folder import read_plan
from geoshare.report.result import COLUMNS
from tests.output.plans import AWKWARD_NAME, GEOD, awkward_plan, small_plan, upgraded_plan
from tests.output.tools import ogr_features, ogrinfo

PLAN = small_plan()
KML = {"": "http://www.opengis.net/kml/2.2"}
FIRST_SITE_LV95 = Transformer.from_crs(4326, 2056, always_xy=True).transform(6.14, 46.2002)


def start(feature):
    return shapely.from_wkt(feature["wkt"]).coords[0][:2]


def moved(plan, east_deg, north_deg):
    def shift(points):
        return (points + np.array([east_deg + 180, north_deg])) % (360, 1e9) - (180, 0)

    layers = {name: getattr(plan, name) for name in ("sites", "cables", "trenches")}
    return replace(plan, **{n: f.set_geometry(f.geometry.transform(shift)) for n, f in layers.items()})


@pytest.mark.parametrize("kind", ["gpkg", "shp"])
def test_any_crs(tmp_path, kind):
    file = tmp_path / f"cables.{kind}"
    export_plan(PLAN, file, crs="EPSG:2056")
    assert 'PROJCRS["CH1903+ / LV95"' in ogrinfo(file, "cables", "-so")
    cables = ogr_features(file, "cables")
    assert start(cables[0]) == pytest.approx(FIRST_SITE_LV95, abs=0.001)
    assert [float(cable["capex"]) for cable in cables] == pytest.approx(list(PLAN.cables.capex))


def test_an_exported_geopackage_is_a_whole_plan(tmp_path):
    export_plan(PLAN, tmp_path / "x.gpkg", crs=2056)
    restored = read_plan(tmp_path / "x.gpkg")
    assert restored.summary == PLAN.summary
    assert restored.cables.geom_equals_exact(PLAN.cables, 1e-7).all()


def test_geopackage_keeps_a_repeated_text_fid_and_lists(tmp_path):
    export_plan(awkward_plan(), tmp_path / "x.gpkg")
    first, second, *_ = ogr_features(tmp_path / "x.gpkg", "sites")
    assert (first["fid"], second["fid"], first["bands"], first["NAME_2"]) == ("x", "x", "[700, 800]", "upper")


def test_geojson_layers(tmp_path):
    export_plan(PLAN, tmp_path / "x.geojson")
    assert [site["name"] for site in ogr_features(tmp_path / "x_sites.geojson")] == list(PLAN.sites["name"])
    assert start(ogr_features(tmp_path / "x.geojson")[2]) == (6.149, 46.2062)


@pytest.mark.parametrize("kind", ["gpkg", "geojson", "shp", "kml"])
def test_upgrades_stand_at_their_sites(tmp_path, kind):
    is_one_file = len(export_plan(upgraded_plan(), tmp_path / f"x.{kind}")) == 1
    where = (tmp_path / f"x.{kind}", "upgrades") if is_one_file else (tmp_path / f"x_upgrades.{kind}",)
    found = [(f["site_id"], f["upgrade"], float(f["amount"]), start(f)) for f in ogr_features(*where)]
    assert sorted(found) == [
        ("002", "battery", 20, (6.146, 46.2002)),
        ("002", "pv", 12, (6.146, 46.2002)),
        ("005", "pv", 4.5, (6.152, 46.2062)),
        ("007", "connection", 1, (6.14, 46.214)),
    ]


def test_dxf_lists_a_sites_upgrades_one_under_another(tmp_path):
    plan = upgraded_plan()
    export_plan(plan, tmp_path / "x.dxf")
    entities = ogr_features(tmp_path / "x.dxf")
    first, second, *_ = (e for e in entities if e["Layer"] == "UPGRADE_LABELS")
    ids = plan.upgrades.set_index(["upgrade", "site_id"])["upgrade_id"]
    labels = {f"{ids['pv', '002']}: 12 kWp panels", f"{ids['battery', '002']}: 20 kWh battery"}
    assert {first["Text"], second["Text"]} == labels
    assert np.subtract(start(first), start(second)) == pytest.approx([0, 7.5])
    assert sum(e["Layer"] == "UPGRADES" for e in entities) == 4


def test_every_long_column_has_a_short_name_of_its_own():
    layers = ("sites", "cables", "upgrades", "trenches", "candidates")
    names = {name for layer in layers for name in COLUMNS[layer]}
    assert {name for name in names if len(name) > 10} <= set(SHORT_NAMES) <= names
    assert len(set(SHORT_NAMES.values())) == len(SHORT_NAMES)
    assert max(map(len, SHORT_NAMES.values())) == 10


def test_shapefile_shortens_names_and_keeps_accents(tmp_path, caplog):
    export_plan(awkward_plan(), tmp_path, format="shp")
    sites = ogr_features(tmp_path / "sites.shp")
    assert [site["name"] for site in sites] == list(PLAN.sites["name"])
    assert (sites[0]["site_id"], sites[0]["on_grid"], float(sites[0]["batt_kwh"])) == ("001", "1", 10)
    assert float(sites[0]["hauteur_m"]) == 1.5e12 + 0.25
    assert sites[0]["notes"] == "é" * 127
    assert "7 values of notes were cut" in caplog.text
    assert (tmp_path / "sites.cpg").read_text() == "UTF-8"
    assert "sites.shp: hauteur__2 = hauteur_mât_hiver" in (tmp_path / "about.txt").read_text(encoding="utf-8")


def test_kml_has_longitude_first_and_each_value_under_its_field(tmp_path):
    export_plan(awkward_plan(), tmp_path / "x.kml")
    root = ET.parse(tmp_path / "x.kml")
    folders = {
        f.findtext("name", None, KML): f.findall("Placemark", KML) for f in root.iterfind(".//Folder", KML)
    }
    assert {name: len(marks) for name, marks in folders.items()} == {
        "cables": 3,
        "sites": 7,
        "upgrades": 0,
        "trenches": 3,
        "candidates": 2,
    }
    site, cable = folders["sites"][2], folders["cables"][0]
    assert site.findtext("Point/coordinates", None, KML) == "6.14320000,46.20300000"
    assert cable.findtext("LineString/coordinates", None, KML).endswith(" 6.14600000,46.20020000")
    fields = {field.get("name"): field.text for field in site.iterfind(".//SimpleData", KML)}
    assert (fields["site_id"], fields["site_name"], fields["load_kw"]) == ("003", AWKWARD_NAME, "4.0")
    assert "&lt;/script&gt;&lt;b&gt;" in site.findtext("description", None, KML)
    styles = {f"#{style.get('id')}" for style in root.iterfind(".//Style", KML)}
    assert {used.text for used in root.iterfind(".//styleUrl", KML)} <= styles


def test_gdal_reads_the_kml_fields(tmp_path):
    export_plan(awkward_plan(), tmp_path / "x.kml")
    site = ogr_features(tmp_path / "x.kml", "sites")[0]
    assert (site["Name"], site["site_name"], site["pv_kwp"]) == ("001", "Dépôt Genève-Süd", "80")
    assert (site["cell_id"], start(site)) == (str(2**60 + 1), (6.14, 46.2002))


@pytest.mark.parametrize(
    ("east_deg", "north_deg", "crs", "code"),
    [
        (0, 0, None, 32632),
        (0, 0, 2056, 2056),
        (10, 32, None, 32633),
        (173.853, -30, None, 32660),
        (0, 40, None, 32661),
    ],
)
def test_dxf_is_in_true_metres_anywhere(tmp_path, east_deg, north_deg, crs, code):
    plan = moved(PLAN, east_deg, north_deg)
    export_plan(plan, tmp_path / "x.dxf", crs=crs)
    entities = ogr_features(tmp_path / "x.dxf")
    drawn = [shapely.from_wkt(e["wkt"]).length for e in entities if e["Layer"].endswith("CABLES")]
    true = [GEOD.geometry_length(line) for line in plan.cables.geometry]
    assert drawn == pytest.approx(true, rel=0.006 if code == 32661 else 0.001)
    assert any(f"EPSG:{code}" in entity.get("Text", "") for entity in entities)
    words = (tmp_path / "x.dxf").read_text(encoding="cp1252").split()
    assert words[words.index("$INSUNITS") + 2] == "6"


def test_dxf_text_stays_text(tmp_path):
    ids = ["Łódź 北 é", "a\n0\nEOF", r"b\P{c}", "50%%d", "x^J", "e", "f"]
    export_plan(replace(PLAN, sites=PLAN.sites.assign(site_id=ids)), tmp_path / "x.dxf")
    labels = [e["Text"] for e in ogr_features(tmp_path / "x.dxf") if e["Layer"] == "SITE_LABELS"]
    assert labels == [text.replace("\n", " ") for text in ids]


def test_dxf_of_a_continent_warns_of_its_distortion(tmp_path, caplog):
    sites = PLAN.sites.copy()
    sites.loc[0, "geometry"] = shapely.Point(40, 46)
    export_plan(replace(PLAN, sites=sites), tmp_path / "x.dxf")
    assert "too wide for one UTM zone" in caplog.text
