"""Put the recommendation and its evidence on one page, which has no script and needs no network."""

import math
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

from geoshare.output.pages.business_case import listings, returns
from geoshare.output.pages.business_case.charts import bar
from geoshare.output.pages.business_case.figures import Money, counted, exact, number
from geoshare.output.pages.business_case.plan_map import plan_map
from geoshare.output.pages.business_case.prices import (
    Price,
    other_assumptions,
    prices_used,
    source_of,
)
from geoshare.output.pages.markup import Html, joined, table, tag
from geoshare.report.result import PlanData
from geoshare.study.base import is_placeholder

_MARK = '<meta name="generator" content="geoshare report">'
_MOST_WARNINGS, _MOST_NAMED = 30, 8
_ON_EVERY_PAGE = (
    '@page { @top-left { content: "Some figures are placeholders: see the first page."; '
    "font: bold 8pt system-ui, sans-serif; color: #8a4b00; } } @page :first { @top-left { content: none; } }"
)
_KNOWLEDGE = {
    "perfect": "The saving assumes perfect foresight of sun, load and outages, which no operator has.",
    "rolling": "The saving assumes a rolling forecast, which does not foresee unannounced outages.",
    "partial": "The saving assumes that grid power is ordered in advance, on scenarios of the weather.",
    "zero": "The saving assumes operation by simple rules, with no forecast.",
}


def report_text(plan: PlanData) -> str:
    """Return the business case of a plan as HTML."""
    money, prices, summary = Money.of(plan), prices_used(plan), plan.summary
    doubts = list(_doubts(plan, prices))
    scope = f"{counted(summary['sites'], 'site')} · money in {money.currency} · planned by geoshare "
    body = [tag("header", tag("h1", "Business case"), tag("p", scope + summary["geoshare_version"]))]
    if doubts:
        doubts.append("The last pages have the details.")
        body.append(tag("aside.warning", tag("strong", "Check before you spend. "), " ".join(doubts)))
    body += [tag("section", tag("h2", title), *parts) for title, parts in _sections(plan, money, prices)]
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    if any(map(is_placeholder, summary["assumptions"])) or not all(price.is_given for price in prices):
        style += _ON_EVERY_PAGE
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8">{_MARK}\n'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>Business case</title><style>{style}</style>\n<main>\n"
        + "\n".join(body)
        + "\n</main></html>\n"
    )


def write_report(plan: PlanData, path: Path) -> None:
    """Write the page. Use this inside the blocks of `atomic`."""
    path.write_text(report_text(plan), encoding="utf-8", errors="replace", newline="\n")


def is_report(path: Path) -> bool:
    """Tell whether a file is a report that geoshare wrote."""
    try:
        with path.expanduser().open("rb") as file:
            return _MARK.encode() in file.read(300)
    except OSError:
        return False


def _sections(plan: PlanData, money: Money, prices: list[Price]) -> Iterator[tuple[str, list[Html]]]:
    summary, misses = plan.summary, listings.nearest_misses(plan)
    builds, is_whole = bool(summary["new_links"] or summary["upgrades"]), bool(summary["alternatives"])
    yield "Recommendation", _recommendation(plan, money, builds=builds, is_whole=is_whole)
    sections: list[tuple[str, bool, Callable[[PlanData, Money], list[Html]]]] = [
        ("The alternatives", is_whole, returns.alternatives),
        ("The cables that come closest", len(misses) > 0, listings.misses),
        ("Map", True, lambda plan, _: [plan_map(plan, misses)]),
        ("Where the saving comes from", builds and is_whole, returns.saving),
        ("Cash flow", builds and is_whole, returns.cash_flow),
        ("What a smaller budget buys", builds and is_whole, returns.budget),
        ("Risk", builds, returns.risk),
        ("Each site, before and after" if builds else "Each site today", is_whole, listings.sites),
        ("Build order", builds, listings.build_order if is_whole else listings.cables_of_format_1),
    ]
    yield from ((title, write(plan, money)) for title, applies, write in sections if applies)
    yield "Prices", _prices(prices)
    if others := other_assumptions(plan):
        rows = [(one["name"], _value(one["value"]), _origin(one)) for one in others]
        yield "Other assumptions", [table(("Setting", "Assumed", "Source"), rows, words=range(3))]
    if warnings := summary["warnings"]:
        items = [tag("li", warning) for warning in warnings[:_MOST_WARNINGS]]
        rest = len(warnings) - len(items)
        yield (
            "Warnings",
            [tag("ol", *items), *[tag("p.note", f"summary.json lists {rest:,} more.")] * bool(rest)],
        )


def _doubts(plan: PlanData, prices: list[Price]) -> Iterator[str]:
    """The sentences of the warning at the top."""

    def named(chosen: list[Price]) -> str:
        names = list(
            dict.fromkeys(
                "conductors" if one.setting == "cable.catalogue" else one.name.lower() for one in chosen
            )
        )
        rest = len(names) - _MOST_NAMED
        return "; ".join(names if rest <= 1 else [*names[:_MOST_NAMED], f"and {rest} more"])

    if missing := [price for price in prices if not price.is_given]:
        are = "is a placeholder" if len(missing) == 1 else "are placeholders"
        yield f"{len(missing)} of the {len(prices)} prices and rates {are}, not your own: {named(missing)}."
    if same := [price for price in prices if price.equals_default]:
        yield (
            f"{counted(len(same), 'given price equals', 'given prices equal')} geoshare's default, "
            f"and may have been copied from a saved plan: {named(same)}."
        )
    assumed = {one["name"]: one for one in plan.summary["assumptions"]}
    load = assumed.get("site_defaults.load_kw")
    if load and not load["source"].startswith("your study"):
        yield f"Sites with no load in the inventory were taken to use {exact(load['value'])} kW."
    if any(map(is_placeholder, other_assumptions(plan))):
        yield "Some figures other than prices are placeholders."
    if warnings := len(plan.summary["warnings"]):
        yield f"Planning gave {counted(warnings, 'warning')}."


