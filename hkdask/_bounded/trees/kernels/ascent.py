"""Raising a state's bound by subgradient steps on its penalties.

Why any penalties give a true bound. Take any way to finish the tour. It meets each city that is left as often
as `wanted` says, so a degree penalty adds the same to its keys, whichever way it is. It obeys each cut, so a
cut penalty, which is never negative, takes at least the cut's need times the penalty off its keys. Hence

    its weight >= its keys + the constant of `set_prices` >= the lightest 1-tree's keys + that constant.

Floats only choose the penalties. They are cut to whole numbers before they enter these sums, and are held
within the limits of `arrays.py`. Those keep each key within 46 bits, and so each sum over a tour within 63.
"""

from typing import Any

import numpy as np

from hkdask._base.jit import inlined, spliced
from hkdask._bounded.trees.kernels.arrays import MOST_PENALTY, NO_BOUND
from hkdask._bounded.trees.kernels.one_tree import one_tree

_MOMENTUM = np.float32(0.35)  # how much of its last course a step keeps
_SHRINK = 0.7
_LEAST_RATE = 1e-3
_ZERO = np.float32(0)
_ONE = np.float32(1)


@inlined
def set_prices(
    graph: Any, prices: Any, wanted: Any, degree_penalties: Any, cut_penalties: Any, needs: Any
) -> int:
    """Put penalties into the prices. Returns the constant that turns a sum of keys into a bound."""
    constant = 0
    for degree in range(len(wanted)):
        penalty = np.int64(degree_penalties[degree]) * (wanted[degree] > 0)
        prices.of_degree[degree] = penalty
        constant -= penalty * np.int64(wanted[degree])
    if len(needs):  # without cuts, an edge's price stays its weight
        for edge in range(len(graph.weight)):
            prices.of_edge[edge] = graph.weight[edge]
    cuts = graph.cuts
    for cut in range(len(needs)):
        penalty = np.int64(cut_penalties[cut])
        if penalty:
            constant += penalty * np.int64(needs[cut])
            for at in range(cuts.starts[cut], cuts.starts[cut + 1]):
                prices.of_edge[cuts.edges[at]] -= penalty * cuts.values[at]
    return constant


@inlined
def _find_slopes(graph: Any, tree: Any, wanted: Any, needs: Any, degrees: Any, cuts: Any) -> None:
    """How many edges too many a tree has at each city, and how far it falls short of each cut."""
    for degree in range(len(wanted)):
        degrees.slope[degree] = -wanted[degree]
    for cut in range(len(needs)):
        cuts.slope[cut] = needs[cut]
    for at in range(len(tree)):
        edge = np.uint32(tree[at])
        degrees.slope[graph.tail[edge]] += _ONE
        degrees.slope[np.uint32(graph.entering + graph.head[edge])] += _ONE
        for cut in range(len(needs)):
            cuts.slope[cut] -= graph.cuts.coefficients[edge, cut]
    for degree in range(len(wanted)):
        degrees.slope[degree] = degrees.slope[degree] if wanted[degree] > 0 else _ZERO
    for cut in range(len(needs)):  # a penalty of 0 cannot fall
        cuts.slope[cut] = cuts.slope[cut] if cuts.now[cut] > 0 else max(cuts.slope[cut], _ZERO)


@inlined
def _degree_step(clusters: Any, n: int, degrees: Any, pull: Any) -> tuple[float, float]:
    """Each city steps along its own course, and along that of each cluster that it is in.

    Returns the squared lengths of the step and of the slope.
    """
    length = _ZERO
    steepness = _ZERO
    top = len(clusters.parent)
    for degree in range(len(degrees.slope)):
        degrees.course[degree] += (_ONE - _MOMENTUM) * (degrees.slope[degree] - degrees.course[degree])
    for start in range(0, len(degrees.slope), n):  # leaving, and then entering
        for city in range(n):
            pull[city] = degrees.course[start + city]
            pull[n + city] = 0
            steepness += degrees.slope[start + city] * degrees.slope[start + city]
        for node in range(top):  # upwards: a cluster's course is the sum of its cities'
            pull[clusters.parent[node]] += pull[node]
        pull[top] = 0
        for behind in range(top):  # downwards: each adds its own step to that of the cluster around it
            node = np.uint32(top - 1 - behind)
            own = clusters.step_sizes[node] * pull[node]
            length += own * pull[node]
            pull[node] = own + pull[clusters.parent[node]]
        for city in range(n):
            degrees.step[start + city] = pull[city]
    return length, steepness


