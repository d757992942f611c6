"""Each site's kind of battery: its type's figures, or else those of `[battery]`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.energy.equipment import SiteFigures
from geoshare.energy.generation import figures as main_figures
from geoshare.study import Study
from geoshare.study.equipment import BatteryType


class BatteryFigures(NamedTuple):
    """By site. The last three are NaN at a site with no type, whose battery never wears out."""

    one_way_efficiency: Floats  # of charging, and again of discharging
    max_c_rate: Floats
    reserve_fraction: Floats
    empty_fraction: Floats
    per_kwh: Floats
    life_years: Floats
    cycles: Floats


def battery_figures(battery_type: Ints, study: Study) -> BatteryFigures:
    """Look up some sites' batteries.

    Parameters
    ----------
    battery_type
        Each site's position in `study.battery_types`, or -1 for none.
    study
        Gives the types, and in `[battery]` what they leave out.
    """

    def by_site(name: str) -> Floats:
        usual = getattr(study.battery, name, np.nan)
        given = [getattr(kind, name) for kind in study.battery_types]
        figures = [usual if figure is None else figure for figure in given]
        return np.asarray(np.array([*figures, usual], np.float64)[battery_type])

    others = (by_site(name) for name in BatteryFigures._fields[1:])
    return BatteryFigures(np.sqrt(by_site("round_trip_efficiency")), *others)


def has_battery(sites: pd.DataFrame, figures: SiteFigures, study: Study) -> Bools:
    """Tell which sites have a battery, or room for one."""
    return np.asarray((main_figures(sites, "battery_kwh", study) > 0) | (figures.battery_room_kwh > 0))


def types_in_use(sites: pd.DataFrame, figures: SiteFigures, study: Study) -> list[BatteryType]:
    """List the types of the sites that have a battery, or room for one."""
    positions = np.unique(figures.battery_type[has_battery(sites, figures, study)])
    return [study.battery_types[position] for position in positions if position >= 0]
