"""What the search asks of a kind of bound."""

from typing import Protocol

from hkdask._bounded.stages.bound import Bound


class Relaxation(Protocol):
    """An easier problem, whose optimum is a lower bound. It tells the `Bounds` what it proves and finds."""

    @property
    def wants_trial_limits(self) -> bool:
        """Whether a low limit makes each state cheaper. If not, a sweep may as well start at the highest."""

    def strengthen(self, sweep_work: float) -> None:
        """Raise the lower bound, with work in proportion to that of the last sweep."""

    def bound(self, limit: int, width: int) -> Bound:
        """For a sweep of this width, over the tours within a limit that is not below the lower bound."""

    def improve(self, work: float) -> None:
        """Spend this much on local search."""
