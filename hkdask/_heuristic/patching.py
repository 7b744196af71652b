"""Karp's patching: a tour from the subtours of the assignment problem.

Where weights are far from symmetric, those subtours are few, and the tour is close to the best.
"""

import heapq

import numpy as np


def patched_tour(weights: np.ndarray, tail_of: np.ndarray) -> np.ndarray:
    """Join the smallest subtour to another by the cheapest exchange of two edges, until one is left."""
    following = tail_of.argsort()
    subtour_of = _subtours(following)
    cities = np.arange(len(following))
    sizes = np.bincount(subtour_of, minlength=len(cities))
    waiting = [(size, subtour) for subtour, size in enumerate(sizes.tolist()) if size]
    heapq.heapify(waiting)
    while waiting[0][0] < len(cities):
        size, subtour = heapq.heappop(waiting)
        if size != sizes[subtour]:  # it has grown since
            continue
        inside = cities[subtour_of == subtour]
        outside = cities[subtour_of != subtour]
        legs = weights[cities, following]
        new_legs = weights[np.ix_(inside, following[outside])] + weights[np.ix_(outside, following[inside])].T
        rises = new_legs - legs[inside, None] - legs[outside]
        row, column = np.unravel_index(rises.argmin(), rises.shape)
        pair = [inside[row], outside[column]]
        following[pair] = following[pair[::-1]]
        joined = int(subtour_of[outside[column]])
        subtour_of[inside] = joined
        sizes[joined] += size
        heapq.heappush(waiting, (int(sizes[joined]), joined))
    return np.array(_cycle(following.tolist(), 0))


def _subtours(following: np.ndarray) -> np.ndarray:
    """For each city, the lowest city of its subtour."""
    subtour_of = np.full(len(following), -1)
    steps = following.tolist()
    for city in range(len(following)):
        if subtour_of[city] < 0:
            subtour_of[_cycle(steps, city)] = city
    return subtour_of


def _cycle(following: list[int], first: int) -> list[int]:
    cycle = [first]
    while following[cycle[-1]] != first:
        cycle.append(following[cycle[-1]])
    return cycle
