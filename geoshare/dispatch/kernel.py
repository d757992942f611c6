"""The iteration of the fast solver: primal-dual hybrid gradient with Halpern's anchor and reflection.

Grid, generator, export and spill are not variables: they become bounds on the prices. What is left has
simple bounds, so every update is a clipped sum. Sites are stored in blocks of fixed width, with each
quantity at a fixed offset, which lets the compiler turn the inner loop into SIMD.

A slot needs only the slot before it, at the same iteration, and the slot after it, one iteration behind.
So a wave of iterations sweeps through time on a diagonal, and touches each slot while it is in cache.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoshare.compiled import vectorised
from geoshare.dispatch import packed

Reals = NDArray[Any]  # single or double precision

BLOCK = 64
WAVE = 10

# Offsets in a block of the state. The anchor of each quantity lies ANCHOR further on.
CHARGE, DISCHARGE, LEVEL, OWN, BOUGHT, SOLD, SUPPLY_PRICE, LOAD_PRICE, STORED_PRICE = (
    BLOCK * row for row in range(packed.SITE_ROWS)
)
ANCHOR = BLOCK * packed.SITE_ROWS
RENEWABLE, LOAD, STATE_WIDTH = (2 * ANCHOR + BLOCK * row for row in range(3))
# Offsets in a block of constants.
(
    STEP, LEVEL_STEP, SUPPLY_STEP, LOAD_STEP, STORED_STEP, LOW, HIGH, START, MOST_CHARGE, MOST_DISCHARGE,
    ON_GRID, TRADES, CONSTANTS_WIDTH,
) = (BLOCK * row for row in range(13))  # fmt: skip
# Offsets in a block of scratch space: what cables draw from each side, and the neighbouring slots.
SUPPLY_DRAW, LOAD_DRAW, PRICE_AFTER, LEVEL_BEFORE, SCRATCH_WIDTH = (BLOCK * row for row in range(5))
# Columns of the market, rows of the arcs' constants, and places in the scalars.
PEER_PRICE, PEER_ANCHOR, GRID, SURPLUS, GENERATOR, FEE, MARKET_WIDTH = range(7)
ARC_STEP, ARC_LOSS, ARC_LIMIT = range(3)
ONE_WAY, EFFICIENCY, PEER_STEP = range(3)


class Memory(NamedTuple):
    """Everything the iteration reads and writes."""

    state: Reals  # (slots + 1) x blocks x STATE_WIDTH; the extra slot holds the batteries' end price
    sent: Reals  # slots x 2 (now, anchor) x arcs, rounded up to a whole SIMD vector
    market: Reals  # slots x MARKET_WIDTH
    constants: Reals  # blocks x CONSTANTS_WIDTH
    arc_constants: Reals  # 3 x arcs
    # For each arc, flat positions of: the price paid and the price fetched, in a slot of the state;
    # then the side drawn from and the side delivered to, in the scratch space.
    arc_places: NDArray[np.uint32]
    scalars: Reals
    lanes: int  # sites, rounded up to a whole SIMD vector


@vectorised
def sweep(m: Memory, scratch: Reals, first: int, epoch: int, diagonal_from: int, diagonal_to: int) -> None:
    """Run part of the wave that starts at iteration `first` of an epoch. `scratch` belongs to the wave."""
    state, flow, market, constants = m.state, m.sent, m.market, m.constants
    arc_constants, places = m.arc_constants, m.arc_places
    real = state.dtype.type
    zero, one, two = real(0), real(1), real(2)
    slots, blocks, arcs, padded_arcs = flow.shape[0], state.shape[1], len(places), flow.shape[2]
    one_way, efficiency, peer_step = m.scalars[ONE_WAY], m.scalars[EFFICIENCY], m.scalars[PEER_STEP]
    inverse_way = one / one_way
    flat_state, flat_scratch = state.reshape(slots + 1, -1), scratch.reshape(WAVE, -1)
    leaves, arrives = np.zeros(padded_arcs, state.dtype), np.zeros(padded_arcs, state.dtype)
    depth = min(WAVE, epoch - first)

    for diagonal in range(diagonal_from, diagonal_to):
        for lag in range(max(0, diagonal - slots + 1), min(depth, diagonal + 1)):
            t, k = diagonal - lag, first + lag
            # An epoch ends on a plain step, which lies within the bounds.
            new = real(0.5) if k == epoch - 1 else real((k + 1) / (k + 2))
            old = real(0.5) if k == epoch - 1 else zero
            pull = one - new - old

            for arc in range(arcs):
                leaves[arc], arrives[arc] = flat_state[t, places[arc, 0]], flat_state[t, places[arc, 1]]
            for arc in range(padded_arcs):
                was, step, loss = flow[t, 0, arc], arc_constants[ARC_STEP, arc], arc_constants[ARC_LOSS, arc]
                worth = efficiency * arrives[arc]
                sent = (was + step * (worth - leaves[arc])) / (one + two * step * loss * max(worth, zero))
                sent = min(max(sent, zero), arc_constants[ARC_LIMIT, arc])
                leaves[arc] = ahead = two * sent - was
                arrives[arc] = efficiency * (ahead - loss * (two * sent * sent - was * was))
                flow[t, 0, arc] = new * ahead + old * was + pull * flow[t, 1, arc]
            for arc in range(arcs):
                flat_scratch[lag, places[arc, 2]] += leaves[arc]
                flat_scratch[lag, places[arc, 3]] -= arrives[arc]

            peer, fee, surplus = market[t, PEER_PRICE], market[t, FEE], market[t, SURPLUS]
            grid, generator = market[t, GRID], market[t, GENERATOR]
            excess = zero
            for j in range(blocks):
                width = min(BLOCK, m.lanes - j * BLOCK)
                for i in range(width):  # copied first, since two slots in one loop might overlap
                    scratch[lag, j, PRICE_AFTER + i] = state[t + 1, j, STORED_PRICE + i]
                for i in range(width):
                    made, load = state[t, j, RENEWABLE + i], state[t, j, LOAD + i]
                    c0, d0, l0 = state[t, j, CHARGE + i], state[t, j, DISCHARGE + i], state[t, j, LEVEL + i]
                    o0, b0, s0 = state[t, j, OWN + i], state[t, j, BOUGHT + i], state[t, j, SOLD + i]
                    offer0, bid0 = state[t, j, SUPPLY_PRICE + i], state[t, j, LOAD_PRICE + i]
                    kept0, kept_next = state[t, j, STORED_PRICE + i], scratch[lag, j, PRICE_AFTER + i]
                    step, on = constants[j, STEP + i], constants[j, ON_GRID + i]
                    trade_step = step * constants[j, TRADES + i]

                    # Flows follow the price differences: charge, discharge, level, own, bought, sold.
                    c = max(c0 + step * (one_way * kept0 - offer0), zero)
                    c = two * min(c, constants[j, MOST_CHARGE + i]) - c0
                    d = max(d0 + step * (offer0 - inverse_way * kept0), zero)
                    d = two * min(d, constants[j, MOST_DISCHARGE + i]) - d0
                    level = l0 + constants[j, LEVEL_STEP + i] * (kept_next - kept0)
                    level = two * min(max(level, constants[j, LOW + i]), constants[j, HIGH + i]) - l0
                    o = two * max(o0 + step * (bid0 - offer0), zero) - o0
                    b = two * max(b0 + trade_step * (bid0 - peer - fee), zero) - b0
                    s = two * max(s0 + trade_step * (peer - offer0), zero) - s0

                    # Prices follow the imbalances.
                    short = c + o + s + scratch[lag, j, SUPPLY_DRAW + i] - made - d
                    offer = two * max(offer0 + constants[j, SUPPLY_STEP + i] * short, on * surplus) - offer0
                    bid = bid0 + constants[j, LOAD_STEP + i] * (load + scratch[lag, j, LOAD_DRAW + i] - o - b)
                    bid = two * min(bid, on * grid + (one - on) * generator) - bid0
                    drift = level - scratch[lag, j, LEVEL_BEFORE + i] - one_way * c + inverse_way * d
                    kept = kept0 + two * constants[j, STORED_STEP + i] * drift
                    excess += b - s

                    scratch[lag, j, SUPPLY_DRAW + i] = scratch[lag, j, LOAD_DRAW + i] = zero
                    scratch[lag, j, LEVEL_BEFORE + i] = level
                    a = ANCHOR + i
                    state[t, j, CHARGE + i] = new * c + old * c0 + pull * state[t, j, CHARGE + a]
                    state[t, j, DISCHARGE + i] = new * d + old * d0 + pull * state[t, j, DISCHARGE + a]
                    state[t, j, LEVEL + i] = new * level + old * l0 + pull * state[t, j, LEVEL + a]
                    state[t, j, OWN + i] = new * o + old * o0 + pull * state[t, j, OWN + a]
                    state[t, j, BOUGHT + i] = new * b + old * b0 + pull * state[t, j, BOUGHT + a]
                    state[t, j, SOLD + i] = new * s + old * s0 + pull * state[t, j, SOLD + a]
                    state[t, j, SUPPLY_PRICE + i] = (
                        new * offer + old * offer0 + pull * state[t, j, SUPPLY_PRICE + a]
                    )
                    state[t, j, LOAD_PRICE + i] = new * bid + old * bid0 + pull * state[t, j, LOAD_PRICE + a]
                    state[t, j, STORED_PRICE + i] = (
                        new * kept + old * kept0 + pull * state[t, j, STORED_PRICE + a]
                    )

            # Nobody sells to a peer below the export price, or buys above the grid's.
            ahead = two * max(min(peer + peer_step * excess, grid - fee), surplus) - peer
            market[t, PEER_PRICE] = new * ahead + old * peer + pull * market[t, PEER_ANCHOR]
