"""When the recurring hours of a tariff or a load-shedding schedule apply."""

import numpy as np
import pandas as pd

from geoshare.arrays import Bools
from geoshare.study.energy import WEEKDAYS, Period


def applies(period: Period, clock: pd.DatetimeIndex) -> Bools:
    """Tell which readings of the local clock fall in a period. Each goes by its own day and month."""
    hour = clock.hour + clock.minute / 60
    after, before = hour >= period.from_hour, hour < period.to_hour
    in_hours = (after & before) if period.from_hour < period.to_hour else (after | before)
    on_day = clock.day_of_week.isin([WEEKDAYS.index(day) for day in period.weekdays])
    return np.asarray(in_hours & on_day & clock.month.isin(period.months))
