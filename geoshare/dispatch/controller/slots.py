"""The compiled loop that takes blocks of sites through a series, slot by slot."""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.compiled import compiled, inner
from geoshare.dispatch.controller.blocks import LANES, Record, Records, site_at
from geoshare.dispatch.controller.cable_rule import move_cables
from geoshare.dispatch.controller.rule import control
from geoshare.dispatch.controller.sites import Series
from geoshare.dispatch.physics import rise_for
from geoshare.dispatch.problem import ROUNDING_OF_LOAD


class Run(NamedTuple):
    """What is the same at all sites."""

    hour_of_day: Ints  # by slot
    recharge_slots: int
    warm_up_slots: int
    carries_any: bool
    # The compiler writes out a short loop of a known length, lane by lane. Of any other it makes vectors.
    lanes: int = LANES


class Trace(NamedTuple):
    """What was done in each slot, in kWh. A part with no rows is not recorded."""

    # By site.
    charge: Floats
    discharge: Floats
    level: Floats
    grid: Floats
    generator: Floats
    unserved: Floats
    surplus: Floats
    is_running: Bools
    # By arc.
    link_sent: Floats
    # By kind of buyer, and of seller.
    imported: Floats
    offered: Floats

    @staticmethod
    def blank(slots: int, *, sites: int = 0, links: int = 0, buyers: int = 0, sellers: int = 0) -> "Trace":
        """Make room for a run."""
        by_site = [*np.empty((7, sites, slots)), np.empty((sites, slots), np.bool_)]
        return Trace._make([*by_site, *(np.zeros((rows, slots)) for rows in (2 * links, buyers, sellers))])


