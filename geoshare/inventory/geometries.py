"""Turn geometries into positions: points, footprints, and polygons that draw a site's sectors."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely import GeometryType

from geoshare.arrays import Bools, Floats, Ints
from geoshare.tables import Table

_AREAS = (GeometryType.POLYGON, GeometryType.MULTIPOLYGON)
_NESTED = (GeometryType.MULTIPOINT, GeometryType.GEOMETRYCOLLECTION)
_SECTOR_GAP = 0.5  # an annular sector starts up to this share of its diagonal from its mast
_ROUND = 1.15  # the furthest point of an arc over the nearest, allowing for rounded coordinates


@dataclass
class Positions:
    """Coordinates as the file has them; NaN where a row has none. A row may have several."""

    rows: Ints  # places in the table, from 0, in order
    x: Floats
    y: Floats
    label: str
    columns: tuple[str, ...] = ()  # those that they were read from
    crs: Any = None  # as the file declares it
    order_known: bool = True  # otherwise only headers such as X and Y vouch for it
    ordered: bool = False  # `inventory.axis_order` has been applied
    is_yx: bool = False  # the file was read with y first
    footprints: Any = None  # for each position, its polygon or None
    warnings: list[str] = field(default_factory=list)


def from_shapes(
    shapes: Any, table: Table, label: str, *, crs: Any, columns: tuple[str, ...] = ()
) -> Positions:
    """Take each point of a row, or else a point inside its footprint. Lines and sectors give none."""
    parts, rows = shapes, np.arange(len(shapes))
    while (nested := np.isin(shapely.get_type_id(parts), _NESTED)).any():
        inner, owner = shapely.get_parts(parts[nested], return_index=True)
        parts = np.concatenate([parts[~nested], inner])
        rows = np.concatenate([rows[~nested], rows[nested][owner]])
    kinds = np.where(shapely.is_empty(parts), -1, shapely.get_type_id(parts))
    is_point = kinds == GeometryType.POINT
    areas = np.flatnonzero(np.isin(kinds, _AREAS) & ~np.isin(rows, rows[is_point]))
    areas = areas[np.isfinite(shapely.bounds(parts[areas])).all(axis=1)]
    areas = areas[np.unique(rows[areas], return_index=True)[1]]
    bare = np.setdiff1d(np.arange(len(shapes)), np.concatenate([rows[is_point], rows[areas]]))
    is_sector = _beside_points(parts[areas], parts[is_point])
    sectors, areas = rows[areas[is_sector]], areas[~is_sector]
    tips = _apexes(parts[areas])
    is_wedge = ~shapely.is_missing(tips)

    centres = np.where(is_wedge, tips, _inside(parts[areas]))
    points = np.concatenate([parts[is_point], centres, np.full(len(bare), None)])
    outlines = np.where(is_wedge, None, parts[areas])
    footprints = np.concatenate([np.full(is_point.sum(), None), outlines, np.full(len(bare), None)])
    owners = np.concatenate([rows[is_point], rows[areas], bare])
    order = np.argsort(owners, kind="stable")
    points = points[order]
    points[shapely.is_empty(points)] = None
    x, y = shapely.get_x(points), shapely.get_y(points)
    found = Positions(owners[order], x, y, label, columns, crs, footprints=footprints[order])
    several = np.flatnonzero(np.bincount(owners) > 1)
    for chosen, what in (
        (several, "several points each. Every point is a site, with all the figures of its row"),
        (sectors, "polygons at a point of the same file, such as its sectors. They are left out"),
        (rows[areas[is_wedge]], "wedges, such as sectors. The site is at their tip"),
    ):
        if len(chosen):
            found.warnings.append(f"{table.where(table.frame.index[chosen])}: {what}.")
    return found


def _inside(areas: Any) -> Any:
    with np.errstate(all="ignore"):
        centres = shapely.centroid(areas)
        outside = shapely.is_valid(areas)
        outside[outside] = ~shapely.intersects(areas[outside], centres[outside])  # as in an L-shaped roof
        centres[outside] = shapely.point_on_surface(areas[outside])
    return centres


def _beside_points(areas: Any, points: Any) -> Bools:
    """Mark the polygons that have one of the points in them or close beside them."""
    marked = np.zeros(len(areas), dtype=bool)
    points = points[np.isfinite(shapely.get_coordinates(points)).all(axis=1)]
    if len(areas) and len(points):
        west, south, east, north = shapely.bounds(areas).T
        reach = _SECTOR_GAP * np.hypot(east - west, north - south)
        marked[shapely.STRtree(points).query(areas, "dwithin", reach)[0]] = True
    return marked


def _apexes(areas: Any) -> Any:
    """Return the tip of each polygon that is a wedge drawn from its tip, and None for the others.

    A roof may have a wedge's shape by chance, so one with few corners must share its tip with another.
    """
    tips = np.full(len(areas), None)
    if not len(areas):
        return tips
    xy, owner = shapely.get_coordinates(areas, return_index=True)
    tip = xy[np.flatnonzero(np.diff(owner, prepend=-1))]
    step = xy - tip[owner]
    on_arc = step.any(axis=1)
    is_round = np.zeros(len(areas), dtype=bool)
    # The arc was drawn round on the ground, or round in the file's own units.
    for squeeze in (np.cos(np.radians(tip[owner, 1])), 1.0):
        radii = pd.Series(np.hypot(step[:, 0] * squeeze, step[:, 1])[on_arc]).groupby(owner[on_arc])
        ratio = radii.max() / radii.min()
        is_round[ratio.index[ratio <= _ROUND]] = True
    is_shared = pd.DataFrame(tip).duplicated(keep=False).to_numpy()
    is_wedge = is_round & (is_shared | (np.bincount(owner, on_arc) > 3))
    tips[is_wedge] = shapely.points(tip[is_wedge])
    return tips
