import numpy as np
import pytest
import shapely
from pytest import approx  # noqa: PT013

from geoshare.errors import InputError
from geoshare.notes import Notes
from tests.roads.ground import HERE, Ground, lengths, random_town, router_for

ROAD = [(0, 0), (1000, 0)]
SITES = HERE.sites(A=(100, 10), B=(900, 10))


@pytest.mark.parametrize("ground", [HERE, Ground(179.9955, -17)])
def test_a_route_goes_round(ground):
    roads = ground.lines(ROAD, [(200, 0), (200, 300), (800, 300), (800, 0)])
    found = lengths(ground.sites(A=(100, 10), B=(900, 10)), roads, no_go=ground.boxes((400, -50, 600, 50)))
    assert found == approx({"AB": 1420}, abs=0.1)


def test_a_cut_road_is_usable_up_to_the_area():
    sites, no_go = HERE.sites(A=(100, 10), B=(390, 10), C=(900, 10)), HERE.boxes((400, -50, 600, 50))
    assert lengths(sites, HERE.lines(ROAD), no_go=no_go) == approx({"AB": 310}, abs=0.1)
    assert "outside the no-go areas" in router_for(sites, HERE.lines(ROAD), no_go=no_go).why_unroutable(
        0, 2, 2000
    )


def test_a_stub_left_by_the_cut_does_not_strand_a_site():
    roads = HERE.lines(ROAD, [(500, 0), (500, 130)])
    found = lengths(HERE.sites(A=(100, 10), B=(560, 120)), roads, no_go=HERE.boxes((480, 40, 520, 80)))
    assert found == approx({"AB": 590}, abs=0.1)


def test_a_road_along_the_boundary_stays():
    assert lengths(SITES, HERE.lines(ROAD), no_go=HERE.boxes((0, -99, 1000, 0))) == approx(
        {"AB": 820}, abs=0.1
    )


def test_a_spur_passes_the_corner_of_an_area():
    sites = HERE.sites(A=(0, 0), B=(500, 100))
    found = lengths(sites, HERE.lines(ROAD), no_go=HERE.boxes((470, 40, 600, 60)))
    assert found == approx({"AB": 425 + 125}, abs=0.5)


def test_sites_inside_or_walled_in_are_named():
    wall = shapely.box(400, 50, 600, 250).difference(shapely.box(450, 100, 550, 200))
    sites, notes = HERE.sites(A=(100, 10), In=(420, 60), Yard=(500, 150)), Notes(quiet=True)
    router = router_for(sites, HERE.lines(ROAD), notes, no_go=HERE.layer([wall]))
    assert list(router.reachable) == [True, False, False]
    assert "inside a no-go area: In." in notes.warnings[0]
    assert "avoids the no-go areas: Yard." in notes.warnings[1]
    assert router.why_unroutable(0, 1, 2000) == "site In is inside a no-go area"


def test_straight_lines_that_cross_are_dropped():
    sites, no_go = HERE.sites(A=(0, 0), B=(800, 0), C=(0, 600)), HERE.boxes((300, -20, 400, 20))
    assert lengths(sites, None, no_go=no_go) == approx({"AC": 600, "BC": 1000}, abs=0.01)
    assert "crosses a no-go area" in router_for(sites, None, no_go=no_go).why_unroutable(0, 1, 2000)


@pytest.mark.parametrize("seed", range(4))
def test_no_stretch_enters_an_area(seed):
    lines, points = random_town(seed, roads=40, sites=25)
    corners = np.random.default_rng(seed).uniform(0, 1500, (12, 2))
    no_go = HERE.boxes(*np.hstack([corners, corners + 150]))
    ducts = HERE.lines(*random_town(seed + 50, roads=5)[0])
    router = router_for(HERE.sites(**points), HERE.lines(*lines), no_go=no_go, ducts=ducts)
    assert len(router.candidates(3000)) > 10
    stretches = router.stretch_lines(np.arange(len(router.stretch_length_m)))
    assert not shapely.intersects(stretches, no_go.union_all().buffer(-1e-6)).any()


def test_a_polygon_that_crosses_itself_still_blocks():
    bow = shapely.Polygon([(300, -50), (500, 60), (500, -50), (300, 60)])
    assert lengths(SITES, HERE.lines(ROAD), no_go=HERE.layer([bow])) == {}


def test_areas_must_be_polygons_and_an_empty_layer_is_mentioned():
    with pytest.raises(InputError, match="no_go: expected polygons, found only LineString"):
        router_for(SITES, HERE.lines(ROAD), no_go=HERE.lines(ROAD))
    notes = Notes(quiet=True)
    assert lengths(SITES, HERE.lines(ROAD), notes, no_go=SITES.iloc[:0]) == approx({"AB": 820}, abs=0.1)
    assert "no polygons" in notes.warnings[0]
