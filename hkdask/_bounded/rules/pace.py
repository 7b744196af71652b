"""Whether to strengthen the walks once more, or to sweep with them as they are.

A sweep lifts the lower bound above the root, by about as much again each time that its width doubles. That
says roughly what a proof would cost now, and how much of that a higher root would save.
"""

import math

_NEXT_ROUND = 3.0  # times the work of the last
_FIRST_DOUBLINGS = 5  # of the width. They lift next to nothing
_LATER_LIFT = 1.4  # near a proof only the middle layers are wide, so more work lifts more
_LEAST_DOUBLINGS = 3
_MOST_DOUBLINGS = 30
_LEAST_GAIN = 0.05  # of the gap: what a round is hoped to close at least,
_MOST_GAIN = 0.6  # and at most
# Whatever the estimate, neither gets more than so many times the work of the other.
_MOST_FOR_ROUNDS = 20.0
_MOST_FOR_SWEEPS = 6.0


class Pace:
    def __init__(self) -> None:
        self._rounds_work = 0.0
        self._sweeps_work = 0.0
        self._next_round_work = 0.0
        self._sweep_work = 0.0  # of the last
        self._lift = 0.0  # of the last sweep, over its root
        self._lift_per_doubling = 1.0

    def note_round(self, work: float, is_typical: bool) -> None:
        self._rounds_work += work
        if is_typical:
            self._next_round_work = _NEXT_ROUND * work

    def note_sweep(self, work: float, width: int, lift: float) -> None:
        self._sweeps_work += work
        self._sweep_work = work
        self._lift = max(lift, 1.0)
        doublings = max(math.log2(width) - _FIRST_DOUBLINGS, _LEAST_DOUBLINGS)
        self._lift_per_doubling = _LATER_LIFT * self._lift / doublings

    def is_round_due(self, gap: float, gain: float) -> bool:
        """`gap` is the root's, in the units of a lift. `gain` is the share of it that a round closes."""
        with_next = self._rounds_work + self._next_round_work
        if with_next > _MOST_FOR_ROUNDS * self._sweeps_work:
            return False
        if self._sweeps_work > _MOST_FOR_SWEEPS * with_next:
            return True
        proof = self._sweep_work * 2 ** self._doublings(gap - self._lift)
        rise = min(max(gain, _LEAST_GAIN), _MOST_GAIN) * gap
        return proof * (1 - 2 ** -self._doublings(rise)) > self._next_round_work

    def _doublings(self, lift: float) -> float:
        return min(max(lift / self._lift_per_doubling, 0), _MOST_DOUBLINGS)
