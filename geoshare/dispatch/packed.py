"""A problem as plain arrays, for compiled code and for cheap changes.

Every figure by site and slot is a row of one table, and sites that are alike point to the same row.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geoshare.arrays import Bools, Floats, Ints
from geoshare.compiled import compiled
from geoshare.dispatch.problem import Problem, Sizing, Supply, cluster_of_sites

# The series of a site. Supply k has its price at PRICE + 2k and its limit at LIMIT + 2k.
# MARKUP is the part of the price of lost load that only ranks it after the generators, and is never billed.
(
    LOAD, RENEWABLE, FLOOR, WEAR, EXPORT_PRICE, EXPORT_LIMIT, PEER_BUY, PEER_SELL, RUNNING_COST, MARKUP,
    YIELD, ADDED_FLOOR, AHEAD_PRICE, AHEAD_LIMIT, PRICE, LIMIT,
) = range(16)  # fmt: skip
# The figures of a site. A battery that ends below TARGET pays SHORTFALL_PRICE; above it, it earns END_PRICE.
# The level of added capacity is counted from its start. Each kWh of it reaches from ADDED_FLOOR to ADDED_TOP,
# and adds ADDED_CHARGE and ADDED_DISCHARGE to the rates. ONE_WAY is the efficiency of each of the two.
(
    CAPACITY, START, MOST_CHARGE, MOST_DISCHARGE, TARGET, SHORTFALL_PRICE, END_PRICE,
    PV_ROOM, PV_COST, BATTERY_ROOM, BATTERY_COST, ADDED_TOP, ADDED_CHARGE, ADDED_DISCHARGE, ONE_WAY, FIGURES,
) = range(16)  # fmt: skip
# Stands for no limit, and unlike infinity can be multiplied by zero.
UNLIMITED = 1e15
# Lost load that would cost no more than a generator is priced at this many times the generator's price.
_LAST_RESORT = 1.05


class Packed(NamedTuple):
    """Energies are kWh. Arc 2l is link l from its first end to its second, and arc 2l + 1 the way back."""

    rows: Floats  # distinct series x slots
    at: Ints  # sites x kinds of series: a row
    figures: Floats  # sites x FIGURES
    has: Bools  # sites x supplies: ever available
    trades: Bools
    switched: int  # a supply, or -1
    sheds: int
    charges_any: bool  # batteries are on the load side
    ends: Ints  # links x 2
    loss: Floats
    limit: Floats
    efficiency: float
    relay: bool
    # The sites, and the links, in the order of their clusters; and where each cluster starts in both.
    members: Ints
    wires: Ints
    first: Ints  # (clusters + 1) x 2
    # With several chances, the sites are that many copies of a network, each with a peer market of its own.
    chance: Floats


def pack(problem: Problem, sizing: Sizing | None = None) -> Packed:
    """Flatten a problem."""
    batteries, links, trade, supplies = problem.batteries, problem.links, problem.trade, problem.supplies
    sites, one_way, switched = problem.sites, batteries.one_way_efficiency, problem.switched
    series = {
        LOAD: problem.load_kwh,
        RENEWABLE: problem.renewable_kwh,
        FLOOR: batteries.floor_kwh,
        WEAR: problem.discharge_price,
        EXPORT_PRICE: trade.export_price,
        EXPORT_LIMIT: np.minimum(trade.export_limit_kwh, UNLIMITED),
        PEER_BUY: trade.peer_buy,
        PEER_SELL: trade.peer_sell,
    }
    has = np.empty((sites, len(supplies)), np.bool_)
    for k, supply in enumerate(supplies):
        series[PRICE + 2 * k] = supply.price
        series[LIMIT + 2 * k] = np.minimum(supply.limit_kwh, UNLIMITED)
        has[:, k] = np.atleast_2d(supply.limit_kwh).any(axis=1)
    sheds = next((k for k, supply in enumerate(supplies) if supply.sheds), -1)
    if sheds >= 0:
        series[MARKUP] = _markup(supplies, sheds)
        series[PRICE + 2 * sheds] = supplies[sheds].price + series[MARKUP]
        series[LIMIT + 2 * sheds] = problem.load_kwh  # a row for each site, which is filled in below
    if switched:
        series[RUNNING_COST] = switched.running_cost
    figures = np.zeros((sites, FIGURES))
    figures[:, ONE_WAY] = one_way
    lowest = np.minimum(np.atleast_2d(batteries.floor_kwh).min(axis=1), batteries.start_kwh)
    swing = batteries.capacity_kwh - lowest
    figures[:, CAPACITY], figures[:, SHORTFALL_PRICE] = batteries.capacity_kwh, batteries.shortfall_price
    figures[:, START] = figures[:, TARGET] = batteries.start_kwh
    figures[:, MOST_CHARGE] = np.minimum(batteries.rate_kwh, swing / one_way)
    figures[:, MOST_DISCHARGE] = np.minimum(batteries.rate_kwh, swing * one_way)
    if sizing:
        series[YIELD] = sizing.yield_kwh_per_kwp
        series[ADDED_FLOOR] = sizing.floor_fraction - np.reshape(sizing.start_fraction, (-1, 1))
        figures[:, ADDED_TOP] = 1.0 - sizing.start_fraction
        figures[:, PV_ROOM], figures[:, PV_COST] = sizing.pv_room_kwp, sizing.pv_cost
        figures[:, BATTERY_ROOM], figures[:, BATTERY_COST] = sizing.battery_room_kwh, sizing.battery_cost
        usable = 1.0 - np.atleast_2d(sizing.floor_fraction).min(axis=1)
        figures[:, ADDED_CHARGE] = np.minimum(sizing.rate_fraction, usable / one_way)
        figures[:, ADDED_DISCHARGE] = np.minimum(sizing.rate_fraction, usable * one_way)

    sells = np.atleast_2d(trade.export_limit_kwh).any(axis=1)
    ends = np.column_stack([links.a, links.b]).astype(np.int64)
    blank = np.zeros((1, problem.slots)), np.zeros((sites, PRICE + 2 * len(supplies)), np.int64)
    p = Packed(
        *_tabled(*blank, series),
        figures,
        has,
        (has[:, 0] | sells) & trade.with_peers,
        next((k for k, supply in enumerate(supplies) if supply is switched), -1),
        sheds,
        bool(batteries.on_load_side),
        ends,
        np.array(links.loss_per_kwh, np.float64),
        np.array(links.limit_kwh, np.float64),
        float(links.efficiency),
        bool(links.relay),
        *_clusters(sites, ends),
        np.ones(1),
    )
    limit_shedding(p)
    return p


def _markup(supplies: tuple[Supply, ...], sheds: int) -> Floats:
    """What makes lost load dearer than every supply but the grid, running flat out."""
    lost_load, markup = supplies[sheds].price, np.zeros(1)
    for supply in supplies[1:]:
        rating = np.atleast_2d(supply.limit_kwh).max(axis=1, keepdims=True)
        price = supply.price + supply.running_cost / np.where(rating > 0, rating, np.inf)
        is_dearer = (rating > 0) & (price >= lost_load)
        if not supply.sheds and is_dearer.any():
            markup = np.maximum(markup, np.where(is_dearer, _LAST_RESORT * price - lost_load, 0.0))
    return markup


@compiled
def limit_shedding(p: Packed) -> None:
    """Let each site shed only what its own generation and supplies leave of its load. This writes to `p`.

    Where batteries are sized, the floor of added capacity takes no account of a weak supply. So load may also
    be shed for that floor to rise.
    """
    if p.sheds < 0:
        return
    for i, at in enumerate(p.at):
        load, made, added_floor = p.rows[at[LOAD]], p.rows[at[RENEWABLE]], p.rows[at[ADDED_FLOOR]]
        for t in range(len(load)):
            short = load[t] - made[t]
            for k in range(p.has.shape[1]):
                if k != p.sheds:
                    short -= p.rows[at[LIMIT + 2 * k], t]
            rise = added_floor[t] - (added_floor[t - 1] if t else 0.0)
            short += p.figures[i, BATTERY_ROOM] * max(rise, 0.0) / p.figures[i, ONE_WAY]
            p.rows[at[LIMIT + 2 * p.sheds], t] = max(min(short, load[t]), 0.0)


def most_markup(p: Packed) -> Floats:
    """By site: the most by which a cost can exceed the bill. A bound on the bill is lower by this."""
    if not p.rows[np.unique(p.at[:, MARKUP])].any():
        return np.zeros(len(p.at))
    return np.asarray((series_of(p, MARKUP) * series_of(p, LIMIT + 2 * p.sheds)).sum(axis=1))


def series_of(p: Packed, kind: int) -> Floats:
    """A copy of one kind of series, as sites x slots."""
    return p.rows[p.at[:, kind]]


def with_series(p: Packed, series: Mapping[int, ArrayLike]) -> Packed:
    """Replace some kinds of series. One given as sites x slots gets a row for each site, free to write to."""
    at = p.at.copy()
    at[:, list(series)] = at[0, LOAD]
    rows, at = _tabled(*_compacted(p.rows, at), series)
    return p._replace(rows=rows, at=at)


def during(p: Packed, first: int, stop: int) -> Packed:
    """Keep some slots. The series and figures are copies."""
    return p._replace(rows=p.rows[:, first:stop].copy(), figures=p.figures.copy())


def among(p: Packed, sites: Ints, links: Ints, ends: Ints) -> Packed:
    """Make a network of copies of some sites and links. `ends` are the links' positions in `sites`."""
    rows, at = _compacted(p.rows, p.at[sites])
    members, wires, first = _clusters(len(sites), ends)
    return p._replace(
        rows=rows, at=at, figures=p.figures[sites], has=p.has[sites], trades=p.trades[sites],
        ends=ends, loss=p.loss[links], limit=p.limit[links], members=members, wires=wires, first=first,
    )  # fmt: skip


