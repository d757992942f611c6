"""One epoch of the fast solver: primal-dual hybrid gradient with Halpern's anchor and reflection.

Flows follow price differences, and prices follow imbalances. Supplies, export and spill are not variables:
each is a step in a price's update, which stops at the supply's price until its limit is used up. So every
update is a clipped sum over one row of slots, which the compiler turns into SIMD.

A slot needs only the slot before it, at the same iteration, and the slot after it, one iteration behind. So a
wave of iterations sweeps through a long series tile by tile, each a little behind the last, and touches each
tile while it is in cache.

The method is that of Lu and Yang, "Restarted Halpern PDHG for Linear Programming" (arXiv:2407.16144).
"""

from typing import Any, NamedTuple

from geoshare.arrays import Bools, Floats, Ints, Reals
from geoshare.compiled import inner, vectorised
from geoshare.dispatch import packed as pk
from geoshare.dispatch import primal_dual as pt
from geoshare.dispatch.fast import row_updates as updates
from geoshare.dispatch.fast import step_sizes as ss
from geoshare.dispatch.fast.row_updates import Span
from geoshare.dispatch.fast.step_sizes import Steps
from geoshare.dispatch.packed import Packed
from geoshare.dispatch.primal_dual import Point

# Rows of scratch space: what a site's peers and commitment give and take, and steps between two updates.
TAKEN, GIVEN, AHEAD, RISE, WISH, BEST, SCRATCH_ROWS = range(7)
# Iterations in a wave, slots in a tile, and the lag of one SIMD vector between iterations.
WAVE, _TILE, _LAG = 20, 320, 16
_MOST_TILED_SITES = 150  # more than these overflow the cache within one tile, and whole rows stream faster


class Workspace(NamedTuple):
    """Everything that the iteration reads and writes, in its own precision."""

    rows: Reals  # the problem's series
    now: Point
    anchor: Point
    scratch: Reals
    drawn: Reals  # sites of the largest cluster x 2 sides: what cables, battery and panels add to the demand
    place: Ints  # each site's position in its cluster
    stack: Reals  # for each supply of a site that has several: the limits of all that are no dearer
    stack_at: Ints  # each site's first row there, or -1
    market: Reals  # markets x (excess demand, lowest price, highest price)
    ordered: Reals  # the reflected commitment
    carried: Reals  # sites x WAVE: the reflected level just before the next tile
    size: Reals  # each site's latest added battery, unreflected


@vectorised
def run_epoch(
    p: Packed, m: Workspace, steps: Steps, groups: Ints, is_open: Bools, weights: Floats, leeway: float,
    iterations: int,
) -> None:  # fmt: skip
    """Iterate each open group, a range of clusters.

    Its weight then leans its steps towards the flows or the prices, whichever moved further, within `leeway`.
    """
    real, slots = m.rows.dtype.type, p.rows.shape[1]
    for g in range(len(groups)):
        if not is_open[g]:
            continue
        clusters = groups[g, 0], groups[g, 1]
        members = p.members[p.first[clusters[0], 0] : p.first[clusters[1], 0]]
        wires = p.wires[p.first[clusters[0], 1] : p.first[clusters[1], 1]]
        has_market = _restart(p, m, members, wires)
        is_tiled = slots > 2 * _TILE and len(members) <= _MOST_TILED_SITES
        for i in members:  # a size follows all slots at once
            is_tiled &= p.figures[i, pk.PV_ROOM] + p.figures[i, pk.BATTERY_ROOM] <= 0
        tile, behind = (_TILE, _LAG) if is_tiled else (slots, 0)
        for wave in range(0, iterations, WAVE):
            for first in range(0, slots + behind * WAVE, tile):
                for k in range(wave, min(wave + WAVE, iterations)):
                    start = first - behind * (k - wave)
                    span = max(start, 0), min(start + tile, slots)
                    # An epoch ends on a plain step, which lies within the bounds.
                    new, old = (0.5, 0.5) if k == iterations - 1 else ((k + 1) / (k + 2), 0.0)
                    mix = real(new), real(old), real(1.0 - new - old)
                    if span[0] < span[1]:
                        _iterate(p, m, steps, clusters, weights[g], mix, has_market, span, k - wave)
        flows, prices = _distances(m, steps, members, (0, slots))
        if flows > 0 and prices > 0:
            weights[g] = min(max(weights[g] ** 0.7 * (flows / prices) ** 0.15, 0.4 / leeway), leeway)


