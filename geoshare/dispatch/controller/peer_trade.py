"""Peer trade as accounting: match each slot's exports and grid purchases, as far as that pays."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoshare.arrays import Floats, Ints
from geoshare.dispatch.problem import Problem


class Side(NamedTuple):
    """The buyers, or the sellers. Sites with the same prices are of one kind, and share its trade evenly."""

    kind: Ints  # by site
    gain: Floats  # kinds x slots: what trading a kWh gains them

    @staticmethod
    def of(gain: Floats, sites: int, slots: int) -> "Side":
        """Sort sites into kinds, by a gain for each site and slot."""
        rows, kind = np.atleast_2d(gain), np.zeros(sites, np.int64)
        if len(rows) > 1:
            kind[:] = pd.factorize(np.array([row.tobytes() for row in rows], object))[0]
            rows = rows[np.unique(kind, return_index=True)[1]]
        return Side(kind, np.broadcast_to(rows, (len(rows), slots)))


class Matched(NamedTuple):
    """The share of its purchases, and of its exports, that each kind trades with peers: kinds x slots."""

    bought_share: Floats
    sold_share: Floats
    gain: float  # for all sites together
    peer_price: Floats  # by slot: what, added to both the buying and the selling price, would balance trade


class Market(NamedTuple):
    """Who may trade, and what it gains them."""

    buyers: Side
    sellers: Side

    @staticmethod
    def of(problem: Problem) -> "Market":
        """The market between a problem's sites."""
        trade = problem.trade
        prices = problem.supplies[0].price, trade.export_price, trade.peer_buy, trade.peer_sell
        return Market.at_prices(*prices, problem.load_kwh.shape)

    @staticmethod
    def at_prices(
        grid: Floats, export: Floats, peer_buy: Floats, peer_sell: Floats, shape: tuple[int, ...]
    ) -> "Market":
        """Set peers' prices against the grid's, for so many sites and slots."""
        return Market(Side.of(grid - peer_buy, *shape), Side.of(peer_sell - np.maximum(export, 0.0), *shape))

    def gain(self, imported_kwh: Floats, offered_kwh: Floats) -> float:
        """What `match` gains, found more quickly."""
        if len(imported_kwh) == len(offered_kwh) == 1:
            gain_per_kwh = np.maximum(self.buyers.gain + self.sellers.gain, 0.0)
            return float((gain_per_kwh * np.minimum(imported_kwh, offered_kwh)).sum())
        slots = np.flatnonzero(offered_kwh.max(axis=0) > 0)
        trading = Market(*(Side(side.kind, side.gain[:, slots]) for side in self))
        return trading.match(imported_kwh[:, slots], offered_kwh[:, slots]).gain

    def match(self, imported_kwh: Floats, offered_kwh: Floats) -> Matched:
        """Match what each kind draws from the grid with what each could feed in, the best gains first."""
        buyers, sellers = _Queue(imported_kwh, self.buyers.gain), _Queue(offered_kwh, self.sellers.gain)
        traded_kwh = np.zeros(imported_kwh.shape[1])
        for gain, supply_kwh in zip(sellers.gain, sellers.queued_kwh, strict=True):
            demand_kwh = np.where(buyers.gain + gain > 0, buyers.queued_kwh, 0.0).max(axis=0)
            traded_kwh = np.maximum(traded_kwh, np.minimum(demand_kwh, supply_kwh))
        bought, sold = buyers.shares(traded_kwh), sellers.shares(traded_kwh)
        gain = (bought * imported_kwh * self.buyers.gain).sum() + (
            sold * offered_kwh * self.sellers.gain
        ).sum()
        # Whoever is left over sets the price, at which trading gains them nothing.
        bid, ask = buyers.best_gain_left(traded_kwh), -sellers.best_gain_left(traded_kwh)
        peer_price = np.where(np.isfinite(bid), bid, np.where(np.isfinite(ask), ask, 0.0))
        return Matched(bought, sold, float(gain), peer_price)


class _Queue:
    """The kinds of one side, in each slot in the order of their gains. Its arrays are places x slots."""

    def __init__(self, kwh: Floats, gain: Floats) -> None:
        self.gain, self.kwh, self.queued_kwh, self._order = gain, kwh, kwh, None
        if len(kwh) > 1:
            self._order = np.argsort(-gain, axis=0, kind="stable")
            self.gain, self.kwh = (np.take_along_axis(rows, self._order, axis=0) for rows in (gain, kwh))
            self.queued_kwh = self.kwh.cumsum(axis=0)

    def shares(self, traded_kwh: Floats) -> Floats:
        """Kinds x slots: the share of its energy that is traded."""
        got = np.clip(traded_kwh - (self.queued_kwh - self.kwh), 0.0, self.kwh)
        share = np.asarray(got / np.maximum(self.kwh, 1e-300))
        if self._order is not None:
            np.put_along_axis(share, self._order, share.copy(), axis=0)
        return share

    def best_gain_left(self, traded_kwh: Floats) -> Floats:
        """By slot: the gain of the first in the queue that is not served in full, or minus infinity."""
        is_left = (self.queued_kwh > traded_kwh) & (self.kwh > 0)
        return np.asarray(np.where(is_left, self.gain, -np.inf).max(axis=0))
