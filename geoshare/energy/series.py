"""Build the arrays that dispatch and planning work on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.arrays import Floats, Ints
from geoshare.energy.clock import duration_text
from geoshare.energy.generation import figures, modelled_kw
from geoshare.energy.inputs import EnergyInputs
from geoshare.energy.load import load_shape
from geoshare.energy.typical import choose_days
from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.study import Study


@dataclass(frozen=True, eq=False)
class EnergySeries:
    """Energies by site and slot, and prices per kWh by slot.

    `weight` is how many real slots each stands for, and `hours` the length of the full series.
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


def build_series(
    sites: pd.DataFrame, inputs: EnergyInputs, study: Study, notes: Notes, *, typical_days: int = 0
) -> EnergySeries:
    """Give each site its metered series, or a modelled one. It does not depend on the other sites.

    With `typical_days`, only that many weighted days are made: the same days for any sites of the study.
    """
    axis, ids = inputs.axis, sites["site_id"].tolist()
    slots, weight = _slots(inputs, typical_days, notes)
    load_kw = np.zeros((len(ids), len(slots)))
    if not (metered := inputs.load.has(ids)).all():
        shape = load_shape(axis, study.load_shape.swing)
        shape = shape[slots] * shape.sum() / (weight @ shape[slots])
        load_kw = np.outer(figures(sites, "load_kw", study) * ~metered, shape)
        notes.assume_defaults(study.load_shape, "load_shape")
    inputs.load.write_into(load_kw, ids, slots)
    unmetered = ~inputs.renewable.has(ids)
    renewable_kw = modelled_kw(sites, unmetered, axis.samples_s()[slots], inputs.weather, study, notes)
    inputs.renewable.write_into(renewable_kw, ids, slots)
    scenarios = []
    for probability, given in inputs.scenarios:
        scenario_kw = renewable_kw.copy()
        given.write_into(scenario_kw, ids, slots)
        scenarios.append((probability, scenario_kw * axis.slot_h))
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
        **{name: price[slots] for name, price in inputs.prices.items()},
    )


def _slots(inputs: EnergyInputs, typical_days: int, notes: Notes) -> tuple[Ints, Floats]:
    axis, days = inputs.axis, inputs.days
    if typical_days < 0:
        raise InputError(f"typical_days is {typical_days}. Give a number of days, or 0 for the full series.")
    if typical_days and days is None:
        notes.warn(
            f"Slots of {duration_text(axis.slot_s)} do not make whole days, so the full series is used."
        )
    if days is None or not 0 < typical_days < len(days.traits):
        return np.arange(axis.count), np.ones(axis.count)
    slots, shares = choose_days(days, typical_days)
    return slots, shares * axis.count
