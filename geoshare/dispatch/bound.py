"""A proved lower bound on the cost, from any prices at all (the Lagrangian dual)."""

import numpy as np

from geoshare.arrays import Floats
from geoshare.compiled import vectorised
from geoshare.dispatch.kernel import Reals
from geoshare.dispatch.packed import Packed


@vectorised
def most_sent(p: Packed, arc: int, t: int) -> float:
    """The most that any physical schedule can send on an arc in a slot."""
    limit = p.limit[arc]
    if p.relay:
        return float(limit)
    usable = p.load[p.receiver[arc], t] / (p.efficiency * (1.0 - p.loss[arc] * limit))
    return float(min(limit, usable, p.renewable[p.sender[arc], t] + p.most_discharge[p.sender[arc]]))


@vectorised
def arc_gain(paid: float, worth: float, loss: float, most: float) -> float:
    """The most that buying at `paid` and delivering at `worth`, net of converters, can earn."""
    sent = min(max((worth - paid) / max(2.0 * worth * loss, 1e-300), 0.0), most)
    return max(worth * (sent - loss * sent * sent) - paid * sent, 0.0)


@vectorised
def bound_by_site(p: Packed, supply: Reals, demand: Reals, stored: Reals, peer: Reals) -> Floats:
    """Return each site's term of the bound. They add up to a bound for any group that shares with no other.

    With every balance priced instead of enforced, each quantity goes to whichever of its limits is
    cheaper. Prices are clipped here, in double precision, so rounding in the solver cannot spoil the proof.
    """
    sites, slots = p.load.shape
    terms = np.zeros(sites)
    nothing = np.zeros(slots)
    for i in range(sites):
        sell = p.surplus if p.on_grid[i] else nothing
        buy = p.grid if p.on_grid[i] else p.generator
        trades = 1.0 if p.on_grid[i] and p.peer_trade else 0.0
        low, high, relayed = p.low[i], p.high[i], p.most_relayed[i]
        most_charge, most_discharge = p.most_charge[i], p.most_discharge[i]
        total = -np.float64(stored[i, 0]) * p.start[i]
        for t in range(slots):
            made, load = p.renewable[i, t], p.load[i, t]
            offer, bid = max(np.float64(supply[i, t]), sell[t]), min(np.float64(demand[i, t]), buy[t])
            kept, market = np.float64(stored[i, t]), np.float64(peer[t])
            total += (
                bid * load
                - offer * made
                + min(offer - p.one_way * kept, 0.0) * min(most_charge, max(made, 0.0))
                + min(kept / p.one_way - offer, 0.0) * most_discharge
                + min(offer - bid, trades * (market + p.fee[t] - bid), 0.0) * (load + relayed)
                + trades * min(offer - market, 0.0) * (made + most_discharge)
            )
        for t in range(slots - 1):
            fall = np.float64(stored[i, t]) - np.float64(stored[i, t + 1])
            total += min(fall * low, fall * high)
        fall = np.float64(stored[i, slots - 1]) - p.end_price[i]
        terms[i] = total + min(fall * low, fall * high)

    best = np.zeros(slots)
    for arc in range(len(p.sender)):
        i, j = p.sender[arc], p.receiver[arc]
        sell = p.surplus if p.on_grid[i] else nothing
        buy = p.grid if p.on_grid[i] else p.generator
        buy_there = p.grid if p.on_grid[j] else p.generator
        for t in range(slots):
            paid = (
                min(np.float64(demand[i, t]), buy[t]) if p.relay else max(np.float64(supply[i, t]), sell[t])
            )
            worth = p.efficiency * min(np.float64(demand[j, t]), buy_there[t])
            most = most_sent(p, arc, t)
            flat_out = worth * (most - p.loss[arc] * most * most) - paid * most
            best[t] = max(best[t], arc_gain(paid, worth, p.loss[arc], most), flat_out)
        if arc % 2:  # a cable runs one way at a time, so only its better direction counts
            for t in range(slots):
                terms[i] -= best[t]
                best[t] = 0.0
    return terms
