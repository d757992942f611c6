"""The dispatch model in cvxpy: its readable statement, and the reference for the fast solver."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from geoshare.arrays import Floats, Ints
from geoshare.dispatch.bound import bound_by_site
from geoshare.dispatch.packed import Packed, pack
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Solution, allowed_gap
from geoshare.dispatch.settle import settle
from geoshare.dispatch.workspace import Point
from geoshare.errors import SolverError


class Operation:
    """The variables, constraints and cost of operating a network through one course of generation.

    Energies are in units of `unit_kwh`, near a typical load, so watts and megawatts solve alike.
    `committed` is grid energy that arrives whatever happens, and is paid for elsewhere.
    """

    def __init__(self, p: Packed, unit_kwh: float, committed: Any = 0.0) -> None:
        self.p, self.unit_kwh = p, unit_kwh
        shape = p.load.shape
        self.own, self.purchased, self.left_over, self.charge, self.discharge = (
            cp.Variable(shape, nonneg=True) for _ in range(5)
        )
        self.level = cp.Variable(shape)
        self.constraints: list[Any] = []
        sent, received = self._cables()
        bought, sold = self._peer_trade()
        self._batteries()

        relayed, direct = (sent, 0.0) if p.relay else (0.0, sent)
        # Written as demand less supply, so that each balance's dual value is a price.
        used = self.charge + self.own + sold + self.left_over + direct
        self.renewable_side = used - self.discharge - p.renewable / unit_kwh == 0
        supplied = self.own + self.purchased + committed + bought + received
        self.load_side = -supplied + p.load / unit_kwh + relayed == 0
        self.constraints += [self.renewable_side, self.load_side]

        # A site purchases from the grid or its generator; what is left over is exported or spilled.
        on = p.on_grid[:, None]
        self.cost_by_slot = (
            cp.sum(cp.multiply(np.where(on, p.grid, p.generator), self.purchased), axis=0)
            - cp.sum(cp.multiply(on * p.surplus, self.left_over), axis=0)
            + cp.multiply(p.fee, cp.sum(bought, axis=0))
        )
        self.cost = cp.sum(self.cost_by_slot) - p.end_price @ self.level[:, -1]

    def _batteries(self) -> None:
        p, unit = self.p, self.unit_kwh
        before = cp.hstack([p.start[:, None] / unit, self.level])[:, :-1]
        self.storage = self.level == before + p.one_way * self.charge - self.discharge / p.one_way
        self.constraints += [
            self.storage,
            self.level >= p.low[:, None] / unit,
            self.level <= p.high[:, None] / unit,
            self.charge <= p.most_charge[:, None] / unit,
            self.discharge <= p.most_discharge[:, None] / unit,
        ]

    def _peer_trade(self) -> tuple[Any, Any]:
        p = self.p
        traders = np.flatnonzero(p.on_grid & p.peer_trade)
        self.market = None
        if not len(traders):
            return cp.Constant(np.zeros(p.load.shape)), cp.Constant(np.zeros(p.load.shape))
        bought, sold = (cp.Variable((len(traders), p.load.shape[1]), nonneg=True) for _ in range(2))
        self.market = cp.sum(bought, axis=0) == cp.sum(sold, axis=0)
        self.constraints.append(self.market)
        at_sites = self._at_sites(traders)
        return at_sites @ bought, at_sites @ sold

    def _cables(self) -> tuple[Any, Any]:
        p = self.p
        if not len(p.sender):
            return 0.0, 0.0
        sent, self.received = (cp.Variable((len(p.sender), p.load.shape[1]), nonneg=True) for _ in range(2))
        loss, limit = p.loss[:, None] * self.unit_kwh, p.limit[:, None] / self.unit_kwh
        # Convex form of the cable equation. It is tight unless someone is paid to waste energy.
        heat = cp.square(cp.multiply(np.sqrt(loss), sent))
        self.constraints += [self.received <= p.efficiency * (sent - heat), sent <= limit]
        if p.relay and min(p.grid.min(), p.fee.min()) < 0:
            self.constraints += [
                self.received >= cp.multiply(p.efficiency * (1 - loss * limit), sent),
                sent[::2] + sent[1::2] <= limit[::2],
            ]
        return self._at_sites(p.sender) @ sent, self._at_sites(p.receiver) @ self.received

    def _at_sites(self, sites: Ints) -> Any:
        shape = (len(self.p.load), len(sites))
        return sparse.csr_array((np.ones(len(sites)), (sites, np.arange(len(sites)))), shape=shape)

    @property
    def level_kwh(self) -> Floats:
        """Battery levels, once solved."""
        return np.ascontiguousarray(self.level.value * self.unit_kwh)

    @property
    def sent_kwh(self) -> Floats:
        """The least that must be sent to deliver what was received, once solved."""
        p = self.p
        if not len(p.sender):
            return np.zeros((0, p.load.shape[1]))
        wanted = self.received.value * self.unit_kwh / p.efficiency
        return np.ascontiguousarray(
            2 * wanted / (1 + np.sqrt(np.maximum(1 - 4 * p.loss[:, None] * wanted, 0)))
        )


def units(p: Packed) -> tuple[float, float]:
    """A typical energy and a typical price."""
    price = max(np.abs(p.grid).mean(), p.surplus.mean()) if p.on_grid.any() else p.generator.mean()
    return float(max(p.load.mean(), p.renewable.mean())) or 1.0, float(price) or 1.0


def minimise(cost: Any, constraints: list[Any]) -> float:
    """Solve with Clarabel, and refuse anything but an optimum."""
    program = cp.Problem(cp.Minimize(cost), constraints)
    try:
        with warnings.catch_warnings():
            # An inaccurate optimum is repaired and judged by its proved gap, like any other.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            program.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND, max_threads=1)
    except cp.SolverError as error:
        raise SolverError(f"The exact solver failed ({error}). Try --solver fast.") from None
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"The exact solver stopped with no solution ({program.status}). Try --solver fast.")
    return float(program.value)


def solve_exact(problem: Problem, *, gap: float = 1e-3) -> Solution:
    """Solve to the solver's full accuracy. `gap` only decides whether the result counts as closed."""
    p = pack(problem)
    unit_kwh, unit_price = units(p)
    model = Operation(p, unit_kwh)
    minimise(model.cost / unit_price, model.constraints)

    settled = settle(p, model.level_kwh, model.sent_kwh)
    level, sent, cost = settled.level, settled.sent, float(settled.cost_by_site(p).sum())
    supply, demand, stored = (
        np.ascontiguousarray(unit_price * balance.dual_value.reshape(p.load.shape))
        for balance in (model.renewable_side, model.load_side, model.storage)
    )
    peer = p.surplus if model.market is None else unit_price * np.ravel(model.market.dual_value)
    peer = np.maximum(np.minimum(peer, p.grid - p.fee), p.surplus)
    bound = min(float(bound_by_site(p, supply, demand, stored, peer).sum()), cost)

    charge, discharge, own = (unit_kwh * flow.value for flow in (model.charge, model.discharge, model.own))
    unknown = np.zeros_like(level)
    point = Point(
        np.stack([charge, discharge, level, own, unknown, unknown, supply, demand, stored]), sent, peer
    )
    closed = cost - bound <= allowed_gap(gap, cost, bound, problem.turnover) + 1e-7 * unit_kwh * unit_price
    return Solution(problem, level, sent, cost, bound, point, "exact", 0, closed)
