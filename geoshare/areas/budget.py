"""Share one budget between areas: each lists what it could build, and the best combination is chosen."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from geoshare.arrays import Floats
from geoshare.errors import SolverError
from geoshare.planning import finance
from geoshare.planning.case import Case
from geoshare.planning.fleet.design import Design, designs_around
from geoshare.planning.fleet.packing import undominated
from geoshare.planning.fleet.planner import FleetPlanner
from geoshare.planning.fleet.pool import Pool
from geoshare.planning.marginals import savings_of
from geoshare.planning.methods import OptimiserPlanner
from geoshare.planning.portfolio import BOTH, SIZED, Item, Link, Portfolio, Upgrade, in_order
from geoshare.planning.search.sizing import Sizer

# An area is searched at up to this many budgets, evenly down to nothing.
_BUDGETS = 6
# Each group of items that this finds is also costed with these shares of its panels and batteries.
_SIZES = (1.0, 0.75, 0.5, 0.25, 0.0)
# The combination is proved within this share of the best.
_GAP = 1e-3


class Bid(NamedTuple):
    """Items that depend on no others, and what they add to what the review forces.

    Bids with the same `layout` differ only in sizes. Sizes between theirs earn at least in proportion.
    """

    items: tuple[Item, ...]
    layout: Hashable
    capex: float
    npv: float
    sites: frozenset[int]  # that no other bid may have
    targets_met: int = 0


class Bids(NamedTuple):
    """What an area must spend, and what else it could."""

    forced_capex: float
    bids: list[Bid]


class Share(NamedTuple):
    """An area's part of the budget, and the items that won it."""

    budget: float
    items: tuple[Item, ...]


def find_bids(case: Case, wanted: Portfolio, budget: float) -> Bids:
    """Cut down what an area builds with no limit, budget by budget, and cost the parts of each result."""
    if case.full.has_controllers:
        return _bids_by_controllers(case, wanted, budget)
    method, forced = case.study.planning.method, case.start.capex.total
    planner, portfolios = OptimiserPlanner(case, budget=np.inf), [wanted]
    limit = min(budget, wanted.capex.total)
    step = (limit - forced) / _BUDGETS
    while limit > forced + 1e-6 * step:
        if limit < portfolios[-1].capex.total:
            tighter = OptimiserPlanner(case, budget=limit)
            portfolios.append(
                tighter.repaired(portfolios[-1]) if method == "economic" else tighter.scout(method)
            )
        limit = min(limit - step, portfolios[-1].capex.total * (1 - 1e-6))

    groups = dict.fromkeys(in_order(group) for one in portfolios for group in one.independent_groups())
    groups |= dict.fromkeys([_thinnest(case, group) for group in groups])
    variants = dict.fromkeys(variant for group in groups for variant in _smaller(case, group))
    moves = [case.start.move_to_hold(items) for items, _ in variants]
    savings = savings_of(planner.search.evaluator, [(case.start, move) for move in moves])
    bids = []
    for (items, layout), move, saving in zip(variants, moves, savings, strict=True):
        capex = case.start.extra_capex(move)
        sites = frozenset(site for item in items for site in item.sites)
        bids.append(Bid(items, layout, capex.total, finance.npv(saving.yearly, capex, case.study), sites))
    return Bids(forced, bids)


def _bids_by_controllers(case: Case, wanted: Portfolio, budget: float) -> Bids:
    """Every design that is the best of its sites for some capex, after searches at falling budgets."""
    method, forced, everywhere = case.study.planning.method, case.start.capex.total, range(len(case.ids))
    planner, portfolios = FleetPlanner(case, budget=np.inf), [wanted]
    most = max(min(budget, wanted.capex.total), forced)
    for limit in np.linspace(most, forced, _BUDGETS + 1)[:-1].tolist():
        if method == "economic":
            *_, found = planner.search.improve(planner.goal(BOTH)._replace(budget=limit), portfolios[-1:])
        else:
            found = FleetPlanner(case, budget=limit).scout(method)
        portfolios.append(found)
    costs = planner.search.costs
    held = [design for one in (case.start, *portfolios) for design in designs_around(one, everywhere)]
    costs.refine(held)
    pool = Pool(case, costs, planner.goal(BOTH), case.start)
    pool.add([*held, *planner.search.found])

    def bid(design: Design) -> Bid:
        column = pool.columns[design]
        bases = [pool.columns[one] for one in designs_around(case.start, design.sites)]
        capex = column.capex - sum(base.capex for base in bases)
        npv = column.value - sum(base.value for base in bases)
        targets_met = sum(base.misses for base in bases) - column.misses
        items = tuple(item for item in design.items if item.status != "existing")
        return Bid(items, design.items, capex, npv, frozenset(design.sites), targets_met)

    designs = list(pool.columns)
    bids = (bid(designs[number]) for number in undominated(list(pool.columns.values()), has_budget=True))
    return Bids(forced, [one for one in bids if (one.targets_met, one.npv) > (0, 0)])


