"""Decide which designs to vary next: those that the packing takes, or nearly does."""

import math
from collections import ChainMap, Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

from geoshare.planning.case import Case
from geoshare.planning.fleet.cables import CableMoves, Need
from geoshare.planning.fleet.design import Design, Layout, Proposal
from geoshare.planning.fleet.packing import ShadowPrices
from geoshare.planning.fleet.pool import Family, Pool
from geoshare.planning.fleet.upgrades import Amounts, UpgradeMoves
from geoshare.planning.portfolio import Link, Move, Upgrade

# At an effort of 1, each site has so many layouts with cables followed up, so many cables tried from
# it, and so many of its designs as a lone site varied.
_BREADTH = 3
# A layout is followed up while it loses less than this share of what one of its cables costs.
_SLACK = 0.6
# A study of fewer sites than this can afford more of both.
_FEW_SITES = 30
# In a layout of more cables a conductor decides little, unless it is too thin for a target.
_FEW_CABLES = 2
# A design is not varied for being this share of its lifetime cost better than one that has been.
_NEGLIGIBLE = 5e-5
# New cables join no more sites than this, since each variation runs them all.
LARGEST_CLUSTER = 24

Ranked = Sequence[tuple[float, Design]]


class Growth:
    """Adds designs to a pool."""

    def __init__(
        self, case: Case, pool: Pool, upgrades: UpgradeMoves, cables: CableMoves, effort: float
    ) -> None:
        self._case, self._pool, self._upgrades, self._cables = case, pool, upgrades, cables
        effort *= math.sqrt(max(_FEW_SITES / len(case.ids), 1.0))
        self._scope = pool.goal.scope
        self._breadth, self._slack = max(round(_BREADTH * effort), 1), _SLACK * effort
        self._varied, self._polished = set[Design](), set[Design]()
        self._layouts = set[Layout]()
        self._partners: dict[Design, list[tuple[int, int]]] = {}

    def begin(self, designs: Sequence[Design]) -> None:
        """Try every kind of upgrade at the lone sites among the designs that a search starts from."""
        if self._scope.upgrades:
            lone = (design for design in designs if not design.links)
            self._pool.screen(proposal for design in lone for proposal in self._upgrades.every_kind(design))

    def widen(self, prices: ShadowPrices) -> bool:
        """Vary the best designs of the promising layouts, and then join others to them. Return if any was."""
        pool = self._pool
        families = pool.families(prices)
        waiting, settled = list[Design](), list[Design]()
        for ranked in self._promising(families, prices):
            fresh = self._not_yet_varied(ranked)
            waiting += fresh
            if not fresh:
                settled.append(ranked[0][1])
        # A lone site is quick to tune in full, and that may change which of its designs is best.
        if pool.refine(design for design in waiting if not design.links):
            return True
        self._varied.update(waiting)
        proposals = [
            proposal for design in waiting for proposal in self._variations(design, is_thorough=False)
        ]
        if self._scope.cables:
            proposals += self._joinings(settled, families, prices)
        self._try(proposals, prices)
        return bool(waiting or proposals)

    def polish(self, chosen: Sequence[Design], prices: ShadowPrices) -> bool:
        """Try finer changes to the designs that the packing takes. Return whether any was new."""
        pool, fresh = self._pool, [design for design in chosen if design not in self._polished]
        self._polished.update(fresh)
        self._varied.update(fresh)
        known = len(pool.columns)
        self._try([one for design in fresh for one in self._variations(design, is_thorough=True)], prices)
        return len(pool.columns) > known

    def _promising(self, families: Mapping[Family, Ranked], prices: ShadowPrices) -> Iterator[Ranked]:
        """Those with no new cable, and at each site a few more that lose little for their cables' cost."""
        pool, hopeful = self._pool, []
        for ranked in families.values():
            regret, design = ranked[0]
            if not design.new_links:
                yield ranked
                continue
            per_cable = pool.cables_capex(design) / len(design.new_links)
            if regret <= self._slack * per_cable * (pool.valuation.factors.cables + prices.budget) + 1e-6:
                hopeful.append(ranked)
        followed = Counter[int]()
        for ranked in sorted(hopeful, key=lambda one: one[0][0]):
            sites = ranked[0][1].sites
            if sum(followed[site] for site in sites) < self._breadth * len(sites):
                followed.update(sites)
                yield ranked

    def _not_yet_varied(self, ranked: Ranked) -> list[Design]:
        leader = ranked[0][1]
        margin = _NEGLIGIBLE * abs(self._pool.columns[leader].value)
        best = sorted(ranked, key=lambda one: one[0] - margin * (one[1] in self._varied))
        return [
            design for _, design in best[: 1 if leader.links else self._breadth] if design not in self._varied
        ]

    def _variations(self, design: Design, *, is_thorough: bool) -> Iterator[Proposal]:
        if is_thorough or len(design.links) <= _FEW_CABLES or self._pool.columns[design].misses:
            yield from self._cables.resizes(design)
        if self._scope.upgrades:
            yield from self._upgrades.around(design, is_thorough=is_thorough)
        if self._scope.cables and design.links:
            yield from self._cables.removals(design)
            if is_thorough:
                yield from self._cables.reroutes(design, self._pool.trenches_with([design]))

    def _joinings(
        self, designs: Sequence[Design], families: Mapping[Family, Ranked], prices: ShadowPrices
    ) -> Iterator[Proposal]:
        """Lay a cable from a design to another site, both as that is best alone and as it is best of all."""
        pool = self._pool
        alone, best = dict[int, Design](), dict[int, Design]()
        for family in sorted(families, key=lambda one: (one[1], families[one][0][0])):
            leader = families[family][0][1]
            if not leader.new_links:
                alone |= {site: leader for site in leader.sites if site not in alone}
        # Of designs with no regret the largest is taken, so that clusters can grow.
        for _, leader in sorted((one[0] for one in families.values()), key=_by_regret_and_size):
            best |= {site: leader for site in leader.sites if site not in best}
        if unseen := [design for design in designs if design not in self._partners]:
            needs = {site: self._need(design, site) for site, design in alone.items()}
            self._partners |= {design: self._reachable(design, needs, prices) for design in unseen}

        for design in designs:
            for site, other in self._partners[design]:
                partners = [design] if other in design.sites else [alone[other], best[other]]
                for partner in dict.fromkeys(partners):
                    bases = tuple(dict.fromkeys((design, partner)))
                    sites = sorted(site for base in bases for site in base.sites)
                    pairs = [link.sites for base in bases for link in base.links]
                    layout = tuple(sites), tuple(sorted([*pairs, (min(site, other), max(site, other))]))
                    if len(set(sites)) == len(sites) <= LARGEST_CLUSTER and layout not in self._layouts:
                        self._layouts.add(layout)
                        link = self._cables.laid(site, other, pool.trenches_with(bases))
                        yield from self._with_cable(link, {site: design, other: partner})

    def _reachable(
        self, design: Design, needs: dict[int, Need], prices: ShadowPrices
    ) -> list[tuple[int, int]]:
        """The few cables from a design that are likeliest to pay, each as its own site and the other."""
        dug, built = self._pool.trenches_with([design]), set(design.layout[1])
        here = ChainMap({site: self._need(design, site) for site in design.sites}, needs)
        price = 0.0 if self._pool.goal.is_for_least_capex else prices.budget
        least_share = 1.0 if design.links else 1 - self._slack
        found = [
            (prospect, site)
            for site in design.sites
            for prospect in self._cables.prospects(site, here, dug, price)
            if prospect.share > least_share
            and (min(site, prospect.other), max(site, prospect.other)) not in built
        ]
        count = self._breadth * min(len(design.sites), 2)
        return [(site, prospect.other) for prospect, site in sorted(found, reverse=True)[:count]]

    def _need(self, design: Design, site: int) -> Need:
        pool = self._pool
        return self._cables.need(design, pool.running(design), site, pool.goal)

    def _with_cable(self, link: Link, base_of: Mapping[int, Design]) -> Iterator[Proposal]:
        """With its ends as they are, and with one end doing for the other what that would buy for itself."""
        upgrades, bases = self._upgrades, tuple(dict.fromkeys(base_of.values()))
        a, b = link.sites
        at_a, at_b = (upgrades.amounts(base_of[site], site) for site in link.sites)
        variants: list[tuple[Amounts, Amounts]] = [(at_a, at_b)]
        if self._scope.upgrades:
            variants += upgrades.across_a_cable(a, b, at_a, at_b)
            variants += [pair[::-1] for pair in upgrades.across_a_cable(b, a, at_b, at_a)]
            if any(self._pool.columns[base].misses for base in bases):
                variants.append((upgrades.most(a), upgrades.most(b)))
        for for_a, for_b in variants:
            moves = upgrades.setting(base_of[a], a, for_a), upgrades.setting(base_of[b], b, for_b)
            yield Proposal(bases, _together([Move((), (link,)), *moves]), link.sites)

    def _try(self, proposals: Sequence[Proposal], prices: ShadowPrices) -> None:
        """Run proposals. Where several gain on one design and do not clash, also run them together."""
        pool, gaining = self._pool, defaultdict(list)

        def standing(designs: Sequence[Design]) -> tuple[int, float]:
            columns = [pool.columns[design] for design in designs]
            return sum(column.misses for column in columns), sum(map(prices.regret, columns))

        for proposal, made in pool.screen(proposals).items():
            if len(made[0].sites) > 1 and (after := standing(made)) < (before := standing(proposal.bases)):
                for base in proposal.bases:
                    gaining[base].append(((after[0] - before[0], after[1] - before[1]), proposal))
        ranked = {
            base: [one for _, one in sorted(found, key=lambda one: one[0])] for base, found in gaining.items()
        }
        pool.screen(together for base, found in ranked.items() for together in _combinations(base, found))


