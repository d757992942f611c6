"""Recognise a meter's running total, and turn it into the energy of each slot."""

from typing import Literal

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import DAY_S, HOUR_S

# No site's load or generation rises this often, for this long, without also falling.
_FEWEST_RISES = 8
_SHORTEST_S = 20 * HOUR_S
_RISES_PER_FALL = 4
# A register that stands this many steps above zero, and above any site's kW, is no load.
_FAR_STEPS, _FAR_LEVEL = 50, 200


def looks_total(
    times_s: Ints, values: Floats, *, is_energy: bool, is_named: bool
) -> Literal["yes", "maybe", "no"]:
    """Tell whether a column is a running total: it rises, and falls only when its meter is reset.

    Parameters
    ----------
    times_s, values
        The column, in the order of time.
    is_energy
        Whether its unit is known to be one of energy.
    is_named
        Whether its header has a word such as "total" or "index".
    """
    known = ~np.isnan(values) & ~_dropouts(values)
    times_s, values = times_s[known], values[known]
    steps = np.diff(values)
    rises = steps[steps > 0]
    falls = np.flatnonzero(steps < 0)
    if len(rises) < max(2, _RISES_PER_FALL * len(falls)):
        return "no"
    span_s = int(np.ptp(times_s))
    resets = values[falls + 1] < values[falls] / 4
    if len(falls) > span_s / DAY_S + 1 or (~resets).sum() > len(steps) // 100:
        return "no"
    if is_named or values[0] > max(_FAR_STEPS * np.median(rises), _FAR_LEVEL):
        return "yes"
    if len(rises) < _FEWEST_RISES or span_s < _SHORTEST_S or values.max() < 2 * values.min():
        return "no"
    # Equal steps with no unit could as well be a made-up ramp.
    if is_energy or np.ptp(rises) > 0.05 * np.median(rises):
        return "yes"
    return "maybe" if span_s > 1.5 * DAY_S else "no"


def _dropouts(readings: Floats) -> Bools:
    """Find the zeros that a logger writes for a register that it could not read."""
    positive = readings[readings > 0]
    rises = np.diff(positive)
    is_far = (rises > 0).any() and positive.min() > _FAR_STEPS * np.median(rises[rises > 0])
    return np.asarray((readings == 0) & is_far)


def energy_between(readings: Floats, longest_gap: float) -> Floats:
    """Return the rise from each reading to the next; NaN where it is not known.

    The rise over a gap of up to `longest_gap` readings is shared evenly, so that no energy is lost. After a
    reset to zero, the new reading is the rise.
    """
    known = np.flatnonzero(~np.isnan(readings) & ~_dropouts(readings))
    energy = np.full(len(readings) - 1, np.nan)
    if len(known) < 2:
        return energy
    rise = np.diff(readings[known])
    slots = np.diff(known)
    after = readings[known[1:]]
    is_reset = after <= np.max(rise / slots) * slots
    rise = np.where(rise >= 0, rise, np.where(is_reset, after, np.nan))
    rise[(slots - 1 > longest_gap) & (rise != 0)] = np.nan
    energy[known[0] : known[-1]] = np.repeat(rise / slots, slots)
    return energy
