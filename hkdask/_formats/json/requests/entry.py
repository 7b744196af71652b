"""A value of a request that knows its place, checks its own type, and notes that it was used."""

from dataclasses import dataclass
from reprlib import repr as brief
from typing import Any

from hkdask._base.errors import InputError
from hkdask._formats.common.numbers import Number
from hkdask._formats.json.syntax import Json, Trail

_LARGEST = 2**64

Window = tuple[Number | None, Number | None]


@dataclass(frozen=True)
class Entry:
    """An absent key and a null both give the value None."""

    document: Json
    trail: Trail
    value: Any

    @property
    def is_given(self) -> bool:
        return self.value is not None

    @property
    def key(self) -> str:
        return next((step for step in reversed(self.trail) if isinstance(step, str)), "the request")

    def __getitem__(self, key: str) -> "Entry":
        if not isinstance(self.value, dict | None):
            raise self._expected("an object")
        return Entry(self.document, (*self.trail, key), (self.value or {}).get(key))

    def items(self, length: int | None = None) -> list["Entry"]:
        """Of a list. One that is not given is empty."""
        if not isinstance(self.value, list | None):
            raise self._expected("a list")
        values = self.value or []
        if length is not None and len(values) != length:
            raise self._expected(f"a list of {length}")
        if not values:
            self.use()
        return [Entry(self.document, (*self.trail, at), value) for at, value in enumerate(values)]

    def number(self, default: Number | None = None, *, signed: bool = False) -> Number:
        value = default if self.value is None else self.value
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self._expected("a number")
        if not abs(value) <= _LARGEST:
            raise self._expected("a number of ordinary size")
        if value < 0 and not signed:
            raise self._expected("a number that is not negative")
        self.use()
        return value

    def numbers(self, length: int | None = None, *, signed: bool = False) -> list[Number]:
        return [item.number(signed=signed) for item in self.items(length)]

    def position(self, n: int) -> int:
        """Of a row of a matrix."""
        if type(self.value) is not int or not 0 <= self.value < n:
            raise self._expected(f"a row of the matrix, from 0 to {n - 1}")
        self.use()
        return self.value

    def window(self) -> tuple[Number, Number]:
        earliest, latest = self.numbers(2)
        if latest < earliest:
            raise self.error(f"this window closes at {latest}, before it opens at {earliest}")
        return earliest, latest

    def use(self) -> None:
        self.document.use(self.trail)

    def pass_over(self) -> None:
        self.document.pass_over(self.trail)

    def error(self, message: str) -> InputError:
        return self.document.error(self.trail, message)

    def _expected(self, what: str) -> InputError:
        found = f"not {brief(self.value)}" if self.is_given else "but it is missing"
        return self.error(f"in {brief(self.key)}, expected {what}, {found}")
