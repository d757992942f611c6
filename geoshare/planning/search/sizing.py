"""The changes to panels, batteries and connections that are worth evaluating."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence

from geoshare.planning.case import Case
from geoshare.planning.portfolio import SIZED, Item, Kind, Move, Portfolio, Upgrade
from geoshare.planning.search.draft import Draft, Task
from geoshare.planning.search.evaluation import Cluster, Evaluator

# An amount below this share of a site's mean load is the solver's rounding.
_NEGLIGIBLE = 0.03
_NO_MOVE = Move()

Request = tuple[Cluster, list[tuple[int, Kind]]]


class Sizer:
    """Proposes amounts for the upgrades on offer."""

    def __init__(self, case: Case) -> None:
        self.case, self.steps = case, case.steps
        self.rooms: dict[Kind, list[float]] = {kind: room.tolist() for kind, room in case.rooms.items()}
        self.has_room: list[bool] = (case.rooms["pv"] + case.rooms["battery"] > 0).tolist()
        self._least = (_NEGLIGIBLE * case.sample.mean_load_kw).tolist()
        network = case.sample
        is_lumpy = network.today.is_switched | network.today.is_ageing | (network.figures.backup_h > 0)
        has_modules = any(self.steps[kind] for kind in SIZED)
        self._is_non_convex: list[bool] = (is_lumpy | has_modules).tolist()

    def is_non_convex(self, sites: Iterable[int]) -> bool:
        """Whether the solver's sizes may be wrong here.

        It knows no modules, switching, hours of backup, or batteries that grow old.
        """
        return any(self._is_non_convex[site] for site in sites)

    def resized(
        self,
        draft: Draft,
        changes: Sequence[tuple[Move, Collection[int], Collection[int]]],
        budget_price: float,
    ) -> Task[list[Move]]:
        """Extend moves, so that the clusters that they make get the best sizes.

        Each move comes with the sites whose clusters are sized, if it touches none, and the sites whose visit
        it reverses: those that have upgrades lose them, and others may get some.
        """
        asked = []
        for move, sites, flipped in changes:
            clusters = draft.change(move)[1] if move.removed or move.added else draft.around(sites)
            asked.append(
                [self._request(draft.portfolio, cluster, flipped, budget_price) for cluster in clusters]
            )
        yield [request for requests in asked for request, _ in requests if request.offers]
        return [
            self._with_answers(draft.evaluator, draft.portfolio, requests, move)
            for (move, _, _), requests in zip(changes, asked, strict=True)
        ]

    def best_sizes(
        self, evaluator: Evaluator, portfolio: Portfolio, clusters: Sequence[Cluster]
    ) -> list[Move]:
        """For each of some clusters, the move that gives it the sizes that the solver finds best."""
        requests = [self._request(portfolio, cluster, (), 0.0) for cluster in clusters]
        evaluator.solve(request for request, _ in requests if request.offers)
        return [self._with_answers(evaluator, portfolio, [request], Move()) for request in requests]

    def _with_answers(
        self, evaluator: Evaluator, portfolio: Portfolio, requests: Sequence[Request], move: Move
    ) -> Move:
        amounts = {key: 0.0 for _, keys in requests for key in keys}
        for request, _ in requests:
            sizes = evaluator.known[request].sizes if request.offers else ()
            for (site, kind, _), size in zip(request.offers, sizes, strict=True):
                amounts[site, kind] = self.rounded(site, kind, size)
        return self.setting(portfolio, amounts, move)

    def setting(
        self, portfolio: Portfolio, amounts: dict[tuple[int, Kind], float], move: Move = _NO_MOVE
    ) -> Move:
        """Extend a move, so that some upgrades get these amounts."""
        removed: list[Item] = list(move.removed)
        added: list[Item] = list(move.added)
        for key, amount in amounts.items():
            now = portfolio.find(key)
            if amount != (now.amount if isinstance(now, Upgrade) else 0.0):
                removed += [now] if now else []
                added += [Upgrade(*key, amount)] if amount else []
        return Move(tuple(removed), tuple(added))

    def size_steps(self, portfolio: Portfolio, sites: Iterable[int], share: float) -> Iterator[Move]:
        """Make each upgrade larger and smaller by a share of its room, or by one module at least."""
        for site in sites:
            for kind in SIZED:
                if room := self.rooms[kind][site]:
                    now, change = self.amount(portfolio, site, kind), max(share * room, self.steps[kind])
                    for amount in (now - change, now + change):
                        yield self.setting(portfolio, {(site, kind): self.rounded(site, kind, amount)})

    def affordable(self, portfolio: Portfolio, move: Move, left: float) -> Move | None:
        """Scale down what a move adds in panels and batteries, until it costs no more than is left."""
        raised = [
            u
            for u in move.added
            if isinstance(u, Upgrade) and u.kind in SIZED and u.amount > self.amount(portfolio, *u.key)
        ]
        before = [self.amount(portfolio, *upgrade.key) for upgrade in raised]
        prices = portfolio.prices
        growth = sum(
            prices.upgrade(u._replace(amount=u.amount - now)) for u, now in zip(raised, before, strict=True)
        )
        if (over := portfolio.extra_capex(move).total - left) <= 0 or over >= growth:
            return move if over <= 0 else None
        amounts = {
            u.key: self.rounded(*u.key, now + (u.amount - now) * (1 - over / growth), down=True)
            for u, now in zip(raised, before, strict=True)
        }
        rest = (tuple(item for item in items if item.key not in amounts) for items in move)
        return self.setting(portfolio, amounts, Move(*rest))

    def amount(self, portfolio: Portfolio, site: int, kind: Kind) -> float:
        """How much of an upgrade a draft has."""
        found = portfolio.find((site, kind))
        return found.amount if isinstance(found, Upgrade) else 0.0

    def rounded(self, site: int, kind: Kind, amount: float, *, down: bool = False) -> float:
        """Whole modules within the room; with no modules, hundredths."""
        room, step = self.rooms[kind][site], self.steps[kind] or 0.01
        if amount > room * (1.0 if down else 0.995):
            return room
        count = math.floor(amount / step + 1e-9) if down else round(amount / step)
        if not down and not self.steps[kind]:  # a battery that is a hair too small ends each outage dark
            count = math.ceil(amount / step - 1e-6)
        amount = round(step * count, 9)
        return min(amount, room) if amount > (0.0 if self.steps[kind] else self._least[site]) else 0.0

    def _request(
        self, portfolio: Portfolio, cluster: Cluster, flipped: Collection[int], budget_price: float
    ) -> Request:
        """A cluster with the amounts that are ours to choose put on offer; and those upgrades' keys."""
        keys = [(site, kind) for site in cluster.sites for kind in SIZED if self.rooms[kind][site]]
        is_free = not self.case.prices.visit_fixed
        offers = tuple(
            (site, kind, self.rooms[kind][site])
            for site, kind in keys
            if is_free or portfolio.is_visited(site) != (site in flipped)
        )
        fixed = tuple(upgrade for upgrade in cluster.upgrades if upgrade[:2] not in keys)
        return cluster._replace(upgrades=fixed, offers=offers, budget_price=budget_price), keys
