"""The rule for cables. They move first in each slot, on what their two ends know then.

docs/controller.md states the same rule in words.
"""

from typing import TypeAlias

import numpy as np

from geoshare.compiled import inner
from geoshare.dispatch.controller.blocks import LANES, Record, Records, site_at
from geoshare.dispatch.controller.rule import NOTHING_KWH, Site, can_give, can_take, control, runs_unneeded
from geoshare.dispatch.physics import received_for, sent_for

# `a` and `b` are places in the blocks. `sent_kwh` is what leaves `a` now, or if negative what leaves `b`.
CABLE = np.dtype(
    [(name, np.int64) for name in ("link", "a", "b")]
    + [(name, float) for name in ("loss_per_kwh", "limit_kwh", "efficiency", "sent_kwh")],
    align=True,
)
Step: TypeAlias = np.int64  # numba would compile a function again for each constant that is a plain int
# The steps, in order. Those from the fourth need cables that carry any power.
SUN_TO_LOAD, SUN_TO_BATTERY, SUN_TO_GRID_SITE = map(Step, range(3))
GRID_POWER, RUNNING_GENERATOR, LAST_RESORT = map(Step, range(3, 6))


@inner
def move_cables(blocks: Records, cables: Records, carries_any: bool) -> None:
    """Run each step over the cables, which are shortest first, and update the nets at both ends."""
    for cable in cables:
        cable.sent_kwh = 0.0
    # Written out, each step is compiled without the tests for the others.
    _run_step(SUN_TO_LOAD, blocks, cables)
    _run_step(SUN_TO_BATTERY, blocks, cables)
    _run_step(SUN_TO_GRID_SITE, blocks, cables)
    if carries_any:
        _run_step(GRID_POWER, blocks, cables)
        _run_step(RUNNING_GENERATOR, blocks, cables)
        _run_step(LAST_RESORT, blocks, cables)


@inner
def _run_step(step: Step, blocks: Records, cables: Records) -> None:
    for cable in cables:
        if cable.sent_kwh >= 0:  # a cable never runs both ways in a slot
            cable.sent_kwh += _send(step, blocks, cable.a, cable.b, cable)
        if cable.sent_kwh <= 0:
            cable.sent_kwh -= _send(step, blocks, cable.b, cable.a, cable)


@inner
def wanted_kwh(step: Step, site: Site) -> float:
    """What a site asks of a cable. Its own surplus, with what it has just received, counts against that."""
    shortage, has_grid = -site.net_kwh, site.grid_kwh > 0
    if step == LAST_RESORT:
        return shortage - site.grid_kwh - site.generator_kwh - can_give(site, site.floor_kwh)
    if step == RUNNING_GENERATOR:  # just enough that its own need not run
        if not site.is_switched or runs_unneeded(site):
            return 0.0
        return shortage - site.grid_kwh - can_give(site, site.reserve_kwh)
    if step == SUN_TO_GRID_SITE:
        return shortage if has_grid else 0.0
    if has_grid:
        return 0.0
    if step == SUN_TO_LOAD or not site.charges_any:
        return shortage
    return shortage + can_take(site, site.capacity_kwh if step == SUN_TO_BATTERY else site.float_kwh)


@inner
def offered_kwh(step: Step, site: Site) -> float:
    """What a site lets a cable have."""
    surplus, has_grid = site.net_kwh, site.grid_kwh > 0
    if step == SUN_TO_LOAD or (step == SUN_TO_BATTERY and has_grid):
        offer = surplus
    elif step <= SUN_TO_GRID_SITE:
        offer = surplus - can_take(site, site.capacity_kwh)
    elif step == GRID_POWER:
        offer = surplus + site.grid_kwh if has_grid else 0.0
    elif step == RUNNING_GENERATOR:
        alone = control(site)
        offer = site.generator_kwh - alone.generator_kwh if site.is_switched and alone.is_running else 0.0
    else:
        stored = can_give(site, site.reserve_kwh if has_grid else site.floor_kwh)
        offer = surplus + site.grid_kwh + site.generator_kwh + stored
    if has_grid and site.level_kwh < site.reserve_kwh - NOTHING_KWH:  # regaining its reserve comes first
        offer = min(offer, surplus + site.grid_kwh - can_take(site, site.reserve_kwh))
    return offer


@inner
def _send(step: Step, blocks: Records, start: int, end: int, cable: Record) -> float:
    """Send as much more as one end wants, the other offers and the cable carries. Return that."""
    sender, receiver = blocks[np.uint64(start // LANES)], blocks[np.uint64(end // LANES)]
    if step < GRID_POWER and sender.net_kwh[start % LANES] <= 0:  # it has no sun to spare
        return 0.0
    wanted = wanted_kwh(step, site_at(receiver, end % LANES))
    if wanted <= NOTHING_KWH:
        return 0.0
    before = abs(cable.sent_kwh)
    most = min(before + offered_kwh(step, site_at(sender, start % LANES)), cable.limit_kwh)
    if most <= before + NOTHING_KWH:
        return 0.0
    arrived = received_for(before, cable.loss_per_kwh, cable.efficiency)
    enough = sent_for(arrived + wanted, cable.loss_per_kwh, cable.efficiency)
    if step == RUNNING_GENERATOR and enough > most:  # less than enough would stop no generator
        return 0.0
    sent = min(enough, most)
    sender.net_kwh[start % LANES] -= sent - before
    receiver.net_kwh[end % LANES] += received_for(sent, cable.loss_per_kwh, cable.efficiency) - arrived
    return float(sent - before)
