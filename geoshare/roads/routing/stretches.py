"""The stretches that cables can take, and the paths over them: along roads, or in straight lines."""

from dataclasses import replace

import numpy as np

from geoshare.arrays import Bools, Floats, Ints
from geoshare.roads.chains import Chains, chain_up
from geoshare.roads.earth import cartesian_m, distance_m
from geoshare.roads.net import DUCT, OFF_GROUND, SPUR, Net, components, row_numbers
from geoshare.roads.path_search import cheapest_path, make_graph, shortest_paths
from geoshare.roads.routing.ducts import followed_share, lay_ducts
from geoshare.roads.routing.no_go import NoGoAreas
from geoshare.roads.routing.shared_trench import cheapest_pair
from geoshare.roads.routing.spurs import add_spurs, find_feet, together
from geoshare.study.routing import RoutingSettings

MIN_DUCTED_SHARE = 0.95


class AlongRoads:
    """The graph of stretches: roads, spurs and ducts, less the no-go areas."""

    def __init__(
        self,
        xy: Floats,
        allowed: Bools,
        net: Net,
        settings: RoutingSettings,
        ducts: Net | None,
        no_go: NoGoAreas | None,
    ) -> None:
        net, site_node = _join_sites(xy, np.flatnonzero(allowed), net, settings, ducts, no_go)
        self.reachable: Bools = site_node >= 0
        chains, ends, _ = chain_up(net, site_node[self.reachable])
        nodes = np.union1d(ends, site_node[self.reachable])
        ends = np.searchsorted(nodes, ends)
        self._node = np.where(self.reachable, np.searchsorted(nodes, site_node), -1)
        self._space_m = cartesian_m(net.xy[nodes])
        self._piece = np.append(components(len(nodes), ends), -1)[self._node]

        # Spurs that lie on one another stay separate edges, but are one stretch.
        spurs = np.flatnonzero(chains.kind & SPUR)
        spur_xy = np.hstack([chains.xy[chains.first[spurs]], chains.xy[chains.first[spurs] + 1]])
        group, example = row_numbers(*spur_xy.T)
        same_as = np.arange(len(ends))
        same_as[spurs] = spurs[example[group]]
        distinct, stretch = np.unique(same_as, return_inverse=True)
        self.stretches: Chains = chains.take(distinct)
        self._graph = make_graph(len(nodes), ends, self.stretches.length_m[stretch], stretch)

    def shortest(self, a: Ints, b: Ints, limit_m: float) -> tuple[Floats, Ints, Ints]:
        """Return each pair's length (infinite if it has no route), its number of stretches, and all paths."""
        linked = (self._piece[a] == self._piece[b]) & self.reachable[a]
        length_m, count = np.full(len(a), np.inf), np.zeros(len(a), dtype=np.int64)
        length_m[linked], count[linked], paths = shortest_paths(
            self._graph, self._node[a[linked]], self._node[b[linked]], limit_m
        )
        return length_m, count, paths

    def cheapest(self, a: int, b: int, cost: Floats, limit_m: float) -> Ints | None:
        """Return the cheapest path found within the limit."""
        if self._piece[a] != self._piece[b] or not self.reachable[a]:
            return None
        if cost.shape != self.stretches.length_m.shape:
            raise ValueError(f"Expected a cost for each of {len(self.stretches.length_m)} stretches.")
        ends = int(self._node[a]), int(self._node[b])
        return cheapest_path(self._graph, self._space_m, ends, cost, limit_m)

    def cheapest_pair(
        self, pairs: Ints, digging: Floats, per_m: Floats, limit_m: Floats
    ) -> tuple[Ints, Ints]:
        """Return the two paths that cost least together."""
        return cheapest_pair(self._graph, self._space_m, self._node[pairs], digging, per_m, limit_m)


