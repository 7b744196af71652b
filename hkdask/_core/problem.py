"""What the user asked for, as the closed tour that the solver finds, and the way back."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hkdask._core.cells import Cells, is_whole
from hkdask._core.walk import Solution
from hkdask._errors import HkdaskError, InputError, NoTourError
from hkdask._instance import Instance


@dataclass(frozen=True, eq=False)
class Problem:
    """A tour through the cities of an instance."""

    instance: Instance

    @cached_property
    def matrix(self) -> np.ndarray:
        """The weights of the tour to find. Row and column 0 are the depot's."""
        return self.instance.weights

    def answer(
        self, cells: Cells, solution: Solution
    ) -> tuple[list[int], list[int] | list[float], int | float]:
        """The route, its legs and its cost, checked against the user's own weights."""
        route = self._route(solution.tour)
        legs = self._legs(route)
        return route, legs, self._checked_cost(route, legs, cells.decode(solution.cost))

    def _route(self, tour: list[int]) -> list[int]:
        """The user's positions for a tour of `matrix`."""
        symmetric = len(tour) > 2 and tour[1] > tour[-1] and (self.matrix == self.matrix.T).all()
        return tour[:1] + tour[:0:-1] if symmetric else tour

    def _legs(self, route: list[int]) -> list[int] | list[float]:
        """The user's own weights along a route."""
        weights = self.instance.weights
        legs: list[float] = weights[route, route[1:] + route[:1]].tolist() if len(route) > 1 else []
        return [int(leg) for leg in legs] if math.inf not in legs and is_whole(weights) else legs

    def _checked_cost(self, route: list[int], legs: list[int] | list[float], optimum: float) -> int | float:
        """The cost of the legs, which has to be the optimum that the join found."""
        if all(isinstance(leg, int) for leg in legs) and isinstance(optimum, int):
            cost: float = sum(legs)
            agrees = cost == optimum
        else:
            cost = math.fsum(legs)
            rounding = 2 * len(legs) * sys.float_info.epsilon * math.fsum(map(abs, legs))
            agrees = math.isfinite(cost) and abs(cost - optimum) <= rounding
        if not agrees or sorted(route) != list(range(self.instance.n)):
            raise HkdaskError(
                f"The final check failed: the route {route} costs {cost}, but the join found {optimum}. "
                "This is a bug in hkdask or a hardware fault; please report it."
            )
        return cost

    def check_reachable(self) -> None:
        """Name a city that plainly rules out every route, so that no time is spent on the search."""
        missing = self.matrix == math.inf
        if not missing.any():
            return
        edges = ~missing & ~np.eye(len(missing), dtype=bool)
        for lacking, reason in (
            (~edges.any(axis=1), "no edge leaves"),
            (~edges.any(axis=0), "no edge leads to"),
            ((edges | edges.T).sum(axis=1) < min(2, len(edges) - 1), "only one other city is joined to"),
        ):
            if lacking.any():
                raise NoTourError(f"No tour exists: {reason} {self.instance.labels[lacking.argmax()]}.")

    def too_large(self) -> InputError:
        weights = np.where(self.instance.weights == math.inf, 0, self.instance.weights)
        row, column = np.unravel_index(np.abs(weights.astype(object)).argmax(), weights.shape)
        return InputError(
            "The weights are too large: no tour's cost fits a 64-bit cell. The largest is "
            f"{weights[row, column]} in row {row}, column {column}. Use inf for a missing edge, or scale "
            "the weights down."
        )
