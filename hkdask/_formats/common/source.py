"""From a path or standard input to bytes, unpacked, and the limits on their size."""

import gzip
import io
import os
import sys
import zlib
from pathlib import Path

from hkdask._base.errors import InputError
from hkdask._model.instance import MAX_CITIES

MAX_BYTES = 32 * 10**6
# Room for titles, headers and label columns, before it is known which rows are cities.
MAX_SIDE = MAX_CITIES + 50


def load(path: Path | None, source: str) -> bytes:
    """Read a file, or standard input for None, and never more of it than the limit."""
    data = _head(path, source)
    if len(data) <= MAX_BYTES and data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{source}: this gzip file is damaged: {error}") from None
    check_bytes(len(data), source)
    return data


def _head(path: Path | None, source: str) -> bytes:
    try:
        if path is None:
            if not hasattr(sys.stdin, "buffer"):
                raise InputError(f"{source} is not open")
            return sys.stdin.buffer.read(MAX_BYTES + 1)
        if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises where it may not look
            raise InputError(f"{source}: this is a folder, not a file")
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{source}: no such file") from None
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None


def check_bytes(size: int, source: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{source}: this file is over {MAX_BYTES // 10**6} MB unpacked, "
            "and no problem that Held-Karp can solve is that large"
        )


def check_cities(n: int, source: str) -> None:
    if n > MAX_CITIES:
        raise too_many(source, f"{n:,} cities")


def too_many(source: str, what: str = f"over {MAX_CITIES:,} cities") -> InputError:
    return InputError(
        f"{source}: {what} are far too many for Held-Karp, whose memory doubles with each city: "
        "use a branch-and-cut solver such as Concorde"
    )
