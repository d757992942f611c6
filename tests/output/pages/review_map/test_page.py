import re
from dataclasses import replace

import folium
import geopandas as gpd
import numpy as np
import pytest
import shapely

from geoshare.output.pages.review_map import (
    background,
    map_html,
    review_map,
    write_maps,
)
from geoshare.study import Study
from tests.output.pages.review_map.grids import repeated_plan
from tests.output.pages.review_map.reader import page_data
from tests.output.plans import AWKWARD_NAME, empty_plan, small_plan


def points_of(shapes):
    return np.reshape(shapes["steps"], (-1, 2)).cumsum(axis=0) / 10 ** shapes["digits"]


def area_pages(plan, folder):
    write_maps(plan, folder)
    numbers = range(1, len(plan.summary["areas"]) + 1)
    return [page_data((folder / "maps" / f"{n}.html").read_text(encoding="utf-8")) for n in numbers]


@pytest.mark.parametrize("plan", [small_plan, empty_plan])
def test_page_links_to_no_script_or_style(plan):
    html = map_html(plan())
    assert not re.search(r"<script[^>]*\ssrc=|<link[^>]*href=\"(?!data:)|url\([\"']?(http|images)", html)
    assert "Leaflet 1.9" in html
    assert html.index("charset=UTF-8") < 1024


def test_is_a_folium_map_that_renders_the_same_twice_and_leaves_other_maps_alone():
    page = review_map(small_plan())
    assert isinstance(page, folium.Map)
    assert page.get_root().render() == page.get_root().render()
    assert "leaflet.js" in folium.Map().get_root().render()


def test_what_a_caller_adds_gets_the_scripts_that_it_needs():
    page = review_map(small_plan())
    folium.Marker([46.2, 6.14], popup="Depot").add_to(page)
    links = re.findall(r'<script src="([^"]+)"', page.get_root().render())
    assert any("jquery" in link for link in links)
    assert not any(link.endswith("/leaflet.js") for link in links)


def test_text_and_routes_arrive_unchanged():
    plan = small_plan()
    data = page_data(map_html(plan))
    assert data["sites"]["columns"]["name"][2] == AWKWARD_NAME
    savings = data["cables"]["columns"]["marginal_saving"]
    assert savings == pytest.approx([*plan.cables.marginal_saving[:2], None], abs=0.01)
    noon_kw = plan.day_flows.set_index(["link_id", "hour"]).forward_kw["L001", 12]
    assert data["cables"]["columns"]["forward_kw"][0][12] == pytest.approx(noon_kw, abs=0.01)
    assert points_of(data["cables"]["shapes"]) == pytest.approx(
        shapely.get_coordinates(plan.cables.geometry), abs=1e-6
    )


def test_page_holds_no_folder_name_and_no_carried_column(tmp_path):
    html = map_html(replace(small_plan(), study=Study(sites=tmp_path / "secret_bid" / "sites.csv")))
    assert "secret_bid" not in html
    assert "operator" not in page_data(html)["sites"]["columns"]


def test_sites_on_both_sides_of_the_antimeridian_stay_together():
    plan = empty_plan()
    sites = plan.sites.set_geometry(gpd.points_from_xy([179.99] * 4 + [-179.99] * 3, [-16.8] * 7, crs=4326))
    longitudes = points_of(page_data(map_html(replace(plan, sites=sites)))["sites"]["shapes"])[:, 0]
    assert np.ptp(longitudes) == pytest.approx(0.02)


def test_too_many_roads_are_thinned_from_afar_and_paths_go_first(monkeypatch):
    monkeypatch.setattr(background, "MAX_POINTS", 40)
    east = np.tile(6.16 + 0.01 * np.arange(50), 2)
    lines = [shapely.LineString([(x, 46.2), (x, 46.201)]) for x in east]
    roads = gpd.GeoDataFrame({"highway": ["footway"] * 50 + ["primary_link"] * 50}, geometry=lines, crs=4326)
    packed = page_data(map_html(replace(small_plan(), roads=roads)))["roads"]
    main, paths = (points_of(packed["classes"][name])[::2, 0] for name in ("main", "path"))
    assert packed["left_out"] == 80
    assert len(main) > len(paths) > 0
    assert main == pytest.approx(east[: len(main)])


def test_area_names_never_become_file_names(tmp_path):
    write_maps(repeated_plan(3, areas=["../up", "CON", "a/b:c"]), tmp_path / "out")
    written = sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*"))
    assert written == [
        "out/map.html",
        "out/maps/1.html",
        "out/maps/2.html",
        "out/maps/3.html",
        "out/maps/sites.js",
    ]


def test_an_area_map_has_its_own_sites_and_roads_but_every_decision(tmp_path):
    pages = area_pages(repeated_plan(25, areas=[f"A{n}" for n in range(25)]), tmp_path)
    main_roads = (small_plan().roads.highway == "primary").sum()
    for number, data in enumerate(pages):
        assert data["sites"]["columns"]["site_id"] == [f"00{site}-{number}" for site in range(1, 8)]
        assert main_roads <= len(data["roads"]["classes"]["main"]["sizes"]) <= 9 * main_roads
        assert len(data["carried"]) == 3 * 25


def test_a_cable_across_a_border_is_on_both_maps_with_its_trench(tmp_path):
    plan = repeated_plan(2, areas=["West", "East"])
    plan.sites.loc[plan.sites.site_id == "002-0", "area"] = "East"
    west, east = area_pages(plan, tmp_path)
    assert "002-0" in west["sites"]["columns"]["site_id"]
    assert east["cables"]["columns"]["link_id"] == ["L001-0", "L001-1", "L002-1", "L003-1"]
    assert east["sites"]["columns"]["site_id"][:3] == ["001-0", "002-0", "001-1"]
    assert east["trenches"]["columns"]["trench_id"][:3] == ["T001-0", "T002-0", "T001-1"]


def test_areas_with_nothing_in_them_are_written(tmp_path):
    plan = empty_plan()
    areas = [
        {"area": name, "sites": 0, "links": 0, "capex": 0, "annual_saving": 0, "npv": 0} for name in "AB"
    ]
    plan = replace(plan, sites=plan.sites.assign(area="A"), summary=plan.summary | {"areas": areas})
    assert [len(data["sites"]["columns"]["site_id"]) for data in area_pages(plan, tmp_path)] == [7, 0]
