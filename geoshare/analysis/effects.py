"""What one item adds to a plan, and which unbuilt cables to show."""

from collections.abc import Iterable, Iterator

from geoshare.analysis.findings import Effect
from geoshare.planning.case import Case
from geoshare.planning.finance import Capex
from geoshare.planning.portfolio import Item, Link, Move, Portfolio

NEAR_MISSES = 20


def effect_of(case: Case, portfolio: Portfolio, move: Move, saving: float, *, is_estimate: bool) -> Effect:
    """The effect of the one item that a move puts in or takes out, from what the move saves a year."""
    (item,), capex = (*move.added, *move.removed), portfolio.extra_capex(move)
    if move.removed:
        saving, capex = 0.0 - saving, Capex().plus(capex, -1)
    opened, freed = portfolio.digging_change(move)
    trench_m = float(case.trench_factor[sorted(opened | freed)].sum())
    return Effect(item, saving, capex, trench_m, is_estimate)


def nearest(effects: Iterable[Effect]) -> list[Effect]:
    """Those that earn the largest share of their capex first."""
    return sorted(effects, key=lambda one: one.saving / max(one.capex.total, 1e-9), reverse=True)


def reviewed_links(case: Case, portfolio: Portfolio, shown: Iterable[Item]) -> Iterator[Link]:
    """The other pairs that the review mentions, on their shortest routes, if those are in range."""
    for pair in sorted(case.review.keys() - {item.key for item in (*shown, *portfolio.links)}):
        path = case.router.route(*pair, case.study.planning.range_m)
        if path is not None:
            yield case.along(Link(*pair, case.conductors[0], 0.0, ()), path.tolist())
