"""Peer trade as accounting: match each slot's exports and grid purchases, as far as that pays."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoshare.arrays import Floats, Ints
from geoshare.dispatch.problem import Problem


class Matched(NamedTuple):
    """What each site trades with its peers, by slot.

    `peer_price` is what, added to both the buying and the selling price, would balance each slot's trade.
    """

    bought_kwh: Floats
    sold_kwh: Floats
    peer_price: Floats


class _Side:
    """The buyers, or the sellers. In each slot they queue by what trading a kWh gains them.

    Sites with the same prices queue as one, and share what is traded in proportion.
    """

    def __init__(self, kwh: Floats, gain: Floats) -> None:
        gain = np.atleast_2d(gain)
        self._kwh, self._kind = kwh, _kinds(gain, len(kwh))
        firsts = np.unique(self._kind, return_index=True)[1]
        by_kind = np.zeros((len(firsts), kwh.shape[1]))
        for kind, row in zip(self._kind, kwh, strict=True):
            by_kind[kind] += row
        gain = np.broadcast_to(gain[firsts], by_kind.shape)
        self._order = np.argsort(-gain, axis=0, kind="stable")
        # These three are places in the queue x slots.
        self.gain, self.kwh = (np.take_along_axis(rows, self._order, axis=0) for rows in (gain, by_kind))
        self.queued_kwh = self.kwh.cumsum(axis=0)

    def shared_out(self, traded_kwh: Floats) -> Floats:
        """Each site's part of each slot's trade."""
        got = np.clip(traded_kwh - (self.queued_kwh - self.kwh), 0.0, self.kwh)
        share = np.empty_like(got)
        np.put_along_axis(share, self._order, got / np.maximum(self.kwh, 1e-300), axis=0)
        return np.asarray(self._kwh * (share[self._kind] if len(share) > 1 else share))

    def best_gain_left(self, traded_kwh: Floats) -> Floats:
        """By slot: the gain of the first in the queue that is not served in full, or minus infinity."""
        return np.asarray(
            np.where((self.queued_kwh > traded_kwh) & (self.kwh > 0), self.gain, -np.inf).max(axis=0)
        )


def match(problem: Problem, imported_kwh: Floats, offered_kwh: Floats) -> Matched:
    """Match what sites draw from the grid with what others could feed into it, the best gains first."""
    trade = problem.trade
    buyers = _Side(imported_kwh, problem.supplies[0].price - trade.peer_buy)
    sellers = _Side(offered_kwh, trade.peer_sell - np.maximum(trade.export_price, 0.0))
    traded_kwh = np.zeros(problem.slots)
    for gain, supply_kwh in zip(sellers.gain, sellers.queued_kwh, strict=True):
        demand_kwh = np.where(buyers.gain + gain > 0, buyers.queued_kwh, 0.0).max(axis=0)
        traded_kwh = np.maximum(traded_kwh, np.minimum(demand_kwh, supply_kwh))
    # Whoever is left over sets the price, at which trading gains them nothing.
    bid, ask = buyers.best_gain_left(traded_kwh), -sellers.best_gain_left(traded_kwh)
    peer_price = np.where(np.isfinite(bid), bid, np.where(np.isfinite(ask), ask, 0.0))
    return Matched(buyers.shared_out(traded_kwh), sellers.shared_out(traded_kwh), peer_price)


def _kinds(rows: Floats, sites: int) -> Ints:
    """Number the sites' distinct rows."""
    if len(rows) == 1:
        return np.zeros(sites, np.int64)
    return np.asarray(pd.factorize(np.array([row.tobytes() for row in rows], object))[0], np.int64)
