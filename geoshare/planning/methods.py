"""Choose a layout by any of the five methods."""

from functools import cached_property

import numpy as np

from geoshare.errors import InputError
from geoshare.planning import money
from geoshare.planning.affinity import NetEnergy, net_energy
from geoshare.planning.case import Case
from geoshare.planning.ceilings import Ceilings
from geoshare.planning.clustering import PAPER_METHODS, Pairs, cluster
from geoshare.planning.costing import Accountant, Costing
from geoshare.planning.electrical import loss_per_kwh, uses_cables
from geoshare.planning.layout import Layout, Move
from geoshare.planning.search import Search
from geoshare.progress import step
from geoshare.study.planning import Method

# A near miss on the sample gets a second look on the full series if it earns this share of its cost.
_SECOND_LOOK, _SECOND_LOOKS = 0.85, 40
_NO_CANDIDATES = np.zeros(0, np.int64)


class Planner:
    """Applies methods to one case, sharing work between them."""

    def __init__(self, case: Case) -> None:
        self.case, self.accountant = case, Accountant(case)
        if case.start.capex > case.budget:
            raise InputError(
                f"The links marked build cost {case.start.capex:,.0f} {case.study.currency}, above "
                f"the budget of {case.budget:,.0f}. Raise planning.budget, or force fewer links."
            )

    @cached_property
    def net(self) -> NetEnergy:
        """Statistics of net energy, for the paper's methods."""
        return net_energy(self.case.full.series, self.case.study.planning.sigma_kw)

    @cached_property
    def search(self) -> Search:
        """The search over all candidates, on the sample."""
        return Search(self.case, self.case.sample, np.arange(len(self.case.routes)))

    def plan(self, method: Method) -> Costing:
        """Choose, size and cost the cables."""
        if method == "economic":
            return self._economic()
        with step("Choosing and sizing cables"):
            layout = self._sized(self._clustered(method))
        with step("Costing the plan"):
            return self.accountant.cost(layout)

    def scout(self, method: Method) -> Layout:
        """A first look at the links that a method would choose, without costing them."""
        return self.search.improve(self.case.start) if method == "economic" else self._clustered(method)

    def _clustered(self, method: Method) -> Layout:
        """A paper's method: its links with the cheapest conductor, most wanted first while money lasts."""
        case, routes = self.case, self.case.routes
        loss = loss_per_kwh(case.study.cable, 0, routes.length_m, case.full.series.slot_h)
        chosen = cluster(
            method, self.net, Pairs(routes.a, routes.b, routes.length_m, loss), case.ids, case.study.planning
        )
        cables = [case.candidate(index, case.conductors[0]) for index in chosen]
        layout = case.start.after(Move((), tuple(cables)))
        if layout.capex > case.budget:
            layout = case.start
            for move in (Move((), (cable,)) for cable in cables):
                if layout.capex + layout.extra_capex(move) <= case.budget:
                    layout = layout.after(move)
        return layout

    def _sized(self, layout: Layout) -> Layout:
        if len(self.case.conductors) == 1 or not layout.built or not uses_cables(self.case.study):
            return layout
        return Search(self.case, self.case.sample, _NO_CANDIDATES, sizing_only=True).improve(layout)

    def _economic(self) -> Costing:
        case, accountant = self.case, self.accountant
        if not uses_cables(case.study):
            return accountant.cost(case.start)
        with step("Searching for cables that pay"):
            found = self._searched(case.start)
        with step("Confirming on the full series"):
            finalists = [accountant.cost(self._confirmed(found))]
            if 0 < finalists[0].annual_saving < finalists[0].perfect_saving:
                finalists.append(accountant.cost(self._without_foresight(finalists[0])))
            if finalists[0].npv < 0 or case.start.built:
                finalists.append(accountant.cost(self._sized(case.start)))
        with step("Checking against the paper's methods", len(PAPER_METHODS)) as advance:
            for method in PAPER_METHODS:
                rival, best = self._clustered(method), max(one.npv for one in finalists)
                if (
                    self._could_beat(rival, best)
                    and (costed := accountant.cost(self._sized(rival))).npv > best
                ):
                    finalists += [costed, accountant.cost(self._confirmed(self._searched(costed.layout)))]
                advance(1)
        return max(finalists, key=lambda one: one.npv)

    def _searched(self, start: Layout) -> Layout:
        search = self.search
        found = [search.improve(start)]
        if search.by_return:  # the largest gains first may fill a budget better than the best returns first
            search.by_return = False
            found.append(search.improve(start))
            search.by_return = True
        return search.shake(max(found, key=search.value))

    def _confirmed(self, layout: Layout) -> Layout:
        """Judge the cables, and the closest calls among the rest, again on the full series."""
        case, search = self.case, self.search
        if case.sample is case.full:
            return layout
        adds = search.neighbourhood(layout).near_adds(_SECOND_LOOK)
        close = sorted(adds, key=lambda one: -one.gain)[:_SECOND_LOOKS]
        pairs = [*layout.pairs, *(one.move.added[0].pair for one in close)]
        shortlist = np.array(
            sorted(search.pool.place[pair] for pair in pairs if pair in search.pool.place), np.int64
        )
        if not len(shortlist) and not layout.built:
            return layout
        return Search(case, case.full, shortlist).polish(layout)

    def _without_foresight(self, costing: Costing) -> Layout:
        """Search again, counting only the share of each saving that survived the study's knowledge."""
        search = Search(self.case, self.case.sample, np.arange(len(self.case.routes)))
        search.worth *= costing.annual_saving / costing.perfect_saving
        return search.improve(costing.layout)

    def _could_beat(self, layout: Layout, npv: float) -> bool:
        """Try to prove, cheaply, that no sizing of this layout has a higher NPV."""
        case, accountant = self.case, self.accountant
        if layout.cables == case.start.cables:
            return False
        costs, per_year, base = case.study.costs, case.full.per_year, accountant.base
        needed = (npv + money.capex_factor(costs) * layout.capex) / money.saving_factor(costs)
        a, b, _, length_m = np.array([cable.circuit for cable in layout.built]).T[:, :, None]
        ceilings = self._baseline_ceilings.of(a, b, length_m, np.array(case.conductors))
        spare = (accountant.baseline_cost - base.lower_bound) * per_year
        if case.study.cable.carries != "any" and ceilings.max(axis=1).sum() + spare <= needed:
            return False
        wires, best = case.study.cable.catalogue, case.best_conductor
        if wires[best].ampacity_a < max(wire.ampacity_a for wire in wires):
            return True
        thick = Layout(case.prices, [c if case.is_sized(c) else c._replace(conductor=best) for c in layout])
        highest = accountant.baseline_cost - needed / per_year  # the bill above which it loses
        margin = accountant.whole.gap * accountant.whole.turnover

        def decided(cost: float, bound: float) -> bool:
            return bound >= highest or cost < highest or cost - bound < margin

        return accountant.whole.solve(thick, enough=decided, near=(case.baseline, base)).lower_bound < highest

    @cached_property
    def _baseline_ceilings(self) -> Ceilings:
        return Ceilings(self.case.full, self.case.baseline, self.accountant.base)
