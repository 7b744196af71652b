"""Letting a route pass cities again: each leg becomes the shortest way between its ends."""

import itertools
import math

import numpy as np

from hkdask._base.errors import InputError
from hkdask._model.instance import Instance
from hkdask._model.weights import is_whole

_ROUNDING = 1e-14  # a detour has to gain more than a float sum's error


def shortest_ways(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Floyd and Warshall's algorithm: the cost between each two cities, and the first step of the way."""
    weights, whole = instance.weights, is_whole(instance.weights)
    present = weights[weights != math.inf]
    if whole and max(present.max(), -int(present.min())) * instance.n >= 2**52:
        costs = np.array([[w if w == math.inf else int(w) for w in row] for row in weights.tolist()], object)
    else:
        costs = weights.astype(float)
    steps = np.tile(np.arange(instance.n), (instance.n, 1))
    for city in range(instance.n):
        through = costs[:, city, None] + costs[city]
        better = (through if whole else through + _ROUNDING * np.abs(through)) < costs
        costs, steps = np.where(better, through, costs), np.where(better, steps[:, city, None], steps)
        if (costs.diagonal() < 0).any():
            raise InputError(
                "With revisits there is no shortest route: a round trip through "
                f"{instance.labels[city]} has a "
                "negative cost."
            )
    return costs, steps


def every_step(stops: list[int], steps: np.ndarray) -> list[int]:
    walk = stops[:1]
    for _, goal in itertools.pairwise(stops):
        while walk[-1] != goal:
            walk.append(int(steps[walk[-1], goal]))
    return walk
