"""Single linkage: the clusters that a spanning tree's edges make, taken from the lightest up."""

from typing import Any


def link(tail: Any, head: Any, height: Any, cluster_of: Any, between: Any, work: Any) -> None:
    """Edge i makes cluster n + i. `between` gets the heaviest edge on the way between each two cities."""
    n, top, following, latest = len(between), work[0], work[1], work[2]
    for city in range(n):
        top[city], following[city], latest[city] = city, -1, city
    for edge in range(len(tail)):
        ours, theirs = top[tail[edge]], top[head[edge]]  # a cluster's cities are a list from its top one
        cluster_of[latest[ours]] = cluster_of[latest[theirs]] = n + edge
        latest[ours], other, end = n + edge, theirs, ours
        while other >= 0:
            top[other], one = ours, ours
            while one >= 0:
                between[one, other] = between[other, one] = height[edge]
                end, one = one, following[one]
            other = following[other]
        following[end] = theirs
