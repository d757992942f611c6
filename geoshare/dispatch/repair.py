"""Turn a solver's approximate battery and cable flows into physical ones."""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Bools, Floats, Ints, Reals
from geoshare.compiled import inner, vectorised
from geoshare.dispatch import packed as pk
from geoshare.dispatch import primal_dual as pt
from geoshare.dispatch.merit_order import add_bills
from geoshare.dispatch.packed import Packed, series_of, with_series
from geoshare.dispatch.physics import flow_for, received_for, rise_for, sent_for
from geoshare.dispatch.primal_dual import Point

# A shortage is passed up this many cables. After so many more passes, a cable that is still wrong is cut off.
_PULLS, _PASSES = 4, 60
# Energy that the solver prices below this share of lost load is used before any load is shed.
_CLEARLY = 0.8
# A balance is met to within this share of the site's load, generation and battery.
_TOLERANCE = 1e-8
# A site in one slot: its battery's flow and that flow's bounds, each side's balance, and its supplies.
_FLOW, _LEAST, _MOST, _SPARE, _NEED, _FIRM, _SHED, _CHEAP, _SIZE = range(9)


class Repaired(NamedTuple):
    """Physical flows in kWh. What remains is a choice by price alone, made in `merit_order`."""

    level: Floats  # sites x slots, at the end of the slot
    sent: Floats  # arcs x slots
    spare: Floats  # left on the renewable side after the battery and the cables
    need: Floats  # left to cover on the load side
    cost: Floats  # by site, without running costs; infinite where the equations could not be met


def blank_repaired(p: Packed) -> Repaired:
    """Room for `repair_into`."""
    sites, slots = len(p.at), p.rows.shape[1]
    level, spare, need = np.empty((sites, slots)), np.empty((sites, slots)), np.empty((sites, slots))
    return Repaired(level, np.zeros((2 * len(p.ends), slots)), spare, need, np.zeros(sites))


def repair(p: Packed, point: Point, level_kwh: Reals, sent_kwh: Reals, *, tidy: bool = False) -> Repaired:
    """Follow the wanted levels and cable flows as closely as the equations allow.

    The point's prices say where a battery or a neighbour should make up for a shortage. With `tidy`, a
    battery serves the load first and sheds it last, and stores what would be spilled, as a site's own
    controller would.
    """
    repaired, everything = blank_repaired(p), np.array([[0, len(p.first) - 1]])
    if tidy and p.sheds >= 0:
        troughs = _troughs(level_kwh, series_of(p, pk.PRICE + 2 * p.sheds))
        p = with_series(p, {pk.FLOOR: np.maximum(series_of(p, pk.FLOOR), troughs)})
    level_kwh, sent_kwh = (np.ascontiguousarray(flow, np.float64) for flow in (level_kwh, sent_kwh))
    repair_into(p, np.asarray(point.sites, np.float32), level_kwh, sent_kwh, everything, tidy, repaired)
    return repaired


def unmet(p: Packed, repaired: Repaired) -> Bools:
    """Where a site needs more than all its supplies can give."""
    short = repaired.need - repaired.spare
    for k in range(p.has.shape[1]):
        short -= series_of(p, pk.LIMIT + 2 * k)
    size = series_of(p, pk.LOAD) + series_of(p, pk.RENEWABLE) + p.figures[:, [pk.CAPACITY]]
    return np.asarray(short > _TOLERANCE * size)


@vectorised
def _troughs(level: Floats, lost_load: Floats) -> Floats:
    """The level to which each battery goes on to fall before it next rises, or lost load gets dearer."""
    trough = level.copy()
    for i in range(len(level)):
        for t in range(level.shape[1] - 2, -1, -1):
            if level[i, t + 1] <= level[i, t] and lost_load[i, t + 1] <= lost_load[i, t]:
                trough[i, t] = trough[i, t + 1]
    return trough


@vectorised
def repair_into(
    p: Packed, prices: Reals, level: Reals, sent: Reals, groups: Ints, tidy: bool, into: Repaired
) -> None:
    """Repair and cost some ranges of clusters. Each new type of argument takes seconds to compile."""
    state, chosen = np.zeros((len(p.at), _SIZE + 1)), np.zeros(len(p.at), np.bool_)
    for first, stop in groups:
        for cluster in range(first, stop):
            members = p.members[p.first[cluster, 0] : p.first[cluster + 1, 0]]
            wires = p.wires[p.first[cluster, 1] : p.first[cluster + 1, 1]]
            _repair_cluster(p, members, wires, prices, level, sent, tidy, state, into)
            for i in members:
                chosen[i] = True
    add_bills(p, chosen, into.spare, into.need, into.cost)


