"""The compiled loop that takes blocks of sites through a series, slot by slot."""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Bools, Floats, Ints, Reals
from geoshare.compiled import compiled, inner
from geoshare.dispatch.controller.blocks import LANES, SHEET, SPAN, Record, Records, blank_blocks, site_at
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


def run_groups(
    blocks: Records, first_place: Ints, site_count: Ints, cables: Records, first_cable: Ints, series: Series,
    run: Run, trace: Trace,
) -> None:  # fmt: skip
    """Run each group through the series, and leave its totals in its blocks."""
    sheets = blank_blocks(np.diff(first_place).max(initial=0) // LANES, SHEET)
    _run_groups(blocks, sheets, first_place, site_count, cables, first_cable, series, run, trace)


@compiled
def _run_groups(
    blocks: Records, sheets: Records, first_place: Ints, site_count: Ints, cables: Records, first_cable: Ints,
    series: Series, run: Run, trace: Trace,
) -> None:  # fmt: skip
    slots = len(series.weight)
    for group in range(len(site_count)):
        own = blocks[first_place[group] // LANES : first_place[group + 1] // LANES]
        own_cables = cables[first_cable[group] : first_cable[group + 1]]
        for is_counted in (False, True):  # the last slots come first, as the warm-up
            for block in own:
                _start_totals(block)
            for first in range(0 if is_counted else slots - run.warm_up_slots, slots, SPAN):
                stop = min(first + SPAN, slots)
                for number, block in enumerate(own):
                    _read_span(sheets[number], block.row[: run.lanes], first, stop, series)
                _run_span(
                    own, sheets, site_count[group], own_cables, first, stop, series, run, trace, is_counted
                )
                if is_counted and len(trace.level):
                    for number, block in enumerate(own):
                        sites = block.site[: site_count[group] - number * LANES]
                        _write_span(sheets[number], sites, first, stop, trace)


@inner
def _run_span(
    blocks: Records, sheets: Records, site_count: int, cables: Records, first: int, stop: int, series: Series,
    run: Run, trace: Trace, is_counted: bool,
) -> None:  # fmt: skip
    for t in range(first, stop):
        for number, block in enumerate(blocks):
            _begin_slot(block, sheets[number], t - first, t, series, run)
        move_cables(blocks, cables, run.carries_any)
        for number, block in enumerate(blocks):
            _act(block, series.weight[t])
            if len(trace.level):
                _note(block, sheets[number], t - first, run.lanes)
        if is_counted:
            _record(trace, t, blocks, site_count, cables, run.lanes)


@inner
def _start_totals(block: Record) -> None:
    for lane in range(LANES):
        block.cost[lane] = block.discharge_kwh[lane] = block.slots_running[lane] = block.slots_down[lane] = (
            0.0
        )
        block.start_kwh[lane] = block.level_kwh[lane]


@inner
def _read_span(sheet: Record, rows: Ints, first: int, stop: int, series: Series) -> None:
    _read(series.load_kwh, rows, first, stop, sheet.load_kwh)
    _read(series.renewable_kwh, rows, first, stop, sheet.renewable_kwh)
    if len(series.is_out):
        _read(series.is_out, rows, first, stop, sheet.is_out)


@inner
def _read(figures: Reals, rows: Ints, first: int, stop: int, lines: Floats) -> None:
    for lane in range(len(rows)):
        span = figures[rows[lane], first:stop]
        for line in range(len(span)):
            lines[line, lane] = span[line]


@inner
def _begin_slot(block: Record, sheet: Record, line: int, t: int, series: Series, run: Run) -> None:
    """Bring a block up to slot `t`, which is at `line` of its sheet."""
    hour, rows = run.hour_of_day[t], block.row[: run.lanes]
    _fetch(series.solar_kwh_per_kwp, rows, t, block.solar_kwh_per_kwp)
    for lane in range(run.lanes):
        block.load_kwh[lane] = sheet.load_kwh[line, lane]
        block.net_kwh[lane] = sheet.renewable_kwh[line, lane] - block.load_kwh[lane]
        is_out = (sheet.is_out[line, lane] != 0) & (block.on_grid[lane] != 0)
        block.slots_since_outage[lane] = (block.slots_since_outage[lane] + 1) * (not is_out)
    for lane in range(run.lanes):
        block.net_kwh[lane] += block.added_pv_kwp[lane] * block.solar_kwh_per_kwp[lane]
        since = block.slots_since_outage[lane]
        grid, export = block.usual_grid_kwh[lane], block.usual_export_kwh[lane]
        empty, reserve = block.empty_kwh[lane], block.reserve_kwh[lane]
        block.grid_kwh[lane], block.export_kwh[lane] = (grid, export) if since else (0.0, 0.0)
        block.floor_kwh[lane] = empty if since <= run.recharge_slots else reserve
    for lane in range(run.lanes):  # in the loop above, this would keep the compiler from making vectors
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
    """Record all that is not by site."""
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


@inner
def _note(block: Record, sheet: Record, line: int, lanes: int) -> None:
    """Keep what each site has just done, until its span is written."""
    for lane in range(lanes):
        sheet.charge_kwh[line, lane] = max(block.done_battery_kwh[lane], 0.0)
        sheet.discharge_kwh[line, lane] = max(-block.done_battery_kwh[lane], 0.0)
        sheet.level_kwh[line, lane] = max(block.level_kwh[lane], 0.0)
        sheet.grid_kwh[line, lane] = block.done_grid_kwh[lane]
        sheet.generator_kwh[line, lane] = block.done_generator_kwh[lane]
        sheet.unserved_kwh[line, lane] = block.done_unserved_kwh[lane]
        sheet.surplus_kwh[line, lane] = block.done_surplus_kwh[lane]
        sheet.is_running[line, lane] = block.was_running[lane]


@inner
def _write_span(sheet: Record, sites: Ints, first: int, stop: int, trace: Trace) -> None:
    _write(sheet.charge_kwh, sites, first, stop, trace.charge)
    _write(sheet.discharge_kwh, sites, first, stop, trace.discharge)
    _write(sheet.level_kwh, sites, first, stop, trace.level)
    _write(sheet.grid_kwh, sites, first, stop, trace.grid)
    _write(sheet.generator_kwh, sites, first, stop, trace.generator)
    _write(sheet.unserved_kwh, sites, first, stop, trace.unserved)
    _write(sheet.surplus_kwh, sites, first, stop, trace.surplus)
    _write(sheet.is_running, sites, first, stop, trace.is_running)


@inner
def _write(lines: Floats, sites: Ints, first: int, stop: int, figures: Reals) -> None:
    for lane in range(len(sites)):
        span = figures[sites[lane], first:stop]
        for line in range(len(span)):
            span[line] = lines[line, lane]
