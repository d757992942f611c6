"""The fast solver against PyPSA, against cvxpy, and against itself on more sites."""

import numpy as np

import geoshare as gs
from benchmarks.common import SAMPLES, Rows, measure, scattered
from benchmarks.in_pypsa import solve_with_pypsa
from benchmarks.problems import Timed, fast_bill, median_of, problem_of, ratio, timed, year_of
from benchmarks.released import CHECKOUT
from benchmarks.since_release import dispatch_command, written_study
from geoshare.dispatch.exact import solve_exact
from geoshare.dispatch.fast import cost_groups
from geoshare.dispatch.packed import pack

# What may be added at each site, and a year's cost of one kWp and of one kWh.
ROOMS, YEARLY_PRICES = (25.0, 60.0), (130.0, 40.0)
PYPSA_LIMIT_S = 540


def against(peer: Timed, ours: Timed) -> str:
    """Describe a peer's time and cost."""
    return f"{ratio(peer, ours)}; cost differs by {peer.result / ours.result - 1:+.3%}"


def against_peers() -> Rows:
    """20 sites for a year. Each time includes building the model."""
    problem = problem_of(scattered(20))
    ours, pypsa = median_of(lambda: fast_bill(problem)), timed(lambda: solve_with_pypsa(problem))
    with written_study() as folder:
        command = dispatch_command([CHECKOUT], folder)[0]
    return [
        ("PyPSA + HiGHS, against the solve", against(pypsa, ours)),
        ("PyPSA + HiGHS, against the whole command", ratio(pypsa, command)),
        ("cvxpy + Clarabel", against(timed(lambda: solve_exact(pack(problem)).cost), ours)),
    ]


def sizing() -> Rows:
    """Choose panels and batteries at 20 sites with the cables fixed, on 28 typical days."""
    sites = scattered(20).assign(pv_room_kwp=ROOMS[0], battery_room_kwh=ROOMS[1])
    network, links = year_of(sites, None, 28)
    problem = network.problem(links)
    offer = network.sizing(problem, slice(None), np.tile(ROOMS, (problem.sites, 1)), YEARLY_PRICES)
    ours = median_of(lambda: cost_groups(pack(problem, offer), tolerance=1e-3, separately=False).best)
    best, interior_point = ours.result, {"solver": "ipm", "run_crossover": "off"}
    peer = timed(lambda: solve_with_pypsa(problem, offer, time_limit=float(PYPSA_LIMIT_S), **interior_point))
    found = (
        f"stopped with no answer; {ratio(peer, ours)}"
        if np.isnan(peer.result)
        else against(peer, ours._replace(result=best.cost[0]))
    )
    added = f"{best.added[:, 0].sum():.0f} kWp and {best.added[:, 1].sum():.0f} kWh"
    proved = f"{best.cost[0] / best.bound[0] - 1:.2%}"
    return [(f"PyPSA + HiGHS, {problem.slots:,} h", f"{found}. We add {added}, proved within {proved}")]


def more_sites() -> Rows:
    """Ten times the sites, for a year."""
    rows, runs = [], []
    for count in (100, 1000):
        problem = problem_of(scattered(count))
        run = measure(lambda problem=problem: median_of(lambda: fast_bill(problem)))
        runs.append(run.result)
        figures = f"{run.result.wall_s:.2f} s; {len(problem.links)} cables, {run.peak_gb:.1f} GB"
        rows.append((f"{count:,} sites × 8,760 h", figures))
    return [*rows, ("Ratio", ratio(runs[1], runs[0]))]


def knowledge() -> Rows:
    """A year of Nauru's cables under each kind of knowledge."""
    study, rows = SAMPLES / "nauru" / "cables_only.toml", []
    cables = gs.plan(study).cables
    for name in ("perfect", "partial", "rolling", "zero", "controller"):
        before = gs.operate(study, knowledge=name).summary["energy_cost"]
        run = timed(lambda name=name: gs.operate(study, cables, knowledge=name).summary["energy_cost"])
        bills = f"bill {run.result:,.0f} AUD; the cables save {before - run.result:,.0f}"
        rows.append((name, f"{run.wall_s:.1f} s, {run.processor_s:.1f} s of processor time; {bills}"))
    return rows
