"""Outages, prices by site and switched generators: fast against exact, and against a simulation."""

import math
from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np

import geoshare as gs
from benchmarks.common import Rows, scattered
from benchmarks.problems import fast_bill, median_of, problem_of, ratio, timed
from benchmarks.solver import against
from geoshare.dispatch.exact import solve_exact
from geoshare.dispatch.fast import solve_fast
from geoshare.dispatch.packed import during, pack

FUEL_PRICE, RATING_KW, UPKEEP_PER_H = 1.2, 12.0, 0.24
HIGHS_LIMIT_S = 60


def outages() -> Rows:
    """20 sites for a year, on three feeders that each fail 100 times, with a grid price for each site."""
    random = np.random.default_rng(2)
    sites = scattered(20).assign(
        feeder=random.choice(list("ABC"), 20), grid_price=random.uniform(0.24, 0.4, 20).round(2)
    )
    problem = problem_of(sites, {"outages": [{"per_year": 100, "mean_h": 4}]})
    fast = median_of(lambda: fast_bill(problem))
    return [("exact, against fast", against(timed(lambda: solve_exact(pack(problem)).cost), fast))]


def with_generators() -> gpd.GeoDataFrame:
    """20 sites, of which seven are off the grid."""
    is_diesel = np.arange(20) % 3 == 0
    return scattered(20).assign(on_grid=~is_diesel, generator_kw=np.where(is_diesel, RATING_KW, np.nan))


def generators() -> Rows:
    """Seven switched generators: a year against the same with no running costs, and a week against HiGHS."""
    rows = []
    for carries in ("renewable", "any"):
        problem = problem_of(
            with_generators(), {"generator.fuel_price": FUEL_PRICE, "cable.carries": carries}
        )
        supplies = tuple(replace(supply, running_cost=np.zeros(1)) for supply in problem.supplies)
        convex = median_of(partial(fast_bill, replace(problem, supplies=supplies)))
        switched = median_of(partial(fast_bill, problem))
        rows.append((f"A year, against the convex solve; cables carry {carries}", ratio(switched, convex)))
        week = during(pack(problem), 24 * 100, 24 * 107)
        cost, highs = solve_fast(week).cost, solve_exact(week, limits={"time_limit": HIGHS_LIMIT_S})
        found = f"{cost / highs.cost - 1:+.2%} on its best, {cost / highs.lower_bound - 1:+.2%} on its bound"
        rows.append((f"A week, against {HIGHS_LIMIT_S} s of HiGHS; cables carry {carries}", found))
    return rows


def one_site() -> Rows:
    """A year of one off-grid site of 3 kW, against the load-following simulation of `microgrids`."""
    import microgrids as mg

    rows, loss, rate = [], 0.05, 0.5
    # Its battery stores 1 - loss of a charge, and ours the root of the round trip. This makes them the same.
    round_trip = (1 - loss) / (1 + loss)
    scale = math.sqrt(round_trip) / (1 - loss)
    settings = {
        "generator": {"fuel_price": FUEL_PRICE, "cost_per_run_h": UPKEEP_PER_H},
        "battery": {"round_trip_efficiency": round_trip, "max_c_rate": rate / scale},
    }
    study = gs.Study(**settings)
    curve, battery = study.generator, study.battery
    for pv_kwp, battery_kwh in ((0, 0), (0, 20), (8, 20), (25, 60)):
        site = scattered(1).assign(
            load_kw=3.0, pv_kwp=pv_kwp, battery_kwh=battery_kwh * scale, on_grid=False, generator_kw=RATING_KW
        )
        ours = {name: gs.operate(site, study=study, knowledge=name) for name in ("perfect", "rolling")}
        ours["tuned"] = gs.operate(site, study=study, knowledge="controller")
        ours["follow"] = gs.operate(site.assign(generator_mode="follow"), study=study, knowledge="controller")
        load, sun = (ours["perfect"].site_schedule[name].to_numpy() for name in ("load_kwh", "renewable_kwh"))
        unpriced = {"investment_price": 0, "om_price": 0}
        theirs = mg.sim_operation(
            mg.Microgrid(
                mg.Project(),
                load,
                mg.DispatchableGenerator(
                    RATING_KW, curve.idle_l_per_kw_h, curve.l_per_kwh, FUEL_PRICE, investment_price=0,
                    om_price_hours=0, lifetime_hours=1,
                ),
                mg.Battery(
                    battery_kwh, **unpriced, lifetime_calendar=1, lifetime_cycles=1, charge_rate=rate,
                    discharge_rate=rate, loss_factor=loss, SoC_min=battery.reserve_fraction,
                    SoC_ini=battery.initial_fraction,
                ),
                {"sun": mg.Photovoltaic(1.0, sun, **unpriced, lifetime=1, derating_factor=1.0)},
            )
        )  # fmt: skip
        bill = theirs.gen_fuel * FUEL_PRICE + theirs.gen_hours * UPKEEP_PER_H
        bills = "; ".join(
            f"{name} {run.summary['energy_cost']:,.0f} ({run.summary['energy_cost'] / bill - 1:+.1%})"
            for name, run in ours.items()
        )
        rows.append((f"{pv_kwp} kWp, {battery_kwh} kWh", f"microgrids {bill:,.0f}; {bills}"))
    return rows
