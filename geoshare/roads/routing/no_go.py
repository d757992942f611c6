"""Areas that no cable may enter."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geoshare.arrays import Bools, Floats, Ints
from geoshare.notes import Notes
from geoshare.roads.earth import unwrapped
from geoshare.roads.net import Net
from geoshare.roads.sources.layers import layer_in_wgs84, parts_of

_MARGIN_DEG = 2e-7  # about 2 cm: a road drawn along the boundary is outside


class NoGoAreas:
    """The union of some polygons, in longitudes counted from `seam`."""

    def __init__(self, layer: gpd.GeoDataFrame, seam: float, notes: Notes) -> None:
        polygons, _ = parts_of(layer_in_wgs84(layer, "no_go"), 2, "no_go", notes)
        if not len(polygons):
            notes.warn("no_go: the layer has no polygons, so routes avoid nothing.")
        shapes = shapely.make_valid([_unwrap(polygon, seam) for polygon in polygons], method="structure")
        self._parts = shapely.get_parts(shapely.union_all(shapes))
        self._insides = shapely.buffer(self._parts, -_MARGIN_DEG, join_style="mitre")
        shapely.prepare(self._insides)
        self._tree = shapely.STRtree(self._insides)

    def holds(self, xy: Floats) -> Bools:
        """Mark the points inside."""
        return np.isin(np.arange(len(xy)), self._entering(shapely.points(xy))[0])

    def blocks(self, start: Floats, end: Floats) -> Bools:
        """Mark the straight lines that enter."""
        lines = shapely.linestrings(np.stack([start, end], axis=1))
        return np.isin(np.arange(len(start)), self._entering(lines)[0])

    def cut(self, net: Net) -> Net:
        """Remove what lies inside."""
        lines = shapely.linestrings(np.stack([net.start, net.end], axis=1))
        segment, part = self._entering(lines)
        edge = shapely.boundary(self._parts)[part]
        partly = ~shapely.contains_properly(self._insides[part], lines[segment])
        segment, edge = segment[partly], edge[partly]
        xy, which = shapely.get_coordinates(shapely.intersection(lines[segment], edge), return_index=True)
        share = shapely.line_locate_point(lines[segment[which]], shapely.points(xy), normalized=True)
        net = net.split(segment[which], share)[0]
        # Each piece is now wholly inside or outside, so its middle decides.
        return net.only(~self.holds((net.start + net.end) / 2))

    def _entering(self, shapes: Any) -> tuple[Ints, Ints]:
        shape, part = self._tree.query(shapes)
        enters = shapely.intersects(self._insides[part], shapes[shape])
        return shape[enters], part[enters]


def _unwrap(polygon: Any, seam: float) -> Any:
    """Move a polygon in one piece, even if it lies across the antimeridian or the seam."""

    def move(xy: Floats) -> Floats:
        lon = xy[:, 0]
        if np.ptp(lon) < 360:
            lon = lon + 360 * np.round((np.unwrap(lon, period=360) - lon) / 360)
        middle = (lon.min() + lon.max()) / 2
        return np.column_stack([lon + (unwrapped(np.array([[middle, 0]]), seam)[0, 0] - middle), xy[:, 1]])

    return shapely.transform(polygon, move)
