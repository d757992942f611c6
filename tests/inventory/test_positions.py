import json
import math

import geopandas as gpd
import pytest
import shapely

from geoshare.errors import InputError
from geoshare.inventory.angles import parse_angle
from tests.inventory.loading import first_position, load
from tests.tables.writing import feature, write, write_geojson

BERN = pytest.approx((7.43863, 46.95108), abs=1e-5)  # the origin of the Swiss grids


@pytest.mark.parametrize(
    "text",
    [
        "48.51", "48,51°", "N48.51", "48.51 N", "48°30'36\"N", "48º 30′ 36″ Nord", "48°30'36''", "48N30'36\"",
        "N 48 30.6", "48:30:36", "48-30-36.0N", "48d30m36s", "48.30.36N", "483036N", "48N3036", "48N303600",
        "48°30'36\".0", "48 deg 30 min 36 sec", "48°30′36″ с. ш.",
    ],
)  # fmt: skip
def test_spellings_of_an_angle(text):
    assert parse_angle(text).degrees == pytest.approx(48.51)


@pytest.mark.parametrize("text", ["-0°30'", "0°30'S", "W 0 30", "0d30m0sS", "0.5 Ouest", "−0:30:00"])
def test_south_and_west_are_negative_below_one_degree(text):
    assert parse_angle(text).degrees == -0.5


@pytest.mark.parametrize("text", ["", "48°75'", "48.5°30'", "N48S", "-48N", "here"])
def test_not_angles(text):
    assert math.isnan(parse_angle(text).degrees)


@pytest.mark.parametrize(
    "text",
    [
        "LAT;LON\n48,51;-2,25",
        "Breitengrad;Längengrad\n48.510;-2.250",
        "Latitud;Longitud\n48°30'36\"N;2°15'O",
        "Szer. geogr. stacji;Dł. geogr. stacji\n48N30'36\";2W15'00\"",
        "Site Latitude (WGS84);Site Longitude (WGS84)\n48 30 36;-2 15 00",
        "Sitelat;Sitelng\n48.51;-2.25",
        "Latitude (N);Longitude (W)\n48.51;2.25",
        "LATIuke;LONGuke\n48N3036;02W1500",
        "id;where\n1;POINT (-2.25 48.51)",
        "X;Y\n-2.25;48.51",
        "X;Y\n48.51N;2.25W",
        "x;y;lat;lon\n250000;6800000;48.51;-2.25",
        "lat;lon;x;y\n;;-2.25;48.51",
        "Länge (m);Breite (m);Coord X;Coord Y\n4;3;-2.25;48.51",
        "lat;lon;hub_lat;hub_lon\n48.51;-2.25;40;3",
        "NB_DG_LAT;NB_MN_LAT;NB_SC_LAT;CD_NS_LAT;NB_DG_LON;NB_MN_LON;NB_SC_LON;CD_EW_LON\n48;30;36;N;2;15;0;W",
        "latdeg;latmin;latsec;londeg;lonmin;lonsec\n48;30;36;-2;15;0",
        "lat;lat_dir;lon;lon_dir\n48.51;N;2.25;W",
        "id;geo_point_2d\n1;48.51, -2.25",
        "id;Lon/Lat\n1;(-2,25 48,51)",
        'id,"lat, lon"\n1,"48.51,-2.25"',
        "id;Where\n1;48°30'36\"N 2°15'0\"W",
        "id;GPS\n1;W 2 15 N 48 30.6",
        "id;shape\n1;POINT Z (-2.25 48.51 30)",
        "id;where\n1;MULTIPOINT ((-2.25 48.51))",
        'id;where\n1;{"type": "Point", "coordinates": [-2.25, 48.51]}',
        f"id;geom\n1;{shapely.Point(-2.25, 48.51).wkb_hex}",
    ],
)
def test_ways_to_write_a_position(tmp_path, text):
    assert first_position(tmp_path, text) == pytest.approx((-2.25, 48.51))


