"""Operate a plan and its baseline under controllers, in futures that differ from the study.

Each keeps the set-points that it was given, as real sites would.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoshare.analysis.findings import Drawn
from geoshare.arrays import Bools, Floats
from geoshare.dispatch.controller.simulation import Simulation
from geoshare.dispatch.controller.sites import Series, outage_table
from geoshare.dispatch.controller.slots import Trace
from geoshare.dispatch.problem import Ageing
from geoshare.energy.outage_draws import stretched
from geoshare.planning.costing import Costing, Operated
from geoshare.planning.futures import OPERATING_FACTORS, drawn_places, range_of
from geoshare.progress import tick

_FACTORS = (*OPERATING_FACTORS, "battery_price")


class Future(NamedTuple):
    """Factors on the study's figures. With a `seed`, the outages that are drawn are drawn afresh."""

    fuel_price: float = 1.0
    load_growth: float = 1.0
    sun: float = 1.0  # and wind
    outage: float = 1.0
    battery_price: float = 1.0
    energy_price: float = 1.0  # of fuel, and of every kWh that is bought or sold
    seed: int | None = None

    @staticmethod
    def of(factors: Mapping[str, float], seed: int | None = None) -> "Future":
        """From some of the factors, by name."""
        return Future(**factors, seed=seed)


class Futures:
    """Operates one costed portfolio."""

    def __init__(self, costing: Costing) -> None:
        self._costing, self._network = costing, costing.after.network
        self._series, self._market = self._network.controller_series(), self._network.market()
        everywhere = np.arange(len(self._network.on_grid))
        self._sites = [
            self._network.controlled(self._series, one.problem.links, one.equipment, everywhere)
            for one in (costing.before, costing.after)
        ]

    def drawn(self) -> Drawn:
        """The yearly saving in each draw, and how often each site misses its uptime target."""
        study, targets = self._network.study, self._network.figures.uptime_target
        places, savings, misses = drawn_places(study), [], np.zeros(len(targets))
        seeds = np.random.SeedSequence(study.seed).generate_state(study.risk.draws).tolist()
        for draw, seed in enumerate(seeds):
            factors = {name: 1 + range_of(name, study) * float(places[name][draw]) for name in _FACTORS}
            saving, uptime = self.operate(Future.of(factors, seed))
            savings.append(saving)
            misses += uptime < targets
            tick()
        chance = np.where(np.isnan(targets), np.nan, misses / len(seeds) if seeds else np.nan)
        return Drawn(np.array(savings), chance)

    def saving_changes(self) -> Mapping[str, Floats]:
        """How the yearly saving changes with each figure alone, at the low and the high end of its range."""
        study, found = self._network.study, {name: np.zeros(2) for name in _FACTORS}
        usual = self.saving(Future())
        for name in _FACTORS if study.risk.draws else ():
            ends = (Future.of({name: 1 + way * range_of(name, study)}) for way in (-1, 1))
            found[name] = np.array([self.saving(future) for future in ends]) - usual
        return found

    def saving(self, future: Future) -> float:
        """For a year."""
        return self.operate(future)[0]

    def operate(self, future: Future) -> tuple[float, Floats]:
        """The yearly saving, and each site's uptime with the plan."""
        costing = self._costing
        if costing.after is costing.before and not self._network.has_targets:
            return 0.0, costing.after.uptime
        series = self._series_in(future)
        (before, _), (after, uptime) = (
            self._run(side, one, series, future) for side, one in enumerate((costing.before, costing.after))
        )
        return (before - after) * self._network.per_year, uptime

    def _series_in(self, future: Future) -> Series:
        series = self._series
        return series._replace(
            load_kwh=series.load_kwh * future.load_growth,
            renewable_kwh=series.renewable_kwh * future.sun,
            solar_kwh_per_kwp=series.solar_kwh_per_kwp * future.sun,
            is_out=outage_table(self._outages_in(future)),
            grid_price=series.grid_price * future.energy_price,
            export_price=series.export_price * future.energy_price,
            generator_price=series.generator_price * future.fuel_price * future.energy_price,
        )

    def _outages_in(self, future: Future) -> Bools | None:
        out, draws = self._network.series.outage, self._network.series.outage_draws
        if draws is not None and future.seed is not None:
            return stretched(draws.drawn(future.seed), future.outage)[draws.kind]
        return out if out is None or future.outage == 1 else stretched(out, future.outage)

    def _run(self, side: int, operated: Operated, series: Series, future: Future) -> tuple[float, Floats]:
        sites, equipment, market = self._sites[side], operated.equipment, self._market
        fuel_price = equipment.figures.fuel_price * future.fuel_price * future.energy_price
        equipment = replace(equipment, figures=replace(equipment.figures, fuel_price=fuel_price))
        batteries = replace(
            sites.batteries, shortfall_price=sites.batteries.shortfall_price * future.energy_price
        )
        if ageing := batteries.ageing:
            parts = ageing.calendar_cost, ageing.price_per_kwh, ageing.prepaid
            batteries = replace(batteries, ageing=Ageing(*(part * future.battery_price for part in parts)))
        running_cost = equipment.running_cost_per_h * self._network.series.slot_h
        sites = replace(sites, series=series, running_cost=running_cost, batteries=batteries)

        simulation, trace = Simulation(sites), Trace.blank(0)
        if market:
            simulation = Simulation(sites, buyer=market.buyers.kind, seller=market.sellers.kind)
            trace = Trace.blank(
                len(series.weight), buyers=len(market.buyers.gain), sellers=len(market.sellers.gain)
            )
        totals = simulation.run(operated.set_points, trace)
        peer_gain = market.gain(trace.imported, trace.offered) * future.energy_price if market else 0.0
        return float(totals.cost.sum()) + operated.standing - peer_gain, simulation.uptime(totals)
