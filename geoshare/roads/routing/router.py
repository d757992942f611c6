"""Routes between sites."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import geopandas as gpd
import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoshare.arrays import Bools, Floats, Ints
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.progress import step
from geoshare.roads.chains import Geometries
from geoshare.roads.earth import pairs_within, positions, seam_for, unwrapped
from geoshare.roads.net import offsets, ranges
from geoshare.roads.routing.ducts import read_ducts
from geoshare.roads.routing.no_go import NoGoAreas
from geoshare.roads.routing.stretches import MIN_DUCTED_SHARE, AlongRoads, Straight
from geoshare.roads.site_checks import check_pairs, covers_any, not_covered
from geoshare.roads.sources.layers import read_lines
from geoshare.roads.streets import streets_along
from geoshare.study.routing import RoutingSettings

_BATCH_PAIRS = 100_000
_ROUNDING_M = 1e-6  # a route exactly as long as its limit stays in, whatever the order of summing


@dataclass(frozen=True)
class Routes:
    """Routes from site `a` to site `b` (row positions), each a path of stretch ids."""

    a: Ints
    b: Ints
    length_m: Floats
    straight_m: Floats
    path_start: Ints
    path_stretches: Ints

    def __len__(self) -> int:
        return len(self.a)

    def path(self, index: int) -> Ints:
        """Return the stretches of one route, in order from `a` to `b`."""
        return self.path_stretches[self.path_start[:-1][index] : self.path_start[1:][index]]

    def take(self, indices: ArrayLike) -> Self:
        """Return some of the routes, chosen by position or by a mask."""
        chosen = np.asarray(indices)
        rows = np.arange(len(self))[chosen if chosen.size else slice(0)]
        count = self.path_start[rows + 1] - self.path_start[rows]
        stretches = self.path_stretches[ranges(self.path_start[rows], count)]
        return type(self)(
            self.a[rows], self.b[rows], self.length_m[rows], self.straight_m[rows], offsets(count), stretches
        )


class Router:
    """Finds routes between sites, which are named by their row position.

    A route is a path of stretches, the units of digging: road edges split at spurs and duct ends, and
    the spurs. With `roads=None` routes are straight lines, and each pair's line is its own stretch.
    Roads that reach no site are an error, unless `must_cover` is off, as for one area of a large study.
    """

    def __init__(
        self,
        sites: gpd.GeoDataFrame,
        roads: gpd.GeoDataFrame | None,
        settings: RoutingSettings,
        notes: Notes,
        *,
        ducts: gpd.GeoDataFrame | None = None,
        no_go: gpd.GeoDataFrame | None = None,
        must_cover: bool = True,
    ) -> None:
        self._settings, self._roads = settings, roads
        self._names = np.asarray(sites["site_id"] if "site_id" in sites else range(len(sites))).astype(str)
        xy = positions(sites)
        net = None if roads is None else read_lines(roads, "Roads", settings, notes, None)[0].compact()
        seam = seam_for(xy) if net is None else seam_for(xy, net.xy)
        self._xy = unwrapped(xy, seam)
        self._avoids = no_go is not None
        areas = None if no_go is None else NoGoAreas(no_go, seam, notes)
        duct_net = None if ducts is None else read_ducts(ducts, seam, settings, notes)
        self._inside = np.zeros(len(xy), dtype=bool) if areas is None else areas.holds(self._xy)

        self._ways: AlongRoads | Straight
        if net is None:
            self._ways = Straight(self._xy, ~self._inside, settings, duct_net, areas)
            if ducts is not None:
                notes.warn(
                    f"With straight lines, a link is in a duct only if ducts follow {MIN_DUCTED_SHARE:.0%} "
                    "of its line; any other link is dug from end to end. Give roads to use ducts in part."
                )
        else:
            net = replace(net, xy=unwrapped(net.xy, seam))
            self._ways = AlongRoads(self._xy, ~self._inside, net, settings, duct_net, areas)
            if must_cover and len(xy) and not self.reachable.any():
                if not covers_any(net, xy, settings.max_snap_m):
                    raise not_covered("Roads", xy, settings, lambda _xy: net)
                if areas is None:
                    raise InputError(
                        "Roads: the only roads near the sites are bridges, tunnels or pieces shorter than "
                        f"{settings.min_piece_m:g} m. Lower routing.min_piece_m; if drawn lines fail to "
                        "meet, raise routing.join_within_m; or give fuller roads with --roads."
                    )
        if ducts is not None:
            notes.assume("routing.duct_within_m", settings.duct_within_m, "ducts are matched by position")
        self._warn_of_unreachable(notes)

    @property
    def reachable(self) -> Bools:
        """Whether each site can have routes at all."""
        return self._ways.reachable

    @property
    def stretch_length_m(self) -> Floats:
        """Each stretch's length on the ground."""
        return self._ways.stretches.length_m

    @property
    def stretch_highway(self) -> NDArray[np.str_]:
        """Each stretch's road class; empty where it is not on a road."""
        return self._ways.stretches.highway

    @property
    def stretch_bridge(self) -> Bools:
        """Whether each stretch is on a bridge."""
        return self._ways.stretches.bridge

    @property
    def stretch_duct(self) -> Bools:
        """Whether each stretch is in an existing duct."""
        return self._ways.stretches.duct

    def candidates(self, range_m: float) -> Routes:
        """Return the shortest route of every pair that has one within range, sorted, with `a < b`."""
        limit_m = float(range_m) + _ROUNDING_M
        check_pairs(self._xy, range_m, self._settings)
        a, b, straight_m = pairs_within(self._xy, limit_m)
        parts = []
        with step("Finding routes", len(a)) as advance:
            for low in range(0, max(len(a), 1), _BATCH_PAIRS):
                batch = slice(low, low + _BATCH_PAIRS)
                parts.append(self._ways.shortest(a[batch], b[batch], limit_m))
                advance(len(a[batch]))
        length_m, count, paths = (np.concatenate(column) for column in zip(*parts, strict=True))
        found = np.isfinite(length_m)
        return Routes(a[found], b[found], length_m[found], straight_m[found], offsets(count[found]), paths)

    def route(self, a: int, b: int, max_length_m: float = math.inf) -> Ints | None:
        """Return the shortest path from `a` to `b`, or None if there is none within the length."""
        low, high = np.array([min(a, b)]), np.array([max(a, b)])  # one direction, so ties fall one way
        length_m, _, path = self._ways.shortest(low, high, float(max_length_m) + _ROUNDING_M)
        if np.isinf(length_m[0]):
            return None
        return path if a <= b else path[::-1].copy()

    def cheapest(self, a: int, b: int, cost_by_stretch: ArrayLike, max_length_m: float) -> Ints | None:
        """Return the cheapest path found from `a` to `b` within the length, or None if none is that short.

        Costs are for whole stretches, and not negative. The answer is exact when the cheapest path of all
        is short enough, and is never dearer than the shortest path.
        """
        cost = np.ascontiguousarray(cost_by_stretch, dtype=float)
        return self._ways.cheapest(int(a), int(b), cost, float(max_length_m) + _ROUNDING_M)

    def cheapest_pair(
        self, pairs: ArrayLike, digging: Floats, per_m: ArrayLike, max_length_m: ArrayLike
    ) -> tuple[Ints, Ints] | None:
        """Return the paths of two pairs of sites that cost least together, if any are found in length.

        A stretch costs `digging` once, and each cable its own `per_m`. Both pairs must have a route.
        """
        if isinstance(self._ways, Straight):
            return None
        limit_m = np.asarray(max_length_m, float) + _ROUNDING_M
        paths = self._ways.cheapest_pair(np.asarray(pairs), digging, np.asarray(per_m, float), limit_m)
        return paths if all(0 < len(path) == len(set(path.tolist())) for path in paths) else None

    def why_unroutable(self, a: int, b: int, range_m: float) -> str:
        """Say why two sites have no route within range, as a clause. It is empty if they have one."""
        for site in (a, b):
            if self._inside[site]:
                return f"site {self._names[site]} is inside a no-go area"
            if not self.reachable[site]:
                return f"site {self._names[site]} is {self._too_far()} (routing.max_snap_m)"
        path = self.route(a, b)
        if path is None and isinstance(self._ways, Straight):
            return "the straight line between them crosses a no-go area"
        if path is None:
            outside = " outside the no-go areas" if self._avoids else ""
            return f"no road{outside} connects them within the range of {range_m:,.0f} m (planning.range_m)"
        length_m = self.stretch_length_m[path].sum()
        if length_m <= range_m + _ROUNDING_M:
            return ""
        return (
            f"the shortest route is {math.ceil(length_m):,} m, beyond the range of {range_m:,.0f} m "
            "(planning.range_m)"
        )

    def lines(self, starts: ArrayLike, paths: Sequence[ArrayLike]) -> Geometries:
        """Draw each path as a LineString from its start site."""
        ids = [np.asarray(path, dtype=np.int64) for path in paths]
        start_xy = self._xy[np.asarray(starts, dtype=np.int64)]
        if len(start_xy) != len(ids):
            raise ValueError("Each path needs one start site.")
        first = offsets(np.array([len(path) for path in ids], dtype=np.int64))
        return self._ways.stretches.walk(start_xy, first, np.concatenate([first[:0], *ids]))

    def geometry(self, routes: Routes) -> Geometries:
        """Draw each route as a LineString from `a` to `b`."""
        return self._ways.stretches.walk(self._xy[routes.a], routes.path_start, routes.path_stretches)

    def stretch_lines(self, ids: ArrayLike) -> Geometries:
        """Draw each stretch as a LineString."""
        return self._ways.stretches.take(np.asarray(ids, dtype=np.int64)).lines()

    def streets(self, lines: Sequence[Any]) -> list[str]:
        """Name the streets that each drawn route follows, in order, with semicolons between."""
        return streets_along(lines, self._roads)

    def _too_far(self) -> str:
        avoiding = " by a spur that avoids the no-go areas" if self._avoids else ""
        return f"more than {self._settings.max_snap_m:g} m from a usable road{avoiding}"

    def _warn_of_unreachable(self, notes: Notes) -> None:
        if self._inside.any():
            notes.warn(f"No routes for sites inside a no-go area: {listed(self._names[self._inside])}.")
        if (far := ~self.reachable & ~self._inside).any():
            notes.warn(
                f"No routes for sites {self._too_far()}: {listed(self._names[far], most=30)}. "
                "Check their positions and the roads, or raise routing.max_snap_m."
            )
