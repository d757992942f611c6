"""Power per kWp of solar panels, by pvlib's models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.arrays import Floats, Ints
from geoshare.clock import DAY_S
from geoshare.study import Study
from geoshare.study.energy import Solar
from geoshare.weather.climate import daily_sunlight, hour_of_year

GRID_DEG = 0.25
_SECONDS_PER_DEGREE = 240
_LIGHT_BREEZE_M_S = 1.0
_HIGHEST_DIRECT_ZENITH_DEG = 88.0


@dataclass(frozen=True)
class Light:
    """The sun's place and the weather at some instants. Irradiances are in W/m²."""

    zenith_deg: Floats
    azimuth_deg: Floats
    day_of_year: Ints
    ghi: Floats
    dni: Floats
    dhi: Floats
    air_c: Floats
    wind_m_s: Floats


class Sun:
    """The sun at some instants, by Spencer's series. What all places share is worked out once."""

    def __init__(self, instants_s: Ints) -> None:
        from pvlib import solarposition

        self.instants_s = instants_s
        moment = instants_s.astype("datetime64[s]")
        days = (moment - moment.astype("datetime64[Y]")).astype(np.int64) / DAY_S
        self.day_of_year: Ints = days.astype(np.int64) + 1
        self._declination = solarposition.declination_spencer71(days + 0.5)
        ahead_s = 60 * solarposition.equation_of_time_spencer71(days + 0.5)
        self._greenwich_deg = (instants_s % DAY_S + ahead_s) / _SECONDS_PER_DEGREE - 180

    def hour_angle_deg(self, longitude: float) -> Floats:
        """Return the angle past solar noon."""
        return np.asarray((self._greenwich_deg + longitude + 180) % 360 - 180)

    def position_deg(self, longitude: float, latitude: float) -> tuple[Floats, Floats]:
        """Return the zenith and the azimuth."""
        from pvlib import solarposition

        north, angle = np.radians(latitude), np.radians(self.hour_angle_deg(longitude))
        zenith = solarposition.solar_zenith_analytical(north, angle, self._declination)
        azimuth = solarposition.solar_azimuth_analytical(north, angle, self._declination, zenith)
        return np.degrees(zenith), np.degrees(azimuth)


class ModelledSky:
    """Haurwitz's clear sky, dimmed by each day's cloud and split into beam and diffuse by Erbs's model."""

    def __init__(self, instants_s: Ints, study: Study) -> None:
        self._sun = Sun(instants_s)
        self._sunlight = daily_sunlight(study.climate.clear_sky_fraction, study.seed)
        self._air_c = study.climate.air_temperature_c

    def light(self, longitude: float, latitude: float) -> Light:
        """Return the light at one place."""
        from pvlib import clearsky, irradiance

        zenith, azimuth = self._sun.position_deg(longitude, latitude)
        # Cloud changes at solar midnight, wherever the place is.
        solar_day = (self._sun.instants_s + round(longitude * _SECONDS_PER_DEGREE)) // DAY_S
        days = np.arange(solar_day.min(), solar_day.max() + 1)
        sunlight = self._sunlight[(hour_of_year(days * DAY_S) // 24).astype(np.int64)]
        ghi = clearsky.haurwitz(pd.Series(zenith))["ghi"].to_numpy() * sunlight[solar_day - days[0]]
        split = irradiance.erbs(ghi, zenith, self._sun.day_of_year)
        air, wind = np.full_like(ghi, self._air_c), np.full_like(ghi, _LIGHT_BREEZE_M_S)
        return Light(zenith, azimuth, self._sun.day_of_year, ghi, split["dni"], split["dhi"], air, wind)


def grid_centre_deg(degrees: Floats) -> Floats:
    """Return the middle of the grid cell whose sun a site shares."""
    return (np.floor(degrees / GRID_DEG) + 0.5) * GRID_DEG


def usual_orientation_deg(latitude: Floats) -> tuple[Floats, Floats]:
    """Return a tilt that suits the latitude and lets rain clean the glass, and the way to the equator."""
    return np.clip(np.abs(latitude), 10, 35), np.where(latitude < 0, 0.0, 180.0)


def kw_per_kwp(light: Light, tilt_deg: float, azimuth_deg: float, settings: Solar) -> Floats:
    """Return the power after all losses, at most 1.

    Sky diffuse by Hay and Davies, reflection by ASHRAE, cell temperature by Faiman, power by PVWatts.
    """
    from pvlib import iam, irradiance, pvsystem, temperature

    lit = light.ghi > 0
    zenith, ghi, dhi = light.zenith_deg[lit], light.ghi[lit], light.dhi[lit]
    dni = np.where(zenith < _HIGHEST_DIRECT_ZENITH_DEG, light.dni[lit], 0)
    incidence = irradiance.aoi(tilt_deg, azimuth_deg, zenith, light.azimuth_deg[lit])
    facing = np.maximum(np.cos(np.radians(incidence)), 0)
    ratio = facing / np.cos(np.radians(np.minimum(zenith, _HIGHEST_DIRECT_ZENITH_DEG)))
    above_air = irradiance.get_extra_radiation(light.day_of_year[lit])
    diffuse = irradiance.haydavies(tilt_deg, azimuth_deg, dhi, dni, above_air, projection_ratio=ratio)
    diffuse += irradiance.get_ground_diffuse(tilt_deg, ghi, albedo=settings.albedo)
    cell_c = temperature.faiman(dni * facing + diffuse, light.air_c[lit], light.wind_m_s[lit])
    absorbed = dni * facing * iam.ashrae(incidence) + diffuse
    direct_current = pvsystem.pvwatts_dc(absorbed, cell_c, 1.0, settings.power_change_per_k)
    power = np.zeros(len(lit))
    power[lit] = np.clip(direct_current * (1 - settings.losses_fraction) * settings.inverter_efficiency, 0, 1)
    return power
