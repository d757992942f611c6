"""The fast solver's method on several scenarios at once, which share one commitment to the grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats
from geoshare.compiled import vectorised
from geoshare.dispatch.bound import bound_by_site
from geoshare.dispatch.packed import (
    BOUGHT,
    CHARGE,
    DISCHARGE,
    LEVEL,
    LOAD_PRICE,
    OWN,
    SITE_ROWS,
    SOLD,
    STORED_PRICE,
    SUPPLY_PRICE,
    Packed,
)
from geoshare.dispatch.schedule import Schedule, allowed_gap, schedule_for
from geoshare.dispatch.settle import settle
from geoshare.dispatch.steps import Pace, Scales, Steps

Scenarios = Sequence[tuple[float, Floats]]  # probability, and generation as sites x slots

_MAX_ITERATIONS = 20_000


class _Point(NamedTuple):
    sites: Floats  # scenarios x the rows named in `packed` x sites x slots
    sent: Floats  # scenarios x arcs x slots
    peer: Floats  # scenarios x slots
    committed: Floats  # sites x slots


def commit_fast(
    p: Packed, price: Floats, scenarios: Scenarios, *, gap: float, turnover: float
) -> tuple[Floats, list[Schedule]] | None:
    """Return a commitment whose expected cost is proved within the gap, or None if the gap stays open.

    Committed energy costs `price`, and a top-up `p.grid`. With it comes each scenario's schedule for the
    load that it leaves.
    """
    work, pace, bound = _Hedge(p, price, scenarios), Pace(), -np.inf
    while pace.count < _MAX_ITERATIONS:
        pace.advance(work.run_epoch)
        committed, bound = work.usable_commitment(), max(bound, work.bound())
        courses = [course._replace(load=p.load - committed) for course in work.courses]
        flows = list(zip(courses, work.now.sites[:, LEVEL], work.now.sent, strict=True))
        costs = [settle(course, level, sent).cost_by_site(course).sum() for course, level, sent in flows]
        cost = float(committed.sum(axis=0) @ price + work.chance @ costs)
        if cost - bound <= allowed_gap(gap, cost, bound, turnover) + 1e-12 * turnover:
            return committed, [schedule_for(*one) for one in flows]
    return None


class _Hedge:
    """One two-stage problem under iteration. Each scenario has prices of its own."""

    def __init__(self, p: Packed, price: Floats, scenarios: Scenarios) -> None:
        self.p, self.price, self.scales = p, np.array(price, np.float64), Scales(p)
        self.chance = np.array([chance for chance, _ in scenarios], np.float64)
        self.made = np.array([made for _, made in scenarios], np.float64)
        self.courses = [p._replace(renewable=made) for made in self.made]
        self.buy = np.where(p.on_grid[:, None], p.grid, p.generator)
        self.most = p.on_grid[:, None] * (p.load + p.most_relayed[:, None])
        count, slots = len(scenarios), len(price)
        sites = np.zeros((count, SITE_ROWS, *p.load.shape))
        sites[:, LEVEL], sites[:, SUPPLY_PRICE:] = p.start[:, None], np.minimum(self.buy, np.abs(price))
        sent, peer = np.zeros((count, len(p.sender), slots)), np.tile(p.surplus, (count, 1))
        self.now = _Point(sites, sent, peer, np.zeros_like(p.load))

    def run_epoch(self, iterations: int, weight: float) -> float:
        """Iterate, and restart from the result."""
        anchor, steps = _Point(*map(np.copy, self.now)), self.scales.steps(weight, commits=True)
        given = self.chance, self.made, self.price, self.buy, self.most
        _iterate(self.p, steps, *given, self.now, anchor, iterations)
        moved = np.einsum("c,crst->rs", self.chance, (self.now.sites - anchor.sites) ** 2)
        return self.scales.ratio(moved, weight)

    def usable_commitment(self) -> Floats:
        """No more than the sites can take. That depends on loads and cables alone, so one scenario tells."""
        p, committed = self.p, np.clip(self.now.committed, 0.0, self.most)
        if not p.relay:
            return committed
        course = self.courses[0]._replace(load=p.load - committed)
        flows = schedule_for(course, self.now.sites[0, LEVEL], self.now.sent[0])
        return np.asarray(np.clip(p.load + flows.sent - flows.received, 0.0, committed))

    def bound(self) -> float:
        """The scenarios' bounds, less what a commitment could earn at their mean price of load."""
        sites = self.now.sites
        terms = [
            bound_by_site(course, x[SUPPLY_PRICE], x[LOAD_PRICE], x[STORED_PRICE], peer).sum()
            for course, x, peer in zip(self.courses, sites, self.now.peer, strict=True)
        ]
        worth = np.einsum("c,cst->st", self.chance, np.minimum(sites[:, LOAD_PRICE], self.buy))
        return float(self.chance @ terms + (np.minimum(self.price - worth, 0.0) * self.most).sum())


