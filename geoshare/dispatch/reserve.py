"""Where outages release a battery's reserve: its lowest level, and its level at the start of a cycle."""

import numpy as np

from geoshare.arrays import Bools, Floats
from geoshare.compiled import compiled
from geoshare.dispatch.physics import rise_for


@compiled
def floor_kwh(
    out: Bools,
    start_kwh: Floats,
    reserve_kwh: Floats,
    empty_kwh: Floats,
    recharge_slots: int,
    spare_kwh: Floats,
    rate_kwh: Floats,
    one_way: Floats,
) -> Floats:
    """Return each battery's floor at the end of each slot.

    It is the reserve, but `empty_kwh` in an outage and for `recharge_slots` after it. Where the reserve
    cannot be regained by then, the floor rises as fast as the site can charge from `spare_kwh`, which its
    load leaves of its own supplies. Help through cables is not counted, so the floor is the same without.
    Where `spare_kwh` is negative and the reserve is released, the battery makes up for it.
    """
    floor = np.empty(out.shape)
    for i in range(len(out)):
        reached, since = start_kwh[i], recharge_slots
        spare = one_way[i] * np.minimum(np.maximum(spare_kwh[i], 0.0), rate_kwh[i])
        for t in range(out.shape[1]):
            since = 0 if out[i, t] else since + 1
            reached = empty_kwh[i] if out[i, t] else min(reached + spare[t], reserve_kwh[i])
            if since <= recharge_slots and spare_kwh[i, t] < 0:
                reached = max(reached + max(spare_kwh[i, t], -rate_kwh[i]) / one_way[i], empty_kwh[i])
            floor[i, t] = reached if since > recharge_slots else empty_kwh[i]
        for t in range(out.shape[1] - 1, 0, -1):  # the latest start that still gets there
            floor[i, t - 1] = max(floor[i, t - 1], floor[i, t] - spare[t])
    return floor


@compiled
def cyclic_start_kwh(
    usual_kwh: Floats, empty_kwh: Floats, capacity_kwh: Floats, first_kwh: Floats, last_kwh: Floats,
    rate_kwh: Floats, one_way: Floats,
) -> Floats:  # fmt: skip
    """Return the level at which each battery starts and ends a series that repeats.

    It is `usual_kwh`, or more if the first slots need it, but no more than can be left after the last slots.
    `first_kwh` and `last_kwh` are what the site's grid and generation leave of its load in those slots.
    """
    start = np.empty(len(usual_kwh))
    for i in range(len(start)):
        empty, capacity, rate = empty_kwh[i], capacity_kwh[i], rate_kwh[i]
        needed, left = empty, capacity
        for net in first_kwh[i, ::-1]:
            needed = min(max(needed - rise_for(min(max(net, -rate), rate), one_way[i]), empty), capacity)
        for net in last_kwh[i]:
            left = min(max(left + rise_for(min(max(net, -rate), rate), one_way[i]), empty), capacity)
        start[i] = min(max(usual_kwh[i], needed), left)
    return start
