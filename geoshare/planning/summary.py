"""The summary of a plan: its figures, its verdict and what was assumed."""

from collections.abc import Mapping
from typing import Any

from geoshare import __version__
from geoshare.notes import Notes
from geoshare.planning import money
from geoshare.planning.area import AreaPlan
from geoshare.planning.electrical import uses_cables
from geoshare.planning.result import FORMAT_VERSION
from geoshare.planning.totals import Totals
from geoshare.study import Study

SENSITIVITY = 0.25


def summarise(
    plan: AreaPlan,
    study: Study,
    *,
    roads: str,
    hours: float,
    typical_days: int,
    areas: Mapping[str, AreaPlan],
) -> dict[str, Any]:
    """Build `summary.json`."""
    totals, costs, cables, emissions = plan.totals, study.costs, plan.cables, study.emissions
    saving, capex = totals.annual_saving, totals.capex
    new = int((cables["status"] != "existing").sum())
    diesel_l = totals.generator_avoided_kwh * emissions.diesel_l_per_kwh
    is_perfect = study.dispatch.knowledge == "perfect"
    assume_operation(study, plan.notes)
    assume_building(study, plan.notes)
    return {
        "format_version": FORMAT_VERSION,
        "geoshare_version": __version__,
        "verdict": _verdict(plan, study, new)
        + f" Estimated from {typical_days} typical days." * bool(typical_days),
        "method": study.planning.method,
        "currency": study.currency,
        "range_m": study.planning.range_m,
        "sharing": study.dispatch.sharing,
        "knowledge": study.dispatch.knowledge,
        "roads": roads,
        "sites": len(plan.sites),
        "links": len(cables),
        "new_links": new,
        "existing_links": len(cables) - new,
        "clusters": int(cables["cluster"].nunique()),
        "candidates": totals.pairs_routed,
        "pairs_excluded": {
            "by_route": totals.pairs_near - totals.pairs_routed,
            "by_review": totals.pairs_decided,
            "by_aea_rule": totals.pairs_failing_aea,
            "by_sea_rule": totals.pairs_failing_sea,
        },
        "hours": hours,
        "typical_days": typical_days,
        "cable_length_m": float(cables["length_m"].sum()),
        "trench_length_m": totals.trench_length_m,
        "duct_length_m": totals.duct_length_m,
        "capex": capex,
        "capex_breakdown": {
            "trench": totals.trench_cost,
            "duct": totals.duct_cost,
            "conductor": totals.conductor_cost,
            "fixed": totals.fixed_cost,
        },
        "baseline_energy_cost": totals.baseline_energy_cost,
        "energy_cost": totals.energy_cost,
        "annual_saving": saving,
        "annual_saving_range": [totals.perfect_saving_low, totals.perfect_saving_high]
        if is_perfect
        else None,
        "annual_saving_with_foresight": totals.perfect_saving,
        "annual_upkeep": costs.om_fraction * capex,
        "npv": money.npv(saving, capex, costs),
        "payback_years": money.payback_years(saving, capex, costs),
        "irr": money.irr(saving, capex, costs),
        "co2_avoided_kg": totals.grid_avoided_kwh * emissions.grid_kg_per_kwh
        + diesel_l * emissions.diesel_kg_per_l,
        "diesel_avoided_l": diesel_l,
        "sensitivity": _sensitivity(totals, study),
        "areas": [
            {
                "area": name,
                "sites": len(area.sites),
                "links": len(area.cables),
                "capex": area.totals.capex,
                "annual_saving": area.totals.annual_saving,
                "npv": money.npv(area.totals.annual_saving, area.totals.capex, costs),
            }
            for name, area in areas.items()
        ],
        "warnings": list(plan.notes.warnings),
        "assumptions": list(plan.notes.assumptions.values()),
    }


def assume_operation(study: Study, notes: Notes) -> None:
    """Record the defaults that operating the network relied on."""
    for name in ("battery", "cable", "dispatch"):
        notes.assume_defaults(getattr(study, name), name)
    if "catalogue" not in study.cable.model_fields_set:
        wires = study.cable.catalogue
        source = "aluminium to IEC 60228, at 45 °C; the prices are placeholders: give your own"
        notes.assume("cable.catalogue", f"{wires[0].name} to {wires[-1].name}", source)
    needs = {
        "zero": ["battery.threshold_fraction"],
        "rolling": ["dispatch.replan_h", "dispatch.horizon_h"],
        "partial": [
            "prices.top_up_factor",
            *(() if study.scenarios else ("dispatch.deviation", "dispatch.scenario_count")),
        ],
    }
    _assume_each(study, notes, needs.get(study.dispatch.knowledge, []))