@inner
def _restart(p: Packed, m: Workspace, members: Ints, wires: Ints) -> bool:
    """Anchor at the present point, and work out what follows from the series alone."""
    span, has_market = (0, p.rows.shape[1]), False
    for link in wires:
        for arc in range(2 * link, 2 * link + 2):
            updates.copy(span, m.anchor.sent[arc], m.now.sent[arc])
    for i in members:
        for row in range(pt.SITE_ROWS):
            updates.copy(span, m.anchor.sites[i, row], m.now.sites[i, row])
        updates.copy((0, 2), m.anchor.added[i], m.now.added[i])
        has_market |= p.trades[i]
        for k in range(p.has.shape[1] if m.stack_at[i] >= 0 else 0):
            stack, price = m.stack[m.stack_at[i] + k], m.rows[p.at[i, pk.PRICE + 2 * k]]
            stack[:] = 0.0
            for j in range(p.has.shape[1]):
                other, limit = m.rows[p.at[i, pk.PRICE + 2 * j]], m.rows[p.at[i, pk.LIMIT + 2 * j]]
                for t in range(span[1]):
                    stack[t] += limit[t] if other[t] <= price[t] else stack.dtype.type(0)
    for n in range(len(m.market)):
        updates.copy(span, m.anchor.peer_price[n], m.now.peer_price[n])
    for i in range(len(m.ordered)):
        updates.copy(span, m.anchor.committed[i], m.now.committed[i])
    return has_market


