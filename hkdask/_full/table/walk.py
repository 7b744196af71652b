"""From the meeting in the middle back to a whole tour."""

from collections.abc import Callable
from typing import NamedTuple

from hkdask._full.table.blocks import BACKWARD, FORWARD
from hkdask._full.table.cells import Cells
from hkdask._full.table.join import Meeting

# (side, visited, last city) -> the cities of the best such path, from the last back to the first
Trace = Callable[[int, int, int], list[int]]


class Solution(NamedTuple):
    cost: int | float  # in cells
    tour: list[int]  # rows of the matrix, from the depot; city c of a set is row c + 1


def assemble_tour(cells: Cells, meeting: Meeting, trace: Trace) -> Solution:
    everyone = (1 << (cells.n - 1)) - 1
    outward = trace(FORWARD, meeting.before | 1 << meeting.city, meeting.city)
    homeward = trace(BACKWARD % cells.sides, everyone ^ meeting.before, meeting.city)
    return Solution(meeting.cost, [0] + [city + 1 for city in outward[::-1] + homeward[1:]])
