"""What the search asks of a kind of bound."""

from typing import Protocol

from hkdask._bounded.stages.bound import Bound


class Relaxation(Protocol):
    """An easier problem, whose optimum is a lower bound. It tells the `Bounds` what it proves and finds."""

    @property
    def prefers_beams(self) -> bool:
        """Whether every sweep should be a beam for any better tour, since a low limit would save it little."""

    def strengthen(self, sweep_work: float) -> None:
        """Raise the lower bound, with work in proportion to that of the last sweep."""

    def bound(self, limit: int, width: int) -> Bound:
        """For a sweep of this width, over the tours within a limit that is not below the lower bound."""

    def improve(self, work: float) -> None:
        """Spend this much on local search."""