def _thinnest(case: Case, group: tuple[Item, ...]) -> tuple[Item, ...]:
    """A group with the cheapest conductors, which may just let another area's cable fit."""
    return tuple(
        item._replace(conductor=case.conductors[0])
        if isinstance(item, Link) and not case.is_sized(item)
        else item
        for item in group
    )


def _smaller(case: Case, group: tuple[Item, ...]) -> Iterator[tuple[tuple[Item, ...], Hashable]]:
    """A group with less and less of its panels and batteries, each with its layout."""
    sizer = Sizer(case)
    sized = [one for one in group if isinstance(one, Upgrade) and one.kind in SIZED and one.status == "new"]
    rest = tuple(item for item in group if item not in sized)
    is_divisible = not any(case.steps[one.kind] for one in sized)
    for share in _SIZES:
        amounts = [sizer.rounded(*one.key, share * one.amount, down=True) for one in sized]
        kept = [one._replace(amount=amount) for one, amount in zip(sized, amounts, strict=True) if amount]
        items = in_order([*rest, *kept])
        visited = frozenset(one.site for one in kept if case.prices.visit_fixed)
        sites = frozenset(site for item in group for site in item.sites)
        yield items, (sites, rest, visited) if is_divisible else items


def share_budget(areas: Mapping[str, Bids], budget: float) -> dict[str, Share]:
    """Choose the bids that fit the budget and share no site: for the most uptime targets, and then NPV.

    This is a set-packing problem. A layout is taken whole or not at all, and its sizes may be a blend of
    its bids'.
    """
    listed = [(name, bid) for name, area in areas.items() for bid in area.bids]
    left = max(budget - sum(area.forced_capex for area in areas.values()), 0.0)
    spent = {name: area.forced_capex for name, area in areas.items()}
    blends: dict[tuple[str, Hashable], list[Bid]] = defaultdict(list)
    for (name, bid), weight in zip(listed, _weights(listed, left * (1 - 1e-8)).tolist(), strict=True):
        if weight > 1e-6:
            spent[name] += weight * bid.capex
            blends[name, bid.layout].append(bid)
    won: dict[str, list[Item]] = {name: [] for name in areas}
    for (name, _), blend in blends.items():
        won[name] += min(blend, key=lambda bid: bid.capex).items
    # The solver's rounding must neither break the budget nor cut a share below what its items cost.
    scale = min(budget / max(sum(spent.values()), 1e-9), 1 + 1e-9)
    return {name: Share(spent[name] * scale, in_order(won[name])) for name in areas}


def _weights(listed: Sequence[tuple[str, Bid]], budget: float) -> Floats:
    """The variables are each bid's weight, and then whether each layout is taken."""
    if not listed:
        return np.zeros(0)
    column: dict[tuple[str, Hashable], int] = {}
    # A constraint's key -> its coefficients, by variable.
    one_per_site: dict[Hashable, dict[int, float]] = defaultdict(dict)
    blended: dict[Hashable, dict[int, float]] = defaultdict(dict)
    for n, (name, bid) in enumerate(listed):
        layout = column.setdefault((name, bid.layout), len(listed) + len(column))
        blended[layout] |= {n: 1.0, layout: -1.0}
        for site in bid.sites:
            one_per_site[name, site][layout] = 1.0
    width = len(listed) + len(column)

    def matrix(rows: Mapping[Hashable, Mapping[int, float]]) -> coo_array:
        entries = [(value, n, at) for n, row in enumerate(rows.values()) for at, value in row.items()]
        values, row_of, column_of = np.reshape(entries, (-1, 3)).T
        return coo_array((values, (row_of.astype(np.int64), column_of.astype(np.int64))), (len(rows), width))

    capex, npv, targets_met = figures = np.zeros((3, width))
    figures[:, : len(listed)] = np.array([(bid.capex, bid.npv, bid.targets_met) for _, bid in listed]).T
    scale = max(np.abs(capex).max(), 1e-9)
    constraints = [
        LinearConstraint(capex / scale, ub=budget / scale),
        LinearConstraint(matrix(one_per_site), ub=1),
        LinearConstraint(matrix(blended), 0, 0),
    ]

    def most(gain: Floats, gap: float) -> Floats:
        result = milp(
            -gain,
            integrality=np.arange(width) >= len(listed),
            bounds=Bounds(0, 1),
            constraints=constraints,
            options={"mip_rel_gap": gap, "presolve": False},  # presolve is slow on the one long row
        )
        if result.x is None:
            raise SolverError(f"The budget could not be shared between the areas: {result.message}")
        return np.asarray(result.x)

    if targets_met.any():
        constraints.append(LinearConstraint(targets_met, lb=np.round(targets_met @ most(targets_met, 0.0))))
    return most(npv / scale, _GAP)[: len(listed)]
