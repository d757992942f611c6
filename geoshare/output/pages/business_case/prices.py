"""Every price that a plan used, and whether the study gave it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from geoshare.energy.equipment import is_on_grid, own_figures, site_figures
from geoshare.output.pages.business_case.figures import counted, exact, number, percent
from geoshare.report.result import PlanData
from geoshare.study.base import PLACEHOLDER, is_placeholder
from geoshare.study.energy import WEEKDAYS, Tariff
from geoshare.study.series import each_file

# Setting -> its name for a reader, and what it is paid for: "%" for a share, None for a plain number.
_PRICES: dict[str, tuple[str, str | None]] = {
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
}
_SITE_PRICES = {
    "grid_price": ("Grid power", "a kWh"),
    "generator_price": ("Generator power", "a kWh"),
    "fuel_price": ("Fuel", "a litre"),
    "grid_fixed_per_year": ("Standing charge", "a year"),
    "connection_cost": ("Grid connection", "a site"),
}
_TRADED = ("grid", "peer_buy", "peer_sell", "export")


class Price(NamedTuple):
    """One row of the table of prices.

    `equals_default` marks a given figure that may be a placeholder all the same, since the study that is
    saved with a plan spells out every default.
    """

    name: str
    value: str
    setting: str
    is_given: bool = True
    source: str = ""
    equals_default: bool = False


def prices_used(plan: PlanData) -> list[Price]:
    """List the prices. The summary's assumptions, not the study, say which ones were not given."""
    study, assumed = plan.study, {one["name"]: one for one in plan.summary["assumptions"]}
    applies, rows = _applies(plan), []
    for key, (name, per) in _PRICES.items():
        section, field = getattr(study, key.split(".")[0]), key.split(".")[1]
        if key in assumed:
            value, source = assumed[key]["value"], source_of(assumed[key])
            rows.append(Price(name, _written(value, per, study.currency), key, False, source))
        elif field in section.model_fields_set and applies.get(key, True):
            value, default = getattr(section, field), type(section).model_fields[field].default
            if value is not None:
                rows.append(
                    Price(name, _written(value, per, study.currency), key, equals_default=value == default)
                )
    return [*rows, *_conductors(plan, assumed.get("cable.catalogue")), *_special_prices(plan)]


def other_assumptions(plan: PlanData) -> list[dict[str, Any]]:
    """Return what was assumed besides prices, placeholders first."""
    others = (one for one in plan.summary["assumptions"] if one["name"] not in (*_PRICES, "cable.catalogue"))
    return sorted(others, key=lambda one: not is_placeholder(one))


def source_of(assumption: dict[str, Any]) -> str:
    """Return where an assumed figure comes from, without the advice to replace it."""
    source = str(assumption["source"]).replace(PLACEHOLDER, "").strip("; ")
    return "" if source == "default" else source


def _written(value: float | str, per: str | None, currency: str) -> str:
    if isinstance(value, str):
        return f"{value} {per or ''}".strip()
    return percent(value) if per == "%" else f"{_span([value])} {currency} {per}" if per else exact(value)


