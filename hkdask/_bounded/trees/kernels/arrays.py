"""The arrays that the kernels share with their callers. Importing this does not load Numba."""

from typing import NamedTuple

import numpy as np

# A key is an edge's weight with its penalties. These keep it within 63 bits when it is packed with an index.
# On a graph with more edges than those bits can number, the index also takes the last bits of each key.
INDEX_BITS = 17
WEIGHT_BITS = 40
MOST_PENALTY = float(1 << 42)  # of a degree constraint
MOST_FROM_CUTS = float(1 << 45)  # all that the penalties of cuts add to one edge
NO_BOUND = 1 << 62  # the bound of a path that cannot be completed


class Cuts(NamedTuple):
    """Inequalities that every tour obeys, or every tour of a branch.

    The coefficients of the tour's edges add up to the cut's need, or more.
    """

    coefficients: np.ndarray  # [edge, cut], whole numbers
    starts: np.ndarray  # where each cut begins in the next two, which leave out the zeros
    edges: np.ndarray
    values: np.ndarray
    step_sizes: np.ndarray  # how readily each cut's penalty moves
    most_penalties: np.ndarray


class Clusters(NamedTuple):
    """A hierarchy of nearby cities, whose penalties also move together. Cities come first, then clusters."""

    parent: np.ndarray  # the next larger cluster
    step_sizes: np.ndarray


class Graph(NamedTuple):
    """The edges that a tour within some limit could use.

    A tour meets each city twice. If edges are directed, that is two degree constraints: leaving city c is
    number c, and entering it is number `entering + c`. If not, `entering` is 0, and they are one.
    """

    n: int
    depot: int
    entering: int
    shift: int  # as in `Scale`
    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray  # exact
    weight: np.ndarray  # the cost in fine units, rounded down
    edge_of: np.ndarray  # [from, to], or -1
    cuts: Cuts
    clusters: Clusters
    # Of tours that are bound to cost the same, only one is searched for:
    rank: np.ndarray  # the last city ranks no lower than the first, which rules out the reverse
    twin: np.ndarray  # an identical city that has to come earlier, or else n


class States(NamedTuple):
    """A layer. `stages/layer.py` describes the first six fields."""

    left: np.ndarray
    last: np.ndarray
    parent: np.ndarray
    bound: np.ndarray
    branches: np.ndarray
    cost: np.ndarray  # of the path, exact
    edge: np.ndarray  # its last one, or -1
    first_rank: np.ndarray  # of its first city after the depot
    ways_on: np.ndarray  # the set of cities that may come next
    degree_penalties: np.ndarray  # [state, degree constraint]: the best that were found for it
    cut_penalties: np.ndarray  # [state, cut], never negative
    needs: np.ndarray  # [state, cut]: what the rest of the tour still has to add up to


def empty_states(graph: Graph, count: int) -> States:
    words = -(-graph.n // 64)
    cuts = len(graph.cuts.step_sizes)
    return States(
        left=np.empty((count, words), np.int64),
        last=np.empty(count, np.int32),
        parent=np.empty(count, np.int32),
        bound=np.empty(count, np.int64),
        branches=np.empty(count, np.int32),
        cost=np.empty(count, np.int64),
        edge=np.empty(count, np.int32),
        first_rank=np.empty(count, np.int32),
        ways_on=np.empty((count, words), np.int64),
        degree_penalties=np.empty((count, graph.n + graph.entering)),
        cut_penalties=np.empty((count, cuts)),
        needs=np.empty((count, cuts), np.float32),
    )


class Ascent(NamedTuple):
    """How hard to raise each state's bound."""

    steps: int
    patience: int  # steps with no gain before the steps shrink
    overshoot: float  # how far past the limit they aim, in fine units


class Listed(NamedTuple):
    """Where each kind of a state's edges ends in `Prices.edges`, and how many cities it has left."""

    inner: int  # between two cities that are left
    outward: int  # from its last city to one of those
    homeward: int  # from one of those to the depot
    cities: int


class Prices(NamedTuple):
    """One state's edges, and the whole numbers that make up their keys."""

    is_left: np.ndarray  # for each city, 1 or 0
    edges: np.ndarray  # each packed with its two cities
    of_edge: np.ndarray  # an edge's weight, less the penalties of its cuts
    of_degree: np.ndarray  # a degree constraint's penalty, or 0 if its city is not left
    key_mask: int  # rounds a key down, to make room for the index


class Forest(NamedTuple):
    """Room for Boruvka's algorithm. A component goes by the name of one city, its leader."""

    edges: np.ndarray  # between different components, packed
    keys: np.ndarray
    components: np.ndarray
    lightest: np.ndarray  # the key of each component's lightest edge
    leader: np.ndarray
    tree: np.ndarray  # the edges taken. A finished 1-tree has its two outer edges last


class Multipliers(NamedTuple):
    """The penalties of one kind of constraint, on their way up."""

    now: np.ndarray
    slope: np.ndarray  # the subgradient: by how much the last tree breaks each constraint
    course: np.ndarray  # the slopes so far, smoothed
    step: np.ndarray


class Scratch(NamedTuple):
    """Room for one thread. After a call it describes the last tree."""

    prices: Prices
    forest: Forest
    degrees: Multipliers
    cuts: Multipliers
    wanted: np.ndarray  # the degree that each constraint asks of the rest of the tour
    pull: np.ndarray  # the course of each city and cluster


def new_scratch(n: int, degrees: int, edges: int, cuts: int) -> Scratch:
    listed = edges + 2 * n + 1
    prices = Prices(
        is_left=np.zeros(n + 1, np.int64),
        edges=np.zeros(listed, np.int64),
        of_edge=np.zeros(edges, np.int64),
        of_degree=np.zeros(degrees, np.int64),
        key_mask=-1 << max(listed.bit_length() - INDEX_BITS, 0),
    )
    forest = Forest(*np.empty((2, listed), np.int64), *np.zeros((4, n + 1), np.int64))
    return Scratch(
        prices,
        forest,
        degrees=Multipliers(np.zeros(degrees), *np.zeros((3, degrees), np.float32)),
        cuts=Multipliers(np.zeros(cuts), *np.zeros((3, cuts), np.float32)),
        wanted=np.zeros(degrees, np.float32),
        pull=np.zeros(2 * n, np.float32),
    )
