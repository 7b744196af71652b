"""Methods M0, M1 and M2 of Kimura, Higa, Okita and Ino (2019), with the paper's own tables.

Costs take 2 bytes and predecessors 1; `bstr` and `rank` take 4 a set. The last city is the depot, and bit x
of a set is city x. Weights must be symmetric whole numbers whose tours stay below 65,535.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise
from math import comb, prod
from typing import Any

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros

_compiled = njit(nogil=True, cache=True)
_ONE = np.uint64(1)  # unsigned indices spare Numba's check for negative ones

Tour = tuple[int, list[int]]


def table_shapes(method: str, n: int) -> dict[str, tuple[tuple[int, ...], type]]:
    """Every table that grows exponentially, as its method allocates it."""
    m = n - 1
    if method == "m2":
        kept = sum(comb(m, size) for size in range((n + 1) // 2 + 1))
        return {
            "tsp": ((2, comb(m, m // 2), m), np.uint16),
            "prev": ((kept, m), np.uint8),
            "bstr": ((1 << m,), np.uint32),
            "rank": ((1 << m,), np.uint32),
        }
    tables: dict[str, Any] = {"tsp": ((1 << m, m), np.uint16), "prev": ((1 << m, m), np.uint8)}
    return tables | {"bstr": ((1 << m,), np.uint32)} if method == "m1" else tables


def table_bytes(method: str, n: int) -> int:
    return sum(prod(shape) * np.dtype(kind).itemsize for shape, kind in table_shapes(method, n).values())


def require_suited(weights: np.ndarray) -> None:
    if not (weights.dtype.kind == "i" and len(weights) >= 4 and (weights == weights.T).all()):
        raise ValueError("the paper's methods take symmetric whole weights, and 4 cities or more")
    if weights.min() < 0 or weights.max(axis=1).sum() >= 0xFFFF or len(weights) > 31:
        raise ValueError("the paper's tables cannot hold this instance")


def _allocate(method: str, weights: np.ndarray) -> list[np.ndarray]:
    require_suited(weights)
    return [np.empty(shape, kind) for shape, kind in table_shapes(method, len(weights)).values()]


@njit(forceinline=True)
def _best_step(row: Any, others: Any, edges: Any) -> tuple[int, int]:
    """The recurrence: the least `row[y] + edges[y]` over the cities y in `others`, and that y."""
    best, before = np.int64(1 << 30), np.uint64(0)
    while others:
        y = np.uint64(trailing_zeros(others))
        cost = np.int64(row[y]) + edges[y]
        if cost < best:
            best, before = cost, y
        others &= others - _ONE
    return best, before  # type: ignore[return-value]


@njit(forceinline=True)
def _solve_set(weights: Any, tsp: Any, prev: Any, cities: Any) -> None:
    depot, rest = len(weights) - 1, np.uint64(cities)
    while rest:
        x = np.uint64(trailing_zeros(rest))
        others = cities ^ (_ONE << x)
        if others:
            tsp[cities, x], prev[cities, x] = _best_step(tsp[others], others, weights[x])
        else:
            tsp[cities, x], prev[cities, x] = weights[depot, x], depot
        rest &= rest - _ONE


@_compiled
def _sweep_in_order(weights: Any, tsp: Any, prev: Any) -> None:
    for cities in range(1, len(tsp)):
        _solve_set(weights, tsp, prev, np.uint64(cities))


@_compiled
def _sort_by_weight(offset: Any, bstr: Any, rank: Any) -> None:
    """A bucket sort of all sets by Hamming weight, which fills `rank` too unless that is None."""
    filled, size = np.zeros(len(offset), np.int64), 0
    for cities in range(len(bstr)):
        if rank is not None:
            rank[cities] = filled[size]
        bstr[offset[size] + filled[size]] = cities
        filled[size] += 1
        size += 1 - trailing_zeros(cities + 1)  # counting up clears the trailing ones and sets one bit


@_compiled
def _m1_step(first: int, last: int, weights: Any, bstr: Any, tsp: Any, prev: Any) -> None:
    for cities in bstr[first:last]:
        _solve_set(weights, tsp, prev, np.uint64(cities))


@_compiled
def _m2_step(
    first: int, last: int, weights: Any, bstr: Any, rank: Any, old: Any, new: Any, prev: Any
) -> None:
    """`bstr`, `new` and `prev` start at this step's first set."""
    for index in range(first, last):
        row = np.uint64(index)
        cities = rest = np.uint64(bstr[row])
        while rest:
            x = np.uint64(trailing_zeros(rest))
            others = cities ^ (_ONE << x)
            new[row, x], prev[row, x] = _best_step(old[rank[others]], others, weights[x])
            rest &= rest - _ONE


