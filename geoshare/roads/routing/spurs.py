"""Joining sites to the nearest point of the nearest road."""

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.roads.earth import distance_m, metres_per_degree
from geoshare.roads.index import Hits, SegmentIndex, cross, dot
from geoshare.roads.net import SAME_POINT_M, SPUR, Net, ranges
from geoshare.roads.routing.no_go import NoGoAreas

_FIRST_REACH_M = 25.0
_BATCH = 2000
_SIGHT_STEP_M = 0.5
_ON_ROAD_M = 1e-3


def find_feet(net: Net, among: Bools, xy: Floats, sites: Ints, max_m: float, no_go: NoGoAreas | None) -> Hits:
    """Find the nearest point of some segments that each of `sites` can reach by a clear straight spur."""
    index = SegmentIndex(net, among)
    found = [index.near(xy[:0], 0)]
    max_m += _ON_ROAD_M
    for low in range(0, len(sites), _BATCH):
        # Most sites are near a road, so the search widens only for the rest.
        left, reach_m = sites[low : low + _BATCH], 0.0
        while len(left) and reach_m < max_m:
            reach_m = min(max(2 * reach_m, _FIRST_REACH_M), max_m)
            hits = index.near(xy[left], reach_m)
            hits = hits._replace(point=left[hits.point])
            found.append(hits.nearest() if no_go is None else _in_sight(net, hits, xy, reach_m, no_go))
            left = np.setdiff1d(left, found[-1].point)
    return together(found)


def together(parts: list[Hits]) -> Hits:
    """Concatenate hits."""
    return Hits(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _in_sight(net: Net, hits: Hits, xy: Floats, reach_m: float, no_go: NoGoAreas) -> Hits:
    """Keep each site's nearest point; where its spur is blocked, try points all along the nearby roads."""
    best = hits.nearest()
    blocked = no_go.blocks(xy[best.point], net.point_at(best.segment, best.share))
    found = [best.only(~blocked)]
    for site in best.point[blocked]:
        near = hits.only(hits.point == site)
        length_m = np.maximum(net.length_m[near.segment], _SIGHT_STEP_M)
        steps = np.ceil(np.minimum(length_m, reach_m) / _SIGHT_STEP_M).astype(np.int64)
        row = np.repeat(np.arange(len(steps)), 2 * steps + 1)
        near, length_m = near.only(row), length_m[row]
        share = near.share + ranges(-steps, 2 * steps + 1) * _SIGHT_STEP_M / length_m
        foot = net.point_at(near.segment, share.clip(0, 1))
        spur_m = np.linalg.norm((foot - xy[site]) * metres_per_degree(xy[[site], 1]), axis=1)
        usable = (np.abs(share - 0.5) <= 0.5 + _SIGHT_STEP_M / length_m) & (spur_m <= reach_m)
        usable[usable] = ~no_go.blocks(xy[near.point[usable]], foot[usable])
        found.append(Hits(near.point, near.segment, share.clip(0, 1), spur_m).only(usable).nearest())
    return together(found)


def add_spurs(net: Net, feet: Hits, xy: Floats, site_node: Ints) -> tuple[Net, Ints]:
    """Split the roads at the feet and add the spurs. Sites with no node yet (-1) are given one."""
    net, foot, _ = net.split(feet.segment, feet.share)
    site_node = site_node.copy()
    on_road = (distance_m(xy[feet.point], net.xy[foot]) < _ON_ROAD_M) & (site_node[feet.point] < 0)
    site_node[feet.point[on_road]] = foot[on_road]
    site, foot = feet.point[~on_road], foot[~on_road]
    new = site[site_node[site] < 0]
    net, site_node[new] = net.with_nodes(xy[new])
    net = net.with_segments(site_node[site], foot, SPUR)
    return _split_overlaps(net, len(net.ends) - len(foot) + np.arange(len(foot))), site_node


def _split_overlaps(net: Net, spurs: Ints) -> Net:
    """Bend a spur through the sites that stand on it, so that the part in common can be one stretch.

    The new nodes are not those sites' nodes: a route between two sites still goes by the road.
    """
    foot = net.ends[spurs, 1]
    ends, bends = [], []
    for shared in np.flatnonzero(np.bincount(foot) > 1):
        group = spurs[foot == shared]
        xy = net.xy[net.ends[group, 0]]
        out_m = (xy - net.xy[shared]) * metres_per_degree(net.xy[[shared], 1])
        length_m = np.linalg.norm(out_m, axis=1)
        for k, spur in enumerate(group):
            ray = out_m[[k]] / max(length_m[k], _ON_ROAD_M)
            in_line = np.abs(cross(ray, out_m)) <= SAME_POINT_M
            on = in_line & (dot(ray, out_m) > 0) & (length_m < length_m[k])
            for other in np.flatnonzero(on)[np.argsort(-length_m[on])]:
                ends.append(spur)
                bends.append(xy[other])
    if not ends:
        return net
    net, nodes = net.with_nodes(np.array(bends))
    net = net.with_segments(nodes, net.ends[ends, 1], SPUR)
    for k, spur in enumerate(ends):  # the segment before each bend now stops at it
        before = len(net.ends) - len(ends) + k - 1 if k and ends[k - 1] == spur else spur
        net.ends[before, 1] = nodes[k]
    return net
