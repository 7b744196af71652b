"""The arrays that the kernels share with their callers. Importing this does not load Numba."""

from typing import NamedTuple

import numpy as np

# A state is a path from the depot. It is a row of whole numbers, which these name:
COST = 0
LAST = 1  # its last city
FIRST = 2  # the rank of its first city
PARENT = 3  # its row in the layer before
EDGE = 4  # its last edge, or -1
SLACK = 5  # how far its bound stays below the limit, in the units of `Graph.weight`
BRANCHES = 6  # how many cities may come next
SETS = 7  # from here, two sets of cities as 64-bit words: those left, and those that may come next

# A key is an edge's weight with its tolls, above the edge's number. These bounds keep it within 63 bits.
INDEX_BITS = 17
WEIGHT_BITS = 40
MOST_TOLL = float(1 << 42)
NO_BOUND = 1 << 62  # the bound of a path that cannot be completed


class Graph(NamedTuple):
    """The edges that a better tour could use, and the cuts `coefficients.T @ x >= need` that it obeys.

    Each state also has a row of floats: a toll for each city, a second for entering it if edges are directed,
    a toll for each cut, and what each cut still needs after the path.
    """

    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray  # exact
    weight: np.ndarray  # cost * 2 ** shift, rounded down
    edge_of: np.ndarray  # [from, to], or -1
    coefficients: np.ndarray  # [edge, cut], whole numbers
    cut_starts: np.ndarray  # the same without the zeros, a cut at a time
    cut_edges: np.ndarray
    cut_coefficients: np.ndarray
    cut_pace: np.ndarray  # how readily each cut's toll moves
    cluster_of: np.ndarray  # the next larger cluster of each city, and then of each cluster
    cluster_pace: np.ndarray
    rank: np.ndarray  # a tour is searched for in the direction whose last city ranks no lower than its first
    twin: np.ndarray  # an identical city that has to come first, or else n
    depot: int
    entering: int  # where the tolls for entering begin: n if edges are directed, else 0
    shift: int
    most_cut_toll: float


class Ascent(NamedTuple):
    """How hard to raise each state's bound."""

    steps: int
    patience: int  # steps with no gain before the steps shrink
    overshoot: float  # how far past the limit they aim


class Scratch(NamedTuple):
    """Room for one thread. After a call it describes the last tree."""

    edges: np.ndarray  # [the state's edges; a copy with their keys, which Boruvka's algorithm uses up]
    price: np.ndarray  # each edge's weight, less the tolls of its cuts
    cities: np.ndarray  # rows of a number for each city
    tolls: np.ndarray  # as whole numbers
    floats: np.ndarray  # rows of a number for each toll
    pull: np.ndarray  # for each city and cluster


LEFT, TREE, LIGHTEST, LEADER, GROUPS = range(5)  # the rows of `Scratch.cities`


def scratch_for(graph: Graph) -> Scratch:
    n, edges = len(graph.rank), len(graph.tail)
    tolls = n + graph.entering + len(graph.cut_pace)
    return Scratch(
        np.empty((3, edges + 2 * n + 1), np.int64),
        graph.weight.copy(),
        np.zeros((5, n + 1), np.int64),
        np.zeros(tolls, np.int64),
        np.zeros((5, tolls), np.float32),
        np.zeros(2 * n, np.float32),
    )
