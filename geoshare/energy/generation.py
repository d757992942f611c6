"""Modelled generation: the sites' panels and turbines under the study's weather."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import HOUR_S, Axis
from geoshare.energy.equipment import own_figures
from geoshare.errors import InputError
from geoshare.inventory.optional import optional_figures
from geoshare.notes import Notes, listed
from geoshare.series.meters.reading import Metered
from geoshare.study import Study
from geoshare.study.energy import YEAR_H
from geoshare.weather.climate import hour_of_year, hourly_wind_m_s
from geoshare.weather.solar import GRID_DEG, ModelledSky, grid_centre_deg, kw_per_kwp, usual_orientation_deg
from geoshare.weather.station import Weather, positions

_MEASURED_AT_M = 10.0
_MODELLED_SKY = f"clear sky on a {GRID_DEG}° grid under drawn cloud, alike at all sites and in all seasons"


def figures(sites: pd.DataFrame, column: str, study: Study) -> Floats:
    """Return a column of the inventory, with the study's default where it is empty."""
    default = float(getattr(study.site_defaults, column))
    if column not in sites:
        return np.full(len(sites), default)
    return np.asarray(sites[column].to_numpy(dtype=float, na_value=default))


def panels(sites: pd.DataFrame, weather: Weather | None, study: Study, notes: Notes) -> Floats:
    """Return each site's longitude, latitude, tilt and azimuth, rounded so that neighbours share them."""
    if weather is None:
        east, north = map(grid_centre_deg, positions(sites))
    else:
        east, north = np.full(len(sites), weather.longitude), np.full(len(sites), weather.latitude)
    tilt, azimuth = usual_orientation_deg(north)
    tilt = _angle_deg(sites, "tilt_deg", 90, tilt, "the latitude, within 10 to 35", study, notes)
    azimuth = _angle_deg(sites, "azimuth_deg", 360, azimuth, "facing the equator", study, notes)
    return np.column_stack([east, north, tilt, azimuth])


def solar_kw_per_kwp(kinds: Floats, samples_s: Ints, weather: Weather | None, study: Study) -> Floats:
    """Return the mean power in each slot (a row of `samples_s`) for each row that `panels` gave."""
    instants_s = samples_s.ravel()
    sky = ModelledSky(instants_s, study) if weather is None else None
    light = None if weather is None else weather.light(instants_s)
    power = np.empty((len(kinds), len(samples_s)))
    place = None
    for row, (east, north, tilt, azimuth) in enumerate(kinds):
        if sky and place != (east, north):
            place = (east, north)
            light = sky.light(east, north)
        assert light is not None
        power[row] = kw_per_kwp(light, tilt, azimuth, study.solar).reshape(samples_s.shape).mean(axis=1)
    return power


def wind_kw_per_kw(samples_s: Ints, weather: Weather | None, study: Study) -> Floats:
    """Return the mean share of rated power in each slot."""
    speed = weather.wind_m_s if weather else hourly_wind_m_s(study.climate.wind_speed_m_s, study.seed)
    at_hub = speed * (study.wind.hub_height_m / _MEASURED_AT_M) ** study.wind.shear_exponent
    curve = np.array(study.wind.power_curve)
    hourly = np.interp(at_hub, curve[:, 0], curve[:, 1], left=0, right=0)
    power = weather.at(hourly, samples_s) if weather else hourly[hour_of_year(samples_s).astype(np.int64)]
    return np.asarray(power.mean(axis=1))


def solar_yields(
    sites: pd.DataFrame,
    given: Metered,
    axis: Axis,
    slots: Ints,
    weather: Weather | None,
    study: Study,
    notes: Notes,
) -> tuple[Floats, Ints]:
    """Return the distinct yields of the sites' panels, in kW per kWp by slot, and each site's row in them.

    A yield is that `given` for the site or for all sites, and else modelled and scaled to any known yield.
    """
    rows = given.rows(sites["site_id"].tolist())
    is_given = rows >= 0
    used, rows[is_given] = np.unique(rows[is_given], return_inverse=True)
    yields = given.kw[np.ix_(used, slots)]
    if is_given.all():
        return yields, rows
    modelled = sites[~is_given]
    kinds, kind = np.unique(panels(modelled, weather, study, notes), axis=0, return_inverse=True)
    known = known_yields(modelled, study)
    scale = _scales(known, kinds, kind.ravel(), axis, weather, study)
    pairs, pair = np.unique(np.column_stack([kind.ravel(), scale]), axis=0, return_inverse=True)
    rows[~is_given] = len(used) + pair.ravel()
    _assume_sun(known, weather, study, notes)
    power = solar_kw_per_kwp(kinds, axis.samples_s()[slots], weather, study)
    return np.concatenate([yields, power[pairs[:, 0].astype(np.int64)] * pairs[:, 1:]]), rows


def known_yields(sites: pd.DataFrame, study: Study) -> Floats:
    """Return the kWh per kWp that each site's panels are known to give in a year, or NaN."""
    own, common = own_figures(sites, "yield_kwh_per_kwp", study), study.solar.yield_kwh_per_kwp
    return own if common is None else np.where(np.isnan(own), common, own)


