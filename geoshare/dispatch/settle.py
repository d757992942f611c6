"""Turn a solver's approximate battery and cable flows into physical ones, and cost them."""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats
from geoshare.compiled import compiled, vectorised
from geoshare.dispatch.kernel import Reals
from geoshare.dispatch.packed import Packed, sent_for

_RELAY_PASSES = 60


class Settled(NamedTuple):
    """Physical flows in kWh. What remains is a choice by price alone, made in `merit_order`."""

    level: Floats  # sites x slots, at the end of the slot
    sent: Floats  # arcs x slots
    spare: Floats  # left on the renewable side after the battery and the cables
    need: Floats  # left to cover on the load side

    def cost_by_site(self, p: Packed) -> Floats:
        """Each site's bill, less the worth of what stays in its battery."""
        return np.asarray(merit_order(p, self.spare, self.need)[0] - p.end_price * self.level[:, -1])


def settle(p: Packed, level_kwh: Reals, sent_kwh: Reals) -> Settled:
    """Follow the wanted levels and cable flows as closely as the equations allow."""
    level, spare = _follow_levels(p, level_kwh)
    need = p.load.copy()
    sent = _one_way_flows(p, sent_kwh)
    if p.relay:
        _trim_relayed(p, sent, need)
    else:
        _trim_direct(p, sent, spare, need)
    return Settled(level, sent, spare, need)


@compiled
def _follow_levels(p: Packed, wanted: Reals) -> tuple[Floats, Floats]:
    sites, slots = p.load.shape
    level, spare = np.empty((sites, slots)), np.empty((sites, slots))
    inverse_way = 1.0 / p.one_way
    for i in range(sites):
        now, low, high = p.start[i], p.low[i], p.high[i]
        most_charge, fall = p.most_charge[i], p.most_discharge[i] * inverse_way
        for t in range(slots):
            made = p.renewable[i, t]
            target = min(max(np.float64(wanted[i, t]), low), high)
            rise = min(p.one_way * min(most_charge, made), made * inverse_way)
            then = max(min(target, now + rise), now - fall, min(low, now))
            spare[i, t] = max(made - max((then - now) * inverse_way, (then - now) * p.one_way), 0.0)
            level[i, t] = now = then
    return level, spare


@vectorised
def _one_way_flows(p: Packed, wanted: Reals) -> Floats:
    sent = np.empty(wanted.shape)
    for arc in range(0, len(p.sender), 2):
        limit = p.limit[arc]
        for t in range(wanted.shape[1]):
            net = np.float64(wanted[arc, t]) - np.float64(wanted[arc + 1, t])
            sent[arc, t] = min(max(net, 0.0), limit)
            sent[arc + 1, t] = min(max(-net, 0.0), limit)
    return sent


@vectorised
def _trim_direct(p: Packed, sent: Floats, spare: Floats, need: Floats) -> None:
    for arc in range(len(p.sender)):
        i, j, loss = p.sender[arc], p.receiver[arc], p.loss[arc]
        for t in range(sent.shape[1]):
            if sent[arc, t] > 0.0:
                flow = min(sent[arc, t], spare[i, t], sent_for(need[j, t], loss, p.efficiency))
                sent[arc, t] = flow
                spare[i, t] -= flow
                need[j, t] = max(need[j, t] - p.efficiency * (flow - loss * flow * flow), 0.0)


@compiled
def _trim_relayed(p: Packed, sent: Floats, need: Floats) -> None:
    arcs, slots = sent.shape
    for arc in range(arcs):
        for t in range(slots):
            flow = sent[arc, t]
            need[p.sender[arc], t] += flow
            need[p.receiver[arc], t] -= p.efficiency * (flow - p.loss[arc] * flow * flow)
    for t in range(slots):
        # Cutting what an oversupplied site receives may oversupply its sender, so repeat.
        for attempt in range(_RELAY_PASSES + arcs + 1):
            trimmed = False
            for arc in range(arcs):
                flow, j, loss = sent[arc, t], p.receiver[arc], p.loss[arc]
                if flow > 0.0 and need[j, t] < -1e-12 * flow:
                    arrives = p.efficiency * (flow - loss * flow * flow)
                    kept = max(arrives + need[j, t], 0.0) if attempt < _RELAY_PASSES else 0.0
                    sent[arc, t] = sent_for(kept, loss, p.efficiency)
                    need[j, t] += arrives - kept
                    need[p.sender[arc], t] -= flow - sent[arc, t]
                    trimmed = True
            if not trimmed:
                break
        for arc in range(arcs):
            need[p.receiver[arc], t] = max(need[p.receiver[arc], t], 0.0)


@vectorised
def merit_order(p: Packed, spare: Floats, need: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Use spare energy in the cheapest way. Peer trade is shared out in proportion.

    Returns the cost by site; then by slot, whether on-grid sites use their own energy (1 or 0), the
    share of what is offered that peers buy, and the share of what is wanted that peers supply.
    """
    sites, slots = spare.shape
    cost, uses_own = np.zeros(sites), np.empty(slots)
    offered, wanted = np.zeros(slots), np.zeros(slots)
    for t in range(slots):
        # A negative fee makes selling and buying back cheaper than using one's own.
        uses_own[t] = p.grid[t] >= p.surplus[t] and (p.fee[t] >= 0.0 or not p.peer_trade)
    for i in range(sites):
        if p.on_grid[i] and p.peer_trade:
            for t in range(slots):
                own = uses_own[t] * min(spare[i, t], need[i, t])
                offered[t] += spare[i, t] - own
                wanted[t] += need[i, t] - own
    sold, bought = np.zeros(slots), np.zeros(slots)
    for t in range(slots):
        traded = min(offered[t], wanted[t])
        if traded > 0.0 and p.grid[t] - p.fee[t] > p.surplus[t]:
            sold[t], bought[t] = traded / offered[t], traded / wanted[t]
    for i in range(sites):
        total = 0.0
        if p.on_grid[i]:
            for t in range(slots):
                own = uses_own[t] * min(spare[i, t], need[i, t])
                total += (need[i, t] - own) * (p.grid[t] + bought[t] * (p.fee[t] - p.grid[t]))
                total -= (spare[i, t] - own) * (1.0 - sold[t]) * p.surplus[t]
        else:
            for t in range(slots):
                total += p.generator[t] * max(need[i, t] - spare[i, t], 0.0)
        cost[i] = total
    return cost, uses_own, sold, bought
