"""Read EPW, TMY3 and PVGIS typical-year files.

pvlib's readers are not used here: they refuse trailing commas, move 29 February, and cannot name a bad row.
"""

import csv
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.energy.climate import MONTH_DAYS
from geoshare.energy.weather import YEAR_H, Weather, in_step_with_the_sun
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.tables import read_text

# Outside these limits lie the formats' marks for a missing value: 9999, 99.9, 999 and -9900.
_LIMITS = {
    "ghi": (-50, 1600),
    "dni": (-50, 1600),
    "dhi": (-50, 1600),
    "air_c": (-90, 70),
    "wind_m_s": (0, 90),
}
_EPW_FIELDS = {"ghi": 13, "dni": 14, "dhi": 15, "air_c": 6, "wind_m_s": 21}
_TMY3_HEADERS = {"ghi": "ghi (", "dni": "dni (", "dhi": "dhi (", "air_c": "dry-bulb (", "wind_m_s": "wspd ("}
_PVGIS_HEADERS = {"ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)", "air_c": "T2m", "wind_m_s": "WS10m"}
_PVGIS_STAMP = r"^(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d):(?P<hour>\d\d)\d\d$"
_MOST_FIELDS = 80
_FEBRUARY_29 = slice(59 * 24, 60 * 24)
_REMEDY = "Give an EPW, TMY3 or PVGIS typical-year file as it was downloaded."


@dataclass(frozen=True)
class _Hours:
    """A file's station, and a frame by row number: year, month, day, hour (its start) and the weather."""

    longitude: float
    latitude: float
    utc_offset_h: float
    middle_h: float
    frame: pd.DataFrame


def read_weather(path: Path, max_gap_h: float, notes: Notes) -> Weather:
    """Read a year of hourly weather. The format is told from the contents."""
    return parse_weather(read_text(path), path, max_gap_h, notes)


def parse_weather(text: str, path: Path, max_gap_h: float, notes: Notes) -> Weather:
    """Parse the text of a weather file."""
    try:
        hours = _from_json(json.loads(text)) if text.lstrip().startswith("{") else _from_lines(text)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not readable as weather: {cause}. {_REMEDY}") from None
    if not (abs(hours.latitude) <= 90 and abs(hours.longitude) <= 180 and abs(hours.utc_offset_h) <= 14):
        raise InputError(f"{path}: its header has no possible latitude, longitude and time zone. {_REMEDY}")
    frame = hours.frame.apply(_numbers)
    hour = _hour_of_year(frame, path)
    columns = {name: _year_of(frame[name], hour, path, max_gap_h, notes) for name in _LIMITS}
    if not columns["ghi"].any():
        raise InputError(f"{path}: it has no sunlight at all. {_REMEDY}")
    years = frame["year"].unique()
    year = int(years[0]) if len(years) == 1 and 1970 <= years[0] <= 2100 else None
    weather = Weather(
        path.name,
        hours.longitude,
        hours.latitude,
        hours.utc_offset_h,
        hours.middle_h,
        year,
        shift_h=0,
        **columns,
    )
    return in_step_with_the_sun(weather, notes)


