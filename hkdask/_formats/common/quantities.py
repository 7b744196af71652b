"""Numbers with units, as people type them: 12 km, 1 h 5 min, 1:23:00."""

import re
from collections.abc import Iterable
from fractions import Fraction

from hkdask._base import headings
from hkdask._formats.common.numbers import Number, is_number, parse_number

# Each unit's size in metres or seconds, and its spellings.
_LENGTHS = {
    "km": (Fraction(1000), "km kms kilometer kilometers kilometre kilometres"),
    "m": (Fraction(1), "m meter meters metre metres"),
    "mi": (Fraction("1609.344"), "mi mile miles"),
    "nmi": (Fraction(1852), "nmi"),
    "yd": (Fraction("0.9144"), "yd yds yard yards"),
    "ft": (Fraction("0.3048"), "ft foot feet"),
}
_TIMES = {
    "days": (Fraction(86400), "d day days"),
    "h": (Fraction(3600), "h hr hrs hour hours std"),
    "min": (Fraction(60), "min mins minute minutes minuten minutos"),
    "s": (Fraction(1), "s sec secs second seconds"),
}
# These count only where a time is expected. Elsewhere they would turn a column of text into weights.
_OTHER_SPELLINGS = {
    "h": "stunde stunden heure heures hora horas ч",
    "min": "minuti minuter mn мин",
    "s": "sek sekunden secondes segundos сек",
}
_USUAL = {word: unit for unit, words in _OTHER_SPELLINGS.items() for word in words.split()}
_CLOCK = "clock"  # the second of two parts, as in 1:23, which may count minutes or seconds
_SIZE = {unit: size for unit, (size, _) in (_LENGTHS | _TIMES).items()} | {_CLOCK: Fraction(1)}
_UNIT = {word: unit for unit, (_, words) in (_LENGTHS | _TIMES).items() for word in words.split()}
_TERM = re.compile(r"(\d(?:[\d.,'\u00a0\u202f]|\s(?=\d{3}))*+|[.,]\d+)\s*([a-z]+)\.?,?\s*", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_CLOCK_TIME = re.compile(r"(?<![\d:])[0-2]?\d[:\uff1a][0-5]\d(?!\d)|\b1?\d ?[ap]\.?m\b", re.IGNORECASE)

Terms = list[tuple[str, str]]  # numerals and their units


def terms_of(cell: str) -> Terms | None:
    """None unless the cell is a quantity."""
    if not cell[:1].isdigit() and cell[:1] not in (".", ",", "P") or len(cell) > 60:  # noqa: RUF021
        return None
    text, terms, at = cell.removeprefix("PT"), [], 0
    while (match := _TERM.match(text, at)) and match[2].lower() in _UNIT and is_number(match[1]):
        terms.append((match[1], _UNIT[match[2].lower()]))
        at = match.end()
    if clock := _TIME_OF_DAY.fullmatch(text, at):
        hours, minutes, seconds = clock.groups()
        if seconds is None:
            return None if terms else [(str(60 * int(hours) + int(minutes)), _CLOCK)]
        return [*terms, (hours, "h"), (minutes, "min"), (seconds, "s")]
    if cell.startswith("PT"):
        terms = [(numeral, "min" if unit == "m" else unit) for numeral, unit in terms]
    return terms if terms and at == len(text) else None


def mentions_a_time(text: str) -> bool:
    """Whether a time of day, such as 9:30 or 10 am, stands anywhere in it."""
    return bool(_CLOCK_TIME.search(text))


def numerals(cell: str) -> list[str]:
    """The numbers in a cell, for finding the decimal mark."""
    return [numeral for numeral, _ in terms_of(cell) or [(cell, "")]]


class Scale:
    """The one unit that some cells are counted in: the smallest of theirs, or km for mixed systems."""

    def __init__(self, cells: Iterable[str]) -> None:
        units = {unit for cell in cells for _, unit in terms_of(cell) or ()}
        self._minutes = bool(units & _TIMES.keys())  # beside times, "m" is no metre
        units = set(map(self._meant, units))
        self.clash = ""
        if units & _LENGTHS.keys() and units - _LENGTHS.keys():
            self.clash = "lengths and times are mixed"
        elif _CLOCK in units and len(units) > 1:
            self.clash = "a time such as 1:23 could be hours or minutes: write h:mm:ss"
        self._unit = min(units, key=_SIZE.__getitem__, default="")
        if "km" in units and "m" not in units:
            self._unit = "km"

    @property
    def has_units(self) -> bool:
        return bool(self._unit)

    @property
    def unit(self) -> str:
        return "" if self._unit == _CLOCK else self._unit

    def _meant(self, unit: str) -> str:
        return "min" if unit == "m" and self._minutes else unit

    def value(self, cell: str, mark: str) -> Number | None:
        """None unless the cell is a quantity with this decimal mark."""
        terms = terms_of(cell) or []
        values = [parse_number(numeral, mark) for numeral, _ in terms]
        if not terms or None in values:
            return None
        sizes = (_SIZE[self._meant(unit)] / _SIZE[self._unit] for _, unit in terms)
        total = sum(
            (Fraction(str(value)) * size for value, size in zip(values, sizes, strict=True)), Fraction(0)
        )
        return int(total) if total.denominator == 1 else float(total)


def metres_in(unit: str) -> float:
    """0 unless the word is a unit of length."""
    return float(_SIZE[_UNIT[unit]]) if _UNIT.get(unit) in _LENGTHS else 0


def seconds_per(unit: str) -> int:
    """0 unless the word is a unit of time."""
    return int(_SIZE[_UNIT[unit]]) if _UNIT.get(unit) in _TIMES else 0


def is_time_unit(word: str) -> bool:
    return word == "m" or bool(seconds_per(word))


def with_usual_units(time: str) -> str:
    """A length of time whose units are spelt as the other functions here know them."""
    return re.sub(r"[^\W\d_]+", lambda word: _USUAL.get(word[0].casefold(), word[0]), time)


def time_unit_in(heading: str) -> str:
    """The unit of time that a heading such as "service_min" names after its first word, if it does."""
    words = [_USUAL.get(word, word) for word in headings.words(heading)]
    named = words[1:] if words[:1] in (["min"], ["day"], ["hours"]) or "opening" in words else words
    units = {"min" if word == "m" else _UNIT[word] for word in named if is_time_unit(word) and word != "day"}
    return units.pop() if len(units) == 1 else ""


def seconds_in(cell: str, mark: str, clock_unit: str) -> Number | None:
    """None unless the cell is a length of time. In one such as 1:23, the second part counts `clock_unit`."""
    terms = terms_of(cell) or []
    total = Fraction(0)
    for numeral, unit in terms:
        value = parse_number(numeral, mark)
        size = seconds_per({"m": "min", _CLOCK: clock_unit}.get(unit, unit))
        if value is None or not size:
            return None
        total += Fraction(str(value)) * size
    if not terms:
        return None
    return int(total) if total.denominator == 1 else float(total)


def unit_in(heading: str) -> str:
    """The unit that a heading such as "distance_km" names, if it names one."""
    words = headings.words(heading)
    units = {_UNIT[word] for word in words if word in _UNIT and (len(word) > 1 or len(words) > 1)}
    is_time = bool({"time", "duration"} & set(words))
    unit = units.pop() if len(units) == 1 and "per" not in words else ""
    return "min" if unit == "m" and is_time else unit
