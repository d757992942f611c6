"""OpenStreetMap extracts, streamed so that only the roads near the sites are held.

A Python loop over a country's ways is slow. So osmium prints the roads, and Arrow parses them in batches.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from geoshare.arrays import Bools, Floats, Ints
from geoshare.errors import InputError
from geoshare.roads.earth import Vicinity
from geoshare.roads.net import BRIDGE, CLASS, NAME, TUNNEL, Net
from geoshare.roads.sources import osm_listing
from geoshare.study.routing import RoutingSettings
from geoshare.tables.formats.osm_extracts import opened_extract
from geoshare.tables.library_paths import osmium_folder

MAX_SEGMENTS = 200_000_000
_IN_MEMORY_BYTES = 50_000_000  # the node positions of a larger file go to a temporary file
_BATCH_BYTES = 16_000_000
_PER_DEGREE = 10_000_000  # OpenStreetMap's fixed-point coordinates
_COLUMNS = ("id", "version", "visible", "tags", "nodes")


class _OffEarthError(ValueError):
    """A node's position is out of range."""


@dataclass(frozen=True)
class _Listing:
    """The arguments of `osm_listing`, and the path that messages name."""

    path: Path
    source: str
    file_format: str
    classes: tuple[str, ...]
    index: str
    is_careful: bool = False


@dataclass
class _Segments:
    """The node ids, positions and kinds of the segments kept so far."""

    batches: list[tuple[Ints, Floats, Ints]] = field(default_factory=list)
    names: dict[str, int] = field(default_factory=lambda: {"": 0})  # each street's number
    any_located: bool = False


def read_osm(path: Path, file_format: str, settings: RoutingSettings, vicinity: Vicinity | None) -> Net:
    """Read the ways of our road classes. They join at shared nodes, and are cut at missing ones."""
    classes = ("", *dict.fromkeys(settings.highways))
    try:
        with opened_extract(path, file_format) as (source, deleted), osmium_folder() as folder:
            is_large = path.stat().st_size > _IN_MEMORY_BYTES
            index = f"sparse_file_array,{folder / 'nodes'}" if is_large else "flex_mem"
            listing = _Listing(path, source, file_format, classes, index)
            try:
                segments = _segments(listing, deleted, vicinity)
            except _OffEarthError:  # such a node is a gap in its way
                (folder / "nodes").unlink(missing_ok=True)
                segments = _segments(replace(listing, is_careful=True), deleted, vicinity)
            if not segments.any_located:  # Overpass's "out geom" has the positions in the ways
                segments = _segments(replace(listing, index=""), deleted, vicinity)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(
            f"{path}: not readable as OpenStreetMap data ({error}). Download or export it again."
        ) from error
    if not segments.batches:
        return Net(np.empty((0, 2)), np.empty((0, 2), np.int64), np.empty(0, np.int64), classes)
    ids, xy, kind = (np.concatenate(column) for column in zip(*segments.batches, strict=True))
    # No way may cross the antimeridian, so a road over it ends and starts again at twin nodes.
    twin = np.flatnonzero(np.abs(xy[:, 0]) == 180)
    _, example, group = np.unique(xy[twin, 1], return_index=True, return_inverse=True)
    ids[twin] = ids[twin[example]][group]
    _, example, node = np.unique(ids, return_index=True, return_inverse=True)
    return Net(xy[example], node.reshape(-1, 2), kind, classes, tuple(segments.names)).distinct()


def _segments(listing: _Listing, deleted: dict[str, set[int]], vicinity: Vicinity | None) -> _Segments:
    found = _Segments()
    drafts = None
    count = 0
    for ways in _batches(listing):
        kind, is_road = _kinds(ways, listing.classes, deleted["way"])
        ids, xy, way = _vertices(ways["nodes"].filter(is_road))
        if listing.index and len(rows := np.flatnonzero(ids < 0)):
            drafts = _draft_nodes(listing) if drafts is None else drafts
            xy[rows] = [drafts.get(node, (np.nan, np.nan)) for node in ids[rows].tolist()]
        present = (np.abs(xy) <= (180, 90)).all(axis=1) & ~np.isin(ids, list(deleted["node"]))
        found.any_located |= bool(present.any())
        step = np.flatnonzero((way[1:] == way[:-1]) & present[1:] & present[:-1])
        if vicinity is not None:
            step = step[vicinity.touches(xy[step], xy[step + 1])]
        both = np.column_stack([step, step + 1]).ravel()
        kept, row = np.unique(np.flatnonzero(is_road)[way[step]], return_inverse=True)
        street = _streets(ways["tags"].take(kept), found.names)
        found.batches.append((ids[both], xy[both], (kind[kept] + NAME * street)[row]))
        count += len(step)
        if count > MAX_SEGMENTS:
            raise InputError(
                f"{listing.path}: more than {MAX_SEGMENTS:,} road segments are needed. "
                "Plan one region at a time."
            )
    return found


