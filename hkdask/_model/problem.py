"""What the user asked for, as the closed tour that the solver finds, and the way back.

A path reduces to a tour. Two fixed ends merge into one depot. With one fixed end, that is the depot, and
the step between it and the free end costs nothing. Two free ends add a depot at no distance from anywhere.
"""

import difflib
import math
import sys
import unicodedata
import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np

from hkdask._base.errors import HkdaskError, InputError, NoTourError
from hkdask._base.text import printable
from hkdask._model.instance import MOST_BOUNDED_CITIES, Instance
from hkdask._model.obstacles import obstacle
from hkdask._model.revisits import every_step, shortest_ways
from hkdask._model.weights import is_whole

Legs = list[int] | list[float]


@dataclass(frozen=True, eq=False)
class Problem:
    """A route through the cities of an instance. On a closed one, `start` only says where to begin."""

    instance: Instance
    closed: bool = True
    start: int | None = None
    end: int | None = None
    direct: Instance | None = (
        None  # with revisits: the user's own edges, of which `instance` has the shortest ways
    )

    @classmethod
    def asked(
        cls, instance: Instance, closed: bool | None, start: Any, end: Any, revisit: bool = False
    ) -> "Problem":
        """Check a user's choices. Each end is a position, a label or None."""
        start, end = _position(instance, "start", start), _position(instance, "end", end)
        if closed and end is not None:
            raise InputError("A closed tour ends at its start: leave the end out, or ask for an open path.")
        if start is not None and start == end and instance.n > 1:
            raise InputError("A path cannot start and end at one city: leave the end out for a closed tour.")
        closed = end is None if closed is None else bool(closed)
        if not revisit or instance.n > MOST_BOUNDED_CITIES:
            return cls(instance, closed, start, end)
        ways = Instance(shortest_ways(instance)[0], instance.labels, name=instance.name)
        ways._described(instance._reading, instance._points, instance._geographic, instance._unit)
        return cls(ways, closed, start, end, instance)

    def walk(self, route: list[int]) -> list[int]:
        """Every step of a route, with the way home."""
        stops = route + route[:1] * (self.closed and len(route) > 1)
        return stops if self.direct is None else every_step(stops, shortest_ways(self.direct)[1])

    def revisits_would_help(self) -> bool:
        weights = self.instance.weights
        if self.direct is not None or (weights < 0).any():
            return False
        return not (shortest_ways(self.instance)[0] == math.inf).any()

    @cached_property
    def _between(self) -> list[int]:
        """Of a path: the cities that are not its fixed ends, which are rows 1 and up of `matrix`."""
        return [city for city in range(self.instance.n) if city not in (self.start, self.end)]

    @cached_property
    def matrix(self) -> np.ndarray:
        """The weights of the tour to find. Row and column 0 are the depot's."""
        weights = self.instance.weights
        if self.closed:
            return weights
        between = self._between
        matrix = np.zeros((len(between) + 1,) * 2, weights.dtype)
        matrix[1:, 1:] = weights[np.ix_(between, between)]
        if self.start is not None:
            matrix[0, 1:] = weights[self.start, between]
        if self.end is not None:
            matrix[1:, 0] = weights[between, self.end]
        return matrix

    def answer(self, tour: list[int], cost: int | float) -> tuple[list[int], Legs, int | float]:
        """The route, legs and cost that a tour of `matrix` stands for, checked against the user's weights."""
        route = self._route(tour)
        legs = self._legs(route)
        # A path that is nothing but its fixed ends has no leg in `matrix`.
        return route, legs, self.checked_cost(route, cost if len(tour) > 1 else sum(legs))

    def _route(self, tour: list[int]) -> list[int]:
        if len(tour) > 2 and tour[1] > tour[-1] and (self.matrix == self.matrix.T).all():
            tour = tour[:1] + tour[:0:-1]  # of a tour and its reverse, always the same one
        if self.closed:
            at = tour.index(self.start or 0)
            return tour[at:] + tour[:at]
        stops = self.start, *(self._between[row - 1] for row in tour[1:]), self.end
        return [city for city in stops if city is not None] if self.instance.n > 1 else [0]

    def _legs(self, route: list[int]) -> Legs:
        weights, stops = self.instance.weights, route + route[:1] * (self.closed and len(route) > 1)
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
            rounding = 2 * len(legs) * sys.float_info.epsilon * math.fsum(map(abs, legs))
            agrees = math.isfinite(cost) and abs(cost - optimum) <= rounding
        if not agrees or sorted(route) != list(range(self.instance.n)):
            raise HkdaskError(
                f"The final check failed: the route {route} costs {cost}, but the solver found {optimum}. "
                "This is a bug in hkdask or a hardware fault; please report it."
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
        leaving = partial(self._name_of_row, self.start, "the path's start")
        entering = partial(self._name_of_row, self.end, "the path's end")
        if (reason := obstacle(edges, leaving, entering)) is not None:
            raise NoTourError(f"No tour exists: {reason}.")

    def _name_of_row(self, end: int | None, free_end: str, row: int) -> str:
        if self.closed:
            return self.instance.labels[row]
        city = self._between[row - 1] if row else end
        return free_end if city is None else self.instance.labels[city]

    def too_large(self) -> InputError:
        weights = np.where(self.instance.weights == math.inf, 0, self.instance.weights)
        row, column = np.unravel_index(np.abs(weights.astype(object)).argmax(), weights.shape)
        return InputError(
            "The weights are too large: no tour's cost fits a 64-bit cell. The largest is "
            f"{weights[row, column]} in row {row}, column {column}. Use inf for a missing edge, or scale "
            "the weights down."
        )


def _position(instance: Instance, role: str, city: Any) -> int | None:
    if city is None:
        return None
    if isinstance(city, str):
        return _labelled(instance.labels, role, city)
    is_position = not isinstance(city, bool) and isinstance(city, Integral) and 0 <= int(city) < instance.n
    if str(city) in instance.labels and (labelled := instance.labels.index(str(city))) != (
        city if is_position else -1
    ):
        if not is_position:
            return labelled
        warnings.warn(
            f"{role}={city} is a position, that of {instance.labels[city]!r}. For the city with the "
            f"label {city}, "
            f"pass {role}={str(city)!r}.",
            stacklevel=4,
        )
    if not is_position:
        raise InputError(
            f"The {role} must be a label, or a position from 0 to {instance.n - 1}, not {city!r}."
        )
    return int(city)


def _labelled(labels: tuple[str, ...], role: str, name: str) -> int:
    def loose(text: str) -> str:
        return unicodedata.normalize("NFC", printable(text)).strip().casefold()

    if name in labels:
        return labels.index(name)
    matches = [city for city, label in enumerate(labels) if loose(label) == loose(name)]
    if len(matches) == 1:
        return matches[0]
    near = difflib.get_close_matches(name, labels)
    hint = (
        f"Did you mean {' or '.join(near)}?" if near else f"The labels run from {labels[0]} to {labels[-1]}."
    )
    raise InputError(f"The {role} {name!r} is not the label of a city. {hint}")
