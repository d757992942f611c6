import bz2
import gzip
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pytest
import shapely
from pytest import approx  # noqa: PT013

from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.roads import Router, clip_roads, load_roads
from geoshare.roads.sources import osm
from geoshare.study.routing import RoutingSettings
from tests.roads.ground import DEFAULTS, HERE, STREET, Ground, lengths, random_town, router_for

ROAD = [(0, 0), (1000, 0)]
SITES = HERE.sites(A=(100, 10), B=(900, 10))


def load(source, settings=DEFAULTS, **options):
    return load_roads(source, settings, Notes(quiet=True), **options)


def test_one_way_private_service_and_track_are_used(tmp_path):
    path = HERE.osm(
        tmp_path / "r.osm",
        ([(300, 0), (0, 0)], {**STREET, "oneway": "yes"}),
        ([(300, 0), (600, 0)], {"highway": "service", "access": "private", "oneway": "yes"}),
        ([(600, 0), (1000, 0)], {"highway": "track"}),
    )
    assert lengths(SITES, path) == approx({"AB": 820}, abs=0.1)


def test_only_our_classes_are_read(tmp_path):
    others = [{"waterway": "river"}, {"building": "yes"}, {"highway": "motorway"}, {**STREET, "area": "yes"}]
    detour = ([(0, 0), (0, -200), (1000, -200), (1000, 0)], STREET)
    path = HERE.osm(tmp_path / "r.osm", detour, *((ROAD, tags) for tags in others))
    assert list(load(path)["length_m"]) == approx([1400], abs=0.1)
    assert list(load(path, RoutingSettings(highways=["motorway"]))["length_m"]) == approx([1000], abs=0.1)
    assert load(path).attrs["source"] == "osm"


def test_a_way_is_cut_at_missing_nodes(tmp_path):
    way = [(-9, 0), (0, 0), (600, 0), (700, 0), (800, 0), (1500, 0)]
    path = HERE.osm(tmp_path / "r.osm", (way, STREET), missing=[(-9, 0), (700, 0)])
    for options in ({}, {"near": SITES, "within_m": 2000}):
        assert sorted(load(path, **options)["length_m"]) == approx([600, 700], abs=0.1)


def test_ways_join_only_at_shared_nodes_and_overlaps_count_once(tmp_path):
    ways = [[(0, 0), (300, 0), (1000, 0)], [(300, 0), (0, 0)], [(900, -300), (900, 300)]]
    path = HERE.osm(tmp_path / "r.osm", *((way, STREET) for way in ways))
    assert sorted(load(path)["length_m"]) == approx([600, 1000], abs=0.1)


@pytest.mark.parametrize("quirk", [{"sign": -1}, {"nodes_last": True}])
def test_editor_drafts_and_overpass_order(tmp_path, quirk):
    roads = load(HERE.osm(tmp_path / "r.osm", (ROAD, STREET), **quirk), near=SITES)
    assert lengths(SITES, roads) == approx({"AB": 820}, abs=0.1)


def test_positions_inside_ways_and_twin_nodes_on_the_antimeridian(tmp_path):
    ways = [((1, 179.99), (2, 180)), ((3, -180), (4, -179.99))]
    text = "".join(
        f'<way id="{way[0][0]}">'
        + "".join(f'<nd ref="{ref}" lon="{lon}" lat="0"/>' for ref, lon in way)
        + '<tag k="highway" v="track"/></way>'
        for way in ways
    )
    (tmp_path / "r.osm").write_text(f'<osm version="0.6">{text}</osm>')
    sites = gpd.GeoDataFrame({"site_id": ["A", "B"]}, geometry=shapely.points([179.99, -179.99], 0), crs=4326)
    assert lengths(sites, tmp_path / "r.osm") == approx({"AB": 2226.39}, abs=0.01)


@pytest.mark.parametrize("name", ["r.osm.pbf", "R.PBF", "r.osm.gz", "r.osm.bz2", "map", "é tude.xml"])
def test_every_encoding(tmp_path, name):
    plain = HERE.osm(tmp_path / "plain.osm", (ROAD, STREET))
    if name.lower().endswith("pbf"):
        with osmium.SimpleWriter(osmium.io.File(str(tmp_path / name), "pbf")) as writer:
            for item in osmium.FileProcessor(plain):
                writer.add(item)
    else:
        pack = {"gz": gzip.compress, "bz2": bz2.compress}.get(name.rpartition(".")[2], bytes)
        (tmp_path / name).write_bytes(pack(plain.read_bytes()))
    assert lengths(SITES, tmp_path / name) == approx({"AB": 820}, abs=0.1)


def test_the_large_file_path_gives_the_same_roads(tmp_path, monkeypatch):
    path = HERE.osm(tmp_path / "r.osm", *((list(map(tuple, line)), STREET) for line in random_town(1)[0]))
    small = load(path)
    monkeypatch.setattr(osm, "_IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(osm, "_BATCH_BYTES", 200)
    assert load(path).equals(small)
    assert not [file for file in Path("/proc/self/fd").glob("*") if "geoshare-" in str(file.resolve())]
    monkeypatch.setattr(osm, "MAX_SEGMENTS", 10)
    with pytest.raises(InputError, match=r"r\.osm: more than 10 road segments"):
        load(path)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("r.osm.pbf", b"<html>Not found</html>"),
        ("r.osm", b'<osm version="0.6"><node id="1" lon="9" lat="4'),
        ("r.osm", b'<osm version="0.6"><node id="x" lon="east" lat="4"/></osm>'),
        ("r.osm", b'<osm version="0.6"/>'),
        ("r.osm.gz", b"plain"),
        ("r.graphml", b"<graphml><graph"),
        ("r.graphml", b"<other/>"),
    ],
)
def test_damaged_files_are_named(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=re.escape(name)):
        load(tmp_path / name)


