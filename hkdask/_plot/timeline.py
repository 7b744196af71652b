"""The timetable as a panel: a row for each stop, with a bar for its window and a mark for its visit."""

import math
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hkdask._model.timekeeping import DAY, HOUR, MINUTE, ClockFormat
from hkdask._model.timetable import Timetable
from hkdask._plot.colours import FAINT, GRID, INK, ROUTE, WAIT, WINDOW

Bar = tuple[int, float, float]  # its row, and the times at which it begins and ends

# Lengths are in typographic points.
_WIDTH = 480
_GAP = 24  # between the map and the names
_RIGHT = 76  # for the times at which service starts
_ABOVE = 72
_BELOW = 68
_LEAST_ROW = 12
_MOST_ROW = 30
_MOST_ROWS = 257  # at full height. More share the height of `_CROWDED_ROWS`, and only some are named
_CROWDED_ROWS = 75
_FONT = 9
_MOST_TICKS = 9
_TICK_STEPS = [
    *(1, 5, 15, 30),
    *(minutes * MINUTE for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * HOUR for hours in (1, 2, 3, 6, 12)),
]


def add_timeline(map_axes: Axes, timetable: Timetable, names: list[str], families: list[str]) -> None:
    """Widen the figure for a panel beside the map. `names` has one for each entry."""
    axes = map_axes.figure.add_axes((0, 0, 1, 1), gid="timeline")
    named = _named_rows(len(names))
    axes.set_yticks(named, [names[row] for row in named], family=families, size=_FONT, color=INK)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(length=0, labeltop=True, labelsize=_FONT)
    _make_room(map_axes, axes, len(named))
    _time_axis(axes, timetable)
    _windows(axes, timetable)
    _visits(axes, timetable)
    _captions(axes, timetable)
    map_axes.figure.sca(map_axes)  # so that pyplot still draws on the map


