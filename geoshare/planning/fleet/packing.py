"""Pick one design for every site: a set-partitioning problem with a budget.

As few sites as possible miss their uptime targets. Among the ways to do that, the value is the highest.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array

from geoshare.arrays import Floats, Ints
from geoshare.errors import SolverError

# The choice is proved within this share of the value that there is to gain.
_GAP = 1e-4
# It is made among about so many columns for each site, those closest to the relaxed answer.
_COLUMNS_PER_SITE, _FEWEST_COLUMNS = 4, 1500


class Column(NamedTuple):
    """A design as the packing sees it."""

    sites: tuple[int, ...]
    value: float
    capex: float
    misses: int


class ShadowPrices(NamedTuple):
    """What the best blend of columns gains from each site, each 1 of the budget and each target missed."""

    site: list[float]
    budget: float
    miss: float

    def regret(self, column: Column) -> float:
        """The least value that is lost by taking a column."""
        used = sum(self.site[site] for site in column.sites) + self.budget * column.capex
        return used + self.miss * column.misses - column.value


class Packing:
    """Some columns, of which at least one set covers the sites within the budget."""

    def __init__(self, columns: Sequence[Column], sites: int, budget: float) -> None:
        self._count, self._budget = sites, budget
        self._useful = undominated(columns, has_budget=bool(np.isfinite(budget)))
        self._columns = [columns[number] for number in self._useful]
        self._value, self._capex, self._misses = np.array([one[1:] for one in self._columns], np.float64).T
        rows = np.fromiter(chain.from_iterable(one.sites for one in self._columns), np.int32)
        starts = np.cumsum([0, *(len(one.sites) for one in self._columns)], dtype=np.int32)
        self._holds = csc_array((np.ones(len(rows)), rows, starts), shape=(sites, len(self._columns)))
        self._scale = max(float(np.abs([self._value, self._capex]).max()), 1.0) / 1e3

        self._safe, self._fewest_misses = self._cheapest(), 0.0  # it holds a choice that is allowed
        if self._misses.any():
            self._safe = self._solve(self._safe, self._misses[self._safe], np.inf)
            self._fewest_misses = float(self._misses[self._safe].sum())
            # The solver's rounding may pass the budget by a hair, and the next solves must allow that too.
            self._budget = max(budget, float(self._capex[self._safe].sum()))
        self.prices = self._relax()

    def best(self) -> list[int]:
        """The positions of the columns to take."""
        regret = np.array([self.prices.regret(column) for column in self._columns])
        closest = np.argsort(regret, kind="stable")[: max(_COLUMNS_PER_SITE * self._count, _FEWEST_COLUMNS)]
        among = np.union1d(closest, self._safe)
        # Counted from the cheapest way to run each site, so that the gap is a share of what a plan gains.
        per_site = np.zeros(self._count)
        for number in self._cheapest()[::-1]:
            sites = self._columns[number].sites
            per_site[list(sites)] = self._value[number] / len(sites)
        loss = (self._holds.T @ per_site - self._value) / self._scale
        return [int(number) for number in self._useful[self._solve(among, loss[among], self._fewest_misses)]]

    def _cheapest(self) -> Ints:
        """For each set of sites and number of misses, the column with the least capex; the cheapest first."""
        table = pd.DataFrame({"sites": [one.sites for one in self._columns], "misses": self._misses})
        order = np.argsort(self._capex, kind="stable")
        return np.asarray(order[~table.take(order).duplicated().to_numpy()])

    def _limits(self, most_misses: float) -> tuple[Floats, Floats]:
        """The budget's row and that of the misses, each with a limit that is out of reach if it has none."""
        rows = np.array([self._capex / self._scale, self._misses])
        limits = np.array([self._budget / self._scale, most_misses])
        return rows, np.where(np.isfinite(limits), limits, np.abs(rows).sum(axis=1) + 1)

    def _relax(self) -> ShadowPrices:
        rows, limits = self._limits(self._fewest_misses)
        ones = np.ones(self._count)
        result = linprog(
            -self._value / self._scale, rows, limits + 1e-7, self._holds, ones, method="highs-ds"
        )
        if not result.success:
            raise SolverError(f"The designs could not be priced: {result.message} Please report this.")
        budget, miss = -result.ineqlin.marginals
        return ShadowPrices((-result.eqlin.marginals * self._scale).tolist(), budget, miss * self._scale)

    def _solve(self, among: Ints, loss: Floats, most_misses: float) -> Ints:
        rows, limits = self._limits(most_misses)
        result = milp(
            loss,
            integrality=np.ones(len(among)),
            bounds=Bounds(0, 1),
            constraints=[
                LinearConstraint(self._holds[:, among], 1, 1),
                LinearConstraint(rows[:, among], ub=limits),
            ],
            options={"mip_rel_gap": _GAP, "presolve": False},  # presolve is slow on the two long rows
        )
        if result.x is None:
            raise SolverError(f"No designs could be chosen: {result.message} Please report this.")
        return np.asarray(among[result.x > 0.5])


def undominated(columns: Sequence[Column], *, has_budget: bool) -> Ints:
    """The positions of those that no other beats with the same sites, as many misses and no more capex."""
    table = pd.DataFrame(columns, columns=list(Column._fields))
    table["group"] = pd.factorize(table["sites"])[0] * (table["misses"].max() + 1) + table["misses"]
    table = table.sort_values(["value", "capex"], ascending=[False, True], kind="stable")
    if not has_budget:
        return np.sort(table.index[~table["group"].duplicated()].to_numpy())
    least_so_far = table.groupby("group")["capex"].cummin().groupby(table["group"]).shift(fill_value=np.inf)
    return np.sort(table.index[table["capex"] < least_so_far].to_numpy())
