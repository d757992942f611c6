"""Keep sites on one feeder failing together on typical days, where their hours of grid differ.

In the full series, a site is out whenever a better one on its feeder is. Outages that were laid separately
would lose that, and a cable from the worse site would seem to help the better. So only the best site's are
laid, and each next site's are grown from them. Lengths here are in slots.
"""

from itertools import pairwise

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import runs
from geoshare.energy.outages import UNANNOUNCED, UP, FeederOutages

# The time out beyond this many slots of each outage is kept, since that is what outlasts a battery.
_AGES = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96])


def inner_rows_of(outages: FeederOutages) -> dict[int, int]:
    """Give each row of `states` the next better row of its feeder, if that has unannounced outages."""
    slots_out = np.count_nonzero(outages.states == UNANNOUNCED, axis=1)
    rows_of: dict[int, set[int]] = {}
    for site, feeder in outages.feeder_of.items():
        if slots_out[row := outages.row_of[site]]:
            rows_of.setdefault(feeder, set()).add(row)
    ranked = (sorted(rows_of[feeder], key=slots_out.__getitem__) for feeder in sorted(rows_of))
    # The outages of a log by site need not lie within one another.
    return {
        outer: inner
        for rows in ranked
        for inner, outer in pairwise(rows)
        if not ((outages.states[inner] == UNANNOUNCED) & (outages.states[outer] == UP)).any()
    }


def widened(inner: Bools, lengths: Ints, weight: Floats, goal: Floats, context: Floats) -> Bools:
    """Add slots to some outages, the best first, until they stand for the time out of the real ones.

    Parameters
    ----------
    inner, weight
        By slot of the typical days: where the better site is out, and how many real slots each stands for.
    lengths
        Of the real outages.
    goal, context
        Figures whose sums over the time out should be kept, such as 1 where another feeder is out: the real
        sums, and the figures by slot, each a row.
    """
    mask = inner.copy()
    wanted = _beyond(lengths).sum(axis=1)
    while len(free := np.flatnonzero(~mask & (weight < 2 * (lengths.sum() - weight @ mask)))):
        starts, ends = runs(mask)
        before, after = np.zeros((2, len(mask) + 1), dtype=np.int64)
        before[ends], after[starts] = ends - starts, ends - starts
        left, right = before[free], after[free + 1]
        age = np.flatnonzero(mask) - np.repeat(starts, ends - starts)
        lacking = np.concatenate(
            [wanted - (age >= _AGES[:, None]) @ weight[mask], goal - context @ (weight * mask)]
        )
        joined = _beyond(left + 1 + right) - _beyond(left) - _beyond(right)
        gains = np.vstack([joined, context[:, free]]) * weight[free]
        errors = np.einsum("ij,ij->j", gains, gains - 2 * lacking[:, None])
        mask[free[errors.round(6).argmin()]] = True
    return mask


def _beyond(lengths: Ints) -> Ints:
    """Return each outage's time beyond each of `_AGES`, ages by outages."""
    return np.asarray(np.maximum(lengths - _AGES[:, None], 0))
