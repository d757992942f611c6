"""OpenStreetMap extracts, streamed so that only the roads near the sites are held."""

import math
import tempfile
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from geoshare.arrays import Floats, Ints
from geoshare.errors import InputError
from geoshare.roads.earth import Vicinity
from geoshare.roads.net import BRIDGE, CLASS, TUNNEL, Net
from geoshare.study.routing import RoutingSettings

MAX_SEGMENTS = 200_000_000
_IN_MEMORY_BYTES = 50_000_000  # the node positions of a larger file go to a temporary file
_BATCH_NODES = 500_000
_PER_DEGREE = 10_000_000  # OpenStreetMap's fixed-point coordinates
_CELL = 50_000  # 0.005 degrees
_CELL_RADIUS_M = 400.0  # half its diagonal, at most
_BLOCK, _FAR_M = 16, 3000.0  # a block of cells that is this far away is not looked at cell by cell


def read_osm(path: Path, file_format: str, settings: RoutingSettings, vicinity: Vicinity | None) -> Net:
    """Read the ways of our road classes. They join at shared nodes, and are cut at missing ones."""
    classes = ("", *dict.fromkeys(settings.highways))
    file = osmium.io.File(str(path.resolve()), file_format)
    try:
        ways = _Ways(classes, vicinity)
        with _node_store(path) as store:
            ways.read(file, store)
        if ways.drafts:
            ways = _Ways(classes, vicinity, _draft_nodes(file))
            with _node_store(path) as store:
                ways.read(file, store)
        elif not ways.located:  # Overpass's "out geom" puts the positions in the ways, and lists no nodes
            ways.read(file, None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: not readable as OpenStreetMap data ({error}). Download or export it again."
        ) from error
    return ways.net()


@contextmanager
def _node_store(path: Path) -> Iterator[str]:
    """Name the index that will hold the position of every node."""
    if path.stat().st_size <= _IN_MEMORY_BYTES:
        yield "flex_mem"
    else:
        with tempfile.TemporaryDirectory(prefix="geoshare-", ignore_cleanup_errors=True) as folder:
            yield f"sparse_file_array,{Path(folder) / 'nodes'}"


def _draft_nodes(file: Any) -> dict[int, tuple[int, int]]:
    """Return the nodes drawn in an editor and not uploaded. Their ids are negative, which osmium skips."""
    nodes = osmium.FileProcessor(file, osmium.osm.NODE)
    return {node.id: (node.location.x, node.location.y) for node in nodes if node.id < 0}


class _Ways:
    """Collects segments in batches, dropping those outside the vicinity as it goes."""

    def __init__(
        self,
        classes: tuple[str, ...],
        vicinity: Vicinity | None,
        drafts: dict[int, tuple[int, int]] | None = None,
    ) -> None:
        self.classes, self.vicinity, self.known_drafts = classes, vicinity, drafts or {}
        self.drafts = self.located = False
        self._nodes, self._kinds = array("q"), array("q")  # id, x, y of each vertex; kind, size of each way
        self._kept: list[tuple[Ints, Floats, Ints]] = []
        self._gap_m = lru_cache(maxsize=1_000_000)(self._cell_gap_m)

    def read(self, file: Any, store: str | None) -> None:
        kind_of = {name: CLASS * position for position, name in enumerate(self.classes) if name}
        ways = osmium.FileProcessor(file, osmium.osm.WAY)
        ways.with_filter(osmium.filter.TagFilter(*(("highway", name) for name in kind_of)))
        if store is not None:
            # Nodes get a pass of their own, because some exports list them after the ways.
            locator = osmium.NodeLocationsForWays(osmium.index.create_map(store))
            locator.ignore_errors()
            with osmium.io.Reader(file, osmium.osm.NODE) as reader:
                osmium.apply(reader, locator)
            ways.with_filter(locator)
        for way in ways:
            nodes = way.nodes
            if len(nodes) < 2 or self._is_far(nodes) or way.tags.get("area") == "yes" or not way.visible:
                continue
            tag = way.tags.get
            flags = BRIDGE * (tag("bridge", "no") != "no") + TUNNEL * (tag("tunnel", "no") != "no")
            self._kinds.extend((kind_of[tag("highway")] + flags, len(nodes)))
            for node in nodes:
                place = node.location
                self._nodes.extend((node.ref, place.x, place.y))
            if len(self._nodes) > 3 * _BATCH_NODES:
                self._flush()
        self._flush()

    def _is_far(self, nodes: Any) -> bool:
        """Rule a way out by its first node and its length, without a Python loop over its nodes."""
        if self.vicinity is None:
            return False
        place = nodes[0].location
        gap_m = self._gap_m(place.x // _CELL, place.y // _CELL)
        try:
            far = gap_m > 0 and gap_m > 1.01 * osmium.geom.haversine_distance(nodes)
        except osmium.InvalidLocationError:
            return False
        self.located |= far
        return bool(far)

    def _cell_gap_m(self, column: int, row: int, size: int = 1) -> float:
        """Return a lower bound on the distance from a cell, `size` small cells wide, to the vicinity."""
        if size < _BLOCK and (gap_m := self._gap_m(column // _BLOCK, row // _BLOCK, _BLOCK)) > _FAR_M:
            return gap_m
        centre = (np.array([[column, row]]) + 0.5) * size * _CELL / _PER_DEGREE
        gap_m = -math.inf if self.vicinity is None else float(self.vicinity.gap_m(centre)[0])
        return gap_m - size * _CELL_RADIUS_M

    def _flush(self) -> None:
        nodes = np.array(self._nodes, dtype=np.int64).reshape(-1, 3)
        kind, size = np.array(self._kinds, dtype=np.int64).reshape(-1, 2).T
        self._nodes, self._kinds = array("q"), array("q")
        for row in np.flatnonzero(nodes[:, 0] < 0):
            self.drafts = True
            nodes[row, 1:] = self.known_drafts.get(nodes[row, 0], nodes[row, 1:])
        xy, way = nodes[:, 1:] / _PER_DEGREE, np.repeat(np.arange(len(size)), size)
        present = (np.abs(xy[:, 0]) <= 180) & (np.abs(xy[:, 1]) <= 90)
        self.located |= bool(present.any())
        step = np.flatnonzero((way[1:] == way[:-1]) & present[1:] & present[:-1])
        if self.vicinity is not None:
            step = step[self.vicinity.touches(xy[step], xy[step + 1])]
        both = np.column_stack([step, step + 1]).ravel()
        self._kept.append((nodes[both, 0], xy[both], kind[way[step]]))
        if sum(len(kept[2]) for kept in self._kept) > MAX_SEGMENTS:
            raise InputError(
                f"more than {MAX_SEGMENTS:,} road segments are needed. Plan one region at a time."
            )

    def net(self) -> Net:
        ids, xy, kind = (np.concatenate(column) for column in zip(*self._kept, strict=True))
        # No way may cross the antimeridian, so a road over it ends and starts again at twin nodes.
        twin = np.flatnonzero(np.abs(xy[:, 0]) == 180)
        _, example, group = np.unique(xy[twin, 1], return_index=True, return_inverse=True)
        ids[twin] = ids[twin[example]][group]
        _, example, node = np.unique(ids, return_index=True, return_inverse=True)
        return Net(xy[example], node.reshape(-1, 2), kind, self.classes).distinct()
