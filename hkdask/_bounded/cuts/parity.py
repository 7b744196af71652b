"""{0, 1/2}-cuts: half the sum of some rows, rounded down. Blossoms and combs are among them.

Such a cut is broken if the sum has an odd right side and little slack, and is even on the fractional edges.
Gaussian elimination modulo 2 finds such sums (Caprara, Fischetti and Letchford, 2000). Whichever rows it
picks, the cut holds for every tour, since it is worked out in whole numbers.
"""

from typing import Any

from hkdask._base.jit import count_ones, lowest
from hkdask._bounded.cuts.rows import CUT, DEGREE, FREE, NEW_CUT, SUBTOUR, TIGHT

USELESS = 1e30  # as a score
_NO_SLACK = 1e-6
_MOST_LOSS = 0.5  # a cut is broken by half of what its loss is below 1
_EDGES_PER_ROW = 8  # what a row other than a degree equation adds to a cut's size
_MOST_ENTRY = 2000  # of a row, so that what a cut needs stays exact as a float32

# A sum is a row of bits: which edges are odd in it, then whether its right side is odd, then its rows.


def list_sums(
    edges: int, rows: Any, kinds: Any, slack: Any, high: Any, odd: Any, known: Any, slots: Any, sums: Any
) -> int:
    """Make each row with little slack a sum of its own, list their `slots`, and return how many there are.

    The edges in `high` count as 1 and the others as 0. `odd` remembers the odd edges of `known` slots.
    """
    words, count = len(high), 0
    for slot in range(len(kinds)):
        if not known[slot] or kinds[slot] == TIGHT:
            for word in range(words if DEGREE <= kinds[slot] <= TIGHT else 0):
                part, bits = rows[slot, 64 * word : min(64 * word + 64, edges)], 0
                for at in range(len(part)):
                    bits |= (part[at] & 1) << at
                odd[slot, word] = bits
        known[slot] = DEGREE <= kinds[slot] <= CUT
    for turn in range(4):  # tight and simple rows first, since they make the best pivots
        for slot in range(len(kinds)):
            kind = kinds[slot]
            loose = SUBTOUR <= kind <= CUT and slack[slot] > _NO_SLACK
            if kind == FREE or kind > TIGHT or turn != (3 if loose else (kind != DEGREE) + (kind == CUT)):
                continue
            right = rows[slot, -1] + 0
            for word in range(words):
                sums[count, word], right = odd[slot, word], right + count_ones(odd[slot, word] & high[word])
            sums[count, words] = right & 1
            sums[count, words + (count + 1 >> 6)] |= 1 << (count + 1 & 63)
            slots[count], count = slot, count + 1
    return count


def eliminate(sums: Any, fractional: Any, used: Any) -> None:
    """Make each fractional edge even in all sums but one."""
    for edge in fractional:
        word, bit, chosen = edge >> 6, 1 << (edge & 63), 0
        while chosen < len(sums) and (used[chosen] or not sums[chosen, word] & bit):
            chosen += 1
        for other in range(len(sums) if chosen < len(sums) else 0):
            if sums[other, word] & bit and other != chosen:
                target, source = sums[other], sums[chosen]
                for at in range(len(target)):
                    target[at] ^= source[at]
        used[chosen] = True


def score_sums(sums: Any, words: int, losing: Any, losses: Any, sized: Any, listed: Any, work: Any) -> None:
    """Give each sum a score in `work[1]`: low if it has a small loss and few edges.

    A bit in `losing` adds its entry of `losses`. A sum with no loss can be added to another for nothing, and
    is, if the other then has fewer edges and `sized` rows.
    """
    lost, score, count = work[0], work[1], 0
    for at in range(len(sums)):
        loss = 0.0
        for word in range(sums.shape[1]):
            bits = sums[at, word] & losing[word]
            while bits and loss <= _MOST_LOSS:
                loss, bits = loss + losses[64 * word + lowest(bits)], bits & bits - 1
        lost[at], score[at], listed[count] = loss, USELESS, at
        count += loss < _NO_SLACK
    for at in range(len(sums)):
        ours = sums[at]
        if lost[at] > (_MOST_LOSS if ours[words] & 1 else _NO_SLACK):
            continue
        size = 0
        for word in range(len(ours)):
            size += count_ones(ours[word] & sized[word]) * (1 if word < words else _EDGES_PER_ROW)
        for other in listed[:count]:
            theirs, change = sums[other], 0
            if other == at or ours[words] & theirs[words] & 1:
                continue
            shared = 0
            for word in range(words):
                shared |= ours[word] & theirs[word]
            for word in range(len(ours) if shared else 0):
                flipped = theirs[word] & sized[word]
                ones = count_ones(flipped) - 2 * count_ones(flipped & ours[word])
                change += ones if word < words else ones * _EDGES_PER_ROW
            if change < 0:
                size += change
                for word in range(len(ours)):
                    ours[word] ^= theirs[word]
        if ours[words] & 1:
            score[at] = (size + 1) / (1 - lost[at]) ** 2


def write_cuts(x: Any, reverse: Any, sums: Any, slots: Any, rows: Any, kinds: Any, total: Any) -> int:
    """Write the cuts of some sums into free slots, and return how many.

    `reverse` has each directed edge's opposite, or -1.
    """
    free = count = 0
    for which in range(len(sums)):
        while free < len(kinds) and kinds[free] != FREE:
            free += 1
        if free == len(kinds):
            break
        cut = rows[free]
        for at in range(len(total)):
            total[at] = 0
        for part in range(len(slots)):
            own, row = 1 + part, rows[slots[part]]
            for at in range(len(total) * (sums[which, own >> 6] >> (own & 63) & 1)):
                total[at] += row[at]
        for edge in range(len(x)):  # a tour takes an edge or its opposite at most once
            if (x[edge] > 0.5) & (total[edge] & 1 == 1):
                total[edge] += 1
                total[-1] += 1
                total[reverse[edge]] += reverse[edge] >= 0
        largest = 0
        for at in range(len(total)):  # rounding the left side down keeps it true, as no x is negative
            cut[at], largest = total[at] >> 1, max(largest, total[at] >> 1)
        if largest <= _MOST_ENTRY:
            kinds[free], count = NEW_CUT, count + 1
    return count
