"""Write one layer as GeoJSON, or a summary as JSON. Use these inside the blocks of `atomic`."""

import io
import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geoshare.output.fields import jsonable, plain_columns, unique_names

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"


def attribution(summary: Mapping[str, Any]) -> str:
    """Return the credit that anything made from this plan must carry, or nothing."""
    return OSM_CREDIT if summary.get("roads") == "osm" else ""


def write_geojson(frame: gpd.GeoDataFrame, path: Path, *, credit: str = "") -> None:
    """Write RFC 7946 GeoJSON: WGS 84, with lines cut at the antimeridian."""
    layer = plain_columns(frame.to_crs(4326))
    if layer.geometry.name != "geometry":
        layer = layer.rename_geometry("geometry")
    names = list(layer.columns.drop("geometry"))
    layer = layer.rename(columns=dict(zip(names, unique_names(names), strict=True)))
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "8", "AUTODETECT_JSON_STRINGS": "NO"}
    # GDAL does not report every failed write, so it writes to memory and Python to the disk.
    buffer = io.BytesIO()
    with gdal_writing():
        pyogrio.write_dataframe(layer, buffer, layer=path.stem, driver="GeoJSON", layer_options=options)
    text = buffer.getvalue()
    if credit:
        text = text.replace(b"{", b'{\n"attribution": %b,' % json.dumps(credit).encode(), 1)
    path.write_bytes(text)


def write_json(data: object, path: Path) -> None:
    """Write strict JSON in UTF-8. NaN and infinity become null."""
    text = json.dumps(jsonable(data), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")


@contextmanager
def gdal_writing() -> Iterator[None]:
    """Report GDAL's failures as the OSError that `atomic` explains."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="NaN of Infinity value found")
            yield
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error).rpartition("failed: ")[2].rstrip(".")) from error
