"""Times of day in a shift that runs past midnight."""

from hkdask._formats.common.numbers import Number
from hkdask._formats.common.source import guess
from hkdask._formats.tables.stops.moments import DAY, HOUR
from hkdask._formats.tables.stops.roles import Column

Window = tuple[Number | None, Number | None]

_EVENING = 16 * HOUR
_NOON = 12 * HOUR
_WHOLE_DAY = DAY - 60  # as in 0:00 to 23:59


def past_midnight(windows: list[Window], shift: int | None, column: Column) -> list[Window]:
    """The windows, with a day added to each time that is after the night's midnight.

    `shift` is the depot's row. Any window that still closes before it opens is a mistake.
    """
    windows = [(opens, DAY if closes == 0 and opens != 0 else closes) for opens, closes in windows]
    opens, closes = (None, None) if shift is None else windows[shift]
    if opens is not None and closes is not None:
        if opens < DAY < closes or closes < opens:
            if closes < opens <= _NOON:
                guess(
                    "the shift opens in the morning and is taken to close on the next day: if it closes in "
                    "the afternoon, write 16:00 or 4:00 PM"
                )
            night = opens, closes + DAY * (closes < opens)
            return [_within(window, night, column, row) for row, window in enumerate(windows)]
        if closes - opens < _WHOLE_DAY:
            return _without_zeros(windows)
    windows = _without_zeros(windows)
    nights = [(opens, closes) for opens, closes in windows if _is_night(opens, closes)]
    if not nights:
        return windows
    noon = (max(closes or 0 for _, closes in nights) + min(opens or 0 for opens, _ in nights)) // 2
    guess(
        f"a window runs past midnight, so those that close before {noon // HOUR:.0f}:00 are taken to be on "
        "the next day: give the depot a window to say when the shift is"
    )
    night = noon // HOUR * HOUR, noon // HOUR * HOUR + DAY
    return [_within(window, night, None, row) for row, window in enumerate(windows)]


def _without_zeros(windows: list[Window]) -> list[Window]:
    if (0, 0) in windows:
        guess("a window from 0:00 to 0:00 is taken to set no limit")
    return [(None, None) if window == (0, 0) else window for window in windows]


def _is_night(opens: Number | None, closes: Number | None) -> bool:
    return opens is not None and closes is not None and opens >= _EVENING and closes <= _NOON


def _within(window: Window, night: tuple[Number, Number], column: Column | None, row: int) -> Window:
    """With a column, it refuses a window that is open in the evening and the morning, but not between."""
    opens, closes = window
    begins, ends = night
    if opens is None or closes is None:
        turn = (begins + ends - DAY) / 2  # half-way between two shifts
        opens, closes = (end if end is None or end >= turn else end + DAY for end in window)
        return opens, closes
    if closes < opens:
        return (opens, closes + DAY) if opens > ends - DAY or closes < begins else window
    if _WHOLE_DAY <= closes - opens <= DAY:
        return None, None
    if closes < begins or (closes == begins and opens + DAY <= ends):
        return opens + DAY, closes + DAY
    if column is not None and opens + DAY < ends:
        raise column.error(
            row,
            "in this night's shift the stop is open both before midnight and again in the morning. Those are "
            "two windows, and hkdask keeps only one: shorten it, or write dates",
        )
    return window
