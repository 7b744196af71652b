"""Parse JSON within limits, and find the line and column of a value in it."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from reprlib import repr as brief
from typing import Any

from hkdask._base.errors import InputError
from hkdask._base.headings import Assigned
from hkdask._formats.common.assemble import name_key
from hkdask._formats.common.numbers import Number, parse_number
from hkdask._formats.common.source import too_many

Trail = tuple[str | int, ...]  # the keys and positions that lead to a value
Keys = tuple[str, ...]  # a trail without its positions, which stands for all the entries of a list
_MAX_DEPTH = 32
# Far more than the rows, waypoints and names of the largest problem, and few enough to parse at once.
_MAX_LISTS = 200_000
_MAX_OBJECTS = 1_000_000
_MAX_VALUES = 9_000_000
_GAP = re.compile(r"[\s,:]*")
_OPENING = re.compile(rf'\s*+(\[\s*|\{{\s*"[^"]*"\s*:\s*){{{_MAX_DEPTH}}}')


class NotJson(InputError):
    """The text does not parse."""


@dataclass
class Json:
    text: str
    source: str
    columns: Mapping[str, str] | None = None  # the user's headings, by role
    added: int = 0  # characters that were put before the file's first line
    used: set[Keys] = field(default_factory=set)
    passed_over: set[Keys] = field(default_factory=set)

    def use(self, *trails: Trail) -> None:
        """Note that these values were read, with all that is in them."""
        self.used.update(map(_keys, trails))

    def pass_over(self, trail: Trail) -> None:
        """Note that a value is left out on purpose, or with a warning of its own."""
        self.passed_over.add(_keys(trail))

    def heading(self, key: str) -> str:
        """A key, with its role if the user has given it one."""
        roles = (role for role, heading in (self.columns or {}).items() if name_key(heading) == name_key(key))
        return next((Assigned(key, role) for role in roles), key)

    def load(self, *, exact: bool) -> Any:
        """``exact`` also keeps whole numbers whole and refuses repeated keys, which is slower."""
        text = self.text
        too_deep = InputError(f"{self.source}: this JSON is nested too deeply to hold a matrix or points")
        if _OPENING.match(text):
            raise too_deep
        if text.count("[") > _MAX_LISTS or text.count("{") > _MAX_OBJECTS or text.count(",") > _MAX_VALUES:
            raise too_many(self.source, "the values in this file")
        try:
            if exact:
                return json.loads(text, parse_float=_number, object_pairs_hook=_unique, strict=False)
            return json.loads(text, strict=False)
        except RecursionError:
            raise too_deep from None
        except json.JSONDecodeError as error:
            place = self._place(error.lineno, error.colno)
            raise NotJson(f"{place}: this is not valid JSON: {error.msg.removesuffix(' at')}") from None
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None
        except ValueError:
            raise InputError(f"{self.source}: a number has too many digits") from None

    def where(self, trail: Trail) -> str:
        """The place of a value, or of the nearest one above it that exists."""
        offset = self._skip(0)
        for step in trail:
            inner = self._enter(offset, step)
            if inner is None:
                break
            offset = inner
        line, column = self.text.count("\n", 0, offset) + 1, offset - self.text.rfind("\n", 0, offset)
        return self._place(line, column)

    def _place(self, line: int, column: int) -> str:
        return f"{self.source}, line {line}, column {max(column - self.added, 1) if line == 1 else column}"

    def error(self, trail: Trail, message: str) -> InputError:
        return InputError(f"{self.where(trail)}: {message}")

    def _skip(self, offset: int) -> int:
        gap = _GAP.match(self.text, offset)
        return gap.end() if gap else offset

    def _enter(self, offset: int, step: str | int) -> int | None:
        decoder, opening = json.JSONDecoder(strict=False), self.text[offset]
        if opening not in "[{":
            return None
        offset, position = self._skip(offset + 1), 0
        while self.text[offset] not in "]}":
            key = position
            if opening == "{":
                key, offset = decoder.raw_decode(self.text, offset)
                offset = self._skip(offset)
            if key == step:
                return offset
            try:
                offset, position = self._skip(decoder.raw_decode(self.text, offset)[1]), position + 1
            except RecursionError:
                break
        return None


def encodable(name: str) -> str:
    """JSON can spell half of a surrogate pair, which no terminal or file accepts."""
    return name.encode(errors="replace").decode()


def _keys(trail: Trail) -> Keys:
    return tuple(step for step in trail if isinstance(step, str))


def _number(text: str) -> Number:
    if (fraction := float(text)) % 1 > 0:
        return fraction
    value = parse_number(text)
    if value is None:
        raise InputError(f"the number {brief(text)} is too large")
    return value


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {brief(key)} is given twice in one object")
    return mapping
