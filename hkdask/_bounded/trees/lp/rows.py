"""The rows of the linear programme, as its kernels share them."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import inlined

# What a slot holds.
FREE = 0
DEGREE = 1  # an equation
SUBTOUR = 2
CUT = 3
TIGHT = 4  # a subtour constraint that is not broken, and only serves to derive cuts in this round
NEW_SUBTOUR = 5  # not in the tableau yet
NEW_CUT = 6
IDLE_SUBTOUR = 7  # no longer in the tableau, but kept in case it is broken again
IDLE_CUT = 8

WHOLE = 16  # shares are counted in parts of this
VIOLATED = 1e-3
FEASIBLE = 1e-7
_WORTH_REVIVING = 0.05


class Rows(NamedTuple):
    """A row says `left @ x <= right`, in whole numbers, and every tour obeys it.

    Its shares say how much of each degree equation is in it. Without those, a row has few edges. The degree
    equations have the first slots. They are not written out in `left`, since an edge is in just two.
    """

    kind: np.ndarray
    left: np.ndarray  # [slot, edge]
    right: np.ndarray
    shares: np.ndarray  # [slot, degree equation]
    slack: np.ndarray  # in the last solution
    dual: np.ndarray
    idle: np.ndarray  # for how many rounds it has been so
    leaving: np.ndarray  # for each edge, the slot of its tail's degree equation
    entering: np.ndarray  # and that of its head's


def degree_rows(tail: np.ndarray, head: np.ndarray, n: int, entering: int, slots: int) -> Rows:
    degrees = n + entering
    rows = Rows(
        kind=np.full(slots, FREE),
        left=np.zeros((slots, len(tail)), np.int16),
        right=np.zeros(slots, np.int64),
        shares=np.zeros((slots, degrees), np.int16),
        slack=np.zeros(slots),
        dual=np.zeros(slots),
        idle=np.zeros(slots, np.int64),
        leaving=tail,
        entering=head + np.uint16(entering),
    )
    rows.kind[:degrees] = DEGREE
    rows.right[:degrees] = 1 if entering else 2
    np.fill_diagonal(rows.shares, WHOLE)
    return rows


def with_columns(rows: Rows, edges: np.ndarray) -> Rows:
    written = (rows.kind > DEGREE).nonzero()[0]
    left = np.zeros((len(rows.kind), len(edges)), np.int16)
    left[written] = rows.left[written].take(edges, axis=1)
    return rows._replace(left=left, leaving=rows.leaving[edges], entering=rows.entering[edges])


@inlined
def coefficient(rows: Any, slot: int, edge: int) -> int:
    if rows.kind[slot] == DEGREE:
        return np.int16((rows.leaving[edge] == slot) | (rows.entering[edge] == slot))
    return rows.left[slot, edge]


def revive(rows: Any, x: Any, support: Any) -> int:
    """Make the idle rows that x breaks new again, and return how many. `support` lists its edges."""
    count = 0
    for slot in range(len(rows.kind)):
        if rows.kind[slot] < IDLE_SUBTOUR:
            continue
        total = 0.0
        for edge in support:
            total += rows.left[slot, edge] * x[edge]
        rows.idle[slot] += 1
        if total > rows.right[slot] + _WORTH_REVIVING:
            rows.kind[slot] = NEW_SUBTOUR if rows.kind[slot] == IDLE_SUBTOUR else NEW_CUT
            count += 1
    return count


def forget_idle(rows: Rows, most: int) -> None:
    """Keep only so many idle rows: those that were in use last."""
    idle = (rows.kind >= IDLE_SUBTOUR).nonzero()[0]
    if len(idle) > most:
        rows.kind[idle[rows.idle[idle].argsort(kind="stable")[most:]]] = FREE
