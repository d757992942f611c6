"""The summary tables that a notebook shows for a plan, an operation and a comparison."""

from collections.abc import Mapping
from typing import Any

from geoshare.output.pages.business_case.figures import Money, counted, number
from geoshare.output.pages.markup import table, tag
from geoshare.report.result import PlanData
from geoshare.study.base import is_placeholder


def plan_html(plan: PlanData) -> str:
    """Return the verdict, and the figures of the plan and of its alternatives."""
    summary, money = plan.summary, Money.of(plan)
    options: list[dict[str, Any]] = [summary | {"name": "this plan", "links": summary["new_links"]}]
    if not plan.offers.empty:
        options += [one for one in summary["alternatives"] if one["name"].endswith("alone")]
    rows = [
        [
            one["name"].capitalize(),
            number(one["links"]),
            number(one["upgrades"]),
            *money.returns(one["capex"], one["annual_saving"], one["annual_upkeep"]),
            money(one["npv"]),
        ]
        for one in options
    ]
    headers = [
        money.currency,
        "Cables",
        "Upgrades",
        "Capex",
        "Saving a year",
        "Upkeep a year",
        "Payback, years",
        "NPV",
    ]
    remarks = [summary["alternatives_note"], *(hint["text"] for hint in summary["hints"])]
    title = f"Plan for {counted(summary['sites'], 'site')}. {summary['verdict']}"
    return _summary(title, table(headers, rows), summary, *filter(None, remarks))


def operation_html(summary: Mapping[str, Any]) -> str:
    """Return the bill and the main totals of an operation."""
    totals, service = summary["totals"], summary["service"]
    figures = [
        ("Energy cost", number(summary["energy_cost"], 2), summary["currency"]),
        *(
            (name, number(totals[f"{key}_kwh"], 1), "kWh")
            for key, name in {
                "grid": "From the grid",
                "generator": "From generators",
                "sent": "Sent down cables",
                "exported": "Exported",
                "unserved": "Unserved load",
            }.items()
        ),
        ("Fuel", number(service["litres"], 1), "litres"),
        ("Generators running", number(service["run_hours"], 1), "hours"),
    ]
    title = (
        f"Operation of {counted(summary['sites'], 'site')} and {counted(summary['links'], 'cable')}, with "
        f"{summary['sharing']} sharing and {summary['knowledge']} knowledge."
    )
    return _summary(
        title, table((f"Over {number(summary['hours'])} hours", "", ""), figures, words=(0, 2)), summary
    )


def comparison_html(summary: Mapping[str, Any]) -> str:
    """Return each method at its best range, the highest NPV first."""
    rows = [
        [one["method"], *(number(one[name]) for name in ("range_m", "links", "capex", "annual_bill", "npv"))]
        for one in sorted(summary["best"], key=lambda one: -one["npv"])
    ]
    title = (
        f"Each method at its best range, for {counted(summary['sites'], 'site')}, in {summary['currency']}."
    )
    return _summary(
        title, table(("Method", "Range, m", "Cables", "Capex", "Bill a year", "NPV"), rows), summary
    )


def _summary(title: str, figures: str, summary: Mapping[str, Any], *remarks: str) -> str:
    placeholders = sum(map(is_placeholder, summary["assumptions"]))
    warnings = counted(len(summary["warnings"]), "warning")
    doubts = f"Its summary lists {warnings} and {counted(placeholders, 'placeholder')}."
    # The classes keep Jupyter from reading the text between two dollar signs as mathematics.
    return str(
        tag(
            "div.tex2jax_ignore.mathjax_ignore",
            tag("p", tag("b", title)),
            figures,
            *(tag("p", one) for one in (*remarks, doubts)),
        )
    )
