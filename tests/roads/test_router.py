import itertools
import pickle

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from pytest import approx  # noqa: PT013

from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.roads import geodesic_pairs
from geoshare.roads.earth import distance_m
from geoshare.study.routing import RoutingSettings
from tests.roads.ground import GEOD, HERE, STREET, Ground, dug_m, lengths, random_town, router_for

ROAD = [(0, 0), (1000, 0)]
PLACES = [(9.3, 47.4), (12.0, -33.0), (15.6, 82.0), (179.995, -16.8), (-0.005, -0.005)]


def flat_oracle(lines, points, range_m):
    """The same rules by other means: shapely in a plane, and networkx."""
    graph = nx.MultiGraph()
    for line in shapely.get_parts(shapely.node(shapely.MultiLineString(lines))):
        graph.add_edge(line.coords[0], line.coords[-1], weight=line.length, line=line)
    for piece in list(nx.connected_components(graph)):
        if graph.subgraph(piece).size("weight") < 500:
            graph.remove_nodes_from(piece)
    edges, feet = list(graph.edges(data="line")), {}
    for name, xy in points.items():
        site = shapely.Point(xy)
        line = min((edge[2] for edge in edges), key=site.distance)
        if site.distance(line) <= 500:
            feet[name] = (line, line.project(site), site.distance(line))
    found = {}
    for (a, (one, at_one, spur_one)), (b, (two, at_two, spur_two)) in itertools.combinations(feet.items(), 2):
        options = [abs(at_one - at_two)] if one is two else []
        for u, first in ((one.coords[0], at_one), (one.coords[-1], one.length - at_one)):
            reach = nx.single_source_dijkstra_path_length(graph, u)
            for v, last in ((two.coords[0], at_two), (two.coords[-1], two.length - at_two)):
                options.append(first + reach.get(v, np.inf) + last)
        if spur_one + min(options) + spur_two <= range_m:
            found[a + b] = spur_one + min(options) + spur_two
    return found


@pytest.mark.parametrize(("seed", "place"), list(enumerate(PLACES)))
def test_random_towns_agree_with_plane_geometry_anywhere(seed, place):
    ground, (lines, points) = Ground(*place), random_town(seed)
    exact = RoutingSettings(join_within_m=0)
    found = lengths(ground.sites(**points), ground.lines(*lines), range_m=1800, settings=exact)
    assert len(found) > 10
    assert found == approx(flat_oracle(lines, points, 1800), rel=2e-3)


def test_one_study_across_a_continent():
    places = [Ground(-9, 38), Ground(28, 70), Ground(-179.999, 66)]
    sites = [g.sites(**{f"A{k}": (-400, 30), f"B{k}": (400, -20)}) for k, g in enumerate(places)]
    roads = [g.lines([(-500, 0), (500, 0)]) for g in places]
    found = lengths(*(gpd.pd.concat(parts, ignore_index=True) for parts in (sites, roads)))
    assert found == approx({"A0B0": 850, "A1B1": 850, "A2B2": 850}, abs=0.15)


def test_site_joins_the_middle_of_a_long_edge_not_a_nearer_node():
    roads = HERE.lines(ROAD, [(500, 60), (500, 700)])
    assert lengths(HERE.sites(A=(500, 20), B=(900, 10)), roads) == approx({"AB": 430}, abs=0.1)


def test_sites_on_a_road_on_its_end_and_on_one_edge():
    sites, roads = HERE.sites(A=(0, 0), B=(300, 0), C=(700, 0)), HERE.lines(ROAD)
    assert lengths(sites, roads) == approx({"AB": 300, "AC": 700, "BC": 400}, abs=0.1)
    router = router_for(sites, roads)
    assert shapely.is_valid(router.stretch_lines(np.arange(len(router.stretch_length_m)))).all()


def test_two_sites_at_one_position_have_an_empty_route():
    assert lengths(HERE.sites(A=(0, 0), B=(0, 0)), HERE.lines(ROAD)) == {"AB": 0}


def test_sites_that_snap_to_one_point_go_by_the_road_and_share_what_overlaps():
    sites = HERE.sites(A=(200, 10), B=(200, 30), C=(200, 70), D=(200, -5))
    want = {"AB": 40, "AC": 80, "AD": 15, "BC": 100, "BD": 35, "CD": 75}
    assert lengths(sites, HERE.lines(ROAD)) == approx(want, abs=0.1)
    assert dug_m(router_for(sites, HERE.lines(ROAD))) == approx(75, abs=0.1)


