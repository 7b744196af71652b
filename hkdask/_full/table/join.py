"""The meet in the middle: where a forward path and a backward path make the cheapest tour."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hkdask._full.table.blocks import Layout, Piece
from hkdask._full.table.cells import ceiling


class Meeting(NamedTuple):
    """A tour that runs from the depot through the set `before` to `city`, and home through the rest."""

    cost: int | float
    before: int
    city: int


def best(meetings: Iterable[Meeting | None]) -> Meeting | None:
    """The cheapest meeting; of equals, the one with the largest `before`.

    That rule knows nothing of blocks or workers. It also favours a forward half that holds the top city,
    which is the only kind that a symmetric problem looks at.
    """
    found = (meeting for meeting in meetings if meeting is not None)
    return min(found, key=lambda meeting: (meeting.cost, -meeting.before, -meeting.city), default=None)


def best_of_rows(layout: Layout, piece: Piece, costs: np.ndarray, indices: np.ndarray) -> Meeting | None:
    """The best meeting in a piece, from each row's least sum and the last index that has it."""
    sums = costs.tolist()
    least = min(sums)
    if least >= ceiling(costs.dtype):
        return None
    paths = (layout.path_at(piece, row, int(indices[row])) for row, cost in enumerate(sums) if cost == least)
    return best(Meeting(least, visited ^ 1 << city, city) for visited, city in paths)
