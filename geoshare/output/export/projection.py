"""Choose and check the coordinate system of an export."""

import geopandas as gpd
import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from geoshare.errors import InputError
from geoshare.notes import logger

_MAX_SCALE_ERROR = 0.01


def parse_crs(given: str | int | CRS, sites: gpd.GeoDataFrame) -> CRS:
    """Return a coordinate system in which every site can be placed."""
    try:
        crs = CRS.from_user_input(given).to_2d()
        transformer = Transformer.from_crs(4326, crs, always_xy=True)
    except (CRSError, ProjError):
        raise InputError(
            f"--crs {given}: unknown coordinate system. Give a code such as EPSG:2154."
        ) from None
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"--crs {given}: {crs.name} is not a system for maps. Give one such as EPSG:2154.")
    lon, lat = sites.geometry.x.to_numpy(), sites.geometry.y.to_numpy()
    if not np.isfinite(transformer.transform(lon.tolist(), lat.tolist())).all():
        raise InputError(f"--crs {given}: {crs.name} cannot show these sites. Try {_utm_zone(sites).srs}.")
    if area := crs.area_of_use:
        width = (area.east - area.west) % 360 or 360
        outside = ((lon - area.west) % 360 > width) | (lat < area.south) | (lat > area.north)
        if outside.any():
            logger.warning(
                "%d of %d sites are outside the area that %s is meant for. Check --crs.",
                outside.sum(),
                len(sites),
                crs.name,
            )
    return crs


def metric_crs(crs: CRS | None, sites: gpd.GeoDataFrame) -> CRS:
    """Return a system whose unit is a metre on the ground: `crs` if it is one, by default the UTM zone."""
    zone = _utm_zone(sites)
    if crs is None:
        if (error := _scale_error(zone, sites)) > _MAX_SCALE_ERROR:
            logger.warning(
                "The plan is too wide for one UTM zone: drawn lengths are out by up to %.1f%%. "
                "Give a national grid with --crs, or plan smaller regions.",
                100 * error,
            )
        return zone
    remedy = f"Leave --crs out to use {zone.srs}, or give your national grid."
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        unit = crs.axis_info[0].unit_name
        raise InputError(
            f"--crs: a DXF is drawn in metres, but the unit of {crs.name} is the {unit}. {remedy}"
        )
    if (error := _scale_error(crs, sites)) > max(_MAX_SCALE_ERROR, _scale_error(zone, sites)):
        raise InputError(
            f"--crs: a DXF is drawn in true metres, but {crs.name} changes lengths here by {error:.1%}. "
            + remedy
        )
    return crs


def _utm_zone(sites: gpd.GeoDataFrame) -> CRS:
    """Return the UTM zone at the middle of the sites, or the polar grid beyond UTM's reach."""
    # A mean of directions is right across the antimeridian too.
    lon = np.angle(np.exp(1j * np.radians(sites.geometry.x.to_numpy())).sum(), deg=True)
    lat = sites.geometry.y.mean()
    zone = int((lon + 180) // 6) % 60 + 1 if -80 <= lat <= 84 else 61
    return CRS.from_epsg((32600 if lat >= 0 else 32700) + zone)


def _scale_error(crs: CRS, sites: gpd.GeoDataFrame) -> float:
    """Return the most by which a metre on the ground at any site differs from a unit on the map."""
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    lon, lat = sites.geometry.x.tolist(), sites.geometry.y.tolist()
    start = np.array(project(lon, lat))
    errors = []
    for azimuth in (0, 45, 90, 135):
        *end, _ = Geod(ellps="WGS84").fwd(lon, lat, [azimuth] * len(lon), [1] * len(lon))
        errors.append(np.abs(np.hypot(*(np.array(project(*end)) - start)) - 1))
    return float(np.nan_to_num(errors, nan=np.inf).max())


def crs_label(crs: CRS) -> str:
    """Name a system for people, with its code where it has one."""
    code = crs.to_authority()
    return f"{crs.name} ({':'.join(code)})" if code else crs.to_wkt()
