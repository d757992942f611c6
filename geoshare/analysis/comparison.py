"""What each method's plan is worth, and what planning on straight lines gets wrong."""

import math
from typing import Any

from geoshare.planning.clustering import PAPER_METHODS
from geoshare.planning.planner import Planner
from geoshare.planning.portfolio import Move
from geoshare.study.planning import Method

METHODS: tuple[Method, ...] = (*PAPER_METHODS, "economic")
# A link that is out of range by road is followed this many ranges further, to measure it.
_FOLLOWED_RANGES = 3


def method_figures(planner: Planner, method: Method) -> dict[str, Any]:
    """Plan by one method, and return the plan's totals."""
    costing = planner.plan(method).costing
    return {
        "method": method,
        "range_m": planner.case.study.planning.range_m,
        "links": len(costing.portfolio.links),
        "cable_length_m": sum(cable.length_m for cable in costing.portfolio.links),
        "capex": costing.portfolio.capex.total,
        "annual_bill": costing.after.cost * planner.case.full.per_year,
        "annual_saving": costing.annual_saving,
        "npv": costing.npv,
    }


def straight_line_figures(straight: Planner, real: Planner, method: Method) -> dict[str, Any]:
    """Plan on straight lines, then lay the same links along the roads."""
    case = real.case
    range_m = case.study.planning.range_m
    # Only the study's own method is costed, since that is the slow part.
    costing = straight.plan(method).costing if method == case.study.planning.method else None
    portfolio = costing.portfolio if costing else straight.scout(method)
    drawn = [line for line in portfolio.links if line.status == "new"]
    laid = []
    for line in drawn:
        path = case.router.route(*line.sites, _FOLLOWED_RANGES * range_m)
        if path is not None:
            laid.append((line, case.along(line, path.tolist())))
    in_range = [cable for _, cable in laid if cable.length_m <= range_m + 1e-6]
    npv_promised = npv_on_roads = math.nan
    if costing:
        upgrades = [upgrade for upgrade in portfolio.upgrades if upgrade.status == "new"]
        npv_promised = costing.npv
        npv_on_roads = real.accountant.cost(case.start.after(Move((), (*in_range, *upgrades)))).npv
    return {
        "method": method,
        "range_m": range_m,
        "pairs_straight": len(straight.case.all_routes),
        "pairs_by_road": len(case.all_routes),
        "links": len(drawn),
        "links_out_of_range": len(drawn) - len(in_range),
        "straight_length_m": sum(line.length_m for line, _ in laid),
        "road_length_m": sum(cable.length_m for _, cable in laid),
        "npv_promised": npv_promised,
        "npv_on_roads": npv_on_roads,
    }
