"""Making a network of plain lines: they join where they cross or nearly touch."""

from dataclasses import replace

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.roads.earth import cartesian_m, distance_m
from geoshare.roads.index import SegmentIndex
from geoshare.roads.net import (
    OFF_GROUND,
    SAME_POINT_M,
    Net,
    components,
    from_vertices,
    line_ends,
    row_numbers,
)
from geoshare.roads.search import make_graph, shortest_paths

_EARTH_RADIUS_M = 6.371e6


def loose_net(xy: Floats, line: Ints, kind: Ints, classes: tuple[str, ...]) -> tuple[Net, Bools]:
    """Join lines at equal vertices. Also mark the nodes that may join: not mid-bridge or mid-tunnel."""
    first, last = line_ends(line)
    place, _ = row_numbers(xy[:, 0], xy[:, 1])
    inner = kind[line] & OFF_GROUND != 0
    inner[first] = inner[last] = False
    # An inner vertex is shared only by copies of one bridge, which are known by their ends.
    low, high = np.sort([place[first], place[last]], axis=0)
    span = np.repeat(low * len(xy) + high, last - first + 1)
    node, example = row_numbers(place, np.where(inner, span, -1))
    return from_vertices(xy, line, node, kind, classes).distinct(), ~inner[example]


def join(net: Net, may_join: Bools, within_m: float) -> Net:
    """Add the junctions where segments on the ground cross, and where a node is close to another line."""
    net = _join_crossings(net)
    may_join = np.append(may_join, np.ones(len(net.xy) - len(may_join), dtype=bool))
    return _join_gaps(net, may_join, max(within_m, SAME_POINT_M)).distinct().compact()


def _join_crossings(net: Net) -> Net:
    ground = ~net.has(OFF_GROUND)
    given, share, other, other_share = SegmentIndex(net, ground).crossings(net.start, net.end)
    apart = (net.ends[given][:, :, None] != net.ends[other][:, None, :]).all(axis=(1, 2))
    keep = ground[given] & (given < other) & apart
    net, node, _ = net.split(np.append(given[keep], other[keep]), np.append(share[keep], other_share[keep]))
    group = components(len(net.xy), node.reshape(2, -1).T)
    leader = np.unique(group, return_index=True)[1][group]
    return replace(net, ends=leader[net.ends]).distinct()


def _join_gaps(net: Net, may_join: Bools, within_m: float) -> Net:
    # A long line drawn straight in one projection bows by this much in another.
    slope = np.tan(np.radians(np.minimum(np.abs(net.start[:, 1]), 89)))
    bow_m = np.minimum(net.length_m**2 * slope / (8 * _EARTH_RADIUS_M), 10 * within_m)
    everything = np.ones(len(net.ends), dtype=bool)
    nodes = np.flatnonzero(may_join & net.touched(everything))
    hits = SegmentIndex(net, everything, slack_m=bow_m).near(net.xy[nodes], within_m)
    hits = hits.only((net.ends[hits.segment] != nodes[hits.point, None]).all(axis=1))

    node, raised = nodes[hits.point], net.has(OFF_GROUND)[hits.segment]
    share = np.where(raised, hits.share.round(), hits.share)
    end = net.ends[hits.segment, share.round().astype(int)]
    keep = ~raised | (may_join[end] & (distance_m(net.xy[node], net.xy[end]) <= within_m))
    node, kind = node[keep], net.kind[hits.segment[keep]]
    net, other, _ = net.split(hits.segment[keep], share[keep])

    # The next vertices of a finely drawn line are close too, but there is no gap to close.
    gap_m = distance_m(net.xy[node], net.xy[other])
    graph = make_graph(len(net.xy), net.ends, net.length_m, np.arange(len(net.ends)))
    along_m = shortest_paths(graph, node, other, 2.0 * within_m)[0]
    # Two junctions do merge: they are where a street crosses both copies of a line drawn twice.
    junction = np.diff(graph.first) > 2
    gaps = np.flatnonzero((along_m > 2 * gap_m + 1e-6) | (junction[node] & junction[other]))
    gaps = gaps[np.argsort(gap_m[gaps], kind="stable")]
    return _close(net, node[gaps], other[gaps], kind[gaps], within_m)


def _close(net: Net, node: Ints, other: Ints, kind: Ints, within_m: float) -> Net:
    """Merge each pair of nodes, or link them where a merge would move a node further than allowed."""
    space_m = cartesian_m(net.xy)
    leader = np.arange(len(net.xy))
    leads = np.zeros(len(net.xy), dtype=bool)
    for pair in zip(node, other, strict=True):
        one, two = leader[list(pair)]
        mover, stayer = (two, one) if leads[one] else (one, two)
        if not leads[mover] and np.linalg.norm(space_m[one] - space_m[two]) <= within_m:
            leader[mover], leads[stayer] = stayer, True
    net = net.with_segments(node, other, kind)
    return replace(net, ends=leader[net.ends])
