"""The kernels that look for {0, 1/2}-cuts among sums of rows, modulo 2. `parity.py` explains the method."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import count_ones, inlined, lowest
from hkdask._bounded.trees.lp.rows import CUT, DEGREE, FREE, NEW_CUT, SUBTOUR, TIGHT, WHOLE

USELESS = 1e30  # as a score
_NO_SLACK = 1e-6
_MOST_LOSS = 0.5  # a cut is broken by half of what its loss is below 1
_EDGES_PER_ROW = 8  # what a row other than a degree equation adds to a cut's size
_MOST_ENTRY = 2000  # of a row, so that what a cut needs stays exact as a float32


class Sums(NamedTuple):
    """Sums of rows, modulo 2. Sets are 64-bit words, and edges go by their places in the core."""

    odd_edges: np.ndarray  # [sum]: the set of edges whose coefficient is odd
    odd_right: np.ndarray  # whether the right side is, once the edges near 1 are moved there
    members: np.ndarray  # [sum]: the set of rows in it, by their places in `slots`
    slots: np.ndarray


class Losses(NamedTuple):
    """What makes a sum's cut less broken: its fractional odd edges, and its rows that have slack."""

    edges: np.ndarray  # the set of those edges
    of_edge: np.ndarray
    members: np.ndarray  # the set of those rows
    of_member: np.ndarray


@inlined
def _note_odd_edges(left: Any, core: Any, odd_edges: Any) -> None:
    for word in range(len(odd_edges)):
        part = core[64 * word : 64 * word + 64]
        bits = 0
        for at in range(len(part)):
            bits |= (left[part[at]] & 1) << at
        odd_edges[word] = bits


@inlined
def _note_degree_edges(rows: Any, core: Any, odd_edges: Any) -> None:
    for at in range(len(core)):
        odd_edges[rows.leaving[core[at]], at >> 6] |= 1 << (at & 63)
        odd_edges[rows.entering[core[at]], at >> 6] |= 1 << (at & 63)


@inlined
def _turn_of(kind: int, slack: float) -> int:
    """Tight and simple rows come first, since they make the best pivots. New and free ones have no turn."""
    if kind == DEGREE:
        return 0
    if kind == FREE or kind > TIGHT:
        return -1
    if kind != TIGHT and slack > _NO_SLACK:
        return 3
    return 2 if kind == CUT else 1


def list_sums(rows: Any, core: Any, high: Any, odd_edges: Any, is_known: Any, sums: Any) -> None:
    """Make each row a sum of its own, but for the new ones.

    The edges in the set `high` count as 1, and the others as 0. `odd_edges` is kept from round to round.
    """
    _note_degree_edges(rows, core, odd_edges)
    for slot in range(len(rows.kind)):
        kind = rows.kind[slot]
        is_lasting = kind in (SUBTOUR, CUT)
        if kind == TIGHT or (is_lasting and not is_known[slot]):
            _note_odd_edges(rows.left[slot], core, odd_edges[slot])
        is_known[slot] = is_lasting
    count = 0
    for turn in range(4):
        for slot in range(len(rows.kind)):
            if _turn_of(rows.kind[slot], rows.slack[slot]) != turn:
                continue
            right = rows.right[slot]
            for word in range(len(high)):
                sums.odd_edges[count, word] = odd_edges[slot, word]
                right += count_ones(odd_edges[slot, word] & high[word])
            sums.odd_right[count] = right & 1
            sums.members[count, count >> 6] = 1 << (count & 63)
            sums.slots[count] = slot
            count += 1


@inlined
def _add(sums: Any, target: int, source: int) -> None:
    for word in range(sums.odd_edges.shape[1]):
        sums.odd_edges[target, word] ^= sums.odd_edges[source, word]
    for word in range(sums.members.shape[1]):
        sums.members[target, word] ^= sums.members[source, word]
    sums.odd_right[target] ^= sums.odd_right[source]


def eliminate(sums: Any, fractional: Any, is_pivot: Any) -> None:
    """Gaussian elimination: make each fractional edge even in all sums but one."""
    count = len(sums.slots)
    for edge in fractional:
        word = edge >> 6
        bit = 1 << (edge & 63)
        pivot = 0
        while pivot < count and (is_pivot[pivot] or not sums.odd_edges[pivot, word] & bit):
            pivot += 1
        if pivot == count:
            continue
        is_pivot[pivot] = True
        for other in range(count):
            if sums.odd_edges[other, word] & bit and other != pivot:
                _add(sums, other, pivot)


@inlined
def _loss(ours: Any, losing: Any, losses: Any, loss: float) -> float:
    """Added to `loss`, until it is too much."""
    for word in range(len(ours)):
        bits = ours[word] & losing[word]
        while bits and loss <= _MOST_LOSS:
            loss += losses[64 * word + lowest(bits)]
            bits &= bits - 1
    return loss


