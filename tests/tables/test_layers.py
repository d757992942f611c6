import gzip
import json

import geopandas as gpd
import pytest
import shapely

from geoshare.errors import InputError
from geoshare.tables import read_layer, read_table
from tests.tables.writing import feature, kml, placemark, write, write_geojson, write_zip

LINE = shapely.LineString([(9.3, 47.4), (9.31, 47.41)])


def roads(**columns):
    return gpd.GeoDataFrame(columns or {"name": ["Bahnstraße"]}, geometry=[LINE], crs=4326)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.fgb", "a.geojson", "a.parquet"])
def test_projected_layers_arrive_in_wgs84(tmp_path, name):
    made = tmp_path / "made"
    made.mkdir()
    projected = roads().to_crs(2056)
    projected.to_parquet(made / name) if name.endswith("parquet") else projected.to_file(made / name)
    layer = read_layer(made.rename(tmp_path / "Études d'été! #1") / name)
    assert layer.crs == "EPSG:4326"
    assert layer["name"].tolist() == ["Bahnstraße"]
    assert shapely.equals_exact(layer.geometry[0], LINE, 1e-7)


def test_projected_geojson_without_a_crs(tmp_path):
    path = write_geojson(tmp_path, feature([[2600000, 1200000], [2600010, 1200000]], "LineString"))
    with pytest.raises(InputError, match=r"feature 1: .* declares no CRS"):
        read_layer(path)
    assert read_layer(path, crs=2056).total_bounds[:2] == pytest.approx([7.43863, 46.95108], abs=1e-5)


def test_choosing_a_layer(tmp_path):
    path = tmp_path / "a.gpkg"
    roads().to_file(path, layer="roads")
    gpd.GeoDataFrame({"site": [1]}, geometry=[shapely.Point(9, 47)], crs=4326).to_file(path, layer="masts")
    assert read_layer(path, geometry="line")["name"].tolist() == ["Bahnstraße"]
    assert read_layer(path, layer="masts")["site"].tolist() == [1]
    with pytest.raises(InputError, match="more than one layer could be meant"):
        read_layer(path)


def test_shapefile_without_its_parts(tmp_path):
    roads(name=["Długość Łódź"]).to_file(tmp_path / "a.shp", encoding="cp1250")
    (tmp_path / "a.cpg").unlink()
    table = read_table(tmp_path / "a.shp")
    assert table.frame["name"].tolist() == ["Długość Łódź"]
    assert "cp1250" in table.warnings[0]
    with pytest.raises(InputError, match=r"Give the \.shp"):
        read_layer(tmp_path / "a.dbf")
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match=r"\.shx file is missing"):
        read_layer(tmp_path / "a.shp")


def test_gzipped_geopackage_and_wkt_in_a_table(tmp_path):
    roads().to_file(tmp_path / "a.gpkg")
    packed = write(tmp_path, gzip.compress((tmp_path / "a.gpkg").read_bytes()), "a.gpkg.gz")
    assert read_layer(packed).geometry[0] == LINE
    assert read_layer(write(tmp_path, f'WKT,id\n"{LINE.wkt}",1\n')).geometry[0] == LINE
    with pytest.raises(InputError, match="without geometry"):
        read_layer(write(tmp_path, "a,b\n1,2\n"))


def test_geojson_values_keep_their_meaning(tmp_path):
    path = write_geojson(
        tmp_path,
        feature([9, 47, 400], code="007", n=1, big=2**60 + 1, bands=[800, 900], day="2020-01-02"),
        {"type": "Feature", "id": "b", "properties": None, "geometry": None},
    )
    assert read_table(path).frame.to_dict("list") == {
        "code": ["007", ""],
        "n": ["1", ""],
        "big": [str(2**60 + 1), ""],
        "bands": ["[800, 900]", ""],
        "day": ["2020-01-02", ""],
        "id": ["", "b"],
    }
    assert read_layer(path).geometry.tolist() == [shapely.Point(9, 47), None]


def test_an_empty_collection_is_an_empty_layer(tmp_path):
    assert len(read_layer(write_geojson(tmp_path))) == 0


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (None, "holds null"),
        ({}, '"type" is missing'),
        ({"type": "FeatureCollection", "features": {}}, 'list of "features"'),
        ({"type": "FeatureCollection", "features": [None]}, "feature 1: .* must be an object"),
        ({"type": "Feature", "properties": 3, "geometry": None}, '"properties" must be'),
        ({"type": "Feature", "properties": {}}, 'no "geometry"'),
        ({"type": "Point"}, 'no "coordinates"'),
        (feature([[9, 47]]), "not nested"),
        (feature([9, "north"]), "not two or three finite numbers"),
        (feature([[9, 47]], "LineString"), "too few positions"),
        (feature([9, 47], "Circle"), "such as Point"),
    ],
)
def test_invalid_geojson_names_its_cause(tmp_path, document, cause):
    with pytest.raises(InputError, match=cause):
        read_layer(write(tmp_path, json.dumps(document), "a.geojson"))


def test_kml_folders_data_and_shapes(tmp_path):
    data = '<ExtendedData><Data name="load"><value>3</value></Data></ExtendedData>'
    table = "<description><![CDATA[<table><tr><td>load</td><td>4</td></tr></table>]]></description>"
    line = "<Placemark><LineString><coordinates>9.3, 47.4\n 9.31,47.41</coordinates></LineString></Placemark>"
    body = (
        f"<Folder><name>A</name>{placemark('a', 9, 47, data)}"
        f"<Folder><name>B</name>{placemark('b', 8, 46, table)}</Folder></Folder>{line}"
    )
    path = write_zip(tmp_path / "a.kmz", {"doc.kml": kml(body), "icon.png": "x"})
    assert read_layer(path).geometry.tolist() == [shapely.Point(9, 47), shapely.Point(8, 46), LINE]
    assert read_table(path).frame.to_dict("list") == {
        "name": ["a", "b", ""],
        "load": ["3", "4", ""],
        "folder": ["A", "B", ""],
    }
    assert read_layer(path, layer="B")["name"].tolist() == ["b"]


def test_kml_with_decimal_commas_is_refused(tmp_path):
    with pytest.raises(InputError, match="feature 1: its coordinates"):
        read_layer(write(tmp_path, kml(placemark("a", "9,3", "47,4")), "a.kml"))


def test_kml_with_an_undeclared_prefix(tmp_path):
    text = kml(f'<Document xsi:schemaLocation="x">{placemark("a", 9, 47)}</Document>')
    assert read_layer(write(tmp_path, text, "a.kml")).geometry.tolist() == [shapely.Point(9, 47)]


def test_a_web_page_in_place_of_a_download(tmp_path):
    with pytest.raises(InputError, match="a web page"):
        read_table(write(tmp_path, "<!DOCTYPE html><html><body>Sign in</body></html>"))