@vectorised
def _iterate(
    p: Packed, step: Steps, chance: Floats, made: Floats, price: Floats, buy: Floats, most: Floats,
    now: _Point, anchor: _Point, iterations: int,
) -> None:  # fmt: skip
    """The updates of `kernel.sweep`, with one more flow. `ahead` holds the reflected step."""
    sites, slots = p.load.shape
    committed, peer, excess = np.empty((sites, slots)), np.empty(slots), np.empty(slots)
    ahead, sent = np.empty(now.sites.shape[1:]), np.empty(now.sent.shape[1:])
    drawn = np.empty((2, sites, slots))  # by cables: from the renewable and the load side
    for k in range(iterations):
        # An epoch ends on a plain step, which lies within the bounds.
        new, old = (0.5, 0.5) if k == iterations - 1 else ((k + 1) / (k + 2), 0.0)
        for i in range(sites):
            excess[:] = 0.0
            for n in range(len(chance)):
                for t in range(slots):
                    excess[t] += chance[n] * (now.sites[n, LOAD_PRICE, i, t] - price[t])
            for t in range(slots):
                was = now.committed[i, t]
                committed[i, t] = 2 * min(max(was + step.flow[i] * excess[t], 0.0), most[i, t]) - was
        for n in range(len(chance)):
            drawn[:] = 0.0
            _step_cables(p, step, now.sites[n], now.sent[n], sent, drawn)
            _step_flows(p, step, now.sites[n], now.peer[n], ahead)
            _step_prices(p, step, now.sites[n], made[n], buy, committed, drawn, ahead, excess)
            for t in range(slots):
                was = now.peer[n, t]
                peer[t] = 2 * max(min(was + step.peer * excess[t], p.grid[t] - p.fee[t]), p.surplus[t]) - was
            _blend(now.sites[n].ravel(), ahead.ravel(), anchor.sites[n].ravel(), new, old)
            _blend(now.sent[n].ravel(), sent.ravel(), anchor.sent[n].ravel(), new, old)
            _blend(now.peer[n], peer, anchor.peer[n], new, old)
        _blend(now.committed.ravel(), committed.ravel(), anchor.committed.ravel(), new, old)


@vectorised
def _step_cables(p: Packed, step: Steps, x: Floats, flow: Floats, ahead: Floats, drawn: Floats) -> None:
    side, paid = (1, LOAD_PRICE) if p.relay else (0, SUPPLY_PRICE)
    for arc in range(len(p.sender)):
        i, j, loss, size, limit = p.sender[arc], p.receiver[arc], p.loss[arc], step.arc[arc], p.limit[arc]
        for t in range(flow.shape[1]):
            was, worth = flow[arc, t], p.efficiency * x[LOAD_PRICE, j, t]
            sent = (was + size * (worth - x[paid, i, t])) / (1 + 2 * size * loss * max(worth, 0.0))
            sent = min(max(sent, 0.0), limit)
            ahead[arc, t] = 2 * sent - was
            drawn[side, i, t] += 2 * sent - was
            drawn[1, j, t] -= p.efficiency * (2 * sent - was - loss * (2 * sent * sent - was * was))


@vectorised
def _step_flows(p: Packed, step: Steps, x: Floats, peer: Floats, ahead: Floats) -> None:
    sites, slots = p.load.shape
    for i in range(sites):
        size, trades = step.flow[i], 1.0 if p.on_grid[i] and p.peer_trade else 0.0
        for t in range(slots):
            offer, bid, kept = x[SUPPLY_PRICE, i, t], x[LOAD_PRICE, i, t], x[STORED_PRICE, i, t]
            later = x[STORED_PRICE, i, t + 1] if t + 1 < slots else p.end_price[i]
            charge = x[CHARGE, i, t] + size * (p.one_way * kept - offer)
            discharge = x[DISCHARGE, i, t] + size * (offer - kept / p.one_way)
            level = x[LEVEL, i, t] + step.level[i] * (later - kept)
            ahead[CHARGE, i, t] = min(max(charge, 0.0), p.most_charge[i])
            ahead[DISCHARGE, i, t] = min(max(discharge, 0.0), p.most_discharge[i])
            ahead[LEVEL, i, t] = min(max(level, p.low[i]), p.high[i])
            ahead[OWN, i, t] = max(x[OWN, i, t] + size * (bid - offer), 0.0)
            ahead[BOUGHT, i, t] = trades * max(x[BOUGHT, i, t] + size * (bid - peer[t] - p.fee[t]), 0.0)
            ahead[SOLD, i, t] = trades * max(x[SOLD, i, t] + size * (peer[t] - offer), 0.0)
    flows, before = ahead[:SUPPLY_PRICE].ravel(), x[:SUPPLY_PRICE].ravel()
    for at in range(len(flows)):
        flows[at] = 2 * flows[at] - before[at]


@vectorised
def _step_prices(
    p: Packed, step: Steps, x: Floats, made: Floats, buy: Floats, committed: Floats, drawn: Floats,
    ahead: Floats, excess: Floats,
) -> None:  # fmt: skip
    sites, slots = p.load.shape
    excess[:] = 0.0
    for i in range(sites):
        on = 1.0 if p.on_grid[i] else 0.0
        for t in range(slots):
            offer, bid = x[SUPPLY_PRICE, i, t], x[LOAD_PRICE, i, t]
            charge, discharge, own = ahead[CHARGE, i, t], ahead[DISCHARGE, i, t], ahead[OWN, i, t]
            short = charge + own + ahead[SOLD, i, t] + drawn[0, i, t] - made[i, t] - discharge
            unmet = p.load[i, t] + drawn[1, i, t] - committed[i, t] - own - ahead[BOUGHT, i, t]
            before = ahead[LEVEL, i, t - 1] if t else p.start[i]
            drift = ahead[LEVEL, i, t] - before - p.one_way * charge + discharge / p.one_way
            ahead[SUPPLY_PRICE, i, t] = 2 * max(offer + step.supply[i] * short, on * p.surplus[t]) - offer
            ahead[LOAD_PRICE, i, t] = 2 * min(bid + step.load[i] * unmet, buy[i, t]) - bid
            ahead[STORED_PRICE, i, t] = x[STORED_PRICE, i, t] + 2 * step.stored[i] * drift
            excess[t] += ahead[BOUGHT, i, t] - ahead[SOLD, i, t]


@vectorised
def _blend(now: Floats, ahead: Floats, anchor: Floats, new: float, old: float) -> None:
    for at in range(len(now)):
        now[at] = new * ahead[at] + old * now[at] + (1 - new - old) * anchor[at]
