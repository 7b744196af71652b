"""A problem's times as whole numbers that cannot overflow, with the same routes in time as before."""

import math
from typing import NamedTuple

import numpy as np

from hkdask._base.errors import InputError
from hkdask._model.instance import Instance
from hkdask._model.units import as_multiples
from hkdask._model.weights import is_whole

LONGEST = 1 << 58
_ALLOWANCE = 4  # units for each stop, by which a sum of rounded times may be late


class Times(NamedTuple):
    """For some stops. Every window has both ends, though they may be too far out to matter."""

    time: np.ndarray  # [from, to]: from the start of service at one to the arrival at the other
    earliest: np.ndarray
    latest: np.ndarray


def whole_times(instance: Instance, stops: list[int | None], is_arc: np.ndarray) -> Times | None:
    """None if no window can be missed. A stop that is None is a path's free end."""
    if instance.windows is None:
        return None
    windows = [(stop is not None and instance.windows[stop]) or (None, None) for stop in stops]
    earliest = np.array([-math.inf if end is None else end for end, _ in windows], object)
    latest = np.array([math.inf if end is None else end for _, end in windows], object)
    time = _times_between(instance, stops, is_arc)

    # No route takes longer than this, but for waiting. So a window's end that is further out cannot matter.
    longest = 2 * sum(time.max(axis=1).tolist())
    latest[latest - longest >= earliest.max()] = math.inf
    earliest[earliest + longest <= latest.min()] = -math.inf
    opens = earliest != -math.inf
    closes = latest != math.inf
    if not opens.any() or not closes.any():
        return None
    ends = np.concatenate([earliest[opens], latest[closes]])
    time, ends, allowance = _in_units(time, ends)

    longest = sum(time.max(axis=1).tolist())
    if ends.max() + longest >= LONGEST:
        raise InputError("The times are too large for exact sums. Give them in a larger unit.")
    whole = Times(time, np.full(len(stops), -longest), np.full(len(stops), ends.max() + longest))
    whole.earliest[opens] = ends[: opens.sum()]
    whole.latest[closes] = ends[opens.sum() :] + allowance
    return _without_idle_time(whole, longest)


def _without_idle_time(times: Times, longest: int) -> Times:
    """Between two ends of windows, any stretch that is longer than a whole route is as good as another."""
    ends, places = np.unique([times.earliest, times.latest], return_inverse=True)
    closer = ends[0] + np.append(0, np.diff(ends).clip(max=longest + 1).cumsum())
    earliest, latest = closer[places].reshape(2, -1)
    return Times(times.time, earliest, latest)


def _times_between(instance: Instance, stops: list[int | None], is_arc: np.ndarray) -> np.ndarray:
    cities = [stop or 0 for stop in stops]
    is_city = np.array([stop is not None for stop in stops])
    is_leg = is_arc & is_city & is_city[:, None]
    travel = np.where(is_leg, instance._travel[np.ix_(cities, cities)], 0)
    service = np.array([instance.service[city] if instance.service else 0 for city in cities], object)
    if max(travel.max(), service.max()) < 2**52:
        return np.where(is_leg, travel + service.astype(float)[:, None], 0).astype(float)
    if is_whole(travel):
        travel = np.array([list(map(int, row)) for row in travel.tolist()], object)
    return np.where(is_leg, travel.astype(object) + service[:, None], 0)


def _in_units(time: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The times, the windows' ends counted from the first of them, and an allowance for rounding."""
    size = max(map(abs, ends))
    ends = ends - ends.min()
    time = np.minimum(time, 2 * ends.max() + (1 if size % 1 == 0 else size))  # any longer is just as late
    if not (ends % 1).any() and not (time % 1).any():
        return time.clip(max=LONGEST).astype(np.int64), ends.clip(max=LONGEST).astype(np.int64), 0
    values = np.zeros((len(time) + 2, len(time)))
    values.flat[: len(ends)] = ends
    values[2:] = time
    multiples = as_multiples(values, max(float(size), float(time.max(axis=1).sum()) / 8))
    counts = multiples.counts.astype(np.int64)
    return counts[2:], counts.ravel()[: len(ends)], 0 if multiples.is_common else _ALLOWANCE * len(time)
