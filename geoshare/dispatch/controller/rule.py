"""The rule of a site's controller. It looks no further than the present slot.

docs/controller.md states the same rule in words, with the same numbers for the steps.
"""

from typing import NamedTuple

from geoshare.compiled import inner
from geoshare.dispatch.set_points import CONTINUOUS, CYCLE, FOLLOW

# Less than this is rounding, and neither starts a generator nor keeps one running.
NOTHING_KWH = 1e-9


class Site(NamedTuple):
    """All that a controller knows. Energies are for one slot."""

    # Its equipment.
    capacity_kwh: float
    reserve_kwh: float
    rate_kwh: float
    one_way: float  # the efficiency of charging, and again of discharging
    generator_kwh: float  # the most that it can give through the rectifier
    charges_any: bool  # if not, only the site's own sun charges its battery
    is_switched: bool  # its generator costs money just by running
    # Its set-points, with the shares turned into levels.
    generator_mode: int
    stop_kwh: float
    float_kwh: float
    # As the slot begins.
    level_kwh: float
    floor_kwh: float  # the reserve, or less in an outage and for some hours after it
    grid_kwh: float  # the most that the grid can give now; 0 with no grid
    was_running: bool
    # Generation - load + received - sent, as the cables have moved so far.
    net_kwh: float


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
    is_running = site.generator_kwh > 0 and (lacking > NOTHING_KWH or runs_unneeded(site))
    generator = 0.0
    if is_running:
        taken = lacking if site.generator_mode == FOLLOW else room - battery
        generator = min(taken, site.generator_kwh)
    battery += generator

    # 4. What is still left comes from the battery, down to its floor, and then goes unserved.
    unserved = -battery - can_give(site, site.floor_kwh)
    if unserved <= NOTHING_KWH:
        unserved = 0.0
    return Action(battery + unserved, grid, generator, is_running, unserved, surplus)


@inner
def runs_unneeded(site: Site) -> bool:
    """Whether the generator's mode has it run in a slot that could do without it."""
    if site.grid_kwh > 0:
        return False
    if site.generator_mode == CYCLE:
        is_charged = site.level_kwh >= site.stop_kwh - NOTHING_KWH
        return site.was_running and site.net_kwh < -NOTHING_KWH and not is_charged
    return site.generator_mode == CONTINUOUS


@inner
def can_take(site: Site, up_to_kwh: float) -> float:
    """The charge that a battery can take in this slot, below some level."""
    return min(max(up_to_kwh - site.level_kwh, 0.0) / site.one_way, site.rate_kwh)


@inner
def can_give(site: Site, down_to_kwh: float) -> float:
    """The discharge that a battery can give in this slot, above some level."""
    return min(max(site.level_kwh - down_to_kwh, 0.0) * site.one_way, site.rate_kwh)
