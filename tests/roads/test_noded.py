"""Layers that are already noded, Overture's flags, and the choice between vertices and crossings."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx  # noqa: PT013

from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.roads import joining, load_roads
from geoshare.roads.site_checks import check_pairs
from geoshare.study.routing import RoutingSettings
from tests.roads.ground import DEFAULTS, HERE, lengths

# A loop that passes over its own start: 900 m if the crossing is a junction, and 2,900 m if it is not.
LOOP = [[(0, 0), (1000, 0)], [(1000, 0), (1000, 500), (500, 500)], [(500, 500), (500, -400)]]
ENDS = HERE.sites(A=(0, 0), B=(500, -400))
JOINED, OVER = approx({"AB": 900}, abs=0.1), approx({"AB": 2900}, abs=0.1)


def read(roads, **settings):
    notes = Notes(quiet=True)
    found = lengths(ENDS, roads, notes, settings=RoutingSettings(**settings))
    return found, notes.assumptions.get("routing.join", {}).get("value"), " ".join(notes.warnings)


def town(blocks):
    """Streets with a vertex at every corner, north of the loop."""
    corners = np.stack(np.meshgrid(*[np.arange(blocks) * 100.0] * 2), axis=-1) + np.array([0, 2000])
    return [*corners, *corners.swapaxes(0, 1)]


@pytest.mark.parametrize(
    "columns",
    [
        {"osm_id": ["1", "2", "3"]},
        {"OSMID": [1, 2, None]},
        {"id": ["way/1", "way/2", "way/3"]},
        {"id": list("abc"), "subtype": ["road"] * 3},
        {"connectors": [[], [], []]},
    ],
)
def test_ids_show_that_a_crossing_is_a_flyover(columns):
    found, choice, warnings = read(HERE.lines(*LOOP, **columns))
    assert (found, choice) == (OVER, "vertices")
    assert "flyovers, at latitude and longitude 47.40000 9.30662" in warnings


def test_the_drawing_shows_it_and_the_setting_has_the_last_word():
    assert read(HERE.lines(*LOOP, id=[1, 2, 3], osm_id=[None] * 3)) == (JOINED, "crossings", "")
    assert read(HERE.lines(*LOOP, *town(2)))[:2] == (JOINED, "crossings")  # 6 of 7 meetings
    assert read(HERE.lines(*LOOP, *town(3)))[:2] == (OVER, "vertices")  # 11 of 12
    assert read(HERE.lines(*LOOP, *LOOP, *LOOP, *LOOP))[:2] == (JOINED, "crossings")
    assert read(HERE.lines(*LOOP), join="vertices") == (OVER, None, "")
    assert read(HERE.lines(*LOOP, osm_id=[1, 2, 3]), join="crossings") == (JOINED, None, "")


def test_a_large_layer_is_tested_on_a_sample(monkeypatch):
    noded = town(20)
    drawn = [line[[0, -1]] + (0, 3000) + (line[[1, -1]] - line[[0, -2]]) * [[-1], [1]] for line in noded]
    xy, line = shapely.get_coordinates(HERE.lines(*noded, *drawn).geometry, return_index=True)
    lines = joining.Lines(xy, line, np.zeros(80, dtype=np.int64))
    assert lines.noded_share(1.0) == 0.5
    monkeypatch.setattr(joining, "_SAMPLE_SEGMENTS", 300)
    assert lines.noded_share(1.0) == approx(0.5, abs=0.03)


@pytest.mark.parametrize("gap_m", [0, 0.3, -0.3])
def test_in_a_noded_layer_a_loose_end_still_joins(gap_m):
    roads = HERE.lines(LOOP[0], [(500, gap_m), (500, -400)], osm_id=[1, 2])
    assert read(roads) == (approx({"AB": 900}, abs=0.4), "vertices", "")


def test_vertices_that_rounding_set_apart_are_shared():
    roads = HERE.lines([(0, 0), (500, 0), (900, 0)], [(500, 90), (500.01, 0.01), (500, -400)])
    assert read(roads) == (JOINED, "vertices", "")


def test_a_ramp_joins_the_middle_of_a_bridge_only_in_a_noded_layer():
    lines = (
        [(0, 0), (400, 0)],
        [(400, 0), (500, 0), (600, 0)],
        [(500, 0), (500, -100)],
        [(500, -100), (500, -400)],
    )
    roads = HERE.lines(*lines, bridge=list("FTTF"))
    assert read(roads)[:2] == (JOINED, "vertices")
    assert read(roads, join="crossings", min_piece_m=0)[0] == {}


FLAGS = [{"values": ["is_link"], "between": None}, {"values": ["is_bridge"], "between": [0.5, 0.6]}]


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        (FLAGS, "a.parquet"),
        (json.dumps(FLAGS), "a.gpkg"),
        (json.dumps(FLAGS), "a.geojson"),
        ("[{'values': [is_bridge], 'between': [0.5, 0.6]}]", "a.csv"),
        ("[{'values': array(['is_bridge'], dtype=object), 'between': array([0.5, 0.6])}]", "a.csv"),
    ],
)
def test_overture_flags_mark_only_their_span_and_railways_are_left_out(tmp_path, flags, name):
    columns = {
        "id": list("abcd"),
        "subtype": ["road"] * 3 + ["rail"],
        "road_flags": [None, None, flags, None],
    }
    layer = HERE.lines(*LOOP, [(0, 0), (500, -400)], **columns, **{"class": ["primary"] * 3 + ["unknown"]})
    write = {"a.parquet": layer.to_parquet, "a.csv": layer.to_csv}.get(name, layer.to_file)
    write(tmp_path / name)
    found, _, warnings = read(tmp_path / name)
    assert found == OVER
    assert warnings.endswith("1 of the lines are left out, as they are not roads: rail.")
    roads = load_roads(tmp_path / name, DEFAULTS, Notes(quiet=True))
    assert list(roads["length_m"][roads["bridge"]]) == approx([90], abs=0.01)
    assert roads.attrs["source"] == "osm"


def test_rivers_among_the_lines_of_an_osm_export_are_left_out_but_a_layer_of_railways_is_used():
    tags = {"highway": ["primary"] * 3 + [None], "waterway": [None] * 3 + ["river"], "osm_id": [1, 2, 3, 4]}
    assert read(HERE.lines(*LOOP, [(0, 0), (500, -400)], **tags))[0] == OVER
    assert read(HERE.lines(*LOOP, fclass=["rail"] * 3))[0] == JOINED


def test_a_line_with_no_number_for_a_position_is_left_out():
    roads = HERE.lines(*LOOP)
    with np.errstate(invalid="ignore"):
        broken = roads[:1].set_geometry([shapely.LineString([(9.3, 47.4), (np.nan, 47)])], crs=4326)
    found, _, warnings = read(pd.concat([roads, broken], ignore_index=True))
    assert (found, warnings) == (JOINED, "Roads: left out, as a position is not a number: features 4.")


def test_crowded_sites_are_refused_but_a_large_country_is_not():
    crowd = np.random.default_rng(0).uniform(0, 0.005, (20_000, 2))
    with pytest.raises(InputError, match=r"199,990,000 pairs .* limit of 10,000,000.*merge_within_m"):
        check_pairs(crowd, 2000, DEFAULTS, in_areas=True)
    few = RoutingSettings(max_pairs=1000)
    check_pairs(crowd * 100, 2000, few, in_areas=True)
    with pytest.raises(InputError, match=r"1,225 pairs .* limit of 1,000"):
        lengths(HERE.sites(**{f"S{n}": (n, 0) for n in range(50)}), None, settings=few)
