"""Search for the portfolio with the highest net present value."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from geoshare.arrays import Floats
from geoshare.planning import finance
from geoshare.planning.case import Case
from geoshare.planning.network import uses_cables
from geoshare.planning.portfolio import Link, Move, Portfolio, Scope
from geoshare.planning.search.cables import CandidateHistory
from geoshare.planning.search.destroy import Neighbourhoods
from geoshare.planning.search.draft import Draft
from geoshare.planning.search.evaluation import SMALL_NETWORK, Evaluator, evaluator_for
from geoshare.planning.search.repair import MoveRules, Repairer

# Shares of the turnover. A whole network's is large against one cable's saving. On Paris, a third of the
# first raised the NPV by about 0.2% and tripled the time.
TOLERANCE, WHOLE_TOLERANCE = 3e-3, 2e-4
# At an effort of 1: the vain rebuilds around a site after a gain there, and in a whole search of n promising
# sites about _REBUILDS * n**0.5, but no fewer than the last. On Coquimbo, twice as many added 0.03%.
_PATIENCE, _REBUILDS, _FEWEST_REBUILDS = 2, 15, 60
# The most times that the price of peer trade is found anew, and the share of the NPV that it may misjudge.
_MOST_PRICINGS, _MISJUDGED = 5, 0.002
# The price of the budget rises by the first factor until the portfolio fits, and then falls by the second.
_PRICE_RISE, _PRICE_FALL, _HIGHEST_PRICE = 1.4, 1.1, 1e3


class Search:
    """Improves portfolios of one case, on its sample of days.

    A larger network's sites take the price of peer trade as given: `peer_price`, or else the search's latest.
    """

    def __init__(self, case: Case, budget: float, *, effort: float, peer_price: Floats | None = None) -> None:
        self.case, self.budget, self.effort = case, budget, effort
        self.whole = evaluator_for(case, case.sample, None, WHOLE_TOLERANCE)
        self.history = CandidateHistory(case)
        is_large = len(case.sites) > SMALL_NETWORK
        self._takes_prices = self.whole.is_whole and is_large
        self._evaluator = None if is_large else self.whole
        if is_large and (peer_price is not None or not self._takes_prices):
            self._evaluator = evaluator_for(case, case.sample, peer_price, TOLERANCE)

    @property
    def evaluator(self) -> Evaluator:
        """The one that the search used last."""
        if self._evaluator is None:
            self._evaluator = self._priced(self._peer_price(Draft(self.whole, self.case.start)))
        return self._evaluator

    def npv(self, portfolio: Portfolio, evaluator: Evaluator | None = None) -> float:
        """A portfolio's NPV on the sample."""
        before, after = (
            Draft(evaluator or self.evaluator, one).cost for one in (self.case.baseline, portfolio)
        )
        return finance.npv(before - after, portfolio.capex, self.case.study)

    def best(self, portfolios: Sequence[Portfolio]) -> Portfolio:
        """The one with the highest NPV, each at its own price of peer trade."""
        return (
            max(portfolios, key=lambda one: self.npv(one, self.whole))
            if len(portfolios) > 1
            else portfolios[0]
        )

    def sketch(self, start: Portfolio, scope: Scope) -> Portfolio:
        """Make the obvious moves, and no more."""
        repairer = Repairer(self.case, self.evaluator, scope)
        return next(self._at_fixed_prices(repairer, start, None, np.random.default_rng(0), 0)).portfolio

    def size_conductors(self, portfolio: Portfolio) -> Portfolio:
        """Give every cable its best conductor: a cluster's all at once, and in small ones one by one."""
        if len(self.case.conductors) == 1 or not portfolio.built or not uses_cables(self.case.study):
            return portfolio
        repairer, rules = Repairer(self.case, self.evaluator, Scope()), MoveRules(self.budget)
        draft, start = Draft(self.evaluator, portfolio), None
        while draft is not start:
            start, moves = draft, []
            for cluster in draft.around(draft.portfolio.at_site):
                links = [item for item in draft.items_at(cluster.sites) if isinstance(item, Link)]
                each = list(repairer.cables.resizes(draft, links, thorough=False))
                moves.append(Move(*(tuple(move[side][0] for move in each) for side in (0, 1))))
                if len(cluster.sites) <= SMALL_NETWORK:
                    moves += repairer.cables.resizes(draft, links, thorough=True)
            draft = repairer.take(draft, draft.run(draft.trials(moves)), rules)
        return draft.portfolio.holding(draft.portfolio.items)

    def improve(self, start: Portfolio, scope: Scope, *, is_warm: bool = False) -> Iterator[Portfolio]:
        """Yield portfolios within the budget; the last is the best.

        From a warm start, regions are rebuilt only where a first repair changes something.
        """
        random, settled = np.random.default_rng(self.case.study.seed), start if is_warm else None
        self.history.forget_savings()  # what a cable saves depends on which upgrades may come with it
        if self._takes_prices:
            yield from self._finding_prices(start, scope, settled, random)
            return
        repairer = Repairer(self.case, self.evaluator, scope, history=self.history)
        for draft in self._at_fixed_prices(repairer, start, settled, random, self.effort):
            yield draft.portfolio

    def _finding_prices(
        self,
        start: Portfolio,
        scope: Scope,
        settled: Portfolio | None,
        random: np.random.Generator,
    ) -> Iterator[Portfolio]:
        """Search at a fixed price of peer trade, and find that price anew until the whole network agrees."""
        on_whole, best = Repairer(self.case, self.whole, scope), Draft(self.whole, start)
        price, nothing = self._peer_price(best), on_whole.value(Draft(self.whole, self.case.baseline))
        # Unless the start is warm, the first price is that of another network, and good only for a repair.
        for pricing in range(settled is not None, _MOST_PRICINGS):
            self._evaluator, effort = self._priced(price), self.effort if pricing else 0
            repairer = Repairer(self.case, self.evaluator, scope, history=self.history)
            first = found = Draft(self.evaluator, best.portfolio)
            for found in self._at_fixed_prices(repairer, best.portfolio, settled, random, effort):
                if pricing <= 1:  # later, what seems better may not be
                    yield found.portfolio
            tried = Draft(self.whole, found.portfolio)
            promised, gained = (
                repairer.value(found) - repairer.value(first),
                on_whole.value(tried) - on_whole.value(best),
            )
            price = (price + self._peer_price(tried)) / 2 if pricing else self._peer_price(tried)
            best = self._best_of(on_whole, best, tried)
            yield best.portfolio
            if pricing and promised - gained <= _MISJUDGED * abs(on_whole.value(best) - nothing):
                return
            settled = best.portfolio if pricing else None

    def _priced(self, peer_price: Floats) -> Evaluator:
        return evaluator_for(self.case, self.case.sample, peer_price, TOLERANCE)

    def _peer_price(self, draft: Draft) -> Floats:
        return self.whole.peer_prices[draft.cluster[0]]

    def _best_of(self, on_whole: Repairer, best: Draft, tried: Draft) -> Draft:
        drafts = [tried, *[best] * (best.portfolio.capex.total <= self.budget)]
        best = max(drafts, key=on_whole.value)
        # Sizes move the price of peer trade most, and the whole network's are found in one solve.
        if on_whole.scope.upgrades and any(on_whole.sizer.has_room):
            moves = best.run(on_whole.sizer.resized(best, [(Move(), (0,), ())], 0.0))
            best = on_whole.take(best, best.run(best.trials(moves)), MoveRules(self.budget))
        return best

    def _at_fixed_prices(
        self,
        repairer: Repairer,
        start: Portfolio,
        settled: Portfolio | None,
        random: np.random.Generator,
        effort: float,
    ) -> Iterator[Draft]:
        """Repair, fit the budget and rebuild. Only what differs from a `settled` portfolio is rebuilt."""
        first = Draft(repairer.evaluator, start)
        draft, budget_price = self._within_budget(repairer, repairer.sweep(first, MoveRules(size_step=0.25)))
        if start.capex.total <= self.budget and repairer.value(first) > repairer.value(draft):
            draft = first
        yield draft
        regions = Neighbourhoods(repairer, random, self.budget, budget_price)
        sites = regions.promising_sites(draft) if effort else []
        count = max(len(sites), 1)
        tries = max(round(effort * max(_REBUILDS * count**0.5, _FEWEST_REBUILDS) / count), 1)
        renewed = math.ceil(effort * _PATIENCE)
        if settled is not None:
            sites, tries = settled.move_to(draft.portfolio).sites, renewed
        for draft in regions.improve(draft, dict.fromkeys(sites, tries) if effort else {}, renewed):  # noqa: B020
            yield draft
        for size_step in (0.1, 0.03) if effort else ():
            draft = repairer.sweep(draft, MoveRules(self.budget, thorough=True, size_step=size_step))
        yield draft

    def _within_budget(self, repairer: Repairer, draft: Draft) -> tuple[Draft, float]:
        """Put a price on capex, raise it until the draft fits, and lower it again to spend the rest."""
        rules = MoveRules(size_step=0.25)
        if draft.portfolio.capex.total <= self.budget:
            return draft, 0.0
        while draft.portfolio.capex.total > self.budget:
            rules = replace(rules, budget_price=(1 + rules.budget_price) * _PRICE_RISE - 1)
            draft = repairer.sweep(draft, rules)
            if (
                rules.budget_price > _HIGHEST_PRICE
            ):  # cables that share a trench can hold one another in place
                draft = draft.run(draft.moved(Move(tuple(filter(repairer.may_drop, draft.portfolio.built)))))
                break
        falling = [(1 + rules.budget_price) / _PRICE_FALL**n - 1 for n in range(1, 4)]
        for price in (*falling, falling[-1] / 2, 0.0):
            draft = repairer.sweep(draft, MoveRules(self.budget, price, size_step=0.1))
        return draft, falling[1]
