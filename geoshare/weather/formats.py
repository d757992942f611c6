"""Parse the formats of weather files: EPW, TMY3, PVGIS, NSRDB and NASA POWER.

pvlib reads NSRDB. Its readers of the first three refuse trailing commas, move 29 February and cannot name a
bad row, and it has none for NASA POWER's files.
"""

import csv
import io
import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_EPW_FIELDS = {"ghi": 13, "dni": 14, "dhi": 15, "air_c": 6, "wind_m_s": 21}
_TMY3_HEADERS = {"ghi": "ghi (", "dni": "dni (", "dhi": "dhi (", "air_c": "dry-bulb (", "wind_m_s": "wspd ("}
_PVGIS_HEADERS = {"ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)", "air_c": "T2m", "wind_m_s": "WS10m"}
_PVGIS_STAMP = r"^(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d):(?P<hour>\d\d)\d\d$"
_MOST_FIELDS = 80
# NSRDB's own headers first, then those of the same layout in NREL's System Advisor Model.
_NSRDB_HEADERS = {
    "ghi": ("GHI",),
    "dni": ("DNI",),
    "dhi": ("DHI",),
    "air_c": ("Temperature", "Tdry"),
    "wind_m_s": ("Wind Speed", "Wspd"),
}
_POWER_LIGHT = {"ghi": "ALLSKY_SFC_SW_DWN", "dni": "ALLSKY_SFC_SW_DNI", "dhi": "ALLSKY_SFC_SW_DIFF"}
_POWER_WIND_M = {"WS10M": 10, "WS50M": 50, "WS2M": 2}
_OPEN_GROUND_SHEAR = 0.14
_SIMULATORS = {
    "PVWatts": r"(?i)pvwatts.{0,30}performance data|ac system output",
    "Renewables.ninja": r"(?i)renewables\.ninja (solar|wind)|local_time.electricity",
    "PVGIS": r'(?im)nominal power of the pv system|^time[,;\t]P[,;\t]|"peak_power"',
}


@dataclass(frozen=True)
class Hours:
    """A file's station, and a frame by row number: year, month, day, hour (its start) and the weather."""

    format: str
    longitude: float
    latitude: float
    utc_offset_h: float
    middle_h: float
    frame: pd.DataFrame


def simulated_by(text: str) -> str | None:
    """Return the program whose simulated power a file holds, if it is one that is taken for weather."""
    return next((name for name, mark in _SIMULATORS.items() if re.search(mark, text[:5000])), None)


def parse_hours(text: str) -> Hours:
    """Tell the format and parse it. A fault is a ValueError or a LookupError."""
    return _from_json(json.loads(text)) if text.lstrip().startswith("{") else _from_lines(text)


def numbers(column: pd.Series) -> pd.Series:
    """Read a column with either decimal mark; NaN where it has no number."""
    return pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce").astype(float)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _from_lines(text: str) -> Hours:
    lines = text.splitlines()
    delimiter = max(";\t,", key=lambda mark: sum(mark in line for line in lines[20:120]))
    rows = {}
    for number, line in enumerate(lines, 1):
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        cells = [cell.strip() for cell in cells]
        if any(cells):
            rows[number] = cells
    head = list(rows.items())[:60]
    for (number, cells), (_, above) in zip(head, [(0, []), *head], strict=False):
        first = "time(utc)" if "time(utc)" in map(str.lower, cells) else cells[0].lower()
        if first in ("location", "date (mm/dd/yyyy)", "time(utc)", "year"):
            below = _padded({n: row for n, row in rows.items() if n > number})
            if first == "location":
                return _from_epw(cells, below, "\n".join(lines[: number + 8]))
            if cells[:2] == ["Year", "Month"]:
                return _from_nsrdb(_station(head, number), cells, below)
            below = below.rename(columns=dict(enumerate(cells)))
            if first == "time(utc)":
                return _from_pvgis_csv("\n".join(lines[:number]), below)
            if first == "year":
                return _from_power_csv("\n".join(lines[:number]), below)
            return _from_tmy3(above, below)
    raise ValueError("it starts like none of the formats")


