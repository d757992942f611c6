"""Plan one network, or a large study area by area."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geoshare.analysis.questions import analyse
from geoshare.areas.joining import join_areas, ranked_steps
from geoshare.areas.resume import run_kept
from geoshare.areas.split import Areas, borderlands, redraw
from geoshare.errors import InputError
from geoshare.executor import Workers
from geoshare.inputs.gathered import Inputs
from geoshare.notes import Notes, listed
from geoshare.planning import finance
from geoshare.planning.methods import Planner
from geoshare.planning.portfolio import Portfolio
from geoshare.planning.review import Review, UpgradeRow
from geoshare.report.area_plan import AreaPlan, tabulate

# Sites are moved across a border in linked groups of at most this many.
_LARGEST_MOVE = 40
# What is left of a budget is offered this many times, each time to this many areas.
_MOST_OFFERS, _OFFERED_AREAS = 6, 4
# Less than this share of a step's capex is not worth planning an area again for.
_WORTH_SPENDING = 0.05


def plan_area(planner: Planner) -> tuple[AreaPlan, Portfolio]:
    """Choose, cost and explain the portfolio of one network."""
    choice = planner.plan(planner.case.study.planning.method)
    return tabulate(planner.case, analyse(planner, choice)), choice.costing.portfolio


def plan_in_areas(
    inputs: Inputs, areas: Areas, workers: Workers, notes: Notes
) -> tuple[AreaPlan, dict[str, AreaPlan]]:
    """Return the joined plan and each area's."""
    study, free = inputs.study, inputs.with_planning(budget=None)
    areas = _with_borders_redrawn(free, areas, workers, notes)
    plans = _planned(free, areas, study.planning.budget, workers)
    notes.warn(
        f"The study is planned in {len(plans):,} areas. Peer trade settles within each area, not "
        "between them."
    )
    for plan in plans.values():
        notes.absorb(plan.notes)
    joined = join_areas(plans, notes)
    if study.planning.budget is not None and len(joined.offers):
        alone = _alternatives(free, areas, joined.offers, study.planning.budget, workers)
        joined = replace(joined, totals=replace(joined.totals, **alone))
    in_order = np.argsort(np.concatenate(list(areas.values())))
    return replace(joined, sites=joined.sites.take(in_order).reset_index(drop=True)), plans


def _planned(free: Inputs, areas: Areas, budget: float | None, workers: Workers) -> dict[str, AreaPlan]:
    tasks = ((name, free.area(rows)) for name, rows in areas.items())
    plans = run_kept(_plan, tasks, workers, label="Planning areas", total=len(areas))
    if budget is not None and _capex(plans) > budget:
        plans = _within_budget(free, areas, plans, budget, workers)
        if _capex(plans) > budget:
            raise InputError(
                f"What is marked build takes the cost to {_capex(plans):,.0f} {free.study.currency}, above "
                f"the budget of {budget:,.0f}. Raise planning.budget, or force less."
            )
    return plans


def _alternatives(
    free: Inputs, areas: Areas, offers: pd.DataFrame, budget: float, workers: Workers
) -> dict[str, Any]:
    """Each kind of investment alone would share the budget between the areas in its own way."""
    existing = [row for row in free.review.links if row.decision == "existing"]
    rejected = [
        UpgradeRow(site, kind, "reject", np.nan, "", "")
        for site, kind in offers[["site_id", "upgrade"]].to_numpy()
    ]
    alone = {
        "cables_alone": replace(free, review=Review(free.review.links, rejected)),
        "upgrades_alone": replace(free, review=Review(existing, free.review.upgrades)).with_planning(
            range_m=0.0, method="economic"
        ),
    }
    totals = {
        name: [plan.totals for plan in _planned(inputs, areas, budget, workers).values()]
        for name, inputs in alone.items()
    }
    return {name: sum(parts[1:], parts[0]).chosen for name, parts in totals.items()}


