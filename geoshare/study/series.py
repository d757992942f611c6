"""Settings for the files of measured series."""

import os
import re
import zoneinfo
from datetime import date, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter, field_validator

from geoshare.study.base import Section, setting

_OFFSET = re.compile(r"(?i)(?:utc|gmt)? ?([+-])(\d|0\d|1[0-4])(?::?([0-5]\d))?")
_ENERGY_UNITS = ("W", "kW", "MW", "Wh", "kWh", "MWh")
PRICE_UNITS = {"per kWh": 1.0, "cents per kWh": 0.01, "per MWh": 0.001}
DURATION_UNITS_S = {"s": 1, "min": 60, "h": 3600, "d": 86400}
LOG_COLUMNS = ("feeder", "site", "start", "end", "duration", "event", "announced", "day", "stage")
_ONLY_FOR_LOGS = ("columns", "feeder", "failure", "stage")
_NOT_FOR_LOGS = ("column", "cumulative", "price", "stamps", "voltage_v", "power_factor")


def zone_named(name: str) -> tzinfo:
    """Return the zone of a name such as "Europe/Paris", or of a fixed offset such as "UTC+1"."""
    if offset := _OFFSET.fullmatch(name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-ahead if offset[1] == "-" else ahead)
    return zoneinfo.ZoneInfo(name)


def _known_zone(name: str) -> str:
    for known in zoneinfo.available_timezones():
        if known.lower() == name.strip().lower():
            return known
    raise ValueError('it should be a time zone name, such as "Europe/Paris" or "UTC"')


def _texts(value: Any) -> Any:
    """Let one name stand for a list of one, and a number for a name."""
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) is int else item for item in items]


class SeriesFile(Section):
    """One series file, and how to read it. What is left out is told from the file."""

    file: Path = setting(..., "The file", example="meter.csv")
    site: str | None = setting(None, "The site that the file is for", example="S01")
    column: tuple[str, ...] = setting((), "The column of values; several are added up", example="Valeur")
    rows: dict[str, tuple[str, ...]] = setting(
        {}, "Use only rows with these values in these columns", example={"Register": "Offtake"}
    )
    unit: str | None = setting(
        None,
        f"{', '.join(_ENERGY_UNITS)}; for prices: {', '.join(PRICE_UNITS)}; for the durations of outages: "
        f"{', '.join(DURATION_UNITS_S)}",
        example="W",
    )
    voltage_v: float | None = setting(None, "Turns a meter's amps into watts", example=54, gt=0)
    power_factor: float | None = setting(None, "Turns a meter's kVA into kW", example=0.95, gt=0, le=1)
    cumulative: bool | None = setting(None, "Whether the values are a meter's running total", example=True)
    price: Literal["grid", "peer_buy", "peer_sell", "export", "generator", "market"] | None = setting(
        None, "Which price the column holds: grid, peer_buy, peer_sell, export, generator or market"
    )
    time_column: str | None = setting(None, "The column of time stamps", example="local_time")
    timezone: str | None = setting(None, 'Of stamps that carry no zone: a name, or "UTC+1"', example="UTC")
    stamps: Literal["start", "end"] | None = setting(None, "As series.stamps, for this file")
    date_order: Literal["day-first", "month-first"] | None = setting(
        None, "As series.date_order, for this file"
    )
    decimal: Literal[".", ","] | None = setting(None, "As series.decimal, for this file")
    first_day: str | None = setting(None, "The date of the first of its numbered days", example="2025-06-01")
    layer: str | None = setting(None, "The sheet of a workbook, or the file in a ZIP archive")
    encoding: str | None = setting(None, "Of a text file, such as cp1252")
    columns: dict[str, tuple[str, ...]] = setting(
        {},
        f'Outages only: the headers of {", ".join(LOG_COLUMNS)}; "" for none',
        example={"start": ["Date", "Time off"]},
    )
    feeder: str | None = setting(None, "Outages only: the feeder that the file is for", example="North")
    failure: tuple[str, ...] = setting(
        (), "Outages only: the events at which the grid fails; at any other it is back", example="ALM"
    )
    stage: int | None = setting(None, "Outages only: the stage of load shedding", example=2, ge=1)

    @field_validator("column", "failure", mode="before")
    @classmethod
    def _columns(cls, value: Any) -> Any:
        return _texts(value)

    @field_validator("rows", "columns", mode="before")
    @classmethod
    def _row_values(cls, value: Any) -> Any:
        return {key: _texts(item) for key, item in value.items()} if isinstance(value, dict) else value

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        for name, headers in columns.items():
            if name not in LOG_COLUMNS:
                raise ValueError(f"{name} is none of {', '.join(LOG_COLUMNS)}")
            if len(headers) > (2 if name in ("start", "end", "duration") else 1):
                raise ValueError("only start, end and duration take two headers, and none takes more")
        return columns

    @field_validator("first_day", mode="before")
    @classmethod
    def _a_date(cls, day: Any) -> Any:
        try:
            return None if day is None else date.fromisoformat(str(day)).isoformat()
        except ValueError:
            raise ValueError('it should be a date such as "2025-06-01"') from None

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is None:
            return None
        text = re.sub(r"\s*/\s*", " per ", unit.strip().lower())
        text = re.sub(r"^(?!per)([a-z]{3}|[€$£]) per", "per", text)  # any currency
        text = re.sub(r"^(ct?|p|cent) per", "cents per", text)
        units = (*_ENERGY_UNITS, *PRICE_UNITS, *DURATION_UNITS_S)
        for known in units:
            if known.lower() == text:
                return known
        raise ValueError(f"it should be one of {', '.join(units)}")

    @field_validator("timezone")
    @classmethod
    def _zone_or_offset(cls, name: str | None) -> str | None:
        return name if name is None or _OFFSET.fullmatch(name) else _known_zone(name)