def _by_regret_and_size(one: tuple[float, Design]) -> tuple[int, int]:
    return round(one[0]), -len(one[1].sites)


def _together(moves: Sequence[Move]) -> Move:
    return reduce(lambda one, other: Move(one.removed + other.removed, one.added + other.added), moves)


def _combinations(base: Design, proposals: Sequence[Proposal]) -> Iterator[Proposal]:
    """The best two, four, eight and so on, and all, of those that change different sites and cables."""
    taken, claimed, size = list[Proposal](), set[object](), len(base.sites)
    for proposal in proposals:
        joining = [site for other in proposal.bases if other != base for site in other.sites]
        items = (*proposal.move.removed, *proposal.move.added)
        touched = {*joining, *(item.site if isinstance(item, Upgrade) else item.key for item in items)}
        if claimed.isdisjoint(touched) and (not joining or size + len(joining) <= LARGEST_CLUSTER):
            taken.append(proposal)
            claimed |= touched
            size += len(joining)
    for count in range(2, len(taken) + 1):
        if count == len(taken) or count.bit_count() == 1:
            some = taken[:count]
            bases = tuple(dict.fromkeys([base, *(other for one in some for other in one.bases)]))
            retuned = tuple(site for one in some for site in one.retuned)
            yield Proposal(bases, _together([one.move for one in some]), retuned)
