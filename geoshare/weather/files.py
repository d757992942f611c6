"""Read a weather file into one whole year of hours."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import runs
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.tables import read_text
from geoshare.weather.climate import DAYS_BEFORE_MONTH, MONTH_DAYS
from geoshare.weather.formats import numbers, parse_hours, simulated_by
from geoshare.weather.station import LEAP_YEAR_H, Weather, in_step_with_the_sun, with_split_light

# Outside these limits lie the formats' marks for a missing value: 9999, 99.9, 999 and -9900.
_LIMITS = {
    "ghi": (-50, 1600),
    "dni": (-50, 1600),
    "dhi": (-50, 1600),
    "air_c": (-90, 70),
    "wind_m_s": (0, 90),
}
_FEBRUARY_29 = slice(59 * 24, 60 * 24)
_REMEDY = "Give an EPW, TMY3 or PVGIS typical year, or hours from NSRDB or NASA POWER, as downloaded."
# Stand in for what a download of sunlight alone leaves out.
_USUAL = {"air_c": 20.0, "wind_m_s": 1.0}


def read_weather(path: Path, max_gap_h: float, notes: Notes, *, year: int | None = None) -> Weather:
    """Read a year of hourly weather. The format is told from the contents.

    Of a file with several years, `year` is used if it is there, and else the last whole one.
    """
    return parse_weather(read_text(path), path, max_gap_h, notes, year=year)


def parse_weather(
    text: str, path: Path, max_gap_h: float, notes: Notes, *, year: int | None = None
) -> Weather:
    """Parse the text of a weather file."""
    if simulator := simulated_by(text):
        raise InputError(
            f"{path}: this is the power that {simulator} simulated, and not weather. Give it as "
            "series.solar_per_kwp, to be scaled to each site's pv_kwp, or as series.renewable."
        )
    try:
        hours = parse_hours(text)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not readable as weather: {cause}. {_REMEDY}") from None
    if not (abs(hours.latitude) <= 90 and abs(hours.longitude) <= 180 and abs(hours.utc_offset_h) <= 14):
        raise InputError(f"{path}: its header has no possible latitude, longitude and time zone. {_REMEDY}")
    frame = _one_year(hours.frame.apply(numbers), year, path, notes)
    hour = _hour_of_year(frame, path)
    columns = {name: _year_of(frame[name], hour, path, max_gap_h, notes) for name in _LIMITS if name in frame}
    if not columns["ghi"].any():
        raise InputError(f"{path}: it has no sunlight at all. {_REMEDY}")
    for name, usual in _USUAL.items():
        if name not in columns:
            reason = "the file has none; it sets the panels' temperature"
            notes.assume(f"{name} in {path.name}", usual, reason)
    years = frame["year"].unique()
    weather = Weather(
        path.name,
        hours.longitude,
        hours.latitude,
        hours.utc_offset_h,
        hours.middle_h,
        int(years[0]) if len(years) == 1 and 1970 <= years[0] <= 2100 else None,
        shift_h=0,
        has_wind="wind_m_s" in columns,
        format=hours.format,
        **{name: columns.get(name, np.full(LEAP_YEAR_H, _USUAL.get(name, 0.0))) for name in _LIMITS},
    )
    weather = in_step_with_the_sun(weather, notes)
    if "dni" in columns and "dhi" in columns:
        return weather
    notes.assume(f"beam and diffuse light in {path.name}", "Erbs's model", "the file gives only their sum")
    return with_split_light(weather)


def _one_year(frame: pd.DataFrame, wanted: int | None, path: Path, notes: Notes) -> pd.DataFrame:
    counts = frame["year"].value_counts()
    whole = counts.index[counts > 364 * 24]
    if len(counts) == 1 or whole.empty:
        return frame
    year = wanted if wanted in whole else int(whole.max())
    notes.assume(f"year of {path.name}", year, "one of the file's years; series.year chooses")
    return frame[frame["year"] == year]


def _hour_of_year(frame: pd.DataFrame, path: Path) -> Ints:
    month, day, hour = (frame[name].to_numpy() for name in ("month", "day", "hour"))
    known = np.isin(month, np.arange(1, 13))
    index = np.where(known, month - 1, 0).astype(np.int64)
    valid = known & (day >= 1) & (day <= MONTH_DAYS[index]) & (hour >= -1) & (hour <= 23)
    if not valid.all():
        raise InputError(f"{path}, row {listed(frame.index[~valid])}: not a date and an hour. {_REMEDY}")
    of_year = ((DAYS_BEFORE_MONTH[index] + day - 1) * 24 + hour).astype(np.int64) % LEAP_YEAR_H
    if (repeated := pd.Series(of_year).duplicated().to_numpy()).any():
        raise InputError(
            f"{path}, row {listed(frame.index[repeated])}: this hour of the year came before. "
            "Give one year, with one row an hour."
        )
    return np.asarray(of_year)


def _year_of(column: pd.Series, hour: Ints, path: Path, max_gap_h: float, notes: Notes) -> Floats:
    low, high = _LIMITS[str(column.name)]
    year = np.full(LEAP_YEAR_H, np.nan)
    year[hour] = column.where(column.between(low, high))
    rows = np.zeros(LEAP_YEAR_H, dtype=np.int64)
    rows[hour] = column.index
    if np.count_nonzero(rows[_FEBRUARY_29]) <= 1:
        last_of_28th = _FEBRUARY_29.start - 1
        if not rows[last_of_28th]:
            year[last_of_28th] = year[_FEBRUARY_29.stop - 1]
        year[_FEBRUARY_29] = year[_FEBRUARY_29.start - 24 : _FEBRUARY_29.start]
    missing: Bools = np.isnan(year)
    if missing.any():
        start, end = max(zip(*runs(missing), strict=True), key=lambda run: run[1] - run[0])
        where = f"after row {rows[:start].max()}" if start else "from 1 January on"
        if end - start > max_gap_h or missing.all():
            # A straight line through days of weather would pass for a figure.
            may_fill = f", or set series.max_gap_h to {end - start}" if end - start <= 24 else ""
            raise InputError(
                f"{path}: {column.name} is missing for {end - start:,} hours {where}, and only gaps up to "
                f"{max_gap_h:g} h are filled. Give a whole year{may_fill}."
            )
        year[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), year[~missing])
        notes.warn(f"{path.name}: {missing.sum()} missing hours of {column.name} are filled, as {where}.")
    return year if column.name == "air_c" else np.maximum(year, 0)
