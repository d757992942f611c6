"""Say what a plan could buy at the sites, and which uptime targets it would be held to."""

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.energy.batteries import is_swapped, offered_price_and_life, offered_type
from geoshare.energy.equipment import SiteFigures, generator_offers_kw, site_figures
from geoshare.energy.generation import figures as main_figures
from geoshare.notes import listed
from geoshare.output.pages.check_page import InputReport
from geoshare.output.pages.figures import counted, exact
from geoshare.study import Study

_NOTHING = "none; give pv_room_kwp, battery_room_kwh, generator_room_kw, controller_cost or connection_cost"
_LEFT_OUT = "; left out, as an optimiser runs the sites"


def offers_report(sites: pd.DataFrame, study: Study) -> InputReport:
    """Sum up the inventory's offers, before any review. `study` has its knowledge settled."""
    figures, currency = site_figures(sites, study), study.currency
    if_left_out = "" if study.dispatch.knowledge == "controller" else _LEFT_OUT
    understood = {}
    if figures.pv_room_kwp.any():
        price = f"{exact(study.upgrades.pv_per_kwp)} {currency} a kWp"
        understood["Panels"] = f"{_room(figures.pv_room_kwp, 'kWp')}, for {price}"
    if figures.battery_room_kwh.any():
        understood |= _batteries(sites, figures, study, if_left_out)
    if (largest_kw := generator_offers_kw(figures, study)).any():
        sizes = listed(
            exact(kw) for kw in sorted(study.upgrades.generator_sizes_kw) if kw <= largest_kw.max()
        )
        price = f"{exact(study.generator.per_kw or 0.0)} {currency} a kW"
        understood["Generators"] = f"sets of {sizes} kW {_at(largest_kw)}, for {price}{if_left_out}"
    for name, quotes, remark in (
        ("Controllers", figures.controller_cost, if_left_out),
        ("Grid connections", figures.connection_cost, ""),
    ):
        if len(given := quotes[~np.isnan(quotes)]):
            understood[name] = f"at {counted(len(given), 'site')}, for {_span(given)} {currency}{remark}"
    understood = understood or {"Upgrades": _NOTHING}
    if len(targets := figures.uptime_target[~np.isnan(figures.uptime_target)]):
        where = f"at {len(targets):,} of {counted(len(sites), 'site')}"
        understood["Uptime targets"] = f"{_span(100 * targets)}% {where}{if_left_out}"
    return InputReport("upgrades", "what is on offer", understood)


def _batteries(sites: pd.DataFrame, figures: SiteFigures, study: Study, if_left_out: str) -> dict[str, str]:
    per_kwh, life_years = offered_price_and_life(study)
    position = offered_type(study)
    name = "Batteries" if position < 0 else f"Batteries, {study.battery_types[position].name}"
    price = f"{exact(per_kwh)} {study.currency} a kWh and {exact(life_years)} years"
    understood = {name: f"{_room(figures.battery_room_kwh, 'kWh')}, for {price}"}
    swaps = is_swapped(figures.battery_type, figures.battery_room_kwh, study)
    if (old_kwh := swaps * main_figures(sites, "battery_kwh", study)).any():
        understood["Battery swaps"] = (
            f"{_at(old_kwh)}, where a new bank replaces the old and may take its room too{if_left_out}"
        )
    return understood


def _room(amounts: Floats, unit: str) -> str:
    return f"room for {exact(amounts.sum())} {unit} {_at(amounts)}"


def _at(amounts: Floats) -> str:
    return f"at {counted(int(np.count_nonzero(amounts)), 'site')}"


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys((exact(values.min()), exact(values.max()))))
