"""Settings for reading the site inventory."""

import re
from typing import Any, Literal, Self

from pydantic import ConfigDict, field_validator, model_validator

from geoshare.study.base import PLACEHOLDER, Section, setting
from geoshare.study.energy import LEAP_YEAR_H, plausible_yield
from geoshare.study.words import LEAST_PERCENTAGE, from_percent, position_among

# Far above any base station's generator or connection, so a rating beyond it is in watts.
LARGEST_RATING_KW = 1000.0
GeneratorMode = Literal["continuous", "follow", "cycle"]
GENERATOR_MODES: tuple[GeneratorMode, ...] = ("continuous", "follow", "cycle")
SHARES = ("generator_stop_fraction", "float_fraction", "uptime_target")  # these may be given as percentages


class InventorySettings(Section):
    """How to read the inventory, where it cannot be told from the file."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # for crs = 2154, or a sheet named 2024

    crs: str | None = setting(None, "CRS of the coordinates", example="EPSG:2154")
    x_column: str | None = setting(None, "Column of longitudes or eastings", example="X")
    y_column: str | None = setting(None, "Column of latitudes or northings", example="Y")
    axis_order: Literal["xy", "yx"] | None = setting(
        None, "xy if the longitude or easting comes first; yx if the latitude or northing does", example="yx"
    )
    layer: str | None = setting(
        None, "Layer, sheet, KML folder or file in an archive to read", example="masts"
    )
    encoding: str | None = setting(None, "Code page of a text file or Shapefile", example="cp1250")
    decimal: Literal[".", ","] | None = setting(None, "Decimal mark, to settle 1.234 or 1,234", example=",")
    columns: dict[str, str] = setting(
        {}, 'Your header for each of ours, or "" to leave it unread', example={"load_kw": "Power"}
    )
    dc_voltage_v: float = setting(
        48.0,
        "Converts amps and amp-hours, in rows that give no voltage",
        source="the nominal voltage of most base stations",
        if_used=True,
        gt=0,
        le=1500,
    )
    power_factor: float = setting(
        0.8,
        "Converts a load, limit or rectifier in kVA",
        source="that of generators' plates; rectifiers are often near 1",
        if_used=True,
        gt=0,
        le=1,
    )
    merge_within_m: float = setting(0.0, "Rows this close become one site", ge=0)
    strict: bool = setting(False, "Stop at a row with no usable position, instead of skipping it")


class SiteDefaults(Section):
    """Figures for what the inventory leaves out."""

    load_kw: float = setting(3.0, "Mean load", source="low end of the 3 to 10 kW of a modern site", ge=0)
    pv_kwp: float = setting(0.0, "Solar panels", source="none unless given", ge=0)
    wind_kw: float = setting(0.0, "Rated power of wind turbines", source="none unless given", ge=0)
    battery_kwh: float = setting(0.0, "Battery capacity", source="none unless given", ge=0)
    on_grid: bool = setting(True, "Has a grid connection; if not, it runs a generator", source=PLACEHOLDER)
    grid_price: float | None = setting(None, "A site's own price per kWh from the grid", example=0.25, ge=0)
    generator_price: float | None = setting(
        None, "Its own price per kWh from a generator with no fuel curve", example=0.8, ge=0
    )
    fuel_price: float | None = setting(None, "Its own price per litre, with a fuel curve", example=1.4, ge=0)
    tariff: str | None = setting(None, "The name of the [[tariffs]] that it follows", example="peak")
    grid_limit_kw: float | None = setting(None, "Most power bought from the grid and peers", example=10, ge=0)
    export_limit_kw: float | None = setting(None, "Most power sold to the grid and peers", example=0, ge=0)
    grid_fixed_per_year: float = setting(0.0, "Standing charge, while on the grid", ge=0)
    backup_h: float = setting(0.0, "The battery keeps this many hours of mean load in reserve", ge=0)
    generator_kw: float | None = setting(
        None, "Generator rating; if not given, none on the grid and unlimited off it", example=12, ge=0
    )
    generator_kva: float | None = setting(None, "The same in kVA, at a power factor of 0.8", example=15, ge=0)
    feeder: str | None = setting(None, "Sites with one feeder lose the grid together", example="F1")
    pv_room_kwp: float = setting(0.0, "Most panels that a plan may add", ge=0)
    battery_room_kwh: float = setting(0.0, "Most battery capacity that a plan may add", ge=0)
    connection_cost: float | None = setting(
        None, "Price of putting an off-grid site on the grid; if not given, not on offer", example=20000, ge=0
    )
    generator_room_kw: float = setting(0.0, "The largest new generator that a plan may install", ge=0)
    controller_cost: float | None = setting(
        None,
        "Price of a controller that frees its set-points; if not given, not on offer",
        example=2500,
        gt=0,
    )
    rectifier_kw: float | None = setting(
        None, "Most power from the grid, and most from the generator", example=9, gt=0
    )
    battery_type: str | None = setting(None, "The name of one of the [[battery_types]]", example="lead-acid")
    generator_mode: GeneratorMode | None = setting(
        None, "continuous, follow or cycle; if not given, tuned", example="cycle"
    )
    generator_stop_fraction: float | None = setting(
        None, "The battery's level at which cycle stops; if not given, tuned", example=0.8, ge=0, le=1
    )
    float_fraction: float | None = setting(
        None, "The level at which the grid holds the battery; if not given, tuned", example=1.0, ge=0, le=1
    )
    uptime_target: float | None = setting(
        None, "Share of hours with all load served, which a plan must reach", example=0.999, ge=0, le=1
    )
    litres_per_year: float | None = setting(None, "Fuel that the site really burns", example=9000, ge=0)
    run_hours_per_year: float | None = setting(
        None, "Hours that its generator really runs", example=4000, ge=0, le=LEAP_YEAR_H
    )
    grid_hours_per_day: float | None = setting(
        None, "Mean hours with grid in a day; the rest are drawn as unannounced cuts", example=16, ge=0, le=24
    )
    yield_kwh_per_kwp: float | None = setting(
        None, "A year's yield of its panels, in place of solar.yield_kwh_per_kwp", example=1600
    )

    _yearly = field_validator("yield_kwh_per_kwp")(plausible_yield)

    @field_validator("generator_mode", mode="before")
    @classmethod
    def _in_our_words(cls, mode: Any) -> Any:
        position = position_among(GENERATOR_MODES, mode) if isinstance(mode, str) else -1
        return mode if position < 0 else GENERATOR_MODES[position]

    @field_validator(*SHARES, mode="before")
    @classmethod
    def _as_a_share(cls, value: Any) -> Any:
        if isinstance(value, str) and (found := re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*%\s*", value)):
            percent, least = float(found[1].replace(",", ".")), 0.0
        elif isinstance(value, int | float) and value > 1:
            percent, least = value, LEAST_PERCENTAGE
        else:
            return value
        if not least <= percent <= 100:
            raise ValueError('it should be a share from 0 to 1, such as 0.8, or a percentage, such as "80%"')
        return from_percent(percent)

    @field_validator(
        "grid_limit_kw",
        "export_limit_kw",
        "generator_kw",
        "generator_kva",
        "generator_room_kw",
        "rectifier_kw",
    )
    @classmethod
    def _not_in_watts(cls, rating: float | None) -> float | None:
        if rating is not None and rating > LARGEST_RATING_KW:
            raise ValueError(
                "that is far more than a base station has; if it is in watts, divide it by 1,000"
            )
        return rating

    @model_validator(mode="after")
    def _one_rating(self) -> Self:
        if self.generator_kw is not None and self.generator_kva is not None:
            raise ValueError("both generator_kw and generator_kva are given; remove one")
        return self
