"""Hold switched generators to chosen hours, and start them wherever load would otherwise go unserved."""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Bools, Floats
from geoshare.dispatch import merit_order as merit
from geoshare.dispatch import packed as pk
from geoshare.dispatch.packed import Packed, series_of, with_series
from geoshare.dispatch.primal_dual import Point
from geoshare.dispatch.repair import Repaired, repair, unmet

# A solver's error would empty a battery just before its generator starts. So it is asked to keep this share
# of the site's mean load in hand.
_MARGIN = 0.01
# Slack costs this many times what a kWh does from a generator that carries the site's mean load, taken as at
# least this share of its rating.
_SLACK_FACTOR, _LIGHTEST = 4.0, 0.05


class RunHours(NamedTuple):
    """When generators are on, the problem held to that, and flows that meet its equations."""

    on: Bools
    p: Packed
    level: Floats
    sent: Floats
    repaired: Repaired


def switched_on(p: Packed, on: Bools) -> Packed:
    """Hold generators off where they are not `on`. Their sites may shed no load then."""
    if p.switched < 0:
        return p
    off = _held_off(p, on)
    kinds = [pk.LIMIT + 2 * k for k in (p.switched, p.sheds) if k >= 0]
    return with_series(p, {kind: np.where(off, 0.0, series_of(p, kind)) for kind in kinds})


def with_slack(p: Packed, on: Bools) -> Packed:
    """As `switched_on`, for a solver: a dear slack keeps any hours feasible. `started` then removes it."""
    if p.sheds < 0:
        return switched_on(p, on)
    off, load = _held_off(p, on), series_of(p, pk.LOAD)
    rating, price, limit = pk.LIMIT + 2 * p.switched, pk.PRICE + 2 * p.sheds, pk.LIMIT + 2 * p.sheds
    usual_kwh = np.maximum(load.mean(axis=1, keepdims=True), _LIGHTEST * series_of(p, rating))
    idling = np.divide(series_of(p, pk.RUNNING_COST), usual_kwh, out=np.zeros_like(load), where=usual_kwh > 0)
    slack_price = _SLACK_FACTOR * (series_of(p, pk.PRICE + 2 * p.switched) + idling)
    series = {
        rating: np.where(off, 0.0, series_of(p, rating)),
        limit: np.where(off, load, series_of(p, limit)),
        price: np.maximum(series_of(p, price), np.where(off, slack_price, 0.0)),
    }
    if load.shape[1] > 1:
        floor = series_of(p, pk.FLOOR)
        raised = np.minimum(floor + _margin_kwh(p), p.figures[:, [pk.CAPACITY]])
        series[pk.FLOOR] = np.where(off, raised, floor)
    return with_series(p, series)


def started(p: Packed, on: Bools, point: Point, level: Floats, sent: Floats) -> RunHours:
    """Follow a solution of `with_slack`, and start each generator without which its site would go short."""
    held = switched_on(p, on)
    repaired = repair(held, point, level, sent)
    short = unmet(held, repaired) & ~on
    if short.any():  # charging a little more beforehand may do
        cluster = pk.cluster_of(p)
        extra = np.where(np.isin(cluster, cluster[short.any(axis=1)])[:, None], _margin_kwh(p), 0.0)
        repaired = repair(held, point, repaired.level + extra, repaired.sent)
        short = unmet(held, repaired) & ~on
        while True:
            on, level, sent = on | short, repaired.level, repaired.sent
            held = switched_on(p, on)
            repaired = repair(held, point, level, sent)
            short = unmet(held, repaired) & ~on
            if not short.any():
                break
    return RunHours(on, held, level, sent, repaired)


def is_on(held: Packed) -> Bools:
    """The hours to which a problem was held."""
    return series_of(held, pk.LIMIT + 2 * held.switched) > 0


def bills(p: Packed, repaired: Repaired) -> Floats:
    """What each site really pays: with its running costs, and with lost load at its own price."""
    if p.switched < 0 and not pk.most_markup(p).any():
        return repaired.cost
    supplied, cost = merit.merit_flows(p, repaired.spare, repaired.need)[merit.SUPPLIED :], repaired.cost
    if p.switched >= 0:
        cost = cost + (series_of(p, pk.RUNNING_COST) * (supplied[p.switched] > 0)).sum(axis=1)
    if p.sheds >= 0:
        cost = cost - (series_of(p, pk.MARKUP) * supplied[p.sheds]).sum(axis=1)
    return cost


def _held_off(p: Packed, on: Bools) -> Bools:
    return np.asarray(~on & (series_of(p, pk.RUNNING_COST) > 0) & p.has[:, [p.switched]])


def _margin_kwh(p: Packed) -> Floats:
    stores = p.figures[:, [pk.MOST_CHARGE]] > 0
    return np.where(stores, _MARGIN * series_of(p, pk.LOAD).mean(axis=1, keepdims=True), 0.0)