@inner
def _iterate(
    p: Packed, m: Workspace, steps: Steps, clusters: Span, weight: float, mix: Any, has_market: bool,
    span: Span, lag: int,
) -> None:  # fmt: skip
    """One iteration over some slots: the commitment, each cluster's cables and sites, and the market."""
    real, rows, now, anchor = m.rows.dtype.type, m.rows, m.now, m.anchor
    copied = len(p.at) // len(p.chance)
    for i in range(len(m.ordered)):
        value = m.scratch[WISH]
        value[span[0] : span[1]] = 0.0
        for n in range(len(p.chance)):
            at = p.at[n * copied + i]
            updates.add_value(
                span, real(p.chance[n]), p.trades[i], value, now.sites[n * copied + i, pt.LOAD_PRICE],
                rows[at[pk.PRICE]], rows[at[pk.LIMIT]], rows[at[pk.PEER_BUY]], now.peer_price[n],
            )  # fmt: skip
        updates.commitment(
            span, mix, real(weight * steps.sites[i, ss.FLOW_STEP]), now.committed[i], anchor.committed[i],
            m.ordered[i], value, rows[p.at[i, pk.AHEAD_PRICE]], rows[p.at[i, pk.AHEAD_LIMIT]],
        )  # fmt: skip
    side = 1 if p.relay else 0
    for cluster in range(clusters[0], clusters[1]):
        for n in range(2 * p.first[cluster, 1], 2 * p.first[cluster + 1, 1]):
            link, way = p.wires[n // 2], n % 2
            i, j = p.ends[link, way], p.ends[link, 1 - way]
            updates.cable(
                span, mix, real(weight * steps.links[link]), real(p.loss[link]), real(p.limit[link]),
                real(p.efficiency), now.sent[2 * link + way], anchor.sent[2 * link + way],
                now.sites[i, pt.SUPPLY_PRICE + side], now.sites[j, pt.LOAD_PRICE],
                m.drawn[m.place[i], side], m.drawn[m.place[j], 1],
            )  # fmt: skip
        for n in range(p.first[cluster, 0], p.first[cluster + 1, 0]):
            i = p.members[n]
            if p.figures[i, pk.MOST_CHARGE] > 0 or p.figures[i, pk.BATTERY_ROOM] > 0:
                _step_battery(p, m, steps, i, weight, mix, span, lag)
            _step_site(p, m, steps, i, i // copied, weight, mix, span)
    for n in range(len(m.market) if has_market else 0):
        updates.market(
            span, mix, real(steps.peer / weight), now.peer_price[n], anchor.peer_price[n],
            m.market[n, 0], m.market[n, 1], m.market[n, 2],
        )  # fmt: skip


@inner
def _step_battery(
    p: Packed, m: Workspace, steps: Steps, i: int, weight: float, mix: Any, span: Span, lag: int
) -> None:
    real, slots, rows = m.rows.dtype.type, p.rows.shape[1], m.rows
    x, anchor, at, figure, step = m.now.sites[i], m.anchor.sites[i], p.at[i], p.figures[i], steps.sites[i]
    side, level_step = 1 if p.charges_any else 0, weight * step[ss.LEVEL_STEP]
    paces = real(weight * step[ss.FLOW_STEP]), real(level_step), real(figure[pk.ONE_WAY])
    if span[1] == slots:  # after the last slot, stored energy is worth what brings the level to its target
        wanted = x[pt.STORED_PRICE, slots - 1] + (figure[pk.TARGET] - x[pt.LEVEL, slots - 1]) / level_step
        x[pt.STORED_PRICE, slots] = max(min(wanted, figure[pk.SHORTFALL_PRICE]), figure[pk.END_PRICE])
    price, wear, floor = x[pt.SUPPLY_PRICE + side], rows[at[pk.WEAR]], rows[at[pk.FLOOR]]
    top = figure[pk.ADDED_TOP]
    charging, discharging = figure[pk.ADDED_CHARGE], figure[pk.ADDED_DISCHARGE]
    size = 0.0
    for newton in range(3 if figure[pk.BATTERY_ROOM] > 0 else 1):
        if figure[pk.BATTERY_ROOM] > 0:
            size = m.size[i]
        bounds = (
            real(figure[pk.CAPACITY] + top * size),
            real(figure[pk.MOST_CHARGE] + charging * size),
            real(figure[pk.MOST_DISCHARGE] + discharging * size),
            real(size),
        )
        if figure[pk.BATTERY_ROOM] > 0 and newton < 2:
            # The size moves with the flows and levels that it bounds: Newton's method projects them together.
            push, stiffness = updates.pressure_on_battery(
                span, paces, bounds, (real(top), real(charging), real(discharging)), x[pt.CHARGE],
                x[pt.DISCHARGE], x[pt.LEVEL], x[pt.STORED_PRICE], price, wear, floor,
                rows[at[pk.ADDED_FLOOR]],
            )  # fmt: skip
            inertia = 1.0 / (weight * step[ss.BATTERY_STEP])
            push += inertia * (m.now.added[i, pt.ADDED_BATTERY] - size) - figure[pk.BATTERY_COST]
            m.size[i] = min(max(size + push / (inertia + stiffness), 0.0), figure[pk.BATTERY_ROOM])
    was, anchored = m.now.added[i, pt.ADDED_BATTERY], m.anchor.added[i, pt.ADDED_BATTERY]
    m.now.added[i, pt.ADDED_BATTERY] = updates.blend(mix, 2 * size - was, was, anchored)
    m.scratch[AHEAD, span[0]] = m.carried[i, lag] if span[0] else figure[pk.START]
    updates.battery(
        span, mix, paces, bounds, x[pt.CHARGE], x[pt.DISCHARGE], x[pt.LEVEL], anchor[pt.CHARGE],
        anchor[pt.DISCHARGE], anchor[pt.LEVEL], x[pt.STORED_PRICE], price, wear, floor,
        rows[at[pk.ADDED_FLOOR]], m.drawn[m.place[i], side], m.scratch[AHEAD], m.scratch[RISE],
    )  # fmt: skip
    m.carried[i, lag] = m.scratch[AHEAD, span[1]]
    updates.stored_price(
        span, mix, real(step[ss.STORED_STEP] / weight), x[pt.STORED_PRICE], anchor[pt.STORED_PRICE],
        m.scratch[AHEAD], m.scratch[RISE],
    )  # fmt: skip


@inner
def _step_site(
    p: Packed, m: Workspace, steps: Steps, i: int, market: int, weight: float, mix: Any, span: Span
) -> None:
    real, rows, scratch = m.rows.dtype.type, m.rows, m.scratch
    x, anchor, at, figure, step = m.now.sites[i], m.anchor.sites[i], p.at[i], p.figures[i], steps.sites[i]
    flow_step, load_step = real(weight * step[ss.FLOW_STEP]), real(step[ss.LOAD_STEP] / weight)
    drawn = m.drawn[m.place[i]]
    grid, export, export_limit = rows[at[pk.PRICE]], rows[at[pk.EXPORT_PRICE]], rows[at[pk.EXPORT_LIMIT]]
    if figure[pk.PV_ROOM] > 0:
        was, sun = m.now.added[i, pt.ADDED_PV], rows[at[pk.YIELD]]
        gain = updates.dot(span, sun, x[pt.SUPPLY_PRICE]) - figure[pk.PV_COST]
        ahead = 2 * min(max(was + weight * step[ss.PV_STEP] * gain, 0.0), figure[pk.PV_ROOM]) - was
        m.now.added[i, pt.ADDED_PV] = updates.blend(mix, ahead, was, m.anchor.added[i, pt.ADDED_PV])
        updates.add(span, real(-ahead), drawn[0], sun)
    if len(m.ordered):
        updates.copy(span, scratch[TAKEN], m.ordered[i % len(m.ordered)])
    if p.trades[i]:
        updates.trade(
            span, mix, flow_step, x[pt.BOUGHT], x[pt.SOLD], anchor[pt.BOUGHT], anchor[pt.SOLD],
            x[pt.SUPPLY_PRICE], x[pt.LOAD_PRICE], m.now.peer_price[market], grid, rows[at[pk.LIMIT]], export,
            export_limit, rows[at[pk.PEER_BUY]], rows[at[pk.PEER_SELL]], scratch[TAKEN], scratch[GIVEN],
            m.market[market, 0],
        )  # fmt: skip
    updates.sides(
        span, mix, flow_step, real(step[ss.SUPPLY_STEP] / weight), load_step, x[pt.OWN], x[pt.SUPPLY_PRICE],
        anchor[pt.OWN], anchor[pt.SUPPLY_PRICE], x[pt.LOAD_PRICE], rows[at[pk.LOAD]], rows[at[pk.RENEWABLE]],
        export, export_limit, drawn[0], drawn[1], scratch[TAKEN], scratch[GIVEN], scratch[WISH],
        scratch[BEST],
    )  # fmt: skip
    last, taken, wish, best = steps.last_supply[i], scratch[TAKEN], scratch[WISH], scratch[BEST]
    for k in range(last + 1):
        stack = m.stack[m.stack_at[i] + k] if m.stack_at[i] >= 0 else rows[at[pk.LIMIT + 2 * k]]
        price = rows[at[pk.PRICE + 2 * k]]
        if k == last:
            bid, bid_anchor = x[pt.LOAD_PRICE], anchor[pt.LOAD_PRICE]
            updates.last_supply(span, mix, load_step, price, stack, grid, taken, wish, best, bid, bid_anchor)
        elif p.has[i, k]:
            updates.supply(span, load_step, price, stack, grid, taken, wish, best)


@inner
def _distances(m: Workspace, steps: Steps, members: Ints, span: Span) -> tuple[float, float]:
    """Squared, in units of each site's typical energy and price."""
    flows = prices = 0.0
    for i in members:
        for row in range(pt.SITE_ROWS):
            moved = updates.squared_distance(span, m.now.sites[i, row], m.anchor.sites[i, row])
            if row >= pt.SUPPLY_PRICE:
                prices += moved * steps.site_kwh[i] / steps.price[i] ** 2
            else:
                flows += moved / (steps.level_kwh[i] if row == pt.LEVEL else steps.site_kwh[i])
    return flows, prices
