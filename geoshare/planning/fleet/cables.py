"""The cables that a design could gain or lose, and the conductors and routes that they could have."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats
from geoshare.planning import finance
from geoshare.planning.case import Case
from geoshare.planning.fleet.costs import Running
from geoshare.planning.fleet.design import Design, Proposal
from geoshare.planning.fleet.goal import Goal
from geoshare.planning.network import HOURS_PER_YEAR, make_links
from geoshare.planning.portfolio import Link, Move, Portfolio
from geoshare.planning.routing import Routing

# The screen lets through too much rather than too little. It takes spare sun to come when energy is this many
# times as dear as usual, a neighbour's power to cost this share of its price, and a detour through another
# cable's trench to leave this share of the digging.
_SUN_WORTH, _POWER_COST, _DIGGING_LEFT = 2.0, 0.9, 0.5


class Need(NamedTuple):
    """What a cable could relieve a site of in a year, and what the site could send down one."""

    cost: float  # its bill and the upgrades that it buys
    misses_target: bool
    short_kwh: float  # the load that its own sun leaves
    spare_kwh: float  # with all the panels that it may have
    power_price: float  # of its grid or generator; infinite if it can have neither
    power_capex: float  # of a connection that it would have to buy for that


class Prospect(NamedTuple):
    """A cable to another site. They sort by promise."""

    share: float  # the most that it could save, over what it needs to pay; infinite if it may meet a target
    cheapness: float  # less its capex
    other: int


class CableMoves:
    """Screens, routes and sizes the candidates of a case."""

    def __init__(self, case: Case) -> None:
        self._case, self._routing, network = case, Routing(case), case.full
        self._annuity, self._factors = (
            finance.saving_factor(case.study),
            finance.lifetime_cost_factors(case.study),
        )
        self._candidates: list[list[tuple[int, int]]] = [[] for _ in case.ids]  # the other site, and which
        for (a, b), index in case.candidate_of.items():
            self._candidates[a].append((b, index))
            self._candidates[b].append((a, index))
        self._shortage: dict[tuple[int, float], tuple[float, float]] = {}
        self._has_generator = network.today.generator_limit_kw > 0

        series, today = network.series, network.today
        grid, export, generator = (
            np.average(np.atleast_2d(price), axis=1, weights=series.weight)
            for price in (series.grid, series.export, series.generator)
        )
        fuel = case.study.generator.l_per_kwh * today.figures.fuel_price
        self._grid_price = np.broadcast_to(grid, len(case.ids))
        self._generator_price = np.where(today.is_switched, fuel, generator)
        self._export_price = np.where(today.on_grid, np.maximum(export, 0.0), 0.0)
        self._usual_price = float(np.max(grid))

    def need(self, design: Design, running: Running, site: int, goal: Goal) -> Need:
        """Sum up one site of a design."""
        case, place = self._case, design.sites.index(site)
        capex = Portfolio(case.prices).extra_capex(Move((), design.chosen_at(site)))
        has = {one.kind: one.amount for one in design.upgrades if one.site == site}
        pv_kwp = has.get("pv", 0.0)
        most_kwp = max(pv_kwp, float(case.rooms["pv"][site])) if goal.scope.upgrades else pv_kwp
        power_price, power_capex = math.inf, 0.0
        if case.full.on_grid[site] or "connection" in has:
            power_price = self._grid_price[site]
        elif goal.scope.upgrades and case.rooms["connection"][site]:
            power_price, power_capex = self._grid_price[site], case.prices.connection[site]
        elif self._has_generator[site] or "generator" in has:
            power_price = self._generator_price[site]
        return Need(
            cost=float(running.site_cost[place]) + capex.weighted(self._factors) / self._annuity,
            misses_target=goal.aims_at_targets
            and running.uptime[place] < case.full.figures.uptime_target[site],
            short_kwh=self._short_and_spare_kwh(site, pv_kwp)[0],
            spare_kwh=self._short_and_spare_kwh(site, most_kwp)[1],
            power_price=float(power_price),
            power_capex=float(power_capex),
        )

    def prospects(
        self, site: int, needs: Mapping[int, Need], dug: Portfolio, budget_price: float
    ) -> Iterator[Prospect]:
        """The cables from a site that could save anything. The trenches in `dug` are paid for anyway."""
        case = self._case
        cheapest_per_m = float(case.prices.conductor_per_m[case.conductors[0]])
        has_trench = case.shares_trenches and any(isinstance(one, Link) for one in dug.at_site.get(site, ()))
        for other, index in self._candidates[site]:
            ways = [
                (self._most_saving(a, needs[a], b, needs[b]), a) for a, b in ((site, other), (other, site))
            ]
            if (saving := sum(max(one, 0.0) for one, _ in ways)) > 0:
                digging = float(dug.digging_left[case.routes.path(index)].sum())
                capex = case.prices.link_fixed + cheapest_per_m * float(case.routes.length_m[index])
                capex += digging * (_DIGGING_LEFT if has_trench else 1.0)
                needed = max(capex, 1e-9) * (self._factors.cables + budget_price) / self._annuity
                yield Prospect(saving / needed, -capex - needs[max(ways)[1]].power_capex, other)

    def laid(self, a: int, b: int, dug: Portfolio) -> Link:
        """The candidate between two sites, fitted."""
        case = self._case
        return self.fitted(case.candidate(case.candidate_of[min(a, b), max(a, b)], case.conductors[0]), dug)

    def fitted(self, link: Link, dug: Portfolio) -> Link:
        """A cable on its cheapest route, with the conductor that is likeliest to suit it."""
        return self._routing.cheapest(link._replace(conductor=self._likeliest_conductor(link)), dug)

    def _likeliest_conductor(self, link: Link) -> int:
        """The one with the least lifetime cost, if it carried the lesser of its two loads half the time."""
        case, wires = self._case, np.array(self._case.conductors)
        load_kw = float(case.full.mean_load_kw[list(link.sites)].min())
        each = make_links(case.study.cable, 0, 1, np.full(len(wires), link.length_m), wires, 1.0)
        lost_kw = each.loss_per_kwh * load_kw**2 + np.maximum(load_kw / each.efficiency - each.limit_kwh, 0.0)
        lost = lost_kw * HOURS_PER_YEAR / 2 * self._usual_price * self._annuity
        return int(
            wires[(lost + case.prices.conductor_per_m[wires] * link.length_m * self._factors.cables).argmin()]
        )

    def removals(self, design: Design) -> Iterator[Proposal]:
        """Drop each cable that is ours to choose; and together those that alone would leave a trench dug."""
        holding = defaultdict(list)
        for link in design.new_links:
            for stretch in set(link.path) if self._case.shares_trenches else ():
                holding[stretch].append(link)
        alone = ((link,) for link in design.new_links)
        for links in dict.fromkeys([*alone, *(tuple(holding[stretch]) for stretch in sorted(holding))]):
            yield Proposal((design,), Move(links), tuple(Move(links).sites))

    def resizes(self, design: Design) -> Iterator[Proposal]:
        """Give each cable a somewhat thinner and a somewhat thicker conductor."""
        wires = self._case.conductors
        for link in design.links:
            if not self._case.is_sized(link):
                now = wires.index(link.conductor)
                for place in (now - 1, now + 1, now + 3):
                    if 0 <= place < len(wires):
                        yield Proposal((design,), Move((link,), (link._replace(conductor=wires[place]),)))

    def reroutes(self, design: Design, dug: Portfolio) -> Iterator[Proposal]:
        """Lay its cables through one another's trenches. `dug` holds them too."""
        for move in self._routing.reroutes(dug, design.links):
            yield Proposal((design,), move)

    def _most_saving(self, sender: int, has: Need, receiver: int, need: Need) -> float:
        """What one way of a cable could save a year: by spare sun, or by all power if it may carry that."""
        saving = 0.0
        if has.spare_kwh > 0:
            cost = max(need.cost, need.short_kwh * self._grid_price[receiver])
            saving = cost * min(_SUN_WORTH * has.spare_kwh / max(need.short_kwh, 1e-9), 1.0)
            saving -= min(has.spare_kwh, need.short_kwh) * self._export_price[sender]
        has_power = self._case.study.cable.carries == "any" and math.isfinite(has.power_price)
        if has_power:
            saving = max(saving, need.cost - _POWER_COST * has.power_price * need.short_kwh)
        return math.inf if need.misses_target and (has_power or has.spare_kwh > 0) else float(saving)

    def _short_and_spare_kwh(self, site: int, added_kwp: float) -> tuple[float, float]:
        """A year's load beyond the sun, and sun beyond the load."""
        if (site, added_kwp) not in self._shortage:
            series = self._case.full.series
            net_kwh: Floats = series.renewable_kwh[site] - series.load_kwh[site]
            if added_kwp and (sun := series.solar_kwh_per_kwp) is not None:
                net_kwh = net_kwh + added_kwp * sun[site if len(sun) > 1 else 0]
            net_kwh = net_kwh * series.weight * HOURS_PER_YEAR / series.hours
            self._shortage[site, added_kwp] = (
                float(-net_kwh.clip(max=0).sum()),
                float(net_kwh.clip(min=0).sum()),
            )
        return self._shortage[site, added_kwp]
