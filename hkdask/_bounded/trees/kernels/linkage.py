"""Single linkage: the clusters that a spanning tree's edges make, taken from the lightest up."""

from typing import Any


def link(tail: Any, head: Any, height: Any, parent: Any, between: Any, room: Any) -> None:
    """Edge i makes cluster n + i. `between` gets the heaviest edge on the way between each two cities.

    A cluster's cities are a linked list from its first one.
    """
    n = len(between)
    first, following, cluster = room
    for city in range(n):
        first[city] = city
        following[city] = -1
        cluster[city] = city  # the largest so far, of the cities that are first in theirs
    for edge in range(len(tail)):
        ours = first[tail[edge]]
        theirs = first[head[edge]]
        parent[cluster[ours]] = n + edge
        parent[cluster[theirs]] = n + edge
        cluster[ours] = n + edge
        end = ours
        other = theirs
        while other >= 0:
            first[other] = ours
            one = ours
            while one >= 0:
                between[one, other] = height[edge]
                between[other, one] = height[edge]
                end = one
                one = following[one]
            other = following[other]
        following[end] = theirs
