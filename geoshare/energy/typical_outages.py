"""Lay a long series' outages on typical days, keeping their hours, their lengths and their overlap.

A typical day stands for weeks, so a cut that comes once a year cannot be on one: it would count fifteen
times, or be a fifteenth as long and pass unnoticed on the battery. Such cuts go on a few *light days* of
small weight, added after the others. Weights only fall along the chain, so no battery can earn by moving
energy to a day that counts more.

Each feeder's real outages are taken longest first. One on a day of weight 15 stands for the next 15 of them
and has their mean length. It starts where it best keeps what the real ones coincide with: hours, seasons and
the outages of other feeders. Lengths and durations here are in slots.
"""

from dataclasses import dataclass

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import DAY_S, Axis, runs, wall_s
from geoshare.energy.nested_outages import inner_rows_of, widened
from geoshare.energy.outages import ANNOUNCED, UNANNOUNCED, UP, FeederOutages, States
from geoshare.energy.typical_days import Days, choose_days

# The weights that light days may have. Finer steps waste more of them on rounding to whole days.
_LIGHT_WEIGHTS = (64, 16, 4, 1)
# With 6, three feeders that each lose 200 hours a year overlapped by a quarter of those too much.
_LIGHT_DAYS = 12
# Overlap is kept with this many of the nearest feeders, as cables reach no others.
_NEIGHBOURS = 24
# Overlap counts this much more than the hour of the day. Results hardly change from 2 to 4.
_OVERLAP_FACTOR = 3.0
# The share of a feeder's hours out that may pass from long outages to short ones when their lengths are
# averaged. A smaller share takes more light days.
_TOLERANCE = 0.03


@dataclass(frozen=True, eq=False)
class _Chain:
    """Slots of the full series and their weights, in blocks of like weight, the heaviest first."""

    slots: Ints
    weight: Floats
    ends: Ints

    @property
    def blocks(self) -> list[slice]:
        """Where each block lies."""
        return [slice(start, end) for start, end in zip([0, *self.ends[:-1]], self.ends, strict=True)]


@dataclass(frozen=True, eq=False)
class _Cuts:
    """The outages of the full series: their mask, their lengths and their slots, longest first.

    `rest` is the time with grid that most of them have before the next.
    """

    mask: Bools
    lengths: Ints
    slots: Ints
    rest: int

    @classmethod
    def of(cls, mask: Bools, longest_rest: int) -> "_Cuts":
        """Describe a mask that has some outage."""
        starts, ends = runs(mask)
        lengths = ends - starts
        gaps = starts[1:] - ends[:-1]
        order = (-np.repeat(lengths, lengths)).argsort(kind="stable")
        rest = min(np.quantile(gaps, 0.25), longest_rest) if len(gaps) else longest_rest
        return cls(mask, np.sort(lengths)[::-1], np.flatnonzero(mask)[order], max(int(rest), 1))

    def next_lengths(self, done: float, weights: list[float]) -> list[tuple[int, int]]:
        """Return the (block, length) that could stand for the next outages, the best first.

        `done` is the time that is already placed. The best is the heaviest block that averages no unlike
        outages. Then come the lighter ones, and last the heavier.
        """
        totals = np.concatenate([[0], np.cumsum(self.lengths)])
        first = np.interp(done, totals, np.arange(len(totals)))
        good: list[tuple[int, int]] = []
        poor: list[tuple[int, int]] = []
        for block, weight in enumerate(weights):
            marks = np.linspace(first, first + weight, int(np.ceil(weight)) + 1)
            parts = np.diff(np.interp(marks, np.arange(len(totals)), totals))
            length = int(parts.sum() / weight + 0.5)
            lost = np.maximum(parts - parts.mean(), 0).sum()
            excess = length * weight - (totals[-1] - done)
            if length and max(lost, 3 * excess) <= _TOLERANCE * totals[-1]:
                good.append((block, length))
            elif length:
                poor.append((block, length))
        return good + poor[::-1]

    def room(self, weights: list[float], longest: int) -> Floats:
        """Return the time that these outages need in a block of each weight; `longest` fits a light one."""
        room = np.zeros(len(weights))
        done = 0.0
        while done < (1 - _TOLERANCE / 3) * len(self.slots):
            options = self.next_lengths(done, weights)
            fitting = [(block, length) for block, length in options if not block or length < longest]
            if not fitting:
                break
            block, length = fitting[0]
            room[block] += length + self.rest
            done += length * weights[block]
        return room


