"""The two bounds on the optimum: the incumbent, which is the best tour so far, and a proved lower bound."""

import math

import numpy as np

from hkdask._base.errors import HkdaskError
from hkdask._bounded.costs.encoding import encode, legs_of
from hkdask._heuristic.local import from_zero


class Reencoded(Exception):
    """The costs have changed, so all that was built on the old ones has to go."""


class Bounds:
    """`lower`, `upper` and `limit` are in the units of `costs`."""

    def __init__(self, weights: np.ndarray, tour: np.ndarray | None) -> None:
        self.weights = weights
        self.encode_for(tour)

    def encode_for(self, tour: np.ndarray | None, floor: float = -math.inf) -> None:
        """Start afresh, with costs that suit this tour. Weights below `floor` are settled, and left out."""
        if tour is not None and math.inf in legs_of(self.weights, tour):
            tour = None
        self.costs = encode(self.weights, tour, floor)
        self.encoded_for = tour
        self.floor = floor
        self.lower = 0
        self.upper = self.costs.upper + 1
        self.incumbent: np.ndarray | None = None
        self._margin = 0  # by how much a tour has to beat the incumbent to count
        if tour is not None:
            self.take(tour)

    def take(self, tour: np.ndarray) -> None:
        """Make a tour the incumbent if it is better."""
        cost = self.costs.of(tour)
        if cost is None or cost >= self.upper:
            return
        if cost < self.lower:
            raise HkdaskError(
                "A tour costs less than a bound that was proved. This is a bug in hkdask or a hardware "
                "fault; please report it."
            )
        self.incumbent = from_zero(tour)
        self.upper = cost
        self._margin = self.costs.rounding

    def offer(self, tour: np.ndarray) -> None:
        """As `take`, but a much better tour gets finer costs, and raises `Reencoded`."""
        cost = self.costs.of(tour)
        if (
            cost is not None
            and self.lower <= cost < self.upper
            and self.costs.is_coarse_for(self.weights, tour)
        ):
            # Not `take` first: an interruption would leave the tour with costs too coarse to judge it.
            self.encode_for(from_zero(tour), self.floor)
            raise Reencoded
        self.take(tour)

    def prove(self, lower: int) -> None:
        """No tour along the edges of `costs` costs less than this."""
        self.lower = max(self.lower, min(lower, self.upper))

    @property
    def limit(self) -> int:
        """The most that a better tour can cost."""
        return self.upper - 1 - self._margin

    @property
    def is_closed(self) -> bool:
        """Whether no tour beats the incumbent in these costs, by more than rounding can explain."""
        return self.lower > self.limit

    @property
    def finer_floor(self) -> float | None:
        """With what floor the search has to be run again once it is closed, if at all."""
        return None if self.incumbent is None else self.costs.finer_floor(self.weights, self.incumbent)

    @property
    def is_settled(self) -> bool:
        """Whether the incumbent is proved the best, or it is proved that there is no tour."""
        return self.is_closed and self.finer_floor is None

    def ignore_gap_if_negligible(self) -> None:
        """Close it, if the weights are rounded and it is down to one part in 10⁹."""
        if self.incumbent is not None and self.costs.is_nearly_best(self.weights, self.incumbent, self.lower):
            self._margin = max(self._margin, self.upper - self.lower)
