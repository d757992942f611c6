"""Plan a large study area by area."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from geoshare.errors import InputError
from geoshare.executor import Workers
from geoshare.jobs.inputs import Inputs
from geoshare.jobs.kept import run_kept
from geoshare.jobs.split import Areas, borderlands, redraw
from geoshare.notes import Notes, listed
from geoshare.planning.area import AreaPlan, join_areas, plan_area, ranked_steps
from geoshare.planning.methods import Planner

# Sites are moved across a border in linked groups of at most this many.
_LARGEST_MOVE = 40


def plan_in_areas(
    inputs: Inputs, areas: Areas, workers: Workers, notes: Notes
) -> tuple[AreaPlan, dict[str, AreaPlan]]:
    """Return the joined plan and each area's."""
    study, free = inputs.study, inputs.with_planning(budget=None)
    areas = _with_borders_redrawn(free, areas, workers, notes)
    tasks = ((name, free.area(rows)) for name, rows in areas.items())
    plans = run_kept(_plan, tasks, workers, label="Planning areas", total=len(areas))
    if study.planning.budget is not None and _capex(plans) > study.planning.budget:
        shares = share_budget(plans, study.planning.budget)
        short = {name: share for name, share in shares.items() if share < plans[name].totals.capex}
        tasks = ((name, free.area(areas[name]).with_planning(budget=share)) for name, share in short.items())
        plans |= run_kept(_plan, tasks, workers, label="Fitting areas to the budget", total=len(short))
        if _capex(plans) > study.planning.budget:
            raise InputError(
                f"The links marked build take the cost to {_capex(plans):,.0f} {study.currency}, "
                "above the budget "
                f"of {study.planning.budget:,.0f}. Raise planning.budget, or force fewer links."
            )
    notes.warn(
        f"The study is planned in {len(plans):,} areas. Peer trade settles within each area, not "
        "between them."
    )
    for plan in plans.values():
        notes.absorb(plan.notes)
    joined = join_areas(plans, notes)
    _warn_of_double_digging(joined, notes)
    in_file_order = np.argsort(np.concatenate(list(areas.values())))
    return replace(joined, sites=joined.sites.take(in_file_order).reset_index(drop=True)), plans


def share_budget(plans: Mapping[str, AreaPlan], budget: float) -> dict[str, float]:
    """Give money to cables in order of return. What is left goes to the best area that was cut short."""
    shares, left = dict.fromkeys(plans, 0.0), budget * (1 - 1e-8)
    cut_short: list[str] = []
    for row in ranked_steps(plans).itertuples():
        if row.forced or (row.area not in cut_short and row.capex <= left):
            shares[row.area] += row.capex * (1 + 1e-9)
            left -= row.capex
        elif row.area not in cut_short:
            cut_short.append(row.area)
    if cut_short:
        shares[cut_short[0]] += max(left, 0.0)
    return shares


def _capex(plans: Mapping[str, AreaPlan]) -> float:
    return sum(plan.totals.capex for plan in plans.values())


def _plan(inputs: Inputs) -> AreaPlan:
    case = inputs.case(Notes(quiet=True))
    case.budget = max(case.budget, case.start.capex)  # forced links are checked against the whole budget
    return plan_area(case)


def _scout(inputs: Inputs) -> list[tuple[float, str, str]]:
    case = inputs.case(Notes(quiet=True), sample_only=True)
    return [
        (cable.length_m, case.ids[cable.a], case.ids[cable.b])
        for cable in Planner(case).scout(case.study.planning.method)
    ]


def _with_borders_redrawn(inputs: Inputs, areas: Areas, workers: Workers, notes: Notes) -> Areas:
    """Look at each area together with its neighbours' nearest sites, and move borders off the links found.

    Every site then belongs to exactly one area, so no surplus is counted twice.
    """
    study, ids = inputs.study, inputs.sites["site_id"]
    row_of = {site: row for row, site in enumerate(ids)}
    beyond = borderlands(inputs.sites, areas, study.planning.range_m, study.areas.max_sites)
    tasks = ((name, inputs.area(np.union1d(areas[name], rows))) for name, rows in beyond.items())
    wanted = set()
    for name, links in run_kept(
        _scout, tasks, workers, label="Looking across borders", total=len(beyond)
    ).items():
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


def _warn_of_double_digging(plan: AreaPlan, notes: Notes) -> None:
    """Areas do not know of each other's trenches, so both pay where they meet in one street."""
    lines, area = plan.trenches.geometry.to_numpy(), pd.factorize(plan.trenches["area"])[0]
    a, b = shapely.STRtree(lines).query(lines, predicate="intersects")
    a, b = a[area[a] < area[b]], b[area[a] < area[b]]
    shared = shapely.get_parts(shapely.intersection(lines[a], lines[b]))
    length_m = sum(pyproj.Geod(ellps="WGS84").geometry_length(line) for line in shared if line.length)
    if length_m >= 1:
        notes.warn(
            f"{length_m:,.0f} m of trench is paid for in two areas, so the capex is that much too high."
        )
