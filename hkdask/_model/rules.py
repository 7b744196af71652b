"""Checking the rules of a route as a user gives them: windows, service times, travel times and pairs."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from reprlib import repr as brief
from typing import Any

import numpy as np

from hkdask._base.errors import InputError
from hkdask._base.text import format_weight
from hkdask._model.cities import labelled, position_of
from hkdask._model.weights import is_data_frame

Time = int | float
Window = tuple[Time | None, Time | None]
Windows = tuple[Window | None, ...]
Pair = tuple[int, int]

_LONGEST = 1e300  # so that sums cannot overflow


def as_windows(windows: Any, labels: tuple[str, ...]) -> Windows | None:
    """One for each city, or None if no city has one."""
    if windows is None:
        return None
    given = _for_each_city("windows", windows, labels)
    checked = tuple(_as_window(window, label) for window, label in zip(given, labels, strict=True))
    return checked if any(checked) else None


def _as_window(window: Any, label: str) -> Window | None:
    if window is None:
        return None
    ends = list(window) if _is_list(window) else []
    if len(ends) != 2:
        raise InputError(f"the window of {label} must be (earliest, latest) or None, not {brief(window)}")
    earliest = _as_end(ends[0], -math.inf, f"the earliest time of {label}")
    latest = _as_end(ends[1], math.inf, f"the latest time of {label}")
    if earliest is not None and latest is not None and latest < earliest:
        raise InputError(
            f"the window of {label} closes at {format_weight(latest)}, "
            f"before it opens at {format_weight(earliest)}"
        )
    return None if earliest is None and latest is None else (earliest, latest)


def _as_end(end: Any, unbounded: float, what: str) -> Time | None:
    if end is None or (isinstance(end, Real) and end == unbounded):
        return None
    return _as_time(end, what)


def as_service(service: Any, labels: tuple[str, ...]) -> tuple[Time, ...] | None:
    if service is None:
        return None
    if _is_list(service) or isinstance(service, Mapping):
        given = _for_each_city("service", service, labels)
    else:
        return (_as_duration(service, "every city"),) * len(labels)
    return tuple(_as_duration(time, label) for time, label in zip(given, labels, strict=True))


def _as_duration(time: Any, label: str) -> Time:
    checked = 0 if time is None else _as_time(time, f"the service time of {label}")
    if checked < 0:
        raise InputError(f"the service time of {label} is negative: {format_weight(checked)}")
    return checked


def _as_time(time: Any, what: str) -> Time:
    """A whole number stays exact."""
    is_number = isinstance(time, Real | Decimal) and not isinstance(time, bool | np.timedelta64)
    if not is_number or time != time or not -_LONGEST < time < _LONGEST:
        raise InputError(f"{what} must be a finite number or None, not {brief(time)}")
    return int(time) if int(time) == time else float(time)


def check_times(times: np.ndarray | None, weights: np.ndarray, labels: tuple[str, ...]) -> None:
    """Of the travel times, which are the weights if `times` is None."""
    if times is not None and len(times) != len(weights):
        raise InputError(f"times has a length of {len(times)}, but there are {len(weights)} cities")
    travel = weights if times is None else times
    edges = weights != math.inf
    for wrong, fault in (travel < 0, "is negative"), (travel >= _LONGEST, "is not a finite time"):
        for tail, head in np.argwhere(wrong & edges).tolist():
            hint = ". If the weights are not travel times, give those as times" * (times is None)
            raise InputError(
                f"the travel time from {labels[tail]} to {labels[head]} {fault}: {travel[tail, head]}{hint}"
            )


def as_pairs(before: Any, labels: tuple[str, ...]) -> tuple[Pair, ...]:
    """As positions, and each only once."""
    if before is None:
        return ()
    if not _is_list(before) and not isinstance(before, set | frozenset):
        raise InputError(f"before must be a list of pairs of cities, not {brief(before)}")
    pairs: dict[Pair, None] = {}
    for pair in before.to_numpy(object) if is_data_frame(before) else before:
        cities = list(pair) if _is_list(pair) else []
        if len(cities) != 2:
            raise InputError(f"before must be a list of pairs of cities, but it holds {brief(pair)}")
        first = position_of(labels, "pair's first stop", cities[0])
        second = position_of(labels, "pair's second stop", cities[1])
        if first == second:
            raise InputError(f"{labels[first]} cannot come before itself")
        pairs[first, second] = None
    return tuple(pairs)


def _is_list(value: Any) -> bool:
    has_order = not isinstance(value, str | bytes | Mapping | set | frozenset)
    return has_order and isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def _for_each_city(keyword: str, values: Any, labels: tuple[str, ...]) -> list[Any]:
    """From a list in the cities' order, or by label. A city that a dict leaves out gets None."""
    if hasattr(values, "iloc"):  # pandas
        index = list(values.index)
        rows = values.to_numpy(object)
        is_in_order = index == list(range(len(index))) and set(map(str, index)) != set(labels)
        if not is_in_order:
            return _by_label(keyword, zip(index, rows, strict=True), labels)
        values = rows
    if isinstance(values, Mapping):
        return _by_label(keyword, values.items(), labels)
    if not _is_list(values):
        raise InputError(f"{keyword} must be a list, or a dict by label, not {brief(values)}")
    listed = list(values)
    if len(listed) != len(labels):
        raise InputError(f"{keyword} has a length of {len(listed)}, but there are {len(labels)} cities")
    return listed


def _by_label(keyword: str, items: Iterable[tuple[Any, Any]], labels: tuple[str, ...]) -> list[Any]:
    found: dict[int, Any] = {}
    for key, value in items:
        city = labelled(labels, f"{keyword} key", str(key))
        if city in found:
            raise InputError(f"{keyword} names {labels[city]} twice")
        found[city] = value
    return [found.get(city) for city in range(len(labels))]
