"""A set of cables, what it costs to build, and changes to it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from geoshare.arrays import Floats

Pair = tuple[int, int]


class Cable(NamedTuple):
    """One cable between sites `a < b`, along a path of stretches."""

    a: int
    b: int
    conductor: int
    length_m: float
    path: tuple[int, ...]
    status: Literal["new", "forced", "existing"] = "new"

    @property
    def pair(self) -> Pair:
        """Its two sites."""
        return self.a, self.b

    @property
    def circuit(self) -> tuple[int, int, int, float]:
        """All that the dispatch can tell about it."""
        return self.a, self.b, self.conductor, round(self.length_m, 3)

    @property
    def dug(self) -> tuple[int, ...]:
        """The stretches that must be opened for it."""
        return () if self.status == "existing" else self.path


class Move(NamedTuple):
    """Cables to take out of a layout, and cables to put in."""

    removed: tuple[Cable, ...] = ()
    added: tuple[Cable, ...] = ()

    @property
    def sites(self) -> list[int]:
        """The sites that it touches."""
        return sorted({site for cable in self.removed + self.added for site in cable.pair})

    @property
    def flipped(self) -> set[Pair]:
        """The pairs of sites that it links or unlinks."""
        return {cable.pair for cable in self.removed} ^ {cable.pair for cable in self.added}


@dataclass(frozen=True)
class PriceList:
    """What each part of a build costs."""

    stretch: Floats
    conductor_per_m: Floats
    link_fixed: float

    def cable(self, cable: Cable) -> float:
        """A cable without its trench."""
        if cable.status == "existing":
            return 0.0
        return self.link_fixed + float(self.conductor_per_m[cable.conductor]) * cable.length_m

    def digging(self, stretches: Iterable[int]) -> float:
        """Some distinct stretches."""
        return float(self.stretch[np.fromiter(sorted(stretches), np.int64)].sum())


class Layout:
    """An unchanging set of cables, at most one for each pair of sites."""

    def __init__(self, prices: PriceList, cables: Iterable[Cable] = ()) -> None:
        self.prices = prices
        self.cables = tuple(sorted(cables))

    def __iter__(self) -> Iterator[Cable]:
        return iter(self.cables)

    @cached_property
    def pairs(self) -> frozenset[Pair]:
        """The pairs of sites that are linked."""
        return frozenset(cable.pair for cable in self)

    @cached_property
    def built(self) -> tuple[Cable, ...]:
        """The cables that cost money."""
        return tuple(cable for cable in self if cable.status != "existing")

    @cached_property
    def cables_in(self) -> Counter[int]:
        """How many cables lie in each stretch that is dug."""
        return Counter(stretch for cable in self for stretch in set(cable.dug))

    @cached_property
    def digging_left(self) -> Floats:
        """What each stretch would cost another cable: nothing where it is dug already."""
        cost = self.prices.stretch.copy()
        cost[list(self.cables_in)] = 0.0
        return cost

    @cached_property
    def capex(self) -> float:
        """The cost of building, with each stretch dug once."""
        return self.prices.digging(self.cables_in) + sum(map(self.prices.cable, self))

    @cached_property
    def at_site(self) -> dict[int, list[Cable]]:
        """The cables at each site that has any."""
        cables = defaultdict(list)
        for cable in self:
            cables[cable.a].append(cable)
            cables[cable.b].append(cable)
        return dict(cables)

    @cached_property
    def clusters(self) -> list[list[int]]:
        """Groups of sites joined by cables."""
        found: list[list[int]] = []
        seen: set[int] = set()
        for site in sorted(self.at_site):
            if site not in seen:
                found.append(self.around([site], len(self.at_site)))
                seen.update(found[-1])
        return found

    def around(self, sites: list[int], most: int) -> list[int]:
        """The sites, and those fewest cables away from them, up to `most` in all."""
        found, seen = list(sites), set(sites)
        for site in found:
            for cable in self.at_site.get(site, ()):
                other = cable.a + cable.b - site
                if other not in seen and len(found) < most:
                    found.append(other)
                    seen.add(other)
        return sorted(found)

    def digging_change(self, move: Move) -> tuple[set[int], set[int]]:
        """The stretches that a move opens, and those that it makes needless."""
        wanted = {stretch for cable in move.added for stretch in cable.dug}
        leaving = Counter(stretch for cable in move.removed for stretch in set(cable.dug))
        freed = {stretch for stretch, count in leaving.items() if self.cables_in[stretch] == count}
        return {stretch for stretch in wanted if stretch not in self.cables_in}, freed - wanted

    def extra_capex(self, move: Move) -> float:
        """What a move adds to the capex."""
        prices, (opened, freed) = self.prices, self.digging_change(move)
        cables = sum(map(prices.cable, move.added)) - sum(map(prices.cable, move.removed))
        return cables + prices.digging(opened) - prices.digging(freed)

    def after(self, move: Move) -> "Layout":
        """The layout with a move made."""
        gone = {cable.pair for cable in move.removed}
        return Layout(self.prices, [*(cable for cable in self if cable.pair not in gone), *move.added])
