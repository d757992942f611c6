"""Turn sites, series and cables into a dispatch problem."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoshare.arrays import Floats
from geoshare.dispatch.problem import Batteries, Links, Problem, Tariff
from geoshare.energy import EnergySeries
from geoshare.study import Study
from geoshare.study.equipment import Cable

# Two sites on one spot still need some cable, and a loss of exactly zero has no finite limit.
_SHORTEST_M = 0.01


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
    return Links(*ends, loss, limit, cable.converter_efficiency, cable.carries == "any")


def make_problem(sites: pd.DataFrame, series: EnergySeries, study: Study) -> Problem:
    """The network with no cables. A slot that stands for more days has dearer prices in proportion."""
    battery, capacity = study.battery, sites["battery_kwh"].to_numpy(np.float64)
    rate = battery.max_c_rate * series.slot_h
    batteries = Batteries(
        low_kwh=battery.reserve_fraction * capacity,
        high_kwh=capacity,
        start_kwh=max(battery.initial_fraction, battery.reserve_fraction) * capacity,
        rate_kwh=rate * capacity if math.isfinite(rate) else np.full(len(sites), np.inf),
        end_price=np.zeros(len(sites)),
        one_way_efficiency=math.sqrt(battery.round_trip_efficiency),
    )
    prices = (series.grid, series.export, series.generator, series.peer_buy - series.peer_sell)
    return Problem(
        series.load_kwh,
        series.renewable_kwh,
        sites["on_grid"].to_numpy(np.bool_),
        batteries,
        Tariff(*(price * (series.weight / series.weight.mean()) for price in prices)),
        make_links(study.cable, [], [], [], [], series.slot_h),
        peer_trade=study.dispatch.sharing in ("grid", "hybrid"),
    )


def uses_cables(study: Study) -> bool:
    """Whether the sharing mode lets cables carry anything."""
    return study.dispatch.sharing in ("cable", "hybrid")
