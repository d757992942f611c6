"""The report's long tables: the sites, the build order and the nearest misses."""

import math

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.output.pages.business_case.figures import MISSING, Money, adding_up, counted, exact, number
from geoshare.output.pages.business_case.returns import RETURNS
from geoshare.output.pages.markup import Html, table, tag
from geoshare.planning.finance import lifetime_cost_factors, saving_factor
from geoshare.report.result import PlanData

MOST_ROWS, MOST_MISSES = 80, 8
_SIZES = {"pv": "Panels, {} kWp", "battery": "Battery, {} kWh", "connection": "Grid connection"}


def sites(plan: PlanData, money: Money) -> list[Html]:
    """Each site's bill, fuel and uptime, before and after. A long table keeps the largest changes."""
    frame, builds = plan.sites, len(plan.build_order) > 0
    saved = (frame["bill_before"] - frame["bill_after"]).to_numpy()
    order = np.arange(len(frame))
    if len(frame) > MOST_ROWS:
        order = np.argsort(-np.abs(saved if builds else frame["bill_before"].to_numpy()), kind="stable")
    shown, rest = order[:MOST_ROWS], order[MOST_ROWS:]
    names = [
        *frame["site_id"].iloc[shown],
        *[counted(len(rest), "other site")] * bool(len(rest)),
        "All sites",
    ]

    def sums(values: Floats, decimals: int = 0) -> Floats:
        parts = adding_up([*values[shown], *[values[rest].sum()] * bool(len(rest))], decimals)
        return np.append(parts, parts.sum())

    def each(name: str, when: str) -> list[str]:
        values = frame[f"{name}_{when}"].to_numpy()
        if name == "uptime":
            others = [values[rest].mean()] if len(rest) else []
            return [_uptime(share) for share in (*values[shown], *others, values.mean())]
        return [number(value) for value in sums(values)]

    after, saving = sums(frame["bill_after"].to_numpy(), money.decimals), sums(saved, money.decimals)
    bills = {"Before": after + saving, "After": after, "Saving": saving} if builds else {"Today": after}
    whens = {"Before": "before", "After": "after"} if builds else {"Today": "before"}
    columns = [(header, list(map(money, values))) for header, values in bills.items()]
    groups = [("", 1), (f"Bill, {money.currency} a year", len(bills))]
    titles = {"litres": "Litres a year", "run_hours": "Generator hours", "uptime": "Uptime, %"}
    for name, title in titles.items():
        columns += [(header, each(name, when)) for header, when in whens.items()]
        groups.append((title, len(whens)))
    *rows, total = zip(names, *(cells for _, cells in columns), strict=True)
    note = "A bill includes lost load, and is negative where sales exceed purchases. Uptime is the "
    note += "share of hours in which all load is served."
    if builds:
        note += " A site that sends energy down a cable is not paid for it, so its bill can rise."
    if len(rest):
        note += f" These are the {MOST_ROWS} sites with the largest {'changes' if builds else 'bills'}. "
        note += "Every site is in the layer sites of plan.gpkg."
    headers = ["Site", *(header for header, _ in columns)]
    if not builds:  # each group has one column
        headers, groups = ["Site", *(title for title, _ in groups[1:])], []
    return [tag("p.note", note), table(headers, rows, total=total, groups=groups)]


def _uptime(share: float) -> str:
    """Rounded down, so that only a site that never fails shows 100."""
    return number(math.floor(share * 10_000 + 1e-7) / 100, 2)


