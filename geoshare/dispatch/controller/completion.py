"""Complete what controllers did to a schedule: say where each site's generation went, and who traded."""

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.compiled import compiled
from geoshare.dispatch.controller.peer_trade import Market, Matched
from geoshare.dispatch.controller.slots import Trace
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Schedule, cable_flows
from geoshare.dispatch.site_rows import as_rows, row_of


def schedule_from(problem: Problem, trace: Trace, market: Market | None, peers: Matched | None) -> Schedule:
    """Make a schedule of a trace by site. It takes over the trace's large arrays, and changes some."""
    trade, links, shape = problem.trade, problem.links, problem.load_kwh.shape
    nothing = np.broadcast_to(0.0, shape)
    link_received, sent, received = trace.link_sent, nothing, nothing
    if len(links):
        link_received, sent, received = cable_flows(links, trace.link_sent, problem.sites)

    own, exported, *traded = np.empty((4 if peers else 2, *shape))
    stored = (nothing, nothing) if problem.batteries.on_load_side else (trace.charge, trace.discharge)
    renewable_side = problem.renewable_kwh, trace.surplus, nothing if links.relay else sent, *stored
    _fill_own(own, *(as_rows(kwh, shape) for kwh in renewable_side))

    grid, spilled, export_limit = trace.grid, trace.surplus, as_rows(trade.export_limit_kwh, shape)
    bought, sold = traded or (nothing, nothing)
    if market and peers:
        _buy_from_peers(bought, grid, peers.bought_share, market.buyers.kind)
        _sell_to_peers(sold, spilled, export_limit, peers.sold_share, market.sellers.kind)
    _export(exported, spilled, as_rows(sold, shape), export_limit, as_rows(trade.export_price, shape))

    supplied = grid, trace.generator, trace.unserved
    return Schedule(
        load=problem.load_kwh,
        renewable=problem.renewable_kwh,
        own=own,
        supplied={supply.name: kwh for supply, kwh in zip(problem.supplies, supplied, strict=False)},
        peer_bought=bought,
        peer_sold=sold,
        exported=exported,
        spilled=spilled,
        sent=sent,
        received=received,
        charge=trace.charge,
        discharge=trace.discharge,
        battery=trace.level,
        link_sent=trace.link_sent,
        link_received=link_received,
        generator_on=trace.is_running,
    )


@compiled
def _fill_own(
    own_kwh: Floats, renewable_kwh: Floats, surplus_kwh: Floats, sent_kwh: Floats, charge_kwh: Floats,
    discharge_kwh: Floats,
) -> None:  # fmt: skip
    """What the renewable side has left, after its other flows, goes to the load side."""
    sites, slots = own_kwh.shape
    for site in range(sites):
        own, renewable = own_kwh[site], row_of(renewable_kwh, site, slots)
        surplus, sent = row_of(surplus_kwh, site, slots), row_of(sent_kwh, site, slots)
        charge, discharge = row_of(charge_kwh, site, slots), row_of(discharge_kwh, site, slots)
        for t in range(slots):
            own[t] = np.maximum(renewable[t] - surplus[t] - sent[t] + discharge[t] - charge[t], 0.0)


@compiled
def _buy_from_peers(bought_kwh: Floats, grid_kwh: Floats, shares: Floats, kinds: Ints) -> None:
    """Move each site's share of what it draws from `grid_kwh` to `bought_kwh`."""
    for site, kind in enumerate(kinds):
        bought, grid, share = bought_kwh[site], grid_kwh[site], shares[kind]
        for t in range(len(grid)):
            bought[t] = share[t] * grid[t]
            grid[t] -= bought[t]


@compiled
def _sell_to_peers(
    sold_kwh: Floats, surplus_kwh: Floats, limit_kwh: Floats, shares: Floats, kinds: Ints
) -> None:
    """Each site sells its share of what it can feed in."""
    slots = sold_kwh.shape[1]
    for site, kind in enumerate(kinds):
        sold, surplus, limit, share = (
            sold_kwh[site],
            surplus_kwh[site],
            row_of(limit_kwh, site, slots),
            shares[kind],
        )
        for t in range(slots):
            sold[t] = share[t] * np.minimum(surplus[t], limit[t])


@compiled
def _export(
    exported_kwh: Floats, surplus_kwh: Floats, sold_kwh: Floats, limit_kwh: Floats, prices: Floats
) -> None:
    """Export what else can be fed in, where that pays. What is left in `surplus_kwh` is spilled."""
    sites, slots = exported_kwh.shape
    for site in range(sites):
        exported, surplus, sold = exported_kwh[site], surplus_kwh[site], row_of(sold_kwh, site, slots)
        limit, price = row_of(limit_kwh, site, slots), row_of(prices, site, slots)
        for t in range(slots):
            exported[t] = (np.minimum(surplus[t], limit[t]) - sold[t]) * (price[t] > 0)
            surplus[t] = np.maximum(surplus[t] - sold[t] - exported[t], 0.0)
