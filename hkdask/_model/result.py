"""What a solve returns."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Outcome(NamedTuple):
    """What a method hands back: a tour of a problem's matrix, from the depot, and its cost."""

    tour: list[int]
    cost: int | float
    executor: str = "inline"
    resumed_from: int = 0


@dataclass(frozen=True, kw_only=True)
class Result:
    """A provably shortest route."""

    cost: int | float
    """An exact `int` if all weights are whole numbers."""
    tour: list[int]
    """Positions in the input, in the order visited. The start is not repeated."""
    labels: list[str]
    """The cities' labels, in the same order."""
    legs: list[int] | list[float] = field(repr=False)
    """The weight of each step, with the way home last if the route is closed."""
    closed: bool = field(default=True, repr=False)
    """Whether the route returns to its start."""
    seconds: float = field(compare=False)
    executor: str = field(compare=False)
    """"inline", "threads" or "distributed"."""
    resumed_from: int = field(default=0, compare=False, repr=False)
    """The last stage that was found complete in a store, else 0."""

    @property
    def n(self) -> int:
        return len(self.tour)