def _recommendation(plan: PlanData, money: Money, *, builds: bool, is_whole: bool) -> list[Html]:
    summary, costs = plan.summary, plan.study.costs
    tone = "loss" if summary["npv"] < 0 else "gain" if builds else "nothing"
    parts = [tag(f"p.verdict.{tone}", summary["verdict"])]
    if builds:
        capex, saving, upkeep, years = money.returns(
            summary["capex"], summary["annual_saving"], summary["annual_upkeep"]
        )
        irr = "" if summary["irr"] is None else f"rate of return {number(100 * summary['irr'], 1)}%"
        tiles = {
            "Investment": (capex, money.currency),
            "Saving a year": (saving, f"{money.currency}, before upkeep of {upkeep}"),
            "Payback": (years if years == "never" else f"{years} years", irr),
            "Net present value": (
                money(summary["npv"]),
                f"{money.currency}, over {counted(costs.lifetime_years, 'year')}",
            ),
        }
        boxes = (
            tag("div", name, tag("b", value), tag("small", note)) for name, (value, note) in tiles.items()
        )
        parts += [tag("div.tiles", *boxes), _investment(plan, money)]
    parts += [tag("p.hint", hint["text"]) for hint in summary["hints"]]
    parts.append(tag("p.note", _basis(summary, builds=builds)))
    if not is_whole:
        lacks = (
            "This plan was saved in an earlier format. It holds no alternatives, sources of the saving, cash "
            "flow, NPV against budget, range of risk or figures by site, and its cables were judged "
            "against doing nothing. Plan its study again to get them."
        )
        parts.append(tag("p.hint", lacks))
    return parts


def _investment(plan: PlanData, money: Money) -> Html:
    summary, sites = plan.summary, plan.sites
    trench_m, duct_m = summary["trench_length_m"], summary["duct_length_m"]
    new_m = plan.cables["length_m"][plan.cables["status"] != "existing"].sum()
    visited = int(((sites["added_pv_kwp"] > 0) | (sites["added_battery_kwh"] > 0)).sum())
    items = {
        "trench": f"Digging, {number(trench_m - duct_m)} m",
        "duct": f"Use of ducts, {number(duct_m)} m",
        "conductor": f"Conductors, {number(new_m)} m",
        "fixed": f"Converters and protection for {counted(summary['new_links'], 'cable')}",
        "pv": f"Panels, {exact(round(summary['added_pv_kwp'], 1))} kWp",
        "battery": f"Batteries, {exact(round(summary['added_battery_kwh'], 1))} kWh",
        "visits": f"Visits to {counted(visited, 'site')}",
        "connections": counted(summary["connections"], "grid connection"),
    }
    parts = money.adding_up(summary["capex_breakdown"].values())
    rows = [
        (items[name], money(part), bar(part, parts))
        for name, part in zip(summary["capex_breakdown"], parts, strict=True)
        if part
    ]
    total = ("Investment", money(parts.sum()), "")
    return table(("What the money buys", money.currency, ""), rows, total=total, words=(0, 2))


def _basis(summary: dict[str, Any], *, builds: bool) -> str:
    """Say what the figures rest on."""
    series = f"a series of {number(summary['hours'])} hours"
    if summary["typical_days"]:
        series = f"{counted(summary['typical_days'], 'typical day')} from {series}"
    words = [f"Costed on {series}{', scaled to a year' * (summary['hours'] < 8760)}."]
    if any(one["name"] == "sunlight" for one in summary["assumptions"]):
        words.append("The sunlight is modelled, not measured.")
    if builds:
        words.append(_KNOWLEDGE[summary["knowledge"]])
        if (proved := summary["annual_saving_range"]) and None not in proved:
            low, high = number(math.floor(proved[0])), number(math.ceil(proved[1]))
            words.append(f"On those terms it is proved to lie between {low} and {high}.")
    if summary["areas"]:
        words.append(f"The sites were planned in {len(summary['areas']):,} separate areas.")
    if summary["method"] == "economic":
        words.append("The choice is the best that a search found; a better one may exist.")
    return " ".join(words)


def _prices(prices: list[Price]) -> list[Html]:
    def status(price: Price) -> Html:
        if price.is_given:
            return joined(["Given", ", and equal to the default" * price.equals_default])
        return joined([tag("mark", "Placeholder"), " ", tag("small", price.source)])

    rows = [(price.name, price.value, status(price), price.setting) for price in prices]
    note = (
        "A given price comes from the study or its inventory. A placeholder is a default that geoshare used "
        "because they gave none. It is not converted to your currency: replace it, and plan again."
    )
    return [
        tag("p.note", note),
        table(("Price", "Value", "Status", "Setting or column"), rows, words=range(4)),
    ]


def _origin(assumption: dict[str, Any]) -> Html:
    if not is_placeholder(assumption):
        return joined([assumption["source"]])
    return joined([tag("mark", "Placeholder"), " ", source_of(assumption)])


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_value(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return (
        exact(value)
        if isinstance(value, float)
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )
