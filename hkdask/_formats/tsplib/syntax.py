"""Split a TSPLIB file into keywords and sections, remembering the line of each."""

import io
import math
import re
from dataclasses import dataclass, field
from decimal import Decimal
from reprlib import repr as brief

from hkdask._base.errors import InputError
from hkdask._formats.common.numbers import is_whole
from hkdask._formats.common.source import MAX_SIDE, check_cities, too_many, unused

RULE_KEYWORDS = {"SERVICE_TIME", "VEHICLES", "SALESMEN", "CAPACITY"}
RULE_SECTIONS = {
    "TIME_WINDOW_SECTION",
    "SERVICE_TIME_SECTION",
    "DEPOT_SECTION",
    "PRECEDENCE_SECTION",
    "DEMAND_SECTION",
}
_KEYWORDS = {
    *RULE_KEYWORDS,
    "NAME",
    "TYPE",
    "DIMENSION",
    "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT",
    "NODE_COORD_TYPE",
    "DISPLAY_DATA_TYPE",
}
_REMARKS = {"COMMENT", "BEST_KNOWN", "BEST_KNOWN_SOLUTION", "BEST_SOLUTION", "OPTIMUM", "OPTIMAL_VALUE"}
_SECTIONS = {"NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", *RULE_SECTIONS}
_KEYWORD_LINE = re.compile(r"([A-Za-z]\w*)\s*(:?)\s*(.*)")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
_NUMBER_WORDS = {"INF", "INFINITY", "NAN"}


@dataclass
class Entry:
    """A keyword with its value, or a section with its numbered lines."""

    line: int
    value: str = ""
    rows: list[tuple[int, str]] = field(default_factory=list)


@dataclass
class Document:
    source: str
    entries: dict[str, Entry] = field(default_factory=dict)
    # Held back, so that a file of another TYPE is refused for that, and not for one of its keywords.
    unsupported: InputError | None = None

    def error(self, line: int, message: str, column: int | None = None) -> InputError:
        place = f"line {line}" if column is None else f"line {line}, column {column}"
        return InputError(f"{self.source}, {place}: {message}")

    def require(self, keyword: str) -> Entry:
        if keyword not in self.entries:
            raise InputError(f"{self.source}: {keyword} is missing")
        return self.entries[keyword]

    def number(self, line: int, word: str, column: int | None = None) -> int | float:
        """Parse a finite number. A whole one stays exact, however it is spelled."""
        if is_whole(word):
            return int(word)
        if not _NUMBER.fullmatch(word):
            hint = "; use spaces between numbers and a point for decimals" if set(word) & set(",;") else ""
            raise self.error(line, f"expected a number, not {brief(word)}{hint}", column)
        if math.isinf(float(word)):
            raise self.error(line, f"the number {brief(word)} is too large", column)
        exact = Decimal(word)
        return int(exact) if exact == exact.to_integral_value() else float(word)


def scan(text: str, source: str) -> Document:
    document = Document(source)
    section: Entry | None = None
    ended = False
    for line, raw in enumerate(io.StringIO(text), start=1):
        content = raw.strip()
        if not content or content[0] == "#":
            continue
        match = _KEYWORD_LINE.fullmatch(content)
        keyword, value = (match[1].upper(), match[3]) if match else ("", "")
        if keyword == "EOF" and not value:
            ended = True
        elif ended:
            raise document.error(line, f"{brief(content)} comes after EOF: a file holds one problem")
        elif keyword in _REMARKS:
            if keyword != "COMMENT":
                unused("keyword", [keyword], may_matter=False)
        elif keyword in document.entries:
            first = document.entries[keyword].line
            raise document.error(line, f"{keyword} was already given on line {first}")
        elif keyword in _KEYWORDS:
            document.entries[keyword] = Entry(line, value)
            section = None
            if keyword == "DIMENSION" and is_whole(value):  # before a long file is scanned
                check_cities(int(value), f"{source}, line {line}")
        elif keyword in _SECTIONS:
            section = document.entries[keyword] = Entry(line, rows=[(line, value)] if value else [])
        elif match and (match[2] or "_" in keyword):
            if document.unsupported is None:
                document.unsupported = document.error(line, f"{match[1]} is not supported")
            section = Entry(line)
        elif section is None:
            raise document.error(line, f"expected a TSPLIB keyword or section, not {brief(content)}")
        elif keyword and keyword not in _NUMBER_WORDS:
            raise document.error(line, f"expected a number or a TSPLIB keyword, not {brief(content)}")
        else:
            section.rows.append((line, content))
            if len(section.rows) > MAX_SIDE and section is document.entries.get("NODE_COORD_SECTION"):
                raise too_many(f"{source}, line {line}")
    if not document.entries:
        raise document.unsupported or InputError(f"{source}: the file is empty")
    return document
