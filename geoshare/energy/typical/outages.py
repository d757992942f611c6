"""Lay a long series' outages on typical days, keeping their hours, their lengths and their overlap.

A typical day stands for weeks, so a cut that comes once a year cannot be on one: it would count fifteen
times, or be a fifteenth as long and pass unnoticed on the battery. Such cuts go on a few *light days* of
small weight, added after the others. Weights only fall along the chain, so no battery can earn by moving
energy to a day that counts more.
"""

from dataclasses import dataclass

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import DAY_S, Axis, wall_s
from geoshare.energy.outages import ANNOUNCED, UNANNOUNCED, UP, Outages, States
from geoshare.energy.typical.days import Days, choose_days
from geoshare.energy.typical.outage_placing import Chain, Cuts, lay

# The weights that light days may have. Finer steps waste more of them on rounding to whole days.
_LIGHT_WEIGHTS = (64, 16, 4, 1)
# With 6, three feeders that each lose 200 hours a year overlapped by a quarter of those too much.
_LIGHT_DAYS = 12
# Overlap is kept with this many of the nearest feeders, as cables reach no others.
_NEIGHBOURS = 24
# Overlap counts this much more than the hour of the day. Results hardly change from 2 to 4.
_OVERLAP_FACTOR = 3.0


@dataclass(frozen=True, eq=False)
class OutageSample:
    """The slots of the typical and the light days, their weights, and each row of `Outages` on them."""

    slots: Ints
    weight: Floats
    states: States


def sample_outages(outages: Outages, days: Days, axis: Axis, count: int, recharge_h: float) -> OutageSample:
    """Return `count` typical days, and up to 12 light days, with the outages rearranged.

    Announced and unannounced outages are laid separately, feeder by feeder, each in view of those before.

    Parameters
    ----------
    recharge_h
        Outages that come further apart than this are kept so, where there is room.
    """
    states, rest = outages.states, round(recharge_h / axis.slot_h)
    kinds = [(row, ANNOUNCED, states[row] == ANNOUNCED) for row in range(len(states))]
    kinds += [(row, UNANNOUNCED, _unannounced(states[row])) for row in range(len(states))]
    layers = [(row, kind, Cuts.of(real, rest)) for row, kind, real in kinds if real.any()]
    # Rare outages have the least choice of days, so they go first; a schedule has no need of choice.
    layers.sort(key=lambda layer: (layer[1] != ANNOUNCED, len(layer[2].slots)))
    chain = _chain([cuts for *_, cuts in layers], days, axis, count)
    calendar = _calendar(axis)

    sampled = np.zeros((len(states), len(chain.slots)), dtype=np.int8)
    laid: dict[int, list[tuple[Cuts, Bools]]] = {}
    for row, kind, cuts in layers:
        real, here = [calendar[:, cuts.slots]], [calendar[:, chain.slots]]
        done = np.array(list(laid), dtype=np.int64)
        apart = np.abs(outages.centres[done] - outages.centres[row]) * (done != row)
        for rank, other in enumerate(done[apart.argsort(kind="stable")[:_NEIGHBOURS]]):
            # Where there is not room to keep every pair apart, the nearest come first.
            for theirs, placed in laid[other]:
                scale = _OVERLAP_FACTOR * np.sqrt(max(len(cuts.slots) / len(theirs.slots), 1) / (1 + rank))
                real.append(scale * theirs.mask[None, cuts.slots])
                here.append(scale * placed[None])
        mask = lay(cuts, chain, np.concatenate(real), np.concatenate(here))
        laid.setdefault(row, []).append((cuts, mask))
        np.maximum(sampled[row], kind * mask, out=sampled[row], casting="unsafe")
    return OutageSample(chain.slots, chain.weight, sampled)


def _unannounced(state: States) -> Bools:
    """Return the unannounced outages, unbroken by any announced hours that they span."""
    sudden = np.flatnonzero(state == UNANNOUNCED)
    is_bridged = np.diff(np.cumsum(state == UP)[sudden]) == 0
    steps = np.zeros(len(state), dtype=np.int64)
    steps[sudden[:-1][is_bridged]] += 1
    steps[sudden[1:][is_bridged]] -= 1
    return np.asarray((np.cumsum(steps) > 0) | (state == UNANNOUNCED))


def _chain(layers: list[Cuts], days: Days, axis: Axis, count: int) -> Chain:
    """Choose the typical days, and add the light days that the rare outages need."""
    slots, shares = choose_days(days, count)
    usual = axis.count / len(slots)
    most = min(count, _LIGHT_DAYS)
    # However many light days there are, the lightest typical day must outweigh them.
    heaviest = shares.min() * axis.count * count / (count + most)
    weights = [usual, *(float(weight) for weight in _LIGHT_WEIGHTS if weight <= heaviest)]
    needs = np.array([cuts.room(weights, most * days.slots_per_day) for cuts in layers]).reshape(
        -1, len(weights)
    )
    needs = needs[:, 1:] / days.slots_per_day
    # First room for each feeder's own outages, and then to keep different feeders' apart.
    least = np.ceil(needs.max(axis=0, initial=0))
    if least.sum() > most:
        least = _apportioned(least, most)
    more = np.ceil(needs.sum(axis=0)) - least
    counts = least + _apportioned(more, int(min(most - least.sum(), more.sum())))

    light = [
        (weight, choose_days(days, int(n))[0]) for weight, n in zip(weights[1:], counts, strict=True) if n
    ]
    left = axis.count - sum(weight * len(added) for weight, added in light)
    return Chain(
        slots=np.concatenate([slots, *(added for _, added in light)]),
        weight=np.concatenate([shares * left, *(np.full(len(added), weight) for weight, added in light)]),
        ends=np.cumsum([len(slots), *(len(added) for _, added in light)]),
    )


def _apportioned(wishes: Floats, total: int) -> Floats:
    """Share a whole number in proportion to some wishes, by largest remainders."""
    exact = wishes * total / max(wishes.sum(), 1)
    whole = np.floor(exact)
    whole[(whole - exact).argsort(kind="stable")[: int(total - whole.sum())]] += 1
    return np.asarray(whole)


def _calendar(axis: Axis) -> Floats:
    """Describe each slot by hour, weekend and season, which tie an outage to its sun, load and prices."""
    day = wall_s(axis.starts_s, axis.clock) / DAY_S
    hour = np.floor(day % 1 * 24 + 1e-6)
    is_weekend = (np.floor(day) + 3) % 7 >= 5  # 1970 began on a Thursday
    daily, yearly = (
        [np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)] for turns in (day, day / 365.2425)
    )
    # The factors rank the aims: the hour of the day, and then the kind of day.
    return np.vstack([hour == np.arange(24)[:, None], np.array(daily), 0.3 * np.array([*yearly, is_weekend])])