def sample_outages(
    outages: FeederOutages, days: Days, axis: Axis, count: int, recharge_h: float
) -> tuple[Ints, Floats, States]:
    """Return the slots of `count` typical and up to 12 light days, their weights, and the states on them.

    Announced and unannounced outages are laid separately, feeder by feeder, each in view of those before.

    Parameters
    ----------
    recharge_h
        Outages that come further apart than this are kept so, where there is room.
    """
    states = outages.states
    rest = round(recharge_h / axis.slot_h)
    kinds = [(row, ANNOUNCED, states[row] == ANNOUNCED) for row in range(len(states))]
    kinds += [(row, UNANNOUNCED, _unannounced(states[row])) for row in range(len(states))]
    layers = [(row, kind, _Cuts.of(real, rest)) for row, kind, real in kinds if real.any()]
    # Rare outages have the least choice of days, so they go first; a schedule has no need of choice.
    layers.sort(key=lambda layer: (layer[1] != ANNOUNCED, len(layer[2].slots)))
    chain = _chain([cuts for *_, cuts in layers], days, axis, count)
    calendar = _calendar(axis)
    inner_rows = inner_rows_of(outages)

    sampled = np.zeros((len(states), len(chain.slots)), dtype=np.int8)
    laid: dict[int, list[tuple[_Cuts, Bools]]] = {}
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
        if kind == UNANNOUNCED and row in inner_rows:
            inner, goal = _unannounced(sampled[inner_rows[row]]), np.concatenate(real).sum(axis=1)
            mask = widened(inner, cuts.lengths, chain.weight, goal, np.concatenate(here))
        else:
            mask = _lay(cuts, chain, np.concatenate(real), np.concatenate(here))
        laid.setdefault(row, []).append((cuts, mask))
        np.maximum(sampled[row], kind * mask, out=sampled[row], casting="unsafe")
    return chain.slots, chain.weight, sampled


def _unannounced(state: States) -> Bools:
    """Return the unannounced outages, unbroken by any announced hours that they span."""
    sudden = np.flatnonzero(state == UNANNOUNCED)
    is_bridged = np.diff(np.cumsum(state == UP)[sudden]) == 0
    steps = np.zeros(len(state), dtype=np.int64)
    steps[sudden[:-1][is_bridged]] += 1
    steps[sudden[1:][is_bridged]] -= 1
    return np.asarray((np.cumsum(steps) > 0) | (state == UNANNOUNCED))


def _chain(layers: list[_Cuts], days: Days, axis: Axis, count: int) -> _Chain:
    """Choose the typical days, and add the light days that the rare outages need."""
    slots, shares = choose_days(days, count)
    heaviest_first = np.argsort(-shares, kind="stable")
    slots, shares = slots[heaviest_first], shares[heaviest_first]
    usual = axis.count / len(slots)
    most = min(count, _LIGHT_DAYS)
    # However many light days there are, the lightest typical day must outweigh them.
    heaviest = shares.min() * axis.count * count / (count + most)
    weights = [usual, *(float(weight) for weight in _LIGHT_WEIGHTS if weight <= heaviest)]
    rooms = [cuts.room(weights, most * days.slots_per_day) for cuts in layers]
    needs = np.reshape(rooms, (-1, len(weights)))[:, 1:] / days.slots_per_day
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
    return _Chain(
        slots=np.concatenate([slots, *(added for _, added in light)]),
        weight=np.concatenate([shares * left, *(np.full(len(added), weight) for weight, added in light)]),
        ends=np.cumsum([len(slots), *(len(added) for _, added in light)]),
    )


def _apportioned(demands: Floats, total: int) -> Floats:
    """Share a whole number in proportion to some demands, by largest remainders."""
    exact = demands * total / max(demands.sum(), 1)
    whole = np.floor(exact)
    whole[(whole - exact).argsort(kind="stable")[: int(total - whole.sum())]] += 1
    return np.asarray(whole)


def _calendar(axis: Axis) -> Floats:
    """Describe each slot by hour, weekend and season, which tie an outage to its sun, load and prices."""
    day = wall_s(axis.starts_s, axis.clock) / DAY_S
    hour = np.floor(day % 1 * 24 + 1e-6)
    is_weekend = (np.floor(day) + 3) % 7 >= 5  # 1970 began on a Thursday
    daily = np.array([np.cos(2 * np.pi * day), np.sin(2 * np.pi * day)])
    season = 2 * np.pi * (day / 365.2425)
    kind_of_day = np.array([np.cos(season), np.sin(season), is_weekend])
    # The factors rank the aims: the hour of the day, and then the kind of day.
    return np.vstack([hour == np.arange(24)[:, None], daily, 0.3 * kind_of_day])


