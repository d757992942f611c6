import csv
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point

from geoshare.output.csv_writer import write_csv
from geoshare.output.writers import write_geojson, write_json


def geojson(frame, folder):
    write_geojson(frame, folder / "x.geojson")
    return json.loads((folder / "x.geojson").read_text(encoding="utf-8"))


def test_geojson_is_in_wgs84_with_no_crs_member(tmp_path):
    # Lambert-93's origin is at 3 E, 46.5 N.
    written = geojson(gpd.GeoDataFrame(geometry=[Point(700_000, 6_600_000)], crs=2154), tmp_path)
    assert "crs" not in written
    assert written["features"][0]["geometry"]["coordinates"] == [3, 46.5]


def test_geojson_keeps_text_as_text_and_has_no_nan(tmp_path):
    values = {"id": ["007"], "Id": ["[1]"], "gap": [np.nan], "far": [np.inf], "bands": [[700, 800]]}
    written = geojson(gpd.GeoDataFrame(values, geometry=[Point(1, 2)], crs=4326), tmp_path)
    properties = written["features"][0]["properties"]
    assert properties.pop("far", None) is None
    assert properties == {"id": "007", "Id_2": "[1]", "gap": None, "bands": "[700, 800]"}


def test_geojson_cuts_a_line_at_the_antimeridian(tmp_path):
    line = LineString([(179.99, -17), (-179.99, -17)])
    parts = geojson(gpd.GeoDataFrame(geometry=[line], crs=4326), tmp_path)["features"][0]["geometry"]
    assert parts["coordinates"] == [[[179.99, -17], [180, -17]], [[-180, -17], [-179.99, -17]]]


def test_json_is_strict(tmp_path):
    write_json({"n": np.int64(3), "gaps": (np.nan, np.inf), "on": np.True_, "é": np.ones(1)}, tmp_path / "x")
    assert json.loads((tmp_path / "x").read_bytes()) == {"n": 3, "gaps": [None, None], "on": True, "é": [1]}


@pytest.mark.parametrize("kind", ["str", object, "category"])
def test_csv_text_never_starts_a_formula(tmp_path, kind):
    cases = {
        "=1+1": "'=1+1",
        "+A1": "'+A1",
        "-2+3": "'-2+3",
        "@SUM(A1)": "'@SUM(A1)",
        "  =1": "'  =1",
        "a;=1": "a;'=1",
        "-12": "-12",
        "007": "007",
        'a=b, "c"\nd': 'a=b, "c"\nd',
    }
    write_csv(pd.DataFrame({"=h": pd.Series(list(cases), dtype=kind), "n": -1.5}), tmp_path / "x.csv")
    with (tmp_path / "x.csv").open(newline="", encoding="ascii") as file:
        assert list(csv.reader(file)) == [["'=h", "n"], *([text, "-1.5"] for text in cases.values())]


def test_csv_with_accents_has_the_mark_that_excel_needs(tmp_path):
    write_csv(pd.DataFrame({"name": ["é", None], "n": [1, 2]}), tmp_path / "x.csv")
    assert (tmp_path / "x.csv").read_bytes() == "\ufeffname,n\r\né,1\r\n,2\r\n".encode()


@pytest.mark.parametrize("rows", [0, 1, 70_000])
def test_csv_has_the_very_text_that_pandas_writes(tmp_path, rows):
    random = np.random.default_rng(rows)
    odd = [0.0, -0.0, np.nan, np.inf, 1e-4, 9.9e-5, 1e9, 123456789012.5, 1e16, 3.0, -0.1]
    any_size = random.normal(size=rows) * 10.0 ** random.integers(-12, 20, rows)
    frame = pd.DataFrame(
        {
            "any, size": any_size,
            "rounded": any_size.round(9),
            "odd": random.choice(odd, rows),
            "single": random.choice(odd, rows).astype(np.float32),
            "count": random.integers(-9, 9, rows).astype(np.int8),
            "gaps": pd.array(random.choice([1, None], rows), dtype="Int64"),
            "flag": pd.array(random.choice([True, False, None], rows), dtype="boolean"),
            "time": pd.Timestamp("2025-06-02 01:00", tz="Europe/Paris")
            + pd.to_timedelta(np.arange(rows) % 9, "h"),
            "text": pd.Series(random.choice(["a", "", 'b"c', "d,e", "f\ng", None], rows), dtype="str"),
        }
    )
    for table in (frame, frame[["odd"]], frame[["text"]]):
        write_csv(table, tmp_path / "x.csv")
        assert (tmp_path / "x.csv").read_bytes() == table.to_csv(index=False, lineterminator="\r\n").encode()
