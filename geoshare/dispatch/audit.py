"""Check a schedule against every equation of the model, without any solver."""

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.problem import Problem
from geoshare.dispatch.schedule import SITE_QUANTITIES, Schedule
from geoshare.errors import SolverError

TOLERANCE = 1e-7  # of the largest load, generation or battery


def violations(problem: Problem, s: Schedule) -> dict[str, float]:
    """Return each rule that the schedule breaks, with the worst excess in kWh."""
    batteries, links, off = problem.batteries, problem.links, ~problem.on_grid
    slack = TOLERANCE * max(s.load.max(), s.renewable.max(), batteries.high_kwh.max())
    found = {}

    def limit(rule: str, excess: Floats) -> None:
        worst = float(np.max(excess, initial=0.0))
        if not worst <= slack:
            found[rule] = worst

    for name in (*SITE_QUANTITIES, "link_sent"):
        limit(f"{name} is not negative", -getattr(s, name))
    limit("load is as given", abs(s.load - problem.load_kwh))
    limit("generation is as given", abs(s.renewable - problem.renewable_kwh))
    used = s.charge + s.own + s.peer_sold + s.exported + s.spilled + s.sent * (not links.relay)
    limit("the renewable side balances", abs(s.renewable + s.discharge - used))
    supplied = s.own + s.grid + s.generator + s.peer_bought + s.received
    limit("the load side balances", abs(supplied - s.load - s.sent * links.relay))

    rise, one_way = np.diff(s.battery, prepend=batteries.start_kwh[:, None]), batteries.one_way_efficiency
    limit("battery levels follow their flows", abs(one_way * s.charge - s.discharge / one_way - rise))
    limit("batteries keep their reserve", batteries.low_kwh[:, None] - s.battery)
    limit("batteries do not overfill", s.battery - batteries.high_kwh[:, None])
    limit("batteries keep to their rate", np.maximum(s.charge, s.discharge) - batteries.rate_kwh[:, None])
    limit("no battery charges while it discharges", np.minimum(s.charge, s.discharge))

    limit("off-grid sites do not use the grid", (s.grid + s.peer_bought + s.peer_sold + s.exported)[off])
    limit("on-grid sites run no generator", s.generator[~off])
    limit("peer trade balances", abs((s.peer_bought - s.peer_sold).sum(axis=0)))
    limit("peer trade is allowed", s.peer_bought * (not problem.peer_trade))

    sent, received = np.zeros_like(s.sent), np.zeros_like(s.received)
    for way, (sender, receiver) in enumerate([(links.a, links.b), (links.b, links.a)]):
        flow = s.link_sent[way::2]
        limit(
            f"cables lose what they should (way {way})",
            abs(links.received_kwh(flow) - s.link_received[way::2]),
        )
        limit(f"cables keep to their limit (way {way})", flow - links.limit_kwh[:, None])
        np.add.at(sent, sender, flow)
        np.add.at(received, receiver, s.link_received[way::2])
    limit("no cable runs both ways", np.minimum(s.link_sent[::2], s.link_sent[1::2]))
    limit("sites and cables agree", np.maximum(abs(sent - s.sent), abs(received - s.received)))
    return found


def audit(problem: Problem, schedule: Schedule) -> None:
    """Raise unless the schedule is physical."""
    if found := violations(problem, schedule):
        broken = "; ".join(f"{rule} (off by {kwh:.3g} kWh)" for rule, kwh in found.items())
        raise SolverError(
            f"The schedule failed its audit, on: {broken}. Try another --solver, and report this."
        )
