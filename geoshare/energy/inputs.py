"""Gather a study's metered series, prices, weather and outages once, on one time axis."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats
from geoshare.clock import Axis, zones_at
from geoshare.energy.equipment import has_outages, has_set_points, is_on_grid, own_figures, site_figures
from geoshare.energy.equipment_checks import check_equipment
from geoshare.energy.generation import figures, note_known_yields, panels, solar_kw_per_kwp, wind_kw_per_kw
from geoshare.energy.outages import ANNOUNCED, UNANNOUNCED, FeederOutages, read_outages
from geoshare.energy.prices import prices_by_tariff
from geoshare.energy.tariffs import TariffPrices, site_tariffs
from geoshare.energy.typical_days import Days, describe_days
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.series.meters.reading import Metered
from geoshare.series.site_labels import ALL_SITES
from geoshare.series.study_files import MODELLED_YEAR, SettingFiles, place_in_time, read_files
from geoshare.study import Study
from geoshare.weather.files import read_weather
from geoshare.weather.pvgis import fetch_pvgis
from geoshare.weather.station import Weather, central, for_sites, positions

# Lets three scenarios be written as 0.333 each.
_PROBABILITY_SLACK = 0.002


@dataclass(frozen=True, eq=False)
class EnergyInputs:
    """All that `build_series` needs from files. It can be pickled, and never goes back to the disk.

    `solar` holds the given yields in kW per kWp. `has_unannounced_outages` is true of the whole study, at
    any site that is on the grid or could be, and stays so in a subset. So does `has_set_points`.
    """

    axis: Axis
    load: Metered
    renewable: Metered
    scenarios: tuple[tuple[float, Metered], ...]
    tariffs: dict[str, TariffPrices]
    weather: Weather | None
    days: Days | None
    solar: Metered
    outages: FeederOutages | None = None
    has_unannounced_outages: bool = False
    has_set_points: bool = False
    undrawn_outages: FeederOutages | None = None  # those from logs and schedules, if others are drawn

    @property
    def metered_load_ids(self) -> frozenset[str]:
        """The sites whose load comes from a file."""
        return frozenset(self.load.ids)

    @property
    def metered_renewable_ids(self) -> frozenset[str]:
        """The sites whose generation comes from a file."""
        return frozenset(self.renewable.ids)

    def subset(self, site_ids: Iterable[str]) -> "EnergyInputs":
        """Keep only what some sites need. Their series and typical days stay the same."""
        ids = frozenset(site_ids)
        scenarios = tuple((probability, given.subset(ids)) for probability, given in self.scenarios)
        return replace(
            self,
            load=self.load.subset(ids),
            renewable=self.renewable.subset(ids),
            scenarios=scenarios,
            solar=self.solar.subset(ids | {ALL_SITES}),
            outages=self.outages and self.outages.subset(ids),
            undrawn_outages=self.undrawn_outages and self.undrawn_outages.subset(ids),
        )

    def fingerprint(self) -> str:
        """Return a digest that changes whenever the contents do."""
        digest = hashlib.sha256()
        for part in _parts(self):
            digest.update(len(part).to_bytes(8) + part)
        return digest.hexdigest()


def read_inputs(study: Study, sites: pd.DataFrame, notes: Notes) -> EnergyInputs:
    """Read every energy file of a study, and fix the time axis and time zone for all its sites."""
    settings = study.series
    probabilities = _probabilities(study)
    files = read_files(study, sites, notes)
    has_renewable = _is_named(sites, files.get("renewable"))
    windy = (figures(sites, "wind_kw", study) > 0) & ~has_renewable
    equipment = site_figures(sites, study)
    check_equipment(sites, equipment, _is_named(sites, files.get("load")), study, notes)
    can_fail = has_outages(equipment, study)
    has_panels = ((figures(sites, "pv_kwp", study) > 0) & ~has_renewable) | (equipment.pv_room_kwp > 0)
    solar = has_panels & ~_is_named(sites, files.get("solar_per_kwp"))
    if "solar_per_kwp" in files and solar.any():
        notes.warn(
            "series.solar_per_kwp has nothing for these sites, whose yield is modelled: "
            f"{listed(sites['site_id'][solar])}."
        )
    elif "solar_per_kwp" in files and not has_panels.any():
        notes.warn(
            "series.solar_per_kwp is not used: no site has pv_room_kwp, or pv_kwp and no metered generation."
        )
    note_known_yields(sites, solar, study, notes)
    weather = _weather(study, sites[solar | windy], notes)
    zones = [ZoneInfo(settings.timezone)] if settings.timezone else zones_at(*positions(sites))
    axis, values = place_in_time(files, zones[0], weather, study, notes)
    modelled = not _is_named(sites, files.get("load")).all() or solar.any() or windy.any() or can_fail
    if not settings.timezone and (modelled or axis.shown_in or not all(f.is_naive for f in files.values())):
        _assume_zone(zones, notes)

    def metered(key: str) -> Metered:
        if key not in files:
            return Metered((), np.zeros((0, axis.count)))
        return Metered.summed(files[key].names, values[key])

    given = dict(zip(files["prices"].names, values["prices"], strict=True)) if "prices" in files else {}
    tariffs = prices_by_tariff(axis, given, sites, equipment, study, notes)
    outages = undrawn = None
    has_unannounced_outages = False
    if can_fail:
        outages = read_outages(study, sites, equipment.grid_hours_per_day, axis, notes)
        on_grid = is_on_grid(sites, study) | ~np.isnan(equipment.connection_cost)
        felt = np.unique(outages.rows(sites["site_id"][on_grid].tolist()))
        has_unannounced_outages = bool((outages.states[felt] == UNANNOUNCED).any())
        scheduled = tuple(entry for entry in study.outages if not entry.per_year)
        if scheduled != study.outages or (equipment.grid_hours_per_day < 24).any():
            no_draws = study.model_copy(update={"outages": scheduled})
            undrawn = read_outages(no_draws, sites, np.full(len(sites), 24.0), axis, Notes(quiet=True))
    load, renewable, yields = metered("load"), metered("renewable"), metered("solar_per_kwp")
    energies = [load.kw.sum(axis=0), renewable.kw.sum(axis=0)]
    if len(rows := yields.rows(sites["site_id"][has_panels & ~solar].tolist())):
        energies.append(yields.kw[np.unique(rows)].mean(axis=0))
    energies += _modelled_generation(sites[solar], bool(windy.any()), axis, weather, study)
    return EnergyInputs(
        axis=axis,
        load=load,
        renewable=renewable,
        scenarios=tuple((p, metered(f"scenario {i}")) for i, p in enumerate(probabilities)),
        tariffs=tariffs,
        weather=weather,
        days=describe_days(axis, energies, [*_paid_prices(sites, tariffs, study), *_shedding(outages)]),
        solar=yields,
        outages=outages,
        has_unannounced_outages=has_unannounced_outages,
        has_set_points=bool(has_set_points(equipment).any()),
        undrawn_outages=undrawn,
    )


def _is_named(sites: pd.DataFrame, files: SettingFiles | None) -> Bools:
    """Tell which sites a setting's files have a series for."""
    names = files.names if files else ()
    return np.asarray(sites["site_id"].isin(names).to_numpy(bool) | (ALL_SITES in names))


