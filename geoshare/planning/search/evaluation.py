"""What clusters of sites cost to operate, solved in batches and remembered."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats, Ints, Reals
from geoshare.dispatch.packed import pack, turnover_by_site
from geoshare.energy.batteries import offered_price_and_life
from geoshare.planning import finance
from geoshare.planning.case import Case
from geoshare.planning.conductors import Conductors
from geoshare.planning.equipment import Added
from geoshare.planning.network import Network
from geoshare.planning.portfolio import Circuit, Item, Kind, Link, groups
from geoshare.planning.search.operating import Answer, Batch, optimised
from geoshare.study import Study

# Site-slots that are solved side by side.
_BATCH = 150_000
# Switching generators makes a solve this many times slower.
_SWITCHING_WORK = 4
# Up to this many sites, a network is small enough to solve every move in full.
SMALL_NETWORK = 12
# In any other, a move in a cluster of more sites than this is solved on the part around it.
_LARGEST_CLUSTER = 8

Amount = tuple[int, Kind, float]


class Cluster(NamedTuple):
    """Sites that are operated together. With `offers`, the rooms for more, it asks for the best sizes."""

    sites: tuple[int, ...]
    circuits: tuple[Circuit, ...]
    upgrades: tuple[Amount, ...]
    held: tuple[tuple[int, int], ...] = ()  # a site, and the flows that are held on its cables to other sites
    offers: tuple[Amount, ...] = ()
    budget_price: float = 0.0  # the NPV that each 1 of capex could earn elsewhere


class Evaluation(NamedTuple):
    """A cluster's yearly cost, and what its solution suggests."""

    cost: float
    row: int  # of its first site in `Evaluator.prices`
    switching: float  # the part of the cost that those prices do not explain
    conductors: tuple[int, ...]  # the best for each cable, at its present flows
    sizes: tuple[float, ...]  # the best for each offer


