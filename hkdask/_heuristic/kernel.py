"""Iterated local search, with 2-opt and 3-opt moves that know what it costs to walk a stretch backwards.

Side 0 reads the tour forwards. Side 1 reads it backwards, with the transposed weights.
"""

from typing import Any

import numpy as np

from hkdask._base.jit import inlined, next_seed

# The rows of the work array. Beside it, `turned[i]` is what reversing the first i legs would add to the cost.
TOUR, PLACE, MOVED, AWAKE, QUEUE, KEPT = range(6)
ROWS = 6

_KICK_SPAN = 16  # the longest stretch that a kick moves
_PATIENCE = 40  # after so many kicks with no gain, a worse tour is taken


@inlined
def _index(weights: Any, work: Any, turned: Any, symmetric: bool) -> None:
    """Note where each city stands. The tour is there twice over, so that a stretch never wraps."""
    n = weights.shape[1]
    for at in range(n):
        work[TOUR, n + at], work[PLACE, work[TOUR, at]] = work[TOUR, at], at
    if not symmetric:
        for at in range(n):
            here, there = work[TOUR, at], work[TOUR, at + 1]
            turned[at + 1] = turned[at] + weights[1, here, there] - weights[0, here, there]
        for at in range(n):
            turned[n + at] = turned[n] + turned[at]


@inlined
def _wake(work: Any, city: int, waiting: int) -> int:
    work[QUEUE, waiting] = city
    waiting += 1 - work[AWAKE, city]
    work[AWAKE, city] = 1
    return waiting


@inlined
def _from_base(place: int, base: int, step: int, n: int) -> int:
    at = (place - base) * step
    return at + n * (at < 0) - n * (at >= n)


@inlined
def _find_move(
    weights: Any, near: Any, work: Any, turned: Any, side: int, base: int
) -> tuple[int, int, int, int]:
    """A move that gains, on the stretches A = [0, cut) and B = [cut, end), counted from `base`.

    Returns the gain, `cut`, `end`, and the kind as bits: 1 reverses A, 2 reverses B and 4 swaps them.
    """
    n, step, w, tour = weights.shape[1], 1 - 2 * side, weights[side], work[TOUR]
    before, first = tour[base + step * (n - 1)], tour[base]
    for joined in near[side, before]:
        gain = w[before, first] - w[before, joined]
        if gain <= 0:
            break
        at = _from_base(work[PLACE, joined], base, step, n)
        for swapping in range(2):  # cut the leg after `joined`, or the one before it
            at_loose = at + 1 - 2 * swapping
            loose = tour[base + step * at_loose]
            opened = gain + (w[loose, joined] if swapping else w[joined, loose])
            turn_a = step * (turned[base + step * (at - swapping)] - turned[base])
            if not swapping and opened - w[first, loose] - turn_a > 0:
                return opened - w[first, loose] - turn_a, at + 1, at + 1, 1
            for other in near[side, loose]:
                if opened <= w[loose, other]:
                    break
                to = _from_base(work[PLACE, other], base, step, n)
                earlier = tour[base + step * (to - 1 if to else n - 1)]
                later = tour[base + step * (to + 1)]
                if swapping and to > at:
                    total = opened - w[loose, other] + w[earlier, other] - w[earlier, first]
                    if total > 0:
                        return total, at, to, 4
                    total = opened - w[other, loose] + w[other, later] - w[first, later] - turn_a
                    if total > 0 and to < n - 1:
                        return total, at, to + 1, 5
                elif not swapping and to < at:
                    turn_b = step * (turned[base + step * at] - turned[base + step * (to + 1)])
                    total = opened - w[other, loose] + w[other, later] - w[later, first] - turn_b
                    if total > 0:
                        return total, to + 1, at + 1, 6
                elif not swapping and to > at + 1:
                    turn_b = step * (turned[base + step * (to - 1)] - turned[base + step * (at + 1)])
                    total = opened - w[loose, other] + w[earlier, other] - w[first, earlier] - turn_a - turn_b
                    if total > 0:
                        return total, at + 1, to, 3
    return 0, 0, 0, 0


@inlined
def _move(work: Any, n: int, side: int, base: int, cut: int, end: int, kind: int, waiting: int) -> int:
    """Make a move, and wake the cities at the legs that it cuts."""
    step, tour = 1 - 2 * side, work[TOUR]
    for at in n - 1, np.int64(0), cut - 1, cut, end - 1, end:
        waiting = _wake(work, tour[base + step * at], waiting)
    a_to, b_to = (end - cut, 0) if kind & 4 else (0, cut)
    for at in range(cut):
        work[MOVED, a_to + (cut - 1 - at if kind & 1 else at)] = tour[base + step * at]
    for at in range(end - cut):
        work[MOVED, b_to + (end - cut - 1 - at if kind & 2 else at)] = tour[base + step * (cut + at)]
    for at in range(end):
        place = base + step * at
        tour[place - n * (place >= n)] = work[MOVED, at]
    return waiting


def search(
    weights: Any, near: Any, symmetric: bool, best: Any, kicks: int, seed: int, work: Any, turned: Any
) -> None:
    """Improve the tour `best` of five cities or more. Between descents, swap two stretches at random."""
    n, waiting = len(best), np.int64(0)
    for at in range(n):
        work[TOUR, at] = work[KEPT, at] = best[at]
        waiting = _wake(work, work[TOUR, at], waiting)
    least = held = 1 << 62
    stale, kick = 0, 0
    changed = True
    while True:
        if changed:
            _index(weights, work, turned, symmetric)
        gain = side = base = cut = end = kind = np.int64(0)
        if waiting:
            waiting -= 1
            city = work[QUEUE, waiting]
            work[AWAKE, city] = 0
            for side in range(2):
                base = work[PLACE, city] + 1 - 2 * side
                base = base + n * (base < 0) - n * (base >= n) + n * side
                gain, cut, end, kind = _find_move(weights, near, work, turned, side, base)
                if gain:
                    break
            changed = gain > 0
            if changed:
                waiting = _move(work, n, side, base, cut, end, kind, waiting)
        else:
            cost = 0
            for at in range(n):
                cost += weights[0, work[TOUR, at], work[TOUR, at + 1]]
            stale = 0 if cost < held else stale + 1
            if cost <= held or stale >= _PATIENCE:
                held, stale = cost, stale % _PATIENCE
                for at in range(n):
                    work[KEPT, at] = work[TOUR, at]
            if cost < least:
                least = cost
                for at in range(n):
                    best[at] = work[TOUR, at]
            if kick == kicks:
                return
            kick, changed = kick + 1, True
            seed = next_seed(seed)
            span = min(_KICK_SPAN, (n - 1) // 3)
            a, b, c = (
                (seed >> 16 & 4095) % span + 1,
                (seed >> 28 & 4095) % span + 1,
                (seed >> 40 & 4095) % span + 1,
            )
            start, filled = (seed >> 52 & 4095) % n, 0
            for low, high in (
                (a + b, a + b + c),
                (a, a + b),
                (np.int64(0), a),
                (a + b + c, n),
            ):  # a double bridge
                for at in range(start + low, start + high):
                    work[TOUR, filled] = work[KEPT, at - n * (at >= n)]
                    filled += 1
                for at in filled - high + low, filled - 1:
                    waiting = _wake(work, work[TOUR, at], waiting)
