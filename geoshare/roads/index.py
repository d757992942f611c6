"""Finding the segments near a point, or near another segment."""

from typing import NamedTuple

import numpy as np
import shapely

from geoshare.arrays import Bools, Floats, Ints
from geoshare.roads.earth import metres_per_degree, padded
from geoshare.roads.net import Net, ranges

_RUN = 32


class Hits(NamedTuple):
    """Pairs of a point and a segment, with the segment's nearest point as a share of its length."""

    point: Ints
    segment: Ints
    share: Floats
    distance_m: Floats

    def only(self, keep: Bools | Ints) -> "Hits":
        """Keep some pairs."""
        return Hits(self.point[keep], self.segment[keep], self.share[keep], self.distance_m[keep])

    def nearest(self) -> "Hits":
        """Keep each point's nearest segment."""
        order = np.lexsort((self.segment, self.distance_m, self.point))
        return self.only(order[np.diff(self.point[order], prepend=-1) != 0])


class SegmentIndex:
    """A search tree over some segments of a net. `slack_m` widens the reach of each segment."""

    def __init__(self, net: Net, among: Bools, *, slack_m: Floats | None = None) -> None:
        self.net = net
        self._ids = np.flatnonzero(among)
        self._slack_m = np.zeros(len(net.ends)) if slack_m is None else slack_m
        part = net.only(self._ids)
        self._bounds = _bounds(part.start, part.end, 0 if slack_m is None else slack_m[self._ids])
        # The tree holds short runs of segments: making a shape for each one would take most of the time.
        opens = np.arange(len(self._ids)) % _RUN == 0
        opens[1:] |= part.ends[1:, 0] != part.ends[:-1, 1]
        self._first = np.flatnonzero(opens)
        self._count = np.diff(self._first, append=len(opens))
        low = np.minimum.reduceat(self._bounds[:, :2], self._first)
        high = np.maximum.reduceat(self._bounds[:, 2:], self._first)
        self._tree = shapely.STRtree(_diagonals(np.hstack([low, high])))

    def around(self, start: Floats, end: Floats, reach_m: float) -> tuple[Ints, Ints]:
        """Pair each given segment with all of ours that might be within reach."""
        bounds = _bounds(start, end, reach_m)
        given, run = self._tree.query(_diagonals(bounds))
        given, found = np.repeat(given, self._count[run]), ranges(self._first[run], self._count[run])
        ours, theirs = self._bounds[found], bounds[given]
        overlap = ((ours[:, :2] <= theirs[:, 2:]) & (theirs[:, :2] <= ours[:, 2:])).all(axis=1)
        return given[overlap], self._ids[found[overlap]]

    def near(self, xy: Floats, reach_m: float) -> Hits:
        """Pair each point with every segment within reach."""
        point, segment = self.around(xy, xy, reach_m)
        scale = metres_per_degree(xy[:, 1])[point]
        start = (self.net.xy[self.net.ends[segment, 0]] - xy[point]) * scale
        along = (self.net.xy[self.net.ends[segment, 1]] - xy[point]) * scale - start
        share = np.clip(-dot(start, along) / np.maximum(dot(along, along), 1e-18), 0, 1)
        distance_m = np.linalg.norm(start + share[:, None] * along, axis=1)
        return Hits(point, segment, share, distance_m).only(distance_m <= reach_m + self._slack_m[segment])

    def crossings(self, start: Floats, end: Floats) -> tuple[Ints, Floats, Ints, Floats]:
        """Return each given segment that meets one of ours, the share along it, ours, and its share."""
        given, segment = self.around(start, end, 0)
        other = self.net.only(segment)
        along, across = (end - start)[given], other.end - other.start
        gap = other.start - start[given]
        with np.errstate(divide="ignore", invalid="ignore"):  # parallel segments never meet
            share, other_share = np.array([cross(gap, across), cross(gap, along)]) / cross(along, across)
        meet = (share >= 0) & (share <= 1) & (other_share >= 0) & (other_share <= 1)
        return given[meet], share[meet], segment[meet], other_share[meet]


def dot(first: Floats, second: Floats) -> Floats:
    """Return the dot products of rows."""
    return first[:, 0] * second[:, 0] + first[:, 1] * second[:, 1]


def cross(first: Floats, second: Floats) -> Floats:
    """Return the cross products of rows."""
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _bounds(start: Floats, end: Floats, reach_m: float | Floats) -> Floats:
    low, high = np.minimum(start, end), np.maximum(start, end)
    return padded(low, high, reach_m) if np.any(reach_m) else np.hstack([low, high])


def _diagonals(bounds: Floats) -> object:
    """To a tree, the diagonal of a box is the box, and it is cheaper to make."""
    return shapely.linestrings(bounds.reshape(-1, 2, 2))
