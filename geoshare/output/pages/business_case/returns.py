"""The report's sections on money: the alternatives, the saving, the cash flow, the budget and the risk."""

from typing import Any

import numpy as np
import pandas as pd

from geoshare.output.pages.business_case import charts
from geoshare.output.pages.business_case.figures import MISSING, Money, counted, number, percent
from geoshare.output.pages.markup import Html, table, tag
from geoshare.planning.finance import saving_factor
from geoshare.report.result import PlanData

_SOURCES = {
    "fuel": "Generator fuel",
    "generator_hours": "Generator hours (upkeep)",
    "grid": "Grid bills, with trade between sites",
    "outages": "Load lost in outages",
    "export": "Income from export",
    "batteries": "Battery wear and charge left at the end",
}
_FACTORS = {
    "trench_price": "Price of digging",
    "fuel_price": "Price of fuel",
    "load_growth": "Load",
    "sun": "Sun and wind",
    "outage": "Hours without grid",
}
_FLOWS = {
    "capex": "Investment",
    "saving": "Saving",
    "upkeep": "Upkeep",
    "replacement": "Replacement",
    "salvage": "Value left",
}
RETURNS = ("Investment", "Saving a year", "Upkeep a year", "Payback, years")


def _lifetime(plan: PlanData, money: Money, saving: float, npv: float) -> list[str]:
    """Write the present values of the saving and of all costs, and the NPV that is their difference."""
    costs = money.rounded(saving * saving_factor(plan.study) - npv)
    return [money(costs + money.rounded(npv)), money(costs), money(npv)]


def alternatives(plan: PlanData, money: Money) -> list[Html]:
    """The ways to spend the money, side by side."""
    summary, costs = plan.summary, plan.study.costs
    options = {one["name"]: one for one in summary["alternatives"]}
    if plan.offers.empty:  # the other two would only repeat these
        options = {name: options[name] for name in ("do nothing", "cables alone")}
    if not any(one["links"] or one["upgrades"] for one in options.values()):
        kinds = "cables" if plan.offers.empty else "upgrades alone, of cables alone or of both"
        found = f"Doing nothing has a net present value of 0. No plan of {kinds} was found that beats it."
        if summary["method"] != "economic":
            found = (
                f"The method {summary['method']} chose nothing. The economic method looks for all that pays."
            )
        return [tag("p", words) for words in (found, summary["alternatives_note"]) if words]
    figures = ("links", "upgrades", "capex")
    chosen = [summary["new_links"], summary["upgrades"], summary["capex"]]
    ours = next(
        (name for name, one in options.items() if np.allclose([one[f] for f in figures], chosen)), None
    )
    columns = [
        [
            number(one["links"]),
            number(one["upgrades"]),
            *money.returns(one["capex"], one["annual_saving"], one["annual_upkeep"]),
            *_lifetime(plan, money, one["annual_saving"], one["npv"]),
        ]
        for one in options.values()
    ]
    names = ["New cables", "Upgrades", *RETURNS, "Lifetime saving", "Lifetime cost", "Net present value"]
    *rows, total = zip(names, *columns, strict=True)
    headers = [name.capitalize() + " (this plan)" * (name == ours) for name in options]
    basis = (
        "Upgrades are panels, batteries and grid connections. Payback is the investment divided by the "
        f"saving less upkeep. Lifetime figures count {counted(costs.lifetime_years, 'year')}, discounted at "
        f"{percent(costs.discount_rate)}: the saving is {saving_factor(plan.study):.5f} times that of the "
        "first year, and the cost is the investment, upkeep and replacements, less the value left at the "
        "end. The net present value (NPV) is their difference."
    )
    parts = [
        tag("p", words)
        for words in (summary["alternatives_note"], _comparison(plan, money, options))
        if words
    ]
    return [*parts, table([money.currency, *headers], rows, total=total), tag("p.note", basis)]


def _comparison(plan: PlanData, money: Money, options: dict[str, Any]) -> str:
    summary = plan.summary
    if plan.offers.empty:
        return ""
    if summary["method"] != "economic":
        return (
            f"The method {summary['method']} chooses cables only. The economic method also weighs upgrades."
        )
    if not (summary["new_links"] and summary["upgrades"]):
        return "Each column is the best plan that was found with only those kinds of investment."
    gains = [
        money.rounded(summary["npv"]) - money.rounded(options[name]["npv"])
        for name in ("upgrades alone", "cables alone")
    ]
    first, second = (f"{money.named(abs(gain))} {'less' if gain < 0 else 'more'}" for gain in gains)
    return (
        f"This plan is worth {first} than the best upgrades alone, and {second} than the best cables alone."
    )


def saving(plan: PlanData, money: Money) -> list[Html]:
    """Where the yearly saving comes from."""
    summary = plan.summary
    parts = money.adding_up(summary["saving_breakdown"].values())
    rows = [
        (_SOURCES[name], money(part), charts.bar(part, parts))
        for name, part in zip(summary["saving_breakdown"], parts, strict=True)
        if part
    ]
    note = (
        "A negative figure is a bill that rises, or export that is lost because the energy is now used. "
        * bool((parts < 0).any())
    )
    if summary["saving_breakdown"]["outages"] > 0.01 * abs(summary["annual_saving"]):
        note += (
            "Lost load is counted at its price in the study; it is no bill, so that part may not be cash. "
        )
    litres, tonnes = summary["diesel_avoided_l"], summary["co2_avoided_kg"] / 1000
    note += f"Each year the sites burn {number(abs(litres))} litres {'more' if litres < 0 else 'less'} fuel, "
    note += f"and emit {number(abs(tonnes), 1)} tonnes {'more' if tonnes < 0 else 'less'} CO₂."
    total = ("Saving a year", money(parts.sum()), "")
    return [
        table(("Source", f"{money.currency} a year", ""), rows, total=total, words=(0, 2)),
        tag("p.note", note),
    ]


