"""The designs that one search picks from, and what each is worth to it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from geoshare.planning.case import Case
from geoshare.planning.finance import Capex
from geoshare.planning.fleet.costs import DesignCosts, Running, Screening
from geoshare.planning.fleet.design import Design, Layout, Proposal, designs_around
from geoshare.planning.fleet.goal import Goal
from geoshare.planning.fleet.incumbent import Valuation
from geoshare.planning.fleet.packing import Column, Packing, ShadowPrices
from geoshare.planning.portfolio import Link, Move, Portfolio

Family = tuple[Layout, int]  # designs with the same cables, that miss as many targets


class Pool:
    """Each design is valued as if it alone changed in `built`, whose other clusters' trenches are free."""

    def __init__(self, case: Case, costs: DesignCosts, goal: Goal, built: Portfolio) -> None:
        self._case, self.costs, self.goal, self.built = case, costs, goal, built
        self.valuation = Valuation(costs, goal)
        self.columns: dict[Design, Column] = {}
        self._overestimate: dict[Design, float] = {}
        self._cables_capex: dict[tuple[Link, ...], float] = {}

    def running(self, design: Design) -> Running:
        """How a design runs in this search."""
        return self.costs.running(design, aims_at_targets=self.goal.aims_at_targets)

    def add(self, designs: Iterable[Design]) -> None:
        """Value designs that have been run, or value them again."""
        designs = list(designs)
        self.costs.update(designs)
        for design in designs:
            running, capex = self.running(design), self._capex(design)
            value = self.valuation.value(running.cost + self._overestimate.get(design, 0.0), capex)
            misses = running.misses if self.goal.aims_at_targets else 0
            self.columns[design] = Column(design.sites, value, capex.total, misses)

    def screen(self, proposals: Iterable[Proposal]) -> dict[Proposal, list[Design]]:
        """Run and add what some proposals make, and return that."""
        made = {one: one.made() for one in dict.fromkeys(proposals) if one.move.removed or one.move.added}
        new = {
            design: one for one, designs in made.items() for design in designs if design not in self.columns
        }
        self.costs.screen(
            Screening(design, self.costs.inherited(design, one.bases), one.retuned)
            for design, one in new.items()
        )
        self.add(new)
        return made

    def refine(self, designs: Iterable[Design]) -> bool:
        """Tune designs in full. Return whether any was not yet."""
        rough = [design for design in designs if not self.costs.is_refined(design)]
        self.costs.refine(rough)
        # Designs that differ only in their routes share their set-points.
        keys = {design.operating for design in rough if design.links}
        self.add([*rough, *(one for one in self.columns if keys and one.links and one.operating in keys)])
        return bool(rough)

    def correct(self, overestimates: Mapping[Design, float]) -> None:
        """Take something off the yearly savings of some designs."""
        self._overestimate |= overestimates
        self.add(overestimates)

    def discard(self, designs: Iterable[Design]) -> None:
        """Do not pick these again."""
        for design in designs:
            del self.columns[design]

    def rebase(self, built: Portfolio, kept: Iterable[Design]) -> None:
        """Value some designs again beside another plan, and forget the rest."""
        changed = set(self.built.move_to(built).sites)
        self._overestimate = {
            one: cost for one, cost in self._overestimate.items() if changed.isdisjoint(one.sites)
        }
        self.built, self.columns, self._cables_capex = built, {}, {}
        self.add(kept)

    def cables_capex(self, design: Design) -> float:
        """What a design's cables add to those of the plan's other clusters."""
        if design.links not in self._cables_capex:
            old = self._links_around(design.sites)
            without_old = self.built.extra_capex(Move(old)).cables
            self._cables_capex[design.links] = (
                self.built.extra_capex(Move(old, design.links)).cables - without_old
            )
        return self._cables_capex[design.links]

    def trenches_with(self, designs: Sequence[Design]) -> Portfolio:
        """The plan, with the cables of some designs in place of those of their sites' clusters."""
        old = self._links_around(site for design in designs for site in design.sites)
        new = tuple(link for design in designs for link in design.links)
        return self.built if set(old) == set(new) else self.built.after(Move(old, new))

    def packing(self, incumbent: Sequence[Design]) -> Packing:
        """The problem of choosing among the designs. A trench that two of the plan's share is paid once."""
        unclaimed = self.built.capex.total - sum(self.columns[design].capex for design in incumbent)
        budget = max(self.goal.budget, self.built.capex.total) - unclaimed
        return Packing(list(self.columns.values()), len(self._case.ids), budget)

    def families(self, prices: ShadowPrices) -> dict[Family, list[tuple[float, Design]]]:
        """The designs of each family, each after its regret, least first."""
        found = defaultdict(list)
        for design, column in self.columns.items():
            found[design.layout, column.misses].append((prices.regret(column), design))
        return {family: sorted(ranked, key=lambda one: one[0]) for family, ranked in found.items()}

    def _capex(self, design: Design) -> Capex:
        capex = Portfolio(self._case.prices).extra_capex(Move((), design.upgrades))
        return capex._replace(cables=self.cables_capex(design)) if design.links else capex

    def _links_around(self, sites: Iterable[int]) -> tuple[Link, ...]:
        """The cables of the plan's clusters that hold some sites. Taking one out breaks up its cluster."""
        return tuple(link for design in designs_around(self.built, list(sites)) for link in design.links)
