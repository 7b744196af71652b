"""A problem to solve: weights, and names for the cities."""

import copy
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hkdask._base.errors import InputError
from hkdask._model.cities import MAX_CITIES
from hkdask._model.frames import aligned, by_headings
from hkdask._model.graphs import as_matrix
from hkdask._model.points import as_points, as_speed, euclidean, haversine
from hkdask._model.rules import Pair, Time, Windows, as_pairs, as_service, as_windows, check_times
from hkdask._model.timekeeping import Clock
from hkdask._model.weights import as_weights, is_data_frame


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Instance:
    """An immutable problem, in which ``weights[i, j]`` is the cost of going from city i to city j.

    ``weights`` may be nested lists, an array, a DataFrame, a networkx graph, a SciPy sparse array, a
    ``pdist`` vector or a dict of dicts. ``inf`` is a missing edge, and the
    diagonal is ignored. ``labels`` default to a DataFrame's names, else to the positions.

    The other keywords are rules of the route. All their times are numbers in one unit.

    Args:
        windows: For each city, ``(earliest, latest)`` or None; or a dict of those by label. Either end may be
            None. A window bounds the start of service, and an early arrival waits. On a closed tour, the
            first city's window also bounds the return.
        service: The time spent at each city: one number, a list, or a dict by label. It is not a cost.
        times: A matrix of travel times, if the weights are something else, such as kilometres.
        before: Pairs ``(a, b)`` of positions or labels: a comes somewhere before b.
    """

    weights: np.ndarray
    labels: tuple[str, ...]
    name: str
    windows: Windows | None = None
    service: tuple[Time, ...] | None = None
    times: np.ndarray | None = None
    before: tuple[Pair, ...] = ()
    _points: np.ndarray | None = None  # for drawing only
    _geographic: bool = False  # the points are latitude and longitude in decimal degrees
    _unit: str = ""  # of the weights, if it is known
    _reading: str = ""  # how a file was understood, in one line
    _ends: tuple[int | None, int | None] = (None, None)  # the start and end that its file asks for, if any
    _open: bool = False  # its file asks for a path, even if that has no fixed end
    _clock: Clock | None = None  # if its times are known to be seconds

    def __init__(
        self,
        weights: Any,
        labels: Iterable[object] | None = None,
        *,
        name: str = "",
        windows: Any = None,
        service: Any = None,
        times: Any = None,
        before: Any = None,
    ) -> None:
        matrix, cities = _matrix_and_cities(weights)
        names = _as_labels(cities if labels is None else labels, len(matrix))
        self.__setstate__(
            {
                "weights": matrix,
                "labels": names,
                "name": str(name),
                "windows": as_windows(windows, names),
                "service": as_service(service, names),
                "times": None if times is None else _as_times(times, names, cities),
                "before": as_pairs(before, names),
            }
        )
        if self.times is not None or self._is_timed:
            check_times(self.times, matrix, names)

    @property
    def _is_timed(self) -> bool:
        return self.windows is not None or self.service is not None

    @property
    def _has_rules(self) -> bool:
        return self._is_timed or bool(self.before)

    @property
    def _travel(self) -> np.ndarray:
        return self.weights if self.times is None else self.times

    def _with(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed."""
        arguments: dict[str, Any] = {
            "weights": self.weights,
            "labels": self.labels,
            "name": self.name,
            "windows": self.windows,
            "service": self.service,
            "times": self.times,
            "before": [(self.labels[first], self.labels[second]) for first, second in self.before],
        }
        changed = Instance(**arguments | changes)
        changed.__setstate__({"_ends": self._ends, "_open": self._open, "_clock": self._clock})
        return changed._described(self._reading, self._points, self._geographic, self._unit)

    def _with_rules(self, windows: Windows | None, before: tuple[Pair, ...]) -> "Instance":
        """A copy with some of its rules. It keeps a service time, if only 0, and so begins where it did."""
        changed = copy.copy(self)
        changed.__setstate__({"windows": windows, "before": before, "service": self.service or (0,) * self.n})
        return changed

    def _described(
        self, reading: str = "", points: Any = None, geographic: bool = False, unit: str = ""
    ) -> "Instance":
        """This instance, which nobody else holds yet, with what only its maker knows."""
        drawn = None if points is None else np.array(points, np.float64)
        self.__setstate__({"_reading": reading, "_points": drawn, "_geographic": geographic, "_unit": unit})
        return self

    def _ending_at(self, start: int | None, end: int | None, open_path: bool = False) -> "Instance":
        """This instance, which nobody else holds yet, with the ends that a solve takes by default."""
        self.__setstate__({"_ends": (start, end), "_open": open_path})
        return self

    def _remarked(self, *remarks: str) -> "Instance":
        """This instance, which nobody else holds yet, with more about how its file was understood."""
        self.__setstate__({"_reading": ", ".join(filter(None, (self._reading, *remarks)))})
        return self

    def _on_clock(self, clock: Clock | None) -> "Instance":
        """This instance, which nobody else holds yet, with the clock that its times are on."""
        self.__setstate__({"_clock": clock})
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Plain values, so that a pickle names no private class."""
        return vars(self) | {"_clock": self._clock and tuple(self._clock)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and copying hand back writable arrays.
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        self.__dict__.update(state)
        if state.get("_clock"):
            self.__dict__["_clock"] = Clock(*state["_clock"])

    def __repr__(self) -> str:
        return f"Instance(name={self.name!r}, n={self.n})" if self.name else f"Instance(n={self.n})"

    @property
    def n(self) -> int:
        """The number of cities."""
        return len(self.labels)

    @classmethod
    def from_points(
        cls,
        points: Any,
        metric: Literal["euclidean", "haversine"] = "euclidean",
        labels: Iterable[object] | None = None,
        *,
        windows: Any = None,
        service: Any = None,
        speed: float | None = None,
        before: Any = None,
    ) -> "Instance":
        """Measure unrounded distances between points, one point to a row.

        ``euclidean`` takes 2 or 3 coordinates. ``haversine`` takes latitude and longitude in
        decimal degrees, and gives kilometres. A DataFrame's headings say which columns those are.

        The rules are `Instance`'s. A travel time is the distance divided by ``speed``, or else the distance.
        """
        if metric not in ("euclidean", "haversine"):
            raise InputError(f"unknown metric {metric!r}: use 'euclidean' or 'haversine'")
        geographic = metric == "haversine"
        if is_data_frame(points):
            points, names = by_headings(points, geographic)
            labels = names if labels is None else labels
        coordinates = as_points(points)
        upper = np.triu(haversine(coordinates) if geographic else euclidean(coordinates), 1)
        # Mirrored, because the solver tests symmetry to the last bit.
        distances = upper + upper.T
        times = None if speed is None else distances / as_speed(speed)
        instance = cls(distances, labels, windows=windows, service=service, times=times, before=before)
        return instance._described(points=coordinates, geographic=geographic, unit="km" * geographic)


def as_instance(problem: Any) -> Instance:
    """Return an Instance as it is, and wrap anything else as a matrix."""
    return problem if isinstance(problem, Instance) else Instance(problem)


def random_instance(n: int, seed: int) -> Instance:
    """A symmetric instance with weights from 1 to 1023, the same for the same seed."""
    if not 1 <= n <= MAX_CITIES:
        raise InputError(f"a random instance has 1 to {MAX_CITIES:,} cities, not {n:,}")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    upper = np.triu(np.random.default_rng(seed).integers(1, 1024, (n, n)), 1)
    reading = f"{count_cities(n)}, symmetric matrix, random weights from seed {seed}"
    return Instance(upper + upper.T, name=f"random{n}")._described(reading)


def count_cities(n: int) -> str:
    return "1 city" if n == 1 else f"{n:,} cities"


def _matrix_and_cities(value: Any) -> tuple[np.ndarray, list[Any] | None]:
    """Checked weights, and the cities if the value names them."""
    cities = None
    if is_data_frame(value):
        value, cities = aligned(value)
    elif type(value) is not list:
        value, cities = as_matrix(value)
    return as_weights(value), cities


def _as_times(times: Any, labels: tuple[str, ...], weights_cities: list[Any] | None) -> np.ndarray:
    """Times that name their cities are put in the order of the weights."""
    try:
        matrix, cities = _matrix_and_cities(times)
    except InputError as error:
        raise InputError(f"times: {error}") from None
    positions = [str(position) for position in range(len(matrix))]
    names = positions if cities is None else list(map(str, cities))
    wanted = list(labels) if weights_cities is None else list(map(str, weights_cities))
    if cities is not None and sorted(names) in (sorted(wanted), sorted(labels)):
        order = [names.index(name) for name in (wanted if sorted(names) == sorted(wanted) else labels)]
        return matrix[np.ix_(order, order)]
    if positions not in (names, wanted) and len(names) == len(wanted):
        stranger = next(name for name in names if name not in wanted)
        raise InputError(f"times has a city {stranger!r}, which the weights lack")
    return matrix


def _as_labels(labels: Iterable[object] | None, n: int) -> tuple[str, ...]:
    if labels is None:
        return tuple(map(str, range(n)))
    if isinstance(labels, str | bytes | set | frozenset) or not isinstance(labels, Iterable):
        raise InputError(f"labels must be a list with one name for each city, not a {type(labels).__name__}")
    names = tuple(map(str, labels))
    if len(names) != n:
        raise InputError(f"there are {len(names)} labels for {count_cities(n)}")
    if len(set(names)) != n:
        name, count = Counter(names).most_common(1)[0]
        raise InputError(f"the label {name!r} is used {count} times: each city needs its own")
    return names
