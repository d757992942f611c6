"""Grow a pool of designs, pick the best set of them, and go round again until nothing gains."""

from collections.abc import Iterable, Iterator, Sequence

from geoshare.planning.case import Case
from geoshare.planning.fleet.cables import CableMoves
from geoshare.planning.fleet.costs import DesignCosts
from geoshare.planning.fleet.design import Design, designs_around
from geoshare.planning.fleet.goal import Goal
from geoshare.planning.fleet.growth import Growth
from geoshare.planning.fleet.incumbent import Exchange, Incumbent
from geoshare.planning.fleet.packing import ShadowPrices
from geoshare.planning.fleet.pool import Pool
from geoshare.planning.fleet.upgrades import UpgradeMoves
from geoshare.planning.portfolio import Portfolio

# The most times that the plan changes, and with it the price of peer trade and the trenches to share.
_MOST_ROUNDS = 10
# The most times in a round that the chosen designs get finer changes.
_MOST_POLISHES = 6
# So many of each layout's best designs are costed again at a new price of peer trade.
_KEPT = 12


class FleetSearch:
    """Searches one case for several goals, each building on the designs that those before it found."""

    def __init__(self, case: Case, effort: float) -> None:
        self.case, self.effort, self.costs = case, effort, DesignCosts(case.full)
        self._upgrade_moves, self.cable_moves = UpgradeMoves(case), CableMoves(case)
        self.found: dict[Design, None] = {}

    def improve(self, goal: Goal, known: Iterable[Portfolio] = ()) -> Iterator[Portfolio]:
        """Yield better and better portfolios, from the best that the goal allows of some `known` ones."""
        everywhere = range(len(self.case.ids))
        least = designs_around(goal.start, everywhere)
        starts = {one: designs_around(one, everywhere) for one in known}
        seeds = [design for designs in starts.values() for design in designs if goal.allows(design)]
        self.costs.refine([*least, *seeds])
        fitting = [
            portfolio
            for portfolio, designs in starts.items()
            if portfolio.capex.total <= goal.budget and all(map(goal.allows, designs))
        ]
        incumbents = (Incumbent(self.costs, goal, portfolio) for portfolio in (goal.start, *fitting))
        incumbent = max(incumbents, key=lambda one: one.score)
        yield incumbent.portfolio

        pool = Pool(self.case, self.costs, goal, incumbent.portfolio)
        growth = Growth(self.case, pool, self._upgrade_moves, self.cable_moves, self.effort)
        self._reprice(incumbent)
        pool.add([*least, *seeds, *filter(goal.allows, self.found)])
        growth.begin(least)
        for _ in range(_MOST_ROUNDS):
            chosen, prices = self._choose(pool, growth, incumbent.designs)
            before = incumbent.portfolio
            refused = incumbent.follow(chosen)
            yield incumbent.portfolio
            if incumbent.portfolio is not before:
                self._reprice(incumbent)
                kept = _best_of_each(pool, prices) if incumbent.ledger.has_market else list(pool.columns)
                pool.rebase(incumbent.portfolio, [*least, *incumbent.designs, *kept])
            elif not refused:
                break
            elif not incumbent.ledger.has_market:  # they counted on trenches that the same choice gave up
                if not (cabled := [one for exchange in refused for one in exchange.new if one.new_links]):
                    break
                pool.discard(cabled)
            if incumbent.ledger.has_market:
                pool.correct(incumbent.overestimates(_rivals(pool, prices, refused)))
        self.found |= dict.fromkeys(pool.columns)

    def _reprice(self, incumbent: Incumbent) -> None:
        if incumbent.ledger.has_market:
            self.costs.set_peer_price(incumbent.ledger.peer_price())

    @staticmethod
    def _choose(pool: Pool, growth: Growth, incumbent: Sequence[Design]) -> tuple[list[Design], ShadowPrices]:
        """The best set of designs, all tuned in full, once the pool has stopped growing."""
        polishes = 0
        while True:
            packing = pool.packing(incumbent)
            if growth.widen(packing.prices):
                continue
            designs = list(pool.columns)
            chosen = [designs[number] for number in packing.best()]
            if polishes < _MOST_POLISHES and growth.polish(chosen, packing.prices):
                polishes += 1
            elif not pool.refine(chosen):
                return chosen, packing.prices


def _best_of_each(pool: Pool, prices: ShadowPrices) -> list[Design]:
    return [design for ranked in pool.families(prices).values() for _, design in ranked[:_KEPT]]


def _rivals(pool: Pool, prices: ShadowPrices, refused: Sequence[Exchange]) -> list[Design]:
    """The designs that gained less than they promised, and the others of their layouts."""
    designs = [design for exchange in refused for design in exchange.new]
    layouts = {design.layout for design in designs}
    others = [design for design in _best_of_each(pool, prices) if design.layout in layouts] if designs else []
    return [design for design in dict.fromkeys([*designs, *others]) if design in pool.columns]
