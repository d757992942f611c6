"""The most that a cable could save, read from the price of energy at its two ends.

Prices only move against a trade as it grows, so a cable cannot save more than it would earn trading at
today's prices. Most candidates fail this test and need no solve.
"""

import numpy as np
from numpy.typing import ArrayLike

from geoshare.arrays import Floats, Ints
from geoshare.compiled import vectorised
from geoshare.dispatch.bound import arc_gain
from geoshare.dispatch.schedule import Solution
from geoshare.planning.case import Period
from geoshare.planning.electrical import make_links
from geoshare.planning.layout import Layout


class Ceilings:
    """Ceilings on yearly savings, for cables added to one solved layout."""

    def __init__(self, period: Period, layout: Layout, solution: Solution) -> None:
        self.period = period
        problem = period.problem
        self.worth = solution.load_price
        self.intake = problem.load_kwh
        if problem.links.relay:
            self.paid, self.supply = self.worth, np.full_like(self.worth, np.inf)
            self.intake = self.intake.copy()
            for sites in layout.clusters:  # a site may pass energy on to its whole cluster
                self.intake[sites] = self.intake[sites].sum(axis=0) / problem.links.efficiency**2
        else:
            self.paid = solution.supply_price
            self.supply = problem.renewable_kwh + problem.batteries.most_discharge_kwh[:, None]

    def of(self, a: ArrayLike, b: ArrayLike, length_m: ArrayLike, conductor: ArrayLike) -> Floats:
        """The ceiling of each of some cables. The arguments are broadcast together."""
        columns = np.broadcast_arrays(a, b, length_m, conductor)
        a, b, length_m, conductor = (column.flatten() for column in columns)
        links = make_links(self.period.study.cable, a, b, length_m, conductor, self.period.series.slot_h)
        earnings = _earnings(
            links.a, links.b, links.loss_per_kwh, links.limit_kwh, links.efficiency,
            self.paid, self.worth, self.supply, self.intake,
        )  # fmt: skip
        return earnings.reshape(columns[0].shape) * self.period.per_year


@vectorised
def _earnings(
    a: Ints,
    b: Ints,
    loss: Floats,
    limit: Floats,
    efficiency: float,
    paid: Floats,
    worth: Floats,
    supply: Floats,
    intake: Floats,
) -> Floats:
    earnings = np.zeros(len(a))
    for link in range(len(a)):
        i, j, k, most = a[link], b[link], loss[link], limit[link]
        gross_up, total = 1.0 / (efficiency * (1.0 - k * most)), 0.0
        for t in range(paid.shape[1]):
            there = arc_gain(
                paid[i, t], efficiency * worth[j, t], k, min(most, supply[i, t], gross_up * intake[j, t])
            )
            back = arc_gain(
                paid[j, t], efficiency * worth[i, t], k, min(most, supply[j, t], gross_up * intake[i, t])
            )
            total += max(there, back)
        earnings[link] = total
    return earnings
