"""Step sizes and epochs of the primal-dual method. They follow from typical sizes, so need no tuning."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats
from geoshare.dispatch.packed import LEVEL, SUPPLY_PRICE, Packed

# The cable equation is not linear, so stay a little inside the step sizes that theory allows.
_SAFETY = 0.95
_FIRST_EPOCH, _LONGEST_EPOCH, _EPOCH_GROWTH = 60, 2000, 1.2


class Steps(NamedTuple):
    """By site: for flows, the level, and the three prices. Then by arc, and for the price of peer trade."""

    flow: Floats
    level: Floats
    supply: Floats
    load: Floats
    stored: Floats
    arc: Floats
    peer: float


class Scales:
    """A problem's typical energies and price."""

    def __init__(self, p: Packed) -> None:
        self._p = p
        size = p.load.mean(axis=1) + 0.3 * p.renewable.mean(axis=1) + 0.1 * p.most_discharge
        self._site_kwh = np.where(size > 0, size, size.max(initial=0.0) or 1.0)
        self._level_kwh = np.maximum(self._site_kwh, 0.7 * (p.high - p.low))
        self._arc_kwh = np.minimum(self._site_kwh[p.sender], self._site_kwh[p.receiver])
        share = p.on_grid.mean()
        price = share * (np.abs(p.grid) + p.surplus).mean() + (1 - share) * p.generator.mean()
        self._price = float(price) or 1.0

    def steps(self, weight: float, *, commits: bool = False) -> Steps:
        """Each flow is in two balances; a balance's step is one over the sum of its flows' sizes."""
        p, unit, sites = self._p, weight / self._price, len(self._site_kwh)
        size, level, arc = unit * self._site_kwh, unit * self._level_kwh, unit * self._arc_kwh
        trades, stores = 1.0 * (p.on_grid & p.peer_trade), 1.0 * (p.most_charge > 0)
        leaving, arriving = np.bincount(p.sender, arc, sites), np.bincount(p.receiver, arc, sites)
        return Steps(
            flow=size / (1 + 1 / p.one_way),
            level=level / 2,
            supply=_SAFETY / (size * (1 + trades + 2 * stores) + leaving * (not p.relay)),
            load=_SAFETY / (size * (1 + trades + commits) + arriving + leaving * p.relay),
            stored=_SAFETY / (2 * level + size * (p.one_way + 1 / p.one_way)),
            arc=arc / 2,
            peer=float(_SAFETY / (2 * trades @ size)) if trades.any() else 0.0,
        )

    def ratio(self, moved: Floats, otherwise: float) -> float:
        """How far flows moved over how far prices did, from squared distances as rows x sites."""
        flows = (moved[:SUPPLY_PRICE].sum(axis=0) - moved[LEVEL]) / self._site_kwh
        flows += moved[LEVEL] / self._level_kwh
        prices = moved[SUPPLY_PRICE:].sum(axis=0) @ self._site_kwh / self._price**2
        return math.sqrt(flows.sum() / prices) if prices > 0 and flows.sum() > 0 else otherwise


class Pace:
    """The length of the next epoch, and the balance between the steps of flows and of prices."""

    def __init__(self) -> None:
        self.count = 0
        self._epoch, self._weight = float(_FIRST_EPOCH), 1.0

    def advance(self, run_epoch: Callable[[int, float], float]) -> None:
        """Call `run_epoch(iterations, weight)`, which returns `Scales.ratio`."""
        iterations = int(self._epoch)
        ratio = run_epoch(iterations, self._weight)
        self.count += iterations
        self._epoch = min(self._epoch * _EPOCH_GROWTH, _LONGEST_EPOCH)
        # Lean the steps towards whichever side has further to go. Unchecked, this feeds on itself,
        # so the leeway is small at first and grows only for hard problems.
        leeway = 2.0 + self.count / 1000
        self._weight = min(max(self._weight**0.7 * ratio**0.3, 0.4 / leeway), leeway)
