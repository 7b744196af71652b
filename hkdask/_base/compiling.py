"""Whether this process is compiling one of hkdask's kernels. Asking does not import a compiler."""

import functools
import logging

_under_way: list[None] = []  # a list, since threads can change one safely


@functools.cache
def announce() -> None:
    logging.getLogger("hkdask").info("Compiling kernels for this machine. Later runs reuse them.")


def begin() -> None:
    announce()
    _under_way.append(None)


def end() -> None:
    _under_way.pop()


def is_under_way() -> bool:
    return bool(_under_way)
