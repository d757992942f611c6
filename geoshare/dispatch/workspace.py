"""The fast solver's memory: its layout, and epochs of iterations on several threads."""

import math
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from geoshare.arrays import Floats, Ints
from geoshare.compiled import compiled, vectorised
from geoshare.dispatch import kernel as k
from geoshare.dispatch.kernel import BLOCK, WAVE, Memory, Reals
from geoshare.dispatch.packed import LOAD_PRICE, SITE_ROWS, STORED_PRICE, SUPPLY_PRICE, Packed
from geoshare.dispatch.steps import Scales
from geoshare.executor import threads

_VECTOR = 16
# Below this many site-slots, handing work to threads costs more than it saves.
THREADED_FROM = 40_000
_SEGMENTS = 8


class Point(NamedTuple):
    """Flows and prices of the fast solver; its warm start."""

    sites: Reals  # the rows named in `packed` x sites x slots
    sent: Reals  # arcs x slots
    peer_price: Reals  # slots

    def take(self, sites: Ints | slice, links: Ints) -> "Point":
        """Fit another network. Each link is given by its position here, or by -1 if it is new."""
        arcs = np.column_stack([2 * links, 2 * links + 1]).ravel()
        sent = np.zeros((len(arcs), len(self.peer_price)), self.sent.dtype)
        sent[arcs >= 0] = self.sent[arcs[arcs >= 0]]
        return Point(self.sites[:, sites], sent, self.peer_price)


