"""Operate sites as their controllers do: by a few set-points, and with no foresight.

`rule` is what one controller does in one slot, `simulation` takes it through a series, `tuning` fills in
blank set-points, and `peer_trade` does the accounting. None of them uses an optimiser.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.controller.peer_trade import match
from geoshare.dispatch.controller.simulation import Simulation
from geoshare.dispatch.controller.tuning import has_blanks, meaningful, tune
from geoshare.dispatch.problem import Links, Problem
from geoshare.dispatch.schedule import Schedule
from geoshare.dispatch.set_points import SetPoints


class Controlled(NamedTuple):
    """A schedule, with the set-points that give it."""

    problem: Problem  # with the levels at which the batteries started
    schedule: Schedule
    set_points: SetPoints
    peer_price: Floats


def operate_controllers(problem: Problem) -> Controlled:
    """Tune a problem's blank set-points, and run its sites by them.

    Peer trade makes exports worth more and purchases cheaper. So where there is any, the set-points are tuned
    once more at the prices that it gives, and kept if the whole bill falls.
    """
    set_points = tune(problem)
    best = _run(problem, set_points)
    if has_blanks(problem) and best.schedule.peer_bought.any():
        again = _run(problem, tune(problem.at_peer_price(best.peer_price), set_points))
        best = min(best, again, key=lambda one: one.schedule.cost(one.problem))
    return best


def _run(problem: Problem, set_points: SetPoints) -> Controlled:
    trace, start_kwh = Simulation(problem).trace(set_points)
    trade, links, batteries = problem.trade, problem.links, problem.batteries
    nothing = np.broadcast_to(0.0, trace.level.shape)
    link_received, sent, received = trace.link_sent, nothing, nothing
    if len(links):
        link_received, sent, received = _cable_flows(links, trace.link_sent, problem.sites)

    own = problem.renewable_kwh - trace.surplus
    if not links.relay and len(links):
        own -= sent
    if not batteries.on_load_side:
        own += trace.discharge - trace.charge
    np.maximum(own, 0.0, out=own)

    # The trace is ours, so its large arrays are used again.
    grid, spilled = trace.grid, trace.surplus
    exported = np.minimum(spilled, trade.export_limit_kwh)
    bought, sold, peer_price = nothing, nothing, np.zeros(problem.slots)
    if trade.with_peers:
        bought, sold, peer_price = match(problem, grid, exported)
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
        link_sent=trace.link_sent,
        link_received=link_received,
        generator_on=trace.is_running,
    )
    started = replace(problem, batteries=replace(batteries, start_kwh=start_kwh))
    return Controlled(started, schedule, meaningful(problem, set_points), peer_price)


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
