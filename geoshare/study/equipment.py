"""Settings for batteries, generators, cables and upgrades."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from geoshare.study.base import PLACEHOLDER, Section, setting
from geoshare.study.inventory import LARGEST_RATING_KW

# mm², ohms per km at 20 °C (IEC 60228), amperes when buried in PVC (a conservative public table).
_ALUMINIUM = (
    (16, 1.91, 50), (25, 1.20, 64), (35, 0.868, 77), (50, 0.641, 91), (70, 0.443, 112), (95, 0.320, 132),
    (120, 0.253, 150), (150, 0.206, 169), (185, 0.164, 190), (240, 0.125, 218), (300, 0.100, 247),
)  # fmt: skip
_AT_45_C = 1 + 0.00403 * (45 - 20)
UPKEEP_SOURCE = f"{PLACEHOLDER}; this one is from Microgrids.py's example"


class Battery(Section):
    """The same technology at every site; capacities come from the inventory."""

    round_trip_efficiency: float = setting(0.9, "Energy out over energy in", source="NREL REopt", gt=0, le=1)
    max_c_rate: float = setting(
        0.5, "Share of capacity moved per hour; inf allowed", source=PLACEHOLDER, gt=0, allow_inf_nan=True
    )
    reserve_fraction: float = setting(0.2, "Share kept for outages", source=PLACEHOLDER, ge=0, le=1)
    initial_fraction: float = setting(
        0.5, "Level at the start; at least the reserve", source=PLACEHOLDER, ge=0, le=1
    )
    threshold_fraction: float = setting(0.5, "With zero knowledge, export above this level", ge=0, le=1)
    charges_from: Literal["renewable", "any"] | None = setting(
        None,
        "renewable, or any: also the grid, a generator or a cable. If not given, any in a study with "
        "outages, a fuel curve or controllers, else renewable",
        example="any",
    )
    wear_per_kwh: float = setting(
        0.0, "Cost of each kWh delivered: roughly 0.08 for lithium iron phosphate, 0.35 for lead-acid", ge=0
    )
    empty_fraction: float = setting(
        0.0, "Lowest level in an outage; at most the reserve", source=PLACEHOLDER, if_used=True, ge=0, le=1
    )
    recharge_h: float = setting(
        12.0, "Hours after an outage in which to regain the reserve", source=PLACEHOLDER, if_used=True, ge=0
    )

    @model_validator(mode="after")
    def _floors_in_order(self) -> Self:
        if self.empty_fraction > self.reserve_fraction:
            raise ValueError(
                f"empty_fraction ({self.empty_fraction:g}) is above reserve_fraction "
                f"({self.reserve_fraction:g}); lower the first or raise the second"
            )
        return self


class BatteryType(Section):
    """A kind of battery, which wears out. Sites name theirs in the column battery_type."""

    name: str = setting(..., "Its name in the inventory", example="lead-acid", pattern=r"\S")
    per_kwh: float = setting(..., "Price of replacing it, for each kWh", example=300, ge=0)
    life_years: float = setting(..., "Its life if it is seldom used", example=7, gt=0, le=200)
    cycles: float = setting(..., "Full cycles of its capacity in a life", example=1400, gt=0)
    round_trip_efficiency: float | None = setting(
        None, "Energy out over energy in, if not as in [battery]", example=0.8, gt=0, le=1
    )
    max_c_rate: float | None = setting(
        None,
        "Share of capacity moved per hour, if not as in [battery]",
        example=0.2,
        gt=0,
        allow_inf_nan=True,
    )
    reserve_fraction: float | None = setting(
        None, "Share kept for outages, if not as in [battery]", example=0.5, ge=0, le=1
    )
    empty_fraction: float | None = setting(
        None, "Lowest level in an outage, if not as in [battery]", example=0.1, ge=0, le=1
    )

    @property
    def has_starter_price(self) -> bool:
        """Whether it is one of the types that `init` writes, at the price written."""
        return any((self.name, self.per_kwh) == (kind.name, kind.per_kwh) for kind in STARTER_TYPES)


# What `init` writes. Prices are within OnSSET's range. Lead-acid is a good tubular cell, after SAMA and
# HOMER's library; lithium is iron phosphate, after Huawei's ESM-4875A1 data sheet.
STARTER_TYPES = (
    BatteryType(
        name="lead-acid",
        per_kwh=300.0,
        life_years=7.0,
        cycles=1400.0,
        round_trip_efficiency=0.8,
        max_c_rate=0.2,
    ),
    BatteryType(name="lithium", per_kwh=350.0, life_years=15.0, cycles=2550.0, max_c_rate=0.5),
)


class Generator(Section):
    """The fuel curve. With fuel_price, each site that has generator_kw switches its generator on and off."""

    fuel_price: float | None = setting(
        None, "Per litre; if not given, generators cost prices.generator per kWh", example=1.2, ge=0
    )
    idle_l_per_kw_h: float = setting(
        0.08145, "Litres an hour for each rated kW, while it runs", source="OnSSET", ge=0, le=1
    )
    l_per_kwh: float = setting(0.246, "Further litres for each kWh made", source="OnSSET", ge=0, le=5)
    cost_per_run_h: float | None = setting(
        None,
        "Upkeep of one set for each hour that it runs; if not given, cost_per_kw_h times its rating",
        example=0.4,
        ge=0,
    )
    cost_per_kw_h: float = setting(
        0.02, "The same for each rated kW", source=UPKEEP_SOURCE, if_used=True, ge=0
    )
    per_kw: float | None = setting(None, "Price of a new set, for each rated kW", example=600, ge=0)
    life_h: float | None = setting(
        None, "Run-hours in its life; with per_kw, each one pays for its replacement", example=20000, gt=0
    )


class Upgrades(Section):
    """What a plan may buy, at sites with pv_room_kwp, battery_room_kwh or generator_room_kw."""

    pv_per_kwp: float = setting(
        1400.0, "Price of panels, installed", source=f"{PLACEHOLDER}; this one is OnSSET's", ge=0
    )
    pv_life_years: float = setting(25.0, "Years until they are replaced", source="OnSSET", ge=1, le=200)
    pv_om_fraction: float = setting(
        0.015, "Their yearly upkeep as a share of the price", source="OnSSET", ge=0, le=1
    )
    pv_step_kwp: float = setting(0.0, "Panels come in multiples of this; 0 for any size", ge=0)
    battery_per_kwh: float = setting(
        350.0,
        "Price of batteries, installed",
        source=f"{PLACEHOLDER}; 300 to 354 in Offgridplanner, PyPSA's technology-data and OnSSET's runner, "
        "which adds 150 a kW for the inverter; 550 in OnSSET's notebooks",
        ge=0,
    )
    battery_life_years: float = setting(
        10.0,
        "Years until they are replaced",
        source="7 to 22 in OnSSET, Offgridplanner and PyPSA's technology-data",
        ge=1,
        le=200,
    )
    battery_om_fraction: float = setting(
        0.01, "Their yearly upkeep as a share of the price", source=PLACEHOLDER, ge=0, le=1
    )
    battery_step_kwh: float = setting(0.0, "Batteries come in multiples of this; 0 for any size", ge=0)
    battery_type: str | None = setting(
        None,
        "One of the [[battery_types]], whose price and life then hold. It replaces a bank of another type",
        example="lithium",
    )
    generator_sizes_kw: tuple[Annotated[float, Field(gt=0, le=LARGEST_RATING_KW)], ...] = setting(
        (), "The ratings of the generators on offer, at generator.per_kw", example=[6, 10, 16]
    )
    visit_fixed: float = setting(
        0.0, "Paid once at each site that gets panels, a battery or a generator", source=PLACEHOLDER, ge=0
    )


class Conductor(Section):
    """One cable that can be bought. Any given replace the built-in catalogue."""

    name: str = setting(..., "Its name in the outputs", min_length=1)
    ohm_per_km: float = setting(..., "Resistance of one core, used as given", gt=0)
    ampacity_a: float = setting(..., "Highest current", gt=0)
    cost_per_m: float = setting(..., "Price of the cable, without digging", ge=0)


CATALOGUE = tuple(
    Conductor(
        name=f"Al {mm2}",
        ohm_per_km=round(ohm * _AT_45_C, 4),
        ampacity_a=amperes,
        cost_per_m=round(1.5 + 0.05 * mm2, 2),
    )
    for mm2, ohm, amperes in _ALUMINIUM
)


class Cable(Section):
    """The electrical design of every link."""

    system: Literal["ac3", "ac1", "dc"] = setting("ac3", "ac3, ac1 or dc", source="usual low-voltage supply")
    voltage_v: float = setting(400.0, "Line voltage", source="usual low-voltage supply", gt=0)
    converter_efficiency: float = setting(
        0.92, "Of both converters together", source="NREL REopt: 0.96 at each end", gt=0, le=1
    )
    max_drop_fraction: float = setting(
        0.05, "Largest voltage drop", source="IEC 60364-5-52 annex G", gt=0, le=0.5
    )
    carries: Literal["renewable", "any"] = setting(
        "renewable",
        "renewable, or any: also grid power and other cables' power",
        source="the paper's model; any lets a grid site feed a diesel site",
    )
    catalogue: tuple[Conductor, ...] = setting(CATALOGUE, "Conductors to choose from", min_length=1)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({conductor.name for conductor in self.catalogue}) < len(self.catalogue):
            raise ValueError("two conductors in the catalogue have the same name; rename one")
        return self