def _numbers(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce").astype(float)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _from_lines(text: str) -> _Hours:
    lines = text.splitlines()
    delimiter = max(";\t,", key=lambda mark: sum(mark in line for line in lines[20:120]))
    rows = {}
    for number, line in enumerate(lines, 1):
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        if any(cells := [cell.strip() for cell in cells]):
            rows[number] = cells
    head = list(rows.items())[:40]
    for (number, cells), (_, above) in zip(head, [(0, []), *head], strict=False):
        first = "time(utc)" if "time(utc)" in map(str.lower, cells) else cells[0].lower()
        if first in ("location", "date (mm/dd/yyyy)", "time(utc)"):
            below = _padded({n: row for n, row in rows.items() if n > number})
            if first == "location":
                return _from_epw(cells, below)
            below = below.rename(columns=dict(enumerate(cells)))
            if first == "time(utc)":
                return _from_pvgis_csv("\n".join(lines[:number]), below)
            return _from_tmy3(above, below)
    raise ValueError("it starts like none of the formats")


def _padded(rows: dict[int, list[str]]) -> pd.DataFrame:
    if not rows:
        raise ValueError("it has no hours")
    width = min(max(map(len, rows.values())), _MOST_FIELDS)
    return pd.DataFrame([(row + [""] * width)[:width] for row in rows.values()], index=list(rows))


def _from_epw(location: list[str], rows: pd.DataFrame) -> _Hours:
    latitude, longitude, utc_offset_h = (_number(cell) for cell in location[6:9])
    rows = rows[rows[0].str.match(r"\d").cummax()]
    if rows.shape[1] <= max(_EPW_FIELDS.values()):
        raise ValueError("its rows have too few fields")
    fields = {"year": 0, "month": 1, "day": 2, **_EPW_FIELDS}
    frame = pd.DataFrame({name: rows[field] for name, field in fields.items()})
    return _Hours(longitude, latitude, utc_offset_h, 0.5, frame.assign(hour=_numbers(rows[3]) - 1))


def _from_tmy3(station: list[str], rows: pd.DataFrame) -> _Hours:
    utc_offset_h, latitude, longitude = (_number(cell) for cell in station[3:6])
    frame = rows.iloc[:, 0].str.extract(r"^(?P<month>\d+)/(?P<day>\d+)/(?P<year>\d+)$")
    ends = _numbers(rows.iloc[:, 1].str.extract(r"^(\d+):00(?::00)?$")[0])
    # Some files write the day's last hour as 00:00 of the next day, which comes out as hour -1.
    frame["hour"] = ends - 1
    for name, start in _TMY3_HEADERS.items():
        headers = [header for header in rows if str(header).lower().startswith(start)]
        frame[name] = rows[headers[0] if headers else start.rstrip(" (")]
    return _Hours(longitude, latitude, utc_offset_h, 0.5, frame)


def _from_pvgis_csv(head: str, rows: pd.DataFrame) -> _Hours:
    found = re.findall(r"(?i)(latitude|longitude|irradiance time offset)[^:\n]*:\s*(-?\d+(?:[.,]\d+)?)", head)
    place = {name.lower().replace(" ", "_"): _number(value) for name, value in found}
    # Below the hours is a legend.
    return _from_pvgis(place, rows[(rows != "").sum(axis=1) > len(_PVGIS_HEADERS)])


def _from_json(data: Any) -> _Hours:
    rows = pd.DataFrame(data["outputs"]["tmy_hourly"])
    place = data["inputs"]["location"]
    return _from_pvgis(place, rows.set_axis(rows.index + 1))


def _from_pvgis(place: dict[str, float], rows: pd.DataFrame) -> _Hours:
    rows = rows.rename(columns=lambda header: str(header).lower())
    frame = rows["time(utc)"].str.extract(_PVGIS_STAMP)
    for name, header in _PVGIS_HEADERS.items():
        frame[name] = rows[header.lower()]
    # PVGIS gives irradiance at an instant shortly after the stamp, not as a mean over the hour.
    middle_h = float(place.get("irradiance_time_offset") or 0)
    if not abs(middle_h) <= 1:
        raise ValueError("its irradiance time offset is over an hour")
    return _Hours(float(place["longitude"]), float(place["latitude"]), 0.0, middle_h, frame)


def _hour_of_year(frame: pd.DataFrame, path: Path) -> Ints:
    month, day, hour = (frame[name].to_numpy() for name in ("month", "day", "hour"))
    known = np.isin(month, np.arange(1, 13))
    index = np.where(known, month - 1, 0).astype(np.int64)
    valid = known & (day >= 1) & (day <= MONTH_DAYS[index]) & (hour >= -1) & (hour <= 23)
    if not valid.all():
        raise InputError(f"{path}, row {listed(frame.index[~valid])}: not a date and an hour. {_REMEDY}")
    of_year = (((np.cumsum(MONTH_DAYS) - MONTH_DAYS)[index] + day - 1) * 24 + hour).astype(np.int64) % YEAR_H
    if (repeated := pd.Series(of_year).duplicated().to_numpy()).any():
        raise InputError(
            f"{path}, row {listed(frame.index[repeated])}: this hour of the year came before. "
            "Give one year, with one row an hour."
        )
    return np.asarray(of_year)


def _year_of(column: pd.Series, hour: Ints, path: Path, max_gap_h: float, notes: Notes) -> Floats:
    low, high = _LIMITS[str(column.name)]
    year, rows = np.full(YEAR_H, np.nan), np.zeros(YEAR_H, dtype=np.int64)
    year[hour], rows[hour] = column.where(column.between(low, high)), column.index
    if np.count_nonzero(rows[_FEBRUARY_29]) <= 1:
        last_of_28th = _FEBRUARY_29.start - 1
        if not rows[last_of_28th]:
            year[last_of_28th] = year[_FEBRUARY_29.stop - 1]
        year[_FEBRUARY_29] = year[_FEBRUARY_29.start - 24 : _FEBRUARY_29.start]
    missing: Bools = np.isnan(year)
    if missing.any():
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
        start, end = max(zip(edges[::2], edges[1::2], strict=True), key=lambda run: run[1] - run[0])
        where = f"after row {rows[:start].max()}" if start else "from 1 January on"
        if end - start > max_gap_h or missing.all():
            raise InputError(
                f"{path}: {column.name} is missing for {end - start:,} hours {where}. Give a whole year; "
                f"only gaps up to series.max_gap_h ({max_gap_h:g} h) are filled."
            )
        year[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), year[~missing])
        notes.warn(f"{path.name}: {missing.sum()} missing hours of {column.name} are filled, as {where}.")
    return year if column.name == "air_c" else np.maximum(year, 0)
