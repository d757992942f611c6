"""Check a schedule against every equation of the model, without any solver."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Schedule
from geoshare.errors import SolverError

TOLERANCE = 1e-7  # of the largest load, generation or battery

_Excesses = Iterator[tuple[str, Floats]]


def violations(problem: Problem, s: Schedule) -> dict[str, float]:
    """Return each rule that the schedule breaks, with the worst excess in kWh."""
    slack = TOLERANCE * max(s.load.max(), s.renewable.max(), problem.batteries.capacity_kwh.max())
    worst = (
        (rule, float(np.max(excess, initial=0.0)))
        for family in (_sites, _lost_load, _batteries, _cables)
        for rule, excess in family(problem, s)
    )
    return {rule: kwh for rule, kwh in worst if not kwh <= slack}


def audit(problem: Problem, schedule: Schedule) -> None:
    """Raise unless the schedule is physical."""
    if found := violations(problem, schedule):
        broken = "; ".join(f"{rule} (off by {kwh:.3g} kWh)" for rule, kwh in found.items())
        raise SolverError(
            f"The schedule failed its audit, on: {broken}. Try another --solver, and report this."
        )


def _sites(problem: Problem, s: Schedule) -> _Excesses:
    relay, charges_any, trade = problem.links.relay, problem.batteries.on_load_side, problem.trade
    for name in (
        *(field.name for field in fields(s) if field.name not in ("supplied", "generator_on")),
        *s.supplied,
    ):
        yield f"{name} is not negative", -s[name].min(axis=1, initial=0.0)
    yield "load is as given", abs(s.load - problem.load_kwh)
    yield "generation is as given", abs(s.renewable - problem.renewable_kwh)
    stored, for_sale = s.charge - s.discharge, s.peer_sold + s.exported
    used = s.own + for_sale + s.spilled + (0 if relay else s.sent) + (0 if charges_any else stored)
    yield "the renewable side balances", abs(s.renewable - used)
    used = s.load + (s.sent if relay else 0) + (stored if charges_any else 0)
    yield "the load side balances", abs(sum(s.supplied.values(), s.own + s.peer_bought + s.received) - used)
    for k, supply in enumerate(problem.supplies):
        drawn = s.supplied[supply.name] + (0 if k else s.peer_bought)
        yield f"{supply.name} keeps to its limit", drawn - supply.limit_kwh
    if s.generator_on is not None:
        yield "a generator that is off gives nothing", np.where(s.generator_on, 0.0, s["generator"])
    yield "selling keeps to its limit", for_sale - trade.export_limit_kwh
    yield "peer trade balances", abs((s.peer_bought - s.peer_sold).sum(axis=0))
    if not trade.with_peers:
        yield "peer trade is allowed", s.peer_bought


def _lost_load(problem: Problem, s: Schedule) -> _Excesses:
    firm = [supply for supply in problem.supplies if not supply.sheds]
    for unserved in (s.supplied[supply.name] for supply in problem.supplies if supply.sheds):
        at_hand = sum((supply.limit_kwh for supply in firm), s.renewable)
        yield "a site's own supplies go to its load first", unserved - np.maximum(s.load - at_hand, 0.0)
        for supply in firm[1:]:
            room = supply.limit_kwh - s.supplied[supply.name]
            yield f"no load is shed while the {supply.name} has room", np.minimum(unserved, room)


def _batteries(problem: Problem, s: Schedule) -> _Excesses:
    batteries = problem.batteries
    rise = np.diff(s.battery, prepend=batteries.start_kwh[:, None])
    one_way = batteries.one_way_efficiency[:, None]
    yield "battery levels follow their flows", abs(one_way * s.charge - s.discharge / one_way - rise)
    yield "batteries keep their reserve", batteries.floor_kwh - s.battery
    yield "batteries do not overfill", s.battery - batteries.capacity_kwh[:, None]
    yield "batteries keep to their rate", np.maximum(s.charge, s.discharge) - batteries.rate_kwh[:, None]
    yield "no battery charges while it discharges", np.minimum(s.charge, s.discharge)


def _cables(problem: Problem, s: Schedule) -> _Excesses:
    links, sent, received = problem.links, np.zeros_like(s.sent), np.zeros_like(s.received)
    for way, (senders, receivers) in enumerate([(links.a, links.b), (links.b, links.a)]):
        flow, arriving = s.link_sent[way::2], s.link_received[way::2]
        yield f"cables lose what they should (way {way})", abs(links.received_kwh(flow) - arriving)
        yield f"cables keep to their limit (way {way})", flow - links.limit_kwh[:, None]
        for sender, receiver, leaving, coming in zip(senders, receivers, flow, arriving, strict=True):
            sent[sender] += leaving
            received[receiver] += coming
    yield "no cable runs both ways", np.minimum(s.link_sent[::2], s.link_sent[1::2])
    yield "sites and cables agree", np.maximum(abs(sent - s.sent), abs(received - s.received))
