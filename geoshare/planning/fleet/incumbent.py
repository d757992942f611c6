"""The best plan so far, costed as a whole."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from geoshare.planning import finance
from geoshare.planning.finance import Capex
from geoshare.planning.fleet.costs import DesignCosts
from geoshare.planning.fleet.design import Design, designs_around, move_between
from geoshare.planning.fleet.goal import Goal
from geoshare.planning.fleet.ledger import Entry, Ledger
from geoshare.planning.portfolio import Portfolio, groups

# Less money than this is rounding.
_LEAST_GAIN = 1e-3
# In a search for the least capex, the NPV only settles ties.
_TIE_WEIGHT = 1e-6


class Valuation:
    """Turns a yearly bill and a capex into what a goal makes the most of."""

    def __init__(self, costs: DesignCosts, goal: Goal) -> None:
        study, weight = costs.network.study, _TIE_WEIGHT if goal.is_for_least_capex else 1.0
        self.annuity = weight * finance.saving_factor(study)
        factors = finance.lifetime_cost_factors(study)
        self.factors = Capex(*(weight * factor + goal.is_for_least_capex for factor in factors))

    def value(self, yearly_cost: float, capex: Capex) -> float:
        """But for a constant."""
        return -self.annuity * yearly_cost - capex.weighted(self.factors)


class Exchange(NamedTuple):
    """Some designs, and others of the same sites."""

    old: list[Design]
    new: list[Design]

    def undone(self) -> "Exchange":
        """The way back."""
        return Exchange(self.new, self.old)


class Incumbent:
    """One design for every site. Unlike a packing, it counts shared trenches and peer trade exactly."""

    def __init__(self, costs: DesignCosts, goal: Goal, portfolio: Portfolio) -> None:
        self._costs, self._goal, self.portfolio = costs, goal, portfolio
        self._valuation = Valuation(costs, goal)
        designs = designs_around(portfolio, range(len(costs.best_uptime)))
        costs.refine(designs)
        self.ledger = Ledger(costs, aims_at_targets=goal.aims_at_targets)
        self._entries = self.ledger.entries(designs)
        self.ledger.swap((), self._entries.values())
        self.design_of = {site: design for design in designs for site in design.sites}
        self._misses = self._missed(designs)
        self._value = self._valuation.value(self.ledger.cost(), portfolio.capex)

    @property
    def designs(self) -> list[Design]:
        """In the order of their first sites."""
        return [design for site, design in sorted(self.design_of.items()) if site == design.sites[0]]

    @property
    def score(self) -> tuple[int, float]:
        """Higher is better."""
        return -self._misses, self._value

    def follow(self, proposed: Sequence[Design]) -> list[Exchange]:
        """Take as much of another plan as really gains. Return the exchanges that were not made.

        It is tried whole first, since under a budget one exchange may pay for another.
        """
        exchanges = self._exchanges(proposed)
        whole = Exchange(*([design for one in exchanges for design in one[side]] for side in (0, 1)))
        self._entries |= self.ledger.entries(whole.new)
        if self._make_if_better(whole):
            left = [exchange for exchange in exchanges if self._make_if_better(exchange.undone())]
        else:
            left = [exchange for exchange in exchanges if not self._make_if_better(exchange)]
        self._entries = {design: self._entries[design] for design in self.designs}
        return left

    def overestimates(self, designs: Iterable[Design]) -> Mapping[Design, float]:
        """How much less each design would save a year than it seems to at the present price of peer trade.

        A design moves that price against itself, the more so the smaller the market.
        """
        found, now = {}, self.ledger.cost()
        for design, entry in self.ledger.entries(designs).items():
            old = [self._entry_of(site) for site in design.sites]
            seems = self._cost_of(design) - sum(
                self._cost_of(self.design_of[site], site) for site in design.sites
            )
            found[design] = self.ledger.cost_if(old, [entry]) - now - seems
        return found

    def _entry_of(self, site: int) -> Entry:
        return self._entries[self.design_of[site]].of_site(site)

    def _cost_of(self, design: Design, site: int | None = None) -> float:
        running = self._costs.running(design, aims_at_targets=self._goal.aims_at_targets)
        return running.cost if site is None else float(running.site_cost[design.sites.index(site)])

    def _missed(self, designs: Iterable[Design]) -> int:
        if not self._goal.aims_at_targets:
            return 0
        return sum(self._costs.running(design, aims_at_targets=True).misses for design in designs)

    def _exchanges(self, proposed: Sequence[Design]) -> list[Exchange]:
        """Divide the difference into parts that share no site."""
        new = [design for design in proposed if design != self.design_of[design.sites[0]]]
        sites = sorted(site for design in new for site in design.sites)
        old = list(dict.fromkeys(self.design_of[site] for site in sites))
        parts = groups(sites, [pair for design in (*old, *new) for pair in pairwise(design.sites)])
        part_of = {site: number for number, part in enumerate(parts) for site in part}
        exchanges = [Exchange([], []) for _ in parts]
        for side, designs in enumerate((old, new)):
            for design in designs:
                exchanges[part_of[design.sites[0]]][side].append(design)
        return exchanges

    def _make_if_better(self, exchange: Exchange) -> bool:
        move, (old, new) = (
            move_between(*exchange),
            ([self._entries[one] for one in side] for side in exchange),
        )
        capex = self.portfolio.capex.plus(self.portfolio.extra_capex(move))
        if capex.total > self._goal.budget + 1e-6:
            return False
        misses = self._misses - self._missed(exchange.old) + self._missed(exchange.new)
        value = self._valuation.value(self.ledger.cost_if(old, new), capex)
        if (-misses, value - _LEAST_GAIN) <= self.score:
            return False
        self.ledger.swap(old, new)
        self.portfolio, self._misses, self._value = self.portfolio.after(move), misses, value
        self.design_of |= {site: design for design in exchange.new for site in design.sites}
        return True
