"""Decide when a star's generators run, by dynamic programming over the energy in its batteries."""

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.compiled import inner, vectorised
from geoshare.dispatch import packed as pk
from geoshare.dispatch.fast.slot_costs import MODES, MONEY, RISE, SITE_FIGURES, Held, Stacks, Star, slot_costs
from geoshare.dispatch.packed import Packed

# The batteries' range is cut into this many bands for each slot's load, within limits. On twelve weeks of
# the tests' `diesel_problem`, twice as many bands lowered the bill by 0.05% on average and 0.7% at most. Half
# as many raised it by 0.3% on average and 2% at most.
_BANDS_PER_LOAD, _FEWEST_BANDS, _MOST_BANDS = 4, 12, 64
_LEVEL, _COST = range(2)


@vectorised
def switch_star(p: Packed, star: Star, held: Held, on: Bools) -> None:
    """Write when the star's generators run into `on`.

    The free batteries count as one. Each band of its level keeps the cheapest way found to get there, with
    the exact level, so that a battery can meet its load exactly while the generators are off.
    """
    slots, free, sites = p.rows.shape[1], star.sites[: star.free], len(star.sites)
    floor, figures, load, marginal = np.zeros(slots), np.zeros(pk.FIGURES), 0.0, np.zeros(slots)
    for i in free:
        for t in range(slots):
            floor[t] += p.rows[p.at[i, pk.FLOOR], t]
            load += p.rows[p.at[i, pk.LOAD], t] / slots
        for column in range(pk.FIGURES):
            figures[column] += p.figures[i, column] / (len(free) if column > pk.TARGET else 1)
    generator_price = p.rows[p.at[star.sites[star.generators[0]], pk.PRICE + 2 * p.switched]]
    for t in range(slots):
        marginal[t] = generator_price[t] / figures[pk.ONE_WAY]
    lowest, capacity = min(floor.min(), figures[pk.START]), figures[pk.CAPACITY]
    loads = (capacity - lowest) / max(load, 1e-12)
    bands = int(min(max(_BANDS_PER_LOAD * loads, _FEWEST_BANDS), _MOST_BANDS))
    per_kwh = (bands - 1) / (capacity - lowest) if capacity > lowest else 0.0

    most, count = p.has.shape[1] + 7, 2 * sites * MODES
    stacks = Stacks(
        np.empty((count, most, 4)), np.empty(count, np.int64), np.empty((count, 3)), np.empty((most, 4)),
        np.empty((sites, 2), np.int64), np.empty((sites, SITE_FIGURES)),
    )  # fmt: skip
    sets = 1 << len(star.generators)
    offers, useful, curve = np.zeros((sets, MODES, 4)), np.empty(sets, np.bool_), np.empty((2, 2 * MODES))
    ways, came = np.full((2, bands, 2), np.inf), np.zeros((slots, bands, 2), np.uint8)
    ways[1, 0, _LEVEL], ways[1, 0, _COST] = figures[pk.START], 0.0
    for t in range(slots):
        slot_costs(p, star, held, t, stacks, offers, useful)
        before, after = ways[1 - t % 2], ways[t % 2]
        after[:, _COST] = np.inf
        for running in range(sets):
            if useful[running]:
                points = _sort(offers[running], running > 0, curve)
                _extend(
                    before, after, came[t], running, curve, points, floor[t], capacity, lowest, per_kwh,
                    marginal[t],
                )  # fmt: skip

    # Energy left over need not have been made, so up to a slot's charge of it is worth its fuel.
    last, best, band = ways[1 - slots % 2], np.inf, 0
    for n in range(bands):
        level, target = last[n, _LEVEL], figures[pk.TARGET]
        needed = max(floor[-1], target if figures[pk.SHORTFALL_PRICE] > 0 else 0.0)
        needless = min(max(level - needed, 0.0), figures[pk.MOST_CHARGE])
        end_price = figures[pk.END_PRICE if level > target else pk.SHORTFALL_PRICE]
        cost = last[n, _COST] - (level - target) * end_price - 0.5 * marginal[-1] * needless
        if last[n, _COST] < np.inf and cost < best:
            best, band = cost, n
    for t in range(slots - 1, -1, -1):
        for bit in range(len(star.generators)):
            on[star.sites[star.generators[bit]], t] = came[t, band, 1] >> bit & 1
        band = came[t, band, 0]


@inner
def _sort(offers: Floats, halves: bool, curve: Floats) -> int:
    """List the distinct rises with their costs, lowest first. A running generator may also charge by half."""
    points = 0
    for mode in range(MODES):
        rise, place = offers[mode, RISE], 0
        while place < points and curve[0, place] < rise - 1e-9:
            place += 1
        if place == points or curve[0, place] > rise + 1e-9:
            for n in range(points, place, -1):
                curve[0, n], curve[1, n] = curve[0, n - 1], curve[1, n - 1]
            curve[0, place], curve[1, place], points = rise, offers[mode, MONEY], points + 1
    if halves and points > 1:
        for row in range(2):
            curve[row, points] = curve[row, points - 1]
            curve[row, points - 1] = (curve[row, points] + curve[row, points - 2]) / 2
        points += 1
    return points


@inner
def _extend(
    before: Floats, after: Floats, came: Ints, running: int, curve: Floats, points: int, floor: float,
    capacity: float, lowest: float, per_kwh: float, value: float,
) -> None:  # fmt: skip
    """Carry each way one slot on, to every corner of the cost curve and to the batteries' limits."""
    for band in range(len(before)):
        level, cost = before[band, _LEVEL], before[band, _COST]
        least, most = floor - level, max(capacity - level, 0.0)
        for n in range(points if cost < np.inf else 0):
            rise, money = curve[0, n], curve[1, n]
            if rise < least:
                if n == points - 1:  # the floor is out of reach, which is worse than any other way
                    money += 1e6 * value * (least - rise)
                elif curve[0, n + 1] <= least:
                    continue
                else:
                    money += (curve[1, n + 1] - money) * (least - rise) / (curve[0, n + 1] - rise)
                rise = least
            elif rise > most:
                if n and curve[0, n - 1] >= most:
                    break
                money += (money - curve[1, n - 1]) * (most - rise) / (rise - curve[0, n - 1]) if n else 0.0
                rise = most
            reached = level + rise
            to = min(max(int((reached - lowest) * per_kwh + 0.5), 0), len(after) - 1)
            dearer, fuller = cost + money - after[to, _COST], reached - after[to, _LEVEL]
            if after[to, _COST] == np.inf or dearer < value * fuller:
                after[to, _LEVEL], after[to, _COST] = reached, cost + money
                came[to, 0], came[to, 1] = band, running