class Workspace:
    """One problem under iteration."""

    def __init__(self, p: Packed, dtype: DTypeLike, start: Point | None) -> None:
        self.p, self.dtype = p, np.dtype(dtype)
        self.sites, self.slots = p.load.shape
        self.blocks = -(-self.sites // BLOCK)
        self.arcs = len(p.sender)
        padded_arcs = -(-self.arcs // _VECTOR) * _VECTOR
        self._scales = Scales(p)
        sender, receiver = np.divmod(p.sender, BLOCK), np.divmod(p.receiver, BLOCK)
        places = [
            sender[0] * k.STATE_WIDTH + sender[1] + (k.LOAD_PRICE if p.relay else k.SUPPLY_PRICE),
            receiver[0] * k.STATE_WIDTH + receiver[1] + k.LOAD_PRICE,
            sender[0] * k.SCRATCH_WIDTH + sender[1] + (k.LOAD_DRAW if p.relay else k.SUPPLY_DRAW),
            receiver[0] * k.SCRATCH_WIDTH + receiver[1] + k.LOAD_DRAW,
        ]
        self.memory = m = Memory(
            self._zeros(self.slots + 1, self.blocks, k.STATE_WIDTH),
            self._zeros(self.slots, 2, padded_arcs),
            self._zeros(self.slots, k.MARKET_WIDTH),
            self._zeros(self.blocks, k.CONSTANTS_WIDTH),
            self._zeros(3, padded_arcs),
            np.column_stack(places).astype(np.uint32),
            np.array([p.one_way, p.efficiency, 0.0], self.dtype),
            -(-self.sites // _VECTOR) * _VECTOR,
        )
        m.arc_constants[[k.ARC_LOSS, k.ARC_LIMIT], : self.arcs] = p.loss, p.limit
        m.market[:, k.GRID : k.FEE + 1] = np.column_stack([p.grid, p.surplus, p.generator, p.fee])
        m.state[-1, :, k.STORED_PRICE : k.STORED_PRICE + BLOCK] = self._in_blocks(p.end_price)
        _transpose(m.state, k.RENEWABLE, p.renewable.astype(self.dtype), True)
        _transpose(m.state, k.LOAD, p.load.astype(self.dtype), True)
        self._set_constants(
            {
                k.LOW: p.low, k.HIGH: p.high, k.START: p.start, k.MOST_CHARGE: p.most_charge,
                k.MOST_DISCHARGE: p.most_discharge, k.ON_GRID: p.on_grid,
                k.TRADES: p.on_grid & p.peer_trade,
            }
        )  # fmt: skip
        self._begin_at(start)
        self._weight = math.nan

    def _zeros(self, *shape: int) -> Reals:
        """Allocate on a cache line, where SIMD loads are quickest."""
        size = math.prod(shape)
        spare = np.zeros(size + 64, self.dtype)
        skip = -spare.ctypes.data % 64 // self.dtype.itemsize
        return spare[skip : skip + size].reshape(shape)

    def _in_blocks(self, by_site: Reals) -> Reals:
        padded = np.zeros(self.blocks * BLOCK, self.dtype)
        padded[: self.sites] = by_site
        return padded.reshape(self.blocks, BLOCK)

    def _set_constants(self, values: dict[int, Any]) -> None:
        for offset, by_site in values.items():
            self.memory.constants[:, offset : offset + BLOCK] = self._in_blocks(by_site)

    def _begin_at(self, start: Point | None) -> None:
        p, m = self.p, self.memory
        if start is None:
            buy = np.where(p.on_grid[:, None], p.grid, p.generator).astype(self.dtype)
            for row in (SUPPLY_PRICE, LOAD_PRICE, STORED_PRICE):
                _transpose(m.state, row * BLOCK, buy, True)
            m.state[:, :, k.LEVEL : k.LEVEL + BLOCK] = self._in_blocks(p.start)
            m.market[:, k.PEER_PRICE] = p.grid - p.fee
        else:
            for row in range(SITE_ROWS):
                _transpose(m.state, row * BLOCK, np.require(start.sites[row], self.dtype, ["C", "W"]), True)
            m.state[:, :, k.BOUGHT : k.SOLD + BLOCK] *= np.tile(self._in_blocks(p.on_grid & p.peer_trade), 2)
            m.sent[:, 0, : self.arcs] = start.sent.T
            m.market[:, k.PEER_PRICE] = start.peer_price
        self._move_anchor()

    def _set_steps(self, weight: float) -> None:
        step = self._scales.steps(weight)
        self._set_constants(
            {
                k.STEP: step.flow, k.LEVEL_STEP: step.level, k.SUPPLY_STEP: step.supply,
                k.LOAD_STEP: step.load, k.STORED_STEP: step.stored,
            }
        )  # fmt: skip
        self.memory.arc_constants[k.ARC_STEP, : self.arcs] = step.arc
        self.memory.scalars[k.PEER_STEP] = step.peer
        self._weight = weight

    def run_epoch(self, iterations: int, weight: float) -> float:
        """Iterate, and restart from the result. Returns how far flows moved over how far prices did."""
        if weight != self._weight:
            self._set_steps(weight)
        waves, diagonals = range(0, iterations, WAVE), self.slots + WAVE
        workers = min(threads(), _SEGMENTS // 2)
        if workers == 1 or self.sites * self.slots < THREADED_FROM or self.slots < _SEGMENTS * 4 * WAVE:
            fresh, scratch = self._scratch(), self._scratch()
            for first in waves:
                scratch[:] = fresh
                k.sweep(self.memory, scratch, first, iterations, 0, diagonals)
        else:
            # Each wave trails the one before, so the arithmetic is that of a single thread.
            cuts = np.linspace(0, diagonals, _SEGMENTS + 1).astype(int).tolist()
            done = {first: [Event() for _ in range(_SEGMENTS)] for first in waves}

            def run_wave(first: int) -> None:
                try:
                    scratch = self._scratch()
                    for segment in range(_SEGMENTS):
                        if first:
                            done[first - WAVE][min(segment + 1, _SEGMENTS - 1)].wait()
                        k.sweep(self.memory, scratch, first, iterations, cuts[segment], cuts[segment + 1])
                        done[first][segment].set()
                finally:  # after a failure, nobody may be left waiting
                    for event in done[first]:
                        event.set()

            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(run_wave, waves))
        return self._scales.ratio(self._move_anchor(), weight)

    def _scratch(self) -> Reals:
        scratch = self._zeros(WAVE, self.blocks, k.SCRATCH_WIDTH)
        scratch[:, :, k.LEVEL_BEFORE : k.LEVEL_BEFORE + BLOCK] = self.memory.constants[
            :, k.START : k.START + BLOCK
        ]
        return scratch

    def _move_anchor(self) -> Floats:
        """Returns the squared distance moved, rows x sites."""
        m = self.memory
        m.sent[:, 1] = m.sent[:, 0]
        m.market[:, k.PEER_ANCHOR] = m.market[:, k.PEER_PRICE]
        moved = _anchor_sites(m.state, m.lanes).reshape(self.blocks, SITE_ROWS, BLOCK)
        return moved.transpose(1, 0, 2).reshape(SITE_ROWS, -1)[:, : self.sites]

    def rows(self, first: int, stop: int) -> Reals:
        """Read some of the rows named in `packed`, each as sites x slots."""
        rows = np.empty((stop - first, self.sites, self.slots), self.dtype)
        for row in range(first, stop):
            _transpose(self.memory.state, row * BLOCK, rows[row - first], False)
        return rows

    @property
    def sent(self) -> Reals:
        """Arcs x slots."""
        return self.memory.sent[:, 0, : self.arcs].T.copy()

    @property
    def peer_price(self) -> Reals:
        """What a seller is paid, by slot; a buyer pays the fee on top."""
        return self.memory.market[:, k.PEER_PRICE].copy()

    def point(self) -> Point:
        """Copy out the present flows and prices."""
        return Point(self.rows(0, SITE_ROWS), self.sent, self.peer_price)


@vectorised
def _anchor_sites(state: Reals, lanes: int) -> Floats:
    moved = np.zeros((state.shape[1], k.ANCHOR))
    for t in range(state.shape[0] - 1):
        for j in range(state.shape[1]):
            for row in range(SITE_ROWS):
                for i in range(min(BLOCK, lanes - j * BLOCK)):
                    at = row * BLOCK + i
                    step = state[t, j, at] - state[t, j, k.ANCHOR + at]
                    moved[j, at] += step * step
                    state[t, j, k.ANCHOR + at] = state[t, j, at]
    return moved


@compiled
def _transpose(state: Reals, offset: int, values: Reals, into_state: bool) -> None:
    """Copy sites x slots into one row of the state, or out of it, in squares that stay in cache."""
    sites, slots = values.shape
    for first in range(0, slots, BLOCK):
        for j in range(state.shape[1]):
            square = values[j * BLOCK :, first:]
            for t in range(min(BLOCK, slots - first)):
                row = state[first + t, j, offset:]
                for i in range(min(BLOCK, sites - j * BLOCK)):
                    if into_state:
                        row[i] = square[i, t]
                    else:
                        square[i, t] = row[i]
