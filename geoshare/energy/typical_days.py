"""Choose a few whole days that stand for a long series.

The days are run as one chain, so a battery could charge on a day that counts little and discharge on one
that counts much. Hence groups of equal size, and weights that stay close to equal.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.clock import DAY_S, Axis

_WEIGHT_LEEWAY = 0.15
# The cost of an untypical day and of an uneven weight, against relative errors in the means.
_UNTYPICAL_COST = 0.001
_UNEVEN_COST = 0.02
_ROUNDS = 20
_PEAK_QUANTILES = (0.8, 0.92)


@dataclass(frozen=True)
class Days:
    """The whole days of a series: what sets each apart, and how far its means are from the series' own."""

    first_slot: int
    slots_per_day: int
    traits: Floats
    errors: Floats


def describe_days(axis: Axis, energies: Iterable[Floats], prices: Iterable[Floats]) -> Days | None:
    """Describe the days by some series over the axis. None if its slots do not add up to days."""
    per_day, rest = divmod(DAY_S, axis.slot_s)
    if rest:
        return None
    first = int(axis.hour_of_day(axis.starts_s[:per_day]).argmin())
    count = (axis.count - first) // per_day
    if count < 2:
        return Days(first, per_day, np.zeros((count, 0)), np.zeros((count, 0)))

    def daily(values: Floats) -> Floats:
        return values[first : first + count * per_day].reshape(count, per_day)

    def error(by_day: Floats, mean: float, scale: float) -> Floats:
        return (by_day - mean) / scale if scale > 0 else np.zeros(count)

    angle = 2 * np.pi * (axis.start_s / DAY_S + np.arange(count)) / 365.2425
    season = np.column_stack([np.cos(angle), np.sin(angle)])
    # The factors rank the aims: first means and peaks, then the daily swing of prices, then the season.
    means = []
    shapes = [0.06 * (season - season.mean(axis=0))]
    for values in energies:
        means.append(error(daily(values).mean(axis=1), values.mean(), values.mean()))
        # Only the peaks overflow a site and can be shared, so they must be kept as well as the mean.
        for level in np.quantile(values, _PEAK_QUANTILES):
            above = np.maximum(values - level, 0)
            shapes.append(error(daily(above).mean(axis=1), above.mean(), values.mean()))
    for values in prices:
        scale = float(np.abs(values).mean())
        means.append(error(daily(values).mean(axis=1), values.mean(), scale))
        swing = daily(values).std(axis=1)
        shapes.append(0.15 * error(swing, swing.mean(), scale))
    traits = np.column_stack([0.2 * season, *means])
    return Days(first, per_day, traits, np.column_stack([*means, *shapes]))


def choose_days(days: Days, count: int) -> tuple[Ints, Floats]:
    """Return the slots of `count` days in time order, and each slot's share of the whole."""
    groups = _equal_groups(days.traits, np.arange(len(days.traits)), count)
    shares = np.array([len(group) for group in groups]) / len(days.traits)
    distances = [((days.traits[g] - days.traits[g].mean(axis=0)) ** 2).sum(axis=1) for g in groups]
    chosen = np.array([group[distance.argmin()] for group, distance in zip(groups, distances, strict=True)])
    for _ in range(_ROUNDS):
        before = chosen.copy()
        for i, group in enumerate(groups):
            others = shares @ days.errors[chosen] - shares[i] * days.errors[chosen[i]]
            misfit = ((others + shares[i] * days.errors[group]) ** 2).sum(axis=1)
            chosen[i] = group[(misfit + _UNTYPICAL_COST * shares[i] * distances[i]).argmin()]
        if (chosen == before).all():
            break
    shares = _calibrated(shares, days.errors[chosen])
    order = chosen.argsort()
    slots = days.first_slot + chosen[order, None] * days.slots_per_day + np.arange(days.slots_per_day)
    return slots.ravel(), np.repeat(shares[order] / days.slots_per_day, days.slots_per_day)


def _equal_groups(traits: Floats, members: Ints, count: int) -> list[Ints]:
    """Halve the days again and again along the trait in which they differ most."""
    if count == 1:
        return [members]
    widest = traits[members].var(axis=0).round(12).argmax()
    members = members[traits[members, widest].round(9).argsort(kind="stable")]
    half = count // 2
    cut = round(len(members) * half / count)
    return _equal_groups(traits, members[:cut], half) + _equal_groups(traits, members[cut:], count - half)


def _calibrated(shares: Floats, errors: Floats) -> Floats:
    """Adjust the shares, keeping their sum, to remove what is left of the errors."""
    effect = (shares[:, None] * (errors - shares @ errors)).T
    penalty = _UNEVEN_COST**2 * np.diag(shares)
    change = np.linalg.solve(effect.T @ effect + penalty, -effect.T @ (shares @ errors))
    adjusted = shares * (1 + change * _WEIGHT_LEEWAY / max(np.abs(change).max(), _WEIGHT_LEEWAY))
    return np.asarray(adjusted / adjusted.sum())
