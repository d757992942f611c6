"""A series' average day and its months, beside the sun's hours."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.clock import DAY_S, HOUR_S, QUARTER_S, on_clock, wall_s
from geoshare.weather.solar import Sun

# Refraction and the sun's own width keep it in sight this far below the horizon.
_SUNSET_ZENITH_DEG = 90.833
_QUARTERS = DAY_S // QUARTER_S


@dataclass(frozen=True, eq=False)
class Profile:
    """What a chart of one series shows.

    Attributes
    ----------
    day
        By hour on the local clock: the `mean`, `low` and `high` of the columns' average days, in `unit`,
        and `sun`, the share of the days on which the sun is up then.
    months
        By month: the `value` in `month_unit`, the `days` that it covers, and `sun_h`, the length of its days.
    """

    title: str
    unit: str
    month_unit: str
    day: pd.DataFrame
    months: pd.DataFrame


def profile_of(
    title: str,
    values: Floats,
    start_s: int,
    step_s: int,
    *,
    clock: tzinfo,
    position: tuple[float, float],
    unit: str,
    total_unit: str | None,
) -> Profile:
    """Summarise even slots by columns.

    A month's value is the columns' mean total in `total_unit`, or else their mean. `position` is the
    longitude and latitude whose sun is shown.
    """
    middles_s = np.arange(start_s + QUARTER_S // 2, start_s + step_s * len(values), QUARTER_S)
    quarter = wall_s(middles_s, clock) % DAY_S // QUARTER_S
    is_up = Sun(middles_s).position_deg(*position)[0] < _SUNSET_ZENITH_DEG
    slot = (middles_s - start_s) // step_s
    if step_s < QUARTER_S:
        by_quarter = pd.DataFrame(values).groupby(np.arange(len(values)) * step_s // QUARTER_S)
        values = by_quarter.mean().to_numpy()[: len(middles_s)]
        slot = np.arange(len(middles_s))
    quarters = np.unique(quarter)
    days = np.array([values[slot[quarter == q]].mean(axis=0) for q in quarters])
    day = pd.DataFrame(
        {"mean": days.mean(axis=1), "low": days.min(axis=1), "high": days.max(axis=1)},
        pd.Index(quarters * 24 / _QUARTERS, name="hour"),
    ).assign(sun=pd.Series(is_up).groupby(quarter).mean().to_numpy())
    month = on_clock(middles_s, clock).tz_localize(None).to_period("M").rename("month")
    by_month = pd.DataFrame({"value": values.mean(axis=1)[slot], "sun_h": 24.0 * is_up}).groupby(month)
    months = by_month.mean().assign(days=by_month.size() / _QUARTERS)
    if total_unit:
        months["value"] *= months["days"] * DAY_S / HOUR_S
    return Profile(title, unit, total_unit or unit, day, months)
