"""Build the arrays that dispatch and planning work on."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import duration_text
from geoshare.energy.equipment import own_figures
from geoshare.energy.generation import figures, modelled_kw, solar_yields
from geoshare.energy.inputs import EnergyInputs
from geoshare.energy.load import load_shape
from geoshare.energy.outage_draws import OutageDraws
from geoshare.energy.outages import ANNOUNCED, UP, States
from geoshare.energy.tariffs import prices_by_site
from geoshare.energy.typical_days import choose_days
from geoshare.energy.typical_outages import sample_outages
from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.study import Study


@dataclass(frozen=True, eq=False)
class EnergySeries:
    """Energies by site and slot, and prices per kWh.

    Attributes
    ----------
    grid, peer_buy, peer_sell, export, generator
        Each by slot where all sites pay alike, and else sites by slots. Off-grid sites have them all too.
    weight, hours
        How many real slots each stands for, and the length of the full series.
    outage
        Sites by slots: the site's feeder is out, whether or not the site is on the grid. None in a study
        with no outages.
    announced
        The part of `outage` that is known ahead.
    feeder
        A number for each site's feeder, the same in every area. All 0 in a study with no outages.
    solar_kwh_per_kwp
        The yield of added panels: one row if it is the same at all sites that have room, and else sites by
        slots, with 0 where there is no room. None if no site has room.
    outage_draws
        Draws the outages again. None if none are drawn, and on typical days.
    """

    times: pd.DatetimeIndex
    slot_h: float
    hour_of_day: Floats
    load_kwh: Floats
    renewable_kwh: Floats
    grid: Floats
    peer_buy: Floats
    peer_sell: Floats
    export: Floats
    generator: Floats
    weight: Floats
    hours: float
    scenarios: tuple[tuple[float, Floats], ...] = ()
    is_sample: bool = False
    outage: Bools | None = None
    announced: Bools | None = None
    feeder: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    solar_kwh_per_kwp: Floats | None = None
    outage_draws: OutageDraws | None = None

    def __post_init__(self) -> None:
        if not len(self.feeder):
            object.__setattr__(self, "feeder", np.zeros(len(self.load_kwh), dtype=np.int64))


def build_series(
    sites: pd.DataFrame, inputs: EnergyInputs, study: Study, notes: Notes, *, typical_days: int = 0
) -> EnergySeries:
    """Give each site its metered series, or a modelled one. It does not depend on the other sites.

    With `typical_days`, only that many weighted days are made: the same days for any sites of the study.
    Outages are rearranged on them, and rare ones add up to 12 more days, of small weight. That
    is done for all the feeders in `inputs`, so it differs from one `EnergyInputs.subset` to another.
    """
    axis, outages = inputs.axis, inputs.outages
    ids = sites["site_id"].tolist()
    slots, weight, states = _slots(inputs, typical_days, study, notes)
    load_kw = np.zeros((len(ids), len(slots)))
    metered = inputs.load.has(ids)
    if not metered.all():
        shape = load_shape(axis, study.load_shape.swing)
        shape = shape[slots] * shape.sum() / (weight @ shape[slots])
        load_kw = np.outer(figures(sites, "load_kw", study) * ~metered, shape)
        notes.assume_defaults(study.load_shape, "load_shape")
    inputs.load.write_into(load_kw, ids, slots)
    unmetered = ~inputs.renewable.has(ids)
    renewable_kw = modelled_kw(sites, unmetered, inputs.solar, axis, slots, inputs.weather, study, notes)
    inputs.renewable.write_into(renewable_kw, ids, slots)
    scenarios = []
    for probability, given in inputs.scenarios:
        scenario_kw = renewable_kw.copy()
        given.write_into(scenario_kw, ids, slots)
        scenarios.append((probability, scenario_kw * axis.slot_h))
    prices = prices_by_site(sites, inputs.tariffs, slots, study)
    if outages is not None and states is not None:
        states = states[outages.rows(ids)]
    draws = None
    if inputs.undrawn_outages is not None and len(slots) == axis.count:
        draws = OutageDraws.of(sites, inputs.undrawn_outages, axis, study)
    return EnergySeries(
        times=axis.times()[slots],
        slot_h=axis.slot_h,
        hour_of_day=axis.hour_of_day(axis.starts_s[slots]),
        load_kwh=np.multiply(load_kw, axis.slot_h, out=load_kw),
        renewable_kwh=np.multiply(renewable_kw, axis.slot_h, out=renewable_kw),
        weight=weight,
        hours=axis.count * axis.slot_h,
        scenarios=tuple(scenarios),
        is_sample=len(slots) < axis.count,
        outage=None if states is None else states != UP,
        announced=None if states is None else states == ANNOUNCED,
        feeder=np.zeros(len(ids), dtype=np.int64) if outages is None else outages.feeders(ids),
        solar_kwh_per_kwp=_added_yield(sites, inputs, slots, study, notes),
        outage_draws=draws,
        grid=prices["grid"],
        peer_buy=prices["peer_buy"],
        peer_sell=prices["peer_sell"],
        export=prices["export"],
        generator=prices["generator"],
    )


def _added_yield(
    sites: pd.DataFrame, inputs: EnergyInputs, slots: Ints, study: Study, notes: Notes
) -> Floats | None:
    if not (has_room := own_figures(sites, "pv_room_kwp", study) > 0).any():
        return None
    kw, rows = solar_yields(sites[has_room], inputs.solar, inputs.axis, slots, inputs.weather, study, notes)
    if (kw == kw[0]).all():
        return kw[:1] * inputs.axis.slot_h
    kwh = np.zeros((len(sites), len(slots)))
    kwh[has_room] = (kw * inputs.axis.slot_h)[rows]
    return kwh


def _slots(
    inputs: EnergyInputs, typical_days: int, study: Study, notes: Notes
) -> tuple[Ints, Floats, States | None]:
    """Return the slots to use, their weights, and the feeders' states in them."""
    axis, days, outages = inputs.axis, inputs.days, inputs.outages
    if typical_days < 0:
        raise InputError(f"typical_days is {typical_days}. Give a number of days, or 0 for the full series.")
    if typical_days and days is None:
        notes.warn(
            f"Slots of {duration_text(axis.slot_s)} do not make whole days, so the full series is used."
        )
    if days is None or not 0 < typical_days < len(days.traits):
        return np.arange(axis.count), np.ones(axis.count), None if outages is None else outages.states
    if outages is not None:
        return sample_outages(outages, days, axis, typical_days, study.battery.recharge_h)
    slots, shares = choose_days(days, typical_days)
    return slots, shares * axis.count, None