@pytest.mark.parametrize("root", ["osm", "graphml"])
def test_xml_entities_are_refused(tmp_path, root):
    path = tmp_path / f"r.{root}"
    path.write_text(f'<!DOCTYPE {root} [<!ENTITY a "b">]><{root} version="0.6">&a;</{root}>')
    with pytest.raises(InputError, match=r"(?i)entit|DTD|DOCTYPE"):
        load(path)


@pytest.mark.parametrize("kind", ["osm", "layer"])
def test_swapped_axes_are_pointed_out(tmp_path, kind):
    source = HERE.osm(tmp_path / "r.osm", (ROAD, STREET)) if kind == "osm" else HERE.lines(ROAD)
    swapped = SITES.set_geometry(shapely.points(SITES.geometry.y, SITES.geometry.x), crs=4326)
    for attempt in (lambda: load(source, near=swapped), lambda: router_for(swapped, source)):
        with pytest.raises(InputError, match="latitude and longitude swapped"):
            attempt()
    with pytest.raises(InputError, match="do not cover") as caught:
        load(source, near=Ground(120, 30).sites(A=(0, 0)))
    assert "longitude swapped" not in str(caught.value)


@pytest.mark.parametrize("place", [(9.3, 47.4), (179.999, -17), (20, 80)])
def test_clipping_drops_far_roads_and_changes_no_route(tmp_path, place):
    ground, rng = Ground(*place), np.random.default_rng(4)
    grid = range(-4200, 4201, 300)
    blocks = [[(x, y), (x + dx, y + 300 - dx)] for x in grid for y in grid for dx in (0, 300)]
    path = ground.osm(tmp_path / "r.osm", *((way, STREET) for way in blocks if rng.random() < 0.7))
    sites = ground.sites(**{f"S{k}": rng.uniform(-600, 600, 2) for k in range(10)})
    whole = load(path)
    want = lengths(sites, whole, range_m=1200)
    assert len(want) > 10
    for part in (load(path, near=sites, within_m=1200), clip_roads(whole, sites, 1200, DEFAULTS)):
        assert part["length_m"].sum() < 0.6 * whole["length_m"].sum()
        assert part.attrs["source"] == "osm"
        assert lengths(sites, part, range_m=1200) == approx(want)


def test_clipping_does_not_make_a_long_piece_look_short(tmp_path):
    ways = [
        ([(0, y), (0, y + 20)], {"highway": ["path", "track"][y // 20 % 2]}) for y in range(480, 4000, 20)
    ]
    path, sites = HERE.osm(tmp_path / "r.osm", *ways), HERE.sites(A=(0, 0))
    for part in (load(path, near=sites), clip_roads(load(path), sites, 0, DEFAULTS)):
        assert part["length_m"].sum() < 1000
        assert Router(sites, part, DEFAULTS, Notes()).reachable.all()


def test_clipping_keeps_a_long_segment_with_both_ends_far_away(tmp_path):
    ground = Ground(179.95, 0)
    path = ground.osm(tmp_path / "r.osm", ([(-20000, 0), (20000, 0)], STREET))
    sites = ground.sites(A=(0, 10), B=(100, 10))
    for part in (load(path, near=sites), clip_roads(load(path), sites, 0, DEFAULTS)):
        assert lengths(sites, part) == approx({"AB": 120}, abs=0.1)


def test_an_area_with_no_roads_can_still_be_routed():
    sites = HERE.sites(A=(0, 90000), B=(9, 90000))
    nothing = clip_roads(load(HERE.lines(ROAD)), sites, 2000, DEFAULTS)
    assert len(Router(sites, nothing, DEFAULTS, Notes(quiet=True), must_cover=False).candidates(2000)) == 0


@pytest.mark.parametrize(("encoding", "quote"), [("utf-8", '"'), ("utf-8", "'"), ("utf-16", "'")])
def test_a_way_deleted_in_an_editor_is_no_road(tmp_path, encoding, quote):
    detour = [(0, 0), (0, 300), (600, 300), (600, 0)]
    path = HERE.osm(tmp_path / "r.osm", (detour, STREET), ([(0, 0), (600, 0)], STREET))
    sites = HERE.sites(A=(0, 0), B=(600, 0))
    assert lengths(sites, path) == approx({"AB": 600}, abs=0.1)
    text = path.read_text().replace('<way id="2"', '<way id="2" action="delete"').replace('"', quote)
    text = text.replace("?>", ' encoding="UTF-8"?>')
    path.write_text(text, encoding=encoding)
    assert lengths(sites, path) == approx({"AB": 1200}, abs=0.1)


def test_a_node_off_the_earth_is_a_gap_and_odd_tags_do_no_harm(tmp_path):
    tags = {"name": "a, bridge=yes &quot;%", "highway": "小路", "old_tunnel": "yes"}
    path = HERE.osm(tmp_path / "r.osm", ([(0, 0), (600, 0), (900, 0)], tags), ([], tags))
    path.write_bytes(re.sub(rb'(id="3" lon="[\d.]+" lat=")47', rb"\g<1>97", path.read_bytes()))
    (road,) = load_roads(path, RoutingSettings(highways=("小路",)), Notes()).itertuples()
    assert (road.highway, road.bridge, road.tunnel, round(road.length_m)) == ("小路", False, False, 600)
