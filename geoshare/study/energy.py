"""Settings for load, generation, weather, tariffs and outages."""

import itertools
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from geoshare.study.base import PLACEHOLDER, Section, setting

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
YEAR_H = 8760
LEAP_YEAR_H = 8784
# From a shaded wall in the far north to a tracker in a desert.
YIELD_RANGE_KWH_PER_KWP = (200.0, 3000.0)
TRADED = ("grid", "peer_buy", "peer_sell", "export")  # the prices that a tariff can set
_SMALL_TURBINE = ((3.0, 0.0), (5.0, 0.08), (7.0, 0.25), (9.0, 0.55), (11.0, 1.0), (25.0, 1.0))


def plausible_yield(kwh_per_kwp: float | None) -> float | None:
    """Refuse a figure that cannot be a year's yield of panels."""
    least, most = YIELD_RANGE_KWH_PER_KWP
    if kwh_per_kwp is not None and not least <= kwh_per_kwp <= most:
        raise ValueError(
            f"a year gives {least:,.0f} to {most:,.0f} kWh for each kWp; multiply a daily yield by 365, and "
            "divide a whole array's by its kWp"
        )
    return kwh_per_kwp


class LoadShape(Section):
    """The daily course of a modelled load around its mean."""

    swing: float = setting(
        1.0,
        "0 is flat; 1 gives 0.76 of the mean at 04:00 and 1.14 at 18:00",
        source="0.76 of the mean at 04:00 and 1.14 at 18:00, as in the ITU 5G energy data set",
        ge=0,
        le=4,
    )


class Solar(Section):
    """Modelled solar panels. The inventory columns pv_tilt_deg and pv_azimuth_deg take precedence."""

    tilt_deg: float | None = setting(
        None, "From horizontal; if not given, the latitude, kept within 10 to 35", example=30, ge=0, le=90
    )
    azimuth_deg: float | None = setting(
        None, "Clockwise from north; if not given, facing the equator", example=180, ge=0, le=360
    )
    losses_fraction: float = setting(
        0.14, "Soiling, shading, wiring and ageing", source="NREL REopt", ge=0, lt=1
    )
    inverter_efficiency: float = setting(0.96, "Of the panels' converter", source="NREL REopt", gt=0, le=1)
    power_change_per_k: float = setting(
        -0.004, "Share of power gained per kelvin above 25 °C", source="crystalline silicon", ge=-0.01, le=0
    )
    albedo: float = setting(0.2, "Share of light that the ground reflects", source="grass", ge=0, le=1)
    yield_kwh_per_kwp: float | None = setting(
        None, "A year's yield after all losses, if known; the modelled sun is scaled to it", example=1600
    )

    _yearly = field_validator("yield_kwh_per_kwp")(plausible_yield)


class Climate(Section):
    """The modelled weather, used when there is no weather file."""

    clear_sky_fraction: float = setting(
        0.7,
        "Mean sunlight over that of a cloudless sky: about 0.55 on a wet coast, 0.9 in a desert",
        source="a middling climate, not that of the sites: give series.weather",
        ge=0.2,
        le=1,
    )
    air_temperature_c: float = setting(20.0, "By day, all year", source=PLACEHOLDER, ge=-50, le=50)
    wind_speed_m_s: float = setting(4.5, "Mean, 10 m above the ground", source=PLACEHOLDER, ge=0, le=20)


