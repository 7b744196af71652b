"""From a path or an open file to bytes, the limits on their size, and the guesses made in reading them."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from reprlib import repr as brief
from typing import IO, Any, NamedTuple

from hkdask._base import headings
from hkdask._base.errors import InputError
from hkdask._base.text import listed_briefly
from hkdask._model.cities import MAX_CITIES

MAX_BYTES = 160 * 10**6
# Room for titles, headers and label columns, before it is known which rows are cities.
MAX_SIDE = MAX_CITIES + 50
MAX_ROWS = MAX_CITIES**2 + 50  # of an edge list
_MOST_NAMED = 30


class Notes(NamedTuple):
    """What a reader has to say about a file."""

    guesses: list[str]
    unused: list[str]
    roles: set[str]  # of the user's, those whose headings were found


_reading: ContextVar[Notes | None] = ContextVar("reading", default=None)


@contextmanager
def reading() -> Iterator[Notes]:
    """While one file is read."""
    token = _reading.set(state := Notes([], [], set()))
    try:
        yield state
    finally:
        _reading.reset(token)


def guess(message: str) -> None:
    """Say what was assumed, and how to say otherwise."""
    if (state := _reading.get()) is not None and message not in state.guesses:
        state.guesses.append(message)


def unused(noun: str, names: Iterable[str], *, may_matter: bool = True) -> None:
    """Name the parts of a file that its problem does not use, such as some columns.

    Those whose names speak of a rule or a weight get a warning too, if they may matter. They do not if the
    user has chosen something else in their place, or if the caller warns of them in its own words.
    """
    names = list(dict.fromkeys(names))
    if names and (state := _reading.get()) is not None and (parts := _parts(noun, names)) not in state.unused:
        state.unused.append(parts)
    weighty = [name for name in names if may_matter and headings.is_rule_or_weight(name)]
    if weighty:
        verb = "is" if len(weighty) == 1 else "are"
        guess(f"{_parts(noun, weighty)} could hold a rule or a weight, but {verb} not used")


def _parts(noun: str, names: list[str]) -> str:
    return f"the {noun}{'s' * (len(names) > 1)} {listed_briefly(list(map(brief, names)), _MOST_NAMED)}"


def found_roles(roles: Iterable[str]) -> None:
    if (state := _reading.get()) is not None:
        state.roles.update(roles)


def load(path: Path | IO[Any] | None, source: str) -> bytes:
    """Read a file, or standard input for None, and never more of it than the limit."""
    data = _head(path, source)
    if len(data) <= MAX_BYTES and data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{source}: this gzip file is damaged: {error}") from None
    check_bytes(len(data), source)
    return data


def _head(path: Path | IO[Any] | None, source: str) -> bytes:
    try:
        if path is None:
            if not hasattr(sys.stdin, "buffer"):
                raise InputError(f"{source} is not open")
            return sys.stdin.buffer.read(MAX_BYTES + 1)
        if not isinstance(path, Path):
            data = path.read(MAX_BYTES + 1)
            return data.encode(errors="replace") if isinstance(data, str) else bytes(data)
        if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises where it may not look
            raise InputError(f"{source}: this is a folder, not a file")
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{source}: no such file") from None
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror or error}") from None
    except ValueError as error:  # it is closed, or its text cannot be decoded
        raise InputError(f"{source}: cannot be read: {error}") from None


def check_bytes(size: int, source: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{source}: this file is over {MAX_BYTES // 10**6} MB unpacked, which is more than hkdask reads. "
            f"It solves up to {MAX_CITIES:,} cities, and a matrix of so many fits as CSV or npy"
        )


def check_cities(n: int, source: str) -> None:
    if n > MAX_CITIES:
        raise too_many(source, f"{n:,} cities")


def too_many(source: str, what: str = "") -> InputError:
    return InputError(
        f"{source}: {what or f'over {MAX_CITIES:,} cities'} are too many: hkdask solves up to "
        f"{MAX_CITIES:,}. Use a branch-and-cut solver, such as Concorde"
    )
