"""The rule of a site's controller, and the rule for its cables. Neither looks beyond the present slot.

docs/controller.md states the same rules in words, with the same numbers for the steps.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geoshare.compiled import inner
from geoshare.dispatch.physics import received_for, sent_for
from geoshare.dispatch.set_points import CONTINUOUS, CYCLE, FOLLOW

# All that a controller knows, as a record. Energies are for one slot.
SITE = np.dtype(
    [
        # Its equipment.
        ("capacity_kwh", float),
        ("reserve_kwh", float),
        ("rate_kwh", float),
        ("one_way", float),  # the efficiency of charging, and again of discharging
        ("generator_kwh", float),  # the most that it can give through the rectifier
        ("charges_any", bool),  # if not, only the site's own sun charges its battery
        ("is_switched", bool),  # its generator costs money just by running
        # Its set-points, with the shares turned into levels.
        ("generator_mode", np.int64),
        ("stop_kwh", float),
        ("float_kwh", float),
        # As the slot begins.
        ("level_kwh", float),
        ("floor_kwh", float),  # the reserve, or less in an outage and for some hours after it
        ("grid_kwh", float),  # the most that the grid can give now; 0 with no grid
        ("was_running", bool),
        # Generation - load + received - sent, as the cables have moved so far.
        ("net_kwh", float),
    ],
    align=True,
)
# `sent_kwh` is what leaves site `a` in this slot, or if negative what leaves site `b`.
CABLE = np.dtype(
    [("a", np.int64), ("b", np.int64)]
    + [(name, float) for name in ("loss_per_kwh", "limit_kwh", "efficiency", "sent_kwh")],
    align=True,
)
Site: TypeAlias = Any
Cable: TypeAlias = Any
Records: TypeAlias = Any

# Less than this is rounding, and neither starts a generator nor keeps one running.
_NOTHING_KWH = 1e-9


class Action(NamedTuple):
    """What a site does in one slot."""

    battery_kwh: float  # charge, or discharge if negative
    grid_kwh: float
    generator_kwh: float
    is_running: bool
    unserved_kwh: float
    surplus_kwh: float  # exported, or spilled


@inner
def control(site: Site) -> Action:
    """Act on a site's net energy, once its cables have moved.

    `battery` is what the battery would have to take, or give, if no later step helped.
    """
    # 1. A surplus charges the battery. The rest is exported, or spilled.
    room = can_take(site, site.capacity_kwh)
    battery = min(site.net_kwh, room)
    surplus = site.net_kwh - battery
    if not site.charges_any:
        room = max(battery, 0.0)

    # 2. With grid, the battery serves the load down to the float level. The grid serves the rest, and charges
    # the battery up to that level.
    wanted = min(can_take(site, site.float_kwh), room) - can_give(site, site.float_kwh)
    grid = min(max(wanted - battery, 0.0), site.grid_kwh)
    battery += grid

    # 3. The generator starts if the battery cannot serve what is left without going below its reserve.
    lacking = -battery - can_give(site, site.reserve_kwh)
    is_running = site.generator_kwh > 0 and (lacking > _NOTHING_KWH or runs_unneeded(site))
    generator = 0.0
    if is_running:
        taken = lacking if site.generator_mode == FOLLOW else room - battery
        generator = min(taken, site.generator_kwh)
    battery += generator

    # 4. What is still left comes from the battery, down to its floor, and then goes unserved.
    unserved = -battery - can_give(site, site.floor_kwh)
    if unserved <= _NOTHING_KWH:
        unserved = 0.0
    return Action(battery + unserved, grid, generator, is_running, unserved, surplus)


@inner
def runs_unneeded(site: Site) -> bool:
    """Whether the generator's mode has it run in a slot that could do without it."""
    if site.grid_kwh > 0:
        return False
    if site.generator_mode == CYCLE:
        is_charged = site.level_kwh >= site.stop_kwh - _NOTHING_KWH
        return bool(site.was_running and site.net_kwh < -_NOTHING_KWH and not is_charged)
    return bool(site.generator_mode == CONTINUOUS)


@inner
def can_take(site: Site, up_to_kwh: float) -> float:
    """The charge that a battery can take in this slot, below some level."""
    return float(min(max(up_to_kwh - site.level_kwh, 0.0) * (1 / site.one_way), site.rate_kwh))


@inner
def can_give(site: Site, down_to_kwh: float) -> float:
    """The discharge that a battery can give in this slot, above some level."""
    return float(min(max(site.level_kwh - down_to_kwh, 0.0) * site.one_way, site.rate_kwh))


# The steps of the rule for cables, in order. Those from the fourth need cables that carry any power.
SUN_TO_LOAD, SUN_TO_BATTERY, SUN_TO_GRID_SITE, GRID_POWER, RUNNING_GENERATOR, LAST_RESORT = range(6)


@inner
def move_cables(sites: Records, cables: Records, carries_any: bool) -> None:
    """Run each step over the cables, which are shortest first, and update the nets at both ends."""
    for cable in cables:
        cable.sent_kwh = 0.0
    for step in range(LAST_RESORT + 1 if carries_any else GRID_POWER):
        for cable in cables:
            if cable.sent_kwh >= 0:  # a cable never runs both ways in a slot
                cable.sent_kwh += _send(step, sites[cable.a], sites[cable.b], cable)
            if cable.sent_kwh <= 0:
                cable.sent_kwh -= _send(step, sites[cable.b], sites[cable.a], cable)


@inner
def wanted_kwh(step: int, site: Site) -> float:
    """What a site asks of a cable. Its own surplus, with what it has just received, counts against that."""
    shortage, has_grid = float(-site.net_kwh), site.grid_kwh > 0
    if step == LAST_RESORT:
        return float(shortage - site.grid_kwh - site.generator_kwh - can_give(site, site.floor_kwh))
    if step == RUNNING_GENERATOR:  # just enough that its own need not run
        if not site.is_switched or runs_unneeded(site):
            return 0.0
        return float(shortage - site.grid_kwh - can_give(site, site.reserve_kwh))
    if step == SUN_TO_GRID_SITE:
        return shortage if has_grid else 0.0
    if has_grid:
        return 0.0
    if step == SUN_TO_LOAD or not site.charges_any:
        return shortage
    return shortage + can_take(site, site.capacity_kwh if step == SUN_TO_BATTERY else site.float_kwh)


@inner
def offered_kwh(step: int, site: Site) -> float:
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
    if has_grid and site.level_kwh < site.reserve_kwh - _NOTHING_KWH:  # regaining its reserve comes first
        offer = min(offer, surplus + site.grid_kwh - can_take(site, site.reserve_kwh))
    return float(offer)


@inner
def _send(step: int, sender: Site, receiver: Site, cable: Cable) -> float:
    """Send as much more as one end wants, the other offers and the cable carries. Return that."""
    wanted = wanted_kwh(step, receiver)
    if wanted <= _NOTHING_KWH:
        return 0.0
    before = abs(cable.sent_kwh)
    most = min(before + offered_kwh(step, sender), cable.limit_kwh)
    if most <= before + _NOTHING_KWH:
        return 0.0
    arrived = received_for(before, cable.loss_per_kwh, cable.efficiency)
    enough = sent_for(arrived + wanted, cable.loss_per_kwh, cable.efficiency)
    if step == RUNNING_GENERATOR and enough > most:  # less than enough would stop no generator
        return 0.0
    sent = min(enough, most)
    sender.net_kwh -= sent - before
    receiver.net_kwh += received_for(sent, cable.loss_per_kwh, cable.efficiency) - arrived
    return float(sent - before)
