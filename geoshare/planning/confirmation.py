"""Check what the search found against the full series, with the study's knowledge of the future."""

from collections.abc import Collection, Sequence
from itertools import product

from geoshare.planning.costing import Accountant, Costing
from geoshare.planning.marginals import WORK, Marginals, Saving
from geoshare.planning.portfolio import SIZED, Link, Move, Portfolio, Scope
from geoshare.planning.search import Search
from geoshare.planning.search.repair import MoveRules, Repairer

_MOST_ROUNDS = 8
# Where the solver's sizes may be wrong, each is also tried larger and smaller by these shares.
_SIZE_STEPS = (0.25, 0.08, 0.025)
# The share of `WORK` that one round may spend on finding sizes, and again on costing them.
_SIZING_SHARE = 0.3


def confirm(portfolio: Portfolio, scope: Scope, search: Search, accountant: Accountant) -> Costing:
    """Cost a portfolio, drop what then loses money, and correct the sizes of panels and batteries.

    The search works on a sample of days, and with foresight. Here each cluster is held
    to its own figures. The changes stand only if the whole network, costed again, gains by them.
    """
    case, costing = search.case, accountant.cost(portfolio)
    if case.sample is case.full and case.study.dispatch.knowledge == "perfect":
        return costing
    checks = _Checks(Marginals(case, costing, search.evaluator), search, scope)
    for resizes in (True, False):
        corrected = checks.corrected(portfolio, resizes=resizes and scope.upgrades)
        if corrected.items != portfolio.items and (again := accountant.cost(corrected)).npv > costing.npv:
            return again
    return costing


class _Checks:
    def __init__(self, marginals: Marginals, search: Search, scope: Scope) -> None:
        self.marginals, self.budget = marginals, search.budget
        self.repairer = Repairer(search.case, marginals.by_cluster, scope, history=search.history)

    def corrected(self, portfolio: Portfolio, *, resizes: bool) -> Portfolio:
        """Make the moves that gain, and then look again at the clusters that they changed."""
        count = len(self.marginals.case.ids)
        sites: Collection[int] = range(count)
        for _ in range(_MOST_ROUNDS):
            trials = self._drops(portfolio, sites)
            if resizes:
                trials += self._resizes(portfolio, sites)
            before = portfolio
            portfolio = self._with_best(portfolio, trials)
            sites = set(before.around(before.move_to(portfolio).sites, count))
            if not sites:
                break
        return portfolio.holding(portfolio.items)

    def _drops(self, portfolio: Portfolio, sites: Collection[int]) -> list[tuple[Move, Saving]]:
        """Each cable and each upgrade; and whole clusters, whose items may pay only one another's way."""
        free = [item for item in portfolio.items if self.repairer.may_drop(item) and item.sites[0] in sites]
        tables = [
            [Move((item,)) for item in free if isinstance(item, Link)],
            [Move((item,)) for item in free if not isinstance(item, Link)],
        ]
        if not self.marginals.is_as_studied:
            clusters = [[item for item in free if item.sites[0] in cluster] for cluster in portfolio.clusters]
            tables.append([Move(tuple(items)) for items in clusters if len(items) > 1])
        return [
            trial
            for moves in tables
            for trial in zip(moves, self.marginals.savings(portfolio, moves), strict=True)
        ]

    def _resizes(self, portfolio: Portfolio, sites: Collection[int]) -> list[tuple[Move, Saving]]:
        """Other sizes, for as many clusters as is affordable: first those with the most spent on them."""
        sizer = self.repairer.sizer
        left = max(self.budget - portfolio.capex.total, 0.0)
        proposed = [*self._solver_sizes(portfolio, sites), *self._stepped_sizes(portfolio, sites)]
        fitting = dict.fromkeys(sizer.affordable(portfolio, move, left) for move in proposed)
        moves = [move for move in fitting if move and move.sites]
        changes = [(portfolio, move) for move in moves]
        return list(zip(moves, self.marginals.on_the_full_series(changes, share=_SIZING_SHARE), strict=False))

    def _solver_sizes(self, portfolio: Portfolio, sites: Collection[int]) -> list[Move]:
        marginals, sizer = self.marginals, self.repairer.sizer
        evaluator = marginals.whole if marginals.on_sample.is_whole else marginals.by_cluster
        clusters = [
            cluster
            for cluster in evaluator.clusters(range(len(sizer.has_room)), portfolio.items, {})
            if any(sizer.has_room[site] and site in sites for site in cluster.sites)
        ]
        spent = dict.fromkeys(range(len(sizer.has_room)), 0.0)
        for upgrade in portfolio.upgrades:
            spent[upgrade.site] += portfolio.prices.upgrade(upgrade)
        chosen, work = [], 0
        for cluster in sorted(clusters, key=lambda one: -sum(spent[site] for site in one.sites)):
            if work < _SIZING_SHARE * WORK:
                chosen.append(cluster)
                work += evaluator.work(cluster)
        return sizer.best_sizes(evaluator, portfolio, chosen)

    def _stepped_sizes(self, portfolio: Portfolio, sites: Collection[int]) -> list[Move]:
        sizer, in_doubt, moves = self.repairer.sizer, [], []
        for upgrade in sorted(portfolio.upgrades, key=portfolio.prices.upgrade, reverse=True):
            if upgrade.kind in SIZED and upgrade.status == "new" and upgrade.site in sites:
                cluster = portfolio.around(upgrade.sites, len(sizer.has_room))
                if sizer.is_non_convex(cluster) or not self.marginals.is_as_studied:
                    in_doubt.append(upgrade)
        for share, upgrade in product(_SIZE_STEPS, in_doubt):
            step = max(share * upgrade.amount, sizer.steps[upgrade.kind])
            for amount in (upgrade.amount - step, upgrade.amount + step):
                moves.append(sizer.setting(portfolio, {upgrade.key: sizer.rounded(*upgrade.key, amount)}))
        return moves

    def _with_best(self, portfolio: Portfolio, trials: Sequence[tuple[Move, Saving]]) -> Portfolio:
        """Make the moves that gain and share no site, best first."""
        repairer, rules = self.repairer, MoveRules(self.budget)
        gains = {move: repairer.gain(saving.yearly, portfolio.extra_capex(move)) for move, saving in trials}
        touched: set[int] = set()
        for move, saving in sorted(trials, key=lambda trial: -gains[trial[0]]):
            if touched.isdisjoint(move.sites) and repairer.is_good(portfolio, move, saving.yearly, rules):
                portfolio = portfolio.after(move)
                touched.update(move.sites)
        return portfolio
