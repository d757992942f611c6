"""The roads drawn behind a plan, thinned so that the page can be mailed."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from geoshare.output.pages.review_map.packing import BACKGROUND_DIGITS, pack_shapes, unwrapped

MAX_POINTS = 200_000  # about 2 MB
_TOLERANCE_DEG = 1.5e-5  # under 2 m
_MAIN = {"motorway", "trunk", "primary", "secondary", "tertiary"}
_PATHS = {"service", "track", "pedestrian", "footway", "cycleway", "path", "steps", "bridleway"}
_CLASSES = ("main", "street", "path")
# When roads must be left out, each class is kept this many times as far from the sites as a path is.
_REACH = np.array([16.0, 3.0, 1.0])


class Background:
    """A plan's roads, from which each page takes its part."""

    def __init__(self, roads: gpd.GeoDataFrame, centre_lon: float) -> None:
        lines = roads.geometry.to_numpy()
        drawn = shapely.get_num_coordinates(lines) > 0
        highway = roads["highway"].fillna("").astype(str).str.removesuffix("_link")
        self._classes = np.select([highway.isin(_MAIN), highway.isin(_PATHS)], [0, 2], 1)[drawn]
        self._lines = lines[drawn]
        self._centre_lon = centre_lon
        bounds = shapely.bounds(self._lines).reshape(-1, 4)
        corners = unwrapped(bounds[:, :2], centre_lon), unwrapped(bounds[:, 2:], centre_lon)
        self._low, self._high = np.minimum(*corners), np.maximum(*corners)

    def pack(self, sites: NDArray[np.float64], *, margin_m: float | None = None) -> dict[str, Any]:
        """Return the roads by class: all of them, or those within a margin of the box around `sites`."""
        rows = np.arange(len(self._lines))
        # Degrees of longitude shrink towards the poles.
        shrink = np.array([np.cos(np.radians(sites[:, 1].mean())) if len(sites) else 1.0, 1.0])
        if margin_m is not None and len(sites):
            margin = margin_m / 111_000 / shrink
            low, high = sites.min(axis=0) - margin, sites.max(axis=0) + margin
            rows = np.flatnonzero((self._high[:, 0] >= low[0]) & (self._low[:, 0] <= high[0]))
            rows = rows[(self._high[rows, 1] >= low[1]) & (self._low[rows, 1] <= high[1])]
        found = len(rows)
        if len(sites) and shapely.get_num_coordinates(self._lines[rows]).sum() > MAX_POINTS:
            rows = self._nearest_first(rows, sites, shrink)[: MAX_POINTS // 2]
        lines = self._lines[rows]
        curved = shapely.get_num_coordinates(lines) > 2
        lines[curved] = shapely.simplify(lines[curved], _TOLERANCE_DEG, preserve_topology=False)
        fits = np.flatnonzero(np.cumsum(shapely.get_num_coordinates(lines)) <= MAX_POINTS)
        # In the order of the source, neighbours follow each other and the steps between them are short.
        fits = fits[np.argsort(rows[fits])]
        lines, classes = lines[fits], self._classes[rows[fits]]
        packed = {
            name: pack_shapes(lines[classes == number], self._centre_lon, BACKGROUND_DIGITS)
            for number, name in enumerate(_CLASSES)
        }
        return {"classes": packed, "left_out": found - len(fits)}

    def _nearest_first(
        self, rows: NDArray[np.intp], sites: NDArray[np.float64], shrink: NDArray[np.float64]
    ) -> NDArray[np.intp]:
        from scipy.spatial import KDTree

        distance, _ = KDTree(sites * shrink).query((self._low[rows] + self._high[rows]) / 2 * shrink)
        return rows[np.argsort(distance / _REACH[self._classes[rows]], kind="stable")]
