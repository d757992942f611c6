"""A year of hourly weather at one station, and its place on the study's calendar."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoshare.arrays import Floats, Ints
from geoshare.clock import HOUR_S
from geoshare.notes import Notes
from geoshare.weather.climate import MONTH_DAYS, hour_of_year
from geoshare.weather.solar import Light, Sun

LEAP_YEAR_H = 366 * 24
_FAR_KM = 100.0
_EARTH_KM = 6371.0
_ANY_LEAP_YEAR_S = 1_577_836_800  # 2020
_LARGEST_LAG_H = 0.4
_FAINTEST_PEAK = 0.1


@dataclass(frozen=True)
class Weather:
    """The hours of 366 days on the file's clock. A year with no 29 February repeats the 28th.

    `middle_h` is how far into its hour each irradiance is centred. `year` is None for a typical year.
    """

    name: str
    longitude: float
    latitude: float
    utc_offset_h: float
    middle_h: float
    year: int | None
    ghi: Floats
    dni: Floats
    dhi: Floats
    air_c: Floats
    wind_m_s: Floats
    # Sites in another part of the world see the station's day at their own solar time.
    shift_h: int = 0
    has_wind: bool = True
    format: str = ""

    def at(self, hourly: Floats, instants_s: Ints) -> Floats:
        """Interpolate hourly figures at the same date and time of any year."""
        wall_s = instants_s + round((self.utc_offset_h + self.shift_h) * HOUR_S)
        return np.interp(
            hour_of_year(wall_s), np.arange(LEAP_YEAR_H) + self.middle_h, hourly, period=LEAP_YEAR_H
        )

    def light(self, instants_s: Ints) -> Light:
        """Return the light at the station."""
        sun = Sun(instants_s + self.shift_h * HOUR_S)
        zenith, azimuth = sun.position_deg(self.longitude, self.latitude)
        hourly = (self.ghi, self.dni, self.dhi, self.air_c, self.wind_m_s)
        return Light(zenith, azimuth, sun.day_of_year, *(self.at(values, instants_s) for values in hourly))


def _hourly_sun(weather: Weather) -> Sun:
    hours = np.arange(LEAP_YEAR_H) + weather.middle_h - weather.utc_offset_h
    return Sun(_ANY_LEAP_YEAR_S + (hours * HOUR_S).astype(np.int64))


def in_step_with_the_sun(weather: Weather, notes: Notes) -> Weather:
    """Correct a file whose light is not centred on solar noon, as when its header has the wrong zone."""
    angle = np.radians(_hourly_sun(weather).hour_angle_deg(weather.longitude))
    # Each month's brightest days, because afternoon cloud would look like a wrong clock.
    daily = weather.ghi.reshape(-1, 24).sum(axis=1)
    month = np.repeat(np.arange(1, 13), MONTH_DAYS)
    bright = np.concatenate([daily[month == m] >= np.quantile(daily[month == m], 0.85) for m in range(1, 13)])
    centre = np.average(np.exp(1j * angle), weights=weather.ghi * np.repeat(bright, 24))
    lag_h = float(np.angle(centre)) * 12 / np.pi
    # At a pole the light has no daily peak to go by.
    if abs(lag_h) < _LARGEST_LAG_H or abs(centre) < _FAINTEST_PEAK:
        return weather
    lag_h = round(2 * lag_h) / 2
    notes.warn(
        f"{weather.name}: its sunlight peaks {abs(lag_h):g} h {'after' if lag_h > 0 else 'before'} solar "
        "noon at its position, so its times are moved by that much. Check the file's time zone and longitude."
    )
    return replace(weather, utc_offset_h=weather.utc_offset_h + lag_h)


def with_split_light(weather: Weather) -> Weather:
    """Work out the beam and the diffuse light from their sum, by Erbs's model."""
    from pvlib import irradiance

    sun = _hourly_sun(weather)
    zenith, _ = sun.position_deg(weather.longitude, weather.latitude)
    split = irradiance.erbs(weather.ghi, zenith, sun.day_of_year)
    return replace(weather, dni=split["dni"], dhi=split["dhi"])


def for_sites(weather: Weather, longitude: Floats, latitude: Floats, notes: Notes) -> Weather:
    """Warn about sites far from the station, and keep its noon at the sites' noon."""
    distance_km = _distances_km(longitude, latitude, weather.longitude, weather.latitude)
    if (far := distance_km > _FAR_KM).any():
        notes.warn(
            f"The weather of {weather.name} is for latitude {weather.latitude:.2f}, longitude "
            f"{weather.longitude:.2f}: {far.sum():,} of {len(far):,} sites are over {_FAR_KM:g} km away, the "
            f"furthest {distance_km.max():,.0f} km. They get its sun, seasons and wind. Use weather from "
            "nearer, with one study for each region."
        )
    east_deg = (longitude[central(longitude, latitude)] - weather.longitude + 180) % 360 - 180
    return replace(weather, shift_h=round(east_deg / 15))


def positions(sites: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the sites' longitudes and latitudes."""
    return sites.geometry.x.to_numpy(), sites.geometry.y.to_numpy()


def central(longitude: Floats, latitude: Floats) -> int:
    """Return the position nearest to the middle of all, which unlike the middle is not at sea."""
    points = _unit_vectors(longitude, latitude)
    return int((points @ points.mean(axis=0)).argmax())


def _distances_km(longitude: Floats, latitude: Floats, to_longitude: float, to_latitude: float) -> Floats:
    """Return great-circle distances to one position."""
    target = _unit_vectors(np.array([to_longitude]), np.array([to_latitude]))[0]
    return np.asarray(_EARTH_KM * np.arccos(np.clip(_unit_vectors(longitude, latitude) @ target, -1, 1)))


def _unit_vectors(longitude: Floats, latitude: Floats) -> Floats:
    east, north = np.radians(longitude), np.radians(latitude)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
