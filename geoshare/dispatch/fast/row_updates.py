"""The updates of one iteration, each over one row of slots.

A flow takes a clipped step and is reflected, which gives the value `ahead` that the prices then see. `mix`
holds Halpern's weights of that value, the old one and the anchor.
"""

from typing import Any

import numpy as np

from geoshare.arrays import Reals
from geoshare.compiled import inner
from geoshare.dispatch.packed import UNLIMITED

# The first slot, and the one after the last. Loops count unsigned, or numba tests each index's sign.
Span = tuple[int, int]


@inner
def blend(mix: Any, ahead: Any, was: Any, anchor: Any) -> Any:
    """The next value."""
    return mix[0] * ahead + mix[1] * was + mix[2] * anchor


@inner
def cable(
    span: Span, mix: Any, step: Any, loss: Any, limit: Any, efficiency: Any,
    flow: Reals, anchor: Reals, paid: Reals, fetched: Reals, drawn_here: Reals, drawn_there: Reals,
) -> None:  # fmt: skip
    """One direction of a cable. Its quadratic loss has a closed-form step."""
    zero, one, two = flow.dtype.type(0), flow.dtype.type(1), flow.dtype.type(2)
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        was, value = flow[t], efficiency * fetched[t]
        sent = (was + step * (value - paid[t])) / (one + two * step * loss * max(value, zero))
        sent = min(max(sent, zero), limit)
        ahead = two * sent - was
        drawn_here[t] += ahead
        drawn_there[t] -= efficiency * (ahead - loss * (two * sent * sent - was * was))
        flow[t] = blend(mix, ahead, was, anchor[t])


@inner
def _unclipped(
    paces: Any, charge: Any, discharge: Any, level: Any, kept: Any, later: Any, price: Any, wear: Any
) -> Any:
    step, level_step, one_way = paces
    return (
        charge + step * (one_way * kept - price),
        discharge + step * (price - wear - kept / one_way),
        level + level_step * (later - kept),
    )


@inner
def battery(
    span: Span, mix: Any, paces: Any, bounds: Any, charge: Reals, discharge: Reals, level: Reals,
    charge_anchor: Reals, discharge_anchor: Reals, level_anchor: Reals, stored: Reals, price: Reals,
    wear: Reals, floor: Reals, added_floor: Reals, drawn: Reals, ahead: Reals, rise: Reals,
) -> None:  # fmt: skip
    """Charge, discharge and level. `ahead` gets the reflected levels, one place late."""
    zero, two, one_way = level.dtype.type(0), level.dtype.type(2), paces[2]
    capacity, most_charge, most_discharge, size = bounds
    later, after = stored[1:], ahead[1:]
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        c0, d0, l0 = charge[t], discharge[t], level[t]
        c, d, now = _unclipped(paces, c0, d0, l0, stored[t], later[t], price[t], wear[t])
        c = two * min(max(c, zero), most_charge) - c0
        d = two * min(max(d, zero), most_discharge) - d0
        now = two * min(max(now, floor[t] + size * added_floor[t]), capacity) - l0
        drawn[t] += c - d
        after[t], rise[t] = now, one_way * c - d / one_way
        charge[t] = blend(mix, c, c0, charge_anchor[t])
        discharge[t] = blend(mix, d, d0, discharge_anchor[t])
        level[t] = blend(mix, now, l0, level_anchor[t])


@inner
def pressure_on_battery(
    span: Span, paces: Any, bounds: Any, added: Any, charge: Reals, discharge: Reals, level: Reals,
    stored: Reals, price: Reals, wear: Reals, floor: Reals, added_floor: Reals,
) -> Any:  # fmt: skip
    """What one more kWh of capacity would earn at the bounds that bind, and how fast that falls."""
    zero = on_flows = on_levels = stiff_flows = stiff_levels = level.dtype.type(0)
    capacity, most_charge, most_discharge, size = bounds
    top, charging, discharging = added
    later = stored[1:]
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        c, d, now = _unclipped(
            paces, charge[t], discharge[t], level[t], stored[t], later[t], price[t], wear[t]
        )
        c, d, above, depth = c - most_charge, d - most_discharge, now - capacity, -added_floor[t]
        below = floor[t] - size * depth - now
        on_flows += charging * max(c, zero) + discharging * max(d, zero)
        on_levels += top * max(above, zero) + depth * max(below, zero)
        stiff_flows += (charging * charging if c > 0 else zero) + (
            discharging * discharging if d > 0 else zero
        )
        stiff_levels += (top * top if above > 0 else zero) + (depth * depth if below > 0 else zero)
    return on_flows / paces[0] + on_levels / paces[1], stiff_flows / paces[0] + stiff_levels / paces[1]


@inner
def stored_price(
    span: Span, mix: Any, step: Any, price: Reals, anchor: Reals, ahead: Reals, rise: Reals
) -> None:
    """The price inside a battery follows the drift of its level from its flows."""
    after = ahead[1:]
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        was = price[t]
        price[t] = blend(mix, was + (step + step) * (after[t] - ahead[t] - rise[t]), was, anchor[t])


