"""A schedule as a driver reads it.

Only the times are rounded. Every duration is a difference of rounded times, so all of them add up.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from hkdask._base.text import format_column
from hkdask._model.instance import Instance
from hkdask._model.result import Route
from hkdask._model.rules import Time, Window
from hkdask._model.schedule import Visit
from hkdask._model.timekeeping import MINUTE, ClockFormat, NumberFormat, TimeFormat

_ANY_TIME: Window = (None, None)


class Entry(NamedTuple):
    """One stop, or the return."""

    city: int
    window: Window
    drive: Time  # from the stop before
    arrive: Time
    start: Time
    leave: Time

    @property
    def wait(self) -> Time:
        return self.start - self.arrive

    @property
    def service(self) -> Time:
        return self.leave - self.start


@dataclass(frozen=True)
class Timetable:
    entries: list[Entry]
    format: TimeFormat

    @property
    def begins(self) -> Time:
        return self.entries[0].arrive

    @property
    def ends(self) -> Time:
        return self.entries[-1].leave

    @property
    def totals(self) -> dict[str, Time]:
        return {
            "driving": sum(entry.drive for entry in self.entries),
            "service": sum(entry.service for entry in self.entries),
            "waiting": sum(entry.wait for entry in self.entries),
        }

    def summary(self) -> str:
        written = self.format
        span = f"{written.time(self.begins)} to {written.time(self.ends)}"
        totals = ", ".join(f"{name} {written.duration(total)}" for name, total in self.totals.items())
        return f"From {span}: {totals}."

    def calendar(self) -> str:
        """The date and the zone, and what the marks for other days mean. It may be empty."""
        written = self.format
        if not isinstance(written, ClockFormat):
            return ""
        sentences = []
        if written.origin is not None:
            zone = f", in {written.zone}" if written.zone else ""
            sentences.append(f"Times are on {written.origin:%A} {written.origin.date()}{zone}.")
        windows = " ".join(written.window(entry.window) for entry in self.entries)
        if written.day(self.ends) > 0 or "+" in windows:
            sentences.append("+1 marks the next day.")
        if written.day(self.begins) < 0 or "-" in windows:
            sentences.append("-1 marks the day before.")
        return " ".join(sentences)


def stops_of(route: Route) -> list[int]:
    """With the return, if there is one."""
    return route.tour + route.tour[:1] * (len(route.legs) == route.n)


def timetable_of(instance: Instance, route: Route, *, every_digit: bool = False) -> Timetable | None:
    """`every_digit` is for plain numbers. Times on a clock are always rounded."""
    schedule = route.schedule
    if schedule is None:
        return None
    stops = stops_of(route)
    windows = [(instance.windows and instance.windows[city]) or _ANY_TIME for city in stops]
    written: TimeFormat
    if instance._clock is not None:
        written = ClockFormat.on_day_of(instance._clock, schedule[0].arrive)
        if _needs_seconds(written, schedule, windows):
            written = replace(written, step=1)
    else:
        written = NumberFormat(None if every_digit else _decimals(schedule, windows))
    entries: list[Entry] = []
    for city, window, visit in zip(stops, windows, schedule, strict=True):
        arrive, start, leave = map(written.rounded, visit)
        drive = arrive - entries[-1].leave if entries else 0
        entries.append(Entry(city, window, drive, arrive, start, leave))
    return Timetable(entries, written)


def _needs_seconds(minutes: ClockFormat, schedule: list[Visit], windows: list[Window]) -> bool:
    """Whether minutes would put a start outside its window, alter a service time, or hide the legs."""
    for visit, (earliest, latest) in zip(schedule, windows, strict=True):
        start = minutes.rounded(visit.start)
        if (earliest is not None and start < earliest) or (latest is not None and start > latest):
            return True
        if round(visit.leave - visit.start) % MINUTE:
            return True
    return 0 < schedule[-1].leave - schedule[0].arrive < MINUTE * (len(schedule) - 1)


def _decimals(schedule: list[Visit], windows: list[Window]) -> int:
    times = [time for visit in schedule for time in visit]
    ends = [end for window in windows for end in window if end is not None]
    texts = format_column(times) + format_column(ends)
    return max(len(text.partition(".")[2]) for text in texts)
