"""A network with a grid, flat-priced generators and batteries on the renewable side, stated in PyPSA."""

import logging
import warnings

import numpy as np
import pandas as pd

from geoshare.dispatch.problem import Problem, Sizing

_AMPLE_KW = 1e3


def solve_with_pypsa(problem: Problem, sizing: Sizing | None = None, **options: object) -> float:
    """Return the least cost, or NaN if time ran out.

    A cable's efficiency is fixed, at its value for half its limit. `options` are those of HiGHS.
    """
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        network = _network(problem, sizing)
        status = network.optimize(solver_name="highs", log_to_console=False, progress=False, **options)
    logging.disable(logging.NOTSET)
    if status[1] == "time_limit":
        return np.nan
    if status != ("ok", "optimal"):
        raise RuntimeError(f"PyPSA stopped with {status}.")
    return float(network.objective)


def _network(problem: Problem, sizing: Sizing | None):
    import pypsa

    network, trade, batteries, links = pypsa.Network(), problem.trade, problem.batteries, problem.links
    network.set_snapshots(range(problem.slots))
    grid, generator = problem.supplies
    sites, on = np.arange(problem.sites), np.flatnonzero(grid.limit_kwh[:, 0])

    def named(prefix: str, which: np.ndarray = sites) -> list[str]:
        return [f"{prefix}{site}" for site in which]

    def frame(values: np.ndarray, prefix: str, which: np.ndarray = sites) -> pd.DataFrame:
        return pd.DataFrame(problem.in_full(values)[which].T.copy(), columns=named(prefix, which))

    network.add("Bus", [*named("supply"), *named("demand"), "market"])
    network.add("Load", named("load"), bus=named("demand"), p_set=frame(problem.load_kwh, "load"))
    made = frame(problem.renewable_kwh, "sun")
    network.add("Generator", named("sun"), bus=named("supply"), p_nom=1.0, p_max_pu=made)
    price = frame(np.where(grid.limit_kwh > 0, grid.price, generator.price), "buy")
    network.add("Generator", named("buy"), bus=named("demand"), p_nom=_AMPLE_KW, marginal_cost=price)
    selling = {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": frame(trade.export_price, "export", on)}
    network.add("Generator", named("export", on), bus=named("supply", on), p_nom=_AMPLE_KW, **selling)
    stores, floor = np.flatnonzero(batteries.capacity_kwh), batteries.floor_kwh[:, 0]
    losses = ("efficiency_store", "efficiency_dispatch")
    network.add(
        "StorageUnit",
        named("battery", stores),
        bus=named("supply", stores),
        p_nom=batteries.rate_kwh[stores],
        max_hours=(batteries.capacity_kwh - floor)[stores] / batteries.rate_kwh[stores],
        state_of_charge_initial=(batteries.start_kwh - floor)[stores],
        **dict.fromkeys(losses, batteries.one_way_efficiency[stores]),
    )
    network.add("Link", named("own"), bus0=named("supply"), bus1=named("demand"), p_nom=_AMPLE_KW)
    network.add("Link", named("sold", on), bus0=named("supply", on), bus1="market", p_nom=_AMPLE_KW)
    buying = {"p_nom": _AMPLE_KW, "marginal_cost": frame(trade.peer_buy - trade.peer_sell, "bought", on)}
    network.add("Link", named("bought", on), bus0="market", bus1=named("demand", on), **buying)
    efficiency = links.efficiency * (1 - links.loss_per_kwh * links.limit_kwh / 2)
    for way, (a, b) in (("there", (links.a, links.b)), ("back", (links.b, links.a))):
        ends = {"bus0": named("supply", a), "bus1": named("demand", b)}
        network.add(
            "Link", named(way, np.arange(len(links))), **ends, p_nom=links.limit_kwh, efficiency=efficiency
        )
    if sizing:
        extendable, rate = {"bus": named("supply"), "p_nom_extendable": True}, sizing.rate_fraction
        network.add(
            "Generator",
            named("panels"),
            p_nom_max=sizing.pv_room_kwp,
            capital_cost=float(sizing.pv_cost),
            p_max_pu=frame(sizing.yield_kwh_per_kwp, "panels"),
            **extendable,
        )
        network.add(
            "StorageUnit",
            named("added"),
            p_nom_max=sizing.battery_room_kwh * rate,
            capital_cost=float(sizing.battery_cost) / rate,
            max_hours=(1 - sizing.start_fraction) / rate,
            **extendable,
            **dict.fromkeys(losses, batteries.one_way_efficiency),
        )
    return network
