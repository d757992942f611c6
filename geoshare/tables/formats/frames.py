"""Read what is a data frame already: one in memory, or Parquet."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from geoshare.errors import InputError
from geoshare.tables import limits
from geoshare.tables.files import damaged
from geoshare.tables.request import FileContent, Request
from geoshare.tables.shapes import from_wkb


def read_parquet(file: Path, request: Request) -> FileContent:
    """Read Parquet, with its geometry if it is GeoParquet."""
    from pyarrow import parquet

    try:
        with file.open("rb") as stream:
            source = parquet.ParquetFile(stream)
            about = source.metadata
            limits.check_shape(request.path, about.num_rows, about.num_columns)
            unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            limits.check_size(request.path, unpacked, limits.MAX_BYTES)
            geo = (source.schema_arrow.metadata or {}).get(b"geo")
            frame, bad = _geoparquet(stream, json.loads(geo)) if geo else (source.read().to_pandas(), [])
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
        raise damaged(request.path, "Parquet file", error) from None
    except shapely.errors.ShapelyError as error:
        raise damaged(request.path, "GeoParquet file", error) from None
    content = frame_content(frame, request)
    content.format = "GeoParquet" if geo else "Parquet"
    content.faults = {int(row) + 1: "its geometry is not valid WKB" for row in bad}
    return content


def _geoparquet(stream: Any, geo: Any) -> tuple[Any, Any]:
    """Return the layer, and the positions of the rows whose geometry is broken."""
    import geopandas as gpd
    from pyarrow import parquet

    for column in geo["columns"].values():
        if "+init" in str(column.get("crs")) or "grids" in str(column.get("crs")):
            raise ValueError("its CRS names other files")
    name = geo["primary_column"]
    about = geo["columns"][name]
    if about["encoding"] != "WKB":
        return gpd.read_parquet(stream), []
    # geopandas would refuse the whole file for one broken geometry.
    table = parquet.ParquetFile(stream).read()
    shapes = from_wkb(table[name].to_pylist())
    boxes = {paths[0] for paths in about.get("covering", {}).get("bbox", {}).values()}
    frame = table.to_pandas().drop(columns=list(boxes))
    for other in geo["columns"].keys() & set(frame) - {name}:
        frame[other] = shapely.to_wkt(from_wkb(frame[other].tolist()), rounding_precision=-1)
    frame[name] = shapes
    bad = np.flatnonzero(shapely.is_missing(shapes) & table[name].is_valid().to_numpy())
    return gpd.GeoDataFrame(frame, geometry=name, crs=about.get("crs", "OGC:CRS84")), bad


def frame_content(frame: pd.DataFrame, request: Request) -> FileContent:
    """The content of a DataFrame or GeoDataFrame, which is left as it is."""
    name = getattr(frame, "active_geometry_name", None)
    geometry = crs = None
    if name is not None:
        geometry, crs = np.asarray(frame[name].array), frame.crs
        frame = frame.drop(columns=name)
    attributes = pd.DataFrame(frame)
    levels = [level for level in attributes.index.names if level is not None and level not in attributes]
    if levels:  # such as site_id or time
        attributes = attributes.reset_index(levels)
    headers = [str(header).strip() for header in attributes.columns]
    if twice := [header for header, n in pd.Series(headers, dtype=object).value_counts().items() if n > 1]:
        raise InputError(f"{request.path}: two columns are headed {twice[0]!r}. Rename or delete one.")
    attributes = attributes.set_axis(headers, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return FileContent(attributes, "data frame", geometry=geometry, crs=crs)
