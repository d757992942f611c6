"""Route two cables at once, so that they share the trench where that pays."""

from typing import NamedTuple

import numpy as np

from geoshare.arrays import Floats, Ints
from geoshare.compiled import compiled
from geoshare.roads.path_search import Graph, chord_m, heap_drop_least, heap_push


class _Trees(NamedTuple):
    """Cheapest ways to each node: from the four ends, and then along a shared run."""

    cost: Floats
    length_m: Floats
    via: Ints  # the last arc, or -1 where a way begins


@compiled
def cheapest_pair(
    graph: Graph, space_m: Floats, ends: Ints, digging: Floats, per_m: Floats, limit_m: Floats
) -> tuple[Ints, Ints]:
    """Return the two paths that cost least together, or two empty ones if none were found within the limits.

    Each cable runs alone to a junction, they share a run that is dug once, and they part again. This is the
    usual dynamic program for a Steiner tree of four terminals.

    Parameters
    ----------
    ends
        The first and the last node of each cable, as 2 x 2.
    digging
        What each edge costs to open, by its label.
    per_m, limit_m
        Each cable's own cost per metre, and its greatest length.
    """
    nodes = _within_reach(graph, space_m, ends, limit_m)
    place = np.full(len(graph.first) - 1, -1, np.int64)
    for n, node in enumerate(nodes):
        place[node] = n
    trees = _Trees(np.full((5, len(nodes)), np.inf), np.zeros((5, len(nodes))), np.full((5, len(nodes)), -1))
    for tree in range(4):
        trees.cost[tree, place[ends[tree // 2, tree % 2]]] = 0.0
        _spread(graph, nodes, place, digging, per_m[tree // 2], trees, tree)
    best, first, second = np.inf, nodes[:0], nodes[:0]
    for near, far in ((2, 3), (3, 2)):  # the second cable's end that joins the first one's start
        for n in range(len(nodes)):
            trees.cost[4, n] = trees.cost[0, n] + trees.cost[near, n]
            trees.length_m[4, n] = 0.0
            trees.via[4, n] = -1
        _spread(graph, nodes, place, digging, per_m[0] + per_m[1], trees, 4)
        total = trees.cost[4] + trees.cost[1] + trees.cost[far]
        for _ in range(len(nodes)):
            parting = total.argmin()
            if total[parting] >= best:
                break
            shared, joining = _way_to(graph, place, trees, 4, parting)
            run_m = trees.length_m[4, parting]
            if (
                trees.length_m[0, joining] + run_m + trees.length_m[1, parting] <= limit_m[0]
                and trees.length_m[near, joining] + run_m + trees.length_m[far, parting] <= limit_m[1]
            ):
                best = total[parting]
                first = _joined(graph, place, trees, (0, joining), shared, (1, parting))
                second = _joined(graph, place, trees, (near, joining), shared, (far, parting))
                second = second if near == 2 else second[::-1].copy()
            total[parting] = np.inf
    return first, second


@compiled
def _within_reach(graph: Graph, space_m: Floats, ends: Ints, limit_m: Floats) -> Ints:
    """The nodes that either cable could pass within its limit, flying straight."""
    seen = np.zeros(len(graph.first) - 1, np.bool_)
    nodes = np.empty(len(seen), np.int64)
    count = done = 0
    for node in ends.ravel():
        if not seen[node]:
            seen[node] = True
            nodes[count] = node
            count += 1
    while done < count:
        for arc in range(graph.first[nodes[done]], graph.first[nodes[done] + 1]):
            head = graph.head[arc]
            if seen[head]:
                continue
            seen[head] = True
            for cable in range(2):
                through_m = chord_m(space_m, ends[cable, 0], head) + chord_m(space_m, head, ends[cable, 1])
                if through_m <= limit_m[cable]:
                    nodes[count] = head
                    count += 1
                    break
        done += 1
    return nodes[:count]


@compiled
def _spread(
    graph: Graph, nodes: Ints, place: Ints, digging: Floats, per_m: float, trees: _Trees, tree: int
) -> None:
    """Dijkstra's search from every node that has a cost already."""
    cost, size = trees.cost[tree], 0
    room = len(nodes) + 1
    for node in nodes:
        room += graph.first[node + 1] - graph.first[node]
    keys, queued = np.empty(room), np.empty(room, np.int64)
    for n in range(len(nodes)):
        if cost[n] < np.inf:
            heap_push(keys, queued, size, cost[n], n)
            size += 1
    while size:
        so_far, n = keys[0], queued[0]
        size -= 1
        heap_drop_least(keys, queued, size)
        if so_far > cost[n]:
            continue
        for arc in range(graph.first[nodes[n]], graph.first[nodes[n] + 1]):
            head = place[graph.head[arc]]
            then = so_far + digging[graph.label[arc]] + per_m * graph.length_m[arc]
            if head >= 0 and then < cost[head]:
                cost[head], trees.via[tree, head] = then, arc
                trees.length_m[tree, head] = trees.length_m[tree, n] + graph.length_m[arc]
                heap_push(keys, queued, size, then, head)
                size += 1


@compiled
def _way_to(graph: Graph, place: Ints, trees: _Trees, tree: int, n: int) -> tuple[Ints, int]:
    """The labels along a tree's way to a node, and where it begins."""
    labels, count = np.empty(trees.via.shape[1], np.int64), 0
    while trees.via[tree, n] >= 0:
        arc = trees.via[tree, n]
        count += 1
        labels[-count] = graph.label[arc]
        n = place[graph.tail[arc]]
    return labels[len(labels) - count :], n


@compiled
def _joined(
    graph: Graph, place: Ints, trees: _Trees, start: tuple[int, int], shared: Ints, end: tuple[int, int]
) -> Ints:
    before, after = _way_to(graph, place, trees, *start)[0], _way_to(graph, place, trees, *end)[0]
    return np.concatenate((before, shared, after[::-1]))