def test_a_ring_is_walked_the_short_way():
    ring = HERE.lines([(0, 0), (400, 0), (400, 400), (0, 400), (0, 0)])
    sites = HERE.sites(A=(50, -10), B=(-10, 100), C=(410, 300))
    assert lengths(sites, ring) == approx({"AB": 170, "AC": 670, "BC": 820}, abs=0.1)


def test_the_shorter_of_parallel_edges_is_taken():
    roads = HERE.lines([(0, 0), (0, 200), (600, 200), (600, 0)], [(-99, 0), (699, 0)])
    assert lengths(HERE.sites(A=(-50, -5), B=(650, -5)), roads) == approx({"AB": 710}, abs=0.1)


def test_a_curved_edge_is_drawn_right_in_both_directions():
    sites = HERE.sites(A=(600, -10), B=(0, -10))
    router = router_for(sites, HERE.lines([(0, 0), (0, 300), (600, 300), (600, 0)]))
    there, back = router.lines([0, 1], [router.route(0, 1), router.route(1, 0)])
    assert GEOD.geometry_length(there) == approx(1220, abs=0.1)
    assert there.coords[0] == sites.geometry[0].coords[0]
    assert list(back.coords) == list(there.coords)[::-1]


def test_islands_are_kept_and_not_linked_and_a_stub_is_ignored():
    roads = HERE.lines(ROAD, [(0, 900), (1000, 900)], [(90, 45), (120, 45)])
    sites = HERE.sites(A=(100, 40), B=(700, 10), C=(100, 910), D=(300, 910))
    assert lengths(sites, roads) == approx({"AB": 650, "CD": 220}, abs=0.1)
    assert "no road connects" in router_for(sites, roads).why_unroutable(0, 2, 5000)


@pytest.mark.parametrize("tag", ["bridge", "tunnel"])
def test_no_site_joins_a_bridge_or_tunnel(tmp_path, tag):
    ways = [([(0, 0), (300, 0)], STREET), ([(300, 0), (500, 0)], {**STREET, tag: "yes"})]
    path = HERE.osm(tmp_path / "r.osm", *ways, ([(500, 0), (900, 0)], {**STREET, tag: "no"}))
    sites = HERE.sites(A=(340, 30), B=(800, 10))
    assert lengths(sites, path) == approx({"AB": 560}, abs=0.1)
    router = router_for(sites, path)
    assert router.stretch_length_m[router.stretch_bridge].sum() == approx(200 * (tag == "bridge"), abs=0.1)
    assert list(router.stretch_highway[router.route(0, 1)]) == ["", "residential", "residential", ""]


def test_range_is_along_the_route():
    sites, roads = HERE.sites(A=(0, -10), B=(100, -10)), HERE.lines([(0, 0), (0, 400), (100, 400), (100, 0)])
    router = router_for(sites, roads)
    routes = router.candidates(921)
    assert (routes.length_m[0], routes.straight_m[0]) == approx((920, 100), abs=0.01)
    assert len(router.candidates(routes.length_m[0])) == 1
    assert len(router.geometry(router.candidates(919))) == 0
    assert router.route(0, 1, 919) is None
    assert router.cheapest(0, 1, router.stretch_length_m, 919) is None
    assert "beyond the range of 919 m" in router.why_unroutable(0, 1, 919)
    assert router.why_unroutable(0, 1, 921) == ""


def test_a_far_site_is_named():
    notes, sites = Notes(quiet=True), HERE.sites(A=(0, 499), Far=(500, 501), B=(900, 10))
    router = router_for(sites, HERE.lines(ROAD), notes)
    assert list(router.reachable) == [True, False, True]
    assert ": Far." in notes.warnings[0]
    assert router.route(0, 1) is None
    assert "site Far is more than 500 m" in router.why_unroutable(0, 1, 5000)


def test_roads_that_reach_no_site_are_refused_unless_asked_not_to():
    sites = HERE.sites(A=(0, 9000), B=(100, 9000))
    with pytest.raises(InputError, match=r"do not cover the sites.*--roads"):
        router_for(sites, HERE.lines(ROAD))
    assert lengths(sites, HERE.lines(ROAD), must_cover=False) == {}
    with pytest.raises(InputError, match="min_piece_m"):
        router_for(HERE.sites(A=(0, 9)), HERE.lines([(0, 0), (99, 0)]))


