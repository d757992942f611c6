"""Seeded cloud and wind, for a study with no weather file.

Both depend on the seed and the time of year alone, so every site has the same weather. Independent
draws would make neighbours look as if they could cover each other's dull days.
"""

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.clock import DAY_S, HOUR_S

MONTH_DAYS = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
DAYS_BEFORE_MONTH = np.cumsum(MONTH_DAYS) - MONTH_DAYS
_CLOUD_STREAM, _WIND_STREAM = 1, 2
# Invented, like the spread of the days: how much a day's cloud and an hour's wind resemble the one before.
_CLOUD_CORRELATION, _WIND_CORRELATION = 0.35, 0.93
_DULLEST = 0.1
_BETA_CONCENTRATION = 2.0


def hour_of_year(wall_s: Ints) -> Floats:
    """Return hours since 1 January on a calendar that always has a 29 February."""
    moment = wall_s.astype("datetime64[s]")
    month = moment.astype("datetime64[M]")
    days_before = DAYS_BEFORE_MONTH[month.astype(np.int64) % 12]
    return np.asarray((days_before * DAY_S + (moment - month).astype(np.int64)) / HOUR_S)


def daily_sunlight(mean: float, seed: int) -> Floats:
    """Return sunlight as a share of a cloudless sky's, for 366 days. Each month has this mean."""
    from scipy.special import betaincinv

    level = (mean - _DULLEST) / (1 - _DULLEST)
    if level >= 1:
        return np.ones(MONTH_DAYS.sum())
    quantiles = _spells(MONTH_DAYS, _CLOUD_CORRELATION, [seed, _CLOUD_STREAM])
    share = betaincinv(_BETA_CONCENTRATION * level, _BETA_CONCENTRATION * (1 - level), quantiles)
    return np.asarray(_DULLEST + (1 - _DULLEST) * share)


def hourly_wind_m_s(mean_m_s: float, seed: int) -> Floats:
    """Return Rayleigh-distributed wind speeds for the hours of 366 days."""
    quantiles = _spells(MONTH_DAYS * 24, _WIND_CORRELATION, [seed, _WIND_STREAM])
    return np.asarray(mean_m_s * np.sqrt(-4 / np.pi * np.log1p(-quantiles)))


def _spells(steps_by_month: Ints, correlation: float, seed: list[int]) -> Floats:
    """Shuffle each month's evenly spaced quantiles into spells, so the seed sets the order, not the total."""
    level = np.random.default_rng(seed).standard_normal(steps_by_month.sum()).tolist()
    for i in range(1, len(level)):
        level[i] += correlation * level[i - 1]
    months = np.split(np.array(level), np.cumsum(steps_by_month)[:-1])
    return np.concatenate([(month.argsort().argsort() + 0.5) / len(month) for month in months])
