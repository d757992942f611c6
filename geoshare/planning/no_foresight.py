"""What clusters of sites cost to operate with the study's own knowledge of the future."""

from dataclasses import replace

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.knowledge import operate
from geoshare.dispatch.problem import Problem
from geoshare.planning.search.evaluation import Cluster, Evaluation, Evaluator

# Going slot by slot is this many times slower than a solve, and each run costs as much as so many sites.
_SLOWER, _SITES_PER_RUN = 9, 15
# Switching generators makes each site this many times slower again.
_SWITCHING = 3


class NoForesightEvaluator(Evaluator):
    """Operates clusters as `dispatch.knowledge` says. It finds their costs, and suggests nothing."""

    @property
    def work_per_run(self) -> int:
        """What going through the slots takes, however few the sites."""
        return _SLOWER * _SITES_PER_RUN * len(self.network.series.weight)

    def work(self, cluster: Cluster) -> int:
        """What operating a cluster takes. Only whole networks cannot share a run."""
        work = _SLOWER * len(cluster.sites) * len(self.network.series.weight)
        if self.network.is_switched.any():
            work *= _SWITCHING
        return work + self.work_per_run if self.is_whole else work

    def _solve_side_by_side(self, batch: list[Cluster]) -> None:
        network, series = self.network, self.network.series
        _, rows, added, problem = self._side_by_side(batch)
        if self.peer_price is not None and self.has_market:
            problem = _taking_peer_price(problem, self.peer_price)
        scenarios = [(probability, made[rows]) for probability, made in series.scenarios]
        outcome = operate(problem, network.study, series.slot_h, scenarios=scenarios)
        bills = sum(outcome.bills.values()) + network.standing_charges(added.connected, rows)
        owner = np.repeat(np.arange(len(batch)), [len(cluster.sites) for cluster in batch])
        for cluster, cost in zip(batch, np.bincount(owner, bills).tolist(), strict=True):
            self.known[cluster] = Evaluation(cost * network.per_year, 0, 0.0, (), ())


def _taking_peer_price(problem: Problem, peer_price: Floats) -> Problem:
    """Replace the peer market by its price, so that clusters side by side do not trade."""
    (grid, *others), trade = problem.supplies, problem.trade
    grid = replace(grid, price=np.minimum(grid.price, trade.peer_buy + peer_price))
    export_price = np.maximum(trade.export_price, trade.peer_sell + peer_price)
    trade = replace(trade, export_price=export_price, with_peers=False)
    return replace(problem, supplies=(grid, *others), trade=trade)
