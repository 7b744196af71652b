"""The arrays of the crossover.

A **place** is a position in the first parent. Place p has two **ports**: 2p, where the tour comes in, and
2p + 1, where it goes out. An edge joins two ports. If edges are directed, it always leads from an odd port to
an even one.
"""

from typing import NamedTuple

import numpy as np

NONE = -1


class Edges(NamedTuple):
    weights: np.ndarray  # [from, to]
    near: np.ndarray  # [city]: the cities that a new edge out of it should lead to
    near_into: np.ndarray  # and those that a new edge into it should come from
    is_symmetric: bool


class Population(NamedTuple):
    tours: np.ndarray  # [member, place]
    costs: np.ndarray
    counts: np.ndarray  # [from, to]: how many members have that edge. If symmetric, from is the lower city
    entropy: np.ndarray  # what an edge adds to the population's entropy, for each count
    seed: np.ndarray  # one number


class Parents(NamedTuple):
    city_at: np.ndarray  # [place]
    place_of: np.ndarray  # [city]
    unshared: np.ndarray  # [parent, place]: two places, or NONE, that only this parent joins it to


class Cycles(NamedTuple):
    """Each AB-cycle is a list of places. It begins with an edge of the first parent."""

    places: np.ndarray
    starts: np.ndarray
    path: np.ndarray  # the walk that has not yet closed a cycle
    step_at: np.ndarray  # [even or odd, place]: the step at which that walk was there, or NONE
    order: np.ndarray  # in which the cycles are tried


class Child(NamedTuple):
    mate: np.ndarray  # [port]: the port at the other end of its edge
    changed: np.ndarray  # the ports whose mates may not be those of the first parent
    cuts: np.ndarray  # the places whose edge in is exchanged, in order
    far_end: np.ndarray  # [port at a cut]: the port at the other end of its stretch of the first parent
    subtour_of: np.ndarray  # [place]
    sizes: np.ndarray  # [subtour]: 0 once it has joined another
    entries: np.ndarray  # [subtour]: one of its ports, on the way out
    steps: np.ndarray  # one number: a measure of the work done


class Room(NamedTuple):
    parents: Parents
    cycles: Cycles
    child: Child


def new_room(n: int) -> Room:
    def whole(*shape: int) -> np.ndarray:
        return np.full(shape, NONE, np.int32)

    return Room(
        Parents(whole(n), whole(n), whole(2, n, 2)),
        Cycles(whole(2 * n), whole(n + 1), whole(2 * n + 1), whole(2, n), whole(n)),
        Child(
            mate=whole(2 * n),
            changed=whole(6 * n),
            cuts=whole(n),
            far_end=whole(2 * n),
            subtour_of=whole(n),
            sizes=whole(n),
            entries=whole(n),
            steps=np.zeros(1, np.int64),
        ),
    )
