"""A shape for each area on the overview: the land near its sites, and nearer to them than to any other's."""

import numpy as np
import shapely
from numpy.typing import NDArray

_CELLS_ACROSS_AREA = 10  # one site stands for each cell, which keeps a country's overview light
_REACHES_ACROSS_STUDY = 70
_LEAST_REACH_DEG = 1e-3


def area_outlines(points: NDArray[np.float64], members: list[NDArray[np.intp]]) -> NDArray[np.object_]:
    """Return the outer rings of each area, given its rows of `points` (longitude, latitude)."""
    from scipy.spatial import KDTree

    rings = np.full(len(members), None, dtype=object)
    if not any(len(rows) for rows in members):
        return rings
    shrink = np.array([np.cos(np.radians(points[:, 1].mean())), 1.0])
    kept, cell_deg = zip(*(_thinned(points[rows] * shrink) for rows in members), strict=True)
    owner = np.repeat(np.arange(len(members)), [len(part) for part in kept])
    seeds = np.concatenate(kept)
    reach = max(np.ptp(seeds, axis=0).max() / _REACHES_ACROSS_STUDY, _LEAST_REACH_DEG)
    # Sites that coincide, or stand on a regular grid, have no well-defined cells.
    seeds += np.random.default_rng(0).uniform(-1, 1, seeds.shape) * reach / 1000
    if len(seeds) > 1:
        reach = max(reach, 1.5 * np.median(KDTree(seeds).query(seeds, k=2)[0][:, 1]))
    radius = np.maximum(reach, 1.5 * np.array(cell_deg)[owner])  # takes in the sites that a seed stands for
    low, high = seeds.min(axis=0) - 4 * radius.max(), seeds.max(axis=0) + 4 * radius.max()
    frame = np.array([low, high, [low[0], high[1]], [high[0], low[1]]])
    diagram = shapely.voronoi_polygons(shapely.multipoints(np.vstack([seeds, frame])), ordered=True)
    cells = shapely.make_valid(shapely.get_parts(diagram)[: len(seeds)])
    land = shapely.intersection(cells, shapely.buffer(shapely.points(seeds), radius, quad_segs=5))
    for number in np.unique(owner):
        # The small buffer closes hairline gaps between cells.
        whole = shapely.union_all(land[owner == number]).buffer(reach / 1000, quad_segs=1)
        outer = shapely.get_exterior_ring(shapely.get_parts(whole.simplify(reach / 200)))
        rings[number] = shapely.transform(shapely.multilinestrings(outer), lambda xy: xy / shrink)
    return rings


def _thinned(points: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """Return one point of each cell, and the width of a cell."""
    if not len(points):
        return points, 0.0
    # From the middle half of the sites, so that one far island does not coarsen the rest.
    spread = 2 * np.ptp(np.quantile(points, [0.25, 0.75], axis=0), axis=0).max()
    cell = max(spread, _LEAST_REACH_DEG) / _CELLS_ACROSS_AREA
    return points[np.unique(np.floor(points / cell), axis=0, return_index=True)[1]], cell
