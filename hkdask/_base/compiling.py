"""Whether this process is compiling one of hkdask's kernels. Asking does not import a compiler."""

import gc
import logging
import threading

_has_announced = threading.Event()
_under_way: list[bool] = []  # for a kernel and each part within it: whether the garbage collector was on

# Modules that will be needed after the solve. They are imported early, if a first run has a core to spare.
imports_ahead: list[str] = []


def announce(can_keep: bool) -> None:
    if can_keep:
        _say_once("Compiling kernels for this machine. Later runs reuse them.")
    else:
        _say_once(
            "Compiling kernels for this machine. No cache can be written, so each run has to do that. "
            "To keep them, set NUMBA_CACHE_DIR to a folder that has room."
        )


def announce_for_workers() -> None:
    _say_once("Compiling kernels on the workers.")


def _say_once(message: str) -> None:
    """Only the first announcement is made, since this process and its workers often both compile."""
    if not _has_announced.is_set():
        _has_announced.set()
        logging.getLogger("hkdask").info(message)


def begin() -> None:
    """The compiler makes millions of objects and little garbage, so the collector rests meanwhile."""
    _under_way.append(gc.isenabled())
    gc.disable()


def end() -> None:
    if _under_way.pop():
        gc.enable()


def is_under_way() -> bool:
    return bool(_under_way)
