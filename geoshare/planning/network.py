"""Turn sites, series and cables into dispatch problems."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoshare.arrays import Bools, Floats, Ints
from geoshare.dispatch.controller.peer_trade import Market
from geoshare.dispatch.controller.sites import ControlledSites, Series, outage_table, table
from geoshare.dispatch.problem import (
    NO_LINKS,
    Ageing,
    Batteries,
    Controllers,
    Links,
    Outages,
    Problem,
    Sizing,
    Supply,
    Trade,
)
from geoshare.dispatch.reserve import cyclic_start_kwh, floor_kwh
from geoshare.dispatch.set_points import HOURS, SetPoints
from geoshare.energy import EnergySeries
from geoshare.energy.batteries import offered_type
from geoshare.energy.equipment import SiteFigures, can_shed, generator_offers_kw, site_figures
from geoshare.planning.equipment import Added, Equipment
from geoshare.planning.portfolio import Circuit, Portfolio
from geoshare.study import Study
from geoshare.study.equipment import Cable

HOURS_PER_YEAR = 8760
# Two sites on one spot still need some cable, and a loss of exactly zero has no finite limit.
_SHORTEST_M = 0.01
# Outages within this time of a cycle's ends, and the time to recharge, decide how full a battery starts.
_EDGE_H = 48


def loss_per_kwh(cable: Cable, conductor: ArrayLike, length_m: ArrayLike, slot_h: float) -> Floats:
    """The k in loss = k * sent**2. k * sent is also the voltage drop, as a fraction."""
    ohm_per_km = np.array([wire.ohm_per_km for wire in cable.catalogue])[np.asarray(conductor, np.int64)]
    cores = 1 if cable.system == "ac3" else 2
    ohm = ohm_per_km * np.maximum(np.asarray(length_m, np.float64), _SHORTEST_M) / 1000
    return np.asarray(cores * 1000 * ohm / (cable.voltage_v**2 * slot_h))


def make_links(
    cable: Cable, a: ArrayLike, b: ArrayLike, length_m: ArrayLike, conductor: ArrayLike, slot_h: float
) -> Links:
    """Describe cables to the dispatch. `conductor` is a position in the catalogue."""
    loss = loss_per_kwh(cable, conductor, length_m, slot_h)
    amperes = np.array([wire.ampacity_a for wire in cable.catalogue])[np.asarray(conductor, np.int64)]
    rated_kwh = amperes * cable.voltage_v * slot_h / 1000 * (math.sqrt(3) if cable.system == "ac3" else 1)
    limit = np.minimum(cable.max_drop_fraction / loss, rated_kwh)
    ends = np.asarray(a, np.int64), np.asarray(b, np.int64)
    return Links(
        *ends,
        loss,
        limit,
        cable.converter_efficiency,
        cable.carries == "any",
        np.asarray(length_m, np.float64),
    )


@dataclass(frozen=True, eq=False)
class Network:
    """The sites over one series: the full one, or a sample of its days.

    A slot that stands for more days has dearer prices in proportion. In a `cyclic` network, one that is
    scaled to a year, a battery pays the dearest price of any supply for ending below its start.
    """

    series: EnergySeries
    study: Study
    battery_kwh: Floats
    on_grid: Bools
    figures: SiteFigures
    cyclic: bool

    @classmethod
    def of(cls, sites: pd.DataFrame, series: EnergySeries, study: Study, *, cyclic: bool = False) -> Self:
        """Describe an inventory whose gaps are filled."""
        battery_kwh, on_grid = sites["battery_kwh"].to_numpy(np.float64), sites["on_grid"].to_numpy(np.bool_)
        figures, offered = site_figures(sites, study), offered_type(study)
        if offered >= 0:  # a site with no bank has no type but that of the one that it may get
            figures = replace(figures, battery_type=np.where(battery_kwh > 0, figures.battery_type, offered))
        return cls(series, study, battery_kwh, on_grid, figures, cyclic)

    @cached_property
    def per_series(self) -> float:
        """Turns a cost of a problem into a cost over the whole series."""
        return float(self.series.weight.mean())

    @property
    def per_year(self) -> float:
        """Turns a cost of a problem into a cost a year."""
        return self.per_series * HOURS_PER_YEAR / self.series.hours

    @cached_property
    def mean_load_kw(self) -> Floats:
        """By site."""
        total_kwh = np.einsum("st,t->s", self.series.load_kwh, self.series.weight)
        return np.asarray(total_kwh / self.series.weight.sum() / self.series.slot_h)

    @cached_property
    def today(self) -> Equipment:
        """What the sites have with nothing built."""
        nothing = Added.of((), len(self.on_grid))
        return Equipment(self.study, self.figures, self.on_grid, self.battery_kwh, self.mean_load_kw, nothing)

    def equipment(self, added: Added | None, rows: Ints | slice = slice(None)) -> Equipment:
        """What the sites, or copies of some `rows` of them, have with some upgrades."""
        taken = self.today.take(rows)
        return taken if added is None else taken.after(added)

    @property
    def has_controllers(self) -> bool:
        """Whether the sites are run by their set-points, and not by an optimiser."""
        return self.study.dispatch.knowledge == "controller"

    @property
    def has_targets(self) -> bool:
        """Whether a plan must meet uptime targets. Only controllers aim at them."""
        return self.has_controllers and not np.isnan(self.figures.uptime_target).all()

    @cached_property
    def can_shed(self) -> bool:
        """Whether load can go unserved: only where something can fail or is limited."""
        return can_shed(self.figures, self.study)

    def standing_charges(self, equipment: Equipment) -> Floats:
        """What some sites pay for being on the grid, as a cost of a problem."""
        return equipment.standing_per_year / self.per_year

    def problem(
        self,
        links: Links = NO_LINKS,
        added: Added | None = None,
        rows: Ints | slice = slice(None),
        flows_kwh: Floats | None = None,
        *,
        set_points: SetPoints | None = None,
        aims_at_targets: bool = False,
    ) -> Problem:
        """The problem of operating the sites, or copies of some `rows` of them, with some additions.

        `flows_kwh` is what other cables draw from the load side and the renewable side: 2 x sites x slots.
        Controllers take from `set_points` those that the inventory leaves blank. If tuning the rest
        `aims_at_targets`, as it does after a plan, it puts each site's uptime target before the bill.
        """
        series, study, equipment = self.series, self.study, self.equipment(added, rows)
        load, renewable, slot_h = series.load_kwh[rows], series.renewable_kwh[rows], series.slot_h
        if added is not None and added.pv_kwp.any():
            assert series.solar_kwh_per_kwp is not None
            renewable = renewable + added.pv_kwp[:, None] * _of(series.solar_kwh_per_kwp, rows)
        if flows_kwh is not None:  # what arrives beyond the load counts as generation
            load = load + flows_kwh[0]
            load, renewable = np.maximum(load, 0), renewable - flows_kwh[1] - np.minimum(load, 0)
            if study.charges_from == "any":  # the battery cannot then make up for generation
                renewable = np.maximum(renewable, 0)
        usual_grid, usual_export = equipment.grid_limit_kw * slot_h, equipment.export_limit_kw * slot_h
        grid_limit, export_limit, out = usual_grid[:, None], usual_export[:, None], None
        if series.outage is not None:
            out = series.outage[rows] & equipment.on_grid[:, None]
            grid_limit, export_limit = np.where(out, 0.0, grid_limit), np.where(out, 0.0, export_limit)
        rating_kwh = equipment.generator_limit_kw[:, None] * slot_h
        price = {name: _of(values, rows) for name, values in self._prices.items()}
        generator = Supply("generator", price["generator"], rating_kwh, np.zeros((1, 1)))
        if equipment.is_switched.any():
            per_kwh = np.where(equipment.is_switched[:, None], price["fuel"], price["generator"])
            running = equipment.running_cost_per_h[:, None] * slot_h * self._weight
            generator = Supply("generator", per_kwh, rating_kwh, running)
        supplies = [Supply("grid", price["grid"], grid_limit), generator]
        if self.can_shed:
            supplies.append(Supply("unserved", price["lost_load"], load, sheds=True))

        batteries, outages = self._batteries(equipment, price["wear"]), None
        if out is not None and series.announced is not None:
            reserve, empty = equipment.reserve_kwh, equipment.empty_kwh
            announced = series.announced[rows] & out
            is_unreliable = np.asarray((out & ~announced).any(axis=1))
            outages = Outages(out, announced, usual_grid, usual_export, reserve, empty, is_unreliable)
            batteries = self._through(outages, batteries, renewable + grid_limit - load, rating_kwh)
        with_peers = study.dispatch.sharing in ("grid", "hybrid")
        trade = Trade(price["export"], export_limit, price["peer_buy"], price["peer_sell"], with_peers)
        controllers = None
        if self.has_controllers:
            controllers = self._controllers(equipment, rows, set_points, aims_at_targets)
        return Problem(
            load, renewable, tuple(supplies), trade, batteries, links, outages, self._weight, controllers
        )

    def controlled(self, series: Series, links: Links, equipment: Equipment, rows: Ints) -> ControlledSites:
        """The same for controllers alone. The copies share a `controller_series`, so they take no room."""
        slot_h = self.series.slot_h
        return ControlledSites(
            series=series,
            row=rows,
            generator_price_row=rows + len(self.on_grid) * equipment.is_switched,
            added_pv_kwp=equipment.added.pv_kwp,
            on_grid=equipment.on_grid,
            grid_limit_kwh=equipment.grid_limit_kw * slot_h,
            export_limit_kwh=equipment.export_limit_kw * slot_h,
            generator_kwh=equipment.generator_limit_kw * slot_h,
            running_cost=equipment.running_cost_per_h * slot_h,
            reserve_kwh=equipment.reserve_kwh,
            empty_kwh=equipment.empty_kwh,
            batteries=self._batteries(equipment, np.zeros(1)),
            links=links,
            controllers=self._controllers(equipment, rows, None, True),
        )

    def controller_series(self, peer_price: Floats | None = None) -> Series:
        """The series for `controlled`. With a `peer_price`, sites trade all that they like at that price."""
        series, price = self.series, self._prices
        grid, export = price["grid"], price["export"]
        if peer_price is not None:
            grid = np.minimum(grid, price["peer_buy"] + peer_price)
            export = np.maximum(export, price["peer_sell"] + peer_price)
        # A row for each site's generator at its flat price, and then one for each on the fuel curve.
        shape = len(self.on_grid), max(price["generator"].shape[1], price["fuel"].shape[1])
        generator = np.vstack([np.broadcast_to(price[name], shape) for name in ("generator", "fuel")])
        return Series(
            load_kwh=table(series.load_kwh),
            renewable_kwh=table(series.renewable_kwh),
            solar_kwh_per_kwp=table(0.0 if series.solar_kwh_per_kwp is None else series.solar_kwh_per_kwp),
            is_out=outage_table(series.outage),
            grid_price=table(grid),
            export_price=table(export),
            generator_price=table(generator),
            lost_load_price=table(price["lost_load"] if self.can_shed else 0.0),
            wear_price=table(price["wear"]),
            weight=np.ones(len(series.weight)) * self._weight,
        )

    def market(self) -> Market | None:
        """Who may trade with peers, and what it gains them. None if no trade can come about."""
        series, price = self.series, self._prices
        may_export = self.figures.pv_room_kwp.any() or (series.renewable_kwh > series.load_kwh).any()
        if not (may_export and self.study.dispatch.sharing in ("grid", "hybrid")):
            return None
        prices = price["grid"], price["export"], price["peer_buy"], price["peer_sell"]
        return Market.at_prices(*prices, series.load_kwh.shape)

    def operating(self, portfolio: Portfolio, *, aims_at_targets: bool = False) -> Problem:
        """The problem of operating a portfolio."""
        added = Added.of(portfolio.upgrades, len(self.on_grid))
        links = self.links(link.circuit for link in portfolio.links)
        return self.problem(links, added, aims_at_targets=aims_at_targets)

    def links(self, circuits: Iterable[Circuit]) -> Links:
        """Describe some cables to the dispatch, if the sharing mode uses cables at all."""
        used = list(circuits) if uses_cables(self.study) else []
        a, b, conductor, length_m = np.array(used, np.float64).reshape(-1, 4).T
        return make_links(self.study.cable, a, b, length_m, conductor, self.series.slot_h)

    def sizing(
        self, problem: Problem, rows: Ints | slice, rooms: Floats, yearly_prices: tuple[float, float]
    ) -> Sizing:
        """Offer panels and batteries to a problem. `rooms` is sites x 2; prices are for a year."""
        battery, sun = self.today.battery, self.series.solar_kwh_per_kwp
        reserve, one_way = battery.reserve_fraction[rows], battery.one_way_efficiency[rows]
        rate = battery.max_c_rate[rows] * self.series.slot_h
        unit = Batteries(np.ones(problem.sites), reserve, reserve[:, None], np.minimum(rate, 1e9), one_way)
        if problem.outages:  # its size is not known yet, so take one that just lasts the longest outage
            out, empty = problem.outages.out, battery.empty_fraction[rows]
            load = (1 - empty) * one_way / np.maximum(_longest_run(out), 1)
            outages = replace(problem.outages, reserve_kwh=reserve, empty_kwh=empty)
            unit = self._through(outages, unit, np.where(out, -load[:, None], np.inf), np.zeros(1))
        pv_cost, battery_cost = (np.array(price / self.per_year) for price in yearly_prices)
        return Sizing(
            rooms[:, 0], pv_cost, np.zeros(1) if sun is None else _of(sun, rows), rooms[:, 1], battery_cost,
            unit.start_kwh, unit.floor_kwh, rate,
        )  # fmt: skip

    def _batteries(self, equipment: Equipment, wear: Floats) -> Batteries:
        battery, capacity, reserve = equipment.battery, equipment.capacity_kwh, equipment.reserve_kwh
        rate = battery.max_c_rate * self.series.slot_h
        initial_fraction = self.study.battery.initial_fraction
        start = (
            initial_fraction * equipment.kept_battery_kwh
            + battery.reserve_fraction * equipment.added.battery_kwh
        )
        can_end_lower = (
            self.has_controllers
            or self.series.outage is not None
            or initial_fraction > self.today.battery.reserve_fraction.min()
        )
        return Batteries(
            capacity_kwh=capacity,
            start_kwh=np.maximum(start, reserve),
            floor_kwh=reserve[:, None],
            rate_kwh=np.multiply(rate, capacity, out=rate.copy(), where=np.isfinite(rate)),
            one_way_efficiency=battery.one_way_efficiency,
            on_load_side=self.study.charges_from == "any",
            wear=wear,
            shortfall_price=self._dearest_price if self.cyclic and can_end_lower else 0.0,
            ageing=self._ageing(equipment) if equipment.is_ageing.any() else None,
        )

    def _ageing(self, equipment: Equipment) -> Ageing:
        battery = equipment.battery
        per_kwh_held = np.nan_to_num(battery.per_kwh / battery.life_years) / self.per_year
        per_kwh_given = np.nan_to_num(battery.per_kwh / battery.cycles)
        prepaid = per_kwh_held * equipment.added.battery_kwh
        return Ageing(per_kwh_held * equipment.capacity_kwh, per_kwh_given, prepaid)

    def _controllers(
        self, equipment: Equipment, rows: Ints | slice, kept: SetPoints | None, aims_at_targets: bool
    ) -> Controllers:
        given = equipment.given_set_points
        return Controllers(
            set_points=given if kept is None else given.filled_from(kept),
            hour_of_day=self._hour_of_day,
            hourly_grid_price=np.broadcast_to(_of(self._hourly_grid_price, rows), given.float_fraction.shape),
            uptime_target=np.nan_to_num(equipment.figures.uptime_target) * aims_at_targets,
            recharge_slots=self._recharge_slots,
            warm_up_slots=self._edge_slots if self.cyclic else 0,
        )

    def _through(
        self, outages: Outages, batteries: Batteries, net_kwh: Floats, rating_kwh: Floats
    ) -> Batteries:
        """Fit floors and starts to the outages. `net_kwh` is grid and generation, less the load.

        Typical days, or a whole year, repeat. So a cut in the last hours releases the reserve in the first,
        and a battery starts as it can end, ready for a cut in the first hours.
        """
        series = self.series
        reserve, empty, start = outages.reserve_kwh, outages.empty_kwh, batteries.start_kwh
        rate, one_way, slots = batteries.rate_kwh, batteries.one_way_efficiency, net_kwh.shape[1]
        repeats = self.cyclic and (self.has_controllers or series.is_sample or series.hours >= HOURS_PER_YEAR)
        edge = self._edge_slots if repeats else 0
        # A controller serves its load first, and starts no generator just to regain the reserve.
        spare = net_kwh if self.has_controllers else np.maximum(net_kwh + rating_kwh, 0.0)
        order = np.arange(-edge, slots)
        out, spare = outages.out.take(order, axis=1), spare.take(order, axis=1)
        floor = floor_kwh(out, start, reserve, empty, self._recharge_slots, spare, rate, one_way)
        if repeats and not self.has_controllers:  # those find their start by running the last slots
            capacity, lowest = batteries.capacity_kwh, floor[:, edge - 1]
            usual = np.where(lowest < reserve, lowest, start)
            if self.study.dispatch.knowledge != "perfect":  # such batteries are kept full
                usual = np.where(outages.is_unreliable, capacity, usual)
            first, last = net_kwh[:, :edge].copy(), net_kwh[:, -edge:].copy()
            cyclic = cyclic_start_kwh(usual, empty, capacity, first, last, rate, one_way)
            start = np.where(outages.out.any(axis=1), np.maximum(cyclic, lowest), start)
        return replace(batteries, start_kwh=start, floor_kwh=floor[:, edge:])

    @property
    def _recharge_slots(self) -> int:
        return round(self.study.battery.recharge_h / self.series.slot_h)

    @property
    def _edge_slots(self) -> int:
        edge_h = _EDGE_H + self.study.battery.recharge_h
        return min(round(edge_h / self.series.slot_h), len(self.series.weight))

    @cached_property
    def _hour_of_day(self) -> Ints:
        return self.series.hour_of_day.astype(np.int64) % HOURS

    @cached_property
    def _hourly_grid_price(self) -> Floats:
        """The mean at each hour of the day. An hour in which no slot starts is in the slot before."""
        price, weight = np.atleast_2d(self.series.grid), self.series.weight
        hours = np.unique(self._hour_of_day)
        during = (self._hour_of_day == hour for hour in hours)
        means = np.column_stack([np.average(price[:, slots], 1, weight[slots]) for slots in during])
        return np.asarray(means[:, np.searchsorted(hours, np.arange(HOURS), side="right") - 1])

    @cached_property
    def _weight(self) -> Floats:
        weight = self.series.weight
        return weight / weight.mean() if np.ptp(weight) else np.ones(1)

    @cached_property
    def _prices(self) -> dict[str, Floats]:
        series, study, figures = self.series, self.study, self.figures
        generator = np.atleast_2d(series.generator)
        if (generator == generator[:, :1]).all():
            generator = generator[:, :1]
        fuel = study.generator.l_per_kwh * np.nan_to_num(figures.fuel_price[:, None])
        prices = {name: getattr(series, name) for name in ("grid", "export", "peer_buy", "peer_sell")}
        prices |= {"generator": generator, "fuel": fuel}
        prices |= {"lost_load": study.prices.lost_load, "wear": study.battery.wear_per_kwh}
        return {name: np.atleast_2d(price * self._weight) for name, price in prices.items()}

    @cached_property
    def _dearest_price(self) -> float:
        """Of any supply. A controller cannot aim for a level at the end, so its miss is no lost load."""
        figures, is_switched = self.figures, self.today.is_switched
        is_offered_one = generator_offers_kw(figures, self.study) > 0
        offered = {
            "grid": self.on_grid | ~np.isnan(figures.connection_cost),
            "generator": (~self.on_grid | (figures.generator_kw > 0)) & ~is_switched,
            "fuel": is_switched | is_offered_one,
            "lost_load": np.full(len(self.on_grid), self.can_shed and not self.has_controllers),
        }
        prices = [_of(self._prices[name], np.flatnonzero(at)) for name, at in offered.items() if at.any()]
        return float(max([0.0, *(price.max() for price in prices)]))


def _of(values: Floats, rows: Ints | slice) -> Floats:
    return values[rows] if len(values) > 1 else values


def _longest_run(mask: Bools) -> Ints:
    """By row, of a mask that repeats."""
    twice = np.tile(mask, 2)
    count = twice.cumsum(axis=1)
    return np.asarray((count - np.maximum.accumulate(np.where(twice, 0, count), axis=1)).max(axis=1))


def uses_cables(study: Study) -> bool:
    """Whether the sharing mode lets cables carry anything."""
    return study.dispatch.sharing in ("cable", "hybrid")
