"""Step sizes and the first point of the primal-dual method, from each site's typical energy and price."""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.compiled import vectorised
from geoshare.dispatch import packed as pk
from geoshare.dispatch import primal_dual as pt
from geoshare.dispatch.packed import Packed
from geoshare.dispatch.primal_dual import Point

FLOW_STEP, LEVEL_STEP, PV_STEP, BATTERY_STEP, SUPPLY_STEP, LOAD_STEP, STORED_STEP, _KINDS = range(8)
# The cable equation is not linear, so stay a little inside the step sizes that theory allows.
_SAFETY = 0.95


class Steps(NamedTuple):
    """The steps at a weight of one, and the typical figures behind them."""

    sites: Floats  # sites x kinds of step
    links: Floats
    peer: float
    site_kwh: Floats
    level_kwh: Floats
    price: Floats  # the same throughout a group
    last_supply: Ints


@vectorised
def find_steps(p: Packed, group: Ints, commits: bool) -> Steps:
    """Each flow is in two balances; a balance's step is one over the sum of its flows' sizes.

    This is the diagonal preconditioning of Pock and Chambolle (2011), on flows scaled by each site's size.
    """
    sites, slots = len(p.at), p.rows.shape[1]
    size, level, sun, brightest = np.zeros(sites), np.zeros(sites), np.zeros(sites), np.zeros(sites)
    totals, last = np.zeros((3, group.max() + 1)), np.zeros(sites, np.int64)
    for i in range(sites):
        at, figure = p.at[i], p.figures[i]
        for k in range(p.has.shape[1]):
            if p.has[i, k]:
                last[i] = k
        load, made, light = p.rows[at[pk.LOAD]], p.rows[at[pk.RENEWABLE]], p.rows[at[pk.YIELD]]
        price, export = p.rows[at[pk.PRICE + 2 * p.has[i].argmax()]], p.rows[at[pk.EXPORT_PRICE]]
        energy = money = floor = 0.0
        for t in range(slots):
            energy += abs(load[t]) + 0.3 * made[t]
            money += abs(price[t]) + max(export[t], 0.0)
            floor += p.rows[at[pk.FLOOR], t]
        for t in range(slots if figure[pk.PV_ROOM] > 0 else 0):
            sun[i], brightest[i] = sun[i] + light[t], max(brightest[i], light[t])
        size[i] = (energy + 0.15 * figure[pk.PV_ROOM] * sun[i]) / slots + 0.1 * figure[pk.MOST_DISCHARGE]
        level[i] = 0.7 * (figure[pk.CAPACITY] - floor / slots + min(figure[pk.BATTERY_ROOM] / 2, 4 * size[i]))
        totals[0, group[i]] += 1
        totals[1, group[i]] += money / slots
        totals[2, group[i]] = max(totals[2, group[i]], size[i])
    price, arriving = np.ones(sites), np.zeros(sites)
    for i in range(sites):
        size[i] = size[i] or totals[2, group[i]] or 1.0
        level[i] = max(level[i], size[i])
        price[i] = totals[1, group[i]] / totals[0, group[i]] or 1.0
    links = np.empty(len(p.ends))
    for link in range(len(links)):
        a, b = p.ends[link, 0], p.ends[link, 1]
        links[link] = min(size[a], size[b]) / price[a] / 2
        arriving[a] += 2 * links[link]
        arriving[b] += 2 * links[link]
    steps, traded = np.zeros((sites, _KINDS)), 0.0
    for i in range(sites):
        flow, stock, figure = size[i] / price[i], level[i] / price[i], p.figures[i]
        one_way = figure[pk.ONE_WAY]
        stores = 2.0 * (figure[pk.MOST_CHARGE] > 0 or figure[pk.BATTERY_ROOM] > 0)
        on_supply = 1 + p.trades[i] + stores * (not p.charges_any) + (sun[i] > 0)
        on_load = 1 + p.trades[i] + stores * p.charges_any + commits
        steps[i, FLOW_STEP], steps[i, LEVEL_STEP] = flow / (1 + 1 / one_way), stock / 2
        steps[i, PV_STEP] = flow / (brightest[i] * sun[i]) if sun[i] > 0 else 0.0
        steps[i, BATTERY_STEP] = 4 * stock / slots
        steps[i, SUPPLY_STEP] = _SAFETY / (flow * on_supply + arriving[i] * (not p.relay))
        steps[i, LOAD_STEP] = _SAFETY / (flow * on_load + arriving[i] * (1 + p.relay))
        steps[i, STORED_STEP] = _SAFETY / (2 * stock + flow * (one_way + 1 / one_way))
        traded += 2 * flow * p.trades[i] / len(p.chance)
    return Steps(steps, links, _SAFETY / traded if traded else 0.0, size, level, price, last)


@vectorised
def begin(p: Packed, point: Point) -> None:
    """Start a blank point with idle batteries, and every price at that of the cheapest supply at hand."""
    for i in range(len(p.at)):
        x, at = point.sites[i], p.at[i]
        bid = x[pt.LOAD_PRICE]
        bid[: p.rows.shape[1]] = pk.UNLIMITED
        for k in range(p.has.shape[1]):
            price, limit = p.rows[at[pk.PRICE + 2 * k]], p.rows[at[pk.LIMIT + 2 * k]]
            for t in range(len(price) if p.has[i, k] and k != p.sheds else 0):
                bid[t] = min(bid[t], price[t]) if limit[t] > 0 else bid[t]
        usual = p.rows[at[pk.PRICE + 2 * p.has[i].argmax()]]
        for t in range(len(usual)):
            bid[t] = bid[t] if bid[t] < pk.UNLIMITED / 2 else usual[t]
            x[pt.SUPPLY_PRICE, t] = x[pt.STORED_PRICE, t] = bid[t]
            x[pt.LEVEL, t] = p.figures[i, pk.START]