def cash_flow(plan: PlanData, money: Money) -> list[Html]:
    """The money in and out, by year."""
    flows, costs = pd.DataFrame(plan.summary["cash_flow"]), plan.study.costs
    shown = flows[list(_FLOWS)].map(money.rounded)
    shown = shown.loc[:, shown.any()]
    net = shown.sum(axis=1).to_numpy()
    present = np.append(net[0], money.adding_up(flows["present_value"][1:]))
    present[-1] += money.rounded(plan.summary["npv"]) - present.sum()  # two roundings may differ by one
    rows = [
        [str(year), *(money(cell) if cell else "" for cell in cells), *map(money, sums)]
        for year, cells, *sums in zip(
            flows["year"], shown.to_numpy(), net, net.cumsum(), present, strict=True
        )
    ]
    headers = ["Year", *(_FLOWS[name] for name in shown), "Net", "Running total", "Present value"]
    total = ["All", *map(money, shown.sum()), money(net.sum()), "", money(present.sum())]
    change = "grows" if costs.energy_escalation > 0 else "falls"
    growth = f"{change} by {percent(abs(costs.energy_escalation))} a year" if costs.energy_escalation else ""
    note = (
        f"In today's {money.currency}, before tax and financing. "
        f"The saving {growth or 'is the same every year'}. The present value is the net divided by "
        f"{1 + costs.discount_rate:g} for each year, to within rounding, and adds up to the NPV."
    )
    return [
        charts.cash_flow_chart(net, money.currency),
        table(headers, rows, total=total),
        tag("p.note", note),
    ]


def budget(plan: PlanData, money: Money) -> list[Html]:
    """What part of the plan a smaller budget buys."""
    order, limit = plan.build_order, plan.study.planning.budget
    spent, npv = (np.append(0.0, money.adding_up(order[name]).cumsum()) for name in ("capex", "npv"))
    forced, rows = int(order["step"][order["forced"]].to_numpy().max(initial=0)), []
    sums = [float(f"{share * spent[-1]:.2g}") for share in (0.1, 0.25, 0.5, 0.75)]
    for most in dict.fromkeys([*sums, spent[-1]]):
        if (fitting := int(np.searchsorted(spent, most, side="right"))) > forced:
            last = len(order) if most == spent[-1] else forced + int(npv[forced:fitting].argmax())
            steps = f"1 to {last:,}" if last > 1 else "1" if last else "none"
            share = f"{number(100 * npv[last] / npv[-1])}%" if npv[-1] > 0 else MISSING
            rows.append((money(most), steps, money(spent[last]), money(npv[last]), share))
    others = {
        one["name"]: (one["capex"], one["npv"])
        for one in plan.summary["alternatives"]
        if one["capex"] and not np.isclose(one["capex"], plan.summary["capex"])
    }
    words = "The study sets no budget." if limit is None else f"The study's budget is {money.named(limit)}."
    words += (
        " With less money, follow the build order and stop early. A new plan for that budget "
        "(planning.budget) may do better, since it can choose other items and sizes."
    )
    headers = (f"Budget, {money.currency}", "Steps built", "Investment", "NPV", "Share of the plan's NPV")
    chart = charts.budget_chart(spent, npv, others, money.currency)
    return [tag("p", words), chart, table(headers, rows, words=())]


def risk(plan: PlanData, money: Money) -> list[Html]:
    """The range of the NPV, and what moves it most."""
    summary = plan.summary
    cases = [
        (one["case"].capitalize().replace(" -", " −"), money(one["npv"])) for one in summary["sensitivity"]
    ]
    if not (drawn := summary["risk"]):
        words = "This plan holds no range of risk. To get one, plan again with risk.draws above 0."
        return [tag("p", words), table(("If", f"NPV, {money.currency}"), cases)]
    losses, factors = round(drawn["chance_of_loss"] * drawn["draws"]), drawn["factors"]
    low, middle, high = (money(drawn[f"npv_p{share}"]) for share in (10, 50, 90))
    outcome = f"{losses:,} of them, a chance of {number(100 * drawn['chance_of_loss'], 1)}%"
    words = (
        f"The plan's NPV was estimated for {counted(drawn['draws'], 'draw')} of the future. In eight of "
        f"ten it is between {low} and {high} {money.currency}, and the median is {middle}. The plan loses "
        f"money in {outcome if losses else 'none of them'}."
    )
    if not factors:
        return [tag("p", words), table(("If", f"NPV, {money.currency}"), cases)]
    words += f" It is most sensitive to the {_FACTORS[factors[0]['factor']].lower()}."
    swings = [
        (f"{_FACTORS[one['factor']]} ±{percent(one['fraction'])}", one["npv_if_low"], one["npv_if_high"])
        for one in factors
    ]
    rows = [(name, money(lower), money(higher)) for name, lower, higher in swings]
    note = "Each figure is drawn evenly within its range, and independently. Larger changes are not covered. "
    note += (
        "Other cases: " + "; ".join(f"{case.lower()} gives an NPV of {value}" for case, value in cases) + "."
    )
    return [
        tag("p", words),
        charts.swings_chart(summary["npv"], swings, money.currency),
        table(("One figure at a time", "NPV if it is lower", "NPV if it is higher"), rows),
        tag("p.note", note),
    ]
