"""Times that are bare numbers, whose unit has to come from a heading or a guess."""

import re
from reprlib import repr as brief

from hkdask._base import headings
from hkdask._base.text import listed_briefly
from hkdask._formats.common.numbers import Number, Stored, find_mark, parse_number
from hkdask._formats.common.quantities import time_unit_in
from hkdask._formats.common.source import guess
from hkdask._formats.tables.stops.moments import DAY, HOUR
from hkdask._formats.tables.stops.roles import Column

UNIX = 10**9  # no later time counts from midnight
_SPREADSHEET_1970 = 25569  # a spreadsheet counts days from the end of 1899
_SECONDS = {"days": DAY, "h": HOUR, "min": 60, "s": 1}
_NAMES = {
    "ms": "Unix milliseconds",
    "unix": "Unix seconds",
    "serial": "a spreadsheet's dates",
    "days": "fractions of a day",
    "h.mm": "hours and minutes",
    "h": "hours",
    "hhmm": "hours and minutes",
    "min": "minutes after midnight",
    "s": "seconds after midnight",
}


def number_in(column: Column, row: int, text: str, decimal: str | None) -> Number:
    mark = decimal or find_mark([text])[0] or ("comma" if "," in text else "point")
    if not decimal and not isinstance(text, Stored) and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise column.error(row, f"{text!r} could be a fraction or have a thousands separator: use --decimal")
    number = parse_number(text, mark)
    if number is None or abs(number) > 1e18:
        raise column.error(row, f"{brief(text)} is too large for a time, or does not fit the decimal {mark}")
    return number


def unit_of_ends(columns: list[Column], texts: list[str], numbers: list[Number]) -> str:
    """Of the bare ends of windows. It warns unless the headings say."""
    units = {time_unit_in(column.heading) for column in columns} - {""}
    words = {word for column in columns for word in headings.words(column.heading)}
    unit = _likely_unit(texts, numbers)
    # Below a heading with "hours", 0930 and 9.30 are still half past nine.
    is_clock_time = units == {"h"} and (max(numbers) > 24 * 7 or (unit == "h.mm" and _have_minutes(texts)))
    if len(units) == 1 and not is_clock_time:
        return units.pop()
    if unit not in ("ms", "unix") or not words & {"unix", "epoch"}:
        names = listed_briefly([brief(column.name) for column in columns])
        guess(
            f"the numbers in {names} have no unit, and are taken as {_NAMES[unit]}: write times as 8:30, or "
            "name the unit in the heading, as in earliest_min"
        )
    return unit


def _have_minutes(texts: list[str]) -> bool:
    """Whether some are written as 9.30 or 9.15 is, and not all as 9.3."""
    return any(re.fullmatch(r"\d+[.,][0-5][05]", text) for text in texts)


def _likely_unit(texts: list[str], numbers: list[Number]) -> str:
    largest = max(numbers)
    if largest >= UNIX:
        return "ms" if largest >= 1000 * UNIX else "unix"
    if min(numbers) > 36_000 and largest - min(numbers) < 30 and any(number % 1 for number in numbers):
        return "serial"
    if largest <= 1.5 and any(number % 1 for number in numbers):
        return "days"
    if largest <= 48:
        has_minutes = all(re.fullmatch(r"\d+([.,][0-5]\d?)?", text) for text in texts)
        is_hours = all(4 * number % 1 == 0 for number in numbers)
        return "h.mm" if has_minutes and not is_hours else "h"
    if largest <= 2400 and all(number % 1 == 0 and number % 100 < 60 for number in numbers):
        is_round = all(number % 100 % 15 == 0 for number in numbers)
        is_round_in_minutes = all(number % 15 == 0 for number in numbers) and largest <= 24 * 60
        if any(re.fullmatch(r"0\d{3}", text) for text in texts) or (is_round and not is_round_in_minutes):
            return "hhmm"
    return "min" if largest <= 48 * 60 else "s"


def as_seconds(number: Number, unit: str) -> Number:
    if unit == "hhmm":
        seconds = number // 100 * HOUR + number % 100 * 60
    elif unit == "h.mm":
        seconds = number // 1 * HOUR + round(number % 1 * 100) * 60
    elif unit in ("serial", "days"):  # a few decimals of a day are not exact
        seconds = round((number - _SPREADSHEET_1970 * (unit == "serial")) * DAY)
    elif unit == "ms":
        seconds = number / 1000
    else:
        seconds = number * _SECONDS.get(unit, 1)
    rounded = round(seconds, 6)
    return int(rounded) if rounded % 1 == 0 else rounded
