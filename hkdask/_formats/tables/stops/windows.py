"""From the columns of windows to seconds on one clock."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from reprlib import repr as brief

from hkdask._formats.common.numbers import Number
from hkdask._formats.common.source import guess
from hkdask._formats.tables.stops.bare import UNIX, as_seconds, number_in, unit_of_ends
from hkdask._formats.tables.stops.moments import DAY, End, Moment, end_in, has_several_windows, window_in
from hkdask._formats.tables.stops.nights import past_midnight
from hkdask._formats.tables.stops.roles import Column, Roles, clash, only
from hkdask._model.timekeeping import Clock

Window = tuple[Number | None, Number | None]

_LAST_SECOND = 250_000_000_000  # of the Unix times that have a date


class WindowCells:
    """The windows of a list of stops, as they are written."""

    def __init__(self, roles: Roles, count: int, decimal: str | None) -> None:
        whole = only(roles, "window")
        sides = [only(roles, "earliest"), only(roles, "latest")]
        if whole is not None and (side := sides[0] or sides[1]):
            raise clash(whole, side, "window")
        self._sides = sides if whole is None else [whole, whole]
        self.columns = list(filter(None, sides)) if whole is None else [whole]
        self._ends = [self._ends_of(row, whole) for row in range(count)]
        self._numbers = {
            end: number_in(self._column(side), row, end, decimal)
            for row, ends in enumerate(self._ends)
            for side, end in enumerate(ends)
            if isinstance(end, str)
        }
        self._moments = [end for ends in self._ends for end in ends if isinstance(end, Moment)]

    def _column(self, side: int) -> Column:
        return self._sides[side] or self.columns[0]

    def _ends_of(self, row: int, whole: Column | None) -> tuple[End, End]:
        if whole is None:
            opening, closing = self._sides
            return _end_of(opening, row), _end_of(closing, row)
        ends = window_in(whole.cell(row))
        if ends is None:
            raise _not_understood(whole, row, "a window such as 9:00-11:30")
        return ends

    @property
    def are_bare(self) -> bool:
        return not self._moments

    def as_numbers(self) -> list[Window]:
        """If all are bare, and in the unit of the travel times."""
        ends = [[self._numbers[end] if isinstance(end, str) else None for end in pair] for pair in self._ends]
        return self._checked([(opens, closes) for opens, closes in ends])

    def on_a_clock(self, shift: int | None) -> tuple[list[Window], Clock]:
        """`shift` is the depot's row."""
        numbers = list(self._numbers.values())
        unit = unit_of_ends(self.columns, list(self._numbers), numbers) if numbers else ""
        calendar = _Calendar(self._moments, self.columns[0])

        def seconds(end: End, is_closing: bool) -> Number | None:
            if isinstance(end, str):
                return as_seconds(self._numbers[end], unit)
            return None if end is None else calendar.seconds(end, is_closing)

        windows = [(seconds(opens, False), seconds(closes, True)) for opens, closes in self._ends]
        latest = max((end for window in windows for end in window if end is not None), default=0)
        clock = Clock(calendar.origin)
        if numbers and (latest >= UNIX or calendar.origin is not None):
            if self._moments or latest > _LAST_SECOND:
                raise self._error_at_a_number()
            clock = Clock(datetime.fromtimestamp(0, UTC).replace(tzinfo=None if unit == "serial" else UTC))
        if clock.origin is None:
            windows = past_midnight(windows, shift, self.columns[-1])
        elif any(moment.dates for moment in self._moments):
            windows = [
                self._overnight(ends, window) for ends, window in zip(self._ends, windows, strict=True)
            ]
        return self._checked(windows), clock

    @staticmethod
    def _overnight(ends: tuple[End, End], window: Window) -> Window:
        """One cell may give a date once, as in "2026-03-09 22:00-02:00"."""
        opens, closes = window
        first, second = ends
        shares_date = isinstance(first, Moment) and isinstance(second, Moment) and first.dates is second.dates
        if shares_date and opens is not None and closes is not None and closes < opens:
            return opens, closes + DAY
        return window

    def _error_at_a_number(self) -> Exception:
        row, side = next(
            (row, side)
            for row, ends in enumerate(self._ends)
            for side, end in enumerate(ends)
            if isinstance(end, str)
        )
        return _not_understood(self._column(side), row, "a time like the others")

    def _checked(self, windows: list[Window]) -> list[Window]:
        for row, (opens, closes) in enumerate(windows):
            if opens is not None and closes is not None and closes < opens:
                written = " to ".join(brief(column.cell(row)) for column in self.columns)
                raise self._column(1).error(row, f"this window closes before it opens: {written}")
        return windows


def _end_of(column: Column | None, row: int) -> End:
    if column is None:
        return None
    try:
        return end_in(column.cell(row))
    except ValueError:
        raise _not_understood(column, row, "a time such as 14:30, 2:30 PM or 2026-03-09 14:30") from None


def _not_understood(column: Column, row: int, expected: str) -> Exception:
    cell = column.cell(row)
    if has_several_windows(cell):
        cause = f"{cell[:60]!r} is two windows for one stop, and hkdask keeps only one"
        return column.error(row, f"{cause}: remove the other, or use --no-windows")
    return column.error(row, f"expected {expected}, not {brief(cell)}")


class _Calendar:
    """The first day and the zone of some moments. `origin` is that day's midnight, if they have dates."""

    def __init__(self, moments: list[Moment], column: Column) -> None:
        zones = list(dict.fromkeys(moment.zone for moment in moments if moment.zone is not None))
        if len(zones) > 1 and any(isinstance(zone, str) for zone in zones):
            raise column.error(0, "from here on, the times are in several zones: write each as +01:00 is")
        self._zone = zones[0] if zones and isinstance(zones[0], int) else None
        if zones and any(moment.zone is None and moment.seconds is not None for moment in moments):
            guess("some times have no zone, and are taken to be in that of the first time that has one")
        dated = [moment.dates for moment in moments if moment.dates]
        self._order = _order_of(dated, column) if dated else 0
        days = {day for dates in dated if (day := dates[self._order])}
        if len(days) > 1 and len(dated) < len(moments):
            raise column.error(
                0, "from here on, the windows are on several days, but some times have no date"
            )
        self._first_day = min(days, default=None)
        self.origin = None
        if self._first_day is not None:
            zone = None if self._zone is None else timezone(timedelta(seconds=self._zone))
            self.origin = datetime.combine(self._first_day, time(), zone)

    def seconds(self, moment: Moment, is_closing: bool) -> Number:
        """A date alone stands for its whole day."""
        seconds = DAY * is_closing if moment.seconds is None else moment.seconds
        if moment.dates and (day := moment.dates[self._order]) and self._first_day:
            seconds += (day - self._first_day).days * DAY
        if isinstance(moment.zone, int) and self._zone is not None:
            seconds += self._zone - moment.zone
        return seconds


def _order_of(dated: list[tuple[date | None, ...]], column: Column) -> int:
    """0 if the day comes first, and 1 if the month does: whichever fits all dates, and spans fewer days."""
    readings = [[dates[order] for dates in dated] for order in (0, 1)]
    spans = {}
    for order, reading in enumerate(readings):
        days = list(filter(None, reading))
        if len(days) == len(reading):
            spans[order] = max(days) - min(days)
    if not spans:
        raise column.error(0, "from here on, some dates have the day first and some the month")
    order = min(spans, key=spans.__getitem__)
    if len(spans) > 1 and readings[0] != readings[1]:
        guess(f"dates are read with the {('day', 'month')[order]} first: write them as 2026-03-09 to be sure")
    return order