def _station(head: list[tuple[int, list[str]]], number: int) -> dict[str, str]:
    """Return the names and values in the two rows from the one that names a latitude."""
    above = [cells for row, cells in head if row < number]
    at = next((i for i, cells in enumerate(above[:-1]) if "Latitude" in cells), None)
    if at is None:
        raise ValueError("the rows with its latitude, longitude and time zone are missing")
    return dict(zip(above[at], above[at + 1], strict=False))


def _padded(rows: dict[int, list[str]]) -> pd.DataFrame:
    if not rows:
        raise ValueError("it has no hours")
    width = min(max(map(len, rows.values())), _MOST_FIELDS)
    return pd.DataFrame([(row + [""] * width)[:width] for row in rows.values()], index=list(rows))


def _from_epw(location: list[str], rows: pd.DataFrame, head: str) -> Hours:
    latitude, longitude, utc_offset_h = (_number(cell) for cell in location[6:9])
    rows = rows[rows[0].str.match(r"\d").cummax()]
    if rows.shape[1] <= max(_EPW_FIELDS.values()):
        raise ValueError("its rows have too few fields")
    fields = {"year": 0, "month": 1, "day": 2, **_EPW_FIELDS}
    frame = pd.DataFrame({name: rows[field] for name, field in fields.items()})
    frame = frame.assign(hour=numbers(rows[3]) - 1)
    offset = re.search(r"(?i)irradiance time offset \(h\): *(-?\d+(?:[.,]\d+)?)", head)
    if not offset and location[4] != "ECMWF/ERA" and "pvgis" not in " ".join(location).lower():
        return Hours("EPW", longitude, latitude, utc_offset_h, 0.5, frame)
    # PVGIS writes its hours in UTC whatever zone it names, and counts its offset from their ends.
    return Hours("EPW from PVGIS", longitude, latitude, 0.0, _number(offset[1]) % 1 if offset else 0.5, frame)


def _from_tmy3(station: list[str], rows: pd.DataFrame) -> Hours:
    utc_offset_h, latitude, longitude = (_number(cell) for cell in station[3:6])
    frame = rows.iloc[:, 0].str.extract(r"^(?P<month>\d+)/(?P<day>\d+)/(?P<year>\d+)$")
    ends = numbers(rows.iloc[:, 1].str.extract(r"^(\d+):00(?::00)?$")[0])
    # Some files write the day's last hour as 00:00 of the next day, which comes out as hour -1.
    frame["hour"] = ends - 1
    for name, start in _TMY3_HEADERS.items():
        headers = [header for header in rows if str(header).lower().startswith(start)]
        frame[name] = rows[headers[0] if headers else start.rstrip(" (")]
    return Hours("TMY3", longitude, latitude, utc_offset_h, 0.5, frame)


def _from_pvgis_csv(head: str, rows: pd.DataFrame) -> Hours:
    found = re.findall(r"(?i)(latitude|longitude|irradiance time offset)[^:\n]*:\s*(-?\d+(?:[.,]\d+)?)", head)
    place = {name.lower().replace(" ", "_"): _number(value) for name, value in found}
    # Below the hours is a legend.
    return _from_pvgis(place, rows[(rows != "").sum(axis=1) > len(_PVGIS_HEADERS)])


def _from_json(data: Any) -> Hours:
    if "properties" in data:
        return _from_power_json(data)
    rows = pd.DataFrame(data["outputs"]["tmy_hourly"])
    place = data["inputs"]["location"]
    return _from_pvgis(place, rows.set_axis(rows.index + 1))


def _from_pvgis(place: dict[str, float], rows: pd.DataFrame) -> Hours:
    rows = rows.rename(columns=lambda header: str(header).lower())
    frame = rows["time(utc)"].str.extract(_PVGIS_STAMP)
    for name, header in _PVGIS_HEADERS.items():
        frame[name] = rows[header.lower()]
    # PVGIS gives irradiance at an instant shortly after the stamp, not as a mean over the hour.
    middle_h = float(place.get("irradiance_time_offset") or 0)
    if not abs(middle_h) <= 1:
        raise ValueError("its irradiance time offset is over an hour")
    return Hours("PVGIS", float(place["longitude"]), float(place["latitude"]), 0.0, middle_h, frame)