class Wind(Section):
    """Modelled wind turbines."""

    hub_height_m: float = setting(20.0, "Above the ground", source=PLACEHOLDER, gt=0, le=300)
    shear_exponent: float = setting(
        0.14, "Speed grows with height to this power", source="open, level ground", ge=0, le=1
    )
    power_curve: tuple[tuple[float, float], ...] = setting(
        _SMALL_TURBINE,
        "Pairs of wind speed in m/s and share of rated power; nothing is made outside them",
        source="an invented small turbine: give the maker's curve",
    )

    @field_validator("power_curve")
    @classmethod
    def _is_a_curve(cls, curve: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if len(curve) < 2 or any(a[0] >= b[0] for a, b in itertools.pairwise(curve)):
            raise ValueError("it should have two points or more, by rising wind speed")
        if any(not 0 <= share <= 1.5 for _, share in curve):
            raise ValueError("its powers should be shares of the rated power (0 to 1.5), not kW")
        return curve


class Prices(Section):
    """Money per kWh."""

    grid: float = setting(0.30, "Buying from the grid", source=PLACEHOLDER)
    peer_buy: float = setting(0.22, "Buying from another site through the grid", source=PLACEHOLDER)
    peer_sell: float = setting(0.14, "Selling to another site through the grid", source=PLACEHOLDER)
    export: float = setting(0.05, "Selling to the grid", source=PLACEHOLDER)
    generator: float = setting(0.70, "Running a generator that has no fuel curve", source=PLACEHOLDER, ge=0)
    lost_load: float = setting(
        1.0, "Load that goes unserved", source=f"NREL REopt, not for telecom sites; {PLACEHOLDER}", ge=0
    )
    top_up_factor: float = setting(2.0, "Grid power beyond a commitment costs this many times more", ge=1)


class Period(Section):
    """Hours that recur on the local clock."""

    from_hour: float = setting(0.0, "Its start", example=17, ge=0, lt=24, multiple_of=0.25)
    to_hour: float = setting(
        24.0, "Its end; 22 to 6 runs over midnight", example=21, ge=0, le=24, multiple_of=0.25
    )
    weekdays: tuple[Weekday, ...] = setting(WEEKDAYS, "Days on which it applies", min_length=1)
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = setting(
        tuple(range(1, 13)), "Months in which it applies", min_length=1
    )

    @field_validator("weekdays", mode="before")
    @classmethod
    def _short_names(cls, days: object) -> object:
        if not isinstance(days, list | tuple):
            return days
        return [day.strip().lower()[:3] if isinstance(day, str) else day for day in days]

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.from_hour == self.to_hour:
            raise ValueError("from_hour equals to_hour; for the whole day, leave both out")
        return self


class Tariff(Period):
    """A time-of-use period, on the local clock. Its prices replace [prices]; a later period wins."""

    name: str | None = setting(
        None, "Only sites with this in their tariff column follow it", example="peak", pattern=r"\S"
    )
    grid: float | None = setting(None, "Buying from the grid", example=0.42)
    peer_buy: float | None = setting(None, "Buying from another site", example=0.32)
    peer_sell: float | None = setting(None, "Selling to another site", example=0.22)
    export: float | None = setting(None, "Selling to the grid", example=0.08)

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if all(getattr(self, name) is None for name in TRADED):
            raise ValueError("the period has no price; give grid, peer_buy, peer_sell or export")
        return self


class Outage(Period):
    """Loss of the grid: load shedding at set hours, or unannounced cuts drawn from per_year and mean_h."""

    feeder: str | None = setting(None, "The feeder that is cut; if not given, every feeder", example="F1")
    per_year: float | None = setting(None, "Cuts a year, drawn in place of set hours", example=50, gt=0)
    mean_h: float | None = setting(None, "Mean length of a drawn cut", example=4, gt=0)

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        always = (self.from_hour, self.to_hour, len(set(self.weekdays)), len(set(self.months)))
        is_schedule = always != (0, 24, 7, 12)
        if self.per_year is None and self.mean_h is None:
            if not is_schedule:
                raise ValueError(
                    "the grid would never be on; give from_hour and to_hour, or per_year and mean_h"
                )
        elif self.per_year is None or self.mean_h is None:
            raise ValueError("drawn outages need both per_year and mean_h; add the other")
        elif is_schedule:
            raise ValueError("it has both set hours and per_year; make one [[outages]] entry for each")
        elif self.per_year * self.mean_h >= YEAR_H:
            raise ValueError(
                f"per_year times mean_h is {self.per_year * self.mean_h:,.0f} hours, and a year has "
                f"{YEAR_H:,}; give mean_h in hours"
            )
        return self


class GridHours(Section):
    """The cuts that are drawn for sites with grid_hours_per_day."""

    cut_h: float = setting(
        2.0,
        "Mean length of a cut on a good grid. With fewer hours they run together: cut_h × 24 / the hours",
        source=PLACEHOLDER,
        gt=0,
        le=24 * 14,
    )


class DayAhead(Section):
    """How an ENTSO-E day-ahead export in series.prices becomes the sites' prices, per kWh."""

    network_charge: float = setting(
        0.15, "Fees and taxes: grid = market price + this", source=PLACEHOLDER, ge=0
    )
    sets: Literal["all", "grid"] = setting(
        "all",
        "all: peer and export prices follow the market too; grid: they stay as in [prices]",
        source="peer and export prices follow the market",
    )
    peer_charge_fraction: float = setting(
        0.7,
        "peer_buy = market price + this share of the network charge; peer_sell = market price",
        source=PLACEHOLDER,
        ge=0,
    )
    export_fee: float = setting(0.01, "export = market price - this", source=PLACEHOLDER, ge=0)