@inner
def trade(
    span: Span, mix: Any, step: Any, bought: Reals, sold: Reals, bought_anchor: Reals, sold_anchor: Reals,
    offer: Reals, bid: Reals, peer: Reals, grid: Reals, grid_limit: Reals, export: Reals, export_limit: Reals,
    peer_buy: Reals, peer_sell: Reals, taken: Reals, given: Reals, excess: Reals,
) -> None:  # fmt: skip
    """Peer trade. On a full connection it displaces the grid, so is worth no more than the grid's price."""
    zero, two = bought.dtype.type(0), bought.dtype.type(2)
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        b0, s0 = bought[t], sold[t]
        b = b0 + step * (min(bid[t], grid[t]) - peer_buy[t] - peer[t])
        b = two * max(min(b, grid_limit[t] - taken[t]), zero) - b0
        s = s0 + step * (peer_sell[t] + peer[t] - max(offer[t], export[t]))
        s = two * max(min(s, export_limit[t]), zero) - s0
        taken[t] += b
        given[t] = s
        excess[t] += b - s
        bought[t] = blend(mix, b, b0, bought_anchor[t])
        sold[t] = blend(mix, s, s0, sold_anchor[t])


@inner
def sides(
    span: Span, mix: Any, step: Any, supply_step: Any, load_step: Any, own: Reals, offer: Reals,
    own_anchor: Reals, offer_anchor: Reals, bid: Reals, load: Reals, made: Reals, export: Reals,
    export_limit: Reals, drawn_supply: Reals, drawn_load: Reals, taken: Reals, given: Reals,
    wish: Reals, best: Reals,
) -> None:  # fmt: skip
    """Own use and the renewable side's price. `wish` gets the load side's price before any supply answers."""
    zero, two = own.dtype.type(0), own.dtype.type(2)
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        o0, offer0 = own[t], offer[t]
        o = two * max(o0 + step * (bid[t] - offer0), zero) - o0
        price = offer0 + supply_step * (o + given[t] + drawn_supply[t] - made[t])
        exporting = min(export[t], price + supply_step * max(export_limit[t] - given[t], zero))
        price = two * max(max(price, exporting), zero) - offer0
        wish[t] = best[t] = bid[t] + load_step * (load[t] + drawn_load[t] - o - taken[t])
        drawn_supply[t] = drawn_load[t] = given[t] = zero
        own[t] = blend(mix, o, o0, own_anchor[t])
        offer[t] = blend(mix, price, offer0, offer_anchor[t])


@inner
def _capped(step: Any, price: Any, stack: Any, grid: Any, taken: Any, wish: Any) -> Any:
    left = max(stack - taken, taken - taken) if price >= grid else stack
    return max(price, wish - step * left)


@inner
def supply(
    span: Span, step: Any, price: Reals, stack: Reals, grid: Reals, taken: Reals, wish: Reals, best: Reals
) -> None:
    """A supply holds the load side's price at its own, until it and all cheaper ones are used up."""
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        best[t] = min(best[t], _capped(step, price[t], stack[t], grid[t], taken[t], wish[t]))


@inner
def last_supply(
    span: Span, mix: Any, step: Any, price: Reals, stack: Reals, grid: Reals, taken: Reals, wish: Reals,
    best: Reals, bid: Reals, anchor: Reals,
) -> None:  # fmt: skip
    """As `supply`, and then the load side's price takes its step."""
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        was, now = bid[t], min(best[t], _capped(step, price[t], stack[t], grid[t], taken[t], wish[t]))
        taken[t] = 0
        bid[t] = blend(mix, now + now - was, was, anchor[t])


@inner
def market(
    span: Span, mix: Any, step: Any, price: Reals, anchor: Reals, excess: Reals, lowest: Reals, highest: Reals
) -> None:
    """The price of peer trade."""
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        was = price[t]
        now = max(min(was + step * excess[t], highest[t]), lowest[t])
        excess[t] = 0
        price[t] = blend(mix, now + now - was, was, anchor[t])


@inner
def add_value(
    span: Span, chance: Any, trades: bool, value: Reals, bid: Reals, grid: Reals, grid_limit: Reals,
    peer_buy: Reals, peer: Reals,
) -> None:  # fmt: skip
    """Add one scenario's value of committed energy: no more than that of what it displaces."""
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        displaced = grid[t]
        if trades and grid_limit[t] < UNLIMITED / 2:
            displaced = min(displaced, peer_buy[t] + peer[t])
        value[t] += chance * min(bid[t], displaced)


@inner
def commitment(
    span: Span, mix: Any, step: Any, flow: Reals, anchor: Reals, ahead: Reals, value: Reals, price: Reals,
    limit: Reals,
) -> None:  # fmt: skip
    """Grid energy that is ordered ahead, the same in every scenario."""
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        was = flow[t]
        now = min(max(was + step * (value[t] - price[t]), flow.dtype.type(0)), limit[t])
        ahead[t] = now + now - was
        flow[t] = blend(mix, ahead[t], was, anchor[t])


@inner
def copy(span: Span, into: Reals, values: Reals) -> None:
    """Copy a row."""
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        into[t] = values[t]


@inner
def add(span: Span, factor: Any, into: Reals, values: Reals) -> None:
    """Add a multiple of a row."""
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        into[t] += factor * values[t]


@inner
def dot(span: Span, first: Reals, second: Reals) -> Any:
    """The sum of two rows' products."""
    total = first.dtype.type(0)
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        total += first[t] * second[t]
    return total


@inner
def squared_distance(span: Span, first: Reals, second: Reals) -> Any:
    """Between two rows."""
    total = first.dtype.type(0)
    for t in range(np.uint64(span[0]), np.uint64(span[1])):
        total += (first[t] - second[t]) * (first[t] - second[t])
    return total
