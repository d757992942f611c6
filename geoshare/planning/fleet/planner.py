"""Choose a portfolio for sites that their controllers run."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from geoshare.planning.costing import Costing, Option
from geoshare.planning.fleet.goal import Goal
from geoshare.planning.fleet.search import FleetSearch
from geoshare.planning.planner import LEAST_GAIN_TO_CHANGE, Choice, Planner, TargetOptions
from geoshare.planning.portfolio import BOTH, CABLES, UPGRADES, Portfolio, Scope
from geoshare.progress import step
from geoshare.study.planning import Method

_CONDUCTORS_ALONE = Scope(cables=False, upgrades=False)


class FleetPlanner(Planner):
    """Of two plans, the better is the one that meets more uptime targets, and then that with more NPV."""

    @cached_property
    def search(self) -> FleetSearch:
        """It serves every goal, and keeps what each found."""
        return FleetSearch(self.case, self.case.study.planning.effort)

    def plan(self, method: Method) -> Choice:
        """Choose, size and cost the portfolio."""
        if method == "economic":
            return self._economic()
        with step("Choosing and sizing cables"):
            portfolio = self._searched(Goal(self._clustered(method), _CONDUCTORS_ALONE, self.budget))
        with step("Costing the plan"):
            costing = self.accountant.cost(portfolio)
            alone = Option.of(self.accountant.cost(portfolio.only(CABLES)))
            upgrades_alone = Option.of(self.accountant.cost(self._best_upgrades))
        targets = None
        if self.case.full.has_targets:
            for_money = Option.of(self.accountant.cost(portfolio, aims_at_targets=False))
            targets = TargetOptions(
                for_money, None, np.zeros(len(self.case.ids), np.bool_), costing.after.uptime
            )
        return Choice(costing, upgrades_alone, alone, targets)

    def scout(self, method: Method) -> Portfolio:
        """A first look at what a method would choose, without costing it."""
        if method != "economic":
            return self._clustered(method)
        return self._last(self.case.start, FleetSearch(self.case, 0).improve(self.goal(BOTH)))

    def goal(self, scope: Scope) -> Goal:
        """The most NPV from one kind of investment, or from both."""
        return Goal(self.case.start.only(scope), self._within(scope), self.budget)

    @cached_property
    def _best_upgrades(self) -> Portfolio:
        with step("Searching for upgrades that pay"):
            return self._searched(self.goal(UPGRADES))

    def _economic(self) -> Choice:
        found = {UPGRADES: self._best_upgrades}
        with step("Searching for cables that pay"):
            found[CABLES] = self._searched(self.goal(CABLES))
        earlier = [] if self.earlier is None else [self.earlier]
        with step("Searching for both together"):
            found[BOTH] = self._searched(self.goal(BOTH), [*found.values(), *earlier])
        cheapest = None
        if self.case.full.has_targets:
            with step("Searching for the cheapest way to the targets"):
                unlimited = self.goal(BOTH)._replace(budget=math.inf, is_for_least_capex=True)
                cheapest = self._searched(unlimited, [found[BOTH]])
                if self.budget < math.inf:  # cheaper ways to some targets leave money for others
                    found[BOTH] = self._searched(self.goal(BOTH), [found[BOTH], cheapest])
        with step("Costing the plan"):
            costed = {scope: self.accountant.cost(portfolio) for scope, portfolio in found.items()}
            best = self._best_of([costed[BOTH], costed[UPGRADES], costed[CABLES]])
        targets = None if cheapest is None else self._target_options(best, cheapest)
        if targets and self.was_interrupted:
            self.case.notes.warn(
                "The search stopped early, so what the plan says of its uptime targets is not final: "
                "more may be within reach, at another cost."
            )
        return Choice(best, Option.of(costed[UPGRADES]), Option.of(costed[CABLES]), targets)

    def _best_of(self, costings: Sequence[Costing]) -> Costing:
        """The full costing has the last word, since it tunes every site for the price of peer trade."""
        start, earlier = self.case.start, self.earlier
        allowed = [one for one in costings if all(one.portfolio.find(item.key) for item in start.built)]
        best = max(allowed, key=lambda one: one.rank)
        if best.npv < 0:
            best = max(best, self.accountant.cost(start), key=lambda one: one.rank)
        if (
            earlier is not None
            and earlier.items != best.portfolio.items
            and earlier.capex.total <= self.budget
        ):
            kept = self.accountant.cost(earlier.holding(earlier.items))
            if kept.rank >= (best.rank[0], best.npv - LEAST_GAIN_TO_CHANGE * abs(best.npv)):
                return kept
        return best

    def _target_options(self, best: Costing, cheapest: Portfolio) -> TargetOptions:
        with step("Searching for money alone"):
            found = self._searched(self.goal(BOTH)._replace(aims_at_targets=False), [best.portfolio])
            for_money = max(self.accountant.cost(found, aims_at_targets=False), best, key=lambda one: one.npv)
        lacks_budget = np.zeros(len(self.case.ids), np.bool_)
        if cheapest.capex.total > self.budget:
            lacks_budget = self.accountant.cost(cheapest).after.meets_target & ~best.after.meets_target
        best_uptime = np.maximum(self.search.costs.best_uptime, best.after.uptime)
        return TargetOptions(Option.of(for_money), cheapest.capex.total, lacks_budget, best_uptime)

    def _searched(self, goal: Goal, known: Sequence[Portfolio] = ()) -> Portfolio:
        return self._last(goal.start, self.search.improve(goal, known))
