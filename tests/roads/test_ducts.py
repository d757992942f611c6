import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.study.routing import RoutingSettings
from tests.roads.ground import HERE, Ground, lengths, random_town, router_for

ROAD = [(0, 0), (1000, 0)]
U_ROAD = [(0, 0), (0, 600), (400, 600), (400, 0)]
SITES = HERE.sites(A=(100, 20), B=(900, 20))


def split_m(router, path=None):
    """Return the metres of a path in ducts, and dug."""
    path = router.route(0, 1) if path is None else path
    length_m, duct = router.stretch_length_m[path], router.stretch_duct[path]
    return length_m[duct].sum(), length_m[~duct].sum()


def ducted_road_m(router):
    return router.stretch_length_m[router.stretch_duct & (router.stretch_highway != "")].sum()


@pytest.mark.parametrize("ground", [HERE, Ground(179.996, -17), Ground(15, 78)])
@pytest.mark.parametrize("offset_m", [0, -4])
def test_a_stretch_is_split_where_the_duct_ends(ground, offset_m):
    ducts = ground.lines([(650, offset_m), (480, offset_m), (300, offset_m)])
    router = router_for(ground.sites(A=(100, 20), B=(900, 20)), ground.lines(ROAD), ducts=ducts)
    assert split_m(router) == approx((350, 490), abs=0.2)
    assert router.stretch_length_m.sum() == approx(1040, abs=0.2)


def test_the_tolerance_is_a_setting_and_is_stated():
    ducts, notes = HERE.lines([(300, -8), (650, -8)]), Notes(quiet=True)
    assert ducted_road_m(router_for(SITES, HERE.lines(ROAD), notes, ducts=ducts)) == 0
    assert notes.assumptions["routing.duct_within_m"]["value"] == 5
    wide = router_for(SITES, HERE.lines(ROAD), ducts=ducts, settings=RoutingSettings(duct_within_m=10))
    assert ducted_road_m(wide) == approx(350, abs=0.1)


def test_a_crossing_street_is_not_in_the_duct():
    roads = HERE.lines(ROAD, [(400, -300), (400, 300)], [(400, -200), (900, 200)])
    assert ducted_road_m(router_for(SITES, roads, ducts=HERE.lines([(0, 2), (1000, 2)]))) == approx(
        1000, abs=0.1
    )


@pytest.mark.parametrize("side_m", [-3, 3])
def test_a_duct_round_a_corner_leaves_no_gap(side_m):
    roads = HERE.lines(ROAD, [(500, -500), (500, 500)])
    ducts = HERE.lines([(0, side_m), (500 - side_m, side_m), (500 - side_m, 500)])
    router = router_for(HERE.sites(A=(0, 0), B=(500, 500)), roads, ducts=ducts)
    assert split_m(router) == approx((1000, 0), abs=0.1)
    assert ducted_road_m(router) == approx(1000, abs=6.1)


def test_a_duct_across_a_field_is_a_way():
    sites, ducts = HERE.sites(A=(-10, 0), B=(410, 0)), HERE.lines([(0, 0), (0, 100), (400, 100), (400, 50)])
    assert split_m(router_for(sites, HERE.lines(U_ROAD), ducts=ducts)) == approx((550, 70), abs=0.1)
    assert lengths(sites, HERE.lines(U_ROAD), ducts=ducts) == approx({"AB": 620}, abs=0.1)


@pytest.mark.parametrize("duct", [[(3, 100), (397, 100)], [(-50, 100), (450, 100)]])
def test_a_duct_connects_where_it_ends_near_a_road_or_crosses_it(duct):
    router = router_for(HERE.sites(A=(-10, 0), B=(410, 0)), HERE.lines(U_ROAD), ducts=HERE.lines(duct))
    assert split_m(router) == approx((400, 220), abs=0.1)


def test_a_duct_from_site_to_site_needs_no_digging():
    router = router_for(SITES, HERE.lines(ROAD), ducts=HERE.lines([(100, 20), (500, 320), (900, 20)]))
    assert split_m(router) == approx((0, 840), abs=0.1)
    cost = router.stretch_length_m * np.where(router.stretch_duct, 5, 50)
    assert split_m(router, router.cheapest(0, 1, cost, 2000)) == approx((1000, 0), abs=0.1)


def test_a_duct_along_the_whole_route_takes_in_the_spurs():
    router = router_for(SITES, HERE.lines(ROAD), ducts=HERE.lines([(100, 20), (100, 0), (900, 0), (900, 20)]))
    assert split_m(router) == approx((840, 0), abs=0.1)
    assert router.stretch_length_m.sum() == approx(1040, abs=0.1)


def test_a_duct_does_not_pass_through_a_no_go_area():
    layers = {"ducts": HERE.lines([(0, 100), (400, 100)]), "no_go": HERE.boxes((150, 50, 250, 150))}
    found = lengths(HERE.sites(A=(-10, 0), B=(410, 0)), HERE.lines(U_ROAD), **layers)
    assert found == approx({"AB": 1620}, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_ducts_never_lengthen_or_lose_a_route(seed):
    lines, points = random_town(seed)
    noise = np.random.default_rng(seed).uniform(-2, 2, (6, 3, 2))
    ducts = HERE.lines(*(lines[:6] + noise), *random_town(seed + 50, roads=12)[0])
    plain = lengths(HERE.sites(**points), HERE.lines(*lines))
    ducted = lengths(HERE.sites(**points), HERE.lines(*lines), ducts=ducts)
    assert all(ducted[pair] <= metres + 0.1 for pair, metres in plain.items())
    assert sum(ducted[pair] for pair in plain) < sum(plain.values()) - 1


def test_a_straight_line_is_in_a_duct_wholly_or_not_at_all():
    sites, notes = HERE.sites(A=(0, 0), B=(800, 0), C=(0, 600)), Notes(quiet=True)
    router = router_for(sites, None, notes, ducts=HERE.lines([(0, 300), (0, 2), (800, 2)]))
    routes = router.candidates(2000)
    assert list(router.stretch_duct[routes.path_stretches]) == [True, False, False]
    assert "straight lines" in notes.warnings[0]


def test_ducts_must_be_lines_and_an_empty_layer_is_mentioned():
    with pytest.raises(InputError, match="ducts: expected lines, found only Polygon"):
        router_for(SITES, HERE.lines(ROAD), ducts=HERE.boxes((0, 0, 9, 9)))
    notes = Notes(quiet=True)
    assert lengths(SITES, HERE.lines(ROAD), notes, ducts=HERE.lines(ROAD).iloc[:0]) == approx(
        {"AB": 840}, abs=0.1
    )
    assert "no lines" in notes.warnings[0]
