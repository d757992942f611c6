"""Choose a portfolio by any of the five methods."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from geoshare.errors import InputError
from geoshare.planning import finance
from geoshare.planning.case import Case
from geoshare.planning.clustering import Pairs, cluster
from geoshare.planning.clustering.affinity import NetEnergy, net_energy
from geoshare.planning.costing import Accountant, Costing, Option
from geoshare.planning.marginals import Marginals
from geoshare.planning.network import loss_per_kwh, uses_cables
from geoshare.planning.portfolio import Move, Portfolio
from geoshare.planning.search import Search
from geoshare.planning.search.repair import Scope
from geoshare.progress import step
from geoshare.study.planning import Method

CABLES, UPGRADES = Scope(upgrades=False), Scope(cables=False)


@dataclass(frozen=True)
class Choice:
    """The chosen portfolio, and the best that was found with only one kind of investment."""

    costing: Costing
    marginals: Marginals
    upgrades_alone: Option
    cables_alone: Option


class Planner:
    """Applies methods to one case, sharing work between them.

    The economic search begins at `earlier`, if given. If it is `interruptible`, Ctrl-C ends it with the best
    portfolio so far.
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
        return Choice(
            costing,
            Marginals(self.case, costing, self.search.evaluator),
            self._upgrades_alone,
            Option.of(alone),
        )

    def scout(self, method: Method) -> Portfolio:
        """A first look at what a method would choose, without costing it."""
        return (
            self.search.sketch(self.case.start, self.scope)
            if method == "economic"
            else self._clustered(method)
        )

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
            return self._searched(_only(self.earlier or self.case.start, UPGRADES), UPGRADES)

    @cached_property
    def _upgrades_alone(self) -> Option:
        if not (self.scope.upgrades or self.case.start.upgrades):
            return Option()
        costing = self.accountant.cost(self._best_upgrades)
        return Option.of(costing) if costing.npv > 0 or self.case.start.upgrades else Option()

    def _economic(self) -> Choice:
        case, forced = self.case, set(self.case.start.built)
        with step("Searching for cables that pay"):
            found = [self._searched(_only(self.earlier or case.start, CABLES), CABLES)]
        if self.scope.upgrades or case.start.upgrades:
            found.append(self._best_upgrades)
            with step("Searching for both together"):
                starts = (
                    [self.earlier]
                    if self.earlier
                    else [self._sketched(_with_forced(one, case.start)) for one in found]
                )
                found.append(self._searched(self.search.best(starts), self.scope))
        with step("Costing on the full series"):
            options, best = [], None
            for portfolio, scope in zip(found, (CABLES, UPGRADES, self.scope), strict=False):
                if scope is self.scope and best and portfolio.items == best[0].portfolio.items:
                    continue
                costing, marginals = self._confirmed(portfolio, scope)
                options.append(Option.of(costing))
                has_forced = {item.key for item in forced} <= {item.key for item in costing.portfolio.items}
                if has_forced and (best is None or costing.npv > best[0].npv):
                    best = costing, marginals
        assert best is not None
        return Choice(*best, options[1] if len(options) > 1 else Option(), options[0])

    def _confirmed(self, portfolio: Portfolio, scope: Scope) -> tuple[Costing, Marginals]:
        """Cost what a search found, and take back what the full series or the lack of foresight undoes."""
        case, cost = self.case, self.accountant.cost
        costing = cost(portfolio)
        realised = costing.annual_saving / costing.perfect_saving if costing.perfect_saving > 0 else 1.0
        if (
            0 < realised < 1
            and (again := self._searched(portfolio, scope, realised=realised)).items != portfolio.items
        ):
            costing = max(costing, cost(again), key=lambda one: one.npv)
        marginals, portfolio = Marginals(case, costing, self.search.evaluator), costing.portfolio
        if case.sample is not case.full:
            free = [link for link in portfolio.links if link.status == "new"]
            savings, touched = marginals.savings(portfolio, free)[0], set[int]()
            for link, saving in zip(free, savings.tolist(), strict=True):
                freed = portfolio.extra_capex(Move((link,)))
                if touched.isdisjoint(link.sites) and finance.npv(-saving, freed, case.study) > 0:
                    portfolio, touched = portfolio.after(Move((link,))), touched | set(link.sites)
            costing = max(costing, cost(portfolio), key=lambda one: one.npv) if touched else costing
        if costing.npv < 0:
            least = self.search.size_conductors(
                _only(case.start, scope) if scope is not self.scope else case.start
            )
            costing = max(cost(least), costing, key=lambda one: one.npv)
        return costing, marginals

    def _sketched(self, start: Portfolio) -> Portfolio:
        return self._last(start, map(self.search.sketch, [start], [self.scope]))

    def _searched(self, start: Portfolio, scope: Scope, *, realised: float = 1.0) -> Portfolio:
        scope = Scope(scope.cables and self.scope.cables, scope.upgrades and self.scope.upgrades)
        is_warm = self.earlier is not None or realised < 1
        return self._last(start, self.search.improve(start, scope, is_warm=is_warm, realised=realised))

    def _last(self, start: Portfolio, improving: Iterator[Portfolio]) -> Portfolio:
        best = (
            start
            if start.capex.total <= self.budget
            else start.holding(item for item in start.items if item.status != "new")
        )
        try:
            for best in () if self.was_interrupted else improving:  # noqa: B007
                pass
        except KeyboardInterrupt:
            if not self._interruptible:
                raise
            self.was_interrupted = True
            self.case.notes.warn(
                "The search was interrupted, so this is only the best plan so far. To go on from it, plan "
                "again with --start-from. Press Ctrl-C again to stop without a plan."
            )
        return best.holding(best.items)


def _only(portfolio: Portfolio, scope: Scope) -> Portfolio:
    """The existing cables, and the items of one kind."""
    return portfolio.holding(
        [
            *(link for link in portfolio.links if scope.cables or link.status == "existing"),
            *portfolio.upgrades * scope.upgrades,
        ]
    )


def _with_forced(portfolio: Portfolio, start: Portfolio) -> Portfolio:
    return portfolio.after(Move((), tuple(item for item in start.items if not portfolio.find(item.key))))
