"""No input makes us read another file or the network, or work without end."""

import contextlib
import gzip
import http.server
import random
import sqlite3
import threading

import geopandas as gpd
import openpyxl
import pytest
import shapely

from geoshare.errors import InputError
from geoshare.tables import check_file, check_xml, limits, read_layer, read_table, read_text
from tests.tables.writing import feature, kml, placemark, write, write_geojson, write_xlsx, write_zip


@pytest.fixture
def server():
    """A loopback address, and the list of paths that were asked of it."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        def do_HEAD(self):
            self.do_GET()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}", asked
        httpd.shutdown()


def points():
    return gpd.GeoDataFrame({"a": ["é", "b"]}, geometry=shapely.points([(9, 47), (8, 46)]), crs=4326)


def test_only_local_regular_files(tmp_path, server):
    address, asked = server
    for path, message in [
        (tmp_path / "none.csv", "no such file"),
        (tmp_path, "a folder"),
        (f"{address}/a.csv", "only local files"),
        (f"/vsicurl/{address}/a.csv", "only local files"),
    ]:
        with pytest.raises(InputError, match=message):
            check_file(path)
    assert not asked


@pytest.mark.parametrize("name", ["a.vrt", "a.geojson", "a.gpkg", "a.shp", "a.csv", "a.kml"])
def test_a_virtual_format_is_refused_under_any_name(tmp_path, name):
    other = write_geojson(tmp_path, feature([9, 47]))
    text = (
        f'<OGRVRTDataSource><OGRVRTLayer name="layer"><SrcDataSource>{other}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    for path in (write(tmp_path, text, name), write_zip(tmp_path / "a.zip", {name: text})):
        with pytest.raises(InputError, match=r"virtual formats|holds no table"):
            read_layer(path)


def test_links_are_not_followed(tmp_path, server):
    address, asked = server
    linked = write_geojson(tmp_path, feature([9, 47]), crs={"type": "link", "properties": {"href": address}})
    with pytest.raises(InputError, match="CRS 'a link"):
        read_layer(linked)
    link = f"<NetworkLink><Link><href>{address}/a.kml</href></Link></NetworkLink>"
    table = read_table(write(tmp_path, kml(link + placemark("a", 9, 47)), "a.kml"))
    assert "not followed" in table.warnings[0]
    assert not asked


def test_a_crs_cannot_name_a_file(tmp_path):
    name = f"+proj=longlat +ellps=bessel +nadgrids={write(tmp_path, 'x', 'grid.gsb')}"
    with pytest.raises(InputError, match="names other files"):
        read_layer(
            write_geojson(tmp_path, feature([9, 47]), crs={"type": "name", "properties": {"name": name}})
        )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_refused(tmp_path, encoding):
    other = write(tmp_path, "other", "other.txt")
    text = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other.as_uri()}">]><kml>{placemark("&e;", 9, 47)}</kml>'
    plain = write(tmp_path, text, "a.kml", encoding)
    for path in (plain, write(tmp_path, gzip.compress(plain.read_bytes()), "a.kml.gz")):
        for read in (check_xml, read_layer):
            with pytest.raises(InputError, match="DOCTYPE"):
                read(path)
    assert check_xml(write(tmp_path, "<osm><node/></osm>", "a.osm", encoding)).name == "a.osm"


def test_a_geopackage_with_a_virtual_table_is_refused(tmp_path):
    points().to_file(path := tmp_path / "a.gpkg")
    assert len(read_layer(path)) == 2
    sql = f"CREATE VIRTUAL TABLE v USING VirtualOGR('{write_geojson(tmp_path, feature([9, 47]))}')"
    with contextlib.closing(sqlite3.connect(path)) as base:
        base.execute("PRAGMA writable_schema = ON")
        base.execute("INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, ?)", [sql])
        base.commit()
    with pytest.raises(InputError, match="'v' is a virtual table"):
        read_layer(path)


def test_archives_that_expand_hugely(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ANY_EXPANSION_BYTES", 100_000)
    text = b"0" * 2_000_000
    for path in (
        write(tmp_path, gzip.compress(text), "a.csv.gz"),
        write_zip(tmp_path / "a.zip", {"a.csv": text}),
    ):
        with pytest.raises(InputError, match="expands to over 300 times"):
            read_table(path)


def test_archives_in_archives(tmp_path):
    packed = b"a,b\n1,2\n"
    for _ in range(5):
        packed = gzip.compress(packed)
    with pytest.raises(InputError, match="inside archives"):
        read_table(write(tmp_path, packed, "a.gz"))


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MAX_BYTES", "too large"),
        ("MAX_ROWS", "rows are over"),
        ("MAX_COLUMNS", "columns are"),
        ("MAX_CELLS", "cells"),
    ],
)
def test_size_limits(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=message):
        read_table(write(tmp_path, "a,b,c,d,e\n" + "1,2,3,4,5\n" * 5))


def test_a_stray_cell_at_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "a", "b"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="row 1,048,576 and column 16,384"):
        read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        "[" * 100_000,
        '{"type":"Feature","geometry":null,"properties":{"a":' + "[" * 150 + "]" * 150 + "}}",
        '{"type":"GeometryCollection","geometries":[' * 60 + "]}" * 60,
        kml("<Folder>" * 150 + "</Folder>" * 150),
    ],
    ids=["lists", "property", "collections", "folders"],
)
def test_nesting_limit(tmp_path, text):
    with pytest.raises(InputError, match="nested over 100 levels"):
        read_layer(write(tmp_path, text, "deep"))


@pytest.mark.parametrize("suffix", ["gpkg", "parquet", "xlsx", "geojson", "kmz", "csv.gz"])
def test_a_file_cut_short_gives_a_message(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    {
        "parquet": lambda: points().to_parquet(path),
        "xlsx": lambda: write_xlsx(path, Data=[["a"], [1]]),
        "kmz": lambda: write_zip(path, {"doc.kml": kml(placemark("a", 9, 47))}),
        "csv.gz": lambda: points().to_csv(path),
    }.get(suffix, lambda: points().to_file(path))()
    whole = path.read_bytes()
    for end in random.Random(0).sample(range(30, len(whole) // 2), 4):
        path.write_bytes(whole[:end])
        with pytest.raises(InputError, match=r"a\.\w+"):
            read_table(path)


def test_read_text_refuses_a_binary_file(tmp_path):
    with pytest.raises(InputError, match="neither text"):
        read_text(write(tmp_path, bytes(range(256))))