def _join_sites(
    xy: Floats, sites: Ints, net: Net, settings: RoutingSettings, ducts: Net | None, no_go: NoGoAreas | None
) -> tuple[Net, Ints]:
    """Return the net with its spurs and ducts, and each site's node (-1 for none)."""
    shortest_m = settings.min_piece_m - 1e-6
    net = net.only(net.piece_length_m() >= shortest_m)
    if no_go is None:
        feet = find_feet(net, ~net.has(OFF_GROUND), xy, sites, settings.max_snap_m, None)
    else:
        # A stub left by the cut would strand a site, so it is only a last resort.
        net = no_go.cut(net)
        ground, long = ~net.has(OFF_GROUND), net.piece_length_m() >= shortest_m
        feet = find_feet(net, ground & long, xy, sites, settings.max_snap_m, no_go)
        rest = np.setdiff1d(sites, feet.point)
        feet = together([feet, find_feet(net, ground & ~long, xy, rest, settings.max_snap_m, no_go)])
    net, site_node = add_spurs(net, feet, xy, np.full(len(xy), -1))
    if ducts is None:
        return net, site_node

    net = lay_ducts(net, ducts if no_go is None else no_go.cut(ducts), settings.duct_within_m)
    if no_go is not None:  # the short links between ducts and roads
        net = net.only((net.kind != DUCT) | ~no_go.blocks(net.start, net.end))
    spur_m = np.full(len(xy), np.inf)
    spur_m[feet.point] = feet.distance_m
    feet = find_feet(net, net.kind == DUCT, xy, sites, settings.max_snap_m, no_go)
    return add_spurs(net, feet.only(feet.distance_m < spur_m[feet.point] - 0.1), xy, site_node)


class Straight:
    """Straight lines. A pair's line becomes a stretch when it is first asked for."""

    def __init__(
        self,
        xy: Floats,
        allowed: Bools,
        settings: RoutingSettings,
        ducts: Net | None,
        no_go: NoGoAreas | None,
    ) -> None:
        self.reachable = allowed
        self.stretches = Chains(xy[:0], np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))
        self._xy, self._ducts, self._no_go = xy, ducts, no_go
        self._duct_within_m = settings.duct_within_m
        self._ids: dict[int, int] = {}

    def shortest(self, a: Ints, b: Ints, limit_m: float) -> tuple[Floats, Ints, Ints]:
        """Return each pair's length (infinite if it has no route), its number of stretches, and all paths."""
        a, b = np.minimum(a, b), np.maximum(a, b)
        length_m = distance_m(self._xy[a], self._xy[b])
        clear = (length_m <= limit_m) & self.reachable[a] & self.reachable[b]
        if self._no_go is not None:
            clear[clear] = ~self._no_go.blocks(self._xy[a[clear]], self._xy[b[clear]])
        a, b = a[clear], b[clear]
        known = len(self._ids)
        keys = (a * len(self._xy) + b).tolist()
        ids = np.array([self._ids.setdefault(key, len(self._ids)) for key in keys], dtype=np.int64)
        if (new := ids >= known).any():
            self._grow(np.column_stack([a[new], b[new]]), length_m[clear][new])
        return np.where(clear, length_m, np.inf), clear.astype(np.int64), ids

    def cheapest(self, a: int, b: int, cost: Floats, limit_m: float) -> Ints | None:
        """Return the only path there is, if it is within the limit."""
        known = self._ids.get(min(a, b) * len(self._xy) + max(a, b))
        if known is not None:
            return np.array([known]) if self.stretches.length_m[known] <= limit_m else None
        path = self.shortest(np.array([a]), np.array([b]), limit_m)[2]
        return path if len(path) else None

    def _grow(self, ends: Ints, length_m: Floats) -> None:
        kind = np.zeros(len(ends), dtype=np.int64)
        if self._ducts is not None:
            share = followed_share(Net(self._xy, ends, kind), self._ducts, self._duct_within_m)
            kind[share >= MIN_DUCTED_SHARE] = DUCT
        old = self.stretches
        self.stretches = replace(
            old,
            xy=np.vstack([old.xy, self._xy[ends.ravel()]]),
            first=2 * np.arange(len(self._ids) + 1),
            kind=np.append(old.kind, kind),
            length_m=np.append(old.length_m, length_m),
        )
