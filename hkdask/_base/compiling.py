"""Whether this process is compiling one of hkdask's kernels. Asking does not import a compiler."""

import functools
import gc
import logging

_log = logging.getLogger("hkdask")
_under_way: list[bool] = []  # for a kernel and each part within it: whether the garbage collector was on

# Modules that will be needed after the solve. They are imported early, if a first run has a core to spare.
imports_ahead: list[str] = []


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
    """The compiler makes millions of objects and little garbage, so the collector rests meanwhile."""
    _under_way.append(gc.isenabled())
    gc.disable()


def end() -> None:
    if _under_way.pop():
        gc.enable()


def is_under_way() -> bool:
    return bool(_under_way)
