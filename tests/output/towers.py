"""Four invented towers under controllers, with every kind of offer and with uptime targets."""

import logging
import tempfile
import tomllib
from functools import cache
from pathlib import Path

import pandas as pd
import tomli_w

import geoshare as gs
from tests.studies import write_study

PLACES = {"A": (0, 0), "B": (400, 0), "C": (0, 400), "D": (400, 400)}
_COLUMNS = {
    "name": ["Quarry", "<b>Harbour</b>", "Ridge", "Town"],
    "on_grid": [False, True, True, True],
    "battery_kwh": [40, 0, 9, 40],
    "battery_type": ["lead-acid", None, "lead-acid", "lead-acid"],
    "generator_kw": [20, 0, 0, 0],
    "generator_mode": ["continuous", None, None, None],
    "uptime_target": [None, 0.99995, 0.995, 0.995],
    "pv_room_kwp": [4, 0, 0, 0],
    "battery_room_kwh": [10, 0, 0, 10],
    "generator_room_kw": [12, 9, 0, 0],
    "controller_cost": [2000, None, None, None],
    "connection_cost": [20_000, None, None, None],
}
_SETTINGS = {
    "series__solar_per_kwp": "sun.csv",
    "dispatch__knowledge": "controller",
    "planning__range_m": 100,
    "prices__lost_load": 0.5,
    "generator__fuel_price": 1.5,
    "generator__per_kw": 800,
    "generator__life_h": 20_000,
    "upgrades__pv_step_kwp": 2,
    "upgrades__battery_type": "lithium",
    "upgrades__battery_step_kwh": 10,
    "upgrades__generator_sizes_kw": [6, 8, 12, 16],
    "risk__draws": 10,
}
_TABLES = {
    "outages": [{"from_hour": 18, "to_hour": 22}],
    "battery_types": [
        {"name": "lead-acid", "per_kwh": 200, "life_years": 6, "cycles": 1200},
        {"name": "lithium", "per_kwh": 500, "life_years": 12, "cycles": 5000},
    ],
}
# So that one site has all five kinds, whatever the search would choose.
_FORCED = {"pv": 4, "battery": 20, "connection": "", "generator": 6, "controller": ""}


def towers_study(folder):
    """The grid fails every evening. A runs a large generator all day, and is offered everything.

    B needs a generator for its target. C cannot meet its own, and D meets its own today.
    """
    sun = [0.6 * (7 <= hour < 18) for hour in range(24)]
    load, made = [[3] * 24] * 4, [[0] * 24] * 4
    study = write_study(folder, list(PLACES.values()), load, made, columns=_COLUMNS, **_SETTINGS)
    study.write_text(tomli_w.dumps(tomllib.loads(study.read_text()) | _TABLES))
    rows = (f"2025-06-02T{hour:02}:00,{share}\n" for hour, share in enumerate(sun))
    (folder / "sun.csv").write_text("time,kw_per_kwp\n" + "".join(rows))
    return study


@cache
def towers_plan(*, for_targets_alone=False):
    """The review forces all five upgrades at A; or else it rejects them, and the plan loses money."""
    decision = "reject" if for_targets_alone else "build"
    review = pd.DataFrame({"upgrade": list(_FORCED), "amount": list(_FORCED.values())})
    logging.disable(logging.WARNING)
    try:
        with tempfile.TemporaryDirectory() as folder:
            return gs.plan(
                towers_study(Path(folder)), review=review.assign(from_site="A", decision=decision), workers=1
            )
    finally:
        logging.disable(logging.NOTSET)
