"""Numbers as people write them, with either decimal mark and with grouped digits."""

import math
import re
from collections.abc import Collection
from decimal import Decimal

Number = int | float

INFINITE = {"inf", "+inf", "infinity", "+infinity", "∞"}
DASHES = {"-", "--", "\u2013", "\u2014"}
_NO_VALUE = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n", *DASHES, *INFINITE}
_SPACERS = " '\u2019\u00a0\u202f\u2009"


class Stored(str):
    """The text of a number that its file stored as a number, so that no decimal mark applies."""


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_SPACERS}]\d{{3}})+)"
    return re.compile(rf"[-+\u2212]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,4}})?", re.ASCII)


_SPELLINGS = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_PLAIN = r"-?+\d++(?:\.\d++)?+(?:[eE][-+]?+\d{1,4}+)?+"
_PLAIN_LINES = re.compile(rf"(?:{_PLAIN}\n)*+", re.ASCII)
_WHOLE_LINES = re.compile(r"(?:-?+\d{1,18}+\n)*+", re.ASCII)
_GROUPED_BY_POINTS = re.compile(rf"\.\d\d\d[.{_SPACERS}]")
_TO_PLAIN = {
    "point": str.maketrans("\u2212", "-", "," + _SPACERS),
    "comma": str.maketrans("\u2212,", "-.", "." + _SPACERS),
}


def is_number(cell: str) -> bool:
    return bool(_SPELLINGS["point"].fullmatch(cell) or _SPELLINGS["comma"].fullmatch(cell))


def is_absent(cell: str) -> bool:
    """Whether a cell is blank, or one of the usual words for "no value"."""
    return cell.lower() in _NO_VALUE


def is_text(cell: str) -> bool:
    return not is_absent(cell) and not is_number(cell)


def is_whole(cell: str) -> bool:
    return len(cell) < 19 and cell.isascii() and cell.isdigit()


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., as ids are."""
    if not cells or not all(map(is_whole, cells)):
        return False
    first = int(cells[0])
    return first < 2 and all(int(cell) == first + place for place, cell in enumerate(cells))


def parse_number(cell: str, mark: str = "point") -> Number | None:
    """A finite number, or None. A whole one stays exact, however it is spelled."""
    if is_whole(cell):
        return int(cell)
    if isinstance(cell, Stored):
        mark = "point"
    if not _SPELLINGS[mark].fullmatch(cell):
        return None
    plain = cell.translate(_TO_PLAIN[mark])
    rounded = float(plain)
    if math.isinf(rounded):
        return None
    return _exact(plain, rounded) if rounded.is_integer() else rounded


def plain_numbers(cells: list[str], mark: str = "point") -> list[Number] | None:
    """What `parse_number` gives for each cell, but quickly. None unless all are spelled as programs do."""
    lines = "\n".join(cells) + "\n"
    if lines.count("\n") != len(cells):
        return None
    if _WHOLE_LINES.fullmatch(lines):
        return list(map(int, cells))
    if mark != "point" or not _PLAIN_LINES.fullmatch(lines):
        return None
    numbers: list[Number] = list(map(float, cells))
    if math.inf in numbers or -math.inf in numbers:
        return None
    return [value if value % 1 else _exact(cell, value) for cell, value in zip(cells, numbers, strict=True)]


def _exact(plain: str, rounded: float) -> Number:
    """For a number that is whole as a float."""
    exact = Decimal(plain)
    return int(exact) if exact == exact.to_integral_value() else rounded


def find_mark(cells: Collection[str]) -> tuple[str | None, list[str]]:
    """The decimal mark that most cells demand. If none does, the cells that fit both, like 1,234."""
    text = "\n".join(cells)
    is_contested = "," in text or _GROUPED_BY_POINTS.search(text) is not None
    votes = {"point": 0, "comma": 0}
    doubtful = []
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Stored):
            fits = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
            if len(fits) == 2:
                doubtful.append(cell)
            elif fits:
                votes[fits[0]] += 1
                if not is_contested:
                    break
    return (max(votes, key=votes.__getitem__), []) if any(votes.values()) else (None, doubtful)
