"""Distances on the WGS 84 ellipsoid, with no map projection to go wrong far from its centre."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from scipy.spatial import KDTree

from geoshare.arrays import Bools, Floats, Ints
from geoshare.errors import InputError

WGS84 = "EPSG:4326"
_GEOD = pyproj.Geod(ellps="WGS84")
_SHORT_DEG = 0.005


def positions(sites: gpd.GeoDataFrame) -> Floats:
    """Return longitude and latitude, a row per site."""
    if sites.crs is not None and not sites.crs.equals(WGS84):
        sites = sites.to_crs(WGS84)
    xy: Floats = shapely.get_coordinates(sites.geometry.to_numpy())
    if len(xy) != len(sites) or not on_earth(xy):
        raise InputError("Each site must be one point in longitude and latitude. Read them with read_sites.")
    return xy


def on_earth(xy: Floats) -> bool:
    """Tell whether these can be longitudes and latitudes. Pacific data may count east up to 360."""
    return bool((np.abs(xy) <= (360, 90)).all())


def distance_m(start: Floats, end: Floats) -> Floats:
    """Return the geodesic distance between the rows of two arrays of positions."""
    step = end - start
    metres = step * metres_per_degree(start[:, 1] + step[:, 1] / 2)
    length_m: Floats = np.hypot(metres[:, 0], metres[:, 1])
    # Over a short step the local scale is right to a micrometre, and several times quicker.
    far = np.flatnonzero(np.abs(step[:, 0]) + np.abs(step[:, 1]) > _SHORT_DEG)
    length_m[far] = _GEOD.inv(*start[far].T.tolist(), *end[far].T.tolist())[2]
    return length_m


def cartesian_m(xy: Floats) -> Floats:
    """Return Earth-centred coordinates. A chord between them is never longer than the ground distance."""
    lon, lat = np.radians(xy).T
    normal = _GEOD.a / np.sqrt(1 - _GEOD.es * np.sin(lat) ** 2)
    ring = normal * np.cos(lat)
    return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), normal * (1 - _GEOD.es) * np.sin(lat)])


def metres_per_degree(lat: Floats) -> Floats:
    """Return the eastward and northward scale at each latitude."""
    angle = np.radians(np.minimum(np.abs(lat), 89.9999))
    squash = 1 - _GEOD.es * np.sin(angle) ** 2
    normal = np.radians(_GEOD.a) / np.sqrt(squash)
    return np.column_stack([normal * np.cos(angle), normal * (1 - _GEOD.es) / squash])


def padded(low: Floats, high: Floats, reach_m: float | Floats) -> Floats:
    """Return (west, south, east, north) rows that hold everything within reach of each box."""
    north = np.broadcast_to(np.asarray(reach_m) / 110_500, len(low))  # no degree of latitude is shorter
    poleward = np.maximum(np.abs(low[:, 1]), np.abs(high[:, 1])) + north
    pad = np.column_stack([np.minimum(reach_m / metres_per_degree(poleward)[:, 0], 360), north])
    return np.hstack([low - pad, high + pad])


def seam_for(*point_sets: Floats) -> float:
    """Choose the meridian at which to cut the globe open, so that the cut misses the data."""
    lon = np.concatenate([wrapped(xy)[:, 0] for xy in point_sets])
    if not (np.abs(lon) > 175).any():
        return -180.0
    used = np.unique(np.floor(lon))
    gaps = np.diff(used, append=used[0] + 360)
    return float(used[gaps.argmax()] + 0.5 + gaps.max() / 2 + 180) % 360 - 180


def unwrapped(xy: Floats, seam: float) -> Floats:
    """Count longitudes eastwards from the seam, so that plane geometry works across the antimeridian."""
    xy = wrapped(xy)
    xy[xy[:, 0] < seam, 0] += 360
    return xy


def wrapped(xy: Floats) -> Floats:
    """Return a copy with longitudes between -180 and 180."""
    xy = np.array(xy, dtype=float)
    xy[xy[:, 0] > 180, 0] -= 360
    xy[xy[:, 0] < -180, 0] += 360
    return xy


def count_pairs(xy: Floats, within_m: float) -> int:
    """Count the pairs of positions this close, without listing them."""
    tree = KDTree(cartesian_m(xy))
    return (int(tree.count_neighbors(tree, within_m)) - len(xy)) // 2


def geodesic_pairs(sites: gpd.GeoDataFrame, within_m: float) -> tuple[Ints, Ints, Floats]:
    """Return the row positions `a < b`, sorted, and the distance of all pairs of sites this close."""
    return pairs_within(positions(sites), within_m)


def pairs_within(xy: Floats, within_m: float) -> tuple[Ints, Ints, Floats]:
    """Return what `geodesic_pairs` does, for an array of positions."""
    pairs = KDTree(cartesian_m(xy)).query_pairs(within_m + 1e-3, output_type="ndarray").astype(np.int64)
    a, b = pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))].T
    straight_m = distance_m(xy[a], xy[b])
    close = straight_m <= within_m
    return a[close], b[close], straight_m[close]


class Vicinity:
    """Everything within a radius of any of the sites."""

    def __init__(self, xy: Floats, radius_m: float) -> None:
        self.xy = xy
        self.radius_m = radius_m
        self._tree = KDTree(cartesian_m(xy))

    def touches(self, start: Floats, end: Floats) -> Bools:
        """Mark every segment that enters the vicinity, and some that only come close."""
        start_m, end_m = cartesian_m(start), cartesian_m(end)
        reach_m = self.radius_m + 0.51 * np.linalg.norm(end_m - start_m, axis=1)
        middle_m = (start_m + end_m) / 2
        nearest_m, _ = self._tree.query(middle_m, distance_upper_bound=reach_m.max(initial=0) + 1)
        return np.asarray(nearest_m <= reach_m)
