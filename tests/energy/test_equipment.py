"""Each site's kind of battery, and the warnings of equipment that does not fit together."""

import numpy as np
import pytest

from geoshare import InputError, Study
from geoshare.energy import read_inputs
from geoshare.energy.batteries import battery_figures
from geoshare.notes import Notes
from geoshare.study import override
from tests.energy.made import sites_at, warned

GEL = {"name": "gel", "per_kwh": 250, "life_years": 6, "cycles": 900}
FUEL = {"generator.fuel_price": 1.2}


def notes_of(columns, settings):
    notes = Notes(quiet=True)
    read_inputs(override(Study(), settings), sites_at(battery_kwh=[10.0, 0.0], **columns), notes)
    return notes


def test_a_type_takes_what_it_leaves_out_from_the_battery_section():
    study = Study(
        battery={"round_trip_efficiency": 0.81, "max_c_rate": 1},
        battery_types=[GEL | {"round_trip_efficiency": 0.64, "reserve_fraction": 0.5}],
    )
    found = battery_figures(np.array([-1, 0]), study)
    np.testing.assert_allclose(
        [found.one_way_efficiency, found.max_c_rate, found.reserve_fraction, found.cycles],
        [[0.9, 0.8], [1, 1], [0.2, 0.5], [np.nan, 900]],
    )


@pytest.mark.parametrize(
    ("columns", "settings", "warning"),
    [
        ({"rectifier_kw": [2.0, 9.0]}, {}, "cannot carry the load: A."),
        ({"float_fraction": 0.1}, {}, "so the reserve is held: A."),
        ({"generator_stop_fraction": 0.2}, {}, "where the generator starts: A."),
        (
            {"generator_stop_fraction": 0.4, "battery_type": "gel"},
            {"battery_types": [GEL | {"reserve_fraction": 0.5}]},
            "where the generator starts: A.",
        ),
        ({"generator_mode": ["cycle; follow", "cycle"]}, {}, "more than one generator_mode"),
        ({}, {"battery_types": [GEL]}, "never wear out: A."),
        ({"battery_type": "gel"}, {"battery_types": [GEL], "battery.wear_per_kwh": 0.1}, "wear twice"),
        ({}, FUEL | {"generator.per_kw": 600}, "without generator.life_h"),
        ({}, {"generator.per_kw": 600, "generator.life_h": 20000}, "no fuel curve"),
    ],
)
def test_figures_that_do_not_fit_get_one_warning(columns, settings, warning):
    notes = notes_of(columns, settings)
    assert warned(notes, warning)
    assert len(notes.warnings) == 1


def test_a_site_that_is_described_in_full_gets_none():
    columns = {"rectifier_kw": 9.0, "battery_type": "gel", "generator_kw": 12.0, "grid_hours_per_day": 16.0}
    columns |= {"generator_mode": "cycle", "generator_stop_fraction": 0.8, "float_fraction": 0.2}
    settings = FUEL | {"battery_types": [GEL], "generator.per_kw": 600, "generator.life_h": 20000}
    assert notes_of(columns, settings).warnings == []


def test_a_default_type_needs_types():
    with pytest.raises(InputError, match=r"'gel', but the study has no \[\[battery_types\]\]"):
        notes_of({}, {"site_defaults.battery_type": "gel"})


def test_defaults_are_listed_with_how_they_were_read_and_where_they_are_used():
    settings = {"site_defaults.generator_stop_fraction": 80, "site_defaults.generator_mode": "cycle"}
    assumed = notes_of({"generator_mode": ["follow", ""]}, settings).assumptions
    stop, mode = (assumed[name] for name in settings)
    assert (stop["value"], stop["source"]) == (0.8, "your study, read as a percentage; used at 2 of 2 sites")
    assert (mode["value"], mode["source"]) == ("cycle", "your study; used at 1 of 2 sites")