@compiled
def run_groups(
    blocks: Records, first_place: Ints, site_count: Ints, cables: Records, first_cable: Ints, series: Series,
    run: Run, trace: Trace,
) -> None:  # fmt: skip
    """Run each group through the series, and leave its totals in its blocks."""
    for group in range(len(site_count)):
        own = blocks[first_place[group] // LANES : first_place[group + 1] // LANES]
        own_cables = cables[first_cable[group] : first_cable[group + 1]]
        _run_group(own, site_count[group], own_cables, series, run, trace)


@inner
def _run_group(
    blocks: Records, site_count: int, cables: Records, series: Series, run: Run, trace: Trace
) -> None:
    slots = len(series.weight)
    for slot in range(-run.warm_up_slots, slots):
        t = slot if slot >= 0 else slot + slots
        for block in blocks:
            if slot == 0:
                _start_totals(block)
            _begin_slot(block, t, series, run)
        move_cables(blocks, cables, run.carries_any)
        for block in blocks:
            _act(block, series.weight[t])
        if slot >= 0:
            _record(trace, t, blocks, site_count, cables, run.lanes)


@inner
def _start_totals(block: Record) -> None:
    for lane in range(LANES):
        block.cost[lane] = block.discharge_kwh[lane] = block.slots_running[lane] = block.slots_down[lane] = (
            0.0
        )
        block.start_kwh[lane] = block.level_kwh[lane]


@inner
def _begin_slot(block: Record, t: int, series: Series, run: Run) -> None:
    hour, rows = run.hour_of_day[t], block.row[: run.lanes]
    _fetch(series.solar_kwh_per_kwp, rows, t, block.solar_kwh_per_kwp)
    for lane in range(run.lanes):
        row = np.uint64(block.row[lane])  # unsigned, so that numba does not test for a negative index
        block.load_kwh[lane] = series.load_kwh[row, t]
        block.net_kwh[lane] = series.renewable_kwh[row, t] - block.load_kwh[lane]
        is_out = (len(series.is_out) > 0 and series.is_out[row, t]) & (block.on_grid[lane] != 0)
        block.slots_since_outage[lane] = (block.slots_since_outage[lane] + 1) * (not is_out)
    for lane in range(run.lanes):
        block.net_kwh[lane] += block.added_pv_kwp[lane] * block.solar_kwh_per_kwp[lane]
        since = block.slots_since_outage[lane]
        grid, export = block.usual_grid_kwh[lane], block.usual_export_kwh[lane]
        empty, reserve = block.empty_kwh[lane], block.reserve_kwh[lane]
        block.grid_kwh[lane], block.export_kwh[lane] = (grid, export) if since else (0.0, 0.0)
        block.floor_kwh[lane] = empty if since <= run.recharge_slots else reserve
        block.float_kwh[lane] = block.hourly_float_kwh[hour, lane]
    _fetch(series.grid_price, rows, t, block.grid_price)
    _fetch(series.export_price, rows, t, block.export_price)
    _fetch(series.generator_price, block.generator_price_row[: run.lanes], t, block.generator_price)
    _fetch(series.lost_load_price, rows, t, block.lost_load_price)
    _fetch(series.wear_price, rows, t, block.wear_price)


@inner
def _fetch(figures: Floats, rows: Ints, t: int, by_lane: Floats) -> None:
    """Bring a figure up to date. The blocks begin with those that never change."""
    if figures.shape[1] == 1:
        return
    if len(figures) == 1:
        figure = figures[0, t]
        for lane in range(len(rows)):
            by_lane[lane] = figure
    else:
        for lane in range(len(rows)):
            by_lane[lane] = figures[np.uint64(rows[lane]), t]


@inner
def _act(block: Record, weight: float) -> None:
    """Follow the rule at every site of a block, and add up what that costs."""
    for lane in range(LANES):
        site = site_at(block, lane)
        battery, grid, generator, is_running, unserved, surplus = control(site)
        block.level_kwh[lane] += rise_for(battery, site.one_way)
        block.was_running[lane] = is_running
        block.done_battery_kwh[lane], block.done_grid_kwh[lane] = battery, grid
        block.done_generator_kwh[lane], block.done_unserved_kwh[lane] = generator, unserved
        block.done_surplus_kwh[lane] = surplus

        discharge, exported = max(-battery, 0.0), min(surplus, block.export_kwh[lane])
        block.done_exported_kwh[lane] = exported
        block.cost[lane] += (
            block.grid_price[lane] * grid
            - max(block.export_price[lane], 0.0) * exported
            + block.generator_price[lane] * generator
            + block.running_cost[lane] * weight * is_running
            + block.lost_load_price[lane] * unserved
            + block.wear_price[lane] * discharge
        )
        block.discharge_kwh[lane] += weight * discharge
        block.slots_running[lane] += weight * is_running
        block.slots_down[lane] += weight * (unserved > ROUNDING_OF_LOAD * block.load_kwh[lane])


@inner
def _record(trace: Trace, t: int, blocks: Records, site_count: int, cables: Records, lanes: int) -> None:
    if len(trace.level):
        for place in range(site_count):
            block, lane = blocks[place // LANES], place % LANES
            site, battery = block.site[lane], block.done_battery_kwh[lane]
            trace.charge[site, t], trace.discharge[site, t] = max(battery, 0.0), max(-battery, 0.0)
            trace.level[site, t] = max(block.level_kwh[lane], 0.0)
            trace.grid[site, t] = block.done_grid_kwh[lane]
            trace.generator[site, t] = block.done_generator_kwh[lane]
            trace.is_running[site, t] = block.was_running[lane]
            trace.unserved[site, t] = block.done_unserved_kwh[lane]
            trace.surplus[site, t] = block.done_surplus_kwh[lane]
    if len(trace.imported):
        for number, block in enumerate(blocks):
            count = min(site_count - number * LANES, LANES)
            _add_by_kind(trace.imported, t, block.buyer, block.done_grid_kwh[:lanes], count)
            _add_by_kind(trace.offered, t, block.seller, block.done_exported_kwh[:lanes], count)
    if len(trace.link_sent):
        for cable in cables:
            trace.link_sent[2 * cable.link + (cable.sent_kwh < 0), t] = abs(cable.sent_kwh)


@inner
def _add_by_kind(sums: Floats, t: int, kind: Ints, kwh: Floats, count: int) -> None:
    """Add up the first `count` lanes. With one kind, as is usual, that is a single sum."""
    if len(sums) > 1:
        for lane in range(count):
            sums[kind[lane], t] += kwh[lane]
        return
    total = 0.0
    for lane in range(len(kwh)):
        total += kwh[lane] * (lane < count)
    sums[0, t] += total
