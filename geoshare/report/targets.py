"""Which sites meet their uptime targets, why others do not, and what the targets cost."""

import math
from typing import Any

import numpy as np
import pandas as pd

from geoshare.analysis.findings import Findings
from geoshare.notes import Notes, listed
from geoshare.planning import finance
from geoshare.report.totals import Totals
from geoshare.study import Study

# A fall of less than an hour a year is not worth a warning.
_LEAST_FALL = 0.999 / 8760
TARGET_COLUMNS = ("target_uptime", "target_missed_for", "best_uptime", "chance_of_missing_target")


def target_columns(findings: Findings) -> dict[str, Any]:
    """The columns of the sites layer. There are none unless the plan was held to targets."""
    options, after = findings.choice.targets, findings.choice.costing.after
    if options is None:
        return {}
    target = after.network.figures.uptime_target
    misses = ~np.isnan(target) & ~after.meets_target
    reason = np.where(options.lacks_budget, "budget", "method" if options.least_capex is None else "offers")
    return {
        "target_uptime": target,
        "target_missed_for": np.where(misses, reason, ""),
        "best_uptime": np.where(misses, options.best_uptime, np.nan),
        "chance_of_missing_target": findings.drawn.chance_of_missing if findings.drawn else np.nan,
    }


def targets_summary(sites: pd.DataFrame, totals: Totals, study: Study) -> dict[str, Any] | None:
    """The key `targets` of a summary."""
    held = sites[sites["target_uptime"].notna()]
    if held.empty:
        return None
    money, chosen = totals.for_money_alone, totals.chosen
    npv_for_money = finance.npv(money.annual_saving, money.capex, study)
    missed = held[held["target_missed_for"] != ""]
    names = {"target_uptime": "target", "uptime_after": "uptime", "target_missed_for": "reason"}
    return {
        "sites": len(held),
        "met_before": int((held["uptime_before"].round(12) >= held["target_uptime"]).sum()),
        "met": chosen.targets_met,
        "met_for_money_alone": money.targets_met,
        "capex_for_money_alone": money.capex.total,
        "npv_for_money_alone": npv_for_money,
        "cost": npv_for_money - finance.npv(chosen.annual_saving, chosen.capex, study),
        "least_capex": totals.least_capex_for_targets,
        "missed": missed[["site_id", *names, "best_uptime"]].rename(columns=names).to_dict("records"),
    }


def targets_sentence(targets: dict[str, Any], currency: str) -> str:
    """What a verdict says of them."""
    sites, met = targets["sites"], targets["met"]
    words = f"{met:,} of {sites:,} sites meet their uptime target ({targets['met_before']:,} today)."
    if sites == 1:
        words = f"The site with an uptime target {'meets' if met else 'misses'} it."
    if round(targets["cost"]) > 0:
        words += (
            f" Targets cost {targets['cost']:,.0f} {currency} of NPV, against the best plan for money alone."
        )
    return words


def warn_of_targets(sites: pd.DataFrame, targets: dict[str, Any] | None, study: Study, notes: Notes) -> None:
    """Name the sites that miss their targets, by reason, and those whose uptime the plan lowers."""
    missed = pd.DataFrame(
        targets["missed"] if targets else [], columns=["site_id", "target", "uptime", "best_uptime", "reason"]
    )
    for reason, rows in missed.groupby("reason"):
        assert targets is not None
        if reason == "offers":
            named = (
                f"{r.site_id} ({percent(r.best_uptime)} at best for {100 * r.target:g}%)"
                for r in rows.itertuples()
            )
            notes.warn(
                "These sites cannot meet their uptime_target with all that is on offer: "
                f"{listed(named, most=30)}. They are planned for money alone. Give them a generator_room_kw "
                'or more battery_room_kwh, or let a neighbour feed them with cable.carries = "any".'
            )
            continue
        named = (f"{r.site_id} ({percent(r.uptime)} for {100 * r.target:g}%)" for r in rows.itertuples())
        remedy = f"{study.planning.method} buys nothing for a target; the economic method does."
        if reason == "budget":
            needed, budget = math.ceil(targets["least_capex"]), study.planning.budget or 0.0
            remedy = (
                f"The budget cannot meet every target. That needs a planning.budget of {needed:,} "
                f"{study.currency}, which is {needed - budget:,.0f} more."
            )
        notes.warn(f"These sites miss their uptime_target after the plan: {listed(named, most=30)}. {remedy}")

    if len(lowered := lowered_sites(sites)):
        named = (
            f"{r.site_id} ({percent(r.uptime_before)} to {percent(r.uptime_after)})"
            for r in lowered.itertuples()
        )
        notes.warn(
            f"The plan lowers the uptime of these sites: {listed(named, most=30)}. What that saves is "
            "worth more than the load lost, at prices.lost_load. To hold a site's uptime, give it an "
            "uptime_target, or a higher one."
        )


def lowered_sites(sites: pd.DataFrame) -> pd.DataFrame:
    """The sites whose uptime a plan lowers, the largest fall first."""
    fall = sites["uptime_before"] - sites["uptime_after"]
    return sites.loc[fall[fall > _LEAST_FALL].sort_values(ascending=False, kind="stable").index]


def percent(uptime: float) -> str:
    """Rounded down, so that a miss never looks like the target."""
    return f"{math.floor(round(uptime * 1e5, 6)) / 1e3:g}%"
