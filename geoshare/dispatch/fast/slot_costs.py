"""What one slot costs a star of sites, for each set of running generators and each use of its batteries.

A star is a hub and some of its neighbours. Their other cables are held as they are, and each spoke's cable
gets a fixed efficiency. Every source is then a block of energy with a price, and the cheapest are used.
"""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.compiled import inner
from geoshare.dispatch import packed as pk
from geoshare.dispatch.packed import Packed
from geoshare.dispatch.physics import flow_for, received_for

# Batteries stand idle, replace all that is paid for, charge from generators, or charge from anything.
MODES = 4
# A block's price, its size, and what each kWh of it costs and adds to the stored energy.
_PRICE, _SIZE, MONEY, RISE = range(4)
_CLEARING = _PRICE
# A site of a star in one slot. The last three describe its cable to the hub.
_DEMAND, _MADE, _EFFICIENCY, _MOST_IN, _MOST_OUT, SITE_FIGURES = range(6)
# What a site is offered beyond its own sources, at this many times the dearest price.
_PENALTY = 100.0


class Star(NamedTuple):
    """The hub comes first. The batteries and generators of the first `free` sites are to be decided."""

    sites: Ints
    links: Ints  # from the hub to each site; the first is not used
    free: int
    generators: Ints  # positions in `sites` of those that are decided
    is_strict: bool  # otherwise a site may lack a little, at the dearest price


class Held(NamedTuple):
    """The schedule around the stars, by site or arc and slot."""

    level: Floats
    sent: Floats
    on: Bools
    leaving: Floats
    arriving: Floats


class Stacks(NamedTuple):
    """Scratch space: each site's blocks as the hub sees them, by site, generator's state and mode."""

    blocks: Floats
    lengths: Ints
    base: Floats  # the demand, and the money and stored energy before any block is used
    raw: Floats
    head: Ints
    site: Floats  # the star's sites x SITE_FIGURES


@inner
def slot_costs(
    p: Packed, star: Star, held: Held, t: int, stacks: Stacks, offers: Floats, useful: Bools
) -> None:
    """Fill in the money and the rise of stored energy, by set of generators (a bit for each) and mode."""
    rows, at, cheap, marginal, dearest = p.rows, p.at, 0.0, 0.0, 0.0
    _describe_sites(p, star, held, t, stacks.site)
    for i in star.sites:
        cheap = max(cheap, rows[at[i, pk.EXPORT_PRICE], t])
        for k in range(p.has.shape[1]):
            price = rows[at[i, pk.PRICE + 2 * k], t] if p.has[i, k] else 0.0
            dearest = max(dearest, price if k == p.sheds else 2 * price)
            if k == p.switched:
                marginal = max(marginal, price)
    # Each threshold clears the price below it by more than a cable loses.
    value = (np.nan, 1.25 * cheap + 1e-3 * marginal, 1.25 * marginal, 0.8 * dearest)
    penalty = _PENALTY * dearest if star.is_strict else dearest
    stacks.lengths[:] = -1
    for running in range(1 << len(star.generators)):
        useful[running], fixed = True, 0.0
        for bit in range(len(star.generators)):
            if running >> bit & 1:
                i, others = star.sites[star.generators[bit]], running ^ (1 << bit)
                cost, price = rows[at[i, pk.RUNNING_COST], t], rows[at[i, pk.PRICE + 2 * p.switched], t]
                rating = rows[at[i, pk.LIMIT + 2 * p.switched], t]
                gain = (offers[others, MODES - 1, _CLEARING] - price) * rating
                useful[running] &= useful[others] and gain > cost
                fixed += cost
        for mode in range(MODES if useful[running] else 0):
            offer = offers[running, mode]
            _clear(p, star, held, t, running, mode, value[mode], penalty, stacks, offer)
            offer[MONEY] += fixed


@inner
def _describe_sites(p: Packed, star: Star, held: Held, t: int, site: Floats) -> None:
    hub_leaving = hub_arriving = 0.0
    for n in range(len(star.sites) - 1, -1, -1):
        i, link = star.sites[n], star.links[n]
        load, made = p.rows[p.at[i, pk.LOAD], t], p.rows[p.at[i, pk.RENEWABLE], t]
        leaving, arriving = held.leaving[i, t], held.arriving[i, t]
        if n == 0:
            leaving, arriving = leaving - hub_leaving, arriving - hub_arriving
        else:
            arc = 2 * link + (p.ends[link, 0] != i)
            out, back = held.sent[arc, t], held.sent[arc ^ 1, t]
            leaving, arriving = leaving - out, arriving - received_for(back, p.loss[link], p.efficiency)
            hub_leaving += back
            hub_arriving += received_for(out, p.loss[link], p.efficiency)
            usual = min(1.5 * max(load, p.rows[p.at[star.sites[0], pk.LOAD], t]), p.limit[link])
            site[n, _EFFICIENCY] = p.efficiency * (1 - p.loss[link] * usual)
            site[n, _MOST_IN] = received_for(p.limit[link], p.loss[link], p.efficiency)
            site[n, _MOST_OUT] = p.limit[link]
        flow = 0.0
        if n >= star.free:
            before = held.level[i, t - 1] if t else p.figures[i, pk.START]
            flow = flow_for(held.level[i, t] - before, p.figures[i, pk.ONE_WAY])
        made -= leaving * (not p.relay) + flow * (not p.charges_any)
        site[n, _DEMAND] = load - arriving + leaving * p.relay + flow * p.charges_any + max(-made, 0.0)
        site[n, _MADE] = max(made, 0.0)
    for n in range(1, 1 if p.relay else len(star.sites)):  # only generation may then be sent
        share = site[n, _EFFICIENCY] * site[0, _MADE] / (len(star.sites) - 1)
        site[n, _MOST_IN] = min(site[n, _MOST_IN], share)
        site[n, _MOST_OUT] = min(site[n, _MOST_OUT], site[n, _MADE])


