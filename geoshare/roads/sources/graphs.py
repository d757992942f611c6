"""Street graphs from osmnx, in memory or as GraphML."""

import gzip
import os
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pyproj
import shapely

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.roads import streets, tags
from geoshare.roads.chains import Geometries
from geoshare.roads.earth import WGS84, distance_m, on_earth, wrapped
from geoshare.roads.net import Net, line_ends
from geoshare.roads.sources.layers import connected_net
from geoshare.study.routing import RoutingSettings
from geoshare.tables import check_xml, limits

_DAMAGE = (ParseError, ValueError, LookupError, OSError, EOFError, RecursionError)
_REMEDY = "Give a street graph as osmnx makes and saves it."


def read_graphml(path: Path) -> Any:
    """Read a file. Unlike osmnx's reader, this accepts any ids and any spelling of a value."""
    import networkx as nx

    check_xml(path)
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            limits.check_size(path, file.seek(0, os.SEEK_END), limits.MAX_BYTES)  # once unpacked
            file.seek(0)
            return nx.read_graphml(file, force_multigraph=True)
    except InputError:
        raise
    except (nx.NetworkXError, *_DAMAGE) as error:
        raise InputError(f"{path}: not readable as GraphML ({error}). {_REMEDY}") from error


def read_graph(graph: Any, name: str, settings: RoutingSettings) -> tuple[Net, bool]:
    """Return a graph's network, and whether it is from OpenStreetMap. If so, only our classes are kept."""
    edges = list(graph.edges(data=True))
    highway = tags.road_classes((data.get("highway") for *_, data in edges), settings.highways)
    if osm := tags.from_osm(highway):
        # An edge without a class was added by the user, unless it has an OpenStreetMap id.
        keep = [
            (road in settings.highways or (not road and "osmid" not in data)) and data.get("area") != "yes"
            for road, (*_, data) in zip(highway, edges, strict=True)
        ]
        edges = [edge for edge, kept in zip(edges, keep, strict=True) if kept]
        highway = [road for road, kept in zip(highway, keep, strict=True) if kept]
    bridge, tunnel = (tags.marked(data.get(tag) for *_, data in edges) for tag in ("bridge", "tunnel"))
    number = {node: position for position, node in enumerate(graph.nodes)}
    ends = np.array([(number[u], number[v]) for u, v, _ in edges], dtype=np.int64).reshape(-1, 2)

    node_xy = _node_positions(graph, name)
    xy, line = shapely.get_coordinates(_lines(edges, node_xy[ends], name), return_index=True)
    xy, node_xy = _degrees(xy, graph, name), _degrees(node_xy, graph, name)
    first, last = line_ends(line)
    # An undirected graph may list an edge against the direction of its geometry.
    backwards = distance_m(xy[first], node_xy[ends[:, 1]]) < distance_m(xy[first], node_xy[ends[:, 0]])
    ends[backwards] = ends[backwards, ::-1]
    xy[first], xy[last] = node_xy[ends[:, 0]], node_xy[ends[:, 1]]
    kind, classes = tags.kinds(highway, bridge, tunnel)
    kind, names = streets.named(kind, ((data.get("name"), data.get("ref")) for *_, data in edges))
    net = connected_net(xy, line, ends, kind, classes)
    assert net is not None  # the lines were just made to end at their nodes
    return replace(net, names=names), osm


def _node_positions(graph: Any, name: str) -> Floats:
    xy = np.empty((len(graph), 2))
    for row, (node, data) in enumerate(graph.nodes(data=True)):
        try:
            xy[row] = float(data["x"]), float(data["y"])
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{name}: node {node!r} has no numbers in x and y. {_REMEDY}") from None
    return xy


def _lines(edges: list[tuple[Any, Any, dict[str, Any]]], end_xy: Floats, name: str) -> Geometries:
    lines = np.empty(len(edges), dtype=object)
    for row, (u, v, data) in enumerate(edges):
        shape = data.get("geometry")
        if isinstance(shape, shapely.Geometry) or tags.words(shape):
            lines[row] = shapely.from_wkt(shape, on_invalid="ignore") if isinstance(shape, str) else shape
            if not isinstance(lines[row], shapely.LineString) or lines[row].is_empty:
                raise InputError(f"{name}: the geometry of edge {u!r} to {v!r} is not a line. {_REMEDY}")
    straight = shapely.is_missing(lines)
    lines[straight] = shapely.linestrings(end_xy[straight])
    return lines


def _degrees(xy: Floats, graph: Any, name: str) -> Floats:
    crs = graph.graph.get("crs") or WGS84
    try:
        transformer = pyproj.Transformer.from_crs(str(crs).removeprefix("+init="), WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}: the graph's crs, {crs!r}, is unknown. Use a code such as EPSG:4326."
        ) from None
    xy = np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))
    if not on_earth(xy):
        raise InputError(f"{name}: x and y are not positions in {crs}. Set the graph's crs attribute.")
    return wrapped(xy)
