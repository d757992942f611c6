"""What stands at some sites once a plan's upgrades are made. None of it depends on a series."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.dispatch.set_points import BLANK, HOURS, SetPoints
from geoshare.energy.batteries import BatteryFigures, battery_figures, is_swapped, offered_type
from geoshare.energy.equipment import SiteFigures, is_switched
from geoshare.planning.portfolio import KINDS
from geoshare.study import Study


class Added(NamedTuple):
    """What a plan buys at each of some sites."""

    pv_kwp: Floats
    battery_kwh: Floats
    connected: Bools
    generator_kw: Floats
    controller: Bools

    @staticmethod
    def of(upgrades: Iterable[tuple[Any, ...]], sites: int) -> "Added":
        """Add up some upgrades, each of which starts with its site, its kind and its amount."""
        amounts = {kind: np.zeros(sites) for kind in KINDS}
        for site, kind, amount, *_ in upgrades:
            amounts[kind][site] += amount
        return Added(
            amounts["pv"],
            amounts["battery"],
            amounts["connection"] > 0,
            amounts["generator"],
            amounts["controller"] > 0,
        )

    def columns(self) -> dict[str, Any]:
        """Under the names that outputs use."""
        names = "added_pv_kwp", "added_battery_kwh", "connected", "new_generator_kw", "new_controller"
        return dict(zip(names, self, strict=True))


@dataclass(frozen=True, eq=False)
class Equipment:
    """By site. `figures` hold any new generator and battery type, and the set-points still given."""

    study: Study
    figures: SiteFigures
    on_grid: Bools
    kept_battery_kwh: Floats
    mean_load_kw: Floats
    added: Added

    def take(self, rows: Ints | slice) -> "Equipment":
        """Keep some sites, or copies of them."""
        figures = SiteFigures(*(getattr(self.figures, part.name)[rows] for part in fields(self.figures)))
        by_site = self.on_grid[rows], self.kept_battery_kwh[rows], self.mean_load_kw[rows]
        return Equipment(self.study, figures, *by_site, Added._make(values[rows] for values in self.added))

    def after(self, added: Added) -> "Equipment":
        """Upgrade sites that are still as the inventory has them."""
        old = self.figures
        swapped = is_swapped(old.battery_type, added.battery_kwh, self.study)
        figures = replace(
            old,
            battery_type=np.where(swapped, offered_type(self.study), old.battery_type),
            generator_kw=np.where(added.generator_kw > 0, added.generator_kw, old.generator_kw),
            generator_mode=np.where(added.controller, BLANK, old.generator_mode),
            generator_stop_fraction=np.where(added.controller, np.nan, old.generator_stop_fraction),
            float_fraction=np.where(added.controller, np.nan, old.float_fraction),
        )
        kept_kwh = np.where(swapped, 0.0, self.kept_battery_kwh)
        on_grid = self.on_grid | added.connected
        return replace(self, figures=figures, on_grid=on_grid, kept_battery_kwh=kept_kwh, added=added)

    @cached_property
    def battery(self) -> BatteryFigures:
        """Each site's kind of battery."""
        return battery_figures(self.figures.battery_type, self.study)

    @property
    def capacity_kwh(self) -> Floats:
        """Of the whole bank."""
        return self.kept_battery_kwh + self.added.battery_kwh

    @property
    def backup_kwh(self) -> Floats:
        """The level from which each battery carries its site's mean load for the hours required."""
        return np.asarray(self.figures.backup_h * self.mean_load_kw / self.battery.one_way_efficiency)

    @property
    def empty_kwh(self) -> Floats:
        """The lowest level in an outage."""
        return self.battery.empty_fraction * self.capacity_kwh

    @property
    def reserve_kwh(self) -> Floats:
        """What each battery keeps for outages: its type's share, or else the hours of backup."""
        required = np.where(self.backup_kwh > 0, self.backup_kwh + self.empty_kwh, 0.0)
        capacity = self.capacity_kwh
        return np.asarray(np.clip(required, self.battery.reserve_fraction * capacity, capacity))

    @property
    def is_ageing(self) -> Bools:
        """Which batteries wear out: those with a type."""
        return self.figures.battery_type >= 0

    @property
    def grid_limit_kw(self) -> Floats:
        """While the grid is up."""
        return np.where(self.on_grid, np.minimum(self.figures.grid_limit_kw, self.figures.rectifier_kw), 0.0)

    @property
    def export_limit_kw(self) -> Floats:
        """While the grid is up."""
        return np.where(self.on_grid, self.figures.export_limit_kw, 0.0)

    @property
    def generator_limit_kw(self) -> Floats:
        """The most that each generator gives through its rectifier."""
        rating_kw = self.figures.generator_kw
        rating_kw = np.where(np.isnan(rating_kw), np.where(self.on_grid, 0.0, np.inf), rating_kw)
        return np.asarray(np.minimum(rating_kw, self.figures.rectifier_kw))

    @cached_property
    def is_switched(self) -> Bools:
        """Which generators follow the fuel curve."""
        return is_switched(self.figures, self.study)

    @property
    def idle_l_per_h(self) -> Floats:
        """What each switched generator burns just by running."""
        return self.study.generator.idle_l_per_kw_h * np.where(
            self.is_switched, self.figures.generator_kw, 0.0
        )

    @property
    def running_cost_per_h(self) -> Floats:
        """What that costs, with its upkeep and its share of the next set."""
        curve, rating_kw = self.study.generator, self.figures.generator_kw
        upkeep = curve.cost_per_kw_h * rating_kw if curve.cost_per_run_h is None else curve.cost_per_run_h
        if curve.per_kw is not None and curve.life_h is not None:
            upkeep = upkeep + curve.per_kw * rating_kw / curve.life_h
        return np.where(self.is_switched, self.idle_l_per_h * self.figures.fuel_price + upkeep, 0.0)

    @property
    def standing_per_year(self) -> Floats:
        """What each site pays for being on the grid."""
        return self.figures.grid_fixed_per_year * self.on_grid

    @property
    def given_set_points(self) -> SetPoints:
        """The others are blank."""
        figures = self.figures
        floats = np.repeat(figures.float_fraction[:, None], HOURS, axis=1)
        return SetPoints(figures.generator_mode, figures.generator_stop_fraction, floats)
