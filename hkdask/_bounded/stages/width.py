"""How wide a sweep there is room for, and how large a piece."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from hkdask._bounded.stages.parts import BUCKETS
from hkdask._dask.resources import PROCESS_BYTES, Resources

_SURE_WIDTH = 256  # fits wherever the process itself does
_MOST_WIDTH = 1 << 30  # a parent's row has 31 bits, and is counted before the cutoff
_ROOT_BYTES = 50_000_000
_PREV_BYTES = 8  # for each stage
_SORTING_BYTES = 48
# Workers hold the old layer, the slices that are sent and the new layer, each with the states beyond its
# cutoff. The rest is for the pieces under way.
_LAYERS_IN_MEMORY = 6
_PIECES_SHARE = 0.3
# A store holds the last checkpoint's layer in place of the slices. It may take this share of the free disk.
_LAYERS_ON_DISK = 5
_DISK_SHARE = 0.5
_COPIES_OF_A_PIECE = 5  # a task holds its states, and its children twice over while it sorts them
_LEAST_PIECE_BYTES = 40_000_000
# A narrow stage takes at most so much for its children, and all such stages so much for their `prev`.
_SURE_BYTES = 8_000_000
_NARROW_BYTES = 250_000_000
_NARROW_PREV_BYTES = 100_000_000


class Shape(NamedTuple):
    """What the size of a sweep depends on, apart from its width."""

    state_bytes: int
    stages: int

    @property
    def bytes_in_memory(self) -> int:
        """For each unit of width."""
        return _LAYERS_IN_MEMORY * self.state_bytes + _PREV_BYTES * self.stages + _SORTING_BYTES

    @property
    def bytes_on_disk(self) -> int:
        return _LAYERS_ON_DISK * self.state_bytes + _PREV_BYTES * self.stages


class CallerRoom:
    """In the calling process. `memory` is called only if something gets large."""

    def __init__(self, memory: Callable[[], int]) -> None:
        self._memory = functools.cache(memory)

    def holds(self, size: int) -> bool:
        """Whether so many bytes fit beside the process."""
        return size <= _ROOT_BYTES or size <= self._memory() - PROCESS_BYTES

    def holds_sweep(self, shape: Shape, width: int) -> bool:
        """Whether it is so small that there is no need to ask the workers."""
        if width <= _SURE_WIDTH:
            return True
        return width * shape.bytes_in_memory <= min(_ROOT_BYTES, _spare(self._memory()))

    def holds_stage(self, shape: Shape, states: int, branches: int) -> bool:
        if states * _PREV_BYTES * shape.stages > _NARROW_PREV_BYTES:
            return False
        size = (states + branches) * shape.state_bytes
        return size <= _SURE_BYTES or size <= min(_NARROW_BYTES, _spare(self._memory()) // 3)


class WorkerRoom(NamedTuple):
    resources: Resources
    disk: float | None  # the free bytes where the store is, if layers go there

    def most_width(self, shape: Shape) -> int:
        if self.disk is None:
            width = self.resources.workers * _spare(self.resources.memory) / shape.bytes_in_memory
        else:
            width = min(
                _DISK_SHARE * self.disk / shape.bytes_on_disk, BUCKETS * self._piece_states(shape) / 2
            )
        return max(_SURE_WIDTH, min(int(width), _MOST_WIDTH))

    def fewest_pieces(self, shape: Shape, states: float) -> int:
        """For a stage that reads or keeps so many states."""
        return math.ceil(states / self._piece_states(shape))

    def _piece_states(self, shape: Shape) -> float:
        share = _PIECES_SHARE if self.disk is None else 1
        room = max(share * _spare(self.resources.memory) / self.resources.threads, _LEAST_PIECE_BYTES)
        return room / (_COPIES_OF_A_PIECE * shape.state_bytes + _SORTING_BYTES)


def _spare(memory: int) -> int:
    return memory - PROCESS_BYTES - _ROOT_BYTES
