"""How long each site lasts after the loss of its main supply."""

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.compiled import compiled
from geoshare.dispatch.physics import flow_for, received_for, rise_for
from geoshare.dispatch.problem import Links

LONGEST_H = 168


@compiled
def backup_slots(
    net_kwh: Floats, level_kwh: Floats, empty_kwh: Floats, capacity_kwh: Floats, rate_kwh: Floats,
    one_way: Floats, longest: int,
) -> Floats:  # fmt: skip
    """Return how many slots each site lasts after a cut at the start of each slot, up to `longest`.

    Parameters
    ----------
    net_kwh
        Sites x slots: all that is still at hand in a cut, less the load. The series repeats after its end.
    level_kwh
        Each battery's level at the start of each slot.
    """
    sites, slots = net_kwh.shape
    lasted = np.full((sites, slots), float(longest))
    for i in range(sites):
        if net_kwh[i].min() >= 0:
            continue
        for first in range(slots):
            level, t = level_kwh[i, first], first
            for passed in range(longest):
                short = -net_kwh[i, t]
                most = min(rate_kwh[i], -flow_for(min(empty_kwh[i] - level, 0.0), one_way[i]))
                if short > most + 1e-12:
                    # A battery that is too weak for the load gives no time at all.
                    lasted[i, first] = passed + (most / short if short <= rate_kwh[i] else 0.0)
                    break
                level = min(level + rise_for(min(-short, rate_kwh[i]), one_way[i]), capacity_kwh[i])
                t = t + 1 if t + 1 < slots else 0
    return lasted


def help_kwh(links: Links, spare_kwh: Floats, grid_kwh: Floats, feeder: Ints, is_cut: Bools) -> Floats:
    """Return what each site's direct neighbours could deliver while its main supply is cut.

    `spare_kwh` is what a site could send without its grid, and `grid_kwh` what its grid adds to that, unless
    it shares the cut feeder. Each neighbour serves itself first, keeps its battery, and shares the rest
    equally among the sites that the same cut leaves in need.
    """
    delivered = np.zeros_like(spare_kwh)
    senders, receivers = np.concatenate([links.a, links.b]), np.concatenate([links.b, links.a])
    cut = np.where(is_cut, feeder, -1 - np.arange(len(feeder)))  # off the grid, each site fails alone
    _, group, sharers = np.unique(
        np.column_stack([senders, cut[receivers]]), axis=0, return_inverse=True, return_counts=True
    )
    for arc, (i, j) in enumerate(zip(senders, receivers, strict=True)):
        link = arc % len(links)
        spare = np.maximum(spare_kwh[i] + (grid_kwh[i] if cut[i] != cut[j] else 0.0), 0.0)
        sent = np.minimum(spare / sharers[group[arc]], links.limit_kwh[link])
        delivered[j] += received_for(sent, links.loss_per_kwh[link], links.efficiency)
    return delivered