def _applies(plan: PlanData) -> dict[str, bool]:
    """Tell whether the plan could use each price that only some plans do."""
    study, sites, offered = plan.study, plan.sites, set(plan.offers["upgrade"])
    figures, on_grid = site_figures(sites, study), is_on_grid(sites, study)
    rated, has_grid = ~np.isnan(figures.generator_kw), on_grid | ~np.isnan(figures.connection_cost)
    flat = np.where(rated, (figures.generator_kw > 0) & (not study.has_fuel_curve), ~on_grid)
    switched = (figures.generator_kw > 0) & study.has_fuel_curve
    trades = has_grid.any() and study.dispatch.sharing in ("grid", "hybrid")

    def is_paid(payers: Any, own: str) -> Any:
        return (payers & np.isnan(own_figures(sites, own, study))).any()

    applies: dict[str, Any] = {
        key: study.series.prices is not None for key in _PRICES if key.startswith("day_ahead")
    }
    applies |= {
        key: key.split(".")[1].split("_")[0] in offered for key in _PRICES if key.startswith("upgrades")
    }
    applies |= {
        "prices.grid": is_paid(has_grid, "grid_price"),
        "prices.peer_buy": trades,
        "prices.peer_sell": trades,
        "prices.export": has_grid.any(),
        "prices.top_up_factor": study.dispatch.knowledge == "partial",
        "prices.generator": is_paid(flat, "generator_price"),
        "generator.fuel_price": is_paid(switched, "fuel_price"),
        "generator.cost_per_run_h": switched.any(),
        "prices.lost_load": study.has_outages or rated.any() or np.isfinite(figures.grid_limit_kw).any(),
        "battery.wear_per_kwh": study.battery.wear_per_kwh > 0,
        "costs.duct_per_m": study.ducts is not None or plan.summary["duct_length_m"] > 0,
        "costs.energy_escalation": study.costs.energy_escalation != 0,
        "upgrades.visit_fixed": bool(offered & {"pv", "battery"}),
    }
    return applies


def _conductors(plan: PlanData, assumed: dict[str, Any] | None) -> Iterator[Price]:
    cable, new = plan.study.cable, set(plan.cables["conductor"][plan.cables["status"] != "existing"])
    is_default = assumed is None and cable.catalogue == type(cable).model_fields["catalogue"].default
    groups = {f"Conductor {one.name}": [one.cost_per_m] for one in cable.catalogue if one.name in new}
    if others := [one.cost_per_m for one in cable.catalogue if one.name not in new]:
        groups[f"{counted(len(others), 'conductor')} not chosen"] = others
    for name, prices in groups.items():
        value = f"{_span(prices)} {plan.study.currency} a metre"
        yield Price(name, value, "cable.catalogue", assumed is None, equals_default=is_default)


def _special_prices(plan: PlanData) -> Iterator[Price]:
    """Prices that have no default, and hold at some places or times in place of the common ones."""
    study, currency = plan.study, plan.study.currency
    if study.costs.bridge_factor != 1:
        yield Price("Factor on digging on bridges", exact(study.costs.bridge_factor), "costs.bridge_factor")
    for road, factor in study.costs.road_factors.items():
        yield Price(f"Factor on digging along {road} roads", exact(factor), "costs.road_factors")
    for file in dict.fromkeys(one.file.name for one in each_file(study.series.prices)):
        yield Price("Prices by the hour, in place of those above", file, "series.prices")
    for tariff in study.tariffs:
        for kind in _TRADED:
            if (price := getattr(tariff, kind)) is not None:
                name = f"{_PRICES[f'prices.{kind}'][0]}, {_when(tariff)}"
                yield Price(name, _written(price, "a kWh", currency), "tariffs")
    for column, (name, per) in _SITE_PRICES.items():
        own = own_figures(plan.sites, column, study)
        counts = {
            "fuel_price": study.has_fuel_curve,
            "grid_fixed_per_year": own > 0,
            "connection_cost": ~plan.sites["on_grid"].to_numpy(),
        }
        if len(own := own[~np.isnan(own) & counts.get(column, True)]):
            yield Price(f"{name} at {counted(len(own), 'site')}", f"{_span(own)} {currency} {per}", column)


def _span(values: Any) -> str:
    """Write the lowest and the highest price, in cents at least unless they are whole."""
    ends = (
        number(end, 2) if end % 1 and round(end, 2) == end else exact(end)
        for end in (min(values), max(values))
    )
    return " to ".join(dict.fromkeys(ends))


def _when(tariff: Tariff) -> str:
    hours = " to ".join(f"{int(h):02}:{round(h % 1 * 60):02}" for h in (tariff.from_hour, tariff.to_hour))
    parts = [f"tariff {tariff.name}"] * bool(tariff.name) + [hours]
    parts += [" ".join(tariff.weekdays)] * (set(tariff.weekdays) != set(WEEKDAYS))
    parts += [f"months {' '.join(map(str, tariff.months))}"] * (len(set(tariff.months)) < 12)
    return ", ".join(parts)
