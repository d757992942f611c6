"""Existing ducts: which roads they follow, and where they go their own way."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geoshare.arrays import Bools, Floats, Ints
from geoshare.notes import Notes
from geoshare.roads.earth import metres_per_degree, unwrapped
from geoshare.roads.index import SegmentIndex, cross, dot
from geoshare.roads.joining import Lines, join
from geoshare.roads.net import DUCT, OFF_GROUND, SPUR, Net
from geoshare.roads.sources.layers import layer_in_wgs84, parts_of
from geoshare.study.routing import RoutingSettings

MAX_ANGLE_DEG = 20.0  # at a wider angle a duct crosses a road


def read_ducts(layer: gpd.GeoDataFrame, seam: float, settings: RoutingSettings, notes: Notes) -> Net:
    """Return the network of a duct layer, in longitudes counted from `seam`."""
    lines, _ = parts_of(layer_in_wgs84(layer, "ducts"), 1, "ducts", notes)
    if not len(lines):
        notes.warn("ducts: the layer has no lines, so every stretch is dug.")
    xy, line = shapely.get_coordinates(lines, return_index=True)
    net, may_join = Lines(unwrapped(xy, seam), line, np.full(len(lines), DUCT)).net(is_noded=False)
    return join(net, may_join, settings.join_within_m)[0]


def lay_ducts(net: Net, ducts: Net, within_m: float) -> Net:
    """Flag what the ducts follow, splitting where they stop, and add the parts that follow nothing."""
    ducts, on_road = _split_followed(ducts, net, within_m)
    net, in_duct = _split_followed(net, ducts, within_m)
    net = replace(net, kind=net.kind | DUCT * in_duct)
    return _attach(net, ducts.only(~on_road).compact(), within_m)


def followed_share(net: Net, guide: Net, within_m: float) -> Floats:
    """Return the share of each segment that the guide follows."""
    segment, low, high = _followed(net, guide, within_m)
    return np.bincount(segment, high - low, minlength=len(net.ends)).astype(float)


def _followed(net: Net, guide: Net, within_m: float) -> tuple[Ints, Floats, Floats]:
    """Return the disjoint spans (segment, from, to, as shares) that have a guide close beside them."""
    index = SegmentIndex(guide, np.ones(len(guide.ends), dtype=bool))
    segment, other = index.around(net.start, net.end, within_m)
    part, beside = net.only(segment), guide.only(other)
    scale = metres_per_degree((part.start[:, 1] + part.end[:, 1]) / 2)
    axis = (part.end - part.start) * scale
    start, step = (beside.start - part.start) * scale, (beside.end - beside.start) * scale
    aligned = np.abs(cross(axis, step)) < np.tan(np.radians(MAX_ANGLE_DEG)) * np.abs(dot(axis, step))
    segment, axis, start, step = segment[aligned], axis[aligned], start[aligned], step[aligned]

    # Clip the guide to the band on either side of the segment, and project what is left onto it.
    length_m = np.linalg.norm(axis, axis=1)
    offset_m, drift_m = cross(axis, start) / length_m, cross(axis, step) / length_m
    drift_m[drift_m == 0] = 1e-12
    inside = np.clip((np.array([[-within_m], [within_m]]) - offset_m) / drift_m, 0, 1)
    low, high = np.sort(np.clip((dot(axis, start) + inside * dot(axis, step)) / length_m**2, 0, 1), axis=0)

    # On one scale where segment s runs from 2s to 2s + 1, overlapping spans merge in a single sweep.
    order = np.flatnonzero(high > low)
    order = order[np.lexsort((low[order], segment[order]))]
    segment, low = segment[order], low[order]
    reach = np.maximum.accumulate(2 * segment + high[order])
    opens = 2 * segment + low > np.append(-1, reach)[:-1] + 1e-9
    closes = np.roll(opens, -1)
    return segment[opens], low[opens], reach[closes] - 2 * segment[opens]


def _split_followed(net: Net, guide: Net, within_m: float) -> tuple[Net, Bools]:
    """Split segments where the guide joins and leaves them, and mark the pieces that it follows."""
    segment, low, high = _followed(net, guide, within_m)
    pieces, _, parent = net.split(np.tile(segment, 2), np.append(low, high))
    whole = net.only(parent)
    axis = whole.end - whole.start
    share = dot((pieces.start + pieces.end) / 2 - whole.start, axis) / np.maximum(dot(axis, axis), 1e-30)
    bounds = np.column_stack([2 * segment + low, 2 * segment + high]).ravel()
    followed = np.searchsorted(bounds, 2 * parent + share) % 2 == 1
    return pieces, _close_gaps(pieces, followed, 2 * within_m)


def _close_gaps(net: Net, marked: Bools, gap_m: float) -> Bools:
    """Also mark the short ways between marked segments, which a duct leaves when it cuts a corner."""
    if not marked.any():
        return marked
    rest = np.flatnonzero(~marked)
    one, two = net.ends[rest].T
    length_m = net.length_m[rest]
    size = len(net.xy)
    sources = np.flatnonzero(net.touched(marked))
    matrix = csr_array((length_m + 1e-9, (one, two)), shape=(size, size))
    away_m, before, source = dijkstra(
        matrix, directed=False, indices=sources, limit=gap_m, min_only=True, return_predecessors=True
    )
    spans = (source[one] != source[two]) & (away_m[one] + length_m + away_m[two] <= gap_m)
    on_way = np.zeros(size, dtype=bool)
    nodes = np.append(one[spans], two[spans])
    while len(nodes):
        on_way[nodes] = True
        nodes = before[nodes][before[nodes] >= 0]
    marked = marked.copy()
    marked[rest] = spans | (on_way[one] & (before[one] == two)) | (on_way[two] & (before[two] == one))
    return marked


def _attach(net: Net, free: Net, within_m: float) -> Net:
    """Add ducts that are off the roads. They connect where they cross a road, and where they end near one."""
    tips = np.flatnonzero(np.bincount(free.ends.ravel()) == 1)
    # A duct can leave a ducted bridge or spur, but one that passes under a bridge is not connected to it.
    roads = SegmentIndex(net, ~net.has(OFF_GROUND | SPUR) | net.has(DUCT))
    near = roads.near(free.xy[tips], 1.01 * within_m).nearest()
    duct, duct_share, road, road_share = roads.crossings(free.start, free.end)
    level = ~net.has(OFF_GROUND)[road]
    free, crossing, _ = free.split(duct[level], duct_share[level])
    net, foot, _ = net.split(np.append(near.segment, road[level]), np.append(near.share, road_share[level]))
    net, node = net.with_nodes(free.xy)
    joint = np.append(tips[near.point], crossing)
    links = Net(net.xy, np.column_stack([node[joint], foot]), np.full(len(foot), DUCT))
    touching = links.length_m < 0.1
    node[joint[touching]] = foot[touching]
    net = net.with_segments(node[free.ends[:, 0]], node[free.ends[:, 1]], DUCT)
    return net.with_segments(node[joint[~touching]], foot[~touching], DUCT).distinct()
