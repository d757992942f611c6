"""Line layers: plain lines, or edges that name their end nodes."""

import math
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoshare.arrays import Floats, Ints
from geoshare.errors import InputError
from geoshare.notes import Notes, listed, logger
from geoshare.roads import streets, tags
from geoshare.roads.chains import Geometries, chain_up
from geoshare.roads.earth import WGS84, Vicinity, distance_m, on_earth, seam_for, unwrapped, wrapped
from geoshare.roads.joining import Lines, join
from geoshare.roads.net import SAME_POINT_M, TUNNEL, Net, from_vertices, line_ends, row_numbers
from geoshare.roads.sources import columns
from geoshare.roads.sources.classes import class_column, point_out_unknown, roads_among
from geoshare.roads.sources.overture import with_spans
from geoshare.study.routing import RoutingSettings

COLUMNS = ("from_node", "to_node", "highway", "bridge", "tunnel", "length_m")
# A layer is noded if this share of its meetings are shared vertices. Higher, and a small extract with one
# unmarked flyover gets a false junction; lower, and a drawing loses its few crossings.
NODED_SHARE = 0.9


def to_frame(net: Net) -> gpd.GeoDataFrame:
    """Return the edges between junctions, with our columns."""
    chains, ends, street = chain_up(net)
    ends = pd.factorize(ends.ravel())[0].reshape(-1, 2)
    values = (*ends.T, chains.highway, chains.bridge, chains.kind & TUNNEL != 0, chains.length_m)
    table = dict(zip(COLUMNS, values, strict=True)) | {"name": pd.array(net.names, "str").take(street)}
    return gpd.GeoDataFrame(table, geometry=chains.lines(), crs=WGS84)


def layer_in_wgs84(frame: gpd.GeoDataFrame, name: str) -> gpd.GeoDataFrame:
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
    frame: gpd.GeoDataFrame,
    name: str,
    settings: RoutingSettings,
    notes: Notes,
    vicinity: Vicinity | None,
    *,
    with_names: bool = False,
) -> tuple[Net, bool]:
    """Return the network of a line layer, and whether it is OpenStreetMap's data."""
    frame = layer_in_wgs84(_without_broken(frame, name, notes), name)
    if {"u", "v"} <= set(frame.index.names):
        frame = frame.reset_index(drop={"u", "v"} <= set(frame.columns))
    ours = set(COLUMNS) <= set(frame.columns)
    parts, row = parts_of(frame, 1, name, notes)
    column = frame["highway"] if ours else class_column(frame, name, settings)
    if not ours:
        point_out_unknown(frame, column, name, settings, notes)
        is_road = roads_among(frame, row, column, name, settings, notes)
        parts, row = parts[is_road], row[is_road]
    highway = tags.road_classes([""] * len(frame) if column is None else column, settings.highways)
    osm = columns.is_from_osm(frame, highway)
    bridge, tunnel = columns.marked(frame, "bridge"), columns.marked(frame, "tunnel")
    if (level := columns.levels(frame)) is not None:
        level = np.where(level == 0, bridge.astype(int) - tunnel, level)
        bridge, tunnel = bridge | (level > 0), tunnel | (level < 0)
    kind, classes = tags.kinds(highway, bridge, tunnel)
    names: tuple[str, ...] = ("",)
    if with_names:
        kind, names = streets.named(kind, columns.street_names(frame))
    if osm and not ours and (others := {highway[k] for k in row} - set(settings.highways)):
        notes.warn(
            f"{name}: every road of a layer is used, also these classes outside routing.highways: "
            f"{listed(sorted(other or '(none)' for other in others))}. "
            "List those that a cable may not follow in routing.skip_classes."
        )

    xy, line = shapely.get_coordinates(parts, return_index=True)
    if ours or {"u", "v", "osmid"} <= set(frame.columns):
        ends = frame[list(COLUMNS[:2]) if ours else ["u", "v"]].to_numpy()[row]
        node = pd.factorize(ends.ravel())[0].reshape(-1, 2)
        if (node >= 0).all() and (net := connected_net(xy, line, node, kind[row], classes)) is not None:
            return replace(clipped(net, vicinity), names=names), osm
        notes.warn(
            f"{name}: the node columns do not match the ends of the lines, as happens after editing. "
            "It is read as plain lines."
        )
    lines = Lines(unwrapped(xy, seam_for(xy)), line, kind[row], classes)
    lines = lines.snapped(settings.join_within_m)
    lines = (
        with_spans(lines, columns.flags(frame), row) if level is None else replace(lines, level=level[row])
    )
    is_noded = _is_noded(frame, lines, name, settings, notes)
    net, may_join = lines.net(is_noded=is_noded)
    net, flyovers = join(clipped(net, vicinity), may_join, settings.join_within_m, is_noded=is_noded)
    if len(flyovers) and settings.join == "auto":
        places = listed((f"{lat:.5f} {lon:.5f}" for lon, lat in wrapped(flyovers)), most=3)
        notes.warn(
            f"{name}: lines that cross with no shared vertex are taken as flyovers, at latitude and "
            f"longitude {places}. If they are junctions, use --set routing.join=crossings."
        )
    return replace(net, xy=wrapped(net.xy), names=names), osm


def _without_broken(frame: gpd.GeoDataFrame, name: str, notes: Notes) -> gpd.GeoDataFrame:
    """Blank the few lines that have a coordinate that is not a number."""
    if frame.active_geometry_name is None:
        return frame
    shapes = frame.geometry.to_numpy()
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    broken = np.unique(row[~np.isfinite(xy).all(axis=1)])
    if not 0 < len(broken) < len(frame):
        return frame
    notes.warn(f"{name}: left out, as a position is not a number: features {listed(broken + 1)}.")
    return frame.set_geometry(np.where(np.isin(np.arange(len(frame)), broken), None, shapes), crs=frame.crs)


def _is_noded(
    frame: gpd.GeoDataFrame, lines: Lines, name: str, settings: RoutingSettings, notes: Notes
) -> bool:
    """Settle `routing.join`, and report the choice."""
    if settings.join != "auto":
        return settings.join == "vertices"
    if maker := columns.noded_by(frame):
        is_noded, reason = True, f"the layer has {maker}'s ids"
    else:
        share = lines.noded_share(settings.join_within_m)
        is_noded = share >= NODED_SHARE
        reason = f"{math.floor(100 * share)}% of the meetings of two lines are a vertex of both"
    notes.assume("routing.join", "vertices" if is_noded else "crossings", reason)
    if not notes.quiet:
        how = "only at shared vertices" if is_noded else "at all crossings"
        logger.info("%s: lines join %s (routing.join), as %s.", name, how, reason)
    return is_noded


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
