"""Settings for controllers and wear."""

import pytest

from geoshare import InputError, Study
from geoshare.inventory.optional_columns import OPTIONAL
from geoshare.study import override, parse_study, study_text
from geoshare.study.file import placeholder_types, with_starter_types
from geoshare.study.starter import starter_text

GEL = {"name": "gel", "per_kwh": 250, "life_years": 6, "cycles": 900}


def test_every_optional_column_has_a_default():
    assert set(OPTIONAL) <= set(type(Study().site_defaults).model_fields)


@pytest.mark.parametrize(
    ("key", "given", "value"),
    [
        ("generator_stop_fraction", 80, 0.8),
        ("generator_stop_fraction", "80%", 0.8),
        ("float_fraction", 1, 1),
        ("uptime_target", 99.9, 0.999),
        ("uptime_target", "99,9 %", 0.999),
        ("generator_mode", "Load following", "follow"),
    ],
)
def test_a_default_is_understood_where_it_is_plain(key, given, value):
    assert getattr(override(Study(), {f"site_defaults.{key}": given}).site_defaults, key) == value


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"site_defaults.generator_stop_fraction": 1.5}, 'or a percentage, such as "80%"'),
        ({"site_defaults.uptime_target": "110%"}, "a share from 0 to 1"),
        ({"site_defaults.generator_mode": "auto"}, "'continuous', 'follow' or 'cycle'"),
        ({"site_defaults.grid_hours_per_day": 25}, "less than or equal to 24"),
        ({"site_defaults.grid_hours_per_day": 16, "battery.charges_from": "renewable"}, "with outages"),
        ({"site_defaults.rectifier_kw": 9000}, "watts"),
        ({"solar.yield_kwh_per_kwp": 4.5}, "multiply a daily yield by 365"),
        ({"battery_types": [GEL, GEL | {"name": "GEL"}]}, "'gel' and 'GEL' count as one name"),
        ({"battery_types": [GEL | {"empty_fraction": 0.3}]}, r"is above battery.reserve_fraction \(0.2\)"),
        ({"battery_types": [{"name": "gel"}]}, r"battery_types.cycles \(entry 1\) is missing"),
        ({"battery_types": [GEL], "site_defaults.battery_type": "lithium"}, "none is named 'lithium'"),
    ],
)
def test_settings_that_cannot_hold_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        override(Study(), settings)


@pytest.mark.parametrize("write", [starter_text, study_text])
def test_a_starter_type_is_a_placeholder_until_its_price_or_comment_is_changed(tmp_path, write):
    def placeholders(text):
        return [kind.name for kind in placeholder_types(parse_study(text, folder=tmp_path, origin="study"))]

    text = write(with_starter_types(Study()))
    assert placeholders(text) == ["lead-acid", "lithium"]
    assert placeholders(text.replace("\nper_kwh = 300.0", "\nper_kwh = 180")) == ["lithium"]
    assert placeholders(text.replace("PLACEHOLDER. Price of replacing", "")) == []
