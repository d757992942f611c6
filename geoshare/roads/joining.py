"""Making a network of plain lines: they join at shared vertices, or wherever they cross."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geoshare.arrays import Bools, Floats, Ints
from geoshare.roads.earth import cartesian_m, distance_m
from geoshare.roads.index import SegmentIndex
from geoshare.roads.net import (
    CLASS,
    OFF_GROUND,
    SAME_POINT_M,
    Net,
    components,
    from_vertices,
    line_ends,
    row_numbers,
)
from geoshare.roads.path_search import make_graph, shortest_paths

_EARTH_RADIUS_M = 6.371e6
_LEAST_TURN_COSINE = -0.5  # two ways from a point are one road if they are over 120° apart
_ROUNDING_M = 0.2  # how far apart one point can be when it is written twice, with six decimals of a degree
_SAMPLE_SEGMENTS = 200_000  # a larger layer is tested for noding on an even sample of this many


@dataclass(frozen=True)
class Lines:
    """The vertices of some lines (`xy`, and the `line` that each is in), and each line's kind.

    `level` is each line's storey above the ground, in a layer where shared vertices need not be junctions.
    """

    xy: Floats
    line: Ints
    kind: Ints
    classes: tuple[str, ...] = ("",)
    level: Ints | None = None

    def snapped(self, within_m: float) -> "Lines":
        """Give the ends of lines the very position of other lines' vertices that only rounding sets apart."""
        if not len(self.xy):
            return self
        place, example = row_numbers(self.xy[:, 0], self.xy[:, 1])
        ends = np.unique(place[np.concatenate(line_ends(self.line))])
        space_m = cartesian_m(self.xy[example])
        trees = (KDTree(points, balanced_tree=False) for points in (space_m[ends], space_m))
        reach_m = min(max(within_m, SAME_POINT_M), _ROUNDING_M)
        near = KDTree.sparse_distance_matrix(*trees, reach_m, output_type="ndarray")
        pairs = np.column_stack([ends[near["i"]], near["j"]])
        lines = self.line[example[pairs]]
        group = components(len(example), pairs[lines[:, 0] != lines[:, 1]])
        leader = np.unique(group, return_index=True)[1][group]
        # A row of tiny lines is a curve, and not one point.
        is_row = np.bincount(group, np.linalg.norm(space_m - space_m[leader], axis=1) > reach_m) > 0
        leader = np.where(is_row[group], np.arange(len(group)), leader)
        return replace(self, xy=self.xy[example[leader[place]]])

    def net(self, *, is_noded: bool) -> tuple[Net, Bools]:
        """Join the lines at equal vertices, and mark the nodes that are not mid-bridge or mid-tunnel.

        Unless the lines are noded, a bridge or tunnel shares only its ends. Lines that pass through one
        place on different levels never join.
        """
        first, last = line_ends(self.line)
        place, _ = row_numbers(self.xy[:, 0], self.xy[:, 1])
        inner = self.kind[self.line] & OFF_GROUND != 0
        inner[first] = inner[last] = False
        is_open = ~inner
        if self.level is not None and len(place):
            storey = self._passing_level(place, self.level[self.line])
            place, is_open = row_numbers(place, storey)[0], is_open & (storey == 0)
        # An inner vertex is shared only by copies of one bridge, which are known by their ends.
        low, high = np.sort([place[first], place[last]], axis=0)
        span = np.repeat(low * len(place) + high, last - first + 1)
        node = place if is_noded else row_numbers(place, np.where(inner, span, -1))[0]
        net = from_vertices(self.xy, self.line, node, self.kind, self.classes).distinct()
        return net, np.bincount(node, is_open, minlength=len(net.xy)) > 0

    def _passing_level(self, place: Ints, level: Ints) -> Ints:
        """Return each vertex's level where two levels pass through its place, and 0 elsewhere.

        A level does not pass through if it only ends there, as a bridge does where it lands.
        """
        group, example = row_numbers(place, level)
        step = np.flatnonzero((self.line[1:] == self.line[:-1]) & (place[1:] != place[:-1]))
        east, north = (self.xy[step + 1] - self.xy[step]).T
        heading = np.exp(1j * np.arctan2(north, east * np.cos(np.radians(self.xy[step, 1]))))
        at, away = np.append(group[step], group[step + 1]), np.append(heading, -heading)
        some_way = np.zeros(len(example), dtype=complex)
        some_way[at] = away
        # Two carriageways that land together leave the same way, and a road that goes on does not.
        goes_on = np.zeros(len(example), dtype=bool)
        goes_on[at[(away * some_way[at].conj()).real < _LEAST_TURN_COSINE]] = True
        goes_on[np.delete(group, np.concatenate(line_ends(self.line)))] = True
        is_crossing = np.bincount(place[example], goes_on) > 1
        return np.where(is_crossing[place] & goes_on[group], level, 0)

    def noded_share(self, within_m: float) -> float:
        """Return the share of the meetings of two lines that are a vertex of both; 0 if none meet.

        The others are crossings on the ground, and loose ends that stop on a line or just short of it.
        """
        # With the line's number in its kind, a line that is drawn twice counts once.
        numbered = replace(self, kind=self.kind & OFF_GROUND | CLASS * np.arange(len(self.kind)))
        net = numbered.net(is_noded=True)[0]
        visits = row_numbers(net.ends.ravel(), np.repeat(net.kind, 2))[1]
        lines_at = np.bincount(net.ends.ravel()[visits])
        shared = float((lines_at * (lines_at - 1) // 2).sum())

        stride = 1 + len(net.ends) // _SAMPLE_SEGMENTS
        ground = ~net.has(OFF_GROUND)
        index = SegmentIndex(net, ground)
        met = _crossings(net, index, np.flatnonzero(ground)[::stride])
        met = met.only(net.kind[met.segment] != net.kind[met.other])
        met = met.only(~_overshoots(net, met, within_m))  # these count as loose ends
        shared += stride * met.at_vertices.sum() / 2  # each is found from both its segments
        unshared = stride * (~met.at_vertices).sum() / 2

        tips = np.flatnonzero(_is_loose(net))[::stride]
        line_at = np.zeros(len(net.xy), dtype=np.int64)
        line_at[net.ends] = net.kind[:, None]
        hits = index.near(net.xy[tips], max(within_m, SAME_POINT_M))
        hits = hits.only(net.kind[hits.segment] != line_at[tips[hits.point]]).nearest()
        vertex = net.ends[hits.segment, hits.share.round().astype(int)]
        on_vertex = distance_m(net.xy[tips[hits.point]], net.xy[vertex]) <= SAME_POINT_M
        shared += stride * on_vertex.sum()
        unshared += stride * (~on_vertex).sum()
        return float(shared / max(shared + unshared, 1))


class _Crossings(NamedTuple):
    """Pairs of segments that meet with no node in common, and how far along each they do."""

    segment: Ints
    share: Floats
    other: Ints
    other_share: Floats
    at_vertices: Bools  # of both, though rounding has set these apart

    def only(self, keep: Bools) -> "_Crossings":
        return _Crossings(*(column[keep] for column in self))  # type: ignore[arg-type]


def _crossings(net: Net, index: SegmentIndex, among: Ints) -> _Crossings:
    given, share, other, other_share = index.crossings(net.start[among], net.end[among])
    pair, shares = np.array([among[given], other]), np.array([share, other_share])
    apart = (net.ends[pair[0]][:, :, None] != net.ends[pair[1]][:, None, :]).all(axis=(1, 2))
    pair, shares = pair[:, apart], shares[:, apart]
    at_vertex = np.minimum(shares, 1 - shares) * net.length_m[pair] <= SAME_POINT_M
    return _Crossings(pair[0], shares[0], pair[1], shares[1], at_vertex.all(axis=0))


def _is_loose(net: Net) -> Bools:
    return np.asarray(np.bincount(net.ends.ravel(), minlength=len(net.xy)) == 1)


def join(net: Net, may_join: Bools, within_m: float, *, is_noded: bool = False) -> tuple[Net, Floats]:
    """Add the junctions that equal vertices did not make.

    Parameters
    ----------
    net, may_join
        As `Lines.net` returns them.
    within_m
        The widest gap that is closed.
    is_noded
        Only loose ends join other lines. Otherwise, lines on the ground join wherever they cross or come
        close.

    Returns
    -------
    tuple
        The net, and the positions where lines that are not marked as bridge or tunnel cross unjoined.
    """
    ground = ~net.has(OFF_GROUND)
    met = _crossings(net, SegmentIndex(net, ground), np.flatnonzero(ground))
    met = met.only(met.segment < met.other)
    flyovers = np.empty((0, 2))
    if is_noded:
        over = met.only(~met.at_vertices & ~_overshoots(net, met, within_m))
        flyovers = net.point_at(over.segment, over.share)
        met = met.only(met.at_vertices)
    net = _join_crossings(net, met)
    may_join = np.append(may_join, np.ones(len(net.xy) - len(may_join), dtype=bool))
    movers = may_join & _is_loose(net) if is_noded else may_join
    return _join_gaps(net, movers, may_join, max(within_m, SAME_POINT_M)).distinct().compact(), flyovers


def _overshoots(net: Net, met: _Crossings, within_m: float) -> Bools:
    """Mark the crossings so close to a loose end that this will join the other line."""
    segment, share = np.array([met.segment, met.other]), np.array([met.share, met.other_share])
    to_ends_m = np.stack([share, 1 - share], axis=-1) * net.length_m[segment][..., None]
    return np.asarray((_is_loose(net)[net.ends[segment]] & (to_ends_m <= within_m)).any(axis=(0, 2)))


def _join_crossings(net: Net, met: _Crossings) -> Net:
    net, node, _ = net.split(np.append(met.segment, met.other), np.append(met.share, met.other_share))
    group = components(len(net.xy), node.reshape(2, -1).T)
    leader = np.unique(group, return_index=True)[1][group]
    return replace(net, ends=leader[net.ends]).distinct()


def _join_gaps(net: Net, movers: Bools, may_join: Bools, within_m: float) -> Net:
    # A long line drawn straight in one projection bows by this much in another.
    slope = np.tan(np.radians(np.minimum(np.abs(net.start[:, 1]), 89)))
    bow_m = np.minimum(net.length_m**2 * slope / (8 * _EARTH_RADIUS_M), 10 * within_m)
    everything = np.ones(len(net.ends), dtype=bool)
    nodes = np.flatnonzero(movers & net.touched(everything))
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