@inner
def _repair_cluster(
    p: Packed, members: Ints, wires: Ints, prices: Reals, level: Reals, sent: Reals, tidy: bool,
    state: Floats, into: Repaired,
) -> None:  # fmt: skip
    rows, at, figures, slots = p.rows, p.at, p.figures, p.rows.shape[1]
    cable_side = _NEED if p.relay else _SPARE
    for i in members:
        into.cost[i] = 0.0
    for t in range(slots):
        for i in members:
            before = into.level[i, t - 1] if t else figures[i, pk.START]
            made, load = rows[at[i, pk.RENEWABLE], t], rows[at[i, pk.LOAD], t]
            one_way = figures[i, pk.ONE_WAY]
            most = min(figures[i, pk.MOST_CHARGE], (figures[i, pk.CAPACITY] - before) / one_way)
            most = max(most if p.charges_any else min(most, made), 0.0)
            least = flow_for(rows[at[i, pk.FLOOR], t] - before, one_way)
            least = max(least, -figures[i, pk.MOST_DISCHARGE])
            if made < 0:  # a duty that only the battery can meet, as at the edge of a part of a network
                most = max(made, min(least, 0.0))
            wanted = flow_for(level[i, t] - (level[i, t - 1] if tidy and t else before), one_way)
            firm = 0.0
            for k in range(p.has.shape[1]):
                firm += rows[at[i, pk.LIMIT + 2 * k], t] if k != p.sheds else 0.0
            state[i, _FLOW] = flow = min(max(wanted, least), most)
            state[i, _LEAST], state[i, _MOST], state[i, _FIRM] = least, most, firm
            state[i, _SPARE] = made if p.charges_any else made - flow
            state[i, _NEED] = load + flow if p.charges_any else load
            state[i, _SHED] = rows[at[i, pk.LIMIT + 2 * p.sheds], t] if p.sheds >= 0 else 0.0
            state[i, _CHEAP] = _CLEARLY * rows[at[i, pk.PRICE + 2 * p.sheds], t] if p.sheds >= 0 else np.inf
            state[i, _SIZE] = abs(load) + made + figures[i, pk.CAPACITY]
        for link in wires:
            net = np.float64(sent[2 * link, t]) - np.float64(sent[2 * link + 1, t])
            way, flow = 1 if net < 0 else 0, min(abs(net), p.limit[link])
            into.sent[2 * link + way, t], into.sent[2 * link + 1 - way, t] = flow, 0.0
            state[p.ends[link, way], cable_side] += flow if p.relay else -flow
            state[p.ends[link, 1 - way], _NEED] -= received_for(flow, p.loss[link], p.efficiency)
        is_wrong = tidy
        for i in members:
            is_wrong |= (min(state[i, _SPARE], state[i, _NEED]) < 0) | (_short(state, i) > 0)
        if is_wrong:
            _mend_slot(p, members, wires, prices, t, tidy, state, into.sent)
        for i in members:
            flow, spare = state[i, _FLOW], max(state[i, _SPARE], 0.0)
            need = max(state[i, _NEED], 0.0) + spare - state[i, _SPARE]  # what is left of a duty is bought
            before = into.level[i, t - 1] if t else figures[i, pk.START]
            into.level[i, t] = before + rise_for(flow, figures[i, pk.ONE_WAY])
            into.spare[i, t], into.need[i, t] = spare, need
            into.cost[i] += rows[at[i, pk.WEAR], t] * max(-flow, 0.0)
            short = max(state[i, _LEAST] - flow, need - spare - state[i, _FIRM] - state[i, _SHED])
            if short > _TOLERANCE * state[i, _SIZE] + 1e-12:
                into.cost[i] = np.inf
    for i in members:
        above = into.level[i, slots - 1] - figures[i, pk.TARGET]
        into.cost[i] -= above * figures[i, pk.END_PRICE if above > 0 else pk.SHORTFALL_PRICE]


@inner
def _short(state: Floats, i: int) -> float:
    """What a site needs beyond its generation and its supplies."""
    return state[i, _NEED] - state[i, _SPARE] - state[i, _FIRM]  # type: ignore[no-any-return]