def at_peer_price(p: Packed, peer_price: Floats) -> Packed:
    """Replace the peer market by its price, which sites then take as given. Clusters become independent."""
    if not p.trades.any():
        return p
    rows, at = [p.rows], p.at.copy()
    for own, peers, better in ((PRICE, PEER_BUY, np.minimum), (EXPORT_PRICE, PEER_SELL, np.maximum)):
        pairs, kind = np.unique(p.at[:, own] * len(p.rows) + p.at[:, peers], return_inverse=True)
        at[:, own] = sum(map(len, rows)) + kind
        rows.append(better(p.rows[pairs // len(p.rows)], p.rows[pairs % len(p.rows)] + peer_price))
    return p._replace(rows=np.concatenate(rows), at=at, trades=np.zeros_like(p.trades))


def cluster_of(p: Packed) -> Ints:
    """The number of each site's cluster."""
    number = np.empty(len(p.at), np.int64)
    number[p.members] = np.repeat(np.arange(len(p.first) - 1), np.diff(p.first[:, 0]))
    return number


def arcs_of(links: Ints) -> Ints:
    """Both directions of each link."""
    return np.column_stack([2 * links, 2 * links + 1]).ravel()


def offers_sizes(p: Packed) -> bool:
    """Whether the solver may add panels or batteries."""
    return bool(p.figures[:, [PV_ROOM, BATTERY_ROOM]].any())


def most_needed(p: Packed) -> Floats:
    """The most that each site's load side can take in each slot."""
    relayed = charge = np.zeros(len(p.at))
    if p.relay:
        relayed = relayed + np.bincount(p.ends.ravel(), np.repeat(p.limit, 2), len(p.at))
    if p.charges_any:
        charge = p.figures[:, MOST_CHARGE] + p.figures[:, ADDED_CHARGE] * p.figures[:, BATTERY_ROOM]
    return np.asarray(series_of(p, LOAD) + (relayed + charge)[:, None])


def pays_to_waste(p: Packed) -> bool:
    """Whether a site could be paid to burn energy in a cable or a battery. The problem is then not convex."""
    if not (p.charges_any or (p.relay and len(p.ends))):
        return False
    fee = series_of(p, PEER_BUY).min(axis=0) - series_of(p, PEER_SELL).max(axis=0)
    return bool(series_of(p, PRICE).min() < 0 or (p.trades.any() and fee.min() < 0))


@compiled
def turnover_by_site(p: Packed) -> Floats:
    """A scale for money: the load at the price of the site's first supply, and the generation at export's."""
    turnover = np.zeros(len(p.at))
    for i, at in enumerate(p.at):
        price, load, made = p.rows[at[PRICE + 2 * p.has[i].argmax()]], p.rows[at[LOAD]], p.rows[at[RENEWABLE]]
        export = p.rows[at[EXPORT_PRICE]]
        for t in range(len(load)):
            turnover[i] += abs(load[t] * price[t]) + made[t] * max(export[t], 0.0)
        turnover[i] += p.figures[i, CAPACITY] * p.figures[i, END_PRICE]
    return turnover


def _tabled(rows: Floats, at: Ints, series: Mapping[int, ArrayLike]) -> tuple[Floats, Ints]:
    parts, count = [rows], len(rows)
    for kind, given in series.items():
        values = np.atleast_2d(np.asarray(given, np.float64))
        row = np.arange(len(values))
        if values.shape[1] < rows.shape[1] and len(values) > 1:
            distinct, row = np.unique(values[:, 0], return_inverse=True)
            values = distinct[:, None]
        at[:, kind] = count + row
        parts.append(np.broadcast_to(values, (len(values), rows.shape[1])))
        count += len(values)
    return np.concatenate(parts, out=np.empty((count, rows.shape[1]))), at


def _compacted(rows: Floats, at: Ints) -> tuple[Floats, Ints]:
    used, place = np.unique(at, return_inverse=True)
    return rows[used], place.reshape(at.shape)


def _clusters(sites: int, ends: Ints) -> tuple[Ints, Ints, Ints]:
    label = cluster_of_sites(sites, ends[:, 0], ends[:, 1])
    first = np.zeros((label.max() + 2, 2), np.int64)
    for column, labels in enumerate((label, label[ends[:, 0]])):
        first[1:, column] = np.bincount(labels, minlength=len(first) - 1).cumsum()
    return np.argsort(label, kind="stable"), np.argsort(label[ends[:, 0]], kind="stable"), first
