"""The paper's measures of how well two sites complement each other: average (AEA) and stochastic (SEA)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from geoshare.arrays import Bools, Floats, Ints
from geoshare.energy import EnergySeries
from geoshare.study.planning import PlanningSettings

_SIGMA_FLOOR_KWH = 1e-9
# Probabilities this close to a threshold, or to each other, count as equal.
_MARGIN, _DIGITS = 1e-9, 9
_PAIRS_AT_ONCE = 20_000


@dataclass
class NetEnergy:
    """Generation less load: its mean and standard deviation over days, as sites x slots of the day."""

    mean_kwh: Floats
    sigma_kwh: Floats


def net_energy(series: EnergySeries, sigma_kw: float) -> NetEnergy:
    """Summarise a series. One day has no spread of its own, so it takes `sigma_kw`."""
    # By position, not by the clock, which a change to summer time would move off the grid of long slots.
    slot = np.arange(len(series.weight)) % max(round(24 / series.slot_h), 1)
    net = series.renewable_kwh - series.load_kwh
    means, sigmas = [], []
    for n in range(slot.max() + 1):
        values, weights = net[:, slot == n], series.weight[slot == n]
        means.append(np.average(values, axis=1, weights=weights))
        spread = np.sqrt(np.average((values - means[-1][:, None]) ** 2, axis=1, weights=weights))
        sigmas.append(spread if len(weights) > 1 else np.full(len(net), sigma_kw * series.slot_h))
    return NetEnergy(np.column_stack(means), np.maximum(np.column_stack(sigmas), _SIGMA_FLOOR_KWH))


class Average:
    """AEA: sites are known by their mean net energy alone."""

    def __init__(self, net: NetEnergy) -> None:
        self.energy_kwh = net.mean_kwh.mean(axis=1)

    def is_short(self, sites: Ints) -> Bools:
        """Which sites lack energy."""
        return np.asarray(self.energy_kwh[sites] < 0)

    def is_donor(self, sites: Ints) -> Bools:
        """Which sites have energy to give."""
        return np.asarray(self.energy_kwh[sites] > 0)

    def urgency(self, site: int) -> tuple[float, float]:
        """Lowest for the site that is most short."""
        return 0.0, float(self.energy_kwh[site])

    def eligible(self, a: Ints, b: Ints) -> Bools:
        """Which pairs may be linked."""
        return np.asarray(np.sign(self.energy_kwh[a]) * np.sign(self.energy_kwh[b]) < 0)

    def affinity(self, a: Ints, b: Ints, loss_per_kwh: Floats) -> Floats:
        """Higher is better."""
        first, second = np.abs(self.energy_kwh[a]), np.abs(self.energy_kwh[b])
        return np.asarray(first + second - loss_per_kwh * np.minimum(first, second) ** 2)

    def link(self, short: int, donor: int, loss_per_kwh: float) -> None:
        """Move the donor's surplus to the short site."""
        lacking, spare = self.energy_kwh[[short, donor]]
        rest = lacking + spare - loss_per_kwh * min(-lacking, spare) ** 2
        self.energy_kwh[[short, donor]] = min(rest, 0.0), max(rest, 0.0)


class Stochastic:
    """SEA: net energy is an independent Gaussian at each site and slot of the day."""

    def __init__(self, net: NetEnergy, settings: PlanningSettings) -> None:
        self.mean, self.sigma, self.settings = net.mean_kwh.copy(), net.sigma_kwh, settings
        self.log_surplus = log_ndtr(self.mean / self.sigma)
        self.log_deficit = log_ndtr(-self.mean / self.sigma)

    def _shortness(self, sites: Ints | int) -> Floats:
        return np.asarray(np.exp(self.log_deficit[sites].mean(axis=-1)))

    def is_short(self, sites: Ints) -> Bools:
        """Which sites lack energy."""
        return self._shortness(sites) > self.settings.phi_high + _MARGIN

    def is_donor(self, sites: Ints) -> Bools:
        """Which sites have energy to give."""
        return ~self.is_short(sites)

    def urgency(self, site: int) -> tuple[float, float]:
        """Lowest for the site that is most short."""
        return -round(float(self._shortness(site)), _DIGITS), float(self.mean[site].mean())

    def eligible(self, a: Ints, b: Ints) -> Bools:
        """Which pairs may be linked."""
        log_same = [
            np.logaddexp(
                self.log_surplus[i] + self.log_surplus[j], self.log_deficit[i] + self.log_deficit[j]
            ).mean(axis=1)
            for i, j in _in_parts(a, b)
        ]
        return np.asarray(np.exp(np.concatenate(log_same)) < self.settings.phi_low - _MARGIN)

    def affinity(self, a: Ints, b: Ints, loss_per_kwh: Floats) -> Floats:
        """Higher is better. This measure ignores losses."""
        delta, chances = self.settings.delta_kwh, []
        for i, j in _in_parts(a, b):
            apart, spread = self.mean[i] - self.mean[j], np.hypot(self.sigma[i], self.sigma[j])
            chances.append((ndtr((apart - delta) / spread) + ndtr((-apart - delta) / spread)).mean(axis=1))
        return np.asarray(np.concatenate(chances).round(_DIGITS))

    def link(self, short: int, donor: int, loss_per_kwh: float) -> None:
        """Move energy to the short site in every slot."""
        both = [short, donor]
        moved = np.abs(self.mean[both]).min(axis=0)
        self.mean[both] += moved, -moved
        score = self.mean[both] / self.sigma[both]
        self.log_surplus[both], self.log_deficit[both] = log_ndtr(score), log_ndtr(-score)


def _in_parts(a: Ints, b: Ints) -> list[tuple[Ints, Ints]]:
    parts = len(a) // _PAIRS_AT_ONCE + 1
    return list(zip(np.array_split(a, parts), np.array_split(b, parts), strict=True))