def _lay(cuts: _Cuts, chain: _Chain, real: Floats, context: Floats) -> Bools:
    """Return where the feeder is out on the chain.

    Parameters
    ----------
    real, context
        Figures whose sums over the time out should be kept, such as 1 where another feeder is out: each a
        row, by `cuts.slots` and by the chain's slots.
    """
    weighted = context * chain.weight
    total = len(cuts.slots)
    # A schedule is usually right as it falls on the chosen days.
    mask = cuts.mask[chain.slots]
    misfit = [weighted @ mask - real.sum(axis=1), _lost_by_age(cuts, mask, chain.weight)]
    if np.abs(np.concatenate(misfit)).max() <= _TOLERANCE * total:
        return _trimmed(mask, chain.weight, total)

    mask = np.zeros(len(chain.slots), dtype=bool)
    blocks = chain.blocks
    weights = [float(chain.weight[block].mean()) for block in blocks]
    wanted = real.cumsum(axis=1)
    sums = np.pad(weighted.cumsum(axis=1), ((0, 0), (1, 0)))
    placed = np.zeros(len(real))
    done = 0.0
    while done < (1 - _TOLERANCE / 3) * total:
        options = cuts.next_lengths(done, weights)
        if not (first := _free_starts(mask, blocks, options, cuts.rest)):
            break
        # A lighter block is taken only to make up for what the outages so far have clearly missed.
        behind = wanted[:, max(int(done), 1) - 1] - placed
        error_to_beat = behind @ behind - (_TOLERANCE * total) ** 2
        lighter = [
            _free_starts(mask, blocks, [o], cuts.rest)
            for o in options
            if error_to_beat > 0 and o[0] > first[0]
        ]
        chosen = None
        for block, length, starts in filter(None, [first, *lighter]):
            goal = wanted[:, min(int(done + length * weights[block]), total) - 1] - placed
            gains = sums[:, starts + length] - sums[:, starts]
            errors = np.einsum("ij,ij->j", gains, gains - 2 * goal[:, None]).round(6) + goal @ goal
            if chosen is None or errors.min() < error_to_beat:
                start = starts[errors.argmin()]
                chosen = slice(start, start + length)
                error_to_beat = min(error_to_beat, errors.min())
        mask[chosen] = True
        placed = weighted @ mask
        done = float(chain.weight @ mask)
    return _trimmed(mask, chain.weight, total)


def _lost_by_age(cuts: _Cuts, mask: Bools, weight: Floats) -> Floats:
    """Return the real time out beyond the first 0, 1, 2 ... slots of each outage, less a sample's."""
    up = int(mask.argmin())  # the chain repeats, so an outage at its end goes on at its start
    mask, weight = np.roll(mask, -up), np.roll(weight, -up)
    starts, ends = runs(mask)
    age = np.flatnonzero(mask) - np.repeat(starts, ends - starts)
    size = max(cuts.lengths[0], len(mask))
    reaching = len(cuts.lengths) - np.bincount(cuts.lengths, minlength=size + 1).cumsum()[:size]
    return np.asarray((reaching - np.bincount(age, weight[mask], size))[::-1].cumsum(), dtype=float)


def _free_starts(
    mask: Bools, blocks: list[slice], options: list[tuple[int, int]], rest: int
) -> tuple[int, int, Ints] | None:
    """Return the first option that has room, and where it may start. Failing that, a shorter outage."""
    taken = np.concatenate([[0], np.cumsum(np.tile(mask, 3))])  # the chain repeats
    attempts = [(block, length, gap) for block, length in options for gap in (rest, 1)]
    attempts += [(block, n, 1) for block, length in options for n in (length // 2, length // 4) if n]
    for block, length, gap in attempts:
        # A light day's outage is followed by its recharge, which must not fall off the chain's end.
        last = min(blocks[block].stop, len(mask) - (gap if block else 0)) - length
        starts = np.arange(blocks[block].start, last + 1)
        middle, gap = starts + len(mask), min(gap, len(mask))
        is_free = taken[middle + length + gap] == taken[middle - gap]
        if is_free.any():
            return block, length, starts[is_free]
    return None


def _trimmed(mask: Bools, weight: Floats, total: int) -> Bools:
    """Move the edges of outages, a slot at a time, until the time out is within 1% or as near as can be."""
    while abs(short := total - weight @ mask) > _TOLERANCE / 3 * total:
        is_edge = np.diff(mask, prepend=False) | np.diff(mask, append=False) | ~mask.any()
        edges = np.flatnonzero(is_edge & (mask == (short < 0)) & (weight < 2 * abs(short) - 1e-9))
        if not len(edges):
            break
        mask[edges[np.abs(weight[edges] - abs(short)).argmin()]] ^= True
    return mask