def _draft_nodes(listing: _Listing) -> dict[int, tuple[float, float]]:
    """Return the nodes drawn in an editor and not uploaded. Their ids are negative, which osmium skips."""
    nodes = osmium.FileProcessor(osmium.io.File(listing.source, listing.file_format), osmium.osm.NODE)
    return {n.id: (n.location.x / _PER_DEGREE, n.location.y / _PER_DEGREE) for n in nodes if n.id < 0}


def _batches(listing: _Listing) -> Iterator[Any]:
    """Yield rows such as `w7 v1 dV Thighway=path,bridge=yes Nn1x9.3y47.4,n2xy`, split at the spaces."""
    arguments = [listing.source, listing.file_format, listing.classes[1:], listing.index, listing.is_careful]
    words = [sys.executable, "-P", osm_listing.__file__, json.dumps([list(map(str, sys.path)), arguments])]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        assert process.stdout is not None
        try:
            while (text := process.stdout.read(_BATCH_BYTES) + process.stdout.readline()).endswith(b"\n"):
                yield from csv.read_csv(
                    pa.py_buffer(text),
                    csv.ReadOptions(column_names=_COLUMNS, block_size=len(text) + 1, use_threads=False),
                    csv.ParseOptions(delimiter=" ", quote_char=False),
                    csv.ConvertOptions(column_types=dict.fromkeys(_COLUMNS, pa.string()), check_utf8=False),
                ).to_batches()
        except BaseException:
            process.kill()
            raise
        if code := process.wait():
            errors.seek(0)
            cause = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            failure = _OffEarthError if code == osm_listing.OFF_EARTH else ValueError
            raise failure(cause or f"its reader stopped with code {code}")


def _kinds(ways: Any, classes: tuple[str, ...], deleted: set[int]) -> tuple[Ints, Bools]:
    """Return each way's kind, and whether it is a road at all."""
    tags = ways["tags"].dictionary_encode()  # most ways have the same few tags

    def has(pattern: str) -> Bools:
        return np.asarray(pc.match_substring_regex(tags.dictionary, f"(^T|,){pattern}(,|$)"))

    named = pc.extract_regex(tags.dictionary, "(?:^T|,)highway=(?P<name>[^,]*)").field(0).dictionary_encode()
    names = [_unescaped(name) for name in named.dictionary.to_pylist()]
    number = np.array([classes.index(name) if name in classes else 0 for name in names])[named.indices]
    kind = CLASS * number
    for flag, key in ((BRIDGE, "bridge"), (TUNNEL, "tunnel")):
        kind += flag * (has(f"{key}=[^,]*") & ~has(f"{key}=no"))
    is_road = ((number > 0) & ~has("area=yes"))[tags.indices]
    is_road &= np.asarray(pc.and_(pc.equal(ways["visible"], "dV"), pc.not_equal(ways["nodes"], "N")))
    if deleted:
        is_road &= ~np.asarray(pc.is_in(ways["id"], pa.array([f"w{way}" for way in deleted])))
    return kind[tags.indices], is_road


def _streets(tags: Any, numbers: dict[str, int]) -> Ints:
    """Number each way's name, or else its road number. New names are added to `numbers`."""
    name, ref = (pc.extract_regex(tags, f"(?:^T|,){key}=(?P<v>[^,]*)").field(0) for key in ("name", "ref"))
    found = pc.if_else(pc.equal(name, ""), ref, name).dictionary_encode()
    known = [numbers.setdefault(_unescaped(text), len(numbers)) for text in found.dictionary.to_pylist()]
    return np.asarray(np.array(known, np.int64)[found.indices.to_numpy()])


def _unescaped(text: str) -> str:
    """OPL writes some letters as their code between two % signs."""
    return re.sub(r"%(\w+)%", lambda code: chr(int(code[1], 16)), text)


def _vertices(nodes: Any) -> tuple[Ints, Floats, Ints]:
    """Return the id, the position (NaN if it is unknown) and the way of every vertex."""
    nodes = pc.utf8_slice_codeunits(nodes, len("Nn"))
    for old, new in ((",n", ","), ("xy", ",nan,nan"), ("x", ","), ("y", ",")):
        nodes = pc.replace_substring(nodes, old, new)
    fields = pc.split_pattern(nodes, ",")
    values = fields.flatten()
    ids = values.take(np.arange(0, len(values), 3)).cast(pa.int64()).to_numpy()
    xy = values.cast(pa.float64()).to_numpy().reshape(-1, 3)[:, 1:].copy()
    return ids, xy, np.repeat(np.arange(len(nodes)), pc.list_value_length(fields).to_numpy() // 3)
