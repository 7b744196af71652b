"""Whether this process is compiling one of hkdask's kernels. Asking does not import a compiler."""

import functools
import logging

_log = logging.getLogger("hkdask")
_under_way: list[None] = []  # a list, since threads can change one safely


@functools.cache
def announce(can_keep: bool) -> None:
    if can_keep:
        _log.info("Compiling kernels for this machine. Later runs reuse them.")
    else:
        _log.info(
            "Compiling kernels for this machine. No cache can be written, so each run has to do that. "
            "To keep them, set NUMBA_CACHE_DIR to a folder that has room."
        )


@functools.cache
def announce_for_workers() -> None:
    _log.info("Compiling kernels on the workers.")


def begin() -> None:
    _under_way.append(None)


def end() -> None:
    _under_way.pop()


def is_under_way() -> bool:
    return bool(_under_way)
