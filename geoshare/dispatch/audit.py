"""Check a schedule against every equation of the model, without any solver."""

from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import chain

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import Schedule
from geoshare.errors import SolverError

TOLERANCE = 1e-7  # of the largest load, generation or battery

# So many site-slots are checked at a time. The arrays in between then stay in the processor's cache.
_AT_A_TIME = 100_000

_NOT_BY_SITE = ("supplied", "generator_on", "link_sent", "link_received")
_BY_SITE = [field.name for field in fields(Schedule) if field.name not in _NOT_BY_SITE]

_Excesses = Iterator[tuple[str, Floats]]


def violations(problem: Problem, s: Schedule) -> dict[str, float]:
    """Return each rule that the schedule breaks, with the worst excess in kWh."""
    slack = TOLERANCE * max(s.load.max(), s.renewable.max(), problem.batteries.capacity_kwh.max())
    step, worst = max(_AT_A_TIME // problem.slots, 1), dict[str, float]()
    parts = (_among(problem, s, slice(first, first + step)) for first in range(0, problem.sites, step))
    by_site = (family(*part) for part in parts for family in (_sites, _lost_load, _batteries))
    for rule, excess in chain(*by_site, _peers(problem, s), _cables(problem, s)):
        worst[rule] = float(np.max(excess, initial=worst.get(rule, 0.0)))
    return {rule: kwh for rule, kwh in worst.items() if not kwh <= slack}


def audit(problem: Problem, schedule: Schedule) -> None:
    """Raise unless the schedule is physical."""
    if found := violations(problem, schedule):
        broken = "; ".join(f"{rule} (off by {kwh:.3g} kWh)" for rule, kwh in found.items())
        raise SolverError(
            f"The schedule failed its audit, on: {broken}. Try another --solver, and report this."
        )


def _among(problem: Problem, s: Schedule, sites: slice) -> tuple[Problem, Schedule]:
    """Cut out some sites from all that the rules for a single site read."""

    def cut(values: Floats) -> Floats:
        return problem.in_full(values)[sites]

    batteries, trade = problem.batteries, problem.trade
    by_site = ("capacity_kwh", "start_kwh", "rate_kwh", "one_way_efficiency")
    figures = {name: getattr(batteries, name)[sites] for name in by_site}
    part = replace(
        problem,
        load_kwh=cut(problem.load_kwh),
        renewable_kwh=cut(problem.renewable_kwh),
        supplies=tuple(replace(supply, limit_kwh=cut(supply.limit_kwh)) for supply in problem.supplies),
        trade=replace(trade, export_limit_kwh=cut(trade.export_limit_kwh)),
        batteries=replace(batteries, floor_kwh=cut(batteries.floor_kwh), **figures),
    )
    flows = {name: getattr(s, name)[sites] for name in _BY_SITE}
    supplied = {name: kwh[sites] for name, kwh in s.supplied.items()}
    generator_on = None if s.generator_on is None else s.generator_on[sites]
    return part, replace(s, supplied=supplied, generator_on=generator_on, **flows)


def _sites(problem: Problem, s: Schedule) -> _Excesses:
    relay, charges_any, trade = problem.links.relay, problem.batteries.on_load_side, problem.trade
    for name in (*_BY_SITE, *s.supplied):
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


def _peers(problem: Problem, s: Schedule) -> _Excesses:
    yield "peer trade balances", abs(s.peer_bought.sum(axis=0) - s.peer_sold.sum(axis=0))
    if not problem.trade.with_peers:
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
    for name in ("link_sent", "link_received"):
        yield f"{name} is not negative", -s[name].min(axis=1, initial=0.0)
    # What the sites report, less what their cables do.
    links, sent, received = problem.links, s.sent.copy(), s.received.copy()
    for way, (senders, receivers) in enumerate([(links.a, links.b), (links.b, links.a)]):
        flow, arriving = s.link_sent[way::2], s.link_received[way::2]
        yield f"cables lose what they should (way {way})", abs(links.received_kwh(flow) - arriving)
        yield f"cables keep to their limit (way {way})", flow - links.limit_kwh[:, None]
        for sender, receiver, leaving, coming in zip(senders, receivers, flow, arriving, strict=True):
            sent[sender] -= leaving
            received[receiver] -= coming
    yield "no cable runs both ways", np.minimum(s.link_sent[::2], s.link_sent[1::2])
    yield "sites and cables agree", np.abs([sent.min(), sent.max(), received.min(), received.max()])
