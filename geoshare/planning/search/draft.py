"""A portfolio under revision, and what moves would do to it.

Work that needs clusters solved is a generator: it yields them, and goes on once they are known. Many such
tasks then run side by side, and share the solver's batches.
"""

import copy
import math
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from geoshare.arrays import Reals
from geoshare.planning.finance import Capex
from geoshare.planning.portfolio import Item, Link, Move, Portfolio
from geoshare.planning.search.evaluation import Cluster, Evaluator
from geoshare.progress import tick

Result = TypeVar("Result")
Task = Generator[list[Cluster], None, Result]


class Trial(NamedTuple):
    """A move with its yearly saving and its capex, and the clusters that it replaces and makes."""

    move: Move
    saving: float
    capex: Capex
    old: list[Cluster]
    new: list[Cluster]


def side_by_side(evaluator: Evaluator, tasks: Iterable[Task[Result]]) -> list[Result]:
    """Run tasks to their ends."""
    waiting, results = dict(enumerate(tasks)), {}
    while waiting:
        wanted = []
        for number, task in list(waiting.items()):
            try:
                while not (unknown := [cluster for cluster in next(task) if cluster not in evaluator.known]):
                    pass
                wanted += unknown
            except StopIteration as end:
                results[number] = end.value
                del waiting[number]
        evaluator.solve(wanted)
        tick()
    return [results[number] for number in sorted(results)]


class Draft:
    """A portfolio whose clusters are all evaluated. It never changes.

    In a draft made by `near`, large clusters are cut down to their parts around some sites, and `is_locked`
    marks the rest of them. The flows on the cables between are held as they are. A move can then only look
    worse than it is.
    """

    def __init__(self, evaluator: Evaluator, portfolio: Portfolio) -> None:
        self.evaluator, self.portfolio, count = evaluator, portfolio, len(evaluator.turnover)
        clusters = evaluator.clusters(range(count), portfolio.items, {})
        evaluator.solve(clusters)
        self.cost = sum(evaluator.known[cluster].cost for cluster in clusters)  # a year
        self.cluster: list[Cluster] = [clusters[0]] * count
        # By site, for screening: its row of prices, and its cluster's size and cost of switching.
        self.row, self.reach, self.switching = np.zeros(count, np.int64), np.ones(count), np.zeros(count)
        self.has_cable = np.zeros(count, np.bool_)
        self.is_locked, self.held = np.zeros(count, np.bool_), dict[int, int]()
        self._locked = set[int]()
        self._enter(clusters)

    def run(self, task: Task[Result]) -> Result:
        """Run one task."""
        return side_by_side(self.evaluator, [task])[0]

    @property
    def in_large_clusters(self) -> list[int]:
        """The sites whose clusters are too large to solve for every move."""
        return [
            site for site, cluster in enumerate(self.cluster) if len(cluster.sites) > self.evaluator.largest
        ]

    def near(self, region: Sequence[int]) -> "Task[Draft]":
        """Cut large clusters down to a region, and on along the busiest cables, which lead to the sources."""
        evaluator, large = self.evaluator, set(self.in_large_clusters)
        if not large:
            return self
        inside = set(
            self.portfolio.around(
                [site for site in region if site in large],
                evaluator.largest - 2,
                lambda link: float(self.flows(link).sum()),
            )
        )
        made = self._copy()
        made._locked, made.is_locked = large - inside, np.isin(np.arange(len(self.row)), list(large - inside))
        leaving = [
            item
            for item in self.items_at(sorted(inside))
            if isinstance(item, Link) and not inside.issuperset(item.sites)
        ]
        made.held = evaluator.hold(inside, ((link, self.flows(link)) for link in leaving))
        parts = evaluator.clusters(sorted(inside), made.items_at(inside), made.held)
        yield parts
        made._enter(parts)
        return made

    def flows(self, link: Link) -> Reals:
        """What a cable in a large cluster sends, there and back."""
        cluster = self.cluster[link.a]
        return self.evaluator.flows[cluster][cluster.circuits.index(self.evaluator.circuit(link))]  # type: ignore[no-any-return]

    def _copy(self) -> "Draft":
        made = copy.copy(self)
        for name in ("cluster", "row", "reach", "switching", "has_cable"):
            setattr(made, name, getattr(self, name).copy())
        return made

    def around(self, sites: Iterable[int]) -> list[Cluster]:
        """The clusters of some sites."""
        return list({self.cluster[site].sites[0]: self.cluster[site] for site in sites}.values())

    def items_at(self, sites: Iterable[int]) -> list[Item]:
        """The items at some sites, each once."""
        at_site = self.portfolio.at_site
        return list(
            {
                item.key: item
                for site in sites
                for item in at_site.get(site, ())
                if self._locked.isdisjoint(item.sites)
            }.values()
        )

    def change(self, move: Move) -> tuple[list[Cluster], list[Cluster]]:
        """The clusters that a move replaces, and those that it makes."""
        old, gone = self.around(move.sites), {item.key for item in move.removed}
        sites = sorted(site for cluster in old for site in cluster.sites)
        return old, self.evaluator.clusters(
            sites, [*(item for item in self.items_at(sites) if item.key not in gone), *move.added], self.held
        )

    def trials(self, moves: Iterable[Move], most_sites: float = math.inf) -> Task[list[Trial]]:
        """Evaluate moves, each by itself; but none that makes a cluster of more than `most_sites`."""
        changes = {move: self.change(move) for move in dict.fromkeys(moves) if move.removed != move.added}
        changes = {
            move: change
            for move, change in changes.items()
            if all(len(c.sites) <= most_sites for c in change[1])
        }
        yield [cluster for _, new in changes.values() for cluster in new]
        known = self.evaluator.known
        return [
            Trial(
                move,
                sum(known[c].cost for c in old) - sum(known[c].cost for c in new),
                self.portfolio.extra_capex(move),
                old,
                new,
            )
            for move, (old, new) in changes.items()
        ]

    def holds(self, clusters: Sequence[Cluster]) -> bool:
        """Whether some clusters are still as they were."""
        return all(self.cluster[cluster.sites[0]] == cluster for cluster in clusters)

    def after(self, trial: Trial) -> "Draft":
        """Make a move whose old clusters this draft holds."""
        made = self._copy()
        made.portfolio, made.cost = self.portfolio.after(trial.move), self.cost - trial.saving
        made._enter(trial.new)
        return made

    def moved(self, move: Move) -> "Task[Draft]":
        """Make a move, whatever it does."""
        trials = yield from self.trials([move])
        return self.after(trials[0]) if trials else self

    def _enter(self, clusters: Iterable[Cluster]) -> None:
        for cluster in clusters:
            found = self.evaluator.known[cluster]
            cabled = {site for circuit in cluster.circuits for site in circuit[:2]}
            for row, site in enumerate(cluster.sites, found.row):
                self.has_cable[site] = site in cabled
                self.cluster[site], self.row[site] = cluster, row
                self.reach[site], self.switching[site] = len(cluster.circuits) + 1, found.switching
