"""What a method hands back, and the route that is made of it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from hkdask._model.schedule import Visit


class Outcome(NamedTuple):
    """What a method hands back: a tour of a problem's matrix, from the depot, and its cost."""

    tour: list[int]
    cost: int | float
    executor: str = "inline"
    resumed_from: int = 0
    method: str = "full"
    lower_bound: int | float | None = None  # unless the tour is proved the best


@dataclass(frozen=True, kw_only=True)
class Route:
    """The values of a `Result`."""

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
    optimal: bool = True
    """Whether the route is proved the shortest: with arbitrary fractions, to one part in 10⁹ or better."""
    lower_bound: int | float = field(default=-math.inf, repr=False)
    """No route is shorter. Equal to `cost` if `optimal`."""
    method: str = field(default="full", compare=False)
    """"full" or "bounded": the one that gave the answer."""
    walk: list[int] = field(default_factory=list, repr=False)
    """Every step, with the way home. With revisits, it has the cities that are passed on the way."""
    schedule: list[Visit] | None = field(default=None, repr=False)
    """With windows or service times: `(arrive, start, leave)` for each stop, and for the return."""

    def __post_init__(self) -> None:
        if not self.walk:
            object.__setattr__(self, "walk", self.tour + self.tour[:1] * (self.closed and self.n > 1))
        if self.optimal:
            object.__setattr__(self, "lower_bound", self.cost)

    @property
    def n(self) -> int:
        return len(self.tour)
