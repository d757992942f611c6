"""Route cables through trenches that are dug anyway."""

from collections.abc import Iterator, Sequence

import numpy as np

from geoshare.arrays import Floats
from geoshare.planning.case import Case
from geoshare.planning.portfolio import Link, Move, Pair, Portfolio

# Each cable is routed together with this many others at most.
_PARTNERS = 2
# Two cables are routed together within this multiple of their lengths, which keeps the search local.
_LONGEST_DETOUR = 1.4


class Routing:
    """The cheapest routes in one case."""

    def __init__(self, case: Case) -> None:
        self.case, self._length_m = case, case.router.stretch_length_m
        # A detour also costs conductor, and losses, which are taken to cost about as much again.
        self._per_m = 2 * case.prices.conductor_per_m + 1e-6
        self._detour = self._per_m[:, None] * self._length_m
        self._together: dict[
            tuple[Pair, ...], tuple[list[int], ...]
        ] = {}  # by two cables, and those beside them

    def cheapest(self, link: Link, portfolio: Portfolio) -> Link:
        """The same cable on its cheapest route in range, given the portfolio's other trenches."""
        case = self.case
        if not case.shares_trenches:
            return link
        cost = (
            self._digging_without(portfolio, [link] if portfolio.find(link.key) else [])
            + self._detour[link.conductor]
        )
        path = case.router.cheapest(link.a, link.b, cost, case.study.planning.range_m)
        if path is None or cost[path].sum() >= cost[list(link.path)].sum() * (1 - 1e-9):
            return link
        return case.along(link, path.tolist())

    def reroutes(self, portfolio: Portfolio, links: Sequence[Link]) -> Iterator[Move]:
        """Give each cable its cheapest route; and two that meet, their cheapest routes together."""
        dug = {link: set(link.path) for link in links if link.dug} if self.case.shares_trenches else {}
        for link in dug:
            if (other := self.cheapest(link, portfolio)) is not link:
                yield Move((link,), (other,))
        beside = {
            link: sorted(
                (
                    o
                    for o in dug
                    if o is not link
                    and (link.a in o.sites or link.b in o.sites or not path.isdisjoint(o.path))
                ),
                key=lambda o: -o.length_m,
            )
            for link, path in dug.items()
        }
        for pair in dict.fromkeys(
            tuple(sorted((link, other))) for link in dug for other in beside[link][:_PARTNERS]
        ):
            key = (pair[0].key, pair[1].key, *sorted({other.key for link in pair for other in beside[link]}))
            if key not in self._together:
                self._together[key] = self._route_together(portfolio, pair)
            if self._together[key]:
                routed = tuple(map(self.case.along, pair, self._together[key]))
                losses = sum(
                    self._per_m[new.conductor] / 2 * (new.length_m - old.length_m)
                    for old, new in zip(pair, routed, strict=True)
                )
                if losses + portfolio.extra_capex(Move(pair, routed)).cables < -1e-6:
                    yield Move(pair, routed)

    def _route_together(self, portfolio: Portfolio, pair: Sequence[Link]) -> tuple[list[int], ...]:
        longest_m = [
            min(_LONGEST_DETOUR * link.length_m + 100, self.case.study.planning.range_m) for link in pair
        ]
        per_m = [self._per_m[link.conductor] for link in pair]
        paths = self.case.router.cheapest_pair(
            [link.sites for link in pair], self._digging_without(portfolio, pair), per_m, longest_m
        )
        return tuple(path.tolist() for path in paths or ())

    def _digging_without(self, portfolio: Portfolio, links: Sequence[Link]) -> Floats:
        if not links:
            return portfolio.digging_left
        cost, freed = (
            portfolio.digging_left.copy(),
            np.fromiter(portfolio.digging_change(Move(tuple(links)))[1], np.int64),
        )
        cost[freed] = self.case.prices.stretch[freed]
        return cost