def _within_budget(
    free: Inputs, areas: Areas, wanted: Mapping[str, AreaPlan], budget: float, workers: Workers
) -> dict[str, AreaPlan]:
    """Share the budget by return, and then offer what is left over to the areas that wanted more."""

    def fitted(shares: Mapping[str, float], label: str) -> dict[str, AreaPlan]:
        tasks = ((name, free.area(areas[name]).with_planning(budget=share)) for name, share in shares.items())
        return run_kept(_plan, tasks, workers, label=label, total=len(shares))

    def npv(plan: AreaPlan) -> float:
        return finance.npv(plan.totals.chosen.annual_saving, plan.totals.capex, free.study)

    shares = share_budget(wanted, budget)
    short = [name for name in wanted if shares[name] < wanted[name].totals.capex.total]
    plans = dict(wanted) | fitted({name: shares[name] for name in short}, "Fitting areas to the budget")
    for _ in range(_MOST_OFFERS):
        left = (budget - _capex(plans)) * (1 - 1e-9)
        prospects = {name: _best_return(wanted[name], plans[name], left) for name in short}
        asked = sorted((name for name in short if prospects[name] > 0), key=lambda name: -prospects[name])[
            :_OFFERED_AREAS
        ]
        offers = (
            fitted({name: plans[name].totals.capex.total + left for name in asked}, "Spending what is left")
            if asked
            else {}
        )
        before = _capex(plans)
        for name in sorted(offers, key=lambda name: npv(plans[name]) - npv(offers[name])):
            if npv(offers[name]) > npv(plans[name]) and _capex(plans | {name: offers[name]}) <= budget:
                plans[name] = offers[name]
        if _capex(plans) == before:
            break
    return plans


def share_budget(plans: Mapping[str, AreaPlan], budget: float) -> dict[str, float]:
    """Give money to the steps of all areas in order of return, until an area's next step does not fit."""
    shares, left, cut_short = dict.fromkeys(plans, 0.0), budget * (1 - 1e-8), set()
    for row in ranked_steps(plans).itertuples():
        if row.forced or (row.area not in cut_short and row.capex <= left):
            shares[row.area] += row.capex * (1 + 1e-9)
            left -= row.capex
        else:
            cut_short.add(row.area)
    return shares


def _best_return(wanted: AreaPlan, have: AreaPlan, left: float) -> float:
    """The best return among an area's unbuilt steps that could fit, alone or in place of what it has.

    Panels and batteries fit in part.
    """
    steps, built = (
        wanted.build_order,
        set(zip(have.build_order["kind"], have.build_order["sites"], strict=True)),
    )
    is_part = steps["kind"].isin(("pv", "battery")) & (left > _WORTH_SPENDING * steps["capex"])
    unbuilt = np.array(
        [key not in built for key in zip(steps["kind"], steps["sites"], strict=True)], np.bool_
    )
    fits = steps["capex"] <= left + np.nan_to_num(have.build_order["capex"].max()) * (
        left > _WORTH_SPENDING * steps["capex"]
    )
    returns = (
        steps["npv"]
        / steps["capex"].clip(lower=1e-9)
        * np.where(is_part | (steps["capex"] <= left), 1.0, 0.1)
    )[(fits | is_part) & unbuilt]
    misses = have.candidates[(have.candidates["capex"] <= left) & (have.candidates["decision"] != "reject")]
    return float(max([0.0, *returns, *(misses["npv"] / misses["capex"].clip(lower=1e-9))]))


def _capex(plans: Mapping[str, AreaPlan]) -> float:
    return sum(plan.totals.capex.total for plan in plans.values())


def _plan(inputs: Inputs) -> AreaPlan:
    return plan_area(inputs.planner(Notes(quiet=True)))[0]


def _scout(inputs: Inputs) -> list[tuple[float, str, str]]:
    planner = inputs.planner(Notes(quiet=True), sample_only=True)
    ids = planner.case.ids
    links = planner.scout(inputs.study.planning.method).links
    return [(link.length_m, ids[link.a], ids[link.b]) for link in links]


def _with_borders_redrawn(inputs: Inputs, areas: Areas, workers: Workers, notes: Notes) -> Areas:
    """Look at each area together with its neighbours' nearest sites, and move borders off the links found.

    Every site then belongs to exactly one area, so no surplus is counted twice.
    """
    study, ids = inputs.study, inputs.sites["site_id"]
    row_of = {site: row for row, site in enumerate(ids)}
    beyond = borderlands(inputs.sites, areas, study.planning.range_m, study.areas.max_sites)
    tasks = ((name, inputs.area(np.union1d(areas[name], rows))) for name, rows in beyond.items())
    wanted = set()
    scouted = run_kept(_scout, tasks, workers, label="Looking across borders", total=len(beyond))
    for name, links in scouted.items():
        own = set(areas[name].tolist())
        wanted |= {(m, row_of[a], row_of[b]) for m, a, b in links if row_of[a] in own or row_of[b] in own}
    redrawn = redraw(areas, inputs.reviewed_pairs(), [(a, b) for _, a, b in sorted(wanted)], _LARGEST_MOVE)
    moved = np.sort(np.concatenate([np.setdiff1d(rows, areas[name]) for name, rows in redrawn.items()]))
    if len(moved) and study.areas.column:
        notes.warn(
            f"These sites are planned with a neighbouring {study.areas.column}, as links across the border "
            f"looked worth having: {listed(ids.take(moved), most=30)}."
        )
    return redrawn
