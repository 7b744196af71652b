"""A quick, good tour. Its cost only bounds the optimum, which lets the solver use narrower cells."""

from collections.abc import Iterator

import numpy as np


def good_tour(weights: np.ndarray, starts: int) -> np.ndarray:
    """The best of some nearest-neighbour tours, each improved by 2-opt and Or-opt moves."""
    n = len(weights)
    tours = [_improve(weights, _nearest_neighbour(weights, at * n // starts)) for at in range(starts)]
    return min(tours, key=lambda tour: _cost(weights, tour))


def _cost(weights: np.ndarray, tour: np.ndarray) -> float:
    return float(weights[tour[:-1], tour[1:]].sum() + weights[tour[-1], tour[0]])


def _nearest_neighbour(weights: np.ndarray, start: int) -> np.ndarray:
    rows, tour, left = weights.tolist(), [start], set(range(len(weights))) - {start}
    while left:
        tour.append(min(left, key=rows[tour[-1]].__getitem__))
        left.remove(tour[-1])
    return np.array(tour)


def _improve(weights: np.ndarray, tour: np.ndarray) -> np.ndarray:
    cost = _cost(weights, tour)
    while len(tour) > 4:
        better = min(_best_moves(weights, tour), key=lambda moved: _cost(weights, moved))
        # The tour is costed afresh, because rounding could make a cycle of moves that all seem to gain.
        if (new_cost := _cost(weights, better)) >= cost:
            break
        tour, cost = better, new_cost
    return tour


def _best_moves(weights: np.ndarray, tour: np.ndarray) -> Iterator[np.ndarray]:
    """The tour after the best move of each kind. A move cuts the legs that leave stops i and j."""
    n, twice = len(tour), np.concatenate([tour, tour])
    between = weights[twice[: n + 4, None], twice[: n + 4]]
    legs, stops = between.diagonal(1), np.arange(n)
    apart = stops - stops[:, None]

    turned = np.concatenate([[0], np.cumsum(between.diagonal(-1) - legs)])  # the cost of walking backwards
    change = between[:n, :n] + between[1 : n + 1, 1 : n + 1] - (legs[:n] + turned[1 : n + 1])[:, None]
    i, j = divmod(int(np.where(apart > 1, change + (turned[:n] - legs[:n]), np.inf).argmin()), n)
    yield np.concatenate([tour[: i + 1], tour[j:i:-1], tour[j + 1 :]])

    for length in 1, 2, 3:
        removal = between.diagonal(length + 1)[:n] - legs[:n] - legs[length : n + length]
        change = between[:n, 1 : n + 1].T + between[length : n + length, 1 : n + 1] - legs[:n]
        i, j = divmod(int(np.where(apart % n > length, change + removal[:, None], np.inf).argmin()), n)
        rotated, cut = twice[i + 1 : i + 1 + n], (j - i) % n
        yield np.concatenate([rotated[length:cut], rotated[:length], rotated[cut:]])
