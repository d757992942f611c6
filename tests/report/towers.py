"""Diesel towers with a flat load of 2 kW and lossless batteries, whose runs can be counted by hand."""

import tomllib

import numpy as np
import tomli_w

from tests.studies import write_study

HOURS = 120
LEAD = {"name": "lead", "per_kwh": 200, "life_years": 6, "cycles": 2000}
_COLUMNS = {
    "on_grid": [False] * 3,
    "battery_kwh": [10, 5, 10],
    "battery_type": ["lead", None, "lead"],
    "generator_kw": [10, 25, 5],
    "generator_mode": ["cycle", "cycle", "continuous"],
    "generator_stop_fraction": [1, 1, None],
}
_SETTINGS = {
    "battery__round_trip_efficiency": 1.0,
    "battery__max_c_rate": 1.0,
    "battery__initial_fraction": 1.0,
    "battery__reserve_fraction": 0.2,
    "battery__empty_fraction": 0.1,
    "generator__fuel_price": 1.0,
    "generator__idle_l_per_kw_h": 0.08,
    "generator__l_per_kwh": 0.25,
    "dispatch__sharing": "cable",
    "planning__range_m": 100,
}


def towers(folder, columns=(), **settings):
    """Three towers, far apart.

    A's battery gives 8 kWh in four hours, and its generator then gives 10 kWh in one. B's gives 4 kWh in two
    hours, and its generator 6 kWh in one. C's generator never stops.
    """
    load, places = np.full((3, HOURS), 2.0), [(0, 0), (9000, 0), (18_000, 0)]
    study = write_study(
        folder, places, load, 0 * load, columns=_COLUMNS | dict(columns), **_SETTINGS | settings
    )
    study.write_text(tomli_w.dumps(tomllib.loads(study.read_text()) | {"battery_types": [LEAD]}))
    return study
