"""Overture's bridges and tunnels, which are flags on a whole segment or on a span of it."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.roads.earth import distance_m
from geoshare.roads.joining import Lines
from geoshare.roads.net import BRIDGE, SAME_POINT_M, TUNNEL, line_ends

# A rule is {"values": ["is_bridge"], "between": [0.2, 0.3]}, in JSON or as Python or DuckDB print it.
_RULE = re.compile(r"\{[^{}]*\}")
_FLAG = re.compile(r"\bis_?(bridge|tunnel)(?!\W+false)", re.IGNORECASE)
_NUMBER = r"(\d[\d.]*(?:e-?\d+)?)"
_SPAN = re.compile(rf"\b(?:between|at)\W+(?:array\W+)?{_NUMBER}[\s,]+{_NUMBER}")

_Span = tuple[float, float, int]  # from and to, as shares of the length, and the flag


def with_spans(lines: Lines, flags: list[str], row: Ints) -> Lines:
    """Mark the bridges and tunnels that `flags[row]` give, cutting lines where these begin and end."""
    spans = {text: found for text in set(flags) if (found := _spans(text))}
    if not spans:
        return lines
    flagged = np.array([text in spans for text in flags])[row]
    kept = ~flagged[lines.line]
    xy, line = [lines.xy[kept]], [lines.line[kept]]
    kind = lines.kind.tolist()
    first, last = line_ends(lines.line)
    for number in np.flatnonzero(flagged):
        for points, flag in _pieces(lines.xy[first[number] : last[number] + 1], spans[flags[row[number]]]):
            xy.append(points)
            line.append(np.full(len(points), len(kind)))
            kind.append(kind[number] | flag)
    used, renumbered = np.unique(np.concatenate(line), return_inverse=True)
    return replace(lines, xy=np.vstack(xy), line=renumbered, kind=np.array(kind, dtype=np.int64)[used])


def _spans(text: str) -> list[_Span]:
    spans = []
    for rule in _RULE.findall(text) or [text]:
        low, high = sorted(map(float, span.groups())) if (span := _SPAN.search(rule)) else (0.0, 1.0)
        spans += [(low, high, BRIDGE if word.lower() == "bridge" else TUNNEL) for word in _FLAG.findall(rule)]
    return spans


def _pieces(xy: Floats, spans: list[_Span]) -> list[tuple[Floats, int]]:
    along_m = np.append(0, np.cumsum(distance_m(xy[:-1], xy[1:])))
    cuts_m = np.clip([0, 1, *(end for span in spans for end in span[:2])], 0, 1) * along_m[-1]
    # A span nearly always ends at a vertex, which must stay exactly where other lines have it.
    nearest_m = along_m[np.abs(along_m[:, None] - cuts_m).argmin(axis=0)]
    cuts_m = np.where(np.abs(nearest_m - cuts_m) <= SAME_POINT_M, nearest_m, cuts_m)
    stops_m = np.union1d(along_m, cuts_m)
    points = np.column_stack([np.interp(stops_m, along_m, axis) for axis in xy.T])
    pieces = []
    for start, end in pairwise(np.searchsorted(stops_m, np.unique(cuts_m))):
        middle = (stops_m[start] + stops_m[end]) / 2 / along_m[-1]
        flags = {flag for low, high, flag in spans if low < middle < high}
        pieces.append((points[start : end + 1], sum(flags)))
    return pieces
