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
_MOST_FOR_NUMPY = 300  # cities. Up to here, loading a kernel would take longer than it saves


class Ways(NamedTuple):
    """Between each two cities."""

    costs: np.ndarray
    steps: np.ndarray  # the first city on the way
    times: np.ndarray | None  # along the same way, if the instance has times of its own


def shortest_ways(instance: Instance) -> Ways:
    """Floyd and Warshall's algorithm. Of equally short ways it takes the quickest."""
    if instance.n > _MOST_FOR_NUMPY and (ways := _by_kernel(instance)) is not None:
        return ways
    whole = is_whole(instance.weights)
    costs = _summable(instance.weights)
    times = None if instance.times is None else _summable(instance.times)
    steps = _direct_steps(instance.n)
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
            raise _negative_round_trip(instance.labels[city])
    return Ways(costs, steps, times)


def _by_kernel(instance: Instance) -> Ways | None:
    """None if floats would round a whole number that matters."""
    from hkdask._model.floyd import shorten

    given = [instance.weights] if instance.times is None else [instance.weights, instance.times]
    large = [at for at, matrix in enumerate(given) if _may_round(matrix)]
    if any(given[at].min() < 0 or given[at][given[at] != math.inf].max() > 2**100 for at in large):
        return None
    floats = [matrix.astype(float) for matrix in given]
    ways = Ways(floats[0], _direct_steps(instance.n), None if instance.times is None else floats[1])
    city = shorten(ways.costs, ways.times, ways.steps, 0.0 if is_whole(instance.weights) else _ROUNDING)
    if city is not None:
        raise _negative_round_trip(instance.labels[city])
    # Without negative terms, a sum that ends up small was never rounded. So a huge weight that only
    # forbids an edge does no harm.
    if any(floats[at][floats[at] != math.inf].max() >= 2**53 for at in large):
        return None
    return ways


def _direct_steps(n: int) -> np.ndarray:
    return np.tile(np.arange(n, dtype=np.int32), (n, 1))


def _negative_round_trip(label: str) -> InputError:
    return InputError(
        f"With revisits there is no shortest route: a round trip through {label} has a negative cost."
    )


def _may_round(weights: np.ndarray) -> bool:
    """Whether they are whole, and a sum of them may be too large for a float to hold exactly."""
    present = weights[weights != math.inf]
    return is_whole(weights) and max(int(present.max()), -int(present.min())) * len(weights) >= 2**52


def _summable(weights: np.ndarray) -> np.ndarray:
    if _may_round(weights):
        return np.array([[w if w == math.inf else int(w) for w in row] for row in weights.tolist()], object)
    return weights.astype(float)


def along(ways: Ways, instance: Instance) -> Instance:
    """The instance whose edges are its shortest ways."""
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
