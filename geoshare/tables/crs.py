"""Settle a file's coordinate reference system, and convert its coordinates to WGS 84."""

import re
from typing import Any

import numpy as np
import pyproj

from geoshare.arrays import Bools, Floats
from geoshare.errors import InputError

WGS84 = pyproj.CRS("EPSG:4326")


def parse_crs(value: Any, where: object, remedy: str) -> pyproj.CRS:
    """A CRS from a code, a name or WKT. One that names files for PROJ to open is refused."""
    if isinstance(value, str):
        value = value.strip()
        if re.search(r"init\s*=\s*(?!epsg:)|grids\s*=\s*(?!@null)|file\s*=|PARAMETERFILE", value, re.I):
            raise InputError(f"{where}: the CRS names other files, which are not read. {remedy}.")
        value = re.sub(r"^(?:\+init=)?(?:epsg)?[\s:]*(\d+)$", r"EPSG:\1", value, flags=re.IGNORECASE)
    try:
        crs = pyproj.CRS.from_user_input(value)
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(f"{where}: the CRS {str(value)[:80]!r} is not known. {remedy}.") from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{where}: the CRS {crs.name!r} gives no position on a map. {remedy}.")
    return crs


def in_degrees(x: Floats, y: Floats) -> Bools:
    """Which positions are in the range of longitudes and latitudes."""
    return (np.abs(x) <= 180) & (np.abs(y) <= 90)


def to_wgs84(x: Floats, y: Floats, crs: pyproj.CRS, where: object) -> tuple[Floats, Floats]:
    """Longitudes and latitudes; not finite where a position cannot be converted."""
    if crs.equals(WGS84, ignore_axis_order=True):
        return x, y
    try:
        transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
        if len(x) == 1:  # pyproj would take an array of one for a scalar
            lon, lat = transformer.transform(x.tolist(), y.tolist())
        else:
            lon, lat = transformer.transform(x, y)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{where}: {crs.name!r} cannot be converted to WGS 84. Use another CRS.") from None
    return np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)


def in_area_of_use(lon: Floats, lat: Floats, crs: pyproj.CRS, *, margin_deg: float) -> Bools:
    """Which positions lie where the CRS is meant to be used, or within the margin."""
    valid = in_degrees(lon, lat)
    if crs.area_of_use is None:
        return valid
    west, south, east, north = crs.area_of_use.bounds
    span = (east - west) % 360 or 360  # an area may cross the 180th meridian
    along = (np.where(valid, lon, 0) - west + margin_deg) % 360 <= span + 2 * margin_deg
    return valid & along & (lat >= south - margin_deg) & (lat <= north + margin_deg)
