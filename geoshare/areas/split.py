"""Divide a large study's sites into areas."""

import math
from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geoshare.arrays import Floats, Ints
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.roads.earth import cartesian_m, positions
from geoshare.study import Study

Areas = dict[str, Ints]  # name -> rows of its sites, rising

_CELLS_IN_RANGE = 12


def split(sites: gpd.GeoDataFrame, study: Study, notes: Notes) -> Areas:
    """Split by the named column, then split whatever is still above `areas.max_sites`."""
    named: Areas = {"": np.arange(len(sites))}
    if study.areas.column is not None:
        named = _by_column(sites, study.areas.column, notes)
    xyz, areas = cartesian_m(positions(sites)), {}
    for name, rows in named.items():
        if len(rows) <= study.areas.max_sites:
            areas[name] = rows
            continue
        parts = _divide(xyz[rows], study.planning.range_m, study.areas.max_sites)
        for number, part in enumerate(parts, 1):
            label = f"{name or 'Area'} {number:0{len(str(len(parts)))}d}"
            while label in named:
                label += "'"
            areas[label] = np.sort(rows[part])
    return areas


def _by_column(sites: gpd.GeoDataFrame, column: str, notes: Notes) -> Areas:
    headers = [name for name in sites.columns if name != "geometry"]
    alike = [header for header in headers if header.casefold() == column.casefold()]
    if not alike:
        raise InputError(
            f"areas.column: the inventory has no column {column!r}. It has {listed(headers, most=30)}."
        )
    found = column if column in alike else alike[0]
    names = sites[found].astype("string").fillna("").str.strip()
    if (blank := names == "").any():
        notes.warn(
            f"These sites have no {found}, and are planned as one more area: "
            f"{listed(sites['site_id'][blank])}."
        )
    groups = pd.Series(np.arange(len(sites))).groupby(names.mask(blank, "(none)").to_numpy())
    return {str(name): rows.to_numpy() for name, rows in groups}


def _divide(xyz: Floats, range_m: float, most: int) -> list[Ints]:
    """Keep together all sites that a chain of links could join, unless there are too many of them."""
    label = _reachable_groups(xyz, range_m)
    order = np.argsort(label, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(label[order])) + 1)
    pieces = [piece for group in groups for piece in _cut(xyz, group, range_m, most)]
    centres = np.array([xyz[piece].mean(axis=0) for piece in pieces])
    sizes = np.array([len(piece) for piece in pieces])
    packs = _pack(centres, sizes, np.arange(len(pieces)), most)
    return [np.concatenate([pieces[n] for n in pack]) for pack in packs]


def _reachable_groups(xyz: Floats, range_m: float) -> Ints:
    """Label sites so that no pair in range has two labels. Grid cells keep the work linear in a city."""
    cell_m = max(range_m, 1.0) / _CELLS_IN_RANGE
    _, first, cell = np.unique(np.floor(xyz / cell_m), axis=0, return_index=True, return_inverse=True)
    stray_m = np.zeros(len(first))
    np.maximum.at(stray_m, cell.ravel(), np.linalg.norm(xyz - xyz[first][cell.ravel()], axis=1))
    a, b = KDTree(xyz[first]).query_pairs(range_m + 2 * stray_m.max(), output_type="ndarray").T
    close = np.linalg.norm(xyz[first[a]] - xyz[first[b]], axis=1) <= range_m + stray_m[a] + stray_m[b]
    graph = coo_array((np.ones(close.sum()), (a[close], b[close])), shape=(len(first), len(first)))
    return np.asarray(connected_components(graph, directed=False)[1][cell.ravel()])


def _along_widest(xyz: Floats) -> Floats:
    return np.asarray(xyz[:, np.ptp(xyz, axis=0).argmax()])


def _cut(xyz: Floats, rows: Ints, range_m: float, most: int) -> list[Ints]:
    """Cut a city in two, again and again, where the fewest pairs of sites straddle the cut."""
    if len(rows) <= most:
        return [rows]
    along = _along_widest(xyz[rows])
    rows, along = rows[np.argsort(along, kind="stable")], np.sort(along)
    parts = math.ceil(len(rows) / most)
    even, leeway = len(rows) * (parts // 2) // parts, len(rows) // 10
    # Within what still needs no more parts than an even cut would.
    low = max(even - leeway, len(rows) - (parts - parts // 2) * most, 1)
    high = min(even + leeway, parts // 2 * most)
    places = np.arange(low, max(low, high) + 1)
    middle = (along[places - 1] + along[places]) / 2
    before = places - np.searchsorted(along, middle - range_m / 2)
    after = np.searchsorted(along, middle + range_m / 2) - places
    at = places[np.argmin(before * after)]
    return _cut(xyz, rows[:at], range_m, most) + _cut(xyz, rows[at:], range_m, most)


def _pack(centres: Floats, sizes: Ints, pieces: Ints, most: int) -> list[Ints]:
    """Gather neighbouring pieces into areas."""
    total = int(sizes[pieces].sum())
    if total <= most or len(pieces) == 1:
        return [pieces]
    pieces = pieces[np.argsort(_along_widest(centres[pieces]), kind="stable")]
    parts = math.ceil(total / most)
    at = 1 + int(np.abs(np.cumsum(sizes[pieces])[:-1] - total * (parts // 2) / parts).argmin())
    return _pack(centres, sizes, pieces[:at], most) + _pack(centres, sizes, pieces[at:], most)


def borderlands(sites: gpd.GeoDataFrame, areas: Areas, range_m: float, most: int) -> Areas:
    """For each area that has any, the nearest sites of other areas that are in range of its own."""
    xyz = cartesian_m(positions(sites))
    everywhere, found = KDTree(xyz), {}
    for name, rows in areas.items():
        centre = xyz[rows].mean(axis=0)
        reach_m = np.linalg.norm(xyz[rows] - centre, axis=1).max() + range_m
        others = np.setdiff1d(everywhere.query_ball_point(centre, reach_m), rows).astype(np.int64)
        gap_m = KDTree(xyz[rows]).query(xyz[others], distance_upper_bound=range_m + 1e-6)[0]
        nearest = np.argsort(gap_m, kind="stable")[: min(most, int(np.isfinite(gap_m).sum()))]
        if len(nearest):
            found[name] = np.sort(others[nearest])
    return found


def redraw(
    areas: Areas, binding: Iterable[tuple[int, int]], wanted: Iterable[tuple[int, int]], most: int
) -> Areas:
    """Move the borders so that linked sites share an area: the one that already holds most of them.

    `binding` links always count; `wanted` ones count, in order, while their group has at most `most` sites.
    """
    names, groups = list(areas), DisjointSet()
    home = np.zeros(sum(map(len, areas.values())), np.int64)
    for number, rows in enumerate(areas.values()):
        home[rows] = number
    for links, limit in ((binding, len(home)), (wanted, most)):
        for a, b in links:
            groups.add(a)
            groups.add(b)
            if groups.subset_size(a) + groups.subset_size(b) <= limit:
                groups.merge(a, b)
    for group in groups.subsets():
        members = sorted(group)
        home[members] = np.bincount(home[members]).argmax()
    return {names[number]: rows.to_numpy() for number, rows in pd.Series(np.arange(len(home))).groupby(home)}
