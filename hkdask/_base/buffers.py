"""Host memory for pieces.

The first touch of a fresh page costs about as much as the kernel's work on it. A block that was just read
is about the size of the next one to be written, so large buffers are handed on and not given back.
"""

import math
import mmap
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

HUGE_PAGE = 2 << 20
_CACHE_LINE = 64
_MOST_STOCKED = 2_000_000_000  # about what one core touches while another imports Dask and Numba
_LINGER_SECONDS = 1.0
_CAN_RECYCLE = hasattr(mmap, "MADV_HUGEPAGE") and hasattr(mmap, "MADV_FREE")


class _Arena:
    """Address space with room to grow. It takes memory for `size` bytes, of which a buffer has `used`."""

    def __init__(self, room: int) -> None:
        try:
            self.map = mmap.mmap(-1, room, mmap.MAP_PRIVATE)
        except OSError as error:
            raise MemoryError(f"cannot map {room} bytes") from error
        self.advise(mmap.MADV_HUGEPAGE)
        self.size = self.used = 0

    def advise(self, advice: int) -> None:
        with suppress(OSError):  # a kernel built without it
            self.map.madvise(advice)

    def give_up(self, wanted: int) -> int:
        """Free up to so many bytes that are not in use, and say how many."""
        freed = max(0, min(wanted, self.size - self.used))
        if freed:
            self.size -= freed
            self.map.madvise(mmap.MADV_DONTNEED, self.size, freed)
        return freed


class _Pool:
    """Memory kept for reuse never adds to the peak, and goes a moment after the last buffer does."""

    def __init__(self) -> None:
        self._lock = threading.RLock()  # the garbage collector can run `_give_back` in any thread
        self._arenas: list[_Arena] = []
        self._timer: threading.Timer | None = None

    def take(self, size: int) -> np.ndarray:
        size = -(-size // HUGE_PAGE) * HUGE_PAGE
        with self._lock:
            fitting = [a for a in self._arenas if not a.used and size <= len(a.map)]
            arena = min(fitting, key=lambda a: abs(a.size - size)) if fitting else _Arena(2 * size)
            growth = size - arena.size
            arena.size, arena.used = max(arena.size, size), size
            # Whatever this arena gains, others give up: those in use first, then the smallest.
            for other in sorted(self._arenas, key=lambda a: (not a.used, a.size)) if growth > 0 else ():
                growth -= other.give_up(growth)
            self._arenas = [arena, *(a for a in self._arenas if a.size and a is not arena)]
        # Every view of this array keeps it alive, so it goes only when the last piece has gone.
        buffer = np.frombuffer(arena.map, np.uint8, size)
        weakref.finalize(buffer, self._give_back, arena).atexit = False
        return buffer

    def stock(self, size: int, total: int) -> bool:
        """Add a spare whose pages have been touched, unless the pool would then pass `total` bytes."""
        arena = _Arena(2 * size)
        np.frombuffer(arena.map, np.uint8, size)[:: mmap.PAGESIZE] = 0
        arena.advise(mmap.MADV_FREE)  # so that it still counts as free memory
        arena.size = size
        with self._lock:
            if wanted := sum(other.size for other in self._arenas) + size <= total:
                self._arenas.append(arena)
        return wanted

    def _idle(self) -> bool:
        return not any(arena.used for arena in self._arenas)

    def _give_back(self, arena: _Arena) -> None:
        with self._lock:
            arena.used = 0
            if self._idle():
                self._linger()

    def _linger(self) -> None:
        """The next solve of a script, or stage of a store, may be about to begin."""
        for arena in self._arenas:
            arena.advise(mmap.MADV_FREE)  # meanwhile the system may take the pages, if it needs them
        if self._timer is not None:
            self._timer.cancel()
        self._timer = threading.Timer(_LINGER_SECONDS, self._empty)
        self._timer.daemon = True
        try:
            self._timer.start()
        except RuntimeError:  # the interpreter is exiting
            self._empty()

    def _empty(self) -> None:
        with self._lock:
            if self._idle():
                self._arenas = []


_pool = _Pool()


def spare_bytes() -> int:
    """What this process holds only so as to use it again."""
    return sum(arena.size - arena.used for arena in _pool._arenas)


@contextmanager
def stocking(count: int, size: int) -> Iterator[None]:
    """Get memory ready for so many buffers in another thread, while this one is busy with something else."""
    if not _CAN_RECYCLE or size < HUGE_PAGE:
        yield
        return
    size, done = size // HUGE_PAGE * HUGE_PAGE, threading.Event()

    def stock() -> None:
        with suppress(MemoryError):
            while not done.is_set() and _pool.stock(size, min(count * size, _MOST_STOCKED)):
                pass

    in_use = _pool.take(HUGE_PAGE)  # an idle pool would empty itself
    thread = threading.Thread(target=stock, name="hkdask-memory", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        del in_use


def allocate_bytes(size: int) -> np.ndarray:
    if _CAN_RECYCLE and size >= HUGE_PAGE:
        return _pool.take(size)[:size]
    buffer = np.empty(size + _CACHE_LINE, np.uint8)
    return buffer[-buffer.ctypes.data % _CACHE_LINE :][:size]


def allocate(shapes: list[tuple[int, int]], dtype: np.dtype) -> list[np.ndarray]:
    """Uninitialised arrays that follow each other in one buffer, from the start of a cache line."""
    sizes = [math.prod(shape) * dtype.itemsize for shape in shapes]
    buffer, arrays, at = allocate_bytes(sum(sizes)), [], 0
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(buffer[at : at + size].view(dtype).reshape(shape))
        at += size
    return arrays
