"""Raising a state's bound by subgradient steps on its tolls. Any tolls give a true bound."""

from typing import Any

import numpy as np

from hkdask._base.jit import inlined
from hkdask._bounded.kernels.layout import GROUPS, LEFT, MOST_TOLL, NO_BOUND, TREE
from hkdask._bounded.kernels.one_tree import one_tree

_NOW, _SLOPE, _COURSE, _STEP, _WANTED = range(5)  # the rows of `Scratch.floats`
_BEND = np.float32(0.35)  # how much of its last direction a step keeps
_SHRINK = 0.7


@inlined
def apply_tolls(graph: Any, scratch: Any, tolls: Any, need: Any) -> int:
    """Set the whole tolls and the prices. Returns what they add to the weight of every completion."""
    whole, price, wanted = scratch.tolls, scratch.price, scratch.floats[_WANTED]
    first_cut, total = len(whole) - len(need), 0
    for at in range(first_cut):
        whole[at] = np.int64(tolls[at]) * (wanted[at] > 0)
        total -= whole[at] * np.int64(wanted[at])
    for edge in range(len(price) if len(need) else 0):
        price[edge] = graph.weight[edge]
    for cut in range(len(need)):
        toll = np.int64(tolls[first_cut + cut])
        if toll:
            total += toll * np.int64(need[cut])
            for at in range(graph.cut_starts[cut], graph.cut_starts[cut + 1]):
                price[graph.cut_edges[at]] -= toll * graph.cut_coefficients[at]
    return total


@inlined
def _find_slope(graph: Any, scratch: Any, need: Any, left: int) -> None:
    """How many edges too many the last tree has at each city, and how far it falls short of each cut."""
    slope, wanted, now = scratch.floats[_SLOPE], scratch.floats[_WANTED], scratch.floats[_NOW]
    first_cut = len(slope) - len(need)
    short = slope[first_cut:]
    for at in range(first_cut):
        slope[at] = -wanted[at]
    for cut in range(len(need)):
        short[cut] = need[cut]
    for at in range(left + 1):
        edge = np.uint32(scratch.cities[TREE, at])
        slope[graph.tail[edge]] += np.float32(1)
        slope[np.uint32(graph.entering + graph.head[edge])] += np.float32(1)
        for cut in range(len(need)):
            short[cut] -= graph.coefficients[edge, cut]
    for at in range(first_cut):
        slope[at] = slope[at] if wanted[at] > 0 else np.float32(0)
    for cut in range(len(need)):
        short[cut] = short[cut] if now[first_cut + cut] > 0 else max(short[cut], np.float32(0))


@inlined
def _find_step(graph: Any, scratch: Any) -> float:
    """The direction of the next step, and its squared length, which is 0 if no step can help.

    A cluster's tolls also move together, as far as the gap around it is wide.
    """
    slope, course, step, pull = (
        scratch.floats[_SLOPE],
        scratch.floats[_COURSE],
        scratch.floats[_STEP],
        scratch.pull,
    )
    n, first_cut = len(graph.rank), len(slope) - len(graph.cut_pace)
    wrong = length = np.float32(0)
    for at in range(len(slope)):
        course[at] = (np.float32(1) - _BEND) * slope[at] + _BEND * course[at]
    for start in range(0, first_cut, n):
        for city in range(n):
            pull[city], pull[n + city] = course[start + city], 0
            wrong += slope[start + city] * slope[start + city]
        clusters = len(graph.cluster_of)
        for node in range(clusters):
            pull[graph.cluster_of[node]] += pull[node]
        pull[clusters] = 0
        for behind in range(clusters):
            node = np.uint32(clusters - 1 - behind)
            share = graph.cluster_pace[node] * pull[node]
            length += share * pull[node]
            pull[node] = share + pull[graph.cluster_of[node]]
        for city in range(n):
            step[start + city] = pull[city]
    for cut in range(len(graph.cut_pace)):
        at = first_cut + cut
        step[at] = graph.cut_pace[cut] * course[at]
        length += step[at] * course[at]
        wrong += graph.cut_pace[cut] * slope[at] * slope[at]
    return max(length, 0.3 * wrong) if wrong else 0.0


@inlined
def ascend(
    graph: Any, scratch: Any, counts: Any, last: int, row: Any, enough: int, ascent: Any
) -> tuple[int, int]:
    """The best bound found before it passes `enough`, and the trees made. `row` keeps the best tolls."""
    now, wanted, step = scratch.floats[_NOW], scratch.floats[_WANTED], scratch.floats[_STEP]
    n, need, cities = len(graph.rank), row[len(now) :], scratch.cities
    first_cut = len(now) - len(need)
    for at in range(len(now)):
        now[at], scratch.floats[_COURSE, at] = row[at], 0
    for city in range(n):
        wanted[city] = wanted[graph.entering + city] = cities[LEFT, city] * (1 if graph.entering else 2)
    best, rate, stale, trees = -NO_BOUND, 1.0, 0, 0
    while True:
        listed = 0
        for city in range(n):
            cities[GROUPS, np.uint32(listed)] = city
            listed += cities[LEFT, city]
        added = apply_tolls(graph, scratch, now, need)
        heaviest = -NO_BOUND if trees else NO_BOUND  # a heavier edge than all of the last tree's is of no use
        for at in range(counts[3] - 1 if trees else 0):
            edge = np.uint32(cities[TREE, at])
            tolls = scratch.tolls[graph.tail[edge]] + scratch.tolls[graph.entering + graph.head[edge]]
            heaviest = max(heaviest, scratch.price[edge] + tolls)
        bound = one_tree(
            scratch.edges,
            counts,
            scratch.price,
            scratch.tolls,
            graph.entering,
            cities,
            last,
            graph.depot,
            heaviest,
        )
        trees, stale = trees + 1, stale + 1
        if bound == NO_BOUND:
            return bound, trees
        bound += added
        if bound > best:
            best, stale = bound, 0
            for at in range(len(now)):
                row[at] = now[at]
        if stale >= ascent.patience:
            rate, stale = rate * _SHRINK, 0
        if best > enough or trees >= ascent.steps or rate < 1e-3:
            return best, trees
        _find_slope(graph, scratch, need, counts[3])
        length = _find_step(graph, scratch)
        if not length:
            return best, trees
        size = np.float32(rate * (enough - bound + ascent.overshoot) / length)
        for at in range(first_cut):
            now[at] = min(max(now[at] + size * step[at], np.float32(-MOST_TOLL)), np.float32(MOST_TOLL))
        for at in range(first_cut, len(now)):
            now[at] = min(max(now[at] + size * step[at], np.float32(0)), np.float32(graph.most_cut_toll))
