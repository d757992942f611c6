"""Settings for load, generation, weather and tariffs."""

from pathlib import Path

from geoshare.study.base import PLACEHOLDER, Section, setting


class SeriesSettings(Section):
    """Measured series. What is missing is modelled."""

    load: Path | None = setting(None, "Load, mean kW over each slot", example="load.csv")
    renewable: Path | None = setting(None, "Generation, mean kW over each slot", example="renewable.csv")
    prices: Path | None = setting(None, "Prices by slot", example="prices.csv")
    weather: Path | None = setting(None, 'An EPW, TMY3 or PVGIS file, or "pvgis"', example="site.epw")
    timezone: str | None = setting(None, "Time zone of stamps that carry none", example="Europe/Paris")


class Scenario(Section):
    """One possible course of generation, for partial knowledge."""

    renewable: Path = setting(..., "Generation in this scenario", example="dull.csv")
    probability: float = setting(..., "Its probability; they add up to 1", example=0.5, gt=0, le=1)


class Prices(Section):
    """Money per kWh."""

    grid: float = setting(0.30, "Buying from the grid", source=PLACEHOLDER)
    peer_buy: float = setting(0.22, "Buying from another site through the grid", source=PLACEHOLDER)
    peer_sell: float = setting(0.14, "Selling to another site through the grid", source=PLACEHOLDER)
    export: float = setting(0.05, "Selling to the grid", source=PLACEHOLDER)
    generator: float = setting(0.70, "Running the generator of an off-grid site", source=PLACEHOLDER, ge=0)
    top_up_factor: float = setting(2.0, "Grid power beyond a commitment costs this many times more", ge=1)
