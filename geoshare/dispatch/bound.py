"""A proved lower bound on the cost, from any prices at all (the Lagrangian dual)."""

import numpy as np

from geoshare.arrays import Floats, Ints, Reals
from geoshare.compiled import inner, vectorised
from geoshare.dispatch import packed as pk
from geoshare.dispatch import primal_dual as pt
from geoshare.dispatch.packed import Packed
from geoshare.dispatch.physics import cable_gain


@vectorised
def bound_into(p: Packed, prices: Reals, peer: Reals, groups: Ints, terms: Floats) -> None:
    """Write each site's term of the bound, for some ranges of clusters. Running costs are left out.

    The terms add up to a bound for any group that shares with no other. With every balance priced instead
    of enforced, each quantity goes to whichever of its limits is cheaper. The sums are in double
    precision, so rounding in the solver cannot spoil the proof.
    """
    slots, copied, relayed = p.rows.shape[1], len(p.at) // len(p.chance), np.zeros(len(p.at))
    scratch = np.empty((4, slots))
    for link in range(len(p.ends) if p.relay else 0):
        for end in range(2):
            relayed[p.ends[link, end]] += p.limit[link]
    for first, stop in groups:
        for i in p.members[p.first[first, 0] : p.first[stop, 0]]:
            _most(p, i, relayed[i], scratch[0], scratch[1])
            terms[i] = _sides(p, i, prices[i], peer[i // copied], scratch[0], scratch[1])
            terms[i] += _battery(p, i, prices[i])
        for link in p.wires[p.first[first, 1] : p.first[stop, 1]]:
            a, b = p.ends[link, 0], p.ends[link, 1]
            _most(p, a, relayed[a], scratch[0], scratch[1])
            _most(p, b, relayed[b], scratch[2], scratch[3])
            terms[a] -= _link_gain(p, link, prices[a], prices[b], scratch)


@inner
def _link_gain(p: Packed, link: int, here: Reals, there: Reals, most: Floats) -> float:
    """The most that a link earns at its two sites' prices. It runs one way at a time.

    `most` has four rows: the most that can be sent from here, and used here; then the same there.
    """
    loss, limit, efficiency, relay = p.loss[link], p.limit[link], p.efficiency, p.relay
    side, gross_up, total = pt.SUPPLY_PRICE + relay, 1.0 / (efficiency * (1.0 - loss * limit)), 0.0
    paid, paid_there, value, value_there = here[side], there[side], here[pt.LOAD_PRICE], there[pt.LOAD_PRICE]
    unbounded = limit if relay else 0.0
    for t in range(most.shape[1]):
        out = min(limit, max(most[0, t], unbounded), gross_up * most[3, t])
        back = min(limit, max(most[2, t], unbounded), gross_up * most[1, t])
        total += max(
            cable_gain(np.float64(paid[t]), efficiency * value_there[t], loss, out),
            cable_gain(np.float64(paid_there[t]), efficiency * value[t], loss, back),
        )
    return total


@inner
def _most(p: Packed, i: int, relayed: float, spare: Floats, need: Floats) -> None:
    """Fill in the most that a site can have on its renewable side, and need on its load side."""
    figure, at = p.figures[i], p.at[i]
    charge = discharge = 0.0
    if p.charges_any:
        charge = figure[pk.MOST_CHARGE] + figure[pk.ADDED_CHARGE] * figure[pk.BATTERY_ROOM]
    else:
        discharge = figure[pk.MOST_DISCHARGE] + figure[pk.ADDED_DISCHARGE] * figure[pk.BATTERY_ROOM]
    load, made = p.rows[at[pk.LOAD]], p.rows[at[pk.RENEWABLE]]
    sun, room = p.rows[at[pk.YIELD]], figure[pk.PV_ROOM]
    for t in range(len(load)):
        spare[t], need[t] = max(made[t] + room * sun[t] + discharge, 0.0), load[t] + charge + relayed


@inner
def _sides(p: Packed, i: int, x: Reals, peer: Reals, spare: Floats, need: Floats) -> float:
    """The terms of a site's load, generation, own use, sales, spill, supplies and added panels."""
    rows, at, figure = p.rows, p.at[i], p.figures[i]
    offers, bids = x[pt.SUPPLY_PRICE], x[pt.LOAD_PRICE]
    load, made, sun = rows[at[pk.LOAD]], rows[at[pk.RENEWABLE]], rows[at[pk.YIELD]]
    export, export_limit = rows[at[pk.EXPORT_PRICE]], rows[at[pk.EXPORT_LIMIT]]
    peer_buy, peer_sell = rows[at[pk.PEER_BUY]], rows[at[pk.PEER_SELL]]
    total, panels, barred = 0.0, figure[pk.PV_COST], 0.0 if p.trades[i] else pk.UNLIMITED
    for t in range(len(load)):
        offer, bid = np.float64(offers[t]), np.float64(bids[t])
        sell = max(export[t], peer_sell[t] + peer[t] - barred)
        total += (
            bid * load[t]
            - offer * made[t]
            + min(offer - bid, 0.0) * min(spare[t], need[t])
            + min(offer - sell, 0.0) * min(spare[t], export_limit[t])
            + min(offer, 0.0) * spare[t]
        )
        panels -= offer * sun[t]
    for k in range(p.has.shape[1]):
        price, limit = rows[at[pk.PRICE + 2 * k]], rows[at[pk.LIMIT + 2 * k]]
        barred = pk.UNLIMITED if k else barred
        for t in range(len(load) if p.has[i, k] else 0):
            paid = min(price[t], peer_buy[t] + peer[t] + barred)
            total += min(paid - bids[t], 0.0) * min(limit[t], need[t])
    return float(total + min(panels, 0.0) * figure[pk.PV_ROOM])


@inner
def _battery(p: Packed, i: int, x: Reals) -> float:
    """The terms of a site's charge, discharge, level and added capacity."""
    rows, at, figure, slots = p.rows, p.at[i], p.figures[i], p.rows.shape[1]
    above = figure[pk.START] - figure[pk.TARGET]
    if figure[pk.MOST_CHARGE] <= 0 and figure[pk.BATTERY_ROOM] <= 0:
        return float(-above * figure[pk.END_PRICE if above > 0 else pk.SHORTFALL_PRICE])
    stored, prices, made = x[pt.STORED_PRICE], x[pt.SUPPLY_PRICE + p.charges_any], rows[at[pk.RENEWABLE]]
    floor, added_floor, wear = rows[at[pk.FLOOR]], rows[at[pk.ADDED_FLOOR]], rows[at[pk.WEAR]]
    last = max(min(np.float64(stored[slots - 1]), figure[pk.SHORTFALL_PRICE]), figure[pk.END_PRICE])
    if floor[slots - 1] > figure[pk.TARGET] and figure[pk.BATTERY_ROOM] <= 0:  # there can be no shortfall
        last = figure[pk.END_PRICE]
    total, added = last * figure[pk.TARGET] - stored[0] * figure[pk.START], figure[pk.BATTERY_COST]
    most_charge, most_discharge = figure[pk.MOST_CHARGE], figure[pk.MOST_DISCHARGE]
    capacity, one_way = figure[pk.CAPACITY], figure[pk.ONE_WAY]
    # On the renewable side, a physical battery charges from no more than is made.
    unbounded = pk.UNLIMITED if p.charges_any or figure[pk.PV_ROOM] > 0 else 0.0
    for t in range(slots):
        kept, price = np.float64(stored[t]), np.float64(prices[t])
        charge, discharge = min(price - one_way * kept, 0.0), min(kept / one_way + wear[t] - price, 0.0)
        fall = kept - (np.float64(stored[t + 1]) if t < slots - 1 else last)
        total += charge * min(most_charge, max(made[t], 0.0) + unbounded) + discharge * most_discharge
        total += min(fall * floor[t], fall * capacity)
        added += charge * figure[pk.ADDED_CHARGE] + discharge * figure[pk.ADDED_DISCHARGE]
        added += min(fall * added_floor[t], fall * figure[pk.ADDED_TOP])
    return float(total + min(added, 0.0) * figure[pk.BATTERY_ROOM])
