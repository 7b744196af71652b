"""The user's own clock, and times and durations as they are written on it."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from hkdask._base.text import format_weight
from hkdask._model.rules import Time, Window

MINUTE = 60
HOUR = 60 * MINUTE
DAY = 24 * HOUR


class Clock(NamedTuple):
    """It says that a problem's times are seconds, and when they count from."""

    origin: datetime | None = None  # perhaps with a zone. None is midnight, on a day that has no date


@dataclass(frozen=True)
class NumberFormat:
    """Times in an unknown unit."""

    decimals: int | None = None  # None keeps them all

    def rounded(self, time: Time) -> Time:
        return time if self.decimals is None else round(time, self.decimals)

    def time(self, time: Time) -> str:
        if self.decimals is None:
            return format_weight(time)
        return f"{Decimal(self.rounded(time) or 0):.{self.decimals}f}"  # never "-0"

    def duration(self, duration: Time) -> str:
        return self.time(duration)

    def window(self, window: Window) -> str:
        earliest, latest = (None if end is None else self.time(end) for end in window)
        return _span(earliest, latest)

    def stamp(self, time: Time) -> str | Time:
        return time


@dataclass(frozen=True)
class ClockFormat:
    """Times of day. Those of another day than the first have a mark, as in 01:30+1."""

    origin: datetime | None = None  # the first day's midnight, if it has a date
    midnight: Time = 0  # the same, as one of the problem's times
    step: int = MINUTE  # what times are rounded to: a minute or a second

    @classmethod
    def on_day_of(cls, clock: Clock, time: Time) -> "ClockFormat":
        """With dates, the first day is that of `time`. Without, it is the day that begins at 0."""
        if clock.origin is None:
            return cls()
        try:
            moment = clock.origin + timedelta(seconds=time)
        except OverflowError:  # beyond the calendar
            return cls()
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        return cls(midnight, (midnight - clock.origin) // timedelta(seconds=1))

    @property
    def zone(self) -> str:
        return "" if self.origin is None else self.origin.tzname() or ""

    def rounded(self, time: Time) -> Time:
        """It keeps the order of times, and a whole number of steps between two of them."""
        return self.midnight + self._seconds(time, self.step)

    def _seconds(self, time: Time, step: int) -> int:
        """Since the first midnight. A sum's rounding error must not decide which way a half goes."""
        return math.floor(round(time - self.midnight, 3) / step + 0.5) * step

    def day(self, time: Time) -> int:
        return self._seconds(time, 1) // DAY

    def time(self, time: Time) -> str:
        """To the second, if it is not a whole minute."""
        day, seconds = divmod(self._seconds(time, 1), DAY)
        text = f"{seconds // HOUR:02}:{seconds % HOUR // MINUTE:02}"
        if self.step < MINUTE or seconds % MINUTE:
            text += f":{seconds % MINUTE:02}"
        return f"{text}{day:+}" if day else text

    def duration(self, duration: Time) -> str:
        hours, seconds = divmod(round(duration), HOUR)
        amounts = {"h": hours, "min": seconds // MINUTE, "s": seconds % MINUTE}
        return " ".join(f"{amount} {unit}" for unit, amount in amounts.items() if amount) or "0 min"

    def window(self, window: Window) -> str:
        """As it was given, whatever the step."""
        exact = ClockFormat(self.origin, self.midnight)
        earliest, latest = (None if end is None else exact.time(end) for end in window)
        if latest == "00:00+1" and earliest != latest:
            latest = "24:00"
        return _span(earliest, latest)

    def moment(self, time: Time) -> datetime | None:
        """None without a date."""
        if self.origin is None:
            return None
        try:
            return self.origin + timedelta(seconds=self._seconds(time, 1))
        except OverflowError:
            return None

    def stamp(self, time: Time) -> str | Time:
        """For a file, where each value stands alone: ISO 8601, if there is a date."""
        moment = self.moment(time)
        return self.time(time) if moment is None else moment.isoformat()


TimeFormat = NumberFormat | ClockFormat


def window_text(clock: Clock | None, window: Window) -> str:
    """A window on its own, and so with its date."""
    if clock is None:
        return NumberFormat().window(window)
    written = ClockFormat.on_day_of(clock, next(end for end in window if end is not None))
    if written.origin is None:
        return written.window(window)
    hours = f"{written.window(window)} {written.zone}".rstrip()
    return f"{hours} on {written.origin.date()}"


def _span(earliest: str | None, latest: str | None) -> str:
    if earliest is None:
        return "" if latest is None else f"until {latest}"
    return f"from {earliest}" if latest is None else f"{earliest} to {latest}"
