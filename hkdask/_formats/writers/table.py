"""A route and its timetable as CSV."""

import itertools
import re

from hkdask._base.text import format_weight, printable
from hkdask._formats.common.numbers import is_number
from hkdask._model.instance import Instance
from hkdask._model.result import Route
from hkdask._model.rules import Time
from hkdask._model.timekeeping import MINUTE, ClockFormat
from hkdask._model.timetable import Timetable, stops_of, timetable_of

Columns = dict[str, list[str]]  # by heading

_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel guesses a code page
_BEFORE_FORMULA = re.compile(r';(?=[\s"]*[=+\-@])')


def csv_file(instance: Instance, route: Route) -> str:
    stops = stops_of(route)
    unit = f"_{instance._unit}" if instance._unit else ""
    columns = {
        "stop": [str(place % route.n + 1) for place in range(len(stops))],
        "name": [_as_text(instance.labels[city]) for city in stops],
        f"leg{unit}": [format_weight(leg) for leg in [0, *route.legs]],
        f"total{unit}": [format_weight(total) for total in itertools.accumulate(route.legs, initial=0)],
        **_coordinates(instance, stops),
    }
    timetable = timetable_of(instance, route, every_digit=True)
    if timetable is not None:
        columns |= _times(timetable)
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    return _BYTE_ORDER_MARK + "".join(",".join(map(_quoted, row)) + "\r\n" for row in rows)


def _coordinates(instance: Instance, stops: list[int]) -> Columns:
    if instance._points is None:
        return {}
    axes = ["latitude", "longitude"] if instance._geographic else ["x", "y", "z"]
    values = instance._points[stops].T.tolist()
    return {axis: list(map(str, column)) for axis, column in zip(axes, values, strict=False)}


def _times(timetable: Timetable) -> Columns:
    """The three columns of durations add up to the day's driving, waiting and service."""
    written = timetable.format
    entries = timetable.entries
    is_on_clock = isinstance(written, ClockFormat)
    unit = "_min" if is_on_clock else ""

    def time(time: Time | None) -> str:
        return "" if time is None else str(written.stamp(time))

    def duration(duration: Time) -> str:
        return format_weight(duration / MINUTE if is_on_clock else duration)

    return {
        f"drive{unit}": [duration(entry.drive) for entry in entries],
        "arrive": [time(entry.arrive) for entry in entries],
        f"wait{unit}": [duration(entry.wait) for entry in entries],
        "start": [time(entry.start) for entry in entries],
        f"service{unit}": [duration(entry.service) for entry in entries],
        "leave": [time(entry.leave) for entry in entries],
        "earliest": [time(entry.window[0]) for entry in entries],
        "latest": [time(entry.window[1]) for entry in entries],
    }


def _as_text(label: str) -> str:
    """A spreadsheet would run a cell that starts like a formula.

    One that splits at semicolons starts a cell after each, even within quotes that open mid-cell. Tabs
    need no such care, since `printable` escapes them.
    """
    name = _BEFORE_FORMULA.sub(";'", printable(label))
    return "'" + name if name.lstrip()[:1] in tuple("=+-@") and not is_number(name) else name


def _quoted(cell: str) -> str:
    """The csv module would not quote for a semicolon."""
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;"') else cell
