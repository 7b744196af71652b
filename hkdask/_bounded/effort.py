"""Counting a search's work, and stopping it when that or its time is used up."""

import math
from dataclasses import dataclass

from hkdask._base import clock
from hkdask._base.errors import TimeUp

_CALL_SECONDS = 5e-5


@dataclass
class Effort:
    """Work is counted in the seconds that one reference core would take, so it is the same in every run."""

    deadline: float = math.inf  # by `clock.now`
    most_work: float = math.inf
    work: float = 0.0
    evaluations: int = 0  # of a bound, such as one 1-tree

    def evaluated(self, count: int, seconds_each: float) -> None:
        self.evaluations += count
        self.work += _CALL_SECONDS + count * seconds_each

    def check(self, next_work: float = 0.0) -> None:
        if self.work + next_work > self.most_work or clock.now() > self.deadline:
            raise TimeUp
