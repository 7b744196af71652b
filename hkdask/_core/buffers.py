"""Host memory for pieces.

The first touch of a fresh page costs about as much as the kernel's work on it. A block that was just read
is about the size of the next one to be written, so large buffers are handed on and not given back.
"""

import math
import mmap
import threading
import weakref
from contextlib import suppress

import numpy as np

_HUGE_PAGE = 2 << 20
_CAN_RECYCLE = hasattr(mmap, "MADV_HUGEPAGE")


class _Arena:
    """Address space with room to grow. Only the part in use takes memory."""

    def __init__(self, size: int) -> None:
        try:
            self.map = mmap.mmap(-1, 2 * size, mmap.MAP_PRIVATE)
        except OSError as error:
            raise MemoryError(f"cannot map {2 * size} bytes") from error
        with suppress(OSError):  # a kernel built without huge pages
            self.map.madvise(mmap.MADV_HUGEPAGE)
        self.size = size

    def resize(self, size: int) -> None:
        if size < self.size:
            self.map.madvise(mmap.MADV_DONTNEED, size, self.size - size)
        self.size = size


class _Pool:
    """Keeps spare arenas while any is in use, and none after that."""

    def __init__(self) -> None:
        self._lock = threading.RLock()  # the garbage collector can run `_give_back` in any thread
        self._spares: list[_Arena] = []
        self._lent = 0

    def take(self, size: int) -> np.ndarray:
        size = -(-size // _HUGE_PAGE) * _HUGE_PAGE
        with self._lock:
            fitting = [arena for arena in self._spares if arena.size <= 3 * size and size <= len(arena.map)]
            if fitting:
                arena = min(fitting, key=lambda arena: abs(arena.size - size))
                self._spares = [spare for spare in self._spares if spare is not arena]
            else:
                arena = _Arena(size)
                self._spares = [spare for spare in self._spares if spare.size > size]  # blocks have grown
            self._lent += 1
        arena.resize(size)
        # Every view of this array keeps it alive, so it goes only when the last piece has gone.
        buffer = np.frombuffer(arena.map, np.uint8, size)
        weakref.finalize(buffer, self._give_back, arena).atexit = False
        return buffer

    def _give_back(self, arena: _Arena) -> None:
        with self._lock:
            self._lent -= 1
            self._spares = [*self._spares, arena] if self._lent else []


_pool = _Pool()


def allocate_bytes(size: int) -> np.ndarray:
    return _pool.take(size)[:size] if _CAN_RECYCLE and size >= _HUGE_PAGE else np.empty(size, np.uint8)


def allocate(shapes: list[tuple[int, int]], dtype: np.dtype) -> list[np.ndarray]:
    """Uninitialised arrays that share one buffer."""
    sizes = [math.prod(shape) * dtype.itemsize for shape in shapes]
    buffer, arrays, at = allocate_bytes(sum(sizes)), [], 0
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(buffer[at : at + size].view(dtype).reshape(shape))
        at += size
    return arrays
