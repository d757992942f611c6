"""A physical schedule, and what a solver returns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from geoshare.arrays import Floats
from geoshare.compiled import compiled
from geoshare.dispatch.packed import LOAD_PRICE, SUPPLY_PRICE, Packed, pack
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.settle import merit_order, settle
from geoshare.dispatch.workspace import Point

# A bill near zero is a small difference of large sums; its gap is judged against this share of them.
_SMALL_BILL = 1e-3


@dataclass(frozen=True)
class Schedule:
    """In kWh, sites x slots. `link_*` are arcs x slots: row 2l is link l, and 2l + 1 its way back."""

    load: Floats
    renewable: Floats
    own: Floats
    grid: Floats
    generator: Floats
    peer_bought: Floats
    peer_sold: Floats
    exported: Floats
    spilled: Floats
    sent: Floats
    received: Floats
    charge: Floats
    discharge: Floats
    battery: Floats  # level at the end of the slot
    link_sent: Floats
    link_received: Floats

    def cost(self, problem: Problem) -> float:
        """The energy bill, recomputed from the schedule."""
        tariff = problem.tariff
        return float(
            self.grid.sum(axis=0) @ tariff.grid
            + self.generator.sum(axis=0) @ tariff.generator
            + self.peer_bought.sum(axis=0) @ tariff.peer_fee
            - self.exported.sum(axis=0) @ tariff.export
        )

    @staticmethod
    def joined(parts: "Sequence[Schedule]") -> "Schedule":
        """Put schedules end to end."""
        return Schedule(*(np.hstack([getattr(part, f.name) for part in parts]) for f in fields(Schedule)))

    def first(self, slots: int) -> "Schedule":
        """Keep the first slots."""
        return Schedule(*(getattr(self, f.name)[:, :slots] for f in fields(Schedule)))


SITE_QUANTITIES = tuple(f.name for f in fields(Schedule) if not f.name.startswith("link_"))


@dataclass(frozen=True)
class Solution:
    """A physical way to operate, its cost, and a proof of how far from the best it can be.

    `cost` and `lower_bound` count energy left in the batteries at its end price.
    """

    problem: Problem
    level_kwh: Floats  # sites x slots
    sent_kwh: Floats  # arcs x slots
    cost: float
    lower_bound: float
    point: Point
    solver: str
    iterations: int
    closed: bool  # the gap that was asked for has been proved

    @property
    def load_price(self) -> Floats:
        """What one more kWh of load would cost, sites x slots."""
        return np.asarray(self.point.sites[LOAD_PRICE], np.float64)

    @property
    def supply_price(self) -> Floats:
        """What one more kWh of generation would save, sites x slots."""
        return np.asarray(self.point.sites[SUPPLY_PRICE], np.float64)

    @cached_property
    def schedule(self) -> Schedule:
        """Every flow. Energy that could be stored is not spilled, though the bill may not care."""
        p = pack(self.problem)
        schedule = schedule_for(p, self.level_kwh, self.sent_kwh)
        if not schedule.spilled.any():
            return schedule
        level, sent = _store(p, schedule.charge - schedule.discharge + schedule.spilled), schedule.link_sent
        del schedule  # a year of a thousand sites is a gigabyte
        return schedule_for(p, level, sent)


def allowed_gap(gap: float, cost: float, lower_bound: float, turnover: float) -> float:
    """Turn a relative gap into money."""
    return gap * max(min(abs(cost), abs(lower_bound)), _SMALL_BILL * turnover)


def schedule_for(p: Packed, level_kwh: Floats, sent_kwh: Floats) -> Schedule:
    """Build the cheapest physical schedule that follows the given battery levels and cable flows."""
    level, link_sent, spare, need = settle(p, level_kwh, sent_kwh)
    _, uses_own, sold_share, bought_share = merit_order(p, spare, need)
    on = p.on_grid[:, None]
    own = np.minimum(spare, need) * np.where(on, uses_own, 1.0)
    spare -= own
    need -= own
    sold, bought = on * sold_share * spare, on * bought_share * need
    spare -= sold
    need -= bought
    exported = spare * (on & (p.surplus > 0))
    rise = np.diff(level, axis=1, prepend=p.start[:, None])
    link_received = p.efficiency * (link_sent - p.loss[:, None] * link_sent**2)
    sent, received = np.zeros_like(level), np.zeros_like(level)
    for arc, (sender, receiver) in enumerate(zip(p.sender, p.receiver, strict=True)):
        sent[sender] += link_sent[arc]
        received[receiver] += link_received[arc]
    return Schedule(
        load=p.load,
        renewable=p.renewable,
        own=own,
        grid=need * on,
        generator=need * ~on,
        peer_bought=bought,
        peer_sold=sold,
        exported=exported,
        spilled=spare - exported,
        sent=sent,
        received=received,
        charge=np.maximum(rise, 0.0) / p.one_way,
        discharge=np.maximum(-rise, 0.0) * p.one_way,
        battery=level,
        link_sent=link_sent,
        link_received=link_received,
    )


@compiled
def _store(p: Packed, offered_kwh: Floats) -> Floats:
    """Levels when each battery takes what it can of the offer; a negative offer is a discharge."""
    level = np.empty_like(offered_kwh)
    for i in range(level.shape[0]):
        now = p.start[i]
        for t in range(level.shape[1]):
            taken = min(offered_kwh[i, t], p.most_charge[i])
            level[i, t] = now = min(now + min(taken * p.one_way, taken / p.one_way), p.high[i])
    return level