def build_order(plan: PlanData, money: Money) -> list[Html]:
    """What each step adds to those before it."""
    order, cables, upgrades = plan.build_order, plan.cables, plan.upgrades
    shown, rest = order.iloc[:MOST_ROWS], order.iloc[MOST_ROWS:]
    what = {
        one.link_id: f"Cable, {number(one.length_m)} m"
        for one in cables[cables["link_id"].isin(shown["id"])].itertuples()
    } | {
        one.upgrade_id: _SIZES[one.upgrade].format(exact(round(one.amount, 1) or one.amount))
        for one in upgrades[upgrades["upgrade_id"].isin(shown["id"])].itertuples()
    }
    labels = [
        (str(one.step), one.id, what[one.id] + " (forced)" * one.forced, one.sites)
        for one in shown.itertuples()
    ]
    labels += [("", "", counted(len(rest), "later step"), "")] * bool(len(rest))
    steps = order.assign(cost=order["annual_saving"] * saving_factor(plan.study) - order["npv"])
    capex, saving, upkeep, cost, npv = (
        money.adding_up(steps[name].groupby(np.minimum(np.arange(len(steps)), MOST_ROWS)).sum())
        for name in ("capex", "annual_saving", "annual_upkeep", "cost", "npv")
    )
    columns = np.column_stack([capex, saving, upkeep, npv + cost, cost, npv])
    *rows, total = (
        [*label, *money.returns(*row[:3]), *map(money, row[3:])]
        for label, row in zip(
            [*labels, ("", "", "The whole plan", "")], [*columns, columns.sum(axis=0)], strict=True
        )
    )
    words = (
        "The best return comes first: the most NPV for the money. Each row is what that step adds to those "
        "above it, so a shared trench or a site visit is paid by the first step that needs it. The order "
        "need not follow the paybacks: a step may open the way for a better one, and batteries wear out."
    )
    if order["forced"].any():
        words += " What the review forces comes before all else."
    note = f"In {money.currency}. How the saving divides between the steps is an estimate."
    if len(rest):
        note += " Every step is in the table build_order of plan.gpkg."
    headers = ["Step", "Id", "What", "Where", *RETURNS, "Lifetime saving", "Lifetime cost", "NPV"]
    return [tag("p", words), table(headers, rows, total=total, words=range(4)), tag("p.note", note)]


def cables_of_format_1(plan: PlanData, money: Money) -> list[Html]:
    """The cables in build order, with the figures that the first format holds."""
    new = plan.cables[plan.cables["status"] != "existing"].sort_values("build_order")
    upkeep = plan.study.costs.om_fraction
    rows = [
        [
            str(one.build_order),
            one.link_id,
            f"{one.from_site} to {one.to_site}",
            number(one.length_m),
            *money.returns(one.marginal_capex, one.marginal_saving, upkeep * one.marginal_capex),
            money(one.marginal_npv),
        ]
        for one in new.head(MOST_ROWS).itertuples()
    ]
    note = (
        f"In {money.currency}. Each row is what the plan would lose without that cable alone. Cables share "
        "trenches and savings, so the rows do not add up to the plan."
    )
    if len(new) > MOST_ROWS:
        note += f" The other {len(new) - MOST_ROWS:,} are in the layer cables of plan.gpkg."
    headers = ["Step", "Id", "Where", "Metres", *RETURNS, "NPV"]
    return [table(headers, rows, words=range(3)), tag("p.note", note + _npv_rule(plan))]


def nearest_misses(plan: PlanData) -> pd.DataFrame:
    """The cables that come closest to paying, if the plan builds none."""
    costed = plan.candidates[plan.candidates["npv"].notna()]
    best = np.argsort(-(costed["annual_saving"] / costed["capex"]).to_numpy(), kind="stable")
    return costed.iloc[best[: 0 if plan.summary["new_links"] else MOST_MISSES]]


def misses(plan: PlanData, money: Money) -> list[Html]:
    """Why the best cables are not built, and at what price of digging they would pay."""
    upkeep, rows = plan.study.costs.om_fraction, []
    for one in nearest_misses(plan).itertuples():
        price = one.break_even_trench_per_m
        reason = "Saves too little." if one.npv <= 0 and one.decision != "reject" else one.reason
        rows.append(
            [
                f"{one.from_site} to {one.to_site}",
                number(one.length_m),
                *money.returns(one.capex, one.annual_saving, upkeep * one.capex),
                money(one.npv),
                number(price, 1) if price >= 0 else MISSING,
                reason,
            ]
        )
    headers = ["Cable", "Metres", *RETURNS, "NPV", "Pays at a digging price of", "Why not"]
    note = f"In {money.currency}. Each is judged as the only cable added. The digging price is for a "
    note += "metre; a dash means that the cable would not pay even if digging were free."
    return [table(headers, rows, words=(0, 8)), tag("p.note", note + _npv_rule(plan))]


def _npv_rule(plan: PlanData) -> str:
    gain, cost = saving_factor(plan.study), lifetime_cost_factors(plan.study).cables
    return f" The NPV is {gain:.5f} times the saving, less {cost:.7f} times the investment."