# A path, a file with its own settings, or a list of either.
SeriesFiles = Path | SeriesFile | tuple[SeriesFile, ...]
_FILE_LIST = TypeAdapter(tuple[SeriesFile, ...])


def each_file(given: SeriesFiles | None) -> tuple[SeriesFile, ...]:
    """Return the files of a setting such as `series.load`, whichever way it was written."""
    if isinstance(given, Path):
        return (SeriesFile(file=given),)
    if isinstance(given, SeriesFile):
        return (given,)
    return given or ()


def _as_files(value: Any) -> Any:
    """Choose the form first, so that a mistake is reported once and not for each form."""
    if isinstance(value, dict):
        return SeriesFile.model_validate(value)
    if isinstance(value, list | tuple) and value:
        return _FILE_LIST.validate_python(
            [{"file": item} if isinstance(item, str | os.PathLike) else item for item in value]
        )
    if value is None or isinstance(value, str | os.PathLike | SeriesFile):
        return value
    raise ValueError('it should be a file name in quotes, { file = "meter.csv", ... }, or a list of them')


def _suits_a_series(files: SeriesFiles | None) -> SeriesFiles | None:
    for file in each_file(files):
        if extra := [name for name in _ONLY_FOR_LOGS if getattr(file, name)]:
            raise ValueError(f"only a log of outages takes {', '.join(extra)}")
        if file.unit in DURATION_UNITS_S:
            raise ValueError(f"only a log of outages takes the unit {file.unit}")
    return files


class SeriesSettings(Section):
    """Measured series. What is missing is modelled."""

    load: SeriesFiles | None = setting(None, "Load, mean kW over each slot", example="load.csv")
    renewable: SeriesFiles | None = setting(
        None, "Generation, mean kW over each slot", example="renewable.csv"
    )
    prices: SeriesFiles | None = setting(None, "Prices by slot, or a market's export", example="prices.csv")
    weather: Path | None = setting(
        None, 'An EPW, TMY3, PVGIS, NSRDB or NASA POWER file, or "pvgis"', example="site.epw"
    )
    outages: SeriesFiles | None = setting(None, "A log of outages, or a timetable", example="outages.csv")
    solar_per_kwp: SeriesFiles | None = setting(
        None, "Solar yield in kW per kWp: one column for all sites, or one for each", example="solar.csv"
    )
    timezone: str | None = setting(
        None, "The local clock, and that of stamps that carry no zone", example="Europe/Paris"
    )
    stamps: Literal["start", "end"] | None = setting(
        None, "Whether a meter's stamp is the start or the end of its slot", example="end"
    )
    date_order: Literal["day-first", "month-first"] | None = setting(
        None, "How to read 01/02/2025: day-first or month-first", example="day-first"
    )
    decimal: Literal[".", ","] | None = setting(
        None, "Decimal mark, where 1.234 could be either", example=","
    )
    max_gap_h: float = setting(3.0, "Gaps up to this long are filled; longer ones are refused", ge=0)
    slot_minutes: int | None = setting(
        None, "Slot length of the study, if not that of the load file", example=60, ge=15, le=480
    )
    year: int | None = setting(
        None, "Calendar year to model when no file gives the period", example=2025, ge=1970, le=2100
    )
    pvgis_url: str = setting(
        "https://re.jrc.ec.europa.eu/api/", 'The server behind weather = "pvgis"', pattern="^https?://"
    )

    _files = field_validator("load", "renewable", "prices", "solar_per_kwp", "outages", mode="before")(
        _as_files
    )

    _series = field_validator("load", "renewable", "prices", "solar_per_kwp")(_suits_a_series)

    @field_validator("outages")
    @classmethod
    def _suits_a_log(cls, logs: SeriesFiles | None) -> SeriesFiles | None:
        for log in each_file(logs):
            if log.model_fields_set.intersection(_NOT_FOR_LOGS):
                taken = (name for name in SeriesFile.model_fields if name not in _NOT_FOR_LOGS)
                raise ValueError(f"a log of outages takes only {', '.join(taken)}")
            if log.unit and log.unit not in DURATION_UNITS_S:
                raise ValueError(f"a log of outages takes only the units {', '.join(DURATION_UNITS_S)}")
            if log.site is not None and log.feeder is not None:
                raise ValueError("a log of outages is for a site or for a feeder, and not for both")
        return logs

    @field_validator("timezone")
    @classmethod
    def _zone(cls, name: str | None) -> str | None:
        return None if name is None else _known_zone(name)


class Scenario(Section):
    """One possible course of generation, for partial knowledge."""

    renewable: SeriesFiles = setting(..., "Generation in this scenario", example="dull.csv")
    probability: float = setting(..., "Its probability; they add up to 1", example=0.5, gt=0, le=1)

    _files = field_validator("renewable", mode="before")(_as_files)
    _series = field_validator("renewable")(_suits_a_series)