@inlined
def _cut_step(step_sizes: Any, cuts: Any) -> tuple[float, float]:
    """Returns the squared lengths of the step and of the slope."""
    length = _ZERO
    steepness = _ZERO
    for cut in range(len(step_sizes)):
        cuts.course[cut] += (_ONE - _MOMENTUM) * (cuts.slope[cut] - cuts.course[cut])
        cuts.step[cut] = step_sizes[cut] * cuts.course[cut]
        length += cuts.step[cut] * cuts.course[cut]
        steepness += step_sizes[cut] * cuts.slope[cut] * cuts.slope[cut]
    return length, steepness


@inlined
def _take_step(degrees: Any, cuts: Any, most_penalties: Any, size: float) -> None:
    for at in range(len(degrees.now)):
        degrees.now[at] = min(max(degrees.now[at] + size * degrees.step[at], -MOST_PENALTY), MOST_PENALTY)
    for at in range(len(cuts.now)):
        cuts.now[at] = min(max(cuts.now[at] + size * cuts.step[at], 0.0), most_penalties[at])


@inlined
def _heaviest_key(graph: Any, prices: Any, edges: Any) -> int:
    heaviest = -NO_BOUND
    for at in range(len(edges)):
        edge = np.uint32(edges[at])
        leaving = prices.of_degree[graph.tail[edge]]
        arriving = prices.of_degree[np.uint32(graph.entering + graph.head[edge])]
        heaviest = max(heaviest, prices.of_edge[edge] + leaving + arriving)
    return heaviest


@inlined
def copy(source: Any, target: Any) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@spliced
def ascend(
    graph: Any,
    scratch: Any,
    ascent: Any,
    listed: Any,
    last: int,
    degree_penalties: Any,
    cut_penalties: Any,
    needs: Any,
    enough: int,
) -> tuple[int, int]:
    """The best bound on the rest of a tour, or one above `enough`; and how many trees were made.

    The penalties say where to start, and are replaced by those that gave the bound.
    """
    prices, forest, degrees, cuts, wanted, pull = scratch
    for city in range(graph.n):
        wanted[city] = prices.is_left[city] * (1 if graph.entering else 2)
        wanted[graph.entering + city] = wanted[city]
    for degree in range(len(wanted)):
        degrees.now[degree] = degree_penalties[degree]
        degrees.course[degree] = 0
    for cut in range(len(needs)):
        cuts.now[cut] = cut_penalties[cut]
        cuts.course[cut] = 0

    best = -NO_BOUND
    rate = 1.0
    stale = 0
    trees = 0
    while True:
        constant = set_prices(graph, prices, wanted, degrees.now, cuts.now, needs)
        heaviest = _heaviest_key(graph, prices, forest.tree[: listed.cities - 1]) if trees else NO_BOUND
        keys = one_tree(prices, forest, listed, graph.entering, last, graph.depot, heaviest)
        trees += 1
        if keys == NO_BOUND:
            return NO_BOUND, trees
        bound = keys + constant
        stale += 1
        if bound > best:
            best = bound
            stale = 0
            copy(degrees.now, degree_penalties)
            copy(cuts.now, cut_penalties)
        if stale >= ascent.patience:
            rate *= _SHRINK
            stale = 0
        if best > enough or trees >= ascent.steps or rate < _LEAST_RATE:
            return best, trees

        _find_slopes(graph, forest.tree[: listed.cities + 1], wanted, needs, degrees, cuts)
        degree_length, degree_steepness = _degree_step(graph.clusters, graph.n, degrees, pull)
        cut_length, cut_steepness = _cut_step(graph.cuts.step_sizes, cuts)
        steepness = degree_steepness + cut_steepness
        if not steepness:  # the tree is a way home, and no penalty can help
            return best, trees
        # Polyak's step, which would reach the target if the bound rose all the way as it does here.
        size = rate * (enough + ascent.overshoot - bound) / max(degree_length + cut_length, 0.3 * steepness)
        _take_step(degrees, cuts, graph.cuts.most_penalties, size)
