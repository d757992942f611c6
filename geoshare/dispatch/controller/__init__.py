"""Operate sites as their controllers do: by a few set-points, and with no foresight.

`rule` is what one controller does in one slot, and `cable_rule` what the cables do. `simulation` runs some
`sites` through a series, by `blocks` and `slots`. `tuning` fills in blank set-points, and `peer_trade` does
the accounting. None of them uses an optimiser.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.controller.peer_trade import Market, Matched
from geoshare.dispatch.controller.simulation import Simulation
from geoshare.dispatch.controller.sites import ControlledSites
from geoshare.dispatch.controller.slots import Trace
from geoshare.dispatch.controller.tuning import has_blanks, meaningful, tune
from geoshare.dispatch.problem import Links, Problem
from geoshare.dispatch.schedule import Schedule
from geoshare.dispatch.set_points import SetPoints


class Costed(NamedTuple):
    """What running sites by their set-points costs."""

    set_points: SetPoints
    site_cost: Floats  # each site's bill, as if there were no peer trade
    peers: Matched | None
    link_sent: Floats  # arcs x slots
    peer_price: Floats  # by slot

    @property
    def peer_gain(self) -> float:
        """What peer trade takes off the bills of all sites together."""
        return self.peers.gain if self.peers else 0.0

    @property
    def cost(self) -> float:
        """The whole bill."""
        return float(self.site_cost.sum()) - self.peer_gain


class Controlled(NamedTuple):
    """A schedule, with the set-points that give it."""

    problem: Problem  # with the levels at which the batteries started
    schedule: Schedule
    set_points: SetPoints
    peer_price: Floats


def cost_controllers(problem: Problem) -> Costed:
    """Tune a problem's blank set-points, and find its bill. That needs no schedule, so it is quick.

    Peer trade makes exports worth more and purchases cheaper. So where there is any, the set-points are tuned
    once more at the prices that it gives, and kept if the whole bill falls.
    """
    market = Market.of(problem) if problem.trade.with_peers else None
    sites, slots = ControlledSites.of(problem), problem.slots
    kinds = {"buyer": market.buyers.kind, "seller": market.sellers.kind} if market else {}
    simulation = Simulation(sites, **kinds)

    def costed(set_points: SetPoints) -> Costed:
        buyers, sellers = (len(side.gain) for side in market) if market else (0, 0)
        trace = Trace.blank(slots, links=len(problem.links), buyers=buyers, sellers=sellers)
        cost = simulation.run(set_points, trace=trace).cost
        peers = market.match(trace.imported, trace.offered) if market else None
        return Costed(
            set_points, cost, peers, trace.link_sent, peers.peer_price if peers else np.zeros(slots)
        )

    best = costed(tune(sites))
    if best.peer_gain > 0 and has_blanks(sites):
        again = costed(tune(ControlledSites.of(problem.at_peer_price(best.peer_price)), best.set_points))
        best = min(best, again, key=lambda one: one.cost)
    return best


def operate_controllers(problem: Problem) -> Controlled:
    """Tune a problem's blank set-points, and give the schedule that they lead to."""
    costed, trace = cost_controllers(problem), Trace.blank(problem.slots, sites=problem.sites)
    sites = ControlledSites.of(problem)
    start_kwh = Simulation(sites).run(costed.set_points, trace=trace).start_kwh
    trade, links, batteries = problem.trade, problem.links, problem.batteries
    nothing = np.broadcast_to(0.0, trace.level.shape)
    link_received, sent, received = costed.link_sent, nothing, nothing
    if len(links):
        link_received, sent, received = _cable_flows(links, costed.link_sent, problem.sites)

    own = problem.renewable_kwh - trace.surplus
    if not links.relay and len(links):
        own -= sent
    if not batteries.on_load_side:
        own += trace.discharge
        own -= trace.charge
    np.maximum(own, 0.0, out=own)

    # The trace is ours, so its large arrays are used again.
    grid, spilled = trace.grid, trace.surplus
    exported = np.minimum(spilled, trade.export_limit_kwh)
    bought = sold = nothing
    if costed.peers:
        buyers, sellers = Market.of(problem)
        bought, sold = costed.peers.bought_share[buyers.kind], costed.peers.sold_share[sellers.kind]
        bought *= grid
        sold *= exported
        grid -= bought
        exported -= sold
        spilled -= sold
    if (trade.export_price <= 0).any():
        exported *= trade.export_price > 0
    spilled -= exported
    np.maximum(spilled, 0.0, out=spilled)

    supplied = grid, trace.generator, trace.unserved
    schedule = Schedule(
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
        link_sent=costed.link_sent,
        link_received=link_received,
        generator_on=trace.is_running,
    )
    started = replace(problem, batteries=replace(batteries, start_kwh=start_kwh))
    return Controlled(started, schedule, meaningful(sites, costed.set_points), costed.peer_price)


def _cable_flows(links: Links, link_sent: Floats, sites: int) -> tuple[Floats, Floats, Floats]:
    """What each arc delivers, and what leaves and arrives at each site."""
    delivered = np.empty_like(link_sent)
    leaving, arriving = np.zeros((2, sites, link_sent.shape[1]))
    for way, (senders, receivers) in enumerate([(links.a, links.b), (links.b, links.a)]):
        delivered[way::2] = links.received_kwh(link_sent[way::2])
        for link, (sender, receiver) in enumerate(zip(senders, receivers, strict=True)):
            leaving[sender] += link_sent[2 * link + way]
            arriving[receiver] += delivered[2 * link + way]
    return delivered, leaving, arriving