def _probabilities(study: Study) -> list[float]:
    total = math.fsum(scenario.probability for scenario in study.scenarios)
    if study.scenarios and abs(total - 1) > _PROBABILITY_SLACK:
        raise InputError(f"scenarios: the probabilities add up to {total:g}. Make them add up to 1.")
    return [scenario.probability / total for scenario in study.scenarios]


def _weather(study: Study, users: pd.DataFrame, notes: Notes) -> Weather | None:
    """Read or fetch the weather for the sites whose generation is modelled."""
    source = study.series.weather
    if source is None:
        return None
    weather = None
    if source != Path("pvgis"):
        weather = read_weather(source, study.series.max_gap_h, notes, year=study.series.year)
    if users.empty:
        notes.warn("series.weather is not used: no site without metered generation has pv_kwp or wind_kw.")
        return None
    longitude, latitude = positions(users)
    if weather is None:
        middle = central(longitude, latitude)
        weather = fetch_pvgis(longitude[middle], latitude[middle], study.series, notes)
    if not weather.has_wind and figures(users, "wind_kw", study).any():
        raise InputError(
            f"{source}: it has no wind speed, but sites have wind_kw. Download it with the wind at 10 m."
        )
    return for_sites(weather, longitude, latitude, notes)


def _assume_zone(zones: list[ZoneInfo], notes: Notes) -> None:
    notes.assume("series.timezone", zones[0].key, "the zone at the sites' position")
    clocks = {tuple(datetime(MODELLED_YEAR, m, 1, tzinfo=zone).utcoffset() for m in (1, 7)) for zone in zones}
    if len(clocks) > 1:
        notes.warn(
            f"The sites lie in several time zones ({listed(zones)}). Stamps, tariffs and the load shape all "
            f"follow {zones[0]}. Set series.timezone, or make one study for each zone."
        )


def _modelled_generation(
    solar_sites: pd.DataFrame, windy: bool, axis: Axis, weather: Weather | None, study: Study
) -> list[Floats]:
    """Return the modelled series by which typical days are chosen: wind, and the sun at both ends."""
    series = [wind_kw_per_kw(axis.samples_s(), weather, study)] if windy else []
    if len(solar_sites):
        kinds = np.unique(panels(solar_sites, weather, study, Notes(quiet=True)), axis=0)
        ends = np.unique(kinds[:, 1].argsort(kind="stable")[[0, -1]])
        series += list(solar_kw_per_kwp(kinds[ends], axis.samples_s(), weather, study))
    return series


def _paid_prices(sites: pd.DataFrame, tariffs: dict[str, TariffPrices], study: Study) -> list[Floats]:
    """Return the prices by which typical days are chosen: grid and export, on each tariff in use."""
    followed = site_tariffs(sites, study).to_numpy()
    own = own_figures(sites, "grid_price", study)
    prices = []
    for name, tariff in tariffs.items():
        on_it = own[followed == name]
        if np.isnan(on_it).any():
            prices.append(tariff.prices["grid"])
        if not np.isnan(on_it).all():
            prices.append(tariff.paid("grid", np.nanquantile(on_it, 0.5)))
        if len(on_it):
            prices.append(tariff.prices["export"])
    return prices


def _shedding(outages: FeederOutages | None) -> list[Floats]:
    """Return the share of feeders under announced cuts, so that typical days keep a schedule's days."""
    if outages is None:
        return []
    share = (outages.states == ANNOUNCED).mean(axis=0)
    # Errors count against the mean, and a rare cut must not outweigh the sun: it is laid on afterwards.
    return [share + 0.25] if share.any() else []


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield from (str(value.shape).encode(), value.tobytes())
    elif is_dataclass(value):
        yield from _parts(tuple(getattr(value, field.name) for field in fields(value)))
    elif isinstance(value, tuple | dict):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _parts(item)
    else:
        yield str(value).encode()
