"""The study's time axis and time zone. Instants are whole seconds since 1970, in UTC."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.errors import InputError

HOUR_S = 3600
DAY_S = 86400
QUARTER_S = 900
_SITES_ASKED = 500


@dataclass(frozen=True)
class Axis:
    """Equal slots. `clock` is the local clock; stamps are shown in `shown_in`, or with no zone."""

    start_s: int
    slot_s: int
    count: int
    clock: tzinfo
    shown_in: tzinfo | None

    @property
    def slot_h(self) -> float:
        """The length of a slot."""
        return self.slot_s / HOUR_S

    @property
    def span_s(self) -> int:
        """The length of all the slots together."""
        return self.count * self.slot_s

    @property
    def end_s(self) -> int:
        """The instant at which the last slot ends."""
        return self.start_s + self.span_s

    @property
    def starts_s(self) -> Ints:
        """The instant at which each slot starts."""
        return self.start_s + self.slot_s * np.arange(self.count, dtype=np.int64)

    def times(self) -> pd.DatetimeIndex:
        """Return the slots' starts as the user sees them."""
        times = on_clock(self.starts_s, self.shown_in or self.clock).rename("time")
        return times if self.shown_in else times.tz_localize(None)

    def samples_s(self, *, every_s: int = HOUR_S) -> Ints:
        """Return, for each slot, the middles of equal parts that last `every_s` at most."""
        parts = math.ceil(self.slot_s / every_s)
        return self.starts_s[:, None] + ((np.arange(parts) + 0.5) * self.slot_s / parts).astype(np.int64)

    def hour_of_day(self, instants_s: Ints) -> Floats:
        """Return the hour on the local clock, with its fraction."""
        return wall_s(instants_s, self.clock) % DAY_S / HOUR_S


def seconds(times: pd.DatetimeIndex) -> Ints:
    """Count seconds since 1970. NaT becomes the lowest integer."""
    return np.asarray(times.as_unit("s").asi8, dtype=np.int64)


def naive(seconds_s: Ints) -> pd.DatetimeIndex:
    """Turn seconds since 1970 into stamps with no zone."""
    return pd.DatetimeIndex(seconds_s.ravel().astype("datetime64[s]")).as_unit("us")


def on_clock(instants_s: Ints, clock: tzinfo) -> pd.DatetimeIndex:
    """Show instants in a zone."""
    return naive(instants_s).tz_localize("UTC").tz_convert(clock)


def wall_s(instants_s: Ints, clock: tzinfo) -> Ints:
    """Return what a clock shows at some instants, as seconds since its own 1970."""
    return seconds(on_clock(instants_s, clock).tz_localize(None)).reshape(instants_s.shape)


def runs(flags: Bools) -> tuple[Ints, Ints]:
    """Return the slot at which each run of true values starts, and that at which it has ended."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def covered(starts: Ints, ends: Ints, slots: int) -> Bools:
    """Mark the slots in some runs, which may overlap. This undoes `runs`."""
    starting, ending = (np.bincount(edges, minlength=slots + 1) for edges in (starts, ends))
    return np.cumsum(starting - ending)[:-1] > 0


def stamp_text(instant_s: int, clock: tzinfo) -> str:
    """Write an instant for a message."""
    return f"{on_clock(np.array([instant_s]), clock)[0]:%Y-%m-%d %H:%M}"


def duration_text(duration_s: float) -> str:
    """Write a duration for a message."""
    return f"{duration_s / 60:g} min" if duration_s < HOUR_S else f"{duration_s / HOUR_S:g} h"


def standard_time(zone: tzinfo, near_s: int) -> timezone:
    """Return the zone's winter time, in the year of an instant."""
    year = naive(np.array([near_s]))[0].year
    offsets = [datetime(year, month, 15, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)]
    return timezone(min(offsets))


def zones_at(longitude: Floats, latitude: Floats) -> list[ZoneInfo]:
    """Return the time zones of some positions, the most common first."""
    from tzfpy import get_tz

    # Sorted, so that the answer does not depend on the order of the inventory.
    asked = np.lexsort((latitude, longitude))[:: max(1, len(longitude) // _SITES_ASKED)]
    counts = Counter(get_tz(float(longitude[i]), float(latitude[i])) for i in asked)
    try:
        zones = [ZoneInfo(name) for name, _ in counts.most_common() if name]
    except ZoneInfoNotFoundError:
        zones = []
    if not zones:
        raise InputError(
            "The time zone cannot be told from the sites' positions. "
            'Set series.timezone, such as "Europe/Paris".'
        )
    return zones
