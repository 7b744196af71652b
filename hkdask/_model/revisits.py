"""Letting a route pass cities again: each leg becomes the shortest way between its ends."""

import itertools
import math
import warnings
from typing import NamedTuple

import numpy as np

from hkdask._base.errors import InputError
from hkdask._model.instance import Instance
from hkdask._model.weights import is_whole

_ROUNDING = 1e-14  # a detour has to gain more than a float sum's error


class Ways(NamedTuple):
    """Between each two cities."""

    costs: np.ndarray
    steps: np.ndarray  # the first city on the way
    times: np.ndarray | None  # along the same way, if the instance has times of its own


def shortest_ways(instance: Instance) -> Ways:
    """Floyd and Warshall's algorithm. Of equally short ways it takes the quickest."""
    whole = is_whole(instance.weights)
    costs = _summable(instance.weights)
    times = None if instance.times is None else _summable(instance.times)
    steps = np.tile(np.arange(instance.n), (instance.n, 1))
    for city in range(instance.n):
        through = costs[:, city, None] + costs[city]
        better = (through if whole else through + _ROUNDING * np.abs(through)) < costs
        if times is not None:
            time_through = times[:, city, None] + times[city]
            better |= (through <= costs) & (through != math.inf) & (time_through < times)
            times = np.where(better, time_through, times)
        costs = np.where(better, through, costs)
        steps = np.where(better, steps[:, city, None], steps)
        if (costs.diagonal() < 0).any():
            raise InputError(
                f"With revisits there is no shortest route: a round trip through {instance.labels[city]} has "
                "a negative cost."
            )
    return Ways(costs, steps, times)


def _summable(weights: np.ndarray) -> np.ndarray:
    present = weights[weights != math.inf]
    if is_whole(weights) and max(present.max(), -int(present.min())) * len(weights) >= 2**52:
        return np.array([[w if w == math.inf else int(w) for w in row] for row in weights.tolist()], object)
    return weights.astype(float)


def along_shortest_ways(instance: Instance) -> Instance:
    ways = shortest_ways(instance)
    if instance.windows is not None and instance.times is not None and ways.times is not None:
        quickest = shortest_ways(Instance(np.where(instance.weights == math.inf, math.inf, instance.times)))
        if (quickest.costs * (1 + 1e-9) < ways.times).any():
            warnings.warn(
                "With revisits, each leg takes the shortest way between its stops. Some longer ways are "
                "quicker, and are not tried, even where they would keep a window.",
                stacklevel=4,
            )
    return instance._with(weights=ways.costs, times=ways.times)


def every_step(stops: list[int], steps: np.ndarray) -> list[int]:
    walk = stops[:1]
    for _, goal in itertools.pairwise(stops):
        while walk[-1] != goal:
            walk.append(int(steps[walk[-1], goal]))
    return walk
