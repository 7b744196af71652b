"""What the user asked for, as the closed tour that the solver finds, and the way back.

A path reduces to a tour. Two fixed ends merge into one depot. With one fixed end, that is the depot, and
the step between it and the free end costs nothing. Two free ends add a depot at no distance from anywhere.
"""

import math
import sys
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from hkdask._base.errors import HkdaskError, InputError, NoTourError
from hkdask._model.cities import MAX_CITIES, position_of
from hkdask._model.instance import Instance
from hkdask._model.obstacles import is_connected, obstacle
from hkdask._model.revisits import along, every_step, shortest_ways
from hkdask._model.schedule import broken_rule
from hkdask._model.weights import is_whole

Legs = list[int] | list[float]

_ROUNDING = 16 * sys.float_info.epsilon  # for each leg: that of a float sum, and what `units.py` allows


@dataclass(frozen=True, eq=False)
class Problem:
    """A route through the cities of an instance. On a closed one, `start` says where to begin."""

    instance: Instance
    closed: bool = True
    start: int | None = None
    end: int | None = None
    direct: Instance | None = (
        None  # with revisits: the user's own edges, of which `instance` has the shortest ways
    )
    steps: np.ndarray | None = None  # the first city on each of those ways, if they are known already

    @classmethod
    def asked(
        cls, instance: Instance, closed: bool | None, start: Any, end: Any, revisit: bool = False
    ) -> "Problem":
        """Check a user's choices. Each end is a position, a label or None."""
        own_start, own_end = instance._ends
        start = own_start if start is None else position_of(instance.labels, "start", start)
        if end is not None:
            end = position_of(instance.labels, "end", end)
        elif not closed:
            end = own_end
        if closed and end is not None:
            raise InputError("A closed tour ends at its start: leave the end out, or ask for an open path.")
        if start is not None and start == end and instance.n > 1:
            raise InputError("A path cannot start and end at one city: leave the end out for a closed tour.")
        closed = end is None and not instance._open if closed is None else bool(closed)
        if not revisit or instance.n > MAX_CITIES:
            return cls(instance, closed, start, end)
        ways = shortest_ways(instance)
        return cls(along(ways, instance), closed, start, end, instance, ways.steps)

    def stops(self, route: list[int]) -> list[int]:
        """A route with its return, if it has one."""
        return route + route[:1] * (self.closed and len(route) > 1)

    def walk(self, route: list[int]) -> list[int]:
        """Every step of a route, with the way home."""
        stops = self.stops(route)
        return stops if self.direct is None else every_step(stops, self._steps)

    @cached_property
    def _steps(self) -> np.ndarray:
        assert self.direct is not None
        return shortest_ways(self.direct).steps if self.steps is None else self.steps

    def revisits_would_help(self) -> bool:
        weights = self.instance.weights
        if self.direct is not None or self.instance._has_rules or (weights < 0).any():
            return False
        return is_connected(weights != math.inf)

    @property
    def ends(self) -> tuple[int | None, int | None]:
        """The cities that the depot stands for as a route leaves, and as it returns. None is a free end."""
        if not self.closed:
            return self.start, self.end
        depot = (self.start or 0) if self.instance._has_rules else 0
        return depot, depot

    @cached_property
    def between(self) -> list[int]:
        """The cities that are not ends. They are rows 1 and up of `matrix`."""
        ends = self.ends
        return [city for city in range(self.instance.n) if city not in ends]

    @cached_property
    def matrix(self) -> np.ndarray:
        """The weights of the tour to find. Row and column 0 are the depot's."""
        weights = self.instance.weights
        start, end = self.ends
        if self.closed and start == 0:
            return weights
        between = self.between
        matrix = np.zeros((len(between) + 1,) * 2, weights.dtype)
        matrix[1:, 1:] = weights[np.ix_(between, between)]
        if start is not None:
            matrix[0, 1:] = weights[start, between]
        if end is not None:
            matrix[1:, 0] = weights[between, end]
        return matrix

    def answer(self, tour: list[int], cost: int | float) -> tuple[list[int], Legs, int | float]:
        """The route, legs and cost that a tour of `matrix` stands for, checked against the user's weights."""
        route = self._route(tour)
        legs = self._legs(route)
        # A path that is nothing but its fixed ends has no leg in `matrix`.
        return route, legs, self.checked_cost(route, cost if len(tour) > 1 else sum(legs))

    def _route(self, tour: list[int]) -> list[int]:
        may_turn = len(tour) > 2 and not self.instance._has_rules
        if may_turn and tour[1] > tour[-1] and (self.matrix == self.matrix.T).all():
            tour = tour[:1] + tour[:0:-1]  # of a tour and its reverse, always the same one
        start, end = self.ends
        stops = start, *(self.between[row - 1] for row in tour[1:]), None if self.closed else end
        route = [city for city in stops if city is not None] if self.instance.n > 1 else [0]
        first = route.index(self.start or 0) if self.closed else 0
        return route[first:] + route[:first]

    def _legs(self, route: list[int]) -> Legs:
        weights = self.instance.weights
        stops = self.stops(route)
        legs: list[float] = weights[stops[:-1], stops[1:]].tolist()
        return [int(leg) for leg in legs] if math.inf not in legs and is_whole(weights) else legs

    def checked_cost(self, route: list[int], optimum: float) -> int | float:
        """The cost of a route, which has to be the one that the solver found."""
        legs = self._legs(route)
        if isinstance(optimum, int) and all(isinstance(leg, int) for leg in legs):
            cost: float = sum(legs)
            agrees = cost == optimum
        else:
            cost = math.fsum(legs)
            rounding = _ROUNDING * len(legs) * math.fsum(map(abs, legs))
            agrees = math.isfinite(cost) and abs(cost - optimum) <= rounding
        if not agrees or sorted(route) != list(range(self.instance.n)):
            fault: str | None = f"the route {route} costs {cost}, but the solver found {optimum}"
        else:
            fault = broken_rule(self.instance, self.stops(route))
        if fault is not None:
            raise HkdaskError(
                f"The final check failed: {fault}. This is a bug in hkdask or a hardware fault; please "
                "report it."
            )
        return cost

    def check_reachable(self) -> None:
        """Name what plainly rules out every route, so that no time is spent on the search."""
        edges = self.matrix != math.inf
        if (
            len(edges) == 1
            and self.instance.n == 2
            and self.instance.weights[self.start, self.end] == math.inf
        ):
            raise NoTourError("No tour exists: there is no edge from the start to the end.")
        if edges.all():
            return
        np.fill_diagonal(edges, False)
        start, end = self.ends
        leaving = partial(self._name_of_row, start, "the path's start")
        entering = partial(self._name_of_row, end, "the path's end")
        if (reason := obstacle(edges, leaving, entering)) is not None:
            raise NoTourError(f"No tour exists: {reason}.")

    def _name_of_row(self, end: int | None, free_end: str, row: int) -> str:
        city = self.between[row - 1] if row else end
        return free_end if city is None else self.instance.labels[city]

    def too_large(self) -> InputError:
        weights = np.where(self.instance.weights == math.inf, 0, self.instance.weights)
        row, column = np.unravel_index(np.abs(weights.astype(object)).argmax(), weights.shape)
        return InputError(
            "The weights are too large: no tour's cost fits a 64-bit cell. The largest is "
            f"{weights[row, column]} in row {row}, column {column}. Use inf for a missing edge, or scale "
            "the weights down."
        )
