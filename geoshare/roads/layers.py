"""Line layers: plain lines, or edges that name their end nodes."""

from collections.abc import Iterable
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoshare.arrays import Bools, Floats, Ints
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.roads import tags
from geoshare.roads.chains import Geometries, chain_up
from geoshare.roads.earth import WGS84, Vicinity, distance_m, on_earth, seam_for, unwrapped, wrapped
from geoshare.roads.joining import join, loose_net
from geoshare.roads.net import SAME_POINT_M, TUNNEL, Net, from_vertices, line_ends, row_numbers
from geoshare.study.routing import RoutingSettings

COLUMNS = ("from_node", "to_node", "highway", "bridge", "tunnel", "length_m")
_CLASS_COLUMNS = ("highway", "fclass", "road_class", "class")


def to_frame(net: Net) -> gpd.GeoDataFrame:
    """Return the edges between junctions, with our columns."""
    chains, ends = chain_up(net)
    ends = pd.factorize(ends.ravel())[0].reshape(-1, 2)
    values = (*ends.T, chains.highway, chains.bridge, chains.kind & TUNNEL != 0, chains.length_m)
    return gpd.GeoDataFrame(dict(zip(COLUMNS, values, strict=True)), geometry=chains.lines(), crs=WGS84)


def in_degrees(frame: gpd.GeoDataFrame, name: str) -> gpd.GeoDataFrame:
    """Return a layer in longitude and latitude, or refuse it."""
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(f"{name}: there is no geometry. Give a GIS layer or a GeoDataFrame.")
    if frame.crs is not None and not frame.crs.equals(WGS84):
        frame = frame.to_crs(WGS84)
    if not on_earth(shapely.get_coordinates(frame.geometry.to_numpy())):
        raise InputError(
            f"{name}: the coordinates are not longitude and latitude, and no CRS explains them. "
            "Save the layer with its CRS."
        )
    return frame


def parts_of(frame: gpd.GeoDataFrame, dimension: int, name: str, notes: Notes) -> tuple[Geometries, Ints]:
    """Return the single lines (dimension 1) or polygons (2) of a layer, and the row that each is from."""
    parts, row = frame.geometry.to_numpy(), np.arange(len(frame))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        row = row[whole]
    present = ~(shapely.is_missing(parts) | shapely.is_empty(parts))
    right = present & (shapely.get_dimensions(parts) == dimension)
    if (wrong := present & ~right).any():
        wanted = "lines" if dimension == 1 else "polygons"
        found = listed(sorted({part.geom_type for part in parts[wrong]}))
        if not right.any():
            raise InputError(f"{name}: expected {wanted}, found only {found}. Give a layer of {wanted}.")
        rows = listed(np.unique(row[wrong]) + 1)
        notes.warn(f"{name}: only {wanted} are used. Left out ({found}): features {rows}.")
    return parts[right], row[right]


def read_lines(
    frame: gpd.GeoDataFrame, name: str, settings: RoutingSettings, notes: Notes, vicinity: Vicinity | None
) -> tuple[Net, bool]:
    """Return the network of a line layer, and whether its classes are OpenStreetMap's."""
    frame = in_degrees(frame, name)
    if {"u", "v"} <= set(frame.index.names):
        frame = frame.reset_index(drop={"u", "v"} <= set(frame.columns))
    lines, row = parts_of(frame, 1, name, notes)
    highway = tags.road_classes(_column(frame, *_CLASS_COLUMNS), settings.highways)
    osm = tags.from_osm(highway) and any(_find(frame, column) for column in _CLASS_COLUMNS[:2])
    kind, classes = tags.kinds(highway, _marked(frame, "bridge"), _marked(frame, "tunnel"))
    ours = set(COLUMNS) <= set(frame.columns)
    if osm and not ours and (others := {highway[k] for k in row} - set(settings.highways)):
        notes.warn(
            f"{name}: every line of a layer is used, also these classes outside routing.highways: "
            f"{listed(sorted(other or '(none)' for other in others))}. "
            "Delete the lines that a cable may not follow, or give the OpenStreetMap file itself."
        )

    xy, line = shapely.get_coordinates(lines, return_index=True)
    if ours or {"u", "v", "osmid"} <= set(frame.columns):
        ends = frame[list(COLUMNS[:2]) if ours else ["u", "v"]].to_numpy()[row]
        node = pd.factorize(ends.ravel())[0].reshape(-1, 2)
        if (node >= 0).all() and (net := connected_net(xy, line, node, kind[row], classes)) is not None:
            return clipped(net, vicinity), osm
        notes.warn(
            f"{name}: the node columns do not match the ends of the lines, as happens after editing. "
            "It is read as plain lines, which join wherever they cross."
        )
    net, may_join = loose_net(unwrapped(xy, seam_for(xy)), line, kind[row], classes)
    net = join(clipped(net, vicinity), may_join, settings.join_within_m)
    return replace(net, xy=wrapped(net.xy)), osm


def connected_net(xy: Floats, line: Ints, ends: Ints, kind: Ints, classes: tuple[str, ...]) -> Net | None:
    """Build the net of edges that meet at numbered end nodes. Return None if a node is in two places."""
    first, last = line_ends(line)
    node = np.full(len(xy), -1)
    node[first], node[last] = ends.T
    # The two directions of a street have the same end nodes and vertices, so they become one.
    inner = np.flatnonzero(node < 0)
    span = (ends.min(axis=1) * (ends.max(initial=0) + 1) + ends.max(axis=1))[line[inner]]
    node[inner] = ends.max(initial=0) + 1 + row_numbers(xy[inner, 0], xy[inner, 1], span)[0]
    net = from_vertices(xy, line, node, kind, classes)
    moved = np.flatnonzero((net.xy[node] != xy).any(axis=1))
    if (distance_m(net.xy[node[moved]], xy[moved]) > SAME_POINT_M).any():
        return None
    return net.distinct()


def clipped(net: Net, vicinity: Vicinity | None) -> Net:
    """Keep the segments in the vicinity, if there is one."""
    return net if vicinity is None else net.only(vicinity.touches(net.start, net.end))


def _find(frame: gpd.GeoDataFrame, name: str) -> str | None:
    return next((column for column in frame.columns if str(column).strip().lower() == name), None)


def _column(frame: gpd.GeoDataFrame, *names: str) -> Iterable[object]:
    column = next(filter(None, (_find(frame, name) for name in names)), None)
    return [""] * len(frame) if column is None else frame[column].to_numpy()


def _marked(frame: gpd.GeoDataFrame, tag: str) -> Bools:
    if _find(frame, tag) is None and "other_tags" in frame.columns:  # GDAL's import of OpenStreetMap
        return tags.marked(frame["other_tags"].astype(str).str.extract(f'"{tag}"=>"([^"]*)"')[0])
    return tags.marked(_column(frame, tag))