def note_known_yields(sites: pd.DataFrame, is_modelled: Bools, study: Study, notes: Notes) -> None:
    """Warn of a known yield that scales nothing, since the sun at a site is not modelled."""
    known = ~np.isnan(known_yields(sites, study))
    why = "It scales only the modelled sun, not series.solar_per_kwp or metered generation."
    if known.any() and not (known & is_modelled).any():
        notes.warn(
            f"yield_kwh_per_kwp is not used: no site with it has modelled panels, or room for them. {why}"
        )
        return
    has_panels = (figures(sites, "pv_kwp", study) > 0) | (own_figures(sites, "pv_room_kwp", study) > 0)
    unused = ~np.isnan(optional_figures(sites, "yield_kwh_per_kwp", study)) & has_panels & ~is_modelled
    if unused.any():
        notes.warn(f"yield_kwh_per_kwp is not used at these sites: {listed(sites['site_id'][unused])}. {why}")


def _scales(
    known: Floats, kinds: Floats, kind: Ints, axis: Axis, weather: Weather | None, study: Study
) -> Floats:
    """Return each site's known yield over its modelled one, or 1. It is always judged on a whole year."""
    scale = np.ones(len(known))
    if (is_known := ~np.isnan(known)).any():
        needed, which = np.unique(kind[is_known], return_inverse=True)
        year = replace(axis, count=round(YEAR_H * HOUR_S / axis.slot_s))
        modelled = YEAR_H * solar_kw_per_kwp(kinds[needed], year.samples_s(), weather, study).mean(axis=1)
        # A weather file with no sun at all has nothing to scale.
        scale[is_known] = known[is_known] / np.where(modelled > 0, modelled, np.inf)[which]
    return scale


def _assume_sun(known: Floats, weather: Weather | None, study: Study, notes: Notes) -> None:
    # Scaling to a known yield cancels the losses and the mean sunlight, so they are then not relied on.
    if np.isnan(known).any():
        notes.assume_defaults(study.solar, "solar")
        if weather is None:
            notes.assume_defaults(study.climate, "climate", keys=["clear_sky_fraction", "air_temperature_c"])
            notes.assume("sunlight", f"modelled, seed {study.seed}", _MODELLED_SKY)
    if not np.isnan(known).all():
        course = "the weather file" if weather else f"{_MODELLED_SKY}; seed {study.seed}"
        notes.assume(
            "sunlight at a known yield", "scaled to yield_kwh_per_kwp", f"hours and seasons from {course}"
        )


def modelled_kw(
    sites: pd.DataFrame,
    wanted: Bools,
    given: Metered,
    axis: Axis,
    slots: Ints,
    weather: Weather | None,
    study: Study,
    notes: Notes,
) -> Floats:
    """Return the solar and wind power of the wanted sites, and zero for the others; sites by slots."""
    pv_kwp, wind_kw = (figures(sites, column, study) * wanted for column in ("pv_kwp", "wind_kw"))
    power = np.zeros((len(sites), len(slots)))
    if len(solar := np.flatnonzero(pv_kwp)):
        per_kwp, rows = solar_yields(sites.iloc[solar], given, axis, slots, weather, study, notes)
        for site, row in zip(solar, rows, strict=True):
            np.multiply(per_kwp[row], pv_kwp[site], out=power[site])
    if len(windy := np.flatnonzero(wind_kw)):
        power[windy] += np.outer(wind_kw[windy], wind_kw_per_kw(axis.samples_s()[slots], weather, study))
        notes.assume_defaults(study.wind, "wind")
        if weather is None:
            notes.assume_defaults(study.climate, "climate", keys=["wind_speed_m_s"])
            notes.assume("wind", f"modelled, seed {study.seed}", "drawn Rayleigh speeds, alike at all sites")
            if "wind_speed_m_s" not in study.climate.model_fields_set:
                notes.warn(
                    f"Wind power rests on an invented mean speed of {study.climate.wind_speed_m_s:g} m/s, "
                    "and may be out severalfold. Give series.weather or climate.wind_speed_m_s."
                )
    return power


def _angle_deg(
    sites: pd.DataFrame, key: str, most: float, usual: Floats, rule: str, study: Study, notes: Notes
) -> Floats:
    angle = np.full(len(sites), np.nan)
    # Never a plain "tilt" or "azimuth": in a mast inventory those are the antenna's.
    names = [name for name in sites if str(name).lower() in (f"pv_{key}", f"pv_{key}".removesuffix("_deg"))]
    if names:
        text = sites[names[0]].astype("string").fillna("").str.strip(" °").str.replace(",", ".")
        angle = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        given = ~text.str.lower().isin(["", "-", "n/a", "#n/a", "na", "nan"]).to_numpy(bool)
        if (bad := given & ~((angle >= 0) & (angle <= most))).any():
            raise InputError(
                f"{study.sites or 'The inventory'}, site {listed(sites['site_id'][bad])}: {names[0]} is "
                f"{text[bad].iloc[0]!r}. Give degrees from 0 to {most}, or leave it empty."
            )
    if (setting := getattr(study.solar, key)) is None and np.isnan(angle).any():
        notes.assume(f"solar.{key}", rule, "usual for fixed panels")
    return np.where(np.isnan(angle), usual if setting is None else setting, np.round(angle))
