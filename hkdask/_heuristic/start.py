"""The kernels that make a first tour, and each city's list of neighbours."""

from typing import Any


def nearest_neighbour(promise: Any, tour: Any) -> None:
    """Reorder the cities of `tour`, from its first, always on to the most promising one that is left."""
    for at in range(1, len(tour)):
        row, best = promise[tour[at - 1]], at
        for other in range(at + 1, len(tour)):
            best = other if row[tour[other]] < row[tour[best]] else best
        tour[at], tour[best] = tour[best], tour[at]


def list_neighbours(promise: Any, weights: Any, near: Any) -> None:
    """Each city's most promising neighbours, the lightest first."""
    for city in range(len(near)):
        row, listed, count, worst = promise[city], near[city], 0, 0.0
        for other in range(len(near)):
            if other == city or (count == len(listed) and row[other] >= worst):
                continue
            count = min(count + 1, len(listed))
            at = count - 1
            while at and row[listed[at - 1]] > row[other]:
                listed[at], at = listed[at - 1], at - 1
            listed[at] = other
            worst = row[listed[count - 1]]
        for done in range(1, count):
            other, at = listed[done], done
            while at and weights[city, listed[at - 1]] > weights[city, other]:
                listed[at], at = listed[at - 1], at - 1
            listed[at] = other
