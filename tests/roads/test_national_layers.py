"""Mapping agencies' road layers: their levels, their classes, and junctions that rounding has split."""

import pytest

from geoshare.notes import Notes
from geoshare.roads import load_roads
from geoshare.study.routing import RoutingSettings
from tests.roads.ground import DEFAULTS, HERE, lengths

ENDS = HERE.sites(A=(-500, 0), B=(0, -400))
STRAIGHT, ROUND = [(-500, 0), (0, -400)], [(-500, 0), (-500, -400), (0, -400)]
APPROACHES = [[(0, -400), (0, -20)], [(0, 20), (0, 400)], [(500, 0), (500, 400)], [(500, 400), (0, 400)]]
WHOLE = [[(-500, 0), (0, 0), (500, 0)]], [[(0, -20), (0, 0), (0, 20)]]
CUT = [[(-500, 0), (0, 0)], [(0, 0), (500, 0)]], [[(0, -20), (0, 0)], [(0, 0), (0, 20)]]


def near(length_m):
    return pytest.approx({"AB": length_m}, abs=0.5)


@pytest.mark.parametrize(("under", "over"), [WHOLE, CUT], ids=["a shared vertex", "all cut there"])
@pytest.mark.parametrize(
    ("header", "ground", "other"),
    [
        ("POS_SOL", 0, 1),
        ("position_par_rapport_au_sol", "Gué ou radier", "-1"),
        ("FRANCHISST", "NC", "Pont"),
        ("STRUCTTYPE", None, "Tunnel"),
    ],
)
def test_roads_on_two_levels_do_not_join(under, over, header, ground, other):
    values = [ground] * (len(APPROACHES) + len(under)) + [other] * len(over)
    layer = HERE.lines(*APPROACHES, *under, *over, **{header: values})
    for join in ("auto", "crossings"):
        assert lengths(ENDS, layer, settings=RoutingSettings(join=join)) == near(2700)


def test_a_bridge_over_a_bridge_does_not_join_it():
    layer = HERE.lines(*APPROACHES, *CUT[0], *CUT[1], POS_SOL=[0, 0, 0, 0, 1, 1, 2, 2])
    assert lengths(HERE.sites(A=(500, 0), B=(0, -400)), layer) == near(1700)


def test_two_carriageways_that_land_on_a_road_join_it():
    bridges = [(0, 0), (-5, -100), (0, -200)], [(0, 0), (5, -100), (0, -200)]
    layer = HERE.lines(*CUT[0], *bridges, [(0, -200), (0, -400)], POS_SOL=[0, 0, 1, 1, 0])
    assert lengths(ENDS, layer) == near(900)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"MTFCC": ["H3010", "S1400"], "ROADFLG": ["N", "Y"]}, "H3010"),
        ({"MTFCC": ["P0001", "S1200"]}, "P0001"),
        ({"NATURE": ["Bac piéton", "Route à 1 chaussée"]}, "bac piéton"),
        ({"NATURE": ["Chemin", "Chemin"], "ETAT": ["En projet", "En service"]}, "en projet"),
    ],
)
def test_what_is_not_a_road_is_left_out(tmp_path, suffix, columns, named):
    options = {"encoding": "cp1252"} if suffix == "shp" else {}
    HERE.lines(STRAIGHT, ROUND, **columns).to_file(file := tmp_path / f"edges.{suffix}", **options)
    notes = Notes(quiet=True)
    assert load_roads(file, DEFAULTS, notes)["length_m"].sum() == pytest.approx(900, abs=0.5)
    assert [warning.rpartition("not roads: ")[2] for warning in notes.warnings] == [f"{named}."]


def test_a_road_that_is_also_a_railway_stays():
    layer = HERE.lines(STRAIGHT, ROUND, MTFCC=["R1011", "S1400"], ROADFLG=["Y", "Y"])
    assert lengths(ENDS, layer) == near(640.3)


@pytest.mark.parametrize("apart_m", [1e-9, 0.15])
def test_a_junction_that_rounding_has_split_is_one(apart_m):
    other = (apart_m, -apart_m / 2)
    lines = [(-500, 0), (0, 0)], [(0, 0), (0, 400)], [other, (500, 0)], [other, (0, -400)]
    assert lengths(ENDS, HERE.lines(*lines), settings=RoutingSettings(join="vertices")) == near(900)


def test_a_layer_with_no_known_class_says_so():
    notes = Notes(quiet=True)
    columns = {"length": [1.5, 2.5], "name": ["Main", "High"], "OBJART": ["Bach", "Weg"]}
    load_roads(HERE.lines(STRAIGHT, ROUND, **columns), DEFAULTS, notes)
    assert "may be classes: column 'OBJART' has 'Bach' (1), 'Weg' (1). Name" in notes.warnings[0]
    bare = Notes(quiet=True)
    load_roads(HERE.lines(STRAIGHT), DEFAULTS, bare)
    assert (bare.warnings, bare.assumptions["routing.class_column"]["value"]) == ([], "none")


def test_classes_may_be_codes():
    settings, notes = RoutingSettings(class_column="code", skip_classes=[7, 9]), Notes(quiet=True)
    roads = load_roads(HERE.lines(STRAIGHT, ROUND, CODE=[7.0, 2.0]), settings, notes)
    assert roads["highway"].tolist() == ["2"]
    assert notes.warnings == ["Roads: routing.skip_classes has no effect for 9: no line has it."]
