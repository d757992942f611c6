"""Say how a plan would run the sites, and what it would count for wear."""

import numpy as np
import pandas as pd

from geoshare.energy.batteries import has_battery
from geoshare.energy.equipment import SiteFigures, has_set_points, is_switched, site_figures
from geoshare.notes import Notes, listed
from geoshare.output.pages.check_page import InputReport
from geoshare.study import Study
from geoshare.study.inventory import SHARES


def operation_report(sites: pd.DataFrame, study: Study, notes: Notes) -> InputReport:
    """Sum up the sites with `[site_defaults]` applied. `study` has its knowledge settled."""
    figures = site_figures(sites, study)
    understood: dict[str, str] = {"Knowledge": study.dispatch.knowledge}
    if assumed := notes.assumptions.get("dispatch.knowledge"):
        understood["Knowledge"] += f", assumed: {assumed['source']}"
    if study.dispatch.knowledge == "controller":
        understood["Set-points"] = _set_points(figures)
    elif has_set_points(figures).any():
        understood["Set-points"] = "not used, as an optimiser runs the sites"
    understood |= _batteries(sites, figures, study)
    if is_switched(figures, study).any():
        understood["Generators"] = _generators(figures, study)
    return InputReport("dispatch", "how the sites would be run", understood)


def _set_points(figures: SiteFigures) -> str:
    given = {"generator_mode": figures.generator_mode >= 0}
    given |= {name: ~np.isnan(getattr(figures, name)) for name in SHARES}
    counts = listed(f"{name} at {_sites(at.sum())}" for name, at in given.items() if at.any())
    return f"{counts}; the others are tuned" if counts else "none is given, so all are tuned"


def _batteries(sites: pd.DataFrame, figures: SiteFigures, study: Study) -> dict[str, str]:
    types = figures.battery_type[has_battery(sites, figures, study)]
    understood = {}
    for position, count in zip(*np.unique(types, return_counts=True), strict=True):
        if position < 0:
            understood["Batteries with no type"] = f"at {_sites(count)}; they never wear out"
            continue
        kind = study.battery_types[position]
        understood[f"Batteries, {kind.name}"] = (
            f"at {_sites(count)}; replaced for {kind.per_kwh:,.10g} {study.currency} a kWh after "
            f"{kind.life_years:g} years or {kind.cycles:,g} cycles"
        )
    return understood


def _generators(figures: SiteFigures, study: Study) -> str:
    where = f"on the fuel curve at {_sites(is_switched(figures, study).sum())}"
    per_kw, life_h = study.generator.per_kw, study.generator.life_h
    if per_kw is None or life_h is None:
        return f"{where}; they never wear out"
    return f"{where}; replaced for {per_kw:,.10g} {study.currency} a kW after {life_h:,g} run-hours"


def _sites(count: int) -> str:
    return "1 site" if count == 1 else f"{count:,} sites"