class Evaluator:
    """Solves clusters to within `tolerance` of their turnover.

    With a `peer_price`, sites take that price as given, so a cluster's cost depends on nothing outside it.
    Without one, a peer market joins all sites into one cluster.
    """

    def __init__(
        self,
        case: Case,
        network: Network,
        peer_price: Floats | None,
        tolerance: float,
        *,
        keeps_prices: bool = True,
    ) -> None:
        # It outlives its case in `evaluator_for`, so it keeps none.
        self.network, self.peer_price, self.tolerance = network, peer_price, tolerance
        p = pack(network.problem())
        self.has_market = bool(p.trades.any())
        self.is_whole = peer_price is None and self.has_market
        self.turnover = turnover_by_site(p) * network.per_year
        self.conductors = Conductors(case, network)
        self.known: dict[Cluster, Evaluation] = {}
        self.peer_prices: dict[Cluster, Floats] = {}  # of whole networks
        self.largest = len(p.at) if self.is_whole or len(p.at) <= SMALL_NETWORK else _LARGEST_CLUSTER
        self.flows: dict[Cluster, Reals] = {}  # of larger clusters: cables x 2 ways x slots
        self._held: dict[int, Floats] = {}
        self.prices: Reals = np.empty((0, 2, network.series.load_kwh.shape[1]), np.float32)
        self._rows, self._keeps_prices = 0, keeps_prices

    def circuit(self, link: Link) -> Circuit:
        """A cable's circuit, with its length rounded so that near routes share one solve.

        A cable loses a few hundredths of what it carries, so steps of ten times the tolerance stay within it.
        """
        step = 10 * self.tolerance
        return (
            link.a,
            link.b,
            link.conductor,
            math.exp(step * round(math.log(max(link.length_m, 1e-3)) / step)),
        )

    def clusters(self, sites: Sequence[int], items: Iterable[Item], held: Mapping[int, int]) -> list[Cluster]:
        """Divide some sites, in order, with all their items."""
        if not sites:
            return []
        circuits, upgrades = [], []
        for item in items:
            if isinstance(item, Link):
                circuits.append(self.circuit(item))
            else:
                upgrades.append(item[:3])
        circuits.sort()
        upgrades.sort()
        parts = (
            [] if self.is_whole or len(sites) == 1 else groups(sites, [circuit[:2] for circuit in circuits])
        )
        if len(parts) <= 1:
            return [Cluster(tuple(sites), tuple(circuits), tuple(upgrades), _among(held, sites))]
        part_of = {site: n for n, part in enumerate(parts) for site in part}
        shares: list[tuple[list[Circuit], list[Amount]]] = [([], []) for _ in parts]
        for circuit in circuits:
            shares[part_of[circuit[0]]][0].append(circuit)
        for upgrade in upgrades:
            shares[part_of[upgrade[0]]][1].append(upgrade)
        return [
            Cluster(tuple(part), tuple(wires), tuple(added), _among(held, part))
            for part, (wires, added) in zip(parts, shares, strict=True)
        ]

    def hold(self, inside: Container[int], leaving: Iterable[tuple[Link, Reals]]) -> dict[int, int]:
        """Hold the flows, there and back, on cables that have one end inside; for `clusters`."""
        drawn: dict[int, Floats] = {}
        for link, flows in leaving:
            site, (going, coming) = (link.a, flows) if link.a in inside else (link.b, flows[::-1])
            cable, sides = (
                self.network.links([link.circuit]),
                drawn.setdefault(site, np.zeros((2, len(going)))),
            )
            sides[0] -= cable.received_kwh(coming[None, :])[0]
            sides[0 if cable.relay else 1] += going
        numbers = {site: hash(sides.tobytes()) for site, sides in drawn.items()}
        self._held |= {numbers[site]: sides for site, sides in drawn.items()}
        return numbers

    def solve(self, clusters: Iterable[Cluster]) -> None:
        """Evaluate those that are not known yet."""
        batches: dict[float | None, list[list[Cluster]]] = {}
        most, filled = max(_BATCH // self.prices.shape[2], 1), dict[float | None, int]()
        for cluster in dict.fromkeys(clusters):
            if cluster not in self.known:
                kind = cluster.budget_price if cluster.offers else None
                if self.is_whole or filled.get(kind, most) + len(cluster.sites) > most:
                    batches.setdefault(kind, []).append([])
                    filled[kind] = 0
                batches[kind][-1].append(cluster)
                filled[kind] += len(cluster.sites)
        for same_kind in batches.values():
            for batch in same_kind:
                self._solve_side_by_side(batch)

    def cost(self, clusters: Iterable[Cluster]) -> float:
        """The yearly cost of some clusters that are solved."""
        return sum(self.known[cluster].cost for cluster in clusters)

    def work(self, cluster: Cluster) -> int:
        """What solving a cluster takes, counted in site-slots of a convex problem."""
        site_slots = len(cluster.sites) * len(self.network.series.weight)
        return site_slots * _SWITCHING_WORK if self.network.today.is_switched.any() else site_slots

    def _side_by_side(self, batch: list[Cluster]) -> tuple[Cluster, Ints, Added, Batch]:
        """Some clusters as one, the sites of its rows, what is added to them, and what to operate."""
        joined, rows = _joined(batch), np.array([site for cluster in batch for site in cluster.sites])
        added, drawn = Added.of(joined.upgrades, len(rows)), None
        if joined.held:
            drawn = np.zeros((2, len(rows), self.prices.shape[2]))
            for place, number in joined.held:
                drawn[:, place] = self._held[number]
        problem = self.network.problem(self.network.links(joined.circuits), added, rows, drawn)
        owner = np.repeat(np.arange(len(batch)), [len(cluster.sites) for cluster in batch])
        return joined, rows, added, Batch(problem, owner, self.peer_price, self.is_whole, self.tolerance)

    def _answer(self, batch: Batch, rows: Ints, offers: Sequence[Amount], budget_price: float) -> Answer:
        if offers:
            rooms = np.column_stack(Added.of(offers, len(rows))[:2])
            prices = yearly_prices(self.network.study, budget_price)
            return optimised(batch, self.network.sizing(batch.problem, rows, rooms, prices))
        return optimised(batch)

    def _solve_side_by_side(self, clusters: list[Cluster]) -> None:
        network, slots, row = self.network, self.prices.shape[2], self._rows
        joined, rows, added, batch = self._side_by_side(clusters)
        answer = self._answer(batch, rows, joined.offers, clusters[0].budget_price)
        costs = answer.cost + np.bincount(
            batch.owner, network.standing_charges(network.equipment(added, rows))
        )
        wires, sizes = [circuit[2] for circuit in joined.circuits], []
        if joined.offers:
            sizes = [float(answer.sizes[place, int(kind == "battery")]) for place, kind, _ in joined.offers]
        else:
            if len(batch.problem.links):
                wires = self.conductors.best(joined.circuits, rows, answer.sent_kwh, answer.prices)
            if self._keeps_prices:
                self._keep(answer.prices)
        if self.is_whole:
            self.peer_prices[clusters[0]] = answer.peer_price
        link = offer = 0
        for cluster, cost, extra in zip(clusters, costs.tolist(), answer.unexplained.tolist(), strict=True):
            links = slice(link, link + len(cluster.circuits))
            offers = slice(offer, offer + len(cluster.offers))
            self.known[cluster] = Evaluation(
                cost * network.per_year,
                row,
                extra * network.per_year,
                tuple(wires[links]),
                tuple(sizes[offers]),
            )
            if len(cluster.sites) > self.largest and not joined.offers:
                self.flows[cluster] = answer.sent_kwh.reshape(-1, 2, slots)[links].astype(np.float32)
            row, link, offer = row + len(cluster.sites), links.stop, offers.stop

    def _keep(self, prices: Reals) -> None:
        if self._rows + len(prices) > len(self.prices):
            grown = np.empty((4 * (self._rows + len(prices)), *self.prices.shape[1:]), np.float32)
            grown[: self._rows] = self.prices[: self._rows]
            self.prices = grown
        self.prices[self._rows : self._rows + len(prices)] = prices
        self._rows += len(prices)


def evaluator_for(
    case: Case,
    network: Network,
    peer_price: Floats | None,
    tolerance: float,
    *,
    keeps_prices: bool = True,
    kind: type[Evaluator] = Evaluator,
) -> Evaluator:
    """An evaluator on the case's sample or full series, with all that its last run in this process found."""
    study, price = case.study, None if peer_price is None else peer_price.tobytes()
    money = study.upgrades, finance.saving_factor(study), finance.lifetime_cost_factors(study)
    key = (
        case.energy_key,
        network is case.full,
        price,
        tolerance,
        keeps_prices,
        kind,
        money,
        *(room.tobytes() for room in case.rooms.values()),
    )
    return case.memory.get(
        key,
        lambda: kind(case, network, peer_price, tolerance, keeps_prices=keeps_prices),
        network.series.load_kwh.size // 10,
    )


def _joined(batch: Sequence[Cluster]) -> Cluster:
    """Put clusters side by side, and number their sites from 0."""
    circuits, upgrades, held, offers, count = (
        list[Circuit](),
        list[Amount](),
        list[tuple[int, int]](),
        list[Amount](),
        0,
    )
    for cluster in batch:
        place = {site: n for n, site in enumerate(cluster.sites, count)}
        circuits += [(place[a], place[b], wire, length_m) for a, b, wire, length_m in cluster.circuits]
        upgrades += [(place[site], kind, amount) for site, kind, amount in cluster.upgrades]
        held += [(place[site], number) for site, number in cluster.held]
        offers += [(place[site], kind, room) for site, kind, room in cluster.offers]
        count += len(place)
    return Cluster(tuple(range(count)), tuple(circuits), tuple(upgrades), tuple(held), tuple(offers))


def _among(held: Mapping[int, int], sites: Sequence[int]) -> tuple[tuple[int, int], ...]:
    return tuple((site, held[site]) for site in sites if site in held) if held else ()


def yearly_prices(study: Study, budget_price: float) -> tuple[float, float]:
    """The yearly saving that pays for one kWp, and for one kWh."""
    factors, annuity = finance.lifetime_cost_factors(study), finance.saving_factor(study)
    return (
        study.upgrades.pv_per_kwp * (factors.pv + budget_price) / annuity,
        offered_price_and_life(study)[0] * (factors.battery + budget_price) / annuity,
    )
