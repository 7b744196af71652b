"""Replaying a route against the user's own rules. It shares nothing with the search, and so can check it."""

import itertools
import math
from typing import NamedTuple

from hkdask._model.instance import Instance
from hkdask._model.rules import Time

_ROUNDING = 2.0**-46  # times n squared: more than the search and this replay together can round a time by


class Visit(NamedTuple):
    """The times at one stop. Between `arrive` and `start` the route waits for a window to open."""

    arrive: Time
    start: Time
    leave: Time


class _Stop(NamedTuple):
    travel: Time  # from the stop before
    earliest: Time
    latest: Time
    service: Time


def broken_rule(instance: Instance, stops: list[int]) -> str | None:
    """The first rule that a route breaks, if any. `stops` has the return, if there is one."""
    labels = instance.labels
    place_of = {city: place for place, city in enumerate(stops[: instance.n])}
    for first, second in instance.before:
        if place_of[first] > place_of[second]:
            return f"{labels[first]} has to come before {labels[second]}"
    if instance.windows is None:
        return None
    route = _route_of(instance, stops)
    rounding = _rounding(route)
    for city, stop, visit in zip(stops, route, _replay(route, -math.inf), strict=True):
        if visit.start > stop.latest + rounding:
            return f"{labels[city]} is reached at {visit.start}, after its window closes at {stop.latest}"
    return None


def schedule_of(instance: Instance, stops: list[int]) -> list[Visit] | None:
    """For a route that keeps the rules. It leaves as late as it can without ending later."""
    if instance.windows is None and instance.service is None:
        return None
    route = _route_of(instance, stops)
    end = _replay(route, -math.inf)[-1].start
    if end == -math.inf:  # no window opens, so the route has no earliest end
        departure = min(0, _latest_departure(route, math.inf))
    else:
        departure = _latest_departure(route, end)
    visits = _replay(route, departure)
    return [_not_late(visit, stop) for visit, stop in zip(visits, route, strict=True)]


def _route_of(instance: Instance, stops: list[int]) -> list[_Stop]:
    travel = instance._travel
    legs = [0, *travel[stops[:-1], stops[1:]].tolist()]
    route = []
    for city, leg in zip(stops, legs, strict=True):
        earliest, latest = (instance.windows and instance.windows[city]) or (None, None)
        route.append(
            _Stop(
                travel=int(leg) if int(leg) == leg else leg,
                earliest=-math.inf if earliest is None else earliest,
                latest=math.inf if latest is None else latest,
                service=0 if instance.service is None else instance.service[city],
            )
        )
    if len(stops) > 1 and stops[0] == stops[-1]:
        route[-1] = route[-1]._replace(service=0)
    return route


def _replay(route: list[_Stop], departure: Time) -> list[Visit]:
    visits = []
    leave = max(departure, route[0].earliest)
    for stop in route:
        arrive = leave + stop.travel
        start = max(arrive, stop.earliest)
        leave = start + stop.service
        visits.append(Visit(arrive, start, leave))
    return visits


def _latest_departure(route: list[_Stop], end: Time) -> Time:
    start = min(end, route[-1].latest)
    for following, stop in itertools.pairwise(reversed(route)):
        start = min(start - following.travel - stop.service, stop.latest)
    return start


def _rounding(route: list[_Stop]) -> Time:
    """Whole times are exact."""
    finite = [time for stop in route for time in stop if abs(time) != math.inf]
    if all(isinstance(time, int) for time in finite):
        return 0
    ends = [abs(end) for stop in route for end in (stop.earliest, stop.latest) if abs(end) != math.inf]
    return _ROUNDING * len(route) ** 2 * max(ends, default=0)


def _not_late(visit: Visit, stop: _Stop) -> Visit:
    """Without the rounding error by which a sum of fractions may pass a window's end."""
    if visit.start <= stop.latest:
        return visit
    return Visit(min(visit.arrive, stop.latest), stop.latest, stop.latest + stop.service)
