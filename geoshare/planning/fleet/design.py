"""One way to equip and join a few sites, and changes to it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from geoshare.planning.portfolio import Item, Link, Move, Pair, Portfolio, Upgrade, groups

Layout = tuple[tuple[int, ...], tuple[Pair, ...]]


@dataclass(frozen=True)
class Design:
    """A lone site or a whole cluster, with all that is built there. Each part is in order."""

    sites: tuple[int, ...]
    links: tuple[Link, ...] = ()
    upgrades: tuple[Upgrade, ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """A search looks each design up many times, and its cables' paths are long."""
        return hash((self.sites, self.links, self.upgrades))

    @property
    def items(self) -> tuple[Item, ...]:
        """The cables, and then the upgrades."""
        return *self.links, *self.upgrades

    @cached_property
    def layout(self) -> Layout:
        """Its sites, and which of them are joined."""
        return self.sites, tuple(link.sites for link in self.links)

    @cached_property
    def operating(self) -> tuple[object, ...]:
        """All that its controllers can tell about it."""
        return self.sites, *(link.circuit for link in self.links), *(one[:3] for one in self.upgrades)

    @cached_property
    def new_links(self) -> tuple[Link, ...]:
        """The cables that are ours to choose."""
        return tuple(link for link in self.links if link.status == "new")

    def chosen_at(self, site: int) -> tuple[Upgrade, ...]:
        """A site's upgrades that the review does not force."""
        return tuple(one for one in self.upgrades if one.site == site and one.status == "new")


class Proposal(NamedTuple):
    """A move on some designs. It keeps their set-points, but for those of the `retuned` sites."""

    bases: tuple[Design, ...]
    move: Move
    retuned: tuple[int, ...] = ()

    def made(self) -> list[Design]:
        """The designs that it makes of the same sites."""
        kept = [item for base in self.bases for item in base.items if item not in self.move.removed]
        return divided([site for base in self.bases for site in base.sites], [*kept, *self.move.added])


def divided(sites: Sequence[int], items: Iterable[Item]) -> list[Design]:
    """Divide some sites, with all their items, into the designs that their cables make."""
    links, upgrades = list[Link](), list[Upgrade]()
    for item in items:
        if isinstance(item, Link):
            links.append(item)
        else:
            upgrades.append(item)
    parts = [list(sites)] if len(sites) == 1 else groups(sorted(sites), [link.sites for link in links])
    part_of = {site: number for number, part in enumerate(parts) for site in part}
    links_in, upgrades_in = [list[Link]() for _ in parts], [list[Upgrade]() for _ in parts]
    for link in sorted(links):
        links_in[part_of[link.a]].append(link)
    for upgrade in sorted(upgrades):
        upgrades_in[part_of[upgrade.site]].append(upgrade)
    return [
        Design(tuple(part), tuple(wires), tuple(added))
        for part, wires, added in zip(parts, links_in, upgrades_in, strict=True)
    ]


def designs_around(portfolio: Portfolio, sites: Collection[int]) -> list[Design]:
    """The designs of a portfolio that hold some sites."""
    reached, waiting, items = set(sites), list(sites), set[Item]()
    while waiting:
        for item in portfolio.at_site.get(waiting.pop(), ()):
            items.add(item)
            waiting += [site for site in item.sites if site not in reached]
            reached.update(item.sites)
    return divided(sorted(reached), items)


def move_between(old: Iterable[Design], new: Iterable[Design]) -> Move:
    """The move that turns some designs into others of the same sites."""
    before, after = ([item for design in designs for item in design.items] for designs in (old, new))
    kept = set(before) & set(after)
    return Move(*(tuple(item for item in items if item not in kept) for items in (before, after)))