def _from_nsrdb(about: dict[str, str], names: list[str], rows: pd.DataFrame) -> Hours:
    from pvlib.iotools import read_nsrdb_psm4

    table = rows.rename(columns=dict(enumerate(names))).apply(numbers)
    found = {name: next((h for h in headers if h in table), None) for name, headers in _NSRDB_HEADERS.items()}
    wanted = {header: name for name, header in found.items() if header}
    if "ghi" not in wanted.values():
        raise ValueError("it has no GHI, which must be among the attributes that are asked for")
    table = table.assign(Minute=table.get("Minute", 30))[["Year", "Month", "Day", "Hour", "Minute", *wanted]]
    if (undated := table.iloc[:, :5].isna().any(axis=1)).any():
        raise ValueError(f"row {table.index[undated][0]} has no date and time")
    # pvlib takes only commas, and only whole hours as a zone, so the file is written again for it.
    head = "Local Time Zone,Time Zone,Elevation,Latitude,Longitude\n0,0,0,"
    head += f"{_number(about['Latitude'])},{_number(about['Longitude'])}\n"
    text = head + table.to_csv(index=False, lineterminator="\n", float_format="%.10g")
    data, station = read_nsrdb_psm4(io.StringIO(text), map_variables=False)
    # The values are for the instants of their stamps, of which an hour may have several.
    by_hour = data.assign(row=table.index).groupby(data.index.floor("h"), sort=False)
    means = by_hour.mean()
    frame = means.rename(columns=wanted).rename(columns=str.lower).set_axis(by_hour["row"].first())
    utc_offset_h = _number(about["Time Zone"])
    middle_h = float(means["Minute"].median() / 60)
    return Hours("NSRDB", station["Longitude"], station["Latitude"], utc_offset_h, middle_h, frame)


def _from_power_csv(head: str, rows: pd.DataFrame) -> Hours:
    if "HR" not in rows:
        raise ValueError("it is not hourly; ask NASA POWER for the hourly level")
    place = re.search(r"(?i)latitude\W*?(-?[\d.]+)\W+longitude\W*?(-?[\d.]+)", head)
    if place is None:
        raise ValueError("its header gives no latitude and longitude")
    units = {name: " ".join(re.findall(rf"{name}\b.*", head)) for name in _POWER_LIGHT.values()}
    frame = rows.rename(columns={"YEAR": "year", "MO": "month", "DY": "day", "HR": "hour"})
    return _from_power(float(place[2]), float(place[1]), bool(re.search(r"\bin UTC\b", head)), units, frame)


def _from_power_json(data: Any) -> Hours:
    rows = pd.DataFrame(data["properties"]["parameter"]).reset_index(names="stamp")
    stamps = rows["stamp"].str.extract(r"^(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?P<hour>\d\d)$")
    if stamps["hour"].isna().all():
        raise ValueError("it is not hourly; ask NASA POWER for the hourly level")
    units = {name: about["units"] for name, about in data["parameters"].items()}
    longitude, latitude = data["geometry"]["coordinates"][:2]
    frame = rows.join(stamps).set_axis(rows.index + 1)
    return _from_power(longitude, latitude, data["header"]["time_standard"] == "UTC", units, frame)


def _from_power(
    longitude: float, latitude: float, is_utc: bool, units: dict[str, str], rows: pd.DataFrame
) -> Hours:
    frame = rows[["year", "month", "day", "hour"]].copy()
    for name, header in _POWER_LIGHT.items():
        if name == "ghi" or header in rows:
            frame[name] = numbers(rows[header]) * _watts_per(units.get(header, "").lower())
    if "T2M" in rows:
        frame["air_c"] = rows["T2M"]
    if wind := next((header for header in _POWER_WIND_M if header in rows), None):
        frame["wind_m_s"] = numbers(rows[wind]) * (10 / _POWER_WIND_M[wind]) ** _OPEN_GROUND_SHEAR
    # Its "local solar time" is that of the nearest meridian of 15°.
    utc_offset_h = 0.0 if is_utc else float(np.round(longitude / 15))
    return Hours("NASA POWER", longitude, latitude, utc_offset_h, 0.5, frame)


def _watts_per(unit: str) -> float:
    """Return the mean W/m² of an hour that has one unit of light: a MJ, a kWh or a Wh on a square metre."""
    if unit.startswith("mj") or "(mj" in unit:
        return 1e6 / 3600
    return 1000 if "kw" in unit else 1
