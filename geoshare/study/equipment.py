"""Settings for batteries and cables."""

from typing import Literal, Self

from pydantic import model_validator

from geoshare.study.base import PLACEHOLDER, Section, setting

# mm², ohms per km at 20 °C (IEC 60228), amperes when buried in PVC (a conservative public table).
_ALUMINIUM = (
    (16, 1.91, 50), (25, 1.20, 64), (35, 0.868, 77), (50, 0.641, 91), (70, 0.443, 112), (95, 0.320, 132),
    (120, 0.253, 150), (150, 0.206, 169), (185, 0.164, 190), (240, 0.125, 218), (300, 0.100, 247),
)  # fmt: skip
_AT_45_C = 1 + 0.00403 * (45 - 20)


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
