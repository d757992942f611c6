"""Set-points as columns of a table, and back again with nothing lost."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.dispatch.set_points import BLANK, HOURS, SetPoints
from geoshare.energy.equipment import SiteFigures
from geoshare.study.inventory import GENERATOR_MODES

# Name -> (pandas type, meaning). They are empty unless controllers run the sites.
SET_POINTS = {
    "generator_mode": ("str", "continuous, follow or cycle"),
    "generator_stop_fraction": ("float64", "The battery's level at which cycle stops"),
    "float_fraction": (
        "float64",
        "The level at which the grid holds the battery; the day's mean if it varies",
    ),
    "float_by_hour": ("str", "That level by local time, where it varies"),
    "reserve_fraction": ("float64", "The level kept for outages, at which the generator starts"),
}
_RANGE = re.compile(r"(\d\d):00–(\d\d):00 ([\d.]+)%")


def set_point_columns(set_points: SetPoints, reserve_fraction: Floats) -> pd.DataFrame:
    """Return the columns of `SET_POINTS` by site. The reserve is never tuned, but it is set with them."""
    floats = set_points.float_fraction
    varies = np.ptp(floats, axis=1) > 0
    modes = dict(enumerate(GENERATOR_MODES))
    return pd.DataFrame(
        {
            "generator_mode": [modes.get(mode, "") for mode in set_points.generator_mode],
            "generator_stop_fraction": set_points.generator_stop_fraction,
            "float_fraction": np.where(varies, floats.mean(axis=1), floats[:, 0]),
            "float_by_hour": [
                hours_text(day) if one else "" for day, one in zip(floats, varies, strict=True)
            ],
            "reserve_fraction": reserve_fraction,
        }
    )


def set_points_in(columns: pd.DataFrame) -> SetPoints:
    """Undo `set_point_columns`. A row of gaps is blank."""
    floats = np.repeat(columns[["float_fraction"]].to_numpy(np.float64), HOURS, axis=1)
    for day, text in zip(floats, columns["float_by_hour"].fillna(""), strict=True):
        for start, end, percent in _RANGE.findall(text):
            hours = int(start) + np.arange((int(end) - int(start)) % HOURS)
            day[hours % HOURS] = float(Decimal(percent) / 100)
    modes = pd.Index(GENERATOR_MODES).get_indexer(columns["generator_mode"])
    return SetPoints(
        np.where(modes < 0, BLANK, modes), columns["generator_stop_fraction"].to_numpy(np.float64), floats
    )


def given_set_points(figures: SiteFigures) -> list[str]:
    """Name the set-points that each site was given, with spaces between."""
    is_given = {
        "generator_mode": figures.generator_mode != BLANK,
        "generator_stop_fraction": ~np.isnan(figures.generator_stop_fraction),
        "float_fraction": ~np.isnan(figures.float_fraction),
    }
    names = np.array(list(is_given))
    return [" ".join(names[row]) for row in np.column_stack(list(is_given.values()))]


def hours_text(fractions: Floats) -> str:
    """Write a level that varies over the 24 hours as ranges of time, with all its digits.

    Examples
    --------
    >>> hours_text(np.array([1.0] * 6 + [0.3] * 16 + [1.0] * 2))
    '06:00–22:00 30%; 22:00–06:00 100%'
    """
    starts = np.flatnonzero(fractions != np.roll(fractions, 1))
    # In decimal, since 100 * 0.07 is not 7 in binary.
    percents = [(Decimal(repr(level)) * 100).normalize() for level in fractions[starts].tolist()]
    ranges = zip(starts, np.roll(starts, -1), percents, strict=True)
    return "; ".join(f"{start:02}:00–{end:02}:00 {percent:f}%" for start, end, percent in ranges)