@inner
def _is_unmet(state: Floats, i: int) -> bool:
    return _short(state, i) > state[i, _SHED] + _TOLERANCE * state[i, _SIZE]  # type: ignore[no-any-return]


@inner
def _mend_battery(p: Packed, i: int, prices: Reals, t: int, tidy: bool, state: Floats) -> bool:
    """Let a battery make up for a shortage or take an excess. Say whether its site is still short."""
    flow, spare, need = state[i, _FLOW], state[i, _SPARE], state[i, _NEED]
    short, change = _short(state, i), 0.0
    if short > 0:
        stored = prices[i, pt.STORED_PRICE, t] / p.figures[i, pk.ONE_WAY] + p.rows[p.at[i, pk.WEAR], t]
        wanted = short if tidy or stored < state[i, _CHEAP] else short - state[i, _SHED]
        change = -max(min(wanted, flow - state[i, _LEAST]), 0.0)
    elif need < 0 and p.charges_any:
        change = min(-need, state[i, _MOST] - flow)
    elif tidy:
        sells = p.rows[p.at[i, pk.EXPORT_PRICE], t] > 0 or p.trades[i]
        spilled = spare - max(need, 0.0) - (p.rows[p.at[i, pk.EXPORT_LIMIT], t] if sells else 0.0)
        change = max(min(spilled, state[i, _MOST] - flow), 0.0)
    state[i, _FLOW] += change
    state[i, _NEED if p.charges_any else _SPARE] += change if p.charges_any else -change
    return short + change > 1e-12 * state[i, _SIZE]  # type: ignore[no-any-return]


@inner
def _mended_flow(
    p: Packed, link: int, i: int, j: int, flow: float, is_cheap: bool, pulls: bool, state: Floats
) -> float:
    """What a cable should send from `i` to `j`. While it `pulls`, the receiver comes first."""
    loss, tiny = p.loss[link], 1e-12 * flow
    arrives, short, lacking = received_for(flow, loss, p.efficiency), _short(state, j), _short(state, i)
    room = state[j, _FLOW] - state[j, _LEAST] - short  # in the receiver's supplies and battery
    if not is_cheap:
        short -= state[j, _SHED]
    new = flow
    if state[j, _NEED] < -tiny:
        new = sent_for(max(arrives + state[j, _NEED], 0.0), loss, p.efficiency)
    elif not pulls:
        new = min(flow, flow - lacking)
    elif short > tiny:
        new = min(sent_for(arrives + short, loss, p.efficiency), p.limit[link])
    elif lacking > tiny and room > 0:  # cut first where the receiver can make up for it
        new = flow - min(lacking, room)
    if not p.relay:
        new = min(new, flow + state[i, _SPARE])
    return max(new, 0.0)


@inner
def _mend_slot(
    p: Packed, members: Ints, wires: Ints, prices: Reals, t: int, tidy: bool, state: Floats, sent: Floats
) -> None:
    """Mend one slot of a cluster. Changing a cable may upset its other end, so repeat."""
    attempt = 0
    while attempt < _PASSES + len(wires) + 1:
        moved = is_short = False
        for i in members:
            is_short |= _mend_battery(p, i, prices, t, tidy, state)
        for link in wires:
            way = 1 if sent[2 * link + 1, t] > 0 else 0
            if sent[2 * link + way, t] <= 0:  # an idle cable is used only for load that may not be shed
                way = 1 if _is_unmet(state, p.ends[link, 0]) else 0
                if not _is_unmet(state, p.ends[link, 1 - way]):
                    continue
            flow, loss, i, j = sent[2 * link + way, t], p.loss[link], p.ends[link, way], p.ends[link, 1 - way]
            is_cheap = prices[i, pt.SUPPLY_PRICE + p.relay, t] < state[j, _CHEAP]
            new = _mended_flow(p, link, i, j, flow, is_cheap, attempt < _PULLS, state)
            if abs(new - flow) > 1e-12 * flow:
                sent[2 * link + way, t] = new = new if attempt < _PASSES else 0.0
                state[i, _NEED if p.relay else _SPARE] += new - flow if p.relay else flow - new
                state[j, _NEED] += received_for(flow, loss, p.efficiency) - received_for(
                    new, loss, p.efficiency
                )
                moved = True
        if not moved and (attempt >= _PULLS or not is_short):
            return
        attempt = attempt + 1 if moved else _PULLS
