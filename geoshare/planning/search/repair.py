"""Improve a draft around some sites, one good move after another."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from geoshare.arrays import Floats
from geoshare.planning import finance
from geoshare.planning.case import Case
from geoshare.planning.finance import Capex
from geoshare.planning.portfolio import Link, Move, Portfolio, Scope, Upgrade
from geoshare.planning.search.cables import Cables, CandidateHistory
from geoshare.planning.search.draft import Draft, Task, Trial, side_by_side
from geoshare.planning.search.evaluation import Evaluator
from geoshare.planning.search.sizing import Sizer

# In one pass, each site has this many new candidates evaluated.
_NEW_PER_SITE = 2
# A route is screened as if a detour through other trenches saved this share of its digging.
_DETOUR_SAVING = 0.2, 0.7
# A cost is usually several times closer than the tolerance that is proved for it.
_NOISE_OF_TOLERANCE = 0.05
# Where generators are switched, one run-hour more or less adds this many times the noise.
_SWITCHING_NOISE = 10
_MOST_PASSES, _MOST_SWEEPS = 30, 6


@dataclass(frozen=True)
class MoveRules:
    """How one repair judges moves."""

    budget: float = math.inf
    budget_price: float = 0.0  # the NPV that each 1 of capex could earn elsewhere
    frozen: Collection[object] = ()  # keys of items that may neither come nor go
    thorough: bool = False  # also tries the conductors next to the best
    size_step: float = 0.0  # share of the room by which non-convex sizes are also tried up and down
    stepped_sites: Collection[int] | None = None  # the sites where they are, if not all
    random: np.random.Generator | None = field(
        default=None, compare=False
    )  # shuffles the order of good moves


class Repairer:
    """The moves of one search."""

    def __init__(
        self, case: Case, evaluator: Evaluator, scope: Scope, *, history: CandidateHistory | None = None
    ) -> None:
        self.case, self.evaluator, self.scope = case, evaluator, scope
        self.cables, self.sizer = Cables(case, evaluator, history or CandidateHistory(case)), Sizer(case)
        self.annuity_factor = finance.saving_factor(case.study)
        self.cost_factors = finance.lifetime_cost_factors(case.study)
        noise = (
            _NOISE_OF_TOLERANCE
            * evaluator.tolerance
            * np.where(case.sample.today.is_switched, _SWITCHING_NOISE, 1.0)
        )
        self._noise = (noise * self.annuity_factor * evaluator.turnover).tolist()
        self._sizes = scope.upgrades and any(self.sizer.has_room)

    def gain(self, saving: float, capex: Capex, budget_price: float = 0.0) -> float:
        """The NPV of a saving, less that of its capex."""
        return self.annuity_factor * saving - capex.weighted(self.cost_factors) - budget_price * capex.total

    def value(self, draft: Draft) -> float:
        """The NPV, but for a constant."""
        return self.gain(-draft.cost, draft.portfolio.capex)

    def repair(self, draft: Draft, sites: Iterable[int], rules: MoveRules) -> Task[Draft]:
        """Make good moves at some sites, and wherever those lead, until none is left."""
        focus = sorted({site for site in sites if not draft.is_locked[site]})
        for _ in range(_MOST_PASSES):
            start = draft
            draft = yield from self.upgrade(draft, focus, rules)
            draft = yield from self.add_cables(draft, focus, rules)
            draft = yield from self.prune(draft, focus, rules)
            changed = start.portfolio.move_to(draft.portfolio).sites
            if not changed:
                break
            focus = sorted(
                {
                    site
                    for cluster in (*start.around(changed), *draft.around(changed))
                    for site in cluster.sites
                }
            )
        return draft

    def upgrade(self, draft: Draft, sites: Sequence[int], rules: MoveRules) -> Task[Draft]:
        """Size each cluster's panels and batteries, visit or leave a site, and connect one."""
        if not self.scope.upgrades:
            return draft
        sizer, nothing = self.sizer, Move()
        roomy = [site for site in sites if sizer.has_room[site] and (site, "pv") not in rules.frozen]
        changes: list[tuple[Move, Collection[int], Collection[int]]] = [
            (nothing, c.sites, ()) for c in draft.around(roomy)
        ]
        changes += [(nothing, (site,), (site,)) for site in roomy if self.case.prices.visit_fixed]
        moves = yield from sizer.resized(draft, changes, rules.budget_price)
        if rules.size_step:
            non_convex = [
                site
                for site in roomy
                if rules.budget < math.inf or sizer.is_non_convex(draft.cluster[site].sites)
            ]
            moves += sizer.size_steps(
                draft.portfolio,
                [site for site in non_convex if site in (rules.stepped_sites or non_convex)],
                rules.size_step,
            )
        connections = [
            Move((), (Upgrade(site, "connection", 1.0),))
            for site in sites
            if sizer.rooms["connection"][site] and not draft.portfolio.find((site, "connection"))
        ]
        moves += yield from self.with_sizes(draft, connections, rules)
        return self.take(draft, (yield from self.trials(draft, moves, rules)), rules)

    def add_cables(self, draft: Draft, sites: Sequence[int], rules: MoveRules) -> Task[Draft]:
        """Evaluate the most promising candidates, and build those that no other at their sites could beat."""
        cables, routes, failed = self.cables, self.case.routes, set[tuple[int, ...]]()
        least_return = (self.cost_factors.cables + rules.budget_price) / self.annuity_factor
        while self.scope.cables:
            found = cables.prospects(draft, sites, least_return)
            # A detour may find a trench, and surely will at a site that has one. Routing then tells.
            at_trench = (
                np.maximum(draft.reach[routes.a[found.candidate]], draft.reach[routes.b[found.candidate]]) > 1
            )
            detour = (
                np.where(at_trench | rules.thorough, _DETOUR_SAVING[1], _DETOUR_SAVING[0])
                * self.case.shares_trenches
            )
            capex = found.conductor_cost + found.trench_cost * (1 - detour)
            margin = (found.estimated_saving - least_return * capex) * (
                draft.portfolio.capex.total + capex <= rules.budget
            )
            good = np.flatnonzero(margin > 0)
            links, asked, rival = {}, Counter[int](), dict[int, float]()
            for n in good[np.argsort(-margin[good] * self._jitter(len(good), rules), kind="stable")].tolist():
                index = int(found.candidate[n])
                a, b = int(routes.a[index]), int(routes.b[index])
                key = index, int(draft.row[a]), int(draft.row[b])
                if key in failed or (a, b) in rules.frozen:
                    continue
                if max(asked[a], asked[b]) >= _NEW_PER_SITE:
                    for site in (a, b) if rules.random is None else ():
                        rival.setdefault(site, self.annuity_factor * margin[n])
                    continue
                link = cables.candidate(draft, index)
                if found.estimated_saving[n] > least_return * (
                    draft.portfolio.extra_capex(Move((), (link,))).total - self._thinner(link)
                ):
                    links[key] = link
                    asked.update(link.sites)
                else:
                    failed.add(key)
            if not links:
                break
            known, start = cables.evaluated, draft
            trials = yield from self.additions(draft, list(links.values()), rules)
            gains = [self.gain(trial.saving, trial.capex, rules.budget_price) for trial in trials]
            is_last = cables.evaluated == known  # nothing new was learnt, so no rival will fall back
            best = [
                t
                for t, gain in zip(trials, gains, strict=True)
                if is_last or gain >= max(rival.get(site, 0.0) for site in t.move.added[0].sites)
            ]
            draft = self.take(draft, best, rules)
            paying = {trial.move.added[0].key for trial, gain in zip(trials, gains, strict=True) if gain > 0}
            failed.update(
                key for key, link in links.items() if link.key not in paying or (is_last and draft is start)
            )
        return draft

    def additions(self, draft: Draft, links: Sequence[Link], rules: MoveRules) -> Task[list[Trial]]:
        """Evaluate new cables; again with the conductor that suits its flows, where one could then pay."""
        moves = yield from self.with_sizes(draft, [Move((), (link,)) for link in links], rules)
        trials = yield from self.trials(draft, moves, rules)
        again = []
        for trial in trials:
            link, *others = trial.move.added
            assert isinstance(link, Link)
            if (
                -self._thinner(link) * self.cost_factors.cables
                < self.gain(trial.saving, trial.capex, rules.budget_price)
                <= 0
            ):
                again.append(
                    trial.move._replace(
                        added=(link._replace(conductor=self.cables.suggested(trial, link)), *others)
                    )
                )
        trials += yield from self.trials(draft, again, rules)
        # What a cable saves net of the upgrades that come or go with it.
        net = (
            t._replace(saving=self.gain(t.saving, t.capex._replace(cables=0.0)) / self.annuity_factor)
            for t in trials
        )
        self.cables.remember(draft, net)
        return trials

    def prune(self, draft: Draft, sites: Sequence[int], rules: MoveRules) -> Task[Draft]:
        """Give cables better conductors and routes, and then drop whatever does not pay."""
        if self.scope.cables:
            links = [item for item in draft.items_at(sites) if isinstance(item, Link)]
            moves = [
                *self.cables.resizes(draft, links, thorough=rules.thorough),
                *self.cables.routing.reroutes(draft.portfolio, links),
            ]
            draft = self.take(draft, (yield from self.trials(draft, moves, rules)), rules)
        free = [item for item in draft.items_at(sites) if self.may_drop(item)]
        sized = [Move((item,)) for item in free if isinstance(item, Upgrade) and item.kind != "connection"]
        moves = yield from self.with_sizes(
            draft, [Move((item,)) for item in free if Move((item,)) not in sized], rules
        )
        non_convex = [move for move in sized if self.sizer.is_non_convex(draft.cluster[move.sites[0]].sites)]
        return self.take(draft, (yield from self.trials(draft, moves + non_convex, rules)), rules)

    def may_drop(self, item: Link | Upgrade) -> bool:
        """Whether an item is this search's to take out."""
        return item.status == "new" and (self.scope.cables if isinstance(item, Link) else self.scope.upgrades)

    def with_sizes(self, draft: Draft, moves: Sequence[Move], rules: MoveRules) -> Task[list[Move]]:
        """Each move with the sizes that then suit its clusters; where those may be wrong, also without."""
        if not self._sizes:
            return list(moves)
        sized = yield from self.sizer.resized(draft, [(move, (), ()) for move in moves], rules.budget_price)
        return sized + [
            move for move in moves if rules.budget < math.inf or self.sizer.is_non_convex(move.sites)
        ]

    def trials(self, draft: Draft, moves: Iterable[Move], rules: MoveRules) -> Task[list[Trial]]:
        """Evaluate the moves that the rules allow, scaled down to the budget where need be."""
        allowed = (
            [move for move in moves if move.flipped.isdisjoint(rules.frozen)] if rules.frozen else list(moves)
        )
        if rules.budget < math.inf:
            left = max(rules.budget - draft.portfolio.capex.total, 0.0)
            allowed = [
                fitted for move in allowed if (fitted := self.sizer.affordable(draft.portfolio, move, left))
            ]
        return (yield from draft.trials(allowed, self.evaluator.largest * 3 // 2))

    def take(self, draft: Draft, trials: Sequence[Trial], rules: MoveRules) -> Draft:
        """Make the good moves that do not compete for a cluster, best first; under a budget, by return."""
        gains = np.array([self.gain(trial.saving, trial.capex, rules.budget_price) for trial in trials])
        by_return = rules.budget < math.inf and (rules.random is None or rules.random.random() < 0.5)
        rank = gains / [max(trial.capex.total, 1e-9) for trial in trials] if by_return else gains
        for n in np.argsort(-rank * self._jitter(len(trials), rules), kind="stable").tolist():
            is_current = (
                gains[n] > 0 and draft.holds(trials[n].old) and draft.portfolio.allows(trials[n].move)
            )
            if is_current and self.is_good(draft.portfolio, trials[n].move, trials[n].saving, rules):
                draft = draft.after(trials[n])
        return draft

    def is_good(self, portfolio: Portfolio, move: Move, saving: float, rules: MoveRules) -> bool:
        """Whether a move fits the budget and gains more than the solver's noise, given the trenches."""
        capex = portfolio.extra_capex(move)
        noise = sum(self._noise[site] for site in move.sites) if saving else 0.0
        fits = capex.total <= 0 or portfolio.capex.total + capex.total <= rules.budget
        return fits and self.gain(saving, capex, rules.budget_price) > noise * bool(move.added) + 1e-6

    def merge(
        self, draft: Draft, results: Sequence[tuple[Draft, Draft]], rules: MoveRules
    ) -> tuple[Draft, list[int]]:
        """Make the good changes from drafts before and after, best first, that share no cluster.

        Also returns the sites of the good changes, those that were crowded out included.
        """
        portfolio, cost, claimed, changed = draft.portfolio, draft.cost, set[int](), list[int]()
        moves = [
            (before.portfolio.move_to(after.portfolio), before.cost - after.cost, before)
            for before, after in results
        ]
        good = [one for one in moves if self.is_good(draft.portfolio, one[0], one[1], rules)]
        for move, saving, before in sorted(
            good, key=lambda one: -self.gain(one[1], draft.portfolio.extra_capex(one[0]), rules.budget_price)
        ):
            sites = {site for cluster in before.around(move.sites) for site in cluster.sites}
            if claimed.isdisjoint(sites) and self.is_good(portfolio, move, saving, rules):
                portfolio, cost, claimed = portfolio.after(move), cost - saving, claimed | sites
            changed += move.sites
        if portfolio is not draft.portfolio:
            draft = Draft(self.evaluator, portfolio)
            draft.cost = cost  # a large cluster's own cost is less sure than the changes to it
        return draft, changed

    def sweep(self, draft: Draft, rules: MoveRules) -> Draft:
        """Repair everywhere: all small clusters at once, and then large ones part by part."""
        waiting = [list(range(len(draft.row)))]

        def repaired(start: Draft, sites: list[int]) -> Task[tuple[Draft, Draft]]:
            before = yield from start.near(sites if len(sites) == 1 else [])
            return before, (
                yield from self.repair(
                    before, before.cluster[sites[0]].sites if len(sites) == 1 else sites, rules
                )
            )

        for number in range(_MOST_SWEEPS):
            draft, changed = self.merge(
                draft, side_by_side(self.evaluator, (repaired(draft, sites) for sites in waiting)), rules
            )
            covered, waiting = set[int](), []
            for site in draft.in_large_clusters:
                if site not in covered and (not number or site in changed):
                    covered.update(draft.portfolio.around([site], 3))
                    waiting.append([site])
            if not waiting:
                break
        return draft

    def _thinner(self, link: Link) -> float:
        """What the cheapest conductor would save."""
        per_m = self.case.prices.conductor_per_m
        return float(per_m[link.conductor] - per_m[self.case.conductors[0]]) * link.length_m

    @staticmethod
    def _jitter(count: int, rules: MoveRules) -> Floats | float:
        return 1.0 if rules.random is None else rules.random.lognormal(0.0, 0.4, count)
