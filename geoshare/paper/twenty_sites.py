"""The four clusterings on a random network, and what their cables save."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geoshare.arrays import Floats, Ints
from geoshare.errors import InputError
from geoshare.executor import Workers
from geoshare.paper.day import SIDE_M, WH_PER_KWH, Day, mean_day, operate_day, paper_study
from geoshare.paper.monte_carlo import averaged, check_whole, simulate, sweep
from geoshare.planning.clustering import PAPER_METHODS, Pairs, cluster
from geoshare.planning.clustering.affinity import NetEnergy
from geoshare.planning.network import loss_per_kwh
from geoshare.study import Study
from geoshare.study.planning import Solver

_SITES, _EXCLUSION_M = 20, 500
_PEAK_KW_PER_M2 = 0.2  # 1 kW of sun, at 20% efficiency
_NOISE_KWH = 0.005  # the paper's standard deviation of hourly generation; we give the load the same
_FLOWS = ("grid", "peer_bought", "exported", "sent", "own")

_Cables = tuple[Ints, Ints, Floats]


def network(*, seed: int = 0, panel_spread: float = 0.5) -> pd.DataFrame:
    """Place 20 sites in a 5 km square, at least 500 m apart: `site_id`, `x_m`, `y_m`, `panel_m2`.

    Panels are uniform within `panel_spread` m² of the paper's 1 m², which alone leaves no site a donor.
    """
    check_whole("seed", seed, least=0)
    if not 0 <= panel_spread <= 1:
        raise InputError(f"panel_spread is {panel_spread!r}. Give a number from 0 to 1.")
    random = np.random.default_rng(seed)
    panel_m2 = 1 + panel_spread * random.uniform(-1, 1, _SITES)
    # Redrawing all sites, not only those too close, makes every allowed layout equally likely.
    points = random.uniform(0, SIDE_M, (_SITES, 2))
    while KDTree(points).query_pairs(_EXCLUSION_M):
        points = random.uniform(0, SIDE_M, (_SITES, 2))
    ids = [f"{number:02}" for number in range(1, _SITES + 1)]
    return pd.DataFrame({"site_id": ids, "x_m": points[:, 0], "y_m": points[:, 1], "panel_m2": panel_m2})


def clusterings(
    sites: pd.DataFrame,
    *,
    range_m: float = 2000,
    delta_wh: float = 0,
    phi_low: float = 0.5,
    phi_high: float = 0.5,
) -> pd.DataFrame:
    """The links that each method builds on a `network`: `method`, `from_site`, `to_site`, `length_m`."""
    study = paper_study(
        planning__range_m=range_m,
        planning__delta_kwh=delta_wh / WH_PER_KWH,
        planning__phi_low=phi_low,
        planning__phi_high=phi_high,
    )
    built = _build(sites, study)
    ids = sites["site_id"].array
    tables = [
        pd.DataFrame({"method": method, "from_site": ids[a], "to_site": ids[b], "length_m": length_m})
        for method, (a, b, length_m) in built.items()
    ]
    return pd.concat(tables, ignore_index=True)


def range_sweep(
    sites: pd.DataFrame,
    *,
    ranges_m: Iterable[float] = (500, 1000, 1500, 2000, 3000, 4000, 5000),
    draws: int = 10,
    seed: int = 0,
    solver: Solver = "exact",
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """The mean day of a `network` for each method and range, with hybrid sharing and perfect knowledge.

    Every row is operated on the same random days. `saving_mu` is against the same day with no cables,
    and `error_saving_mu` is its standard error. The "fast" solver finds the same costs much sooner,
    but overstates `sent_wh` and understates `own_wh`.
    """
    pool = Workers(count=workers, scheduler=scheduler)
    layouts = [
        (method, range_m, cables)
        for range_m in sweep("ranges_m", ranges_m)
        for method, cables in _build(sites, paper_study(planning__range_m=range_m)).items()
    ]
    one_day = partial(_operate_draw, day_of(sites), layouts, paper_study(dispatch__solver=solver))
    rows = simulate(one_day, draws=draws, seed=seed, workers=pool)
    table = averaged(rows, ["method", "range_m"], error_of="saving_mu")
    table.insert(2, "links", [len(a) for _, _, (a, _, _) in layouts])
    table.insert(3, "cable_length_m", [length_m.sum() for _, _, (_, _, length_m) in layouts])
    return table


def day_of(sites: pd.DataFrame) -> Day:
    """The mean day of a network."""
    columns = ["site_id", "x_m", "y_m", "panel_m2"]
    if not isinstance(sites, pd.DataFrame) or not set(columns) <= set(sites.columns) or sites.empty:
        raise InputError(f"sites needs rows with {', '.join(columns)}. paper.network() makes such a table.")
    numbers = sites[columns[1:]].apply(pd.to_numeric, errors="coerce").astype(np.float64)
    bad = ~np.isfinite(numbers).all(axis=1) | (numbers["panel_m2"] < 0) | sites["site_id"].duplicated()
    if bad.any():
        raise InputError(
            f"sites, row {bad.idxmax()}: give a site_id of its own, x_m and y_m, and a panel_m2 of 0 or more."
        )
    return mean_day(_PEAK_KW_PER_M2 * numbers["panel_m2"].to_numpy())


def _build(sites: pd.DataFrame, study: Study) -> dict[str, _Cables]:
    day = day_of(sites)
    net = NetEnergy(day.renewable_kwh - day.load_kwh, np.full_like(day.load_kwh, np.sqrt(2) * _NOISE_KWH))
    points = sites[["x_m", "y_m"]].to_numpy(np.float64)
    a, b = KDTree(points).query_pairs(study.planning.range_m, output_type="ndarray").T
    length_m = np.hypot(*(points[a] - points[b]).T)
    pairs = Pairs(a, b, length_m, loss_per_kwh(study.cable, np.zeros_like(a), length_m, day.slot_h))
    built: dict[str, _Cables] = {}
    for method in PAPER_METHODS:
        chosen = cluster(method, net, pairs, sites["site_id"].tolist(), study.planning)
        chosen = chosen[np.lexsort((b[chosen], a[chosen]))]
        built[method] = a[chosen], b[chosen], length_m[chosen]
    return built


def _operate_draw(
    mean: Day, layouts: Sequence[tuple[str, float, _Cables]], study: Study, random: np.random.Generator
) -> pd.DataFrame:
    load = np.maximum(random.normal(mean.load_kwh, _NOISE_KWH), 0.0)
    renewable = np.maximum(random.normal(mean.renewable_kwh, _NOISE_KWH), 0.0)
    day = replace(mean, load_kwh=load, renewable_kwh=renewable)
    baseline = operate_day(day, ([], [], []), study)
    outcomes = {b"": baseline}
    rows = []
    for method, range_m, cables in layouts:
        key = cables[0].tobytes() + cables[1].tobytes()  # a longer range often builds the same links
        if key not in outcomes:
            outcomes[key] = operate_day(day, cables, study)
        outcome = outcomes[key]
        figures = {
            "cost_mu": outcome.energy_cost,
            "saving_mu": baseline.energy_cost - outcome.energy_cost,
            **{f"{flow}_wh": outcome.schedule[flow].sum() for flow in _FLOWS},
        }
        rows.append({"method": method, "range_m": range_m} | {k: WH_PER_KWH * v for k, v in figures.items()})
    return pd.DataFrame(rows)
