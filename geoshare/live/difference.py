"""What one plan builds and another does not."""

from typing import Any

import geopandas as gpd
import numpy as np

_SAME_M, _SAME_AMOUNT = 0.5, 0.005  # below what the page shows


def differences(before: gpd.GeoDataFrame, after: gpd.GeoDataFrame) -> tuple[list[dict[str, Any]], Any]:
    """List the items that are added, removed or changed between two portfolios, and return their shapes too.

    An item has `change`, its subject (`from`, `to`, `upgrade`), and its size `before` and `after`, or None.
    """
    old, new = _by_subject(before), _by_subject(after)
    items, shapes = [], []
    for key in sorted(old.keys() | new.keys()):
        was, now = old.get(key), new.get(key)
        if was is None:
            change = "added"
        elif now is None:
            change = "removed"
        elif _is_same(was, now):
            continue
        else:
            change = "changed"
        subject = dict(zip(("from", "to", "upgrade"), key, strict=True))
        items.append(subject | {"change": change, "before": _size(was), "after": _size(now)})
        shapes.append((new if key in new else old)[key].geometry)
    return items, np.array(shapes, dtype=object)


def _by_subject(portfolio: gpd.GeoDataFrame) -> dict[tuple[str, str, str], Any]:
    return {(row.from_site, row.to_site, row.upgrade): row for row in portfolio.itertuples()}


def _is_same(was: Any, now: Any) -> bool:
    if was.upgrade:
        return bool(abs(was.amount - now.amount) < _SAME_AMOUNT)
    return bool(was.conductor == now.conductor and abs(was.length_m - now.length_m) < _SAME_M)


def _size(row: Any) -> dict[str, Any] | None:
    if row is None:
        return None
    return {"amount": row.amount} if row.upgrade else {"length_m": row.length_m, "conductor": row.conductor}
