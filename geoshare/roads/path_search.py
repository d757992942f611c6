"""Compiled path searches. Each touches only the nodes that it can reach within its limit."""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.compiled import compiled
from geoshare.roads.net import offsets

_REFINEMENTS = 6


class Graph(NamedTuple):
    """Arcs in both directions, grouped by their tail: those of node n are `first[n]:first[n + 1]`."""

    first: Ints
    tail: Ints
    head: Ints
    label: Ints
    length_m: Floats


def make_graph(nodes: int, ends: Ints, length_m: Floats, label: Ints) -> Graph:
    """Build the graph of undirected edges; paths list their labels."""
    tail, head = ends.ravel(), ends[:, ::-1].ravel()
    order = np.argsort(tail, kind="stable")
    first = offsets(np.bincount(tail, minlength=nodes))
    return Graph(first, tail[order], head[order], label[order // 2], length_m[order // 2])


@compiled
def heap_push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    """Add to a binary heap of `size` entries. numba's own heapq is much slower."""
    at = size
    while at > 0 and key < keys[(at - 1) >> 1]:
        keys[at], nodes[at] = keys[(at - 1) >> 1], nodes[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], nodes[at] = key, node


@compiled
def heap_drop_least(keys: Floats, nodes: Ints, size: int) -> None:
    """Remove the first of `size + 1` entries: sink the hole to a leaf, and put the last entry there."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1 + int(keys[2 * at + 2] < keys[2 * at + 1])
        keys[at], nodes[at] = keys[child], nodes[child]
        at = child
    if at < size:
        heap_push(keys, nodes, at, keys[size], nodes[size])


@compiled
def shortest_paths(graph: Graph, sources: Ints, targets: Ints, limit_m: float) -> tuple[Floats, Ints, Ints]:
    """Return each pair's length (infinite past the limit), its number of edges, and all their labels.

    Consecutive pairs with the same source share one run of Dijkstra's search.
    """
    nodes = len(graph.first) - 1
    reached_m = np.full(nodes, np.inf)
    via = np.empty(nodes, np.int64)
    touched = np.empty(nodes, np.int64)
    wanted = np.zeros(nodes, np.bool_)
    length_m = np.full(len(sources), np.inf)
    steps = np.zeros(len(sources), np.int64)
    labels = [np.int64(0) for _ in range(0)]
    low = 0
    while low < len(sources):
        source = sources[low]
        high, missing = low, 0
        while high < len(sources) and sources[high] == source:
            missing += not wanted[targets[high]]
            wanted[targets[high]] = True
            high += 1
        count = _spread(graph, source, limit_m, wanted, missing, reached_m, via, touched)
        for pair in range(low, high):
            node = targets[pair]
            wanted[node] = False
            length_m[pair] = reached_m[node]
            if np.isfinite(reached_m[node]):
                begin = len(labels)
                while node != source:
                    labels.append(graph.label[via[node]])
                    node = graph.tail[via[node]]
                steps[pair] = len(labels) - begin
                for k in range(steps[pair] // 2):
                    labels[begin + k], labels[-1 - k] = labels[-1 - k], labels[begin + k]
        for k in range(count):
            reached_m[touched[k]] = np.inf
        low = high
    return length_m, steps, np.array(labels)


@compiled
def _spread(
    graph: Graph,
    source: int,
    limit_m: float,
    wanted: np.ndarray,
    missing: int,
    reached_m: Floats,
    via: Ints,
    touched: Ints,
) -> int:
    """Search outwards until every wanted node is settled; return how many nodes were touched."""
    reached_m[source] = 0.0
    touched[0], count = source, 1
    keys, queued = np.empty(len(graph.head) + 1), np.empty(len(graph.head) + 1, np.int64)
    keys[0], queued[0], size = 0.0, source, 1
    while size and missing:
        so_far_m, node = keys[0], queued[0]
        size -= 1
        heap_drop_least(keys, queued, size)
        if so_far_m > reached_m[node]:
            continue
        missing -= wanted[node]
        for arc in range(graph.first[node], graph.first[node + 1]):
            head, then_m = graph.head[arc], so_far_m + graph.length_m[arc]
            if then_m < reached_m[head] and then_m <= limit_m:
                if reached_m[head] == np.inf:
                    touched[count] = head
                    count += 1
                reached_m[head], via[head] = then_m, arc
                heap_push(keys, queued, size, then_m, head)
                size += 1
    return count


@compiled
def chord_m(space_m: Floats, first: int, second: int) -> float:
    """Return the straight distance between two nodes, which no path undercuts."""
    x = space_m[first, 0] - space_m[second, 0]
    y = space_m[first, 1] - space_m[second, 1]
    z = space_m[first, 2] - space_m[second, 2]
    return float(np.sqrt(x * x + y * y + z * z))


@compiled
def _lightest(
    graph: Graph,
    space_m: Floats,
    ends: tuple[int, int],
    cost: Floats,
    blend: tuple[float, float],
    limit_m: float,
) -> tuple[Ints, float, float]:
    """Minimise a blend of cost and length by A*; return the path, its cost and its length (inf: none).

    Nodes that no path within the limit could visit, even flying straight, are left out.
    """
    source, target = ends
    per_cost, per_m = blend
    nodes = len(graph.first) - 1
    state = np.zeros(nodes, np.uint8)  # 0 unseen, 1 open, 2 closed
    weight, ahead = np.empty(nodes), np.empty(nodes)
    via = np.empty(nodes, np.int64)
    weight[source] = 0.0
    keys, queued = np.empty(len(graph.head) + 1), np.empty(len(graph.head) + 1, np.int64)
    keys[0], queued[0], size = 0.0, source, 1
    while size and state[target] != 2:
        node = queued[0]
        size -= 1
        heap_drop_least(keys, queued, size)
        if state[node] == 2:
            continue
        state[node] = 2
        for arc in range(graph.first[node], graph.first[node + 1]):
            head = graph.head[arc]
            if state[head] == 0:
                ahead_m = chord_m(space_m, head, target)
                state[head] = 1 if chord_m(space_m, source, head) + ahead_m <= limit_m + 1e-3 else 2
                weight[head], ahead[head] = np.inf, per_m * ahead_m
            if state[head] == 1:
                then = weight[node] + per_m * graph.length_m[arc]
                if per_cost:
                    then += per_cost * cost[graph.label[arc]]
                if then < weight[head]:
                    weight[head], via[head] = then, arc
                    heap_push(keys, queued, size, then + ahead[head], head)
                    size += 1
    labels = [np.int64(0) for _ in range(0)]
    if state[target] != 2 or weight[target] == np.inf:
        return np.array(labels), np.inf, np.inf
    node, total, length_m = target, 0.0, 0.0
    while node != source:
        labels.append(graph.label[via[node]])
        total += cost[labels[-1]]
        length_m += graph.length_m[via[node]]
        node = graph.tail[via[node]]
    return np.array(labels[::-1]), total, length_m


def cheapest_path(
    graph: Graph, space_m: Floats, ends: tuple[int, int], cost: Floats, limit_m: float
) -> Ints | None:
    """Return the cheapest path if it is short enough, or else the best that a price on length gives.

    The second case is Lagrangian relaxation (LARAC). It is never dearer than the shortest path.
    """
    # The tiny price on length makes the shorter of two equally cheap paths win.
    path, long_cost, long_m = _lightest(graph, space_m, ends, cost, (1.0, 1e-9), limit_m)
    if long_m == np.inf:
        return None
    if long_m <= limit_m:
        return path
    best, best_cost, best_m = _lightest(graph, space_m, ends, cost, (0.0, 1.0), limit_m)
    if best_m > limit_m:
        return None
    for _ in range(_REFINEMENTS):
        price = (best_cost - long_cost) / (long_m - best_m)
        if not 0 < price < np.inf:
            break
        path, total, length_m = _lightest(graph, space_m, ends, cost, (1.0, price), limit_m)
        if total + price * length_m >= (best_cost + price * best_m) * (1 - 1e-9):
            break
        if length_m <= limit_m:
            best, best_cost, best_m = path, total, length_m
        else:
            long_cost, long_m = total, length_m
    return best if best_cost < np.inf else None