@pytest.mark.parametrize(
    ("text", "message", "settings", "position"),
    [
        ("id;Position\n1;48.51, 2.25", "axis_order=yx", {"axis_order": "yx"}, (2.25, 48.51)),
        ("id;Position\n1;48.51, 2.25", "axis_order=xy", {"axis_order": "xy"}, (48.51, 2.25)),
        ("x;y\n45.5;-122.5", "axes swapped", {"axis_order": "yx"}, (-122.5, 45.5)),
        ("a;b\n9.5;47.5", "--x-column", {"x_column": "a", "y_column": "B"}, (9.5, 47.5)),
        ("lat A;lon A;lat B;lon B\n1;2;3;4", "different", {"x_column": "lon B", "y_column": "lat B"}, (4, 3)),
        ("x;y\n2600000;1200000", "--crs", {"crs": "2056"}, (7.43863, 46.95108)),
        ("Ost;Nord\n2'600'000;1 200 000", "--crs", {"crs": "epsg:2056"}, (7.43863, 46.95108)),
        ("lon;lat\n600 000;200 000", "--crs", {"crs": "EPSG:21781"}, (7.43863, 46.95108)),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(tmp_path, text, message, settings, position):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)
    assert first_position(tmp_path, text, **settings) == pytest.approx(position, abs=1e-5)


def test_a_longitude_beyond_90_settles_a_pair(tmp_path):
    assert first_position(tmp_path, "id;GPS\n1;45.5, -122.5\n2;45.6, -80.1") == (-122.5, 45.5)


def test_the_letter_o(tmp_path):
    assert first_position(tmp_path, "Breite;Länge\n47°N;9°30'O") == (9.5, 47)
    assert first_position(tmp_path, "lat;lon\n47°N;1°30'O\n47°N;2°E") == (-1.5, 47)
    with pytest.raises(InputError, match="O could be east"):
        load(tmp_path, "lat;lon\n47°N;1°30'O")


def test_legacy_crs_is_honoured_and_none_is_refused(tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2056"}}
    assert first_position(write_geojson(tmp_path, feature([2600000, 1200000]), crs=crs)) == BERN
    bare = write_geojson(tmp_path, feature([2600000, 1200000]))
    with pytest.raises(InputError, match=r"feature 1: .*--crs"):
        load(bare)
    assert first_position(bare, crs="EPSG:2056") == BERN
    assert first_position(tmp_path, "id,wkt\n1,SRID=2056;POINT(2600000 1200000)") == BERN


def test_esri_json_and_plain_records(tmp_path):
    point = {"attributes": {"a": 1}, "geometry": {"x": 2600000, "y": 1200000}}
    esri = {"spatialReference": {"wkid": 2056}, "features": [point]}
    assert first_position(write(tmp_path, json.dumps(esri), "a.json")) == BERN
    assert first_position(write(tmp_path, '{"data": [{"lat": 47.5, "lng": "9.125"}]}', "a.json")) == (
        9.125,
        47.5,
    )


@pytest.mark.parametrize(
    ("text", "crs", "message"),
    [
        ("x;y\n200000;600000", "EPSG:21781", "inside it with the axes swapped"),
        ("x;y\n9.5;47.5", "EPSG:2056", "looks like degrees"),
        ("x;y\n9.5;47.5", "Swiss-ish", "not known"),
        ("x;y;Huso\n500000;4400000;30\n400000;4500000;31", "EPSG:25830", "different coordinate systems"),
        ("x;y\n600.000;200.000", "EPSG:21781", "inventory.decimal"),
    ],
)
def test_a_crs_that_does_not_fit(tmp_path, text, crs, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text, crs=crs)


def test_doubtful_positions_are_pointed_out(tmp_path):
    assert "call the northing X" in load(tmp_path, "X;Y\n600000;500000", crs="EPSG:2180")[1]
    assert "row 3: far outside" in load(tmp_path, "x;y\n600000;6800000\n600000;680000", crs="2154")[1]
    assert "whole degrees" in load(tmp_path, "lat;lon\n47;9\n48;9\n47;8")[1]
    assert "taken as the position" in load(tmp_path, "X new;Y new\n9.5;47.5")[1]


def test_rows_without_a_position(tmp_path):
    text = (
        "id,lon,lat,load_kw\na,9,47,1\nb,,47,junk\nc,#N/A,#N/A,1\nd,0,0,1\ne,9,470,1\nf,0,51.5,1\ng,9,48,1\n"
    )
    sites, warnings = load(tmp_path, text)
    assert sites["site_id"].tolist() == ["a", "f", "g"]
    assert "rows 3, 4 (empty or unreadable); row 5 (at 0, 0); row 6 (out of range)" in warnings
    with pytest.raises(InputError, match=r"rows 3, 4 .*--strict"):
        load(tmp_path, text, strict=True)
    with pytest.raises(InputError, match="no usable position"):
        load(tmp_path, "lon,lat\n0,0\n")
    with pytest.raises(InputError, match="no rows"):
        load(tmp_path, "lon,lat\n")


def test_points_footprints_and_lines():
    roof = shapely.box(9, 47, 9.0004, 47.0004)
    l_shaped = roof.difference(shapely.box(9.0001, 47.0001, 10, 48))
    shapes = [
        shapely.MultiPoint([(8, 46, 5), (8.1, 46, 5)]),
        roof,
        shapely.LineString([(9, 47), (9, 48)]),
        l_shaped,
        shapely.GeometryCollection([roof, shapely.Point(7, 45)]),
        shapely.Point(),
        shapely.box(1, 1, 2, 2),
    ]
    sites, warnings = load(gpd.GeoDataFrame({"site_id": list("abcdefg")}, geometry=shapes, crs=4326))
    assert sites["site_id"].tolist() == ["a", "a-2", "b", "d", "e", "g"]
    assert not sites.has_z.any()
    assert sites.geometry[2].distance(shapely.Point(9.0002, 47.0002)) < 1e-9
    assert l_shaped.contains(sites.geometry[3])
    assert sites.geometry[4] == shapely.Point(7, 45)
    for expected in (
        "feature 1: several points",
        "feature 3 (a line",
        "feature 6 (empty",
        "feature 7: polygons",
    ):
        assert expected in warnings


@pytest.mark.parametrize("name", ["a.osm", "a.osm.pbf", "a.osm.bz2"])
def test_masts_from_an_osm_extract(tmp_path, name):
    import osmium
    from osmium.osm.mutable import Node, Way

    mobile = {"communication:mobile_phone": "yes"}
    with osmium.SimpleWriter(str(tmp_path / name)) as writer:
        writer.add_node(Node(id=1, location=(9.5, 47.1), tags={**mobile, "name": "Top"}))
        writer.add_node(Node(id=2, location=(9.6, 47.2), tags={"communication:mobile_phone": "no"}))
        writer.add_node(Node(id=3, location=(9.6002, 47.2), tags={"man_made": "mast"}))
        writer.add_way(Way(id=1, nodes=[2, 3, 99, 2], tags=mobile))
    sites, _ = load(tmp_path / name)
    assert sites[["site_id", "name"]].to_numpy().tolist() == [["node/1", "Top"], ["way/1", ""]]
    assert sites.geometry.x.tolist() == pytest.approx([9.5, 9.6001], abs=1e-7)


def test_an_extract_without_masts_or_with_entities(tmp_path):
    with pytest.raises(InputError, match="nothing in this extract is tagged"):
        load(write(tmp_path, '<osm version="0.6"><node id="1" lon="9" lat="47"/></osm>', "a.osm"))
    with pytest.raises(InputError, match="DOCTYPE"):
        load(write(tmp_path, '<!DOCTYPE osm [<!ENTITY a "b">]><osm version="0.6"></osm>', "a.osm"))


def test_a_remark_on_signs_in_a_header_changes_nothing(tmp_path):
    assert first_position(tmp_path, "Latitude (south negative);Longitude (west negative)\n47.5;9.5") == (
        9.5,
        47.5,
    )


def test_a_crs_may_be_a_bare_number(tmp_path):
    assert first_position(tmp_path, "x;y\n2600000;1200000", crs=2056) == BERN
