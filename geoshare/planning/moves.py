"""Find the changes to a layout that are worth judging, and judge them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geoshare.arrays import Bools, Floats, Ints
from geoshare.planning import money
from geoshare.planning.appraisal import Appraiser
from geoshare.planning.case import Case
from geoshare.planning.ceilings import Ceilings
from geoshare.planning.layout import Cable, Layout, Move

# Effort for one round: new candidates judged at each site, and alternatives tried for each cable.
_NEW_PER_SITE, _ALTERNATIVES = 2, 3
# Up to this many candidates, every swap is tried.
_FEW = 30
# The most cables that are put in or taken out together, and the most that are hoped to share a whole trench.
_BUNDLE, _SHARERS = 4, 3


class Judged(NamedTuple):
    """A move with its effect on the yearly bill, the capex and the NPV."""

    move: Move
    saving: float
    capex: float
    gain: float


class Pool:
    """The candidates that a search may use, and what it has learnt about them."""

    def __init__(self, case: Case, indices: Ints) -> None:
        self.indices = indices
        routes = case.routes.take(indices)
        self.a, self.b, self.length_m = routes.a, routes.b, routes.length_m
        shape = (len(indices), len(case.prices.stretch))
        self.paths = csr_array(
            (np.ones(len(routes.path_stretches)), routes.path_stretches, routes.path_start), shape
        )
        self.place = {pair: n for n, pair in enumerate(zip(self.a.tolist(), self.b.tolist(), strict=True))}
        self.bare_capex = (
            case.prices.link_fixed + case.prices.conductor_per_m[case.conductors[0]] * self.length_m
        )
        self.saving = np.full(len(indices), np.nan)  # when last judged
        self.context = np.zeros(len(indices), np.int64)  # the cables near its two ends at that time
        self.alone = np.full(len(indices), np.inf)  # the most it saves with no other new cable at its ends

    def trench_cost(self, layout: Layout, places: Ints | slice = slice(None)) -> Floats:
        """What remains to be dug along each shortest route."""
        return np.asarray(
            (self.paths if isinstance(places, slice) else self.paths[places]) @ layout.digging_left
        )


class Neighbourhood:
    """The moves from one layout. Each method returns judged moves, good or bad."""

    def __init__(
        self, case: Case, layout: Layout, pool: Pool, ceilings: Ceilings, appraiser: Appraiser, worth: float
    ) -> None:
        self.case, self.layout, self.pool = case, layout, pool
        self.ceilings, self.appraiser = ceilings, appraiser
        self.worth, self.burden = worth, money.capex_factor(case.study.costs)
        self.optional = [cable for cable in layout if cable.status == "new"]
        self.more_to_judge = False

    def judge(self, moves: Iterable[Move]) -> list[Judged]:
        """Run the dispatch on each move."""
        distinct = list(dict.fromkeys(moves))
        savings = self.appraiser.savings(self.layout, distinct).tolist() if distinct else []
        capex = map(self.layout.extra_capex, distinct)
        return [
            Judged(m, s, c, self.worth * s - self.burden * c)
            for m, s, c in zip(distinct, savings, capex, strict=True)
        ]

    @cached_property
    def ceiling(self) -> Floats:
        """For each candidate, with the best conductor; zero if its sites are linked already."""
        pool = self.pool
        ceiling = self.ceilings.of(pool.a, pool.b, pool.length_m, self.case.best_conductor)
        ceiling[[pool.place[pair] for pair in self.layout.pairs if pair in pool.place]] = 0.0
        untouched = self._context == 0
        pool.alone[untouched] = np.minimum(pool.alone, ceiling)[untouched]
        return ceiling

    @cached_property
    def _context(self) -> Ints:
        mark, at_site = np.zeros(len(self.case.sites), np.int64), self.layout.at_site
        for site, cables in at_site.items():
            near = {
                c.circuit for one in cables for end in one.pair for c in at_site[end] if c.status == "new"
            }
            mark[site] = hash(tuple(sorted(near))) >> 4 if near else 0
        return np.asarray(mark[self.pool.a] + 3 * mark[self.pool.b])

    @property
    def known(self) -> Floats:
        """Each candidate's saving where it has been judged among today's neighbours; else NaN."""
        return np.where(self.pool.context == self._context, self.pool.saving, np.nan)

    @property
    def hope(self) -> Floats:
        """Each candidate's known saving, or else its ceiling."""
        return np.asarray(np.fmin(self.ceiling, self.known))

    def resizes(self) -> list[Judged]:
        """Give a cable the next conductor up or down, or the one that prices favour most."""
        cables, wires = [c for c in self.layout if not self.case.is_sized(c)], self.case.conductors
        moves = []
        for cable, gains in zip(cables, self._hopes_by_wire(cables), strict=True):
            now = wires.index(cable.conductor)
            for place in sorted({max(now - 1, 0), min(now + 1, len(wires) - 1), int(gains.argmax())}):
                if gains[place] > gains[now]:
                    moves.append(Move((cable,), (cable._replace(conductor=wires[place]),)))
        return self.judge(moves)

    def reroutes(self) -> list[Judged]:
        """Move a cable into trenches that are dug anyway, or back to its shortest route."""
        moves = []
        for cable in self.layout.built:
            shortest = self.case.router.route(cable.a, cable.b, cable.length_m)
            others = [self.cheapest(cable, self.layout, without=cable)]
            others += [] if shortest is None else [self.case.along(cable, shortest.tolist())]
            moves += [Move((cable,), (other,)) for other in others if other.path != cable.path]
        return self.judge(moves)

    @cached_property
    def drops(self) -> list[Judged]:
        """Take out one cable."""
        return self.judge(Move((cable,)) for cable in self.optional)

    def quick_adds(self) -> list[Judged]:
        """Put in one cable, trusting that what a candidate saves only shrinks as others are built."""
        pool = self.pool
        hope = np.fmin(self.ceiling, pool.saving)
        promise = self.worth * hope - self.burden * (pool.bare_capex + pool.trench_cost(self.layout))
        return self.judge_additions([self.routed(n, self.layout) for n in self._quota(promise, promise > 0)])

    @cached_property
    def adds(self) -> list[Judged]:
        """Put in one cable. Those that need a detour, or to share a trench in `bundles`, are judged too."""
        pool, layout, shares = self.pool, self.layout, self.case.shares_trenches
        margin = self.worth * self.hope - self.burden * pool.bare_capex
        promise = margin - self.burden * pool.trench_cost(layout) / (_SHARERS if shares else 1)
        chosen = [self.routed(n, layout) for n in self._quota(promise, promise > 0)]
        unlikely = np.flatnonzero((margin > 0) & (promise <= 0) & shares)
        for n in unlikely[np.argsort(-promise[unlikely], kind="stable")][
            : len(self.case.sites) + _FEW
        ].tolist():
            cable = self.routed(n, layout)
            if self.worth * self.hope_of(n) > self.burden * layout.extra_capex(Move((), (cable,))):
                chosen.append(cable)
        return self.judge_additions(chosen)

    def near_adds(self, share: float) -> list[Judged]:
        """The additions that earn at least a share of their cost."""
        return [one for one in self.adds if self.worth * one.saving > share * self.burden * one.capex]

    def _quota(self, promise: Floats, wanted: Bools) -> list[int]:
        """The wanted candidates, best first, with only a few at each site that have yet to be judged here."""
        places = np.flatnonzero(wanted)
        places = places[np.argsort(-promise[places], kind="stable")]
        chosen, taken = [], [0] * len(self.case.sites)
        columns = places, self.pool.a[places], self.pool.b[places], np.isnan(self.known[places])
        for place, a, b, is_new in zip(*(column.tolist() for column in columns), strict=True):
            if is_new and min(taken[a], taken[b]) >= _NEW_PER_SITE and len(self.pool.a) > _FEW:
                self.more_to_judge = True
                continue
            chosen.append(place)
            taken[a] += is_new
            taken[b] += is_new
        return chosen

    def hope_of(self, place: int) -> float:
        """One candidate's known saving, or else its ceiling."""
        is_known = self.pool.context[place] == self._context[place]
        return float(np.fmin(self.ceiling[place], self.pool.saving[place] if is_known else np.nan))

    def judge_additions(self, cables: Sequence[Cable], *, thorough: bool = False) -> list[Judged]:
        """Judge each cable with the conductors that could be best for it, and remember the savings."""
        pool, wires, per_m = self.pool, self.case.conductors, self.case.prices.conductor_per_m
        thorough = thorough or len(pool.a) <= _FEW
        favoured = self._hopes_by_wire(cables).argmax(axis=1)
        # Ceilings overstate flows, so the best conductor is the favoured one or a thinner one.
        judged = self.judge(
            Move((), (c._replace(conductor=wires[top]),)) for c, top in zip(cables, favoured, strict=True)
        )
        thinner = []
        for first, top in zip(judged, favoured, strict=True):
            cable = first.move.added[0]
            place = pool.place[cable.pair]
            pool.saving[place], pool.context[place] = first.saving, self._context[place]
            if not self._context[place]:
                pool.alone[place] = first.saving
            cheaper = self.burden * (per_m[cable.conductor] - per_m[wires[0]]) * cable.length_m
            if thorough or -cheaper < first.gain <= 0:  # a cable that pays as it is gets resized later
                steps = {0, top // 2, top - 1} - {top, -1}
                thinner += [Move((), (cable._replace(conductor=wires[step]),)) for step in sorted(steps)]
        best: dict[tuple[int, int], Judged] = {}
        for one in sorted(judged + self.judge(thinner), key=lambda one: -one.gain):
            best.setdefault(one.move.added[0].pair, one)
        return list(best.values())

    def swaps(self) -> list[Judged]:
        """Replace a cable by a rival for one of its sites, its trench or its share of the budget."""
        pool, layout, moves = self.pool, self.layout, []
        few = len(pool.a) <= _FEW
        free = np.array([pair not in layout.pairs for pair in pool.place], np.bool_)
        saving, trench = (
            np.fmax(self.hope, np.where(np.isfinite(pool.alone), pool.alone, np.nan)),
            pool.trench_cost(layout),
        )
        promise = self.worth * saving - self.burden * pool.bare_capex
        alive = np.flatnonzero(free & ((promise > 0) | few))
        for drop in self.drops:
            cable, rest = drop.move.removed[0], layout.after(drop.move)
            cost = pool.trench_cost(rest, alive)
            near = layout.around(list(cable.pair), _BUNDLE)
            rivals = np.isin(pool.a[alive], near) | np.isin(pool.b[alive], near) | (cost > trench[alive])
            gain = drop.gain + promise[alive] - self.burden * cost
            gain[~(rivals | few | np.isfinite(self.case.budget))] = -np.inf
            for n in np.argsort(-gain, kind="stable")[: _FEW if few else _ALTERNATIVES]:
                if few or gain[n] > 0:
                    rival = self.routed(int(alive[n]), rest)
                    wires = dict.fromkeys((rival.conductor, cable.conductor))
                    moves += [Move((cable,), (rival._replace(conductor=wire),)) for wire in wires]
        return self.judge(moves)

    def bundles(self) -> list[Judged]:
        """Put in several cables that pay only together: they share a trench, or one feeds the next."""
        relay = self.case.study.cable.carries == "any"
        if not (relay or self.case.shares_trenches):
            return []
        seeds = sorted(
            (one for one in self.adds if one.gain <= 0), key=lambda one: -one.saving / max(one.capex, 1e-9)
        )
        seeds, judged = seeds[: max(_FEW, len(self.case.sites) // 4)], []
        hope, trench = self.hope, self.pool.trench_cost(self.layout)
        alive = np.flatnonzero((self.worth * hope > self.burden * self.pool.bare_capex) | relay)
        for _ in range(_BUNDLE - 1):
            grown = {
                move: seed for seed in seeds for move in self._grown(seed.move, alive, hope, trench, relay)
            }
            results = self.judge(grown)
            judged += results
            best = {grown[one.move].move: one for one in sorted(results, key=lambda one: one.gain)}
            seeds = [one for one in best.values() if grown[one.move].gain < one.gain <= 0]
        return judged

    def _grown(self, seed: Move, alive: Ints, hope: Floats, trench: Floats, relay: bool) -> list[Move]:
        pool, layout = self.pool, self.layout.after(seed)
        cost, saving = pool.trench_cost(layout, alive), hope[alive]
        at_a, at_b = np.isin(pool.a[alive], seed.sites), np.isin(pool.b[alive], seed.sites)
        if relay:  # the far end could be fed from any site of the seed
            next_to = np.flatnonzero(at_a != at_b)
            far = np.where(at_a, pool.b[alive], pool.a[alive])[next_to]
            fed = self.ceilings.of(
                far[:, None], seed.sites, pool.length_m[alive[next_to], None], self.case.best_conductor
            )
            saving[next_to] = fed.max(axis=1)
        gain = self.worth * saving - self.burden * (pool.bare_capex[alive] + cost)
        helped = np.flatnonzero(
            ((cost < trench[alive]) | at_a | at_b)
            & (self.worth * saving > self.burden * pool.bare_capex[alive])
        )
        moves: list[Move] = []
        for n in helped[np.argsort(-gain[helped], kind="stable")][: 3 * _ALTERNATIVES]:
            cable = self.routed(int(alive[n]), layout)
            if cable.pair not in layout.pairs and self.worth * saving[n] > self.burden * layout.extra_capex(
                Move((), (cable,))
            ):
                moves.append(Move((), tuple(sorted((*seed.added, cable)))))
        return moves[: 2 * _ALTERNATIVES if len(pool.a) <= _FEW else _ALTERNATIVES]

    def group_drops(self) -> list[Judged]:
        """Take out cables together, where each stays only because the others pay for a trench or feed it."""
        together: dict[object, list[Cable]] = defaultdict(list)
        for cable in self.optional:
            for shared in (*cable.path, ("site", cable.a), ("site", cable.b)):
                together[shared].append(cable)
        groups = dict.fromkeys(tuple(cables) for cables in together.values() if 1 < len(cables) <= _BUNDLE)
        return self.judge(Move(group) for group in groups)

    def routed(self, place: int, layout: Layout) -> Cable:
        """A candidate with the cheapest conductor, on its cheapest route."""
        return self.cheapest(
            self.case.candidate(int(self.pool.indices[place]), self.case.conductors[0]), layout
        )

    def cheapest(self, cable: Cable, layout: Layout, *, without: Cable | None = None) -> Cable:
        """The cable on the route in range that costs least, given the trenches that a layout digs."""
        case = self.case
        if not case.shares_trenches:
            return cable
        cost = layout.digging_left.copy()
        if without:
            alone = [stretch for stretch in without.path if layout.cables_in[stretch] == 1]
            cost[alone] = case.prices.stretch[alone]
        # A detour also costs conductor, and losses, which are taken to cost about as much again.
        cost += (2 * case.prices.conductor_per_m[cable.conductor] + 1e-6) * case.router.stretch_length_m
        path = case.router.cheapest(cable.a, cable.b, cost, case.study.planning.range_m)
        if path is None or cost[path].sum() >= cost[list(cable.path)].sum() * (1 - 1e-9):
            return cable
        return case.along(cable, path.tolist())

    def _hopes_by_wire(self, cables: Sequence[Cable]) -> Floats:
        """Cables x useful conductors: the ceiling's worth, less the conductor's cost."""
        a, b, _, length_m = np.array([cable.circuit for cable in cables]).reshape(-1, 4).T[:, :, None]
        wires = np.array(self.case.conductors)
        cost = self.case.prices.conductor_per_m[wires] * length_m
        return np.asarray(self.worth * self.ceilings.of(a, b, length_m, wires) - self.burden * cost)
