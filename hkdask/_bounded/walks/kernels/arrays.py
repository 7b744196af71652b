"""The arrays that the kernels share with their callers."""

from typing import NamedTuple

import numpy as np

MEMORY_BITS = 32
NO_BIT = MEMORY_BITS  # a shift by this falls out of a memory
NO_COST = 1 << 62

# An arc of a `WalkGraph`. Its times are in ticks.
ARC = np.dtype(
    [
        ("node", np.int32),  # that it leads to
        ("city", np.int32),  # of that node
        ("ticks", np.int32),
        ("last_departure", np.int32),
        ("first_arrival", np.int32),  # an earlier one waits
    ],
    align=True,
)
# A walk from the first node, known by its end.
LABEL = np.dtype(
    [
        ("cost", np.int64),  # the sum of its arcs' prices
        ("node", np.int32),
        ("tick", np.int32),  # or BEATEN
        ("memory", np.uint32),  # the cities of its last city's neighbourhood that it may not go to
        ("parent", np.int32),  # the label of the walk without its last arc
        ("following", np.int32),  # the next label of the same tick
    ],
    align=True,
)
BEATEN = -1
# A node's front lists the labels that may yet beat a new one, cheapest first. Its roof beats any dearer one.
FRONT = np.dtype(
    [("roof", np.int64), ("start", np.int32), ("size", np.int32), ("room", np.int32)], align=True
)
MEMBER = np.dtype(
    [("cost", np.int64), ("memory", np.uint32), ("tick", np.int32), ("label", np.int32)], align=True
)


class WalkGraph(NamedTuple):
    """Where walks can go. Node `level * n + city` is a city, with the level of the key cities up to it."""

    n: int
    first: int
    last: int
    origin: int  # the time of tick 0
    grain: int  # the time from one tick to the next
    span: int  # the number of ticks
    instants: int  # the most arcs in a row that a route can take within one tick
    starts: np.ndarray  # where each node's arcs begin. Those that can be left latest come first
    arcs: np.ndarray


class Neighbourhoods(NamedTuple):
    """At each city, a walk remembers whether it has passed some others, and does not return to those."""

    sizes: np.ndarray
    members: np.ndarray  # [city, bit]
    bit_of: np.ndarray  # [city, member], or NO_BIT


class Memories(NamedTuple):
    """Neighbourhoods, with their members that cannot follow in any case, for one direction."""

    neighbourhoods: Neighbourhoods
    preceding: np.ndarray  # [city]: the bits of those that have to come before it
    expired: np.ndarray  # [city, tick]: of those that can no longer be reached in time


class Labelling(NamedTuple):
    """Room for one pass."""

    labels: np.ndarray
    due: np.ndarray  # for each tick, the first of the labels that wait for it
    fronts: np.ndarray
    members: np.ndarray
    remembered: np.ndarray  # the cities of one memory


class Table(NamedTuple):
    """The walks to each node, cheapest first."""

    starts: np.ndarray
    cost: np.ndarray
    time: np.ndarray  # no later than that of the route it stands for
    memory: np.ndarray


class Cuts(NamedTuple):
    """Every route has an arc from a cut's tails to its heads. A row is a cut, and a column a city."""

    tails: np.ndarray
    heads: np.ndarray
    cities: np.ndarray  # the arc enters the first of these, or else comes after the last of them
    is_entry: np.ndarray  # which of those two it is
    back_cities: np.ndarray  # the same two, for a route that is read from its end
    back_is_entry: np.ndarray


class Moves(NamedTuple):
    """How a path can go on. Sets of cities are 64-bit words."""

    cost: np.ndarray  # [from, to], exact
    time: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    heads: np.ndarray  # for each city, the set that its arcs lead to
    preceding: np.ndarray  # for each city, the set that has to come before it
    urgent: np.ndarray  # [city, rank]: the other cities, by how soon they go out of reach from it
    urgent_time: np.ndarray  # the last start at the city from which each is still in reach
    level_after: np.ndarray  # [level, city]


class Credits(NamedTuple):
    """The penalties that the rest of a route is sure to earn back, in fine units."""

    of_city: np.ndarray
    of_cut: np.ndarray
    cut_cities: np.ndarray  # for each cut, as a set
    starts: np.ndarray  # [2 * city + is_entry]: where its cuts of that kind begin in the next array
    cuts: np.ndarray


class States(NamedTuple):
    """A layer. `stages/layer.py` describes the first six fields."""

    left: np.ndarray
    last: np.ndarray
    parent: np.ndarray
    bound: np.ndarray
    branches: np.ndarray
    cost: np.ndarray  # of the path, exact
    time: np.ndarray  # the earliest start at its last city
    credit: np.ndarray  # the sum of `Credits` for the cities that it has left to visit
    level: np.ndarray


def empty_states(words: int, count: int) -> States:
    return States(
        left=np.empty((count, words), np.int64),
        last=np.empty(count, np.int16),
        parent=np.empty(count, np.int32),
        bound=np.empty(count, np.int64),
        branches=np.empty(count, np.int16),
        cost=np.empty(count, np.int64),
        time=np.empty(count, np.int64),
        credit=np.empty(count, np.int64),
        level=np.empty(count, np.int16),
    )
