"""A route as people read it."""

import re

from hkdask._base.sizes import format_seconds
from hkdask._base.text import format_column, format_gap, format_rounded
from hkdask._model.instance import Instance
from hkdask._model.result import Route
from hkdask._model.timekeeping import ClockFormat
from hkdask._model.timetable import Timetable, stops_of, timetable_of

Column = list[str]  # a heading, a cell for each stop, and one for the total


def rows_of(instance: Instance, route: Route) -> list[tuple[str, ...]]:
    """A header, then each stop with the leg that leads to it, then the total. The city comes last."""
    numbers = [str(place % route.n + 1) for place in range(len(stops_of(route)))]
    unit = f" {instance._unit}" if instance._unit else ""
    legs = [text + unit for text in format_column([*route.legs, route.cost])]
    timetable = timetable_of(instance, route)
    columns = [
        ["Stop", *numbers, "Total"],
        ["Leg", "", *legs],
        *([] if timetable is None else _time_columns(timetable)),
        ["City", *_names(instance, route), ""],
    ]
    return list(zip(*columns, strict=True))


def steps_served(route: Route) -> list[int]:
    """For each stop and the return, its place in `walk`. At the other steps a city is only passed."""
    steps: list[int] = []
    for city in stops_of(route):
        steps.append(route.walk.index(city, steps[-1] + 1 if steps else 0))
    return steps


def _names(instance: Instance, route: Route) -> list[str]:
    names = []
    before = -1
    for step in steps_served(route):
        via = ", ".join(instance.labels[passed] for passed in route.walk[before + 1 : step])
        names.append(instance.labels[route.walk[step]] + (f" (via {via})" if via else ""))
        before = step
    return names


def _time_columns(timetable: Timetable) -> list[Column]:
    written = timetable.format
    entries = timetable.entries
    cells = {
        "Arrive": [written.time(entry.arrive) for entry in entries],
        "Wait": [written.duration(entry.wait) if entry.wait else "" for entry in entries],
        "Start": [written.time(entry.start) for entry in entries],
        "Leave": [written.time(entry.leave) for entry in entries],
        "Window": [written.window(entry.window) for entry in entries],
    }
    if not any(cells["Window"]):
        del cells["Window"]
    if isinstance(written, ClockFormat):
        for heading in cells.keys() - {"Wait"}:
            cells[heading] = _with_room_for_days(cells[heading])
    return [[heading, *column, ""] for heading, column in cells.items()]


def _with_room_for_days(times: list[str]) -> list[str]:
    """Padded, so that the minutes line up on the right whether or not a mark such as +1 follows them."""
    marks = [len(mark[0]) if (mark := re.search(r"[+-]\d+$", time)) else 0 for time in times]
    return [time + " " * (max(marks) - mark) for time, mark in zip(times, marks, strict=True)]


def closing_lines(instance: Instance, route: Route) -> list[str]:
    """What is said below the table."""
    timetable = timetable_of(instance, route)
    lines = [] if timetable is None else [timetable.summary(), timetable.calendar()]
    return [*filter(None, lines), _verdict(instance, route)]


def _verdict(instance: Instance, route: Route) -> str:
    kind = "tour" if route.closed else "path"
    kept = " that keeps the rules" if instance.windows is not None or instance.before else ""
    method = "the full sweep" if route.method == "full" else "bounds"
    how = f"{format_seconds(route.seconds)} ({method}, {route.executor})"
    if route.optimal:
        return f"This is the shortest {kind}{kept}. Proved in {how}."
    bound = format_rounded(route.lower_bound, instance._unit, down=True)
    gap = format_gap(route.cost, route.lower_bound)
    return f"Not proved after {how}. No {kind}{kept} costs less than {bound}: a gap of {gap}."
