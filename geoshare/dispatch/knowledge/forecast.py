"""Forecast load and generation from their past."""

import numpy as np

from geoshare.arrays import Floats
from geoshare.compiled import compiled

FORECAST_DAYS = 7


@compiled
def forecast(series: Floats, now: int, stop: int, slots_per_day: int, stays: bool) -> Floats:
    """Slots now:stop of a series, as they look now: the mean of the same time of day over the last week.

    For a time of day not yet seen, a series that `stays` keeps its present value, and any other is zero.
    """
    ahead = np.zeros((len(series), stop - now))
    for t in range(now, stop):
        latest = t + slots_per_day * ((now - t) // slots_per_day)
        days = 1 if t == now else min(latest // slots_per_day + 1, FORECAST_DAYS)
        for i in range(len(series)):
            for day in range(days):
                ahead[i, t - now] += series[i, latest - day * slots_per_day] / days
            if stays and not days:
                ahead[i, t - now] = series[i, now]
    return ahead


@compiled
def recent_peak(series: Floats, now: int, stop: int, slots_per_day: int) -> Floats:
    """As `forecast`, but the highest at each time of day over the last week."""
    ahead = np.zeros((len(series), stop - now))
    for t in range(now, stop):
        latest = t + slots_per_day * ((now - t) // slots_per_day)
        for i in range(len(series)):
            for day in range(min(latest // slots_per_day + 1, FORECAST_DAYS)):
                ahead[i, t - now] = max(ahead[i, t - now], series[i, latest - day * slots_per_day])
    return ahead