@inlined
def _size(sums: Any, at: int, counted: Any) -> int:
    size = 0
    for word in range(sums.odd_edges.shape[1]):
        size += count_ones(sums.odd_edges[at, word])
    for word in range(len(counted)):
        size += _EDGES_PER_ROW * count_ones(sums.members[at, word] & counted[word])
    return size


@inlined
def _is_smaller_with(sums: Any, ours: int, theirs: int, counted: Any) -> bool:
    shared = 0
    for word in range(sums.odd_edges.shape[1]):
        shared |= sums.odd_edges[ours, word] & sums.odd_edges[theirs, word]
    if not shared:
        return False
    change = 0
    for word in range(sums.odd_edges.shape[1]):
        flipped = sums.odd_edges[theirs, word]
        change += count_ones(flipped) - 2 * count_ones(flipped & sums.odd_edges[ours, word])
    for word in range(len(counted)):
        flipped = sums.members[theirs, word] & counted[word]
        change += _EDGES_PER_ROW * (count_ones(flipped) - 2 * count_ones(flipped & sums.members[ours, word]))
    return change < 0


def score_sums(sums: Any, losses: Any, counted: Any, lossless: Any, lost: Any, score: Any) -> None:
    """Give each sum a score: low if it has a small loss, few edges, and few of the `counted` rows.

    A sum with no loss can be added to another for nothing, and is, if that makes the other smaller.
    """
    count = 0
    for at in range(len(sums.slots)):
        loss = _loss(sums.odd_edges[at], losses.edges, losses.of_edge, np.float64(0))
        lost[at] = _loss(sums.members[at], losses.members, losses.of_member, loss)
        lossless[count] = at
        count += lost[at] < _NO_SLACK
    for at in range(len(sums.slots)):
        score[at] = USELESS
        if lost[at] > (_MOST_LOSS if sums.odd_right[at] else _NO_SLACK):
            continue
        for other in lossless[:count]:
            stays_odd = not (sums.odd_right[at] and sums.odd_right[other])
            if other != at and stays_odd and _is_smaller_with(sums, at, other, counted):
                _add(sums, at, other)
        if sums.odd_right[at]:
            score[at] = (_size(sums, at, counted) + 1) / (1 - lost[at]) ** 2


@inlined
def _halve(total: Any, target: Any) -> int:
    """Rounded down. Returns the largest entry."""
    largest = 0
    for at in range(len(total)):
        target[at] = total[at] >> 1
        largest = max(largest, total[at] >> 1)
    return largest


@inlined
def _add_up(members: Any, slots: Any, rows: Any, left: Any, shares: Any) -> int:
    """The sum of a set of rows. Returns its right side."""
    shares[:] = 0
    right = 0
    for place in range(len(slots)):
        slot = slots[place]
        if members[place >> 6] >> (place & 63) & 1 and rows.kind[slot] == DEGREE:
            shares[slot] = WHOLE
            right += rows.right[slot]
    for edge in range(len(left)):
        left[edge] = (shares[rows.leaving[edge]] > 0) + (shares[rows.entering[edge]] > 0)
    for place in range(len(slots)):
        slot = slots[place]
        if members[place >> 6] >> (place & 63) & 1 and rows.kind[slot] != DEGREE:
            for edge in range(len(left)):
                left[edge] += rows.left[slot, edge]
            for degree in range(len(shares)):
                shares[degree] += rows.shares[slot, degree]
            right += rows.right[slot]
    return right


def write_cuts(high: Any, reverse: Any, members: Any, slots: Any, rows: Any, left: Any, shares: Any) -> int:
    """Write the cuts of some sums into free slots, and return how many. `left` and `shares` are room.

    Of the search for these cuts, only this step has to be right. A sum of rows holds for every tour. So does
    half of it with the left side rounded down, as no x is negative. That side is then whole, so the right can
    be rounded down too.
    """
    free = 0
    count = 0
    for which in range(len(members)):
        while free < len(rows.kind) and rows.kind[free] != FREE:
            free += 1
        if free == len(rows.kind):
            break
        right = _add_up(members[which], slots, rows, left, shares)
        for edge in high:  # these are near 1, and rounding them down would lose too much
            if left[edge] & 1:  # so add the row "this edge and its reverse: at most 1"
                left[edge] += 1
                right += 1
                if reverse[edge] >= 0:
                    left[reverse[edge]] += 1
        rows.right[free] = right >> 1
        largest = max(_halve(left, rows.left[free]), _halve(shares, rows.shares[free]), right >> 1)
        if largest <= _MOST_ENTRY:
            rows.kind[free] = NEW_CUT
            count += 1
    return count
