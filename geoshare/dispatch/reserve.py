"""The lowest level that a battery may have, where outages release its reserve."""

import numpy as np

from geoshare.arrays import Bools, Floats
from geoshare.compiled import compiled


@compiled
def floor_kwh(
    out: Bools,
    start_kwh: Floats,
    reserve_kwh: Floats,
    empty_kwh: Floats,
    recharge_slots: int,
    supply_kwh: Floats,
    load_kwh: Floats,
    rate_kwh: Floats,
    one_way: float,
) -> Floats:
    """Return each battery's floor at the end of each slot.

    It is the reserve, but `empty_kwh` in an outage and for `recharge_slots` after it. Where the reserve
    cannot be regained by then, the floor rises as fast as the site can charge from what its load leaves of
    `supply_kwh`. Help through cables is not counted, so the floor is the same with and without them.
    """
    floor = np.empty(out.shape)
    for i in range(len(out)):
        reached, since = start_kwh[i], recharge_slots
        spare = one_way * np.minimum(np.maximum(supply_kwh[i] - load_kwh[i], 0.0), rate_kwh[i])
        for t in range(out.shape[1]):
            since = 0 if out[i, t] else since + 1
            reached = empty_kwh[i] if out[i, t] else min(reached + spare[t], reserve_kwh[i])
            floor[i, t] = reached if since > recharge_slots else empty_kwh[i]
        for t in range(out.shape[1] - 1, 0, -1):  # the latest start that still gets there
            floor[i, t - 1] = max(floor[i, t - 1], floor[i, t] - spare[t])
    return floor
