"""Seeded problems with every kind of rule, and the check that a solve has to pass."""

import itertools
import math

import numpy as np
import pytest

import hkdask
from tests.bounded.helpers import solve_bounded, square
from tests.helpers import random_matrix
from tests.rules.oracle import Day

UNIX = 1_790_000_000


def windows_around(rng, times, service, width, share=1.0, order=None):
    """Around the arrivals of a random route from city 0. Now and then they just fail to allow it."""
    n = len(times)
    order = [0, *rng.permutation(np.arange(1, n)).tolist()] if order is None else order
    now = 0
    windows = [None] * n
    for here, there in itertools.pairwise([*order, 0]):
        now += service[here] + (times[here][there] if times[here][there] < math.inf else 0)
        if rng.random() < share:
            opens = now - int(rng.integers(-width // 8, width + 1))
            windows[there] = (opens, max(opens, now + int(rng.integers(0, width + 1))))
    windows[0] = (0, now + width)
    return windows


def pairs_in(rng, n, count):
    order = [0, *rng.permutation(np.arange(1, n)).tolist()]
    return [
        tuple(order[at] for at in sorted(rng.choice(n, 2, replace=False))) for _ in range(count * (n > 1))
    ]


def _timed(rng, weights, times=None, width=60, share=1.0, service=9):
    service = rng.integers(0, service + 1, len(weights)).tolist()
    windows = windows_around(rng, times or weights, service, width, share)
    return {"weights": weights, "times": times, "windows": windows, "service": service}


def _matrix(rng, n, **kind):
    return random_matrix(int(rng.integers(10**6)), n, **{"symmetric": False, "high": 30} | kind)


def _in_unit(day, unit, origin=0):
    def moved(time):
        return None if time is None else origin + time * unit

    return day | {
        "weights": [[weight * unit for weight in row] for row in day["weights"]],
        "service": [time * unit for time in day["service"]],
        "windows": [window and tuple(map(moved, window)) for window in day["windows"]],
    }


def _open_ended(rng, n):
    day = _timed(rng, _matrix(rng, n), width=30)
    kinds = [[None, window, (window[0], None), (None, window[1])] for window in day["windows"]]
    return day | {"windows": [kind[rng.integers(4)] for kind in kinds]}


def _few_addresses(rng, n):
    places = rng.integers(0, 1 + n // 3, n)
    weights = np.array(_matrix(rng, 1 + n // 3))[np.ix_(places, places)].tolist()
    return _timed(rng, weights, width=25, share=0.6, service=int(rng.integers(2)))


def _plane(rng, n):
    return square(int(rng.integers(10**6)), n, side=50).tolist()


KINDS = {
    "narrow": lambda rng, n: _timed(rng, _matrix(rng, n), width=15),
    "wide": lambda rng, n: _timed(rng, _matrix(rng, n)),
    "few": lambda rng, n: _timed(rng, _plane(rng, n), width=90, share=0.3),
    "ties": lambda rng, n: _timed(rng, _matrix(rng, n, high=3), width=6, service=1),
    "open-ended": _open_ended,
    "own times": lambda rng, n: _timed(rng, _matrix(rng, n, low=-30), _matrix(rng, n)),
    "times of zero": lambda rng, n: _timed(rng, _matrix(rng, n), _matrix(rng, n, high=2), width=2, service=0),
    "few addresses": _few_addresses,
    "sparse": lambda rng, n: _timed(rng, _matrix(rng, n, missing=0.3), width=90),
    "tenths": lambda rng, n: _in_unit(_timed(rng, _matrix(rng, n), width=25), 0.1),
    "hours": lambda rng, n: _in_unit(_timed(rng, _matrix(rng, n), width=25), 1 / 60, origin=8),
    "unix seconds": lambda rng, n: _in_unit(_timed(rng, _matrix(rng, n)), 61, origin=UNIX),
    "fractions": lambda rng, n: _timed(rng, _matrix(rng, n, fractional=True), width=61),
    "huge costs": lambda rng, n: _timed(rng, _matrix(rng, n, high=2**57), _matrix(rng, n)),
    "pairs": lambda rng, n: {"weights": _matrix(rng, n), "before": pairs_in(rng, n, 1 + n // 2)},
    "pairs in a plane": lambda rng, n: {"weights": _plane(rng, n), "before": pairs_in(rng, n, 3)},
    "sparse pairs": lambda rng, n: {"weights": _matrix(rng, n, missing=0.35), "before": pairs_in(rng, n, 3)},
    "windows and pairs": lambda rng, n: (
        _timed(rng, _matrix(rng, n), width=120) | {"before": pairs_in(rng, n, 2)}
    ),
}
ROUTES = {
    "tour": {},
    "path": {"closed": False},
    "from": {"closed": False, "start": 0},
    "to": {"end": 1},
    "between": {"start": 0, "end": 1},
    "another depot": {"start": 1},
    "revisits": {"revisit": True},
}


def day_of(kind, seed, n):
    return KINDS[kind](np.random.default_rng([seed, n]), n)


def solve_day(day, route=None, **options):
    return solve_bounded(hkdask.Instance(**day), route, **options)


def check(day, route, expected, **options):
    """Returns whether it was proved."""
    try:
        result = solve_day(day, route, **options)
    except hkdask.NoTourError:
        assert expected == math.inf
        return True
    except hkdask.ResourceError as error:
        assert "most_width" in options
        if (result := error.result) is None:
            return False
        assert not result.optimal
    rounding = 1e-12 * math.fsum(map(abs, result.legs)) if isinstance(result.cost, float) else 0
    assert sorted(result.tour) == list(range(len(day["weights"])))
    assert Day(**day, **route).cost(result.tour) == pytest.approx(result.cost, abs=rounding, rel=0)
    assert result.lower_bound - rounding <= expected <= result.cost + rounding
    assert not result.optimal or result.lower_bound == result.cost
    return result.optimal
