"""A driver's day, made up: stops in a town, whole seconds of travel, and rules that some route can keep."""

from collections.abc import Callable

import numpy as np

import hkdask

_HOUR = 3600


def _town(rng: np.random.Generator, n: int) -> np.ndarray:
    """Six districts. Each way takes up to 15% longer than the straight line would."""
    districts = rng.uniform(0, 1200, (6, 2))
    places = districts[rng.integers(6, size=n)] + rng.normal(0, 170, (n, 2))
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    travel: np.ndarray = np.rint(apart * rng.uniform(1, 1.15, (n, n))).astype(int)
    return travel


def _arrivals(rng: np.random.Generator, time: np.ndarray, rounds: int) -> tuple[np.ndarray, int]:
    """Of a driver who takes the stops in some rounds, always on to the nearest; and the end of the shift."""
    arrivals = np.zeros(len(time), int)
    here = 0
    for group in np.array_split(rng.permutation(np.arange(1, len(time))), rounds):
        left = group.tolist()
        while left:
            stop = min(left, key=time[here].__getitem__)
            left.remove(stop)
            arrivals[stop] = arrivals[here] + time[here, stop]
            here = stop
    return arrivals, int(arrivals[here] + time[here, 0]) + _HOUR


def _with_windows(kind: str, n: int, seed: int) -> hkdask.Instance:
    rng = np.random.default_rng([list(DAYS).index(kind), n, seed])
    travel = _town(rng, n)
    service = np.append(0, rng.integers(2, 7, n - 1) * 60)
    arrivals, end = _arrivals(rng, travel + service[:, None], rounds=1 + n // 15 if kind == "slots" else 2)
    width = {"slots": 2 * _HOUR, "halves": end // 2 + 1, "few": _HOUR}[kind]
    opens = arrivals // width * width
    windows = np.minimum(np.column_stack([opens, opens + width]), end)
    if kind == "few":
        windows[rng.permutation(n)[n // 7 :]] = 0, end
    windows[0] = 0, end
    return hkdask.Instance(travel, windows=windows, service=service)


def _with_pairs(n: int, seed: int) -> hkdask.Instance:
    rng = np.random.default_rng([list(DAYS).index("pairs"), n, seed])
    return hkdask.Instance(_town(rng, n), before=[(stop, stop + 1) for stop in range(1, n - 1, 2)])


DAYS: dict[str, Callable[[int, int], hkdask.Instance]] = {
    "slots": lambda n, seed: _with_windows("slots", n, seed),
    "halves": lambda n, seed: _with_windows("halves", n, seed),
    "few": lambda n, seed: _with_windows("few", n, seed),
    "pairs": _with_pairs,
}
