import numpy as np
import pytest
import shapely

from geoshare.output.pages.review_map.outlines import area_outlines

LAYOUTS = {
    "scattered": np.random.default_rng(1).uniform(0, 3, (400, 2)),
    "grid": np.argwhere(np.ones((20, 20))) / 10,
    "line": np.column_stack([np.arange(400) / 100, np.zeros(400)]),
    "one spot": np.zeros((400, 2)),
}


def land(rings):
    return shapely.union_all(
        shapely.make_valid(shapely.polygons([shapely.linearrings(ring.coords) for ring in rings.geoms]))
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_areas_cover_their_sites_and_do_not_overlap(layout):
    points = LAYOUTS[layout] + [2, 47]
    west, east = map(land, area_outlines(points, np.array_split(np.argsort(points[:, 0]), 2)))
    assert west.intersection(east).area < 0.02 * min(west.area, east.area)
    assert shapely.intersects(west.union(east), shapely.points(points)).all()


def test_one_site_has_a_shape_and_an_empty_area_none():
    alone, empty = area_outlines(np.array([[2.0, 47.0]]), [np.array([0]), np.array([], dtype=int)])
    assert land(alone).contains(shapely.Point(2, 47))
    assert empty is None


def test_an_island_is_not_joined_to_the_mainland():
    points = np.vstack([LAYOUTS["scattered"], [[9, 9]]])
    (rings,) = area_outlines(points, [np.arange(401)])
    assert land(rings).contains(shapely.Point(9, 9))
    assert not land(rings).contains(shapely.Point(6, 6))