def assume_building(study: Study, notes: Notes) -> None:
    """Record the defaults that choosing and pricing cables relied on."""
    for name in ("costs", "emissions"):
        notes.assume_defaults(getattr(study, name), name)
    if study.ducts is None:
        notes.assumptions.pop("costs.duct_per_m", None)
    keys = ["planning.range_m", "dispatch.sharing"]
    if study.planning.method.endswith("sea"):
        keys += ["planning.delta_kwh", "planning.phi_low", "planning.phi_high", "planning.sigma_kw"]
    _assume_each(study, notes, keys)


def _assume_each(study: Study, notes: Notes, keys: list[str]) -> None:
    for key in keys:
        name, field = key.split(".")
        if field not in (section := getattr(study, name)).model_fields_set:
            notes.assume(key, getattr(section, field), "default")


def _sensitivity(totals: Totals, study: Study) -> list[dict[str, Any]]:
    """The same cables at other prices. Scaling every energy price scales the saving exactly."""
    saving, capex, cases = totals.annual_saving, totals.capex, []
    for change in (SENSITIVITY, -SENSITIVITY):
        npv = money.npv(saving, capex + change * totals.trench_cost, study.costs)
        cases.append({"case": f"trench price {change:+.0%}", "npv": npv})
    for change in (SENSITIVITY, -SENSITIVITY):
        cases.append(
            {
                "case": f"energy prices {change:+.0%}",
                "npv": money.npv(saving * (1 + change), capex, study.costs),
            }
        )
    return cases


def _verdict(plan: AreaPlan, study: Study, new: int) -> str:
    if not new:
        return f"Build nothing: {_why_nothing(plan, study)}"
    totals, currency = plan.totals, study.currency
    npv = money.npv(totals.annual_saving, totals.capex, study.costs)
    cables = f"{new:,} cable{'s' * (new > 1)}"
    figures = (
        f"{totals.capex:,.0f} {currency} to build and {totals.annual_saving:,.0f} {currency} a year saved"
    )
    if npv >= 0:
        return f"Build {cables}: {figures}, for a net present value of {npv:,.0f} {currency}."
    cause = (
        "The review forces links that do not pay."
        if study.planning.method == "economic"
        else (
            f"{study.planning.method} ignores what digging costs; the economic method builds only what pays."
        )
    )
    return f"This plan of {cables} loses {-npv:,.0f} {currency}: {figures}. {cause}"


def _why_nothing(plan: AreaPlan, study: Study) -> str:
    totals, settings, sites = plan.totals, study.planning, plan.sites
    could_relay = study.cable.carries == "any" and not sites["on_grid"].all()
    far, open_pairs = int((~sites["reachable"]).sum()), totals.pairs_routed - totals.pairs_decided
    if not uses_cables(study):
        return f'dispatch.sharing is "{study.dispatch.sharing}", which does not use cables.'
    if not totals.pairs_routed:
        outside = f" {far:,} of {len(sites):,} sites are outside the roads or in no-go areas." if far else ""
        return (
            f"no two sites have a route within the range of {settings.range_m:,.0f} m "
            f"(planning.range_m).{outside}"
        )
    if not totals.generating_sites and not could_relay:
        return "no site generates anything. Give pv_kwp or wind_kw in the inventory, or a renewable series."
    if not totals.sites_with_surplus and not could_relay and sites["on_grid"].all():
        return "there are no donors, since no site ever generates more than it uses."
    if not open_pairs:
        return "the review rejects every pair in range, or marks it as existing."
    misses = plan.candidates[(plan.candidates["decision"] != "reject") & plan.candidates["npv"].notna()]
    if settings.budget is not None and ((misses["npv"] > 0) & (misses["capex"] > settings.budget)).any():
        return (
            f"the cables that would pay cost more than the budget of {settings.budget:,.0f} {study.currency}."
        )
    if settings.method != "economic":
        failing = totals.pairs_failing_aea if settings.method.endswith("aea") else totals.pairs_failing_sea
        return (
            f"{settings.method} found no short site to link to a donor; its rule excludes {failing:,} of the "
            f"{open_pairs:,} pairs in range."
        )
    reason = f"no cable pays for itself among the {open_pairs:,} pair{'s' * (open_pairs > 1)} in range."
    if misses.empty:
        return f"{reason} None would save anything worth counting."
    best = misses.loc[(misses["annual_saving"] / misses["capex"]).idxmax()]
    price = best["break_even_trench_per_m"]
    when = (
        f"would pay at a trench price of {price:,.1f} {study.currency} a metre"
        if price >= 0
        else "would not pay even with free digging"
    )
    return f"{reason} The nearest miss, {best['from_site']} to {best['to_site']}, {when}."