def _named_rows(rows: int) -> list[int]:
    """Evenly spread, with the first and the last among them."""
    count = rows if rows <= _MOST_ROWS else _CROWDED_ROWS
    return [place * (rows - 1) // max(count - 1, 1) for place in range(count)]


def _make_room(map_axes: Axes, axes: Axes, rows: int) -> None:
    """The map keeps its size, because its labels were placed by measurement."""
    figure = map_axes.figure
    assert isinstance(figure, Figure)
    to_points = 72 / figure.dpi
    old_height = figure.bbox.height * to_points
    map_left, map_bottom, map_width, map_height = (length * to_points for length in map_axes.bbox.bounds)
    names_width = max(name.get_window_extent().width for name in axes.get_yticklabels()) * to_points

    left = map_left + map_width + _GAP + names_width
    height = min(max(old_height - _ABOVE - _BELOW, rows * _LEAST_ROW), rows * _MOST_ROW)
    page_width = left + _WIDTH + _RIGHT
    page_height = max(old_height, height + _ABOVE + _BELOW)
    figure.set_size_inches(page_width / 72, page_height / 72)

    def place(which: Axes, left: float, bottom: float, width: float, height: float) -> None:
        which.set_position(
            (left / page_width, bottom / page_height, width / page_width, height / page_height)
        )

    place(map_axes, map_left, map_bottom + page_height - old_height, map_width, map_height)
    place(axes, left, page_height - _ABOVE - height, _WIDTH, height)


def _limits(timetable: Timetable) -> tuple[float, float]:
    """The route's day, and the ends of windows that lie near it. Far ones would squeeze the day."""
    begins = float(timetable.begins)
    ends = float(timetable.ends)
    span = max(ends - begins, abs(ends) * 1e-9) or 1.0
    if isinstance(timetable.format, ClockFormat):
        span = max(span, MINUTE)
    edges = [float(end) for entry in timetable.entries for end in entry.window if end is not None]
    near = [begins, ends, *(edge for edge in edges if begins - span / 3 <= edge <= ends + span / 3)]
    return min(near) - span / 30, max(near) + span / 30


def _time_axis(axes: Axes, timetable: Timetable) -> None:
    low, high = _limits(timetable)
    written = timetable.format
    if isinstance(written, ClockFormat):
        least = (high - low) / _MOST_TICKS
        step = next((step for step in _TICK_STEPS if step >= least), math.ceil(least / DAY) * DAY)
        first = math.ceil((low - written.midnight) / step)
        last = math.floor((high - written.midnight) / step)
        ticks = [float(written.midnight + count * step) for count in range(first, last + 1)]
        axes.set_xticks(ticks, [replace(written, step=step).time(tick) for tick in ticks])
    else:
        has_long_numbers = max(abs(low), abs(high)) >= 1e6
        axes.xaxis.set_major_locator(MaxNLocator(5 if has_long_numbers else _MOST_TICKS, steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-6, 11))
    axes.set_xlim(low, high)
    axes.grid(color=GRID, linewidth=0.6)
    axes.set_axisbelow(True)


def _windows(axes: Axes, timetable: Timetable) -> None:
    """An end that sets no limit runs to the edge of the panel."""
    low, high = axes.get_xlim()
    bars = []
    for row, entry in enumerate(timetable.entries):
        earliest, latest = entry.window
        if earliest is not None or latest is not None:
            left = low if earliest is None else max(earliest, low)
            right = high if latest is None else min(latest, high)
            bars.append((row, left, right))
    _bars(axes, bars, 0.72, WINDOW, "window")


def _visits(axes: Axes, timetable: Timetable) -> None:
    rows = list(enumerate(timetable.entries))
    times = [float(time) for _, entry in rows for time in (entry.arrive, entry.leave)]
    axes.plot(times, [row for row, _ in rows for _ in range(2)], color=FAINT, linewidth=0.8, label="driving")
    waits = [(row, entry.arrive, entry.start) for row, entry in rows if entry.wait]
    services = [(row, entry.start, entry.leave) for row, entry in rows if entry.service]
    _bars(axes, waits, 0.3, WAIT, "wait", zorder=3)
    _bars(axes, services, 0.44, ROUTE, "service", zorder=3)
    starts = [float(entry.start) for _, entry in rows]
    size = 3.5 if len(rows) <= _MOST_ROWS else 1.5
    axes.plot(
        starts, range(len(rows)), "o", color=INK, markersize=size, zorder=4, label="visit", gid="visits"
    )


def _bars(axes: Axes, bars: list[Bar], height: float, colour: str, name: str, zorder: int = 1) -> None:
    if not bars:
        return
    boxes = []
    for row, left, right in bars:
        top = row - height / 2
        bottom = row + height / 2
        boxes.append([(left, top), (right, top), (right, bottom), (left, bottom)])
    # The outline keeps a bar of no length visible.
    drawn = PolyCollection(boxes, color=colour, linewidths=0.8, zorder=zorder, label=name, gid=name)
    axes.add_collection(drawn, autolim=False)


def _captions(axes: Axes, timetable: Timetable) -> None:
    def write(text: str, x: float, y: float, offset: tuple[float, float], align: str, colour: str) -> None:
        axes.annotate(
            text, (x, y), offset, "axes fraction", "offset points", ha=align, va="center", color=colour
        ).set_fontsize(_FONT)

    write("Start", 1, 1, (22, 8), "left", FAINT)
    for row in _named_rows(len(timetable.entries)):
        _, height = axes.transLimits.transform((0, row))
        write(timetable.format.time(timetable.entries[row].start), 1, height, (22, 0), "left", INK)
    calendar = timetable.calendar()
    write(calendar, 0.5, 1, (0, 28), "center", FAINT)
    axes.set_title(timetable.summary(), size=11, color=INK, y=1, pad=42 if calendar else 30)
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=2.5, ncols=5, frameon=False, fontsize=_FONT
    )
