"""Shapefiles, within the format's limits of 10 bytes for a field's name and 254 for its text."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from geoshare.notes import logger
from geoshare.output.fields import as_objects, attributes, cut, unique_names
from geoshare.output.writers import gdal_writing

# Released names: scripts and CAD templates depend on them.
SHORT_NAMES = {
    "battery_kwh": "batt_kwh",
    "drop_fraction": "drop_frac",
    "marginal_saving": "m_saving",
    "marginal_capex": "m_capex",
    "marginal_npv": "m_npv",
    "payback_years": "payback_y",
    "is_estimate": "estimate",
    "build_order": "build_ord",
    "annual_saving": "ann_saving",
    "break_even_trench_per_m": "be_trench",
}
_MAX_NAME_BYTES, _MAX_TEXT_BYTES = 10, 254


def write_shapefile(layer: gpd.GeoDataFrame, path: Path, geometry_type: str) -> dict[str, str]:
    """Write one layer in UTF-8. Return the short name of each field that had to be renamed."""
    table = attributes(layer)
    for name, column in list(table.items()):
        if column.dtype.kind == "b":  # older readers take a logical field for text
            table[name] = column.astype("Int32")
        elif column.dtype.kind == "O":
            table[name] = _fitted(column, path)
    wanted = (SHORT_NAMES.get(name, name).replace(" ", "_").replace(":", "_") for name in table.columns)
    names = dict(zip(table.columns, unique_names(wanted, max_bytes=_MAX_NAME_BYTES), strict=True))
    stored = gpd.GeoDataFrame(table.rename(columns=names), geometry=layer.geometry.array)
    with gdal_writing():
        pyogrio.write_dataframe(
            stored, path, driver="ESRI Shapefile", geometry_type=geometry_type, encoding="UTF-8"
        )
        # GDAL does not report every failed write.
        written = pyogrio.read_dataframe(path)
    if len(written) != len(stored) or written.crs is None or written.geometry.isna().any():
        raise OSError(f"{path.name} is incomplete")
    return {name: short for name, short in names.items() if name != short}


def _fitted(column: pd.Series, path: Path) -> pd.Series:
    fitted = as_objects(column, lambda text: cut(text, _MAX_TEXT_BYTES))
    if shortened := int((fitted.dropna() != column.dropna()).sum()):
        logger.warning(
            "%s: %d values of %s were cut to a Shapefile's %d bytes. A GeoPackage keeps them whole.",
            path.name,
            shortened,
            column.name,
            _MAX_TEXT_BYTES,
        )
    return fitted
