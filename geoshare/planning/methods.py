"""Choose a portfolio by any of the five methods."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from geoshare.errors import InputError
from geoshare.planning.case import Case
from geoshare.planning.clustering import Pairs, cluster
from geoshare.planning.clustering.affinity import NetEnergy, net_energy
from geoshare.planning.confirmation import confirm
from geoshare.planning.costing import Accountant, Costing, Option
from geoshare.planning.marginals import Marginals
from geoshare.planning.network import loss_per_kwh, uses_cables
from geoshare.planning.portfolio import Move, Portfolio
from geoshare.planning.search import Search
from geoshare.planning.search.repair import Scope
from geoshare.progress import step
from geoshare.study.planning import Method

CABLES, UPGRADES, BOTH = Scope(upgrades=False), Scope(cables=False), Scope()
# A plan that follows an earlier one is kept, unless a fresh search gains this share of the NPV on it.
_LEAST_GAIN_TO_CHANGE = 1e-3


@dataclass(frozen=True)
class Choice:
    """The chosen portfolio, and the best that was found with only one kind of investment."""

    costing: Costing
    marginals: Marginals
    upgrades_alone: Option
    cables_alone: Option


class Planner:
    """Applies methods to one case, sharing work between them.

    The economic method also repairs `earlier`, if given, and keeps to that unless a fresh search beats it.
    If it is `interruptible`, Ctrl-C ends the search with the best portfolio so far.
    """

    def __init__(
        self,
        case: Case,
        *,
        budget: float | None = None,
        earlier: Portfolio | None = None,
        interruptible: bool = False,
    ) -> None:
        self.case, self.earlier, self.accountant = case, earlier, Accountant(case)
        budget = case.study.planning.budget if budget is None else budget
        self.budget = math.inf if budget is None else budget
        self.search = Search(case, self.budget, effort=case.study.planning.effort)
        self.scope = Scope(uses_cables(case.study), any(room.any() for room in case.rooms.values()))
        self._interruptible, self.was_interrupted = interruptible, False
        if case.start.capex.total > self.budget:
            what = "links and upgrades" if case.start.upgrades else "links"
            raise InputError(
                f"The {what} marked build cost {case.start.capex.total:,.0f} {case.study.currency}, above "
                f"the budget of {self.budget:,.0f}. Raise planning.budget, or force fewer {what}."
            )

    @cached_property
    def net(self) -> NetEnergy:
        """Statistics of net energy, for the paper's methods."""
        return net_energy(self.case.full.series, self.case.study.planning.sigma_kw)

    def plan(self, method: Method) -> Choice:
        """Choose, size and cost the portfolio."""
        if method == "economic":
            return self._economic()
        with step("Choosing and sizing cables"):
            portfolio = self.search.size_conductors(self._clustered(method))
        with step("Costing the plan"):
            costing = self.accountant.cost(portfolio)
            alone = self.accountant.cost(_only(portfolio, CABLES)) if portfolio.upgrades else costing
        return self._choice(costing, self._upgrades_alone, Option.of(alone))

    def scout(self, method: Method) -> Portfolio:
        """A first look at what a method would choose, without costing it."""
        if method == "economic":
            return self.search.sketch(self.case.start, self.scope)
        return self._clustered(method)

    def repaired(self, portfolio: Portfolio) -> Portfolio:
        """Fit a portfolio to this case and budget, and search again only where that changes it."""
        return self._searched(portfolio, BOTH, is_warm=True)

    def _choice(self, costing: Costing, upgrades_alone: Option, cables_alone: Option) -> Choice:
        marginals = Marginals(self.case, costing, self.search.evaluator)
        return Choice(costing, marginals, upgrades_alone, cables_alone)

    def _clustered(self, method: Method) -> Portfolio:
        """A paper's method: its links with the cheapest conductor, most wanted first while money lasts."""
        case, routes = self.case, self.case.routes
        loss = loss_per_kwh(case.study.cable, 0, routes.length_m, case.full.series.slot_h)
        chosen = cluster(
            method, self.net, Pairs(routes.a, routes.b, routes.length_m, loss), case.ids, case.study.planning
        )
        portfolio = case.start
        for move in (Move((), (case.candidate(index, case.conductors[0]),)) for index in chosen):
            if portfolio.capex.total + portfolio.extra_capex(move).total <= self.budget:
                portfolio = portfolio.after(move)
        return portfolio

    @cached_property
    def _best_upgrades(self) -> Portfolio:
        with step("Searching for upgrades that pay"):
            return self._searched(_only(self.case.start, UPGRADES), UPGRADES)

    @cached_property
    def _upgrades_alone(self) -> Option:
        if not (self.scope.upgrades or self.case.start.upgrades):
            return Option.of(self.accountant.cost(self.case.baseline))  # uptime targets may still cost
        return Option.of(self._confirmed(self._best_upgrades, UPGRADES))

    def _economic(self) -> Choice:
        start = self.case.start
        with step("Searching for cables that pay"):
            found = {CABLES: self._searched(_only(start, CABLES), CABLES)}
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
            if followed.npv >= best.npv - _LEAST_GAIN_TO_CHANGE * abs(best.npv):
                best = followed
        upgrades_alone = Option.of(costed[UPGRADES]) if UPGRADES in costed else self._upgrades_alone
        return self._choice(best, upgrades_alone, Option.of(costed[CABLES]))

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
            least = self.search.size_conductors(_only(self.case.start, scope))
            costing = max(self.accountant.cost(least), costing, key=lambda one: one.npv)
        return costing

    def _within(self, scope: Scope) -> Scope:
        return Scope(scope.cables and self.scope.cables, scope.upgrades and self.scope.upgrades)

    def _sketched(self, start: Portfolio) -> Portfolio:
        def sketches() -> Iterator[Portfolio]:
            yield self.search.sketch(start, self.scope)

        return self._last(start, sketches())

    def _searched(self, start: Portfolio, scope: Scope, *, is_warm: bool = False) -> Portfolio:
        return self._last(start, self.search.improve(start, self._within(scope), is_warm=is_warm))

    def _last(self, start: Portfolio, improving: Iterator[Portfolio]) -> Portfolio:
        """Follow a search to its end, or until Ctrl-C."""
        best = start
        if start.capex.total > self.budget:
            best = start.holding(item for item in start.items if item.status != "new")
        try:
            while not self.was_interrupted and (better := next(improving, None)) is not None:
                best = better
        except KeyboardInterrupt:
            if not self._interruptible:
                raise
            self.was_interrupted = True
            self.case.notes.warn(
                "The search was interrupted, so this is only the best plan so far. To better it, plan "
                "again with --start-from. Press Ctrl-C again to stop without a plan."
            )
        return best.holding(best.items)


def _only(portfolio: Portfolio, scope: Scope) -> Portfolio:
    """The existing cables, and the items of one kind."""
    links = [link for link in portfolio.links if scope.cables or link.status == "existing"]
    upgrades = portfolio.upgrades if scope.upgrades else ()
    return portfolio.holding([*links, *upgrades])


def _with_forced(portfolio: Portfolio, start: Portfolio) -> Portfolio:
    return portfolio.after(Move((), tuple(item for item in start.items if not portfolio.find(item.key))))
