"""One inventory, saved in any way, gives the same sites."""

import csv
import gzip
import io
import json
import random
from xml.sax.saxutils import escape

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.inventory.loading import load
from tests.tables.writing import kml, placemark, write, write_xlsx, write_zip

NAMES = ["Genève", "Château d'eau", "Mühle; Süd", 'Le "Grand" Mât', "Côte, nord", "A & B <1>"]


def invented(rng):
    count = rng.randint(3, 12)
    lon, lat = rng.uniform(-170, 170), rng.uniform(-70, 70)
    return gpd.GeoDataFrame(
        {
            "site_id": [f"{n:04d}" for n in rng.sample(range(2000), count)],
            "name": rng.choices(NAMES, k=count),
            "load_kw": [rng.randint(10, 99) / 10 for _ in range(count)],
            "pv_kwp": [rng.choice([np.nan, 0, 12.25]) for _ in range(count)],
            "on_grid": [rng.random() < 0.5 for _ in range(count)],
        },
        geometry=[shapely.Point(lon + rng.random(), lat + rng.random()) for _ in range(count)],
        crs=4326,
    )


def assert_same(sites, truth):
    for column in ("site_id", "name", "on_grid"):
        assert sites[column].tolist() == truth[column].tolist()
    np.testing.assert_allclose(sites[["load_kw", "pv_kwp"]], truth[["load_kw", "pv_kwp"]].astype(float))
    np.testing.assert_allclose(sites.get_coordinates(), truth.get_coordinates(), rtol=0, atol=1e-6)


def dms(angle, letters):
    minutes, seconds = divmod(abs(angle) * 3600, 60)
    return f"{minutes // 60:.0f}°{minutes % 60:02.0f}'{seconds:.4f}\"{letters[angle < 0]}"


def typed_rows(truth, rng):
    """The inventory as a person might type it, and the settings that it then needs."""
    mark = rng.choice(".,")

    def number(value, digits=2):
        return rng.choice(["", "N/A"]) if np.isnan(value) else f"{value:.{digits}f}".replace(".", mark)

    yes, no = rng.choice([("yes", "no"), ("OUI", "NON"), ("1", "0"), ("Wahr", "Falsch")])
    points, utm = truth.geometry, truth.estimate_utm_crs()
    x, y = [number(p.x, 7) for p in points], [number(p.y, 7) for p in points]
    position = rng.choice(
        [
            {"Longitude": x, "Latitude": y},
            {"Breite": [dms(p.y, "NS") for p in points], "Länge": [dms(p.x, "EW") for p in points]},
            {"Lat/Lon": [f"{b}, {a}" for a, b in zip(x, y, strict=True)]},
            {"WKT": [p.wkt for p in points]},
            {"geo_shape": [json.dumps(p.__geo_interface__) for p in points]},
            {
                "Easting": [number(v) for v in points.to_crs(utm).x],
                "Northing": [number(v) for v in points.to_crs(utm).y],
            },
        ]
    )
    power = rng.choice(
        [
            {"load_kw": [number(v) for v in truth["load_kw"]]},
            {"Consommation (W)": [number(1000 * v, 0) for v in truth["load_kw"]]},
            {"LOAD": [f"{number(v)}\xa0kW" for v in truth["load_kw"]]},
        ]
    )
    columns = [
        (rng.choice(["site_id", "Site ID", "Code site"]), truth["site_id"].tolist()),
        (rng.choice(["name", " Nom "]), truth["name"].tolist()),
        ("PV [kWp]", [number(v) for v in truth["pv_kwp"]]),
        ("On grid", [yes if flag else no for flag in truth["on_grid"]]),
        ("", [""] * len(truth)),
        *position.items(),
        *power.items(),
    ]
    rng.shuffle(columns)
    header, *rows = zip(*([name, *cells] for name, cells in columns), strict=True)
    rows.append(rng.choice(rows))  # a second antenna of the same site
    rows.insert(rng.randrange(len(rows)), ())
    titles = rng.choice([[], [("Sites, état 2025",), ()]])
    return [*titles, header, *rows], {"crs": utm.to_string()} if "Easting" in position else {}


@pytest.mark.parametrize("seed", range(60))
def test_typed_tables(tmp_path, seed):
    rng = random.Random(seed)
    truth = invented(rng)
    rows, settings = typed_rows(truth, rng)
    if seed % 5 == 0:
        path = write_xlsx(tmp_path / "sites é.xlsx", Sites=rows)
    else:
        text = io.StringIO()
        csv.writer(
            text,
            delimiter=rng.choice(",;\t|"),
            lineterminator=rng.choice(["\n", "\r\n"]),
            quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        ).writerows(rows)
        raw = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        path = write(tmp_path, gzip.compress(raw), "sites.csv.gz") if seed % 3 == 0 else write(tmp_path, raw)
    assert_same(load(path, **settings)[0], truth)


def as_kml(truth):
    marks = []
    for row in truth.itertuples():
        values = {name: getattr(row, name) for name in ("site_id", "load_kw", "pv_kwp", "on_grid")}
        data = "".join(
            f'<Data name="{k}"><value>{v}</value></Data>' for k, v in values.items() if pd.notna(v)
        )
        mark = placemark(
            escape(row.name), row.geometry.x, row.geometry.y, f"<ExtendedData>{data}</ExtendedData>"
        )
        marks.append(f"<Folder><name>{row.site_id}</name>{mark}</Folder>")
    return kml("".join(marks))


@pytest.mark.parametrize(
    "suffix", ["geojson", "geojsonl", "gpkg", "shp", "zip", "fgb", "parquet", "kml", "kmz"]
)
@pytest.mark.parametrize("seed", range(3))
def test_gis_formats(tmp_path, suffix, seed):
    truth = invented(random.Random(seed))
    saved = truth.to_crs(truth.estimate_utm_crs()) if seed else truth.copy()
    if seed == 2:
        saved.geometry = (
            saved.buffer(4)
            if len(suffix) > 3
            else [shapely.MultiPoint([(p.x, p.y, 9)]) for p in saved.geometry]
        )
        saved = saved.set_crs(truth.estimate_utm_crs())
    path = tmp_path / f"mes sites é.{suffix}"
    if suffix == "parquet":
        saved.to_parquet(path)
    elif suffix == "kml":
        write(tmp_path, as_kml(truth), path.name)
    elif suffix == "kmz":
        write_zip(path, {"doc.kml": as_kml(truth)})
    elif suffix == "zip":
        saved.to_file(tmp_path / "part.shp")
        write_zip(
            path, {f"Données/{part.name.upper()}": part.read_bytes() for part in tmp_path.glob("part.*")}
        )
    else:
        saved.to_file(path, **({"SPATIAL_INDEX": "NO"} if suffix == "fgb" else {}))
    assert_same(load(path)[0], truth)
