"""Choose a portfolio for sites that an optimiser runs."""

from collections.abc import Iterator
from functools import cached_property

from geoshare.planning.confirmation import confirm
from geoshare.planning.costing import Costing, Option
from geoshare.planning.planner import LEAST_GAIN_TO_CHANGE, Choice, Planner
from geoshare.planning.portfolio import BOTH, CABLES, UPGRADES, Move, Portfolio, Scope
from geoshare.planning.search import Search
from geoshare.progress import step
from geoshare.study.planning import Method


class OptimiserPlanner(Planner):
    """Searches on a sample of days, and confirms on the full series."""

    @cached_property
    def search(self) -> Search:
        """It serves every method."""
        return Search(self.case, self.budget, effort=self.case.study.planning.effort)

    def plan(self, method: Method) -> Choice:
        """Choose, size and cost the portfolio."""
        if method == "economic":
            return self._economic()
        with step("Choosing and sizing cables"):
            portfolio = self.search.size_conductors(self._clustered(method))
        with step("Costing the plan"):
            costing = self.accountant.cost(portfolio)
            alone = self.accountant.cost(portfolio.only(CABLES)) if portfolio.upgrades else costing
        return Choice(costing, self._upgrades_alone, Option.of(alone))

    def scout(self, method: Method) -> Portfolio:
        """A first look at what a method would choose, without costing it."""
        if method == "economic":
            return self.search.sketch(self.case.start, self.scope)
        return self._clustered(method)

    def repaired(self, portfolio: Portfolio) -> Portfolio:
        """Fit a portfolio to this case and budget, and search again only where that changes it."""
        return self._searched(portfolio, BOTH, is_warm=True)

    @cached_property
    def _best_upgrades(self) -> Portfolio:
        with step("Searching for upgrades that pay"):
            return self._searched(self.case.start.only(UPGRADES), UPGRADES)

    @cached_property
    def _upgrades_alone(self) -> Option:
        if not (self.scope.upgrades or self.case.start.upgrades):
            return Option()
        return Option.of(self._confirmed(self._best_upgrades, UPGRADES))

    def _economic(self) -> Choice:
        start = self.case.start
        with step("Searching for cables that pay"):
            found = {CABLES: self._searched(start.only(CABLES), CABLES)}
        if self.scope.upgrades or start.upgrades:
            found[UPGRADES] = self._best_upgrades
            with step("Searching for both together"):
                starts = [self._sketched(_with_forced(one, start)) for one in found.values()]
                found[BOTH] = self._searched(self.search.best(starts), BOTH)
        with step("Costing on the full series"):
            costed = {scope: self._confirmed(portfolio, scope) for scope, portfolio in found.items()}
        allowed = [one for one in costed.values() if all(one.portfolio.find(i.key) for i in start.built)]
        best = max(allowed, key=lambda one: one.npv)
        if self.earlier is not None and self.earlier.items != best.portfolio.items:
            with step("Repairing the earlier plan"):
                followed = self._following(self.earlier)
            if followed.npv >= best.npv - LEAST_GAIN_TO_CHANGE * abs(best.npv):
                best = followed
        upgrades_alone = Option.of(costed[UPGRADES]) if UPGRADES in costed else self._upgrades_alone
        return Choice(best, upgrades_alone, Option.of(costed[CABLES]))

    def _following(self, earlier: Portfolio) -> Costing:
        """The best plan that is close to an earlier one."""
        repaired = self.repaired(earlier)
        # The earlier sizes were checked on the full series, so the sample's are no improvement on them.
        if not earlier.move_to(repaired).flipped and earlier.capex.total <= self.budget:
            repaired = earlier.holding(earlier.items)
        return self._confirmed(repaired, BOTH)

    def _confirmed(self, portfolio: Portfolio, scope: Scope) -> Costing:
        """Cost and correct what a search found. It is never worse than building only what is forced."""
        costing = confirm(portfolio, self._within(scope), self.search, self.accountant)
        if costing.npv < 0:
            least = self.search.size_conductors(self.case.start.only(scope))
            costing = max(self.accountant.cost(least), costing, key=lambda one: one.npv)
        return costing

    def _sketched(self, start: Portfolio) -> Portfolio:
        def sketches() -> Iterator[Portfolio]:
            yield self.search.sketch(start, self.scope)

        return self._last(start, sketches())

    def _searched(self, start: Portfolio, scope: Scope, *, is_warm: bool = False) -> Portfolio:
        return self._last(start, self.search.improve(start, self._within(scope), is_warm=is_warm))


def _with_forced(portfolio: Portfolio, start: Portfolio) -> Portfolio:
    return portfolio.after(Move((), tuple(item for item in start.items if not portfolio.find(item.key))))
