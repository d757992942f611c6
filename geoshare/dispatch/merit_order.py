"""Choose supplies, export and peer trade by price alone, once the flows of batteries and cables are fixed."""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Bools, Floats, Reals
from geoshare.compiled import inner, vectorised
from geoshare.dispatch import packed as pk
from geoshare.dispatch.packed import Packed

# Rows of a site's response to the peer price. What each supply gives follows them.
OWN, BOUGHT, SOLD, EXPORTED, SUPPLIED = range(5)
_MOST_TRIALS = 40


class Clearing(NamedTuple):
    """By market and slot: trade balances when sites act on `low` for a `share`, and else on `high`."""

    low: Floats
    high: Floats
    share: Floats
    cost: Floats


@inner
def peer_price_range(p: Packed, lowest: Reals, highest: Reals) -> None:
    """Fill in, by market and slot, the price below which nobody sells and that above which nobody buys."""
    slots, copied = p.rows.shape[1], len(p.at) // len(p.chance)
    lowest[:], highest[:] = pk.UNLIMITED, -pk.UNLIMITED
    for i in range(len(p.at)):
        at, low, high = p.at[i], lowest[i // copied], highest[i // copied]
        grid, buy = p.rows[at[pk.PRICE]], p.rows[at[pk.PEER_BUY]]
        export, sell = p.rows[at[pk.EXPORT_PRICE]], p.rows[at[pk.PEER_SELL]]
        if p.trades[i]:
            for t in range(slots):
                low[t] = min(low[t], max(export[t], 0.0) - sell[t])
                high[t] = max(high[t], grid[t] - buy[t])


@inner
def _respond(
    p: Packed, i: int, spare: Floats, need: Floats, peer: Floats, flows: Floats, cost: Floats
) -> None:
    """Fill in a site's cheapest flows at a peer price, and add their cost. Three more rows are scratch."""
    at, rows, slots, trades = p.at[i], p.rows, p.rows.shape[1], p.trades[i]
    grid, peer_buy, peer_sell = rows[at[pk.PRICE]], rows[at[pk.PEER_BUY]], rows[at[pk.PEER_SELL]]
    export, export_limit = rows[at[pk.EXPORT_PRICE]], rows[at[pk.EXPORT_LIMIT]]
    buy, sell, cheaper, own = flows[-1], flows[-2], flows[-3], flows[OWN]
    _quote(slots, trades, grid, peer_buy, export, peer_sell, peer, need, buy, sell, own)
    for k in range(p.has.shape[1]):
        flows[SUPPLIED + k, :] = 0.0
        if not p.has[i, k]:
            continue
        price = rows[at[pk.PRICE + 2 * k]] if k else buy
        cheaper[:] = 0.0
        for j in range(p.has.shape[1]):
            if j != k and p.has[i, j]:
                other = rows[at[pk.PRICE + 2 * j]] if j else buy
                _add_cheaper(slots, j < k, price, other, rows[at[pk.LIMIT + 2 * j]], cheaper)
        _draw(
            slots, price, rows[at[pk.PRICE + 2 * k]], rows[at[pk.LIMIT + 2 * k]], cheaper, sell, export_limit,
            spare, need, flows[SUPPLIED + k], own, cost,
        )  # fmt: skip
    _sell(
        slots, grid, peer_buy, export, peer_sell, export_limit, buy, sell, spare, own, flows[SUPPLIED],
        flows[BOUGHT], flows[SOLD], flows[EXPORTED], cost,
    )  # fmt: skip


@inner
def _quote(
    slots: int, trades: bool, grid: Floats, peer_buy: Floats, export: Floats, peer_sell: Floats, peer: Floats,
    need: Floats, buy: Floats, sell: Floats, own: Floats,
) -> None:  # fmt: skip
    for t in range(slots):
        buy[t], sell[t], own[t] = grid[t], max(export[t], 0.0), need[t]
    if trades:
        for t in range(slots):
            buy[t], sell[t] = min(buy[t], peer_buy[t] + peer[t]), max(sell[t], peer_sell[t] + peer[t])


@inner
def _add_cheaper(
    slots: int, wins_ties: bool, price: Floats, other: Floats, limit: Floats, cheaper: Floats
) -> None:
    for t in range(slots):
        cheaper[t] += limit[t] if (other[t] < price[t]) | (wins_ties & (other[t] == price[t])) else 0.0


@inner
def _draw(
    slots: int, price: Floats, paid: Floats, limit: Floats, cheaper: Floats, sell: Floats,
    export_limit: Floats, spare: Floats, need: Floats, drawn: Floats, own: Floats, cost: Floats,
) -> None:  # fmt: skip
    """A site's own energy comes first, unless selling it earns more than this supply costs."""
    for t in range(slots):
        first = spare[t] if price[t] >= sell[t] else max(spare[t] - export_limit[t], 0.0)
        drawn[t] = min(max(need[t] - cheaper[t] - (first if price[t] >= 0.0 else 0.0), 0.0), limit[t])
        own[t] -= drawn[t]
        cost[t] += paid[t] * drawn[t]


@inner
def _sell(
    slots: int, grid: Floats, peer_buy: Floats, export: Floats, peer_sell: Floats, export_limit: Floats,
    buy: Floats, sell: Floats, spare: Floats, own: Floats, imported: Floats, bought: Floats, sold: Floats,
    exported: Floats, cost: Floats,
) -> None:  # fmt: skip
    for t in range(slots):
        own[t] = max(min(own[t], spare[t]), 0.0)
        out = min(spare[t] - own[t], export_limit[t]) if sell[t] > 0.0 else 0.0
        bought[t] = imported[t] if buy[t] < grid[t] else 0.0
        sold[t] = out if sell[t] > export[t] else 0.0
        imported[t] -= bought[t]
        exported[t] = out - sold[t]
        cost[t] += (peer_buy[t] - grid[t]) * bought[t] - peer_sell[t] * sold[t] - export[t] * exported[t]


@inner
def _traders(p: Packed) -> int:
    count = 0
    for trades in p.trades:
        count += trades
    return count


@inner
def _total(row: Floats) -> float:
    """Quicker to compile than numpy's sum."""
    total = 0.0
    for t in range(len(row)):
        total += row[t]
    return total


@vectorised
def _scratch(p: Packed) -> Floats:
    return np.empty((SUPPLIED + p.has.shape[1] + 3, p.rows.shape[1]))


@vectorised
def clear_market(p: Packed, spare: Floats, need: Floats) -> Clearing:
    """Find the peer price at which trade balances, in every slot at once.

    The traders' cost is concave and piecewise linear in that price. Two prices bracket its peak, and the next
    trial is where their tangents cross. Mixing the last two shares trade out in proportion.
    """
    shape, copied = (len(p.chance), p.rows.shape[1]), len(p.at) // len(p.chance)
    # Each has three sides: the low price, the high one, and the trial between them.
    price, cost, excess = np.zeros((3, *shape)), np.zeros((3, *shape)), np.zeros((3, *shape))
    flows, share = _scratch(p), np.ones(shape)
    peer_price_range(p, price[0], price[1])
    for n, t in np.ndindex(shape):
        low, high = price[0, n, t], price[1, n, t]
        margin = 1e-9 * (abs(low) + abs(high))
        price[0, n, t] = min(low, (low + high) / 2) - margin
        price[1, n, t] = max(high, (low + high) / 2) + margin
    for trial in range(_MOST_TRIALS if _traders(p) else 0):
        side, is_open = min(trial, 2), trial < 2
        cost[side], excess[side] = 0.0, 0.0
        for i in range(len(p.at)):
            if not p.trades[i]:
                continue
            _respond(p, i, spare[i], need[i], price[side, i // copied], flows, cost[side, i // copied])
            total = excess[side, i // copied]
            for t in range(shape[1]):
                total[t] += flows[BOUGHT, t] - flows[SOLD, t]
        for n in range(shape[0] if trial else 0):
            for t in range(shape[1]):
                if side == 2:
                    at, end = price[2, n, t], 0 if excess[2, n, t] > 0 else 1
                    tangent = cost[end, n, t] + at * excess[end, n, t]
                    if cost[2, n, t] + at * excess[2, n, t] < tangent - 1e-11 * abs(cost[end, n, t]) - 1e-300:
                        cost[end, n, t], excess[end, n, t] = cost[2, n, t], excess[2, n, t]
                        price[end, n, t], is_open = at, True
                spread = excess[0, n, t] - excess[1, n, t]
                share[n, t] = -excess[1, n, t] / spread if spread > 0 else 1.0
                at = (cost[1, n, t] - cost[0, n, t]) / spread if spread > 0 else 0.0
                price[2, n, t] = min(max(at, price[0, n, t]), price[1, n, t])
        if not is_open:
            break
    for n, t in np.ndindex(shape):
        cost[2, n, t] = share[n, t] * cost[0, n, t] + (1 - share[n, t]) * cost[1, n, t]
    return Clearing(price[0], price[1], share, cost[2])


@vectorised
def add_bills(p: Packed, chosen: Bools, spare: Floats, need: Floats, bills: Floats) -> None:
    """Add the bills of some sites. All of a market's sites must be among them; they share its bill."""
    flows, cost, copied = _scratch(p), np.empty(p.rows.shape[1]), len(p.at) // len(p.chance)
    traders = _traders(p)
    shared = clear_market(p, spare, need).cost if traders else np.zeros((0, 0))
    for i in range(len(chosen)):
        if chosen[i] and p.trades[i]:
            bills[i] += _total(shared[i // copied]) * len(p.chance) / traders
        elif chosen[i]:
            cost[:] = 0.0
            _respond(p, i, spare[i], need[i], spare[i], flows, cost)
            bills[i] += _total(cost)


@vectorised
def merit_flows(p: Packed, spare: Floats, need: Floats) -> Floats:
    """Return every site's flows, as rows of a response x sites x slots."""
    clearing, copied = clear_market(p, spare, need), len(p.at) // len(p.chance)
    flows, cost = _scratch(p), np.zeros(p.rows.shape[1])
    mixed = np.zeros((len(flows) - 3, *spare.shape))
    for i in range(len(spare)):
        share = clearing.share[i // copied]
        for end in range(2 if p.trades[i] else 1):
            peer_price = clearing.high if end else clearing.low
            _respond(p, i, spare[i], need[i], peer_price[i // copied], flows, cost)
            for row in range(len(mixed)):
                # Unused supplies are left untouched, and so take no memory.
                for t in range(len(cost) if row < SUPPLIED or p.has[i, row - SUPPLIED] else 0):
                    mixed[row, i, t] += (flows[row, t] - mixed[row, i, t]) * (1 - share[t] if end else 1.0)
    return mixed
