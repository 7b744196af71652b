"""Coordinates as people write them: with minutes and seconds, with compass letters, or two in one cell."""

import re

from hkdask._formats.common.numbers import is_number, parse_number

_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+\u2212])?(?P<degrees>{_NUMBER})(?:\s*[°º˚d:]\s*|\s+|(?=[NSEW]|$))"
    rf"(?:(?P<minutes>{_NUMBER})(?:\s*['\u2032\u2019:]\s*|\s+|(?=[NSEW]|$))"
    rf"(?:(?P<seconds>{_NUMBER})\s*(?:[\"\u2033\u201d]|''|\u2032\u2032)?\s*)?)?(?P<after>[NSEW])?",
    re.IGNORECASE | re.ASCII,
)
_WKT = re.compile(r"(?:SRID=\d+;)?POINT\s*(?:Z|M|ZM)?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE)
_BETWEEN = re.compile(r"\s*[,;]\s*|\s+")


def parse_degrees(cell: str, sides: str, mark: str) -> float | None:
    """`sides` holds the compass letters that may go with it, the positive one first."""
    match = _ANGLE.fullmatch(cell) if len(cell) < 60 else None
    if match is None:
        return None
    letters = ((match["before"] or "") + (match["after"] or "")).upper()
    if len(letters) > 1 or letters not in sides or (letters and match["sign"]):
        return None
    texts = [text for text in match.group("degrees", "minutes", "seconds") if text is not None]
    parts = [parse_number(text, "comma" if "," in text and len(texts) > 1 else mark) for text in texts]
    values = [float(part) for part in parts if part is not None]
    if (
        len(values) < len(texts)
        or any(value >= 60 for value in values[1:])
        or any(v % 1 for v in values[:-1])
    ):
        return None
    sign = -1 if letters == sides[1] or match["sign"] in ("-", "\u2212") else 1
    return sign * sum(value / 60**place for place, value in enumerate(values))


def compass_axis(cell: str) -> str:
    """ "lat" or "lon", for an angle with a compass letter."""
    match = _ANGLE.fullmatch(cell) if len(cell) < 60 else None
    letter = (match["before"] or match["after"] or "").upper() if match else ""
    return {"N": "lat", "S": "lat", "E": "lon", "W": "lon"}.get(letter, "")


def is_wkt(cell: str) -> bool:
    return bool(_WKT.fullmatch(cell))


def split_position(cell: str) -> tuple[str, str] | None:
    """The two coordinates in a cell, in their order there."""
    if len(cell) > 120 or is_number(cell):
        return None
    if match := _WKT.fullmatch(cell):
        return (match[1], match[2]) if is_number(match[1]) and is_number(match[2]) else None
    text = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell
    halves = [(text[: gap.start()], text[gap.end() :]) for gap in _BETWEEN.finditer(text)]
    numbers = [pair for pair in halves if all(map(is_number, pair))]
    angles = [pair for pair in halves if sorted(map(compass_axis, pair)) == ["lat", "lon"]]
    angles = angles or [
        pair for pair in halves if all("°" in half and _ANGLE.fullmatch(half) for half in pair)
    ]
    return next((found[0] for found in (numbers, angles) if len(found) == 1), None)
