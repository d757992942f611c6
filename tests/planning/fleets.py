"""Seeded fleets of towers, and their best plans without cables, found by trying every site's options."""

import itertools
import math

import numpy as np
import pandas as pd

from geoshare.dispatch.controller import operate_controllers
from geoshare.inputs.sources import Sources
from geoshare.notes import Notes
from tests.studies import WIRE, site

LEAD = {"name": "lead", "per_kwh": 180, "life_years": 5, "cycles": 700, "round_trip_efficiency": 0.8}
LEAD |= {"max_c_rate": 0.25, "reserve_fraction": 0.5}
LITHIUM = {"name": "lithium", "per_kwh": 400, "life_years": 15, "cycles": 3500}
SIZES_KW, PV_STEP, BATTERY_STEP = (5, 8), 3, 10
# Everything that is bought lasts the 15 years that are counted, so that owning it is easy to work out.
OFFERS = {
    "dispatch.knowledge": "controller",
    "dispatch.sharing": "cable",
    "risk.draws": 0,
    "prices": {"grid": 0.25, "lost_load": 1.0},
    "battery_types": [LEAD, LITHIUM],
    "generator": {"fuel_price": 1.3, "per_kw": 600, "life_h": 20000},
    "costs": {"discount_rate": 0.1, "lifetime_years": 15, "trench_per_m": 25},
    "cable.catalogue": [WIRE],
    "upgrades": {
        "pv_per_kwp": 1400, "pv_life_years": 15, "pv_om_fraction": 0.015, "pv_step_kwp": PV_STEP,
        "battery_type": "lithium", "battery_om_fraction": 0.01, "battery_step_kwh": BATTERY_STEP,
        "generator_sizes_kw": list(SIZES_KW), "visit_fixed": 1500,
    },
}  # fmt: skip
ANNUITY = (1 - 1.1**-15) / 0.1


def towers(seed, count=5, *, apart_m=50_000, targets=False):
    """Diesel and bad-grid sites with every kind of offer."""
    random, rows = np.random.default_rng(seed), []
    for number in range(count):
        on_grid, runs_all_day = random.random(2) < 0.5
        has_generator = not on_grid or random.random() < 0.4
        columns = {
            "load_kw": random.uniform(1.5, 5),
            "on_grid": on_grid,
            "pv_kwp": random.choice([0, 0, 4, 25]),
            "battery_kwh": random.choice([10, 20, 30]),
            "battery_type": random.choice(["lead", "lead", "lithium"]),
            "generator_kw": random.choice([10, 16]) if has_generator else None,
            "generator_mode": "continuous" if has_generator and runs_all_day else None,
            "controller_cost": 2500 if has_generator and runs_all_day else None,
            "connection_cost": None if on_grid or random.random() < 0.6 else random.integers(20, 90) * 1000,
            "feeder": f"F{random.integers(2)}",
            "pv_room_kwp": random.choice([0, 9, 18]),
            "battery_room_kwh": random.choice([0, 20, 40]),
            "generator_room_kw": random.choice([0, 5, 8]),
            "uptime_target": random.choice([0.98, 0.999]) if targets else None,
        }
        columns["grid_hours_per_day"] = (
            random.choice([16, 22]) if on_grid or columns["connection_cost"] else None
        )
        rows.append(site(f"T{number}", *random.uniform(0, apart_m, 2), **columns))
    return rows


def _options(tower):
    """Each option as the inventory's row once it is built, its capex, and the cost of owning it."""
    is_swap = tower["battery_type"] != "lithium"
    most_kwh = tower["battery_room_kwh"] and tower["battery_room_kwh"] + is_swap * tower["battery_kwh"]
    for kwp, kwh, kw, connects, frees in itertools.product(
        range(0, tower["pv_room_kwp"] + 1, PV_STEP),
        range(0, most_kwh + 1, BATTERY_STEP),
        [0, *(kw for kw in SIZES_KW if kw <= tower["generator_room_kw"])],
        [0, 1] if tower["connection_cost"] else [0],
        [0, 1] if tower["controller_cost"] else [0],
    ):
        built = tower | {"pv_kwp": tower["pv_kwp"] + kwp, "on_grid": tower["on_grid"] or bool(connects)}
        if kwh:
            built |= {"battery_type": "lithium", "battery_kwh": kwh + (not is_swap) * tower["battery_kwh"]}
        built |= {"generator_kw": kw} if kw else {}
        built |= {"generator_mode": None} if frees else {}
        once = (
            600 * kw
            + 1500 * bool(kwp or kwh or kw)
            + 2500 * frees
            + connects * (tower["connection_cost"] or 0)
        )
        owning = once + 1400 * kwp * (1 + 0.015 * ANNUITY) + 400 * kwh * (1 + 0.01 * ANNUITY)
        # The bill of the built site replaces all of its battery, and owning has paid for the part bought.
        yield built, once + 1400 * kwp + 400 * kwh, owning - ANNUITY * 400 * kwh / 15


def _operated(rows, settings, *, aims_at_targets):
    rows = [row | {"site_id": f"{n:04d}", "lat": rows[0]["lat"] + n * 1e-7} for n, row in enumerate(rows)]
    notes = Notes(quiet=True)
    case = (
        Sources.of(pd.DataFrame(rows), None, settings | {"planning.range_m": 0}, roads="none")
        .gather(notes)
        .case(notes)
    )
    problem, schedule, *_ = operate_controllers(case.full.problem(aims_at_targets=aims_at_targets))
    uptime = (schedule["unserved"] <= 1e-3 * schedule.load).mean(axis=1)
    order = np.argsort(case.ids)
    return sum(schedule.bills(problem).values())[order], uptime[order]


def every_option(sites, settings):
    """For each site, the capex, whether the target is met, and the NPV of each of its options."""
    found = []
    for tower in sites:
        rows, capex, owning = zip(*_options(tower), strict=True)
        before = _operated([tower], settings, aims_at_targets=False)[0]
        after, uptime = _operated(rows, settings, aims_at_targets=True)
        meets = uptime >= (tower["uptime_target"] or math.inf)
        found.append(list(zip(capex, meets, ANNUITY * (before - after) - owning, strict=True)))
    return found


def knapsack(options, budget):
    """The most targets met, and then the highest NPV: exactly, by dynamic programming over the capex."""
    best = {0: (0, 0.0)}
    for own in options:
        reached = {}
        for (spent, (met, npv)), (capex, meets, gain) in itertools.product(best.items(), own):
            if spent + capex <= budget:
                ranked = met + int(meets), npv + gain
                reached[spent + capex] = max(reached.get(spent + capex, ranked), ranked)
        best = reached
    return max(best.values())
