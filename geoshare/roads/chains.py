"""Runs of segments between junctions: the edges of a road layer, and the stretches that are dug."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from geoshare.arrays import Bools, Floats, Ints
from geoshare.compiled import compiled
from geoshare.roads.earth import wrapped
from geoshare.roads.net import BRIDGE, CLASS, DUCT, NAME, SPUR, Net, offsets, ranges

Geometries = NDArray[Any]


@dataclass(frozen=True)
class Chains:
    """Polylines. The vertices of chain c are `xy[first[c]:first[c + 1]]`."""

    xy: Floats
    first: Ints
    kind: Ints
    length_m: Floats
    classes: tuple[str, ...] = ("",)

    @cached_property
    def bridge(self) -> Bools:
        """Whether each chain is on a bridge."""
        return np.asarray(self.kind & BRIDGE != 0)

    @cached_property
    def duct(self) -> Bools:
        """Whether each chain is in a duct."""
        return np.asarray(self.kind & DUCT != 0)

    @cached_property
    def highway(self) -> NDArray[np.str_]:
        """Each chain's road class."""
        return np.array(self.classes)[self.kind // CLASS]

    def take(self, ids: Ints) -> Self:
        """Keep some chains."""
        count = self.first[ids + 1] - self.first[ids]
        xy = self.xy[ranges(self.first[ids], count)]
        return type(self)(xy, offsets(count), self.kind[ids], self.length_m[ids], self.classes)

    def lines(self) -> Geometries:
        """Draw each chain."""
        return _linestrings(self.xy, self.first)

    def walk(self, start_xy: Floats, path_start: Ints, path_ids: Ints) -> Geometries:
        """Draw paths of chains, each from its starting point, turning chains round as needed."""
        if len(path_ids) and not 0 <= path_ids.min() <= path_ids.max() < len(self.kind):
            raise IndexError("A path has a stretch that this router does not know.")
        return _linestrings(*_walk(self.xy, self.first, start_xy, path_start, path_ids))


def chain_up(net: Net, stops: Ints | None = None) -> tuple[Chains, Ints, Ints]:
    """Merge segments of one kind through nodes with no junction. A change of name never ends a chain.

    Return the chains, their end nodes, and the street at the middle of each.
    """
    node = net.ends.ravel()
    name, kind = np.divmod(net.kind, NAME)
    order = np.argsort(node, kind="stable")
    degree = np.bincount(node, minlength=len(net.xy))
    through = degree == 2
    if stops is not None:
        through[stops] = False
    slot = offsets(degree)[:-1][through]
    one, other = order[slot], order[slot + 1]
    alike = (kind[one // 2] == kind[other // 2]) & (kind[one // 2] & SPUR == 0)
    onward = np.full(len(node), -1)
    onward[one[alike]], onward[other[alike]] = other[alike], one[alike]

    entry, opens = _follow(onward)
    begin, segment = np.flatnonzero(opens), entry // 2
    nodes = np.insert(node[entry ^ 1], begin, node[entry[begin]])
    first = np.append(begin + np.arange(len(begin)), len(nodes))
    length_m = np.bincount(np.cumsum(opens) - 1, net.length_m[segment]).astype(float)
    chains = Chains(net.xy[nodes], first, kind[segment[begin]], length_m, net.classes)
    middle = np.searchsorted(np.cumsum(net.length_m[segment]), np.cumsum(length_m) - length_m / 2)
    ends = np.column_stack([nodes[first[:-1]], nodes[first[1:] - 1]])
    return chains, ends, name[segment[np.minimum(middle, len(segment) - 1)]]


@compiled
def _follow(onward: Ints) -> tuple[Ints, Bools]:
    """List the segment ends (2 * segment + side) by which chains enter, and mark where a chain opens."""
    count = len(onward) // 2
    entry = np.empty(count, np.int64)
    opens, seen = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    done = 0
    for rings in (False, True):
        for opening in range(len(onward)):
            if not seen[opening // 2] and (rings or onward[opening] < 0):
                opens[done] = True
                end = opening
                while end >= 0 and not seen[end // 2]:
                    seen[end // 2], entry[done] = True, end
                    done += 1
                    end = onward[end ^ 1]
    return entry, opens


@compiled
def _walk(xy: Floats, first: Ints, start_xy: Floats, path_start: Ints, path_ids: Ints) -> tuple[Floats, Ints]:
    size = 2 * len(start_xy)
    for chain in path_ids:
        size += first[chain + 1] - first[chain] - 1
    out, out_first = np.empty((size, 2)), np.zeros(len(start_xy) + 1, np.int64)
    done = 0
    for path in range(len(start_xy)):
        x, y = start_xy[path, 0], start_xy[path, 1]
        for _ in range(1 if path_start[path + 1] > path_start[path] else 2):  # a line needs two points
            out[done, 0], out[done, 1] = x, y
            done += 1
        for k in range(path_start[path], path_start[path + 1]):
            low, high = first[path_ids[k]], first[path_ids[k] + 1] - 1
            to_low = abs(xy[low, 0] - x) + abs(xy[low, 1] - y)
            to_high = abs(xy[high, 0] - x) + abs(xy[high, 1] - y)
            for step in range(1, high - low + 1):
                vertex = low + step if to_low <= to_high else high - step
                x, y = xy[vertex, 0], xy[vertex, 1]
                out[done, 0], out[done, 1] = x, y
                done += 1
        out_first[path + 1] = done
    return out[:done], out_first


def _linestrings(xy: Floats, first: Ints) -> Geometries:
    if len(first) == 1:
        return np.empty(0, dtype=object)
    return np.asarray(shapely.from_ragged_array(shapely.GeometryType.LINESTRING, wrapped(xy), (first,)))
