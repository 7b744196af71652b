"""The clock that solves are timed by. It stands still while kernels compile and workers start."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_pauses, _paused_at, _lost = 0, 0.0, 0.0


def now() -> float:
    with _lock:
        return (_paused_at if _pauses else time.perf_counter()) - _lost


def pause() -> None:
    global _pauses, _paused_at
    with _lock:
        _pauses, _paused_at = _pauses + 1, _paused_at if _pauses else time.perf_counter()


def carry_on() -> None:
    global _pauses, _lost
    with _lock:
        if _pauses == 1:
            _lost += time.perf_counter() - _paused_at
        _pauses = max(_pauses - 1, 0)


@contextmanager
def paused() -> Iterator[None]:
    pause()
    try:
        yield
    finally:
        carry_on()
