"""The settings that are prices or rates, and which of them a result can depend on."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from geoshare.energy.equipment import site_figures
from geoshare.energy.prices import payers
from geoshare.planning.portfolio import SIZED, VISITED
from geoshare.study import Study
from geoshare.study.equipment import Upgrades

# Setting -> its name for a reader, and what it is paid for: "%" for a share, None for a plain number.
PRICES: dict[str, tuple[str, str | None]] = {
    "costs.discount_rate": ("Discount rate", "%"),
    "costs.lifetime_years": ("Years counted", None),
    "costs.trench_per_m": ("Digging", "a metre"),
    "prices.grid": ("Grid power", "a kWh"),
    "prices.peer_buy": ("Buying from another site", "a kWh"),
    "prices.peer_sell": ("Selling to another site", "a kWh"),
    "prices.export": ("Export", "a kWh"),
    "prices.top_up_factor": ("Factor on uncommitted grid power", None),
    "day_ahead.network_charge": ("Network charge", "a kWh"),
    "day_ahead.peer_charge_fraction": ("Share of it on trade between sites", "%"),
    "day_ahead.export_fee": ("Fee on export", "a kWh"),
    "prices.generator": ("Generator power", "a kWh"),
    "generator.fuel_price": ("Fuel", "a litre"),
    "generator.cost_per_run_h": ("Generator upkeep", "an hour"),
    "generator.cost_per_kw_h": ("Generator upkeep", "an hour for each rated kW"),
    "generator.per_kw": ("New generator", "for each rated kW"),
    "generator.life_h": ("Life of a generator in run-hours", None),
    "prices.lost_load": ("Lost load", "a kWh"),
    "battery.wear_per_kwh": ("Battery wear", "a kWh"),
    "costs.duct_per_m": ("Use of a duct", "a metre"),
    "costs.link_fixed": ("Converters and protection", "a cable"),
    "costs.om_fraction": ("Yearly upkeep of cables", "%"),
    "upgrades.pv_per_kwp": ("Panels", "a kWp"),
    "upgrades.pv_om_fraction": ("Yearly upkeep of panels", "%"),
    "upgrades.pv_life_years": ("Life of panels in years", None),
    "upgrades.battery_per_kwh": ("Batteries", "a kWh"),
    "upgrades.battery_om_fraction": ("Yearly upkeep of batteries", "%"),
    "upgrades.battery_life_years": ("Life of batteries in years", None),
    "upgrades.visit_fixed": ("Site visit", "a site"),
    "costs.energy_escalation": ("Yearly growth of the saving", "%"),
    "cable.catalogue": ("Conductors", "a metre"),
}
_REPLACED_BY_A_TYPE = ("battery_per_kwh", "battery_life_years")


def is_price(name: str) -> bool:
    """Tell whether an assumption is a price or a rate: one of `PRICES`, or a battery type."""
    return name in PRICES or name.startswith("battery_types.")


def applicable_prices(sites: pd.DataFrame, study: Study, offered: Collection[str]) -> list[str]:
    """List those of `PRICES` that apply to these sites, with the `offered` kinds of upgrade."""
    figures, buys_generators = site_figures(sites, study), "generator" in offered
    figures = replace(figures, generator_room_kw=figures.generator_room_kw * buys_generators)
    paid = payers(sites, figures, study)
    generator = study.generator
    wears_out = paid["generator.cost_per_run_h"].any() and None not in (generator.per_kw, generator.life_h)
    applies = {key: bool(by_site.any()) for key, by_site in paid.items()} | {
        "generator.cost_per_kw_h": paid["generator.cost_per_run_h"].any()
        and generator.cost_per_run_h is None,
        "generator.per_kw": wears_out or buys_generators,
        "generator.life_h": wears_out,
        "prices.top_up_factor": study.dispatch.knowledge == "partial",
        "battery.wear_per_kwh": study.battery.wear_per_kwh > 0,
        "costs.duct_per_m": study.ducts is not None,
        "costs.energy_escalation": study.costs.energy_escalation != 0,
    }
    for key in PRICES:
        section, name = key.split(".")
        if section == "day_ahead":
            applies[key] = study.series.prices is not None
        elif section == "upgrades":
            applies[key] = name in upgrade_settings(offered, study)
    return [key for key in PRICES if applies.get(key, True)]


def upgrade_settings(offered: Collection[str], study: Study) -> list[str]:
    """List the keys of `[upgrades]` that some kinds of upgrade depend on."""
    prefixes: list[str] = [kind for kind in SIZED if kind in offered]
    if any(kind in offered for kind in VISITED):
        prefixes.append("visit")
    unused = () if study.upgrades.battery_type is None else _REPLACED_BY_A_TYPE
    return [key for key in Upgrades.model_fields if key.startswith(tuple(prefixes)) and key not in unused]
