"""Put the recommendation and its evidence on one page, which has no script and needs no network."""

from collections.abc import Iterator
from pathlib import Path

from geoshare.energy.equipment import has_outages, site_figures
from geoshare.output.pages.business_case import listings, returns, running, uptime
from geoshare.output.pages.business_case.assumptions import Price, other_assumptions, price_table, prices_used
from geoshare.output.pages.business_case.plan_map import plan_map
from geoshare.output.pages.figures import Money, counted, exact
from geoshare.output.pages.rendering import is_page_of, render
from geoshare.output.writers import attribution
from geoshare.planning.finance import lifetime_cost_factors, saving_factor
from geoshare.report.assumptions import currency_warning, placeholders
from geoshare.report.prices import PRICES
from geoshare.report.result import PlanData

_MOST_NAMED = 8


def report_text(plan: PlanData) -> str:
    """Return the business case of a plan as HTML."""
    prices = prices_used(plan)
    misses = listings.nearest_misses(plan)
    return render(
        "report.html",
        plan=plan,
        summary=plan.summary,
        money=Money.of(plan),
        saving_factor=saving_factor(plan.study),
        cable_cost_factor=lifetime_cost_factors(plan.study).cables,
        placeholders=placeholders(plan.summary),
        currency_warning=currency_warning(plan.summary),
        doubts=list(_doubts(plan, prices)),
        misses=misses,
        map=plan_map(plan, misses),
        credit=attribution(plan.summary),
        prices=price_table(prices),
        other_assumptions=other_assumptions(plan),
        listings=listings,
        returns=returns,
        running=running,
        uptime=uptime,
        has_outages=has_outages(site_figures(plan.sites, plan.study), plan.study),
    )


def write_report(plan: PlanData, path: Path) -> None:
    """Write the page. Use this inside the blocks of `atomic`."""
    path.write_text(report_text(plan), encoding="utf-8", errors="replace", newline="\n")


def is_report(path: Path) -> bool:
    """Tell whether a file is a report that geoshare wrote."""
    return is_page_of("report", path)


def _doubts(plan: PlanData, prices: list[Price]) -> Iterator[str]:
    """The sentences of the warning at the top."""
    if missing := placeholders(plan.summary):
        are = counted(len(missing), "figure is a placeholder", "figures are placeholders")
        yield f"{are}, not your own: {_named(missing)}."
    if same := list(dict.fromkeys(price.setting for price in prices if price.equals_default)):
        equal = counted(len(same), "given price equals", "given prices equal")
        yield f"{equal} geoshare's default, and may have been copied from a saved plan: {_named(same)}."
    for one in plan.summary["assumptions"]:
        if one["name"] == "site_defaults.load_kw" and not one["source"].startswith("your study"):
            yield f"Sites with no load in the inventory were taken to use {exact(one['value'])} kW."
    if warnings := len(plan.summary["warnings"]):
        yield f"Planning gave {counted(warnings, 'warning')}."


def _named(settings: list[str]) -> str:
    names = [PRICES[key][0].lower() if key in PRICES else key for key in settings]
    rest = len(names) - _MOST_NAMED
    return "; ".join(names if rest <= 1 else [*names[:_MOST_NAMED], f"and {rest} more"])
