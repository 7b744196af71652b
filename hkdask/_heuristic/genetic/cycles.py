"""Splitting the edges in which two parents differ into AB-cycles."""

from typing import Any

from hkdask._base.jit import inlined, next_seed
from hkdask._heuristic.genetic.arrays import NONE


@inlined
def random_below(seed: Any, count: int) -> Any:
    seed[0] = next_seed(seed[0])
    return (seed[0] >> 33 & 0x3FFFFFFF) % count


@inlined
def compare(first: Any, second: Any, is_symmetric: bool, parents: Any) -> None:
    """Directed cycles follow the first parent's edges forwards, and the second's backwards."""
    n = len(first)
    city_at, place_of, unshared = parents
    for place in range(n):
        city_at[place] = first[place]
        place_of[first[place]] = place
        unshared[0, place, 0] = (place - 1 if place else n - 1) if is_symmetric else NONE
        unshared[0, place, 1] = place + 1 if place + 1 < n else 0
        unshared[1, place, 0] = NONE
        unshared[1, place, 1] = NONE
    tail = place_of[second[n - 1]]
    for at in range(n):
        head = place_of[second[at]]
        if unshared[0, tail, 1] == head:
            unshared[0, tail, 1] = NONE
            unshared[0, head, 0] = NONE
        elif unshared[0, tail, 0] == head:
            unshared[0, tail, 0] = NONE
            unshared[0, head, 1] = NONE
        else:
            unshared[1, head, 0] = tail
            unshared[1, tail, 1] = head if is_symmetric else NONE
        tail = head


@inlined
def _take_edge(unshared: Any, place: int, seed: Any) -> Any:
    """Use up one of a parent's edges at a place, and return its other end."""
    side = random_below(seed, 2)
    if unshared[place, side] == NONE:
        side = 1 - side
    other = unshared[place, side]
    unshared[place, side] = NONE
    unshared[other, 1 - side] = NONE
    return other


@inlined
def _note_cycle(cycles: Any, count: int, first_step: int, last_step: int) -> None:
    """The walk is at the same place at both steps, and goes back to the first."""
    start = cycles.starts[count]
    turn = first_step & 1  # so that the cycle begins with an edge of the first parent
    for at in range(last_step - first_step):
        cycles.places[start + at] = cycles.path[first_step + turn + at]
    cycles.starts[count + 1] = start + last_step - first_step
    for step in range(first_step + 1, last_step):
        cycles.step_at[step & 1, cycles.path[step]] = NONE


@inlined
def find_cycles(unshared: Any, cycles: Any, seed: Any) -> int:
    """Walk at random along the parents' edges in turn, and cut out each cycle. Returns how many."""
    count = 0
    cycles.starts[0] = 0
    for start in range(unshared.shape[1]):
        step = 0
        cycles.path[0] = start
        cycles.step_at[0, start] = 0
        while step or unshared[0, start, 0] != NONE or unshared[0, start, 1] != NONE:
            place = _take_edge(unshared[step & 1], cycles.path[step], seed)
            step += 1
            cycles.path[step] = place
            earlier = cycles.step_at[step & 1, place]
            if earlier == NONE:
                cycles.step_at[step & 1, place] = step
            else:
                _note_cycle(cycles, count, earlier, step)
                count += 1
                step = earlier
        cycles.step_at[0, start] = NONE
    return count
