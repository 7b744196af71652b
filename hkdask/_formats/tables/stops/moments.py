"""Times of day and dates as people write them, alone or as the two ends of a window."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from hkdask._formats.common.numbers import is_absent, is_number

HOUR = 3600
DAY = 24 * HOUR

_LONGEST_CELL = 200
_DATE = re.compile(r"(?:[a-z]{2,9}\.?,? )?(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:t|,? (?:at )?|$)", re.ASCII)
_NAMED_DATES = [
    re.compile(r"(?:[a-z]+,? )?(?P<day>\d\d?)\.?[ -](?P<month>[a-z]{3,9})\.?[ -](?P<year>\d{4})", re.ASCII),
    re.compile(r"(?P<day>\d\d?)-(?P<month>[a-z]{3})-(?P<year>\d\d)\b", re.ASCII),
    re.compile(r"(?:[a-z]+,? )?(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})", re.ASCII),
]
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_TIME = re.compile(
    r"(?P<hours>\d{1,3})(?:(?P<mark>[:.h]) ?(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?(?: ?m\.?)?|(?P<word>h|hs|hrs|uhr|uur))?"
    r" ?(?P<zone>z|utc|gmt|[a-z]{1,3}[sd]?t)?"
    r" ?(?:(?P<sign>[-+])(?P<zone_hours>[01]?\d)(?::?(?P<zone_minutes>[0-5]\d))?)?",
    re.ASCII,
)
_ZONE_NAME = re.compile(r"(?<=[-+]\d\d:\d\d)\[[\w/]+\]$")  # it adds nothing to the offset before it
_WITH_ZONE = re.compile(r"([\d-]{10}T[\d:.]+|([\d-]{10} )?\d\d:\d\d:[\d.]+) ?-[\d:]{2,5}")  # and so no range
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}
_ANY_TIME = {"any", "anytime", "any time", "all day", "allday", "24/7", "flexible", "[]", "nat", "--:--"}
_BETWEEN = re.compile(r"->|[-\u2010-\u2015\u2192~/,;]|\.\.+|\b(?:to|till?|until|and|bis|tot|a|à)\b")
_SEVERAL = re.compile(r"[,;|&+/\n ]|\b(?:and|or)\b")
_OPENING = re.compile(r"(?:from|after|not before|between|ab|von|de|>=?) ?")
_CLOSING = re.compile(r"(?:before|by|till?|until|bis|<=?) ?")


class Moment(NamedTuple):
    """What one cell says. Its `dates` are the ways to read its date: day first, then month first."""

    seconds: int | float | None  # after midnight. None if it is a date alone
    dates: tuple[date | None, ...] = ()
    zone: int | str | None = None  # seconds east of Greenwich, or a name such as "cet"


End = Moment | str | None  # of a window. A string is a bare number, and None sets no limit


def _tidied(cell: str) -> str:
    return " ".join(cell[: _LONGEST_CELL + 1].casefold().split())


def is_blank(cell: str) -> bool:
    return is_absent(cell) or _tidied(cell) in _ANY_TIME


def end_in(cell: str) -> End:
    """Raises ValueError if the cell is neither a time, a number nor blank."""
    if is_blank(cell):
        return None
    return cell if is_number(cell) else _moment(_tidied(cell))


def _moment(text: str) -> Moment:
    dates: tuple[date | None, ...] = ()
    text = _with_numbered_month(_ZONE_NAME.sub("", text).removeprefix("0 days "))
    if day := _DATE.match(text):
        dates = _dates(day[1], day[3], day[4], is_dotted=day[2] == ".")
        text = text[day.end() :]
        if not text:
            return Moment(None, dates)
    time = _TIME.fullmatch(_WORDS.get(text, text))
    if time is None or not (time["mark"] or time["half"] or time["word"]):
        raise ValueError(text)
    if time["sign"] == "-" and not (dates or time["zone"] or time["seconds"]):  # 8:00-10:00 is a window
        raise ValueError(text)
    return Moment(_seconds(time), dates, _zone(time))


def _with_numbered_month(text: str) -> str:
    for spelling in _NAMED_DATES:
        if (found := spelling.match(text)) and found["month"][:3] in _MONTHS:
            year = found["year"] if len(found["year"]) == 4 else f"20{found['year']}"
            month = _MONTHS.index(found["month"][:3]) + 1
            return f"{year}-{month}-{found['day']}{text[found.end() :]}"
    return text


def _dates(first: str, second: str, third: str, is_dotted: bool) -> tuple[date | None, ...]:
    if len(first) == 4:
        return (date(int(first), int(second), int(third)),) * 2
    if len(third) not in (2, 4):
        raise ValueError(third)
    year = int(third) + 2000 * (len(third) == 2)
    day_first = _date(year, int(second), int(first))
    month_first = day_first if is_dotted else _date(year, int(first), int(second))
    if day_first is None and month_first is None:
        raise ValueError(first)
    return day_first, month_first


def _date(year: int, month: int, day: int) -> date | None:
    with suppress(ValueError):
        return date(year, month, day)
    return None


def _seconds(time: re.Match[str]) -> int | float:
    hours = int(time["hours"])
    if time["half"]:
        if hours > 12 and (hours > 23 or time["half"] == "a"):
            raise ValueError(hours)
        hours = hours % 12 + 12 * (time["half"] == "p")
    seconds = float((time["seconds"] or "0").replace(",", "."))
    return hours * HOUR + int(time["minutes"] or 0) * 60 + (int(seconds) if seconds.is_integer() else seconds)


def _zone(time: re.Match[str]) -> int | str | None:
    if time["sign"]:
        offset = int(time["zone_hours"]) * HOUR + int(time["zone_minutes"] or 0) * 60
        return offset if time["sign"] == "+" else -offset
    return 0 if time["zone"] in ("z", "utc", "gmt") else time["zone"]


def window_in(cell: str) -> tuple[End, End] | None:
    """The two ends in one cell, such as "9-11 AM", "[480, 600]" or "before noon". None if it is no window."""
    text = _tidied(cell)
    if is_blank(cell):
        return None, None
    if len(text) > _LONGEST_CELL or (is_number(text) and "," not in text):
        return None
    if text[0] in "[(" and text[-1] in "])":
        text = text[1:-1].strip("[]() ")
    if closing := _CLOSING.match(text):
        return _ends("", text[closing.end() :])
    if opening := _OPENING.match(text):
        text = text[opening.end() :]
    halves = ((text[: gap.start()], text[gap.end() :]) for gap in _BETWEEN.finditer(text))
    readings = {ends for first, second in halves if (ends := _ends(first, second))}
    if not readings and opening:
        return _ends(text, "")
    return readings.pop() if len(readings) == 1 else None


def _ends(first: str, second: str) -> tuple[End, End] | None:
    first = first.strip(" '\"")
    second = second.strip(" '\"")
    try:
        opens = end_in(first)
        closes = end_in(second)
        if isinstance(closes, Moment) and isinstance(opens, str):  # "9-11 AM"
            opens = _moment(first + " h")
        if isinstance(opens, Moment) and isinstance(closes, str):
            closes = _moment(second + " h")
    except ValueError:
        return None
    if isinstance(opens, Moment) and isinstance(closes, Moment):
        if _says_afternoon(second) and not re.search("[ap]", first):
            opens = _in_the_afternoon(opens, closes)
        if re.search(r"\d ?[ap]", first) and not re.search("[ap]", second):
            closes = _within_twelve_hours(opens, closes)
        closes = closes._replace(dates=closes.dates or opens.dates)
        opens = opens._replace(zone=closes.zone if opens.zone is None else opens.zone)
    return opens, closes


def _says_afternoon(text: str) -> bool:
    return bool(re.search(r"\d ?p", text))


def _in_the_afternoon(opens: Moment, closes: Moment) -> Moment:
    """Of "2-4 PM" both ends are, but of "11-1 PM" only the second."""
    if opens.seconds is None or closes.seconds is None or opens.seconds + 12 * HOUR > closes.seconds:
        return opens
    return opens._replace(seconds=opens.seconds + 12 * HOUR)


def _within_twelve_hours(opens: Moment, closes: Moment) -> Moment:
    """Of "1:30 PM-3:00" and "11 AM-1" the second end is after noon."""
    if opens.seconds is None or closes.seconds is None:
        return closes
    later = closes.seconds + 12 * HOUR
    return closes._replace(seconds=later) if closes.seconds < opens.seconds < later < DAY else closes


def has_several_windows(cell: str) -> bool:
    text = _tidied(cell)
    pieces = ((text[: gap.start()], text[gap.end() :]) for gap in _SEVERAL.finditer(text))
    return any(
        is_range(first.strip(" ,;")) and is_range(second.strip(" ,;")) for first, second in pieces
    ) or (len(re.findall(r"\d:\d\d ?(?:[ap]m)? ?[-\u2013] ?\d|\d ?\]", text)) > 1 and window_in(cell) is None)


def is_range(cell: str) -> bool:
    ends = None if is_number(cell) or _WITH_ZONE.fullmatch(cell) else window_in(cell)
    return ends is not None and None not in ends


def is_time(cell: str) -> bool:
    """Whether a cell plainly holds a time of day or a window of them, whatever its heading."""
    try:
        ends = [end_in(cell)]
    except ValueError:
        ends = list(window_in(cell) or ())
        if not ends:
            return ":" in cell and has_several_windows(cell)
    return any(isinstance(end, Moment) and end.seconds is not None for end in ends)
