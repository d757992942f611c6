"""The working form of a road network: straight segments between numbered nodes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geoshare.arrays import Bools, Floats, Ints
from geoshare.roads.earth import distance_m

# A segment's kind is these flags, plus CLASS times the position of its road class in `Net.classes`.
BRIDGE, TUNNEL, DUCT, SPUR, CLASS = 1, 2, 4, 8, 16
OFF_GROUND = BRIDGE | TUNNEL
# While roads are being read, a kind also holds NAME times the position of its street in `Net.names`.
NAME = 1 << 32

# OpenStreetMap rounds positions to a centimetre, so points meant to coincide may be a few apart.
SAME_POINT_M = 0.05


@dataclass(frozen=True)
class Net:
    """Nodes (`xy`, in degrees) and segments (`ends`, `kind`). Node numbers survive most edits."""

    xy: Floats
    ends: Ints
    kind: Ints
    classes: tuple[str, ...] = ("",)
    names: tuple[str, ...] = ("",)

    @property
    def start(self) -> Floats:
        """Where each segment begins."""
        return self.xy[self.ends[:, 0]]

    @property
    def end(self) -> Floats:
        """Where each segment ends."""
        return self.xy[self.ends[:, 1]]

    @cached_property
    def length_m(self) -> Floats:
        """Each segment's length on the ground."""
        return distance_m(self.start, self.end)

    def has(self, flags: int) -> Bools:
        """Mark the segments that have any of these flags."""
        return np.asarray(self.kind & flags != 0)

    def only(self, keep: Bools | Ints) -> Self:
        """Keep some segments, and all nodes."""
        return replace(self, ends=self.ends[keep], kind=self.kind[keep])

    def compact(self) -> Self:
        """Drop unused nodes, and renumber the rest."""
        used = self.touched(np.ones(len(self.ends), dtype=bool))
        return replace(self, xy=self.xy[used], ends=(np.cumsum(used) - 1)[self.ends])

    def touched(self, segments: Bools) -> Bools:
        """Mark the nodes at the ends of these segments."""
        nodes = np.zeros(len(self.xy), dtype=bool)
        nodes[self.ends[segments]] = True
        return nodes

    def with_nodes(self, xy: Floats) -> tuple[Self, Ints]:
        """Add nodes, and return their numbers too."""
        return replace(self, xy=np.vstack([self.xy, xy])), len(self.xy) + np.arange(len(xy))

    def with_segments(self, first: Ints, second: Ints, kind: int | Ints) -> Self:
        """Add segments between existing nodes."""
        ends = np.vstack([self.ends, np.column_stack([first, second])])
        return replace(self, ends=ends, kind=np.append(self.kind, np.broadcast_to(kind, len(first))))

    def distinct(self) -> Self:
        """Keep one segment between any two nodes, on the ground if there is a choice."""
        low, high = self.ends.min(axis=1), self.ends.max(axis=1)
        key = low * len(self.xy) + high
        order = np.lexsort((self.kind % NAME, self.has(OFF_GROUND), key))
        first = order[np.diff(key[order], prepend=-1) != 0]
        return self.only(np.sort(first[low[first] != high[first]]))

    def piece_length_m(self) -> Floats:
        """Return, for each segment, the total length of the connected piece that it belongs to."""
        piece = components(len(self.xy), self.ends)[self.ends[:, 0]]
        return np.bincount(piece, self.length_m)[piece].astype(float)

    def point_at(self, segment: Ints, share: Floats) -> Floats:
        """Return the points that lie a share of the way along segments."""
        start, end = self.xy[self.ends[segment, 0]], self.xy[self.ends[segment, 1]]
        return np.asarray(start + share[:, None] * (end - start))

    def split(self, segment: Ints, share: Floats) -> tuple[Self, Ints, Ints]:
        """Cut segments a share of the way along.

        Return the new net, the node at each cut, and the old segment that each new one is part of.
        Cuts within `SAME_POINT_M` of a node, or of each other, share that node.
        """
        length_m = distance_m(self.xy[self.ends[segment, 0]], self.xy[self.ends[segment, 1]])
        node = self.ends[segment, (share > 0.5).astype(int)]
        inner = np.flatnonzero(np.minimum(share, 1 - share) * length_m > SAME_POINT_M)
        inner = inner[np.lexsort((share[inner], segment[inner]))]
        fresh = np.diff(segment[inner], prepend=-1) != 0
        fresh |= np.diff((share * length_m)[inner], prepend=0) > SAME_POINT_M
        node[inner] = len(self.xy) + np.cumsum(fresh) - 1
        cuts = inner[fresh]
        pieces = 1 + np.bincount(segment[cuts], minlength=len(self.ends))
        parent = np.repeat(np.arange(len(self.ends)), pieces)
        ends = self.ends[parent]
        before = segment[cuts] + np.arange(len(cuts))
        ends[before, 1] = ends[before + 1, 0] = node[cuts]
        xy = np.vstack([self.xy, self.point_at(segment[cuts], share[cuts])])
        return replace(self, xy=xy, ends=ends, kind=self.kind[parent]), node, parent


def components(nodes: int, ends: Ints) -> Ints:
    """Label each node with its connected piece."""
    matrix = coo_array((np.ones(len(ends), dtype=bool), (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
    return np.asarray(connected_components(matrix, directed=False)[1], dtype=np.int64)


def row_numbers(*columns: Floats | Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows of some columns; return each row's number, and each number's first row."""
    order = np.lexsort(columns)
    fresh = np.arange(len(order)) == 0
    for column in columns:
        ordered = column[order]
        fresh[1:] |= ordered[1:] != ordered[:-1]
    number = np.empty(len(order), dtype=np.int64)
    number[order] = np.cumsum(fresh) - 1
    return number, order[fresh]


def from_vertices(xy: Floats, line: Ints, node: Ints, kind: Ints, classes: tuple[str, ...]) -> Net:
    """Build a net from the vertices of lines, given each vertex's line and node, and each line's kind."""
    node_xy = np.zeros((node.max(initial=-1) + 1, 2))
    node_xy[node] = xy
    step = np.flatnonzero(line[1:] == line[:-1])
    return Net(node_xy, np.column_stack([node[step], node[step + 1]]), kind[line[step]], classes)


def line_ends(line: Ints) -> tuple[Ints, Ints]:
    """Return the first and last vertex of each line, given each vertex's line."""
    return np.flatnonzero(np.diff(line, prepend=-1)), np.flatnonzero(np.diff(line, append=-1))


def ranges(start: Ints, count: Ints) -> Ints:
    """Concatenate `arange(start, start + count)` for each pair."""
    return np.repeat(start - np.cumsum(count) + count, count) + np.arange(count.sum())


def offsets(count: Ints) -> Ints:
    """Return where each of several runs begins when they are laid end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(count)]).astype(np.int64)
