"""How wide a sweep there is memory for."""

import functools
from collections.abc import Callable

from hkdask._bounded.stages.layer import state_bytes
from hkdask._bounded.stages.sweep import Sweep
from hkdask._dask.resources import PROCESS_BYTES

_SURE_WIDTH = 256  # fits wherever the process itself does
_ROOT_BYTES = 50_000_000
# A stage holds the old layer, a wave of children, and the new states twice over while they are narrowed.
_LAYERS_HELD = 1 + 1 + 2 * 2
_PREV_BYTES = 8  # for each stage
_SORTING_BYTES = 48


class Room:
    """`memory` is called only if a sweep gets wide. `most_width` overrides it, for tests."""

    def __init__(self, memory: Callable[[], int], most_width: int | None) -> None:
        self._memory = functools.cache(memory)
        self._most_width = most_width

    def width(self, sweep: Sweep, wanted: int) -> int:
        """The width that such a sweep can have, up to what is wanted."""
        if self._most_width is not None:
            return min(wanted, self._most_width)
        return wanted if wanted <= _SURE_WIDTH else min(wanted, self._states(sweep))

    def holds(self, size: int) -> bool:
        """Whether so many bytes fit beside the process."""
        return size <= _ROOT_BYTES or size <= self._memory() - PROCESS_BYTES

    def children_at_once(self, sweep: Sweep) -> int:
        """How many children may be made before any is dropped."""
        if sweep.width <= _SURE_WIDTH:
            return _SURE_WIDTH * 16
        return self._states(sweep) // 2

    def _states(self, sweep: Sweep) -> int:
        each = _LAYERS_HELD * state_bytes(sweep.layer) + _PREV_BYTES * sweep.bound.stages + _SORTING_BYTES
        return max(_SURE_WIDTH, (self._memory() - PROCESS_BYTES - _ROOT_BYTES) // each)
