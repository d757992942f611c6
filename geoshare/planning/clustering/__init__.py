"""The paper's four clusterings: agglomerative or divisive, by AEA or SEA."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from geoshare.arrays import Floats, Ints
from geoshare.planning.clustering.affinity import Average, NetEnergy, Stochastic
from geoshare.study.planning import Method, PlanningSettings

PAPER_METHODS: tuple[Method, ...] = ("agglomerative-aea", "agglomerative-sea", "divisive-aea", "divisive-sea")


class Pairs(NamedTuple):
    """The pairs of sites in range, with the loss of the catalogue's first conductor."""

    a: Ints
    b: Ints
    length_m: Floats
    loss_per_kwh: Floats


def cluster(
    method: Method, net: NetEnergy, pairs: Pairs, ids: Sequence[str], settings: PlanningSettings
) -> Ints:
    """Return the positions of the pairs to link, most wanted first."""
    measure = Average(net) if method.endswith("aea") else Stochastic(net, settings)
    rank = np.argsort(np.argsort(np.array(ids, dtype=object)))
    if method.startswith("agglomerative"):
        return _agglomerate(measure, pairs, rank)
    return _divide(measure, pairs, rank)


def _divide(measure: Average | Stochastic, pairs: Pairs, rank: Ints) -> Ints:
    """The maximum spanning forest of the eligible pairs."""
    eligible = np.flatnonzero(measure.eligible(pairs.a, pairs.b))
    a, b = pairs.a[eligible], pairs.b[eligible]
    ties = np.maximum(rank[a], rank[b]), np.minimum(rank[a], rank[b]), pairs.length_m[eligible]
    order = np.lexsort((*ties, -measure.affinity(a, b, pairs.loss_per_kwh[eligible])))
    # Places in that order are distinct weights, so the forest is the one that Kruskal's method finds.
    places = coo_array((np.arange(1.0, len(order) + 1), (a[order], b[order])), shape=(len(rank), len(rank)))
    return eligible[order[np.sort(minimum_spanning_tree(places).data).astype(np.int64) - 1]]


def _agglomerate(measure: Average | Stochastic, pairs: Pairs, rank: Ints) -> Ints:
    """Give the site that is most short its best donor, again and again."""
    ends = np.concatenate([pairs.a, pairs.b])
    by_site = np.argsort(ends, kind="stable")
    bounds = np.searchsorted(ends[by_site], np.arange(len(rank) + 1))
    linked, chosen = np.zeros(len(pairs.a), np.bool_), []
    # A waiting site is never a donor, so its urgency changes only when it is served.
    short = np.flatnonzero(measure.is_short(np.arange(len(rank)))).tolist()
    waiting = sorted((measure.urgency(site), rank[site], site) for site in short)
    while waiting:
        site = heapq.heappop(waiting)[2]
        options = by_site[bounds[site] : bounds[site + 1]] % max(len(pairs.a), 1)
        donors, itself = pairs.a[options] + pairs.b[options] - site, np.full(len(options), site)
        usable = ~linked[options] & measure.is_donor(donors) & measure.eligible(itself, donors)
        if not usable.any():
            continue
        options, donors, itself = options[usable], donors[usable], itself[usable]
        affinity = measure.affinity(itself, donors, pairs.loss_per_kwh[options])
        best = np.lexsort((rank[donors], pairs.length_m[options], -affinity))[0]
        chosen.append(options[best])
        linked[options[best]] = True
        measure.link(site, int(donors[best]), float(pairs.loss_per_kwh[options[best]]))
        if measure.is_short(itself[:1])[0]:
            heapq.heappush(waiting, (measure.urgency(site), rank[site], site))
    return np.array(chosen, np.int64)
