"""Choose the reader for a source of roads, and keep the roads that the sites could need."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.progress import step
from geoshare.roads.earth import Vicinity, padded, positions
from geoshare.roads.net import Net
from geoshare.roads.site_checks import covers_any, not_covered
from geoshare.roads.sources.graphs import read_graph, read_graphml
from geoshare.roads.sources.layers import clipped, read_lines, to_frame
from geoshare.study.routing import RoutingSettings
from geoshare.tables import check_file, read_layer
from geoshare.tables.files import first_bytes

_OSM_FORMATS = {".pbf": "pbf", ".osm": "osm", ".osm.gz": "osm.gz", ".osm.bz2": "osm.bz2", ".osm.xml": "osm"}
# Words in the name of a layer of roads, beside railways and rivers. The surer come first.
_USUAL_LAYERS = (
    "tronconderoute",  # BD TOPO has other layers of routes too
    *("roads", "road", "streets", "street", "highways", "highway", "edges", "segments", "segment"),
    *("routes", "route", "strassen", "wegen", "wegvakken", "carreteras", "vias", "strade", "drogi"),
)

# Gives the roads in a vicinity, or all of them, and whether they are OpenStreetMap's.
Reader = Callable[[Vicinity | None], tuple[Net, bool]]


def load_roads(
    source: Any,
    settings: RoutingSettings,
    notes: Notes,
    *,
    near: gpd.GeoDataFrame | None = None,
    within_m: float = 0,
) -> gpd.GeoDataFrame:
    """Read roads from a file, "download", an osmnx graph or a GeoDataFrame of lines.

    Return one row per edge in EPSG:4326: `from_node`, `to_node`, `highway`, `bridge`, `tunnel`,
    `length_m`, `name`. `attrs["source"]` is "osm" or "layer". With `near` (sites), only the roads that routes
    of up to `within_m` could need are kept, and roads that reach none of the sites are an error.
    """
    is_path = isinstance(source, str | os.PathLike)
    download = is_path and str(source) == "download"
    name = str(source) if is_path else "Roads"
    if download:
        name = "OpenStreetMap download"
    vicinity = None
    if near is not None and len(near):
        vicinity = Vicinity(positions(near), _radius_m(within_m, settings))
    with step("Downloading roads" if download else "Reading roads"):
        read = _downloader(name, settings) if download else _reader(source, name, settings, notes)
        net, osm = read(vicinity)
        if vicinity is not None and not covers_any(net, vicinity.xy, settings.max_snap_m):
            again = None if download else lambda xy: read(Vicinity(xy, settings.max_snap_m))[0]
            raise not_covered(name, vicinity.xy, settings, again)
        if not len(net.ends):
            raise InputError(
                f"{name}: there are no roads that a cable may follow. Give a layer of lines, or "
                "OpenStreetMap data that has nodes and ways of the classes in routing.highways."
            )
        roads = to_frame(net)
    roads.attrs["source"] = "osm" if osm else "layer"
    if isinstance(source, gpd.GeoDataFrame) and source.attrs.get("source") in ("osm", "layer"):
        roads.attrs["source"] = source.attrs["source"]
    return roads


def clip_roads(
    roads: gpd.GeoDataFrame, near: gpd.GeoDataFrame, within_m: float, settings: RoutingSettings
) -> gpd.GeoDataFrame:
    """Return the edges that routes of up to `within_m` between these sites could need; maybe none.

    The spatial index stays with `roads`, so only the first call is slow.
    """
    xy, radius_m = positions(near), min(_radius_m(within_m, settings), 2e7)
    # Rounding outwards makes neighbours share a box, so no edge is found more than a few times.
    grid = max(radius_m, 1.0) / 400_000
    bounds = padded(xy, xy, radius_m) / grid
    bounds = np.unique(np.hstack([np.floor(bounds[:, :2]), np.ceil(bounds[:, 2:])]), axis=0) * grid
    rim = bounds[(np.abs(bounds[:, ::2]) > 179).any(axis=1)]
    turn = np.array([360, 0, 360, 0])
    # The bounds of an edge across the antimeridian span the rest of the globe, longitude 0 included.
    bounds = np.vstack([bounds, rim - turn, rim + turn, rim * (0, 1, 0, 1)])
    found = np.sort(roads.sindex.query(shapely.box(*bounds.T))[1])
    return roads.take(found[np.diff(found, prepend=-1) > 0])


def _radius_m(within_m: float, settings: RoutingSettings) -> float:
    """Add a rim so wide that any piece cut off at its outside still has `min_piece_m` in it."""
    return max(within_m, settings.max_snap_m) + settings.min_piece_m + 2 * settings.join_within_m


def _downloader(name: str, settings: RoutingSettings) -> Reader:
    def read(vicinity: Vicinity | None) -> tuple[Net, bool]:
        if vicinity is None:
            raise InputError("Roads are only downloaded around sites. Give the sites too, or a roads file.")
        from geoshare.roads.sources.download import download_graph

        return clipped(read_graph(download_graph(vicinity, settings), name, settings)[0], vicinity), True

    return read


def _reader(source: Any, name: str, settings: RoutingSettings, notes: Notes) -> Reader:
    if isinstance(source, str | os.PathLike):
        path = check_file(source)
        file_format = _format_of(path)
        if file_format == "graphml":
            source = read_graphml(path)
        elif file_format:
            from geoshare.roads.sources.osm import read_osm

            return lambda vicinity: (read_osm(path, file_format, settings, vicinity), True)
        else:
            source = read_layer(source, geometry="line", usual_names=_USUAL_LAYERS, notes=notes)
            if re.search("layer '|in the archive", source.attrs["format"]):
                notes.assume("layers.roads", source.attrs["format"], "what was read of the roads file")
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if isinstance(source, gpd.GeoDataFrame):
        return lambda vicinity: read_lines(source, name, settings, notes, vicinity, with_names=True)
    if not all(hasattr(source, part) for part in ("nodes", "edges", "graph")):
        raise InputError(
            f'Roads cannot be read from type {type(source).__name__}. Give a file, "download", an osmnx '
            "graph or a GeoDataFrame of lines."
        )
    net, osm = read_graph(source, name, settings)
    return lambda vicinity: (clipped(net, vicinity), osm)


def _format_of(path: Path) -> str | None:
    """Return "graphml", one of osmium's format names, or None for a GIS layer."""
    name = path.name.lower()
    if name.endswith((".graphml", ".graphml.gz")):
        return "graphml"
    if path.suffix.lower() in (".xml", ""):  # OpenStreetMap's export is often saved as "map"
        head = first_bytes(path, 4096).replace(b"\0", b"")  # without its zeros, UTF-16 is ASCII
        if b"<osm" in head:
            return "osm"
        return "graphml" if b"<graphml" in head else None
    return next((value for ending, value in _OSM_FORMATS.items() if name.endswith(ending)), None)
