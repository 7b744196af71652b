"""The CPU kernel of the join."""

from typing import Any

import numpy as np

from hkdask._full.cpu import vectors as v
from hkdask._full.cpu.orbits import ABSENT, LOOKAHEAD, MIRRORS, ORBITS, STRIP_BYTES
from hkdask._full.cpu.segments import LOW


def meet_segments(
    forward: int,
    backward: int,
    pairs: Any,
    first: Any,
    sets: Any,
    turns: Any,
    cities: Any,
    mirrors: Any,
    scratch: Any,
) -> tuple[int, int]:
    """The largest set and city, in that order, that have the least sum; or -1 if none is below the ceiling.

    `pairs` are the fields of `Segments` and the partner's start, in descending order of the upper cities.
    `scratch` is two strips of ceilings. The first is left holding the least sum.
    """
    (low, lanes), least, before, city = turns.shape, np.int64(scratch.ctypes.data), -1, -1
    for pair in range(len(pairs)):
        last, upper, size, start, stop, partner = pairs[pair]
        orbits = first[ORBITS, size + 1] - first[ORBITS, size]
        mirror = np.uint64(first[MIRRORS, size] + orbits * (last == LOW))
        ours, theirs = forward + start * STRIP_BYTES, backward + partner * STRIP_BYTES
        upcoming = backward + pairs[min(pair + 1, len(pairs) - 1), -1] * STRIP_BYTES
        for strip in range(stop - start):
            v.prefetch(upcoming + strip * STRIP_BYTES)
            at = mirror + np.uint64(strip)
            v.prefetch(theirs + mirrors[at + np.uint64(LOOKAHEAD)])
            partners = v.load_turned(theirs, mirrors[at], scratch)
            sums = v.plus(v.load(ours + strip * STRIP_BYTES, scratch), partners)
            so_far = v.load(least, scratch)
            if v.lanes_less(so_far, sums) == (1 << lanes) - 1:
                continue
            # A tie can win only beside the same upper cities, so even equal weights seldom get further.
            if not v.lanes_less(sums, so_far) and before >> low != upper >> low:
                continue
            v.store(least + STRIP_BYTES, sums)
            orbit = first[ORBITS, size] + strip % orbits
            for lane in range(lanes):
                cost, visited = scratch[lanes + lane], upper | np.int64(sets[orbit, lane])
                end = turns[cities[orbit, ABSENT, strip // orbits], lane] if last == LOW else last
                wins_tie = before >= 0 and (visited, end) > (before, city)
                if cost < scratch[0] or (cost == scratch[0] and wins_tie):
                    scratch[0], before, city = cost, visited, end
            for lane in range(lanes):
                scratch[lane] = scratch[0]
    return before, city