@inner
def _clear(
    p: Packed, star: Star, held: Held, t: int, running: int, mode: int, value: float, penalty: float,
    stacks: Stacks, offer: Floats,
) -> None:  # fmt: skip
    """Meet the hub's demand from all sites' blocks, cheapest first."""
    demand = money = rise = price = 0.0
    bit, blocks, head, count = 0, stacks.blocks, stacks.head, stacks.lengths
    for n in range(len(star.sites)):
        on = int(held.on[star.sites[n], t])
        if bit < len(star.generators) and star.generators[bit] == n:
            on, bit = running >> bit & 1, bit + 1
        stack = (2 * n + on) * MODES + (mode if n < star.free else 0)
        if count[stack] < 0:
            _stack(p, star, n, t, on, n < star.free and mode > 0, value, penalty, stacks, stack)
        head[n, 0], head[n, 1] = stack, 0
        demand += stacks.base[stack, 0]
        money += stacks.base[stack, 1]
        rise += stacks.base[stack, 2]
    while demand > 0:
        best, price = 0, np.inf
        for n in range(len(star.sites)):
            if head[n, 1] < count[head[n, 0]] and blocks[head[n, 0], head[n, 1], _PRICE] < price:
                best, price = n, blocks[head[n, 0], head[n, 1], _PRICE]
        stack, place = head[best, 0], head[best, 1]
        used = min(demand, blocks[stack, place, _SIZE])
        demand -= used
        money, rise = money + used * blocks[stack, place, MONEY], rise + used * blocks[stack, place, RISE]
        head[best, 1] += 1
    offer[_CLEARING], offer[MONEY], offer[RISE] = price, money, rise


@inner
def _insert(raw: Floats, count: int, price: float, size: float, money: float, rise: float) -> int:
    if size <= 0:
        return count
    place = count
    while place and raw[place - 1, _PRICE] > price:
        for column in range(4):
            raw[place, column] = raw[place - 1, column]
        place -= 1
    raw[place, _PRICE], raw[place, _SIZE], raw[place, MONEY], raw[place, RISE] = price, size, money, rise
    return count + 1


@inner
def _stack(
    p: Packed, star: Star, n: int, t: int, on: int, stores: bool, value: float, penalty: float,
    stacks: Stacks, stack: int,
) -> None:  # fmt: skip
    """List one site's blocks by price. A battery counts as charging in full, and offers to do less."""
    i, raw, rows, at = star.sites[n], stacks.raw, p.rows, p.at
    demand, made = stacks.site[n, _DEMAND], stacks.site[n, _MADE]
    sold, export = min(made, rows[at[i, pk.EXPORT_LIMIT], t]), max(rows[at[i, pk.EXPORT_PRICE], t], 0.0)
    count = _insert(raw, 0, 0.0, made - sold + max(-demand, 0.0), 0.0, 0.0)
    count = _insert(raw, count, export, sold, export, 0.0)
    demand, money, rise = max(demand, 0.0), 0.0, 0.0
    is_on = on or rows[at[i, pk.RUNNING_COST], t] == 0
    for k in range(p.has.shape[1]):
        if is_on or (k != p.switched and k != p.sheds):
            price = rows[at[i, pk.PRICE + 2 * k], t]
            count = _insert(raw, count, price, rows[at[i, pk.LIMIT + 2 * k], t], price, 0.0)
    if stores:
        one_way = p.figures[i, pk.ONE_WAY]
        charge = p.figures[i, pk.MOST_CHARGE] if p.charges_any else min(p.figures[i, pk.MOST_CHARGE], made)
        count = _insert(raw, count, value, charge, 0.0, -one_way)
        wear = rows[at[i, pk.WEAR], t]
        count = _insert(raw, count, value, p.figures[i, pk.MOST_DISCHARGE], wear, -1 / one_way)
        demand, rise = demand + charge, charge * one_way
    count = _insert(raw, count, penalty, pk.UNLIMITED, penalty, 0.0)

    # Along its blocks a spoke first meets what it cannot import, then imports less, and then exports.
    if n:
        efficiency = stacks.site[n, _EFFICIENCY]
        imported = min(stacks.site[n, _MOST_IN], demand)
        parts = demand - imported, imported, stacks.site[n, _MOST_OUT]
    else:
        efficiency, imported, parts = 1.0, demand, (0.0, np.inf, 0.0)
    kept = place = 0
    for part, left in enumerate(parts):
        scale = 1 / efficiency if part == 1 else efficiency
        while left > 0 and place < count:
            used = min(left, raw[place, _SIZE])
            if part == 0:
                money, rise = money + used * raw[place, MONEY], rise + used * raw[place, RISE]
            else:
                for column in range(4):
                    stacks.blocks[stack, kept, column] = raw[place, column] / scale
                stacks.blocks[stack, kept, _SIZE] = used * scale
                kept += 1
            left -= used
            raw[place, _SIZE] -= used
            place += raw[place, _SIZE] <= 0
    stacks.lengths[stack] = kept
    stacks.base[stack, 0], stacks.base[stack, 1], stacks.base[stack, 2] = imported / efficiency, money, rise
