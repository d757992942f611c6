"""The settings of tariffs, wind and series."""

import pytest

from geoshare.errors import InputError
from geoshare.study import Study, parse_study, study_text


def test_the_settings_survive_being_written(tmp_path):
    study = Study.model_validate(
        {"tariffs": [{"from_hour": 22, "to_hour": 6, "weekdays": ["Monday"], "grid": 1}]}
    )
    again = parse_study(study_text(study), folder=tmp_path, origin="study.toml")
    assert (again.tariffs, again.wind, again.series) == (study.tariffs, study.wind, study.series)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[series]\ntimezone = "Paris"', "time zone name"),
        ("[wind]\npower_curve = [[3, 0], [11, 6]]", "not kW"),
        ("[wind]\npower_curve = [[11, 0], [3, 1]]", "rising"),
        ("[[tariffs]]\nfrom_hour = 7", "no price"),
        ("[[tariffs]]\nfrom_hour = 7\nto_hour = 7\ngrid = 1", "whole day"),
    ],
)
def test_bad_settings_are_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        parse_study(text, folder=tmp_path, origin="study.toml")
