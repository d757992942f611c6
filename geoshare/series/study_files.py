"""Read all of a study's series files, and place them on one time axis."""

from dataclasses import dataclass
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.clock import DAY_S, HOUR_S, Axis, naive, zones_at
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.progress import step
from geoshare.series.even_series import EvenSeries
from geoshare.series.meters.reading import read_metered
from geoshare.series.price_files import MARKET, read_prices
from geoshare.series.raw_series import RawSeries
from geoshare.series.site_labels import SiteLabels
from geoshare.series.source import Source
from geoshare.series.study_period import LONGEST_SLOT_S, modelled_axis, on_axis, settle
from geoshare.study import Study
from geoshare.study.series import SeriesFile, each_file
from geoshare.weather.station import Weather, positions

MODELLED_YEAR = 2025
_WITHOUT = {"load": "is modelled from load_kw", "renewable": "is modelled from pv_kwp and wind_kw"}


@dataclass(frozen=True)
class Reading:
    """What became of one file: its columns, or the reason why it has none. `key` is as in `read_files`."""

    key: str
    source: Source
    file: RawSeries | None
    error: InputError | None = None


@dataclass(frozen=True)
class SettingFiles:
    """The files of one setting, such as `series.load`."""

    parts: tuple[RawSeries, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """The sites, or the prices, that the files have."""
        return tuple(dict.fromkeys(name for file in self.parts for name in file.names))

    @property
    def is_naive(self) -> bool:
        """Whether all the files leave their zone unsaid."""
        return all(file.is_naive for file in self.parts)


def read_files(study: Study, sites: pd.DataFrame, notes: Notes) -> dict[str, SettingFiles]:
    """Read the series files, and report the faults of all of them together.

    Returns
    -------
    dict
        Those given of "load", "renewable", "scenario 0" and so on, "solar_per_kwp" and "prices", in this
        order, in which they may set the study's period.
    """
    readings = read_each(study, sites, notes)
    if errors := [str(reading.error) for reading in readings if reading.error]:
        raise InputError("\n".join(dict.fromkeys(errors)))
    files = {}
    for key in dict.fromkeys(reading.key for reading in readings):
        files[key] = SettingFiles(tuple(r.file for r in readings if r.key == key and r.file))
        rest = sites["site_id"][~sites["site_id"].isin(files[key].names)]
        if len(rest) and key not in ("solar_per_kwp", "prices"):
            names = [file.path.name for file in files[key].parts]
            notes.warn(
                f"{listed(names, most=3)} {'have' if names[1:] else 'has'} nothing for {len(rest):,} of "
                f"{len(sites):,} sites, whose {_kind(key)} {_WITHOUT.get(key, 'is as without scenarios')}: "
                f"{listed(rest, most=30)}."
            )
    return files


def read_each(study: Study, sites: pd.DataFrame, notes: Notes) -> list[Reading]:
    """Read every series file by itself. A file that cannot be read does not stop the others."""
    settings = study.series
    wanted = _wanted(study)
    if not wanted:
        return []
    zone = ZoneInfo(settings.timezone) if settings.timezone else zones_at(*positions(sites))[0]
    inventory = SiteLabels(sites)
    has_wind = study.site_defaults.wind_kw > 0
    volts = study.inventory.dc_voltage_v if "dc_voltage_v" in study.inventory.model_fields_set else None
    readings: list[Reading] = []
    with step("Reading series", len(wanted)) as advance:
        for key, options in wanted:
            dated = next((r.file for r in readings if r.file and not r.file.yearless), None)
            year = naive(dated.wall_s[len(dated.wall_s) // 2 :][:1])[0].year if dated else settings.year
            setting = "scenarios.renewable" if key.startswith("scenario") else f"series.{key}"
            source = Source(
                setting, options, settings, zone, year or MODELLED_YEAR, notes, dc_voltage_v=volts
            )
            try:
                if key == "prices":
                    file = read_prices(source, study, is_alone=wanted[0][0] == "prices")
                else:
                    file = read_metered(
                        source, _kind(key), inventory, has_wind=has_wind, may_move=len(wanted) == 1
                    )
                readings.append(Reading(key, source, file))
            except InputError as error:
                readings.append(Reading(key, source, None, error))
            advance(1)
    return readings


def _wanted(study: Study) -> list[tuple[str, SeriesFile]]:
    settings = study.series
    given = {
        "load": settings.load,
        "renewable": settings.renewable,
        **{f"scenario {i}": scenario.renewable for i, scenario in enumerate(study.scenarios)},
        "solar_per_kwp": settings.solar_per_kwp,
        "prices": settings.prices,
    }
    return [(key, options) for key, files in given.items() for options in each_file(files)]


def _kind(key: str) -> str:
    return {"load": "load", "solar_per_kwp": "yield"}.get(key, "generation")


def place_in_time(
    files: dict[str, SettingFiles], zone: tzinfo, weather: Weather | None, study: Study, notes: Notes
) -> tuple[Axis, dict[str, Floats]]:
    """Settle the study's slots, and return each setting's values on them: its `names` by slots."""
    settings = study.series
    if not files:
        year = settings.year or (weather and weather.year) or MODELLED_YEAR
        if not settings.year:
            notes.assume("series.year", year, "the calendar to model, as no series file gives the period")
        return modelled_axis(year, zone, settings), {}
    key, first = next((key, group.parts[0]) for key, group in files.items())
    hourly = key == "prices" and (MARKET in first.names or first.step_s > LONGEST_SLOT_S)
    groups = [group.parts for group in files.values()]
    axis, placed = settle(groups, zone, settings, notes, slot_s=HOUR_S if hourly else 0)
    of_year = modelled_axis(settings.year, axis.clock, settings) if settings.year else axis
    # Simulations come as many years in one file, of which series.year picks one.
    has_years = key != "load" and axis.span_s > 700 * DAY_S
    has_years &= axis.start_s - DAY_S < of_year.start_s < axis.starts_s[-1] - 364 * DAY_S
    if settings.year and (key == "prices" or has_years):
        axis = of_year
    elif settings.year and not first.yearless:
        notes.warn(f"series.year is not used: {first.path.name} gives the period.")
    return axis, {
        key: _combined(key, files[key].names, parts, axis, settings.max_gap_h, notes)
        for key, parts in zip(files, placed, strict=True)
    }


def _combined(
    key: str, names: tuple[str, ...], files: list[EvenSeries], axis: Axis, max_gap_h: float, notes: Notes
) -> Floats:
    """Put files on the axis, with one row for each name. A site's meters add up; its yields are averaged."""
    values = [on_axis(file, axis, max_gap_h, notes) for file in files]
    written = [name for file in files for name in file.names]
    if tuple(written) == names:
        return values[0] if len(values) == 1 else np.concatenate(values)
    in_each = pd.Series([name for file in files for name in set(file.names)])
    twice = in_each[in_each.duplicated()]
    paths = listed(file.path.name for file in files if twice.isin(file.names).any())
    if len(twice) and key in ("prices", "solar_per_kwp"):
        raise InputError(f"series.{key}: {paths} give the same series for the same period. Remove one.")
    if len(twice):
        notes.warn(f"{paths} each have {listed(sorted(set(twice)))} for the same period, and are added up.")
    by_name = pd.DataFrame(np.concatenate(values)).groupby(written)
    return np.asarray((by_name.mean() if key == "solar_per_kwp" else by_name.sum()).loc[list(names)])
