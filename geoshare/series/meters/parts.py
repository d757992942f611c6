"""Tell when several columns are parts of one load, as a meter's tariffs and phases are, and add them up."""

import re

import numpy as np

from geoshare.arrays import Bools, Floats
from geoshare.series.vocabulary import flow_named
from geoshare.tables import Table
from geoshare.tables.headers import words

_PART = re.compile(
    r"\b(?:[tlf]\d|(?:tariff?|tarief|rate|phase|fase|register) ?[\dabcryi]{1,2}|(?:off|on|mid) ?peak|peak|"
    r"day|night|shoulder|standard|normaa?l|high|low|hoog|laag|piek|dal|dag|nacht|tag|ht|nt|hp|hc|jour|nuit|"
    r"heures (?:pleines|creuses)|punta|llano|valle|ponta|cheias?|vazio)\b"
)
# In the slot in which a tariff changes, two registers count.
_MOST_SHARED = 0.25


def names_a_part(name: str) -> bool:
    """Tell whether a name is that of a tariff or a phase."""
    return bool(_PART.search(" ".join(words(name))))


def are_parts(table: Table, headers: list[str]) -> bool:
    """Tell whether columns add up: they count in turn, or their headers differ only by tariff or phase."""
    if len(headers) < 2:
        return False
    rests = {tuple(_PART.sub("", " ".join(words(header))).split()) for header in headers}
    is_named = len(rests) == 1 and all(map(names_a_part, headers))
    if is_named and all(re.search(r"\b(?:l\d|phase|fase)", " ".join(words(header))) for header in headers):
        return True
    # "Load high" and "Load low" may as well be a slot's extremes, so the values must agree.
    counting = _counting(np.array([table.numbers(header, lenient=True) for header in headers]))
    # What is bought and what is sold count in turn too, so each header must say what it measures.
    is_alike = all(map(flow_named, headers)) and bool(counting.any(axis=1).all())
    return _in_turn(counting) and (is_named or is_alike)


def added(parts: Floats) -> Floats:
    """Add up columns, each a row of `parts`. One that is empty while another counts has counted nothing."""
    is_empty = np.isnan(parts)
    if len(parts) < 2 or not is_empty.any():
        return np.asarray(parts.sum(axis=0))
    counting = _counting(parts)
    filled = (~is_empty).sum(axis=0)
    if not _in_turn(counting):
        return np.asarray(parts[~is_empty.all(axis=1) | is_empty.all()].sum(axis=0))
    is_known = counting.any(axis=0) | ((filled > 0) & (filled >= np.median(filled)))
    for part in (parts := parts.copy()):
        if _only_rises(part):  # a counter stands still while it is not shown
            known = np.flatnonzero(~np.isnan(part))
            part[:] = part[known[np.maximum(np.searchsorted(known, np.arange(len(part)), "right") - 1, 0)]]
    return np.where(is_known, np.nansum(parts, axis=0), np.nan)


def _only_rises(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps >= 0).all() and (steps > 0).sum() > 3)


def _counting(parts: Floats) -> Bools:
    """Tell where each column counts something: where it is not zero, or where a running total rises."""
    counting = np.nan_to_num(parts) != 0
    for row, part in enumerate(parts):
        if _only_rises(part):
            known = np.flatnonzero(~np.isnan(part))
            counting[row, known] = np.diff(part[known], prepend=part[known[0]]) > 0
    return np.asarray(counting)


def _in_turn(counting: Bools) -> bool:
    at_once = counting.sum(axis=0)
    return bool((at_once > 1).sum() <= _MOST_SHARED * (at_once > 0).sum())
