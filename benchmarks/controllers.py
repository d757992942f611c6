"""Sites under their own controllers: against the optimiser, and against themselves on more sites."""

from collections.abc import Callable

import pandas as pd

import geoshare as gs
from benchmarks.common import SAMPLES, Rows, scattered
from benchmarks.problems import in_turns, ratio
from geoshare.dispatch.controller import cost_controllers
from geoshare.dispatch.knowledge import operate
from geoshare.dispatch.packed import pack
from geoshare.dispatch.solve import solve
from geoshare.energy import build_series
from geoshare.inputs.sources import Sources
from geoshare.notes import Notes
from geoshare.planning.network import Network

DEMO = SAMPLES / "nauru" / "with_foresight.toml"
GIVEN = {
    "site_defaults.generator_mode": "cycle",
    "site_defaults.generator_stop_fraction": 0.8,
    "site_defaults.float_fraction": 0.8,
}
SET_POINTS = {"given": GIVEN, "tuned": {}}
BAD_GRID = {"outages": [{"per_year": 200, "mean_h": 4}], "generator.fuel_price": 1.2}
CONTROLLER = {"dispatch.knowledge": "controller"}


def _year(sources: Sources) -> dict[str, Callable[[], float]]:
    """The work of taking a year from its problem to its bill, and to its audited schedule too."""
    notes = Notes(quiet=True)
    sites, energy = sources.energy(notes)
    series, study = build_series(sites, energy, sources.study, notes), sources.study
    problem = Network.of(sites, series, study).problem()

    def bill() -> float:
        if problem.controllers:
            return cost_controllers(problem).cost
        return solve(pack(problem), gap=study.dispatch.gap).cost

    return {
        "the bill": bill,
        "an audited schedule": lambda: operate(problem, study, series.slot_h).energy_cost,
    }


def speed() -> Rows:
    """A year of the demo's sites, and then of few and of many scattered sites on a bad grid."""
    perfect, rows = _year(Sources.of(None, DEMO, {"dispatch.knowledge": "perfect"})), []
    for kind, settings in SET_POINTS.items():
        for result, work in _year(Sources.of(None, DEMO, CONTROLLER | settings)).items():
            best, run = in_turns([perfect[result], work])
            figures = f"{ratio(best, run)}; bill {run.result / best.result - 1:+.1%}"
            rows.append((f"The demo, {result}: perfect, against {kind} set-points", figures))
    for kind, settings in SET_POINTS.items():
        few, many = (
            _year(
                Sources.of(scattered(count).assign(generator_kw=12.0), None, CONTROLLER | BAD_GRID | settings)
            )
            for count in (30, 1000)
        )
        for result in few:
            small, large = in_turns([few[result], many[result]])
            few_ms, many_ms = small.processor_s * 1e3 / 30, large.processor_s * 1e3 / 1000
            figures = f"{many_ms:.3f} ms against {few_ms:.3f} ms: {many_ms / few_ms:.2f}×"
            rows.append((f"Each of 1,000 sites against each of 30, {result}, {kind} set-points", figures))
    return rows


def two_rates() -> Rows:
    """One 3 kW site with a 40 kWh battery and tuned set-points, where the night costs a third of the day."""
    day_rate = {"from_hour": 7, "to_hour": 23, "grid": 0.3}
    settings, rows = {"prices.grid": 0.1, "tariffs": [day_rate], "battery.charges_from": "any"}, []
    for pv_kwp in (0, 6, 12, 20):
        site = {"lat": 9.1, "lon": 7.5, "load_kw": 3, "pv_kwp": pv_kwp, "battery_kwh": 40, "on_grid": True}
        tuned, best = (
            gs.operate(pd.DataFrame([site]), settings=settings, knowledge=knowledge).summary["energy_cost"]
            for knowledge in ("controller", "perfect")
        )
        rows.append((f"{pv_kwp} kWp", f"{tuned:,.0f} against perfect's {best:,.0f}: {tuned / best - 1:+.1%}"))
    return rows
