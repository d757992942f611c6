"""The changes to cables that are worth evaluating."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.compiled import vectorised
from geoshare.planning.case import Case
from geoshare.planning.network import make_links
from geoshare.planning.portfolio import Link, Move
from geoshare.planning.routing import Routing
from geoshare.planning.search.draft import Draft, Trial
from geoshare.planning.search.evaluation import Evaluator
from geoshare.roads.net import offsets, ranges

# A candidate is taken to save this much more of its bound than it has ever done.
_OPTIMISM = 1.1


class Prospects(NamedTuple):
    """Unbuilt candidates, with what each may save in a year, and its least capex on its shortest route."""

    candidate: Ints
    estimated_saving: Floats
    conductor_cost: Floats  # with the fixed cost
    trench_cost: Floats


class CandidateHistory:
    """What evaluating each candidate has shown. It outlasts a change in the price of peer trade."""

    def __init__(self, case: Case) -> None:
        candidates, self.routing = len(case.routes), Routing(case)
        self.conductor = np.full(candidates, -1)  # that suited its flows
        # The largest share of its bound that it saved, by which of its two sites had other cables.
        self.share = np.full((candidates, 4), np.nan)

    def forget_savings(self) -> None:
        """Keep only what does not depend on the rest of the portfolio."""
        self.share[:] = np.nan


class Cables:
    """Screens, routes and sizes the candidates of a case, and remembers what evaluating them showed."""

    def __init__(self, case: Case, evaluator: Evaluator, history: CandidateHistory) -> None:
        self.case, self.evaluator, routes, prices = case, evaluator, case.routes, case.prices
        ends = np.concatenate([routes.a, routes.b])
        order = np.argsort(ends * 1e9 + np.tile(routes.length_m, 2), kind="stable")
        self._at_site, self._first = (
            order % max(len(routes), 1),
            offsets(np.bincount(ends, minlength=len(case.sites))),
        )
        self._other_end = np.concatenate([routes.b, routes.a])[order]
        self.index = case.candidate_of
        slot_h = evaluator.network.series.slot_h
        self._thickest = make_links(
            case.study.cable,
            routes.a,
            routes.b,
            routes.length_m,
            np.full(len(routes), case.best_conductor),
            slot_h,
        )
        self._bare = prices.link_fixed + prices.conductor_per_m[case.conductors[0]] * routes.length_m
        self.history, self.routing = history, history.routing
        self._savings: dict[tuple[int, int, int], float] = {}  # by candidate and its sites' rows of prices

    @property
    def evaluated(self) -> int:
        """How many times a candidate was evaluated between clusters that were new to it."""
        return len(self._savings)

    def neighbours(self, site: int) -> list[int]:
        """The sites that a cable could reach, nearest first."""
        return self._other_end[self._first[site] : self._first[site + 1]].tolist()  # type: ignore[no-any-return]

    def prospects(self, draft: Draft, sites: Iterable[int], least_return: float) -> Prospects:
        """The candidates at some sites that may return so much a year on their capex, were digging free."""
        at, routes = np.fromiter(sites, np.int64), self.case.routes
        index = np.unique(self._at_site[ranges(self._first[at], self._first[at + 1] - self._first[at])])
        index = index[~(draft.is_locked[routes.a[index]] | draft.is_locked[routes.b[index]])]
        a, b = routes.a[index], routes.b[index]
        saving = self._bound(draft, index) * np.fmin(
            _OPTIMISM * self.history.share[index, self._setting(draft, index)], 1.0
        )
        promising = np.flatnonzero(saving > least_return * self._bare[index])
        columns = (column[promising].tolist() for column in (index, a, b, draft.row[a], draft.row[b]))
        for place, n, i, j, *rows in zip(promising.tolist(), *columns, strict=True):
            known = self._savings.get((n, *rows), saving[place])
            saving[place] = 0.0 if j in draft.cluster[i].sites and draft.portfolio.find((i, j)) else known
        promising = promising[saving[promising] > least_return * self._bare[index[promising]]]
        index = index[promising]
        trench = _path_sums(routes.path_start, routes.path_stretches, index, draft.portfolio.digging_left)
        return Prospects(index, saving[promising], self._bare[index], trench)

    def remember(self, draft: Draft, trials: Iterable[Trial]) -> None:
        """Note what adding some cables would save, and the conductors that suit their flows."""
        tried = [
            (self.index[link.sites], link, trial)
            for trial in trials
            if isinstance(link := trial.move.added[0], Link)
        ]
        bounds = (
            self._bound(draft, np.array([index for index, _, _ in tried], np.int64)).tolist() if tried else []
        )
        for (index, link, trial), bound in zip(tried, bounds, strict=True):
            key = index, int(draft.row[link.a]), int(draft.row[link.b])
            self._savings[key] = max(self._savings.get(key, -np.inf), trial.saving)
            self.history.conductor[index] = self.suggested(trial, link)
            place = index, self._setting(draft, index)
            self.history.share[place] = np.fmax(self.history.share[place], trial.saving / max(bound, 1e-9))

    def _setting(self, draft: Draft, index: Ints | int) -> Ints:
        routes = self.case.routes
        return np.asarray(draft.has_cable[routes.a[index]] + 2 * draft.has_cable[routes.b[index]])

    def _bound(self, draft: Draft, index: Ints) -> Floats:
        links = self._thickest.take(index)
        bound = self.evaluator.conductors.saving_bound(links, self.evaluator.prices, draft.row, draft.reach)
        return np.asarray(bound + draft.switching[links.a] + draft.switching[links.b])

    def suggested(self, trial: Trial, link: Link) -> int:
        """The conductor that suits the flows of a cable that a trial adds."""
        cluster = next(cluster for cluster in trial.new if link.a in cluster.sites)
        return self.evaluator.known[cluster].conductors[cluster.circuits.index(self.evaluator.circuit(link))]

    def candidate(self, draft: Draft, index: int) -> Link:
        """A candidate on its cheapest route, with the conductor that is likeliest to suit it."""
        link = self.case.candidate(index, int(self.history.conductor[index]))
        if link.conductor < 0:
            wire = self.evaluator.conductors.likeliest(
                link.circuit, self.evaluator.prices, draft.row, draft.reach
            )
            link = link._replace(conductor=wire)
        return self.routing.cheapest(link, draft.portfolio)

    def resizes(self, draft: Draft, links: Iterable[Link], *, thorough: bool) -> Iterator[Move]:
        """Give cables the conductor that suits their flows; if `thorough`, also the next one up and down."""
        wires = self.case.conductors
        for link in links:
            if not self.case.is_sized(link):
                cluster, now = draft.cluster[link.a], wires.index(link.conductor)
                others = [
                    self.evaluator.known[cluster].conductors[
                        cluster.circuits.index(self.evaluator.circuit(link))
                    ]
                ]
                for wire in others + wires[max(now - 1, 0) : now + 2] * thorough:
                    yield Move((link,), (link._replace(conductor=wire),))


@vectorised
def _path_sums(start: Ints, stretches: Ints, index: Ints, cost: Floats) -> Floats:
    sums = np.zeros(len(index))
    for n in range(len(index)):
        for place in range(start[index[n]], start[index[n] + 1]):
            sums[n] += cost[stretches[place]]
    return sums
