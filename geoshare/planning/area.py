"""Plan one network, and join the plans of several."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from geoshare.notes import Notes
from geoshare.planning import layers, money
from geoshare.planning.case import Case
from geoshare.planning.costing import SAVING_PRECISION
from geoshare.planning.explain import Explanation
from geoshare.planning.methods import Planner
from geoshare.planning.totals import Totals, totals_of
from geoshare.progress import step


@dataclass(frozen=True)
class AreaPlan:
    """A plan before its summary. `steps` has the `capex` and `npv` that each link adds at its turn."""

    sites: gpd.GeoDataFrame
    cables: gpd.GeoDataFrame
    trenches: gpd.GeoDataFrame
    candidates: gpd.GeoDataFrame
    day_flows: pd.DataFrame
    steps: pd.DataFrame
    totals: Totals
    notes: Notes


def plan_area(case: Case) -> AreaPlan:
    """Choose, cost and explain the cables of one network."""
    planner = Planner(case)
    costing = planner.plan(case.study.planning.method)
    if not costing.is_precise:
        case.notes.warn(
            f"The solver could not prove the saving to within {SAVING_PRECISION:.0%}. Rely on "
            "annual_saving_range, not on the single figure."
        )
    with step("Explaining each cable"):
        explanation = Explanation(planner, costing)
        order = explanation.build_order()
        ids = layers.link_ids(costing.layout, order)
        steps = [
            (
                ids[one.cable.pair],
                one.cable.status == "forced",
                one.capex,
                money.npv(one.saving, one.capex, case.study.costs),
            )
            for one in order
        ]
        return AreaPlan(
            sites=layers.sites_layer(case, costing.layout),
            cables=layers.cables_layer(case, costing, explanation.cables(), ids),
            trenches=layers.trenches_layer(case, costing.layout, ids),
            candidates=layers.candidates_layer(explanation),
            day_flows=layers.day_flows(case, costing, ids),
            steps=pd.DataFrame(steps, columns=["link_id", "forced", "capex", "npv"]),
            totals=totals_of(planner, costing),
            notes=case.notes,
        )


def ranked_steps(plans: Mapping[str, AreaPlan]) -> pd.DataFrame:
    """All areas' steps, best return first, but each area's in its own order.

    A step that only opens the way for better ones is ranked by the return of them together.
    """
    rows = []
    for area, plan in plans.items():
        blocks: list[tuple[list[Any], float, float]] = []
        for row in plan.steps.itertuples(index=False):
            if row.forced:
                rows.append((area, *row, float("inf")))
                continue
            steps, capex, npv = [row], max(row.capex, 1e-9), row.npv
            while blocks and blocks[-1][2] / blocks[-1][1] < npv / capex:
                earlier = blocks.pop()
                steps, capex, npv = earlier[0] + steps, earlier[1] + capex, earlier[2] + npv
            blocks.append((steps, capex, npv))
        rows += [(area, *row, npv / capex) for steps, capex, npv in blocks for row in steps]
    frame = pd.DataFrame(rows, columns=["area", "link_id", "forced", "capex", "npv", "yield"])
    return frame.sort_values("yield", ascending=False, kind="stable", ignore_index=True)


def join_areas(plans: Mapping[str, AreaPlan], notes: Notes) -> AreaPlan:
    """Put areas together, numbering cables, clusters and trenches across them all."""
    steps = ranked_steps(plans)
    order = {key: number for number, key in enumerate(zip(steps["area"], steps["link_id"], strict=True), 1)}
    for area, plan in plans.items():
        for link in plan.cables["link_id"]:
            order.setdefault((area, link), len(order) + 1)
    digits = max(len(str(len(order))), 3)
    parts: dict[str, list[Any]] = {
        name: [] for name in ("sites", "cables", "trenches", "candidates", "day_flows")
    }
    clusters = 0
    for area, plan in plans.items():
        number = {link: order[area, link] for link in plan.cables["link_id"]}
        name = {link: f"L{n:0{digits}d}" for link, n in number.items()}
        sites, cables = plan.sites, plan.cables
        parts["sites"].append(
            sites.assign(area=area, cluster=(sites["cluster"] + clusters) * (sites["cluster"] > 0))
        )
        parts["cables"].append(
            cables.assign(
                area=area,
                cluster=cables["cluster"] + clusters,
                link_id=[name[link] for link in cables["link_id"]],
                build_order=[number[link] for link in cables["link_id"]] * (cables["build_order"] > 0),
            )
        )
        held = [" ".join(name[link] for link in links.split()) for links in plan.trenches["link_ids"]]
        parts["trenches"].append(plan.trenches.assign(area=area, link_ids=held))
        parts["candidates"].append(plan.candidates.assign(area=area))
        parts["day_flows"].append(
            plan.day_flows.assign(link_id=[name[link] for link in plan.day_flows["link_id"]])
        )
        clusters += int(sites["cluster"].max())

    def joined(layer: str, *, by: str | None = None) -> Any:
        frame = pd.concat([part for part in parts[layer] if len(part)] or parts[layer][:1], ignore_index=True)
        if layer == "trenches":
            frame["trench_id"] = [f"T{n:0{digits}d}" for n in range(1, len(frame) + 1)]
        frame = frame.sort_values(by, kind="stable") if by else frame
        return layers.typed(layer, frame, frame.get("geometry"))

    first, *others = (plan.totals for plan in plans.values())
    return AreaPlan(
        sites=pd.concat(parts["sites"], ignore_index=True),
        cables=joined("cables", by="link_id"),
        trenches=joined("trenches"),
        candidates=joined("candidates"),
        day_flows=joined("day_flows"),
        steps=steps,
        totals=sum(others, first),
        notes=notes,
    )
