"""All candidate routes of Coquimbo at 2 km, against one osmnx search for each pair."""

import statistics
import time
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import shapely

from geoshare.notes import Notes
from geoshare.roads import Router, Routes, load_roads
from geoshare.study.routing import RoutingSettings

SAMPLE = Path(__file__).parent.parent / "sample_sites" / "coquimbo"
RANGE_M = 2000.0
REPEATS = 5


def route_all(sites: gpd.GeoDataFrame, roads: gpd.GeoDataFrame) -> tuple[float, Router, Routes]:
    """Time joining the sites to the roads, finding every route in range, and drawing them."""
    start = time.perf_counter()
    router = Router(sites, roads, RoutingSettings(), Notes(quiet=True))
    routes = router.candidates(RANGE_M)
    router.geometry(routes)
    return time.perf_counter() - start, router, routes


def same_network(router: Router, sites: gpd.GeoDataFrame) -> tuple[nx.MultiDiGraph, list[int]]:
    """Give osmnx the same roads and spurs, so that its lengths can be compared with ours."""
    lines = router.stretch_lines(np.arange(len(router.stretch_length_m)))
    points = (shapely.get_point(lines, 0), shapely.get_point(lines, -1), sites.geometry.to_numpy())
    node = np.unique(shapely.get_coordinates(np.concatenate(points)), axis=0, return_inverse=True)[1]
    first, last, site_node = (part.tolist() for part in np.split(node, [len(lines), 2 * len(lines)]))
    graph = nx.MultiDiGraph()
    for u, v in ((first, last), (last, first)):
        graph.add_weighted_edges_from(zip(u, v, router.stretch_length_m.tolist(), strict=True), "length")
    return graph, site_node


def run() -> list[tuple[str, str]]:
    """Return (label, figure) rows. osmnx is given the pairs and its graph, and draws nothing."""
    sites = gpd.read_file(SAMPLE / "sites.geojson")
    roads = load_roads(SAMPLE / "roads.osm.pbf", RoutingSettings(), Notes(quiet=True))
    _, router, routes = route_all(sites, roads)  # loads the compiled code
    ours_s = statistics.median(route_all(sites, roads)[0] for _ in range(REPEATS))

    graph, node = same_network(router, sites)
    pairs = [(node[a], node[b]) for a, b in zip(routes.a, routes.b, strict=True)]
    start = time.perf_counter()
    paths = [ox.routing.shortest_path(graph, u, v, weight="length") for u, v in pairs]
    osmnx_s = time.perf_counter() - start
    # osmnx checks every edge's weight on each call; given lists, it checks once.
    start = time.perf_counter()
    ox.routing.shortest_path(graph, *map(list, zip(*pairs, strict=True)), weight="length", cpus=1)
    listed_s = time.perf_counter() - start

    theirs_m = np.array([nx.path_weight(graph, path, "length") for path in paths])
    return [
        (f"Routes among {len(sites)} sites within {RANGE_M:,.0f} m", f"{len(routes):,}"),
        (f"geoshare, with snapping and geometry (median of {REPEATS})", f"{ours_s:.2f} s"),
        ("osmnx shortest_path, one call for each pair", f"{osmnx_s:.1f} s ({osmnx_s / ours_s:.0f}×)"),
        ("osmnx shortest_path, all pairs in one call", f"{listed_s:.1f} s ({listed_s / ours_s:.0f}×)"),
        ("Largest difference in length", f"{np.abs(theirs_m - routes.length_m).max():.3f} m"),
    ]