@_compiled
def _m2_join(first: int, last: int, bstr: Any, rank: Any, far: Any, near: Any) -> tuple[int, int, int]:
    everyone, best = np.uint64(len(rank) - 1), (1 << 30, 0, 0)
    for index in range(first, last):
        cities = rest = np.uint64(bstr[index])
        while rest:
            x = np.uint64(trailing_zeros(rest))
            cost = np.int64(far[index, x]) + np.int64(near[rank[everyone ^ cities | _ONE << x], x])
            if cost < best[0]:
                best = cost, np.int64(cities), np.int64(x)  # type: ignore[assignment]
            rest &= rest - _ONE
    return best


def _in_parallel(threads: int, first: int, last: int, kernel: Any, *arguments: Any) -> list[Any]:
    """Equal shares of a range, one for each thread, as OpenMP's static schedule deals them."""
    if threads == 1 or last - first < 1000:
        return [kernel(first, last, *arguments)]
    edges = [first + (last - first) * share // threads for share in range(threads + 1)]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda share: kernel(*share, *arguments), pairwise(edges)))


def _offsets(m: int) -> np.ndarray:
    return np.array([0, *accumulate(comb(m, size) for size in range(m + 1))])


def _walk(prev_row: Callable[[int], Any], cities: int, last: int) -> list[int]:
    path = []
    while cities:
        path.append(last)
        cities, last = cities ^ 1 << last, int(prev_row(cities)[last])
    return path


def _close(weights: np.ndarray, tsp: np.ndarray, prev: np.ndarray) -> Tour:
    totals = tsp[-1] + weights[-1, :-1]
    return int(totals.min()), [len(weights) - 1, *_walk(prev.__getitem__, len(tsp) - 1, int(totals.argmin()))]


def m0(weights: np.ndarray, threads: int = 1) -> Tour:
    """The sets in numerical order, which allows one thread only."""
    tsp, prev = _allocate("m0", weights)
    _sweep_in_order(weights, tsp, prev)
    return _close(weights, tsp, prev)


def m1(weights: np.ndarray, threads: int) -> Tour:
    """The sets in steps by Hamming weight, each step in parallel."""
    tsp, prev, bstr = _allocate("m1", weights)
    offset = _offsets(len(weights) - 1)
    _sort_by_weight(offset, bstr, None)
    for first, last in pairwise(offset[1:].tolist()):
        _in_parallel(threads, first, last, _m1_step, weights, bstr, tsp, prev)
    return _close(weights, tsp, prev)


def m2(weights: np.ndarray, threads: int) -> Tour:
    """M1 up to the middle, in two alternating cost tables, and then the join."""
    tsp, prev, bstr, rank = _allocate("m2", weights)
    n, m = len(weights), len(weights) - 1
    offset, half = _offsets(m), (n + 1) // 2
    _sort_by_weight(offset, bstr, rank)
    np.fill_diagonal(tsp[1, :m], weights[m, :m])
    prev[1 : 1 + m] = m
    for size in range(2, half + 1):
        tables = bstr[offset[size] :], rank, tsp[1 - size % 2], tsp[size % 2], prev[offset[size] :]
        _in_parallel(threads, 0, comb(m, size), _m2_step, weights, *tables)
    halves = bstr[offset[half] :], rank, tsp[half % 2], tsp[(n - half) % 2]
    cost, cities, middle = min(_in_parallel(threads, 0, comb(m, half), _m2_join, *halves))

    def prev_row(cities: int) -> Any:
        return prev[offset[cities.bit_count()] + rank[cities]]

    homeward = _walk(prev_row, len(rank) - 1 ^ cities | 1 << middle, middle)
    return cost, [m, *_walk(prev_row, cities, middle)[::-1], *homeward[1:]]
