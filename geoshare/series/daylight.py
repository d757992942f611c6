"""Hold solar generation against the sun: its empty nights, and the clock of its stamps."""

from dataclasses import dataclass

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import HOUR_S
from geoshare.weather.solar import Sun

# Below this height of the sun, inverters sleep.
_ASLEEP_DEG = 5.0
# An empty night may reach this far into the day, as behind a hill.
_LONGEST_DAWN_S = 3 * HOUR_S
# Below this height of the sun, not even twilight gives power.
_DARK_DEG = -3.0
_NIGHT_DEG = -18.0  # the end of astronomical twilight
# A slot counts as producing above this share of its column's peak, which leaves out a sensor's offset.
_PRODUCING = 0.02


def _sun_height_deg(starts_s: Ints, step_s: int, longitude: float, latitude: float) -> Floats:
    """Return the sun's greatest height during each slot, taken at its ends and its middle."""
    sun = Sun(np.concatenate([starts_s, starts_s + step_s // 2, starts_s + step_s]))
    zenith, _ = sun.position_deg(longitude, latitude)
    return np.asarray(90 - zenith.reshape(3, -1).min(axis=0))


def _by_place(panels_at: Floats) -> list[tuple[float, float, Ints]]:
    """Group the columns that follow the sun by whole degree, which is four minutes of its course."""
    solar = np.flatnonzero(~np.isnan(panels_at[:, 0]))
    places, place = np.unique(np.round(panels_at[solar]), axis=0, return_inverse=True)
    return [(east, north, solar[place.ravel() == i]) for i, (east, north) in enumerate(places)]


def empty_nights(starts_s: Ints, step_s: int, values: Floats, panels_at: Floats) -> Bools:
    """Find the missing values that belong to a night, in even slots by columns.

    A column that has power in the dark is not of panels alone, and has none.
    """
    nights = np.zeros(values.shape, dtype=bool)
    reach = _LONGEST_DAWN_S // step_s
    for east, north, columns in _by_place(panels_at):
        height = _sun_height_deg(starts_s, step_s, east, north)
        asleep = height < _ASLEEP_DEG
        near = np.convolve(asleep, np.ones(2 * reach + 1))[reach : reach + len(asleep)] > 0
        for column in columns:
            missing = np.isnan(values[:, column])
            if not missing.any() or missing.all() or _producing(values[:, column])[height < _NIGHT_DEG].any():
                continue
            run = np.cumsum(~missing)
            nights[:, column] = missing & near & np.isin(run, run[missing & asleep])
    return nights


def _producing(values: Floats) -> Bools:
    return np.asarray(values > _PRODUCING * np.fmax.reduce(values, axis=0))


@dataclass(frozen=True)
class Timing:
    """How generation lies against the sun.

    `dark_share` is the share of the producing slots in which the sun is down. `lag_h` is how long after
    solar noon their middle lies; unlike the peak, it hardly depends on cloud or on the way the panels face.
    """

    dark_share: float
    lag_h: float


def timing(starts_s: Ints, step_s: int, values: Floats, panels_at: Floats) -> Timing | None:
    """Compare slots by columns with the sun. None if nothing is produced."""
    slots, dark, centre = 0, 0, 0j
    middles = Sun(starts_s + step_s // 2)
    for east, north, columns in _by_place(panels_at):
        producing = _producing(values[:, columns]).sum(axis=1)
        slots += producing.sum()
        dark += producing[_sun_height_deg(starts_s, step_s, east, north) < _DARK_DEG].sum()
        centre += (producing * np.exp(1j * np.radians(middles.hour_angle_deg(east)))).sum()
    if not slots:
        return None
    # Under the midnight sun, the producing slots have no middle.
    return Timing(dark / slots, float(np.angle(centre)) * 12 / np.pi if abs(centre) > 0.1 * slots else 0.0)


def rests_daily(wall_s: Ints, values: Floats) -> Bools:
    """Tell which columns rest for the same six hours or more of every day, as panels do."""
    active = np.zeros((24, values.shape[1]), dtype=bool)
    hours = wall_s // HOUR_S % 24
    producing = _producing(values)
    for hour in np.unique(hours):
        active[hour] = producing[hours == hour].any(axis=0)
    return np.asarray((active.sum(axis=0) <= 18) & (active.sum(axis=0) >= 4))
