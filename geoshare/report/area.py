"""Plan one network, and join the plans of several."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from geoshare.analysis.explain import Explanation
from geoshare.analysis.order import build_order, by_return
from geoshare.notes import Notes
from geoshare.planning.costing import SAVING_PRECISION
from geoshare.planning.methods import Planner
from geoshare.progress import step
from geoshare.report import investments, layers
from geoshare.report.result import typed
from geoshare.report.totals import Totals, totals_of


@dataclass(frozen=True)
class AreaPlan:
    """A plan before its summary."""

    sites: gpd.GeoDataFrame
    cables: gpd.GeoDataFrame
    upgrades: gpd.GeoDataFrame
    offers: pd.DataFrame
    trenches: gpd.GeoDataFrame
    candidates: gpd.GeoDataFrame
    day_flows: pd.DataFrame
    build_order: pd.DataFrame
    totals: Totals
    notes: Notes


def plan_area(planner: Planner) -> AreaPlan:
    """Choose, cost and explain the portfolio of one network."""
    case = planner.case
    choice = planner.plan(case.study.planning.method)
    costing, portfolio = choice.costing, choice.costing.portfolio
    if not costing.is_precise:
        case.notes.warn(
            f"The solver could not prove the saving to within {SAVING_PRECISION:.0%}. Rely on "
            "annual_saving_range, not on the single figure."
        )
    with step("Explaining the plan"):
        explanation = Explanation(planner, choice)
        effects, order = explanation.built(), build_order(portfolio, choice.marginals, costing.annual_saving)
        ids = investments.item_ids(portfolio, order)
        tables = {
            "sites": layers.sites_layer(case, costing),
            "cables": layers.cables_layer(case, costing, effects, ids),
            "upgrades": investments.upgrades_layer(case, portfolio, effects, ids),
            "offers": investments.offers_table(case, portfolio),
            "trenches": layers.trenches_layer(case, portfolio, ids),
            "candidates": layers.candidates_layer(explanation),
            "day_flows": layers.day_flows(case, costing, ids),
            "build_order": investments.order_table(case, order, ids),
        }
    with step("Weighing risks and settings"):
        return AreaPlan(**tables, totals=totals_of(planner, choice), notes=case.notes)


def ranked_steps(plans: Mapping[str, AreaPlan]) -> pd.DataFrame:
    """All areas' steps, best return first, but each area's in its own order."""
    tables = [plan.build_order.assign(area=area) for area, plan in plans.items()]
    ranked = by_return([list(table[["forced", "capex", "npv"]].itertuples(index=False)) for table in tables])
    return pd.concat(tables, keys=range(len(tables))).loc[ranked].reset_index(drop=True)


def join_areas(plans: Mapping[str, AreaPlan], notes: Notes) -> AreaPlan:
    """Put areas together, numbering cables, upgrades, clusters and trenches across them all."""
    steps = ranked_steps(plans)
    order = {key: number for number, key in enumerate(zip(steps["area"], steps["id"], strict=True), 1)}
    keys = dict.fromkeys(
        [*order, *((area, link) for area, plan in plans.items() for link in plan.cables["link_id"])]
    )
    digits, names = max(len(str(len(keys))), 3), dict[tuple[str, str], str]()
    for letter in "LU":
        names |= {
            key: f"{letter}{n:0{digits}d}" for n, key in enumerate((k for k in keys if k[1][0] == letter), 1)
        }
    parts: dict[str, list[Any]] = {
        name: [] for name in ("sites", "cables", "upgrades", "offers", "trenches", "candidates", "day_flows")
    }
    clusters = 0
    for area, plan in plans.items():
        tables = {name: getattr(plan, name).assign(area=area) for name in parts}
        for name, column in (("cables", "link_id"), ("upgrades", "upgrade_id"), ("day_flows", "link_id")):
            tables[name]["build_order"] = [order.get((area, one), 0) for one in tables[name][column]]
            tables[name][column] = [names[area, one] for one in tables[name][column]]
        tables["trenches"]["link_ids"] = [
            " ".join(names[area, link] for link in links.split()) for links in plan.trenches["link_ids"]
        ]
        for name in ("sites", "cables"):
            tables[name]["cluster"] += clusters * (tables[name]["cluster"] > 0)
        for name, table in tables.items():
            parts[name].append(table)
        clusters += int(plan.sites["cluster"].max())

    def joined(layer: str, *, by: str | None = None) -> Any:
        frame = pd.concat([part for part in parts[layer] if len(part)] or parts[layer][:1], ignore_index=True)
        if layer == "trenches":
            frame["trench_id"] = [f"T{n:0{digits}d}" for n in range(1, len(frame) + 1)]
        frame = frame.sort_values(by, kind="stable") if by else frame
        return typed(layer, frame, frame.get("geometry"))

    first, *others = (plan.totals for plan in plans.values())
    return AreaPlan(
        sites=pd.concat(parts["sites"], ignore_index=True),
        cables=joined("cables", by="link_id"),
        upgrades=joined("upgrades", by="upgrade_id"),
        offers=joined("offers"),
        trenches=joined("trenches"),
        candidates=joined("candidates"),
        day_flows=joined("day_flows"),
        build_order=investments.numbered(steps.assign(id=[names[key] for key in order])),
        totals=sum(others, first),
        notes=notes,
    )