def test_take_route_and_pickle_agree_with_candidates():
    lines, points = random_town(7)
    router = router_for(HERE.sites(**points), HERE.lines(*lines))
    routes, copy = router.candidates(2000), pickle.loads(pickle.dumps(router))
    pairs = list(zip(routes.a, routes.b, strict=True))
    assert pairs == sorted(pairs)
    some = routes.take([5, 2])
    assert [list(some.path(k)) for k in (0, -1)] == [list(routes.path(5)), list(routes.path(2))]
    assert len(routes.take([])) == 0
    assert len(routes.take(routes.a == 0)) == (routes.a == 0).sum()
    for k, (a, b) in enumerate(pairs):
        assert list(copy.route(a, b)) == list(routes.path(k))


def test_cheapest_takes_the_best_detour_that_fits():
    detours = [[(0, 0), (0, y), (600, y), (600, 0)] for y in (100, -300)]
    roads = HERE.lines([(0, 0), (600, 0)], *detours, highway=["dear", "fair", "free"])
    router = router_for(HERE.sites(A=(0, 0), B=(600, 0)), roads)
    cost = np.array([{"dear": 100, "fair": 20, "free": 0}[name] for name in router.stretch_highway])
    for limit_m, name in ((np.inf, "free"), (1201, "free"), (1199, "fair"), (799, "dear")):
        assert list(router.stretch_highway[router.cheapest(0, 1, cost, limit_m)]) == [name]
    with pytest.raises(ValueError, match="each of 3 stretches"):
        router.cheapest(0, 1, cost[:2], 900)


@pytest.mark.parametrize("seed", range(3))
def test_cheapest_is_a_route_in_range_and_no_dearer_than_the_shortest(seed):
    lines, points = random_town(seed, roads=90)
    sites = HERE.sites(**points)
    router = router_for(sites, HERE.lines(*lines))
    cost = router.stretch_length_m * np.random.default_rng(seed).choice([1, 20], len(router.stretch_length_m))
    routes, saved = router.candidates(1800), 0
    for k, (a, b) in enumerate(zip(routes.a, routes.b, strict=True)):
        limit_m = 1.15 * routes.length_m[k]
        path = router.cheapest(a, b, cost, limit_m)
        (line,) = router.lines([a], [path])
        assert GEOD.geometry_length(line) == approx(router.stretch_length_m[path].sum(), abs=0.01)
        assert GEOD.geometry_length(line) <= limit_m + 0.01
        assert line.coords[-1] == sites.geometry[b].coords[0]
        assert cost[path].sum() <= cost[routes.path(k)].sum() + 1e-6
        saved += cost[path].sum() < cost[routes.path(k)].sum() - 1
    assert saved > 3


@pytest.mark.parametrize("place", PLACES)
def test_straight_lines_are_geodesics_with_stable_ids(place):
    sites = Ground(*place).sites(A=(0, 0), B=(900, 1200), C=(900, 0))
    assert lengths(sites, None) == approx({"AB": 1500, "AC": 900, "BC": 1200}, abs=0.01)
    router = router_for(sites, None)
    first = router.route(2, 1)
    assert list(router.candidates(1300).path(1)) == list(first)
    assert list(router.cheapest(1, 2, router.stretch_length_m, 1300)) == list(first)
    assert router.cheapest(0, 1, router.stretch_length_m, 1300) is None
    assert router.stretch_length_m == approx([1200, 900], abs=0.01)


def test_geodesic_pairs_match_every_pair_tried():
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(-180, 180, 150), rng.uniform(-90, 90, 150)
    a, b, metres = geodesic_pairs(gpd.GeoDataFrame(geometry=shapely.points(lon, lat), crs=4326), 2e6)
    i, j = np.triu_indices(150, 1)
    every = GEOD.inv(lon[i], lat[i], lon[j], lat[j])[2]
    assert (list(a), list(b)) == (list(i[every <= 2e6]), list(j[every <= 2e6]))
    assert metres == approx(every[every <= 2e6])


@pytest.mark.parametrize("roads", [None, HERE.lines(ROAD)])
def test_one_site_has_no_routes(roads):
    router = router_for(HERE.sites(A=(5, 5)), roads)
    assert len(router.candidates(1000)) == len(router.lines([], [])) == len(router.stretch_lines([])) == 0


@pytest.mark.parametrize("spread_deg", [1e-5, 0.0025, 1.0])
def test_distances_are_geodesics_to_a_micrometre(spread_deg):
    rng = np.random.default_rng(0)
    start = rng.uniform((-180, -88), (180, 88), (2000, 2))
    end = start + rng.uniform(-spread_deg, spread_deg, start.shape)
    assert distance_m(start, end) == approx(GEOD.inv(*start.T, *end.T)[2], rel=0, abs=1e-6)
