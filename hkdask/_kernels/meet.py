"""The CPU kernel of the join."""

from typing import Any

import numpy as np

from hkdask._kernels import vectors as v
from hkdask._kernels.vectors import STRIP_BYTES


def meet_rows(forward: Any, backward: Any, start: int, least: Any, indices: Any, threshold: Any) -> None:
    """Lower `least[row]` to the minimum of `forward[row, i] + backward[row, -1 - i]` for i from `start`.

    A row is read from its end, so the last index wins a tie. `threshold` is one strip of scratch.
    """
    length, size = forward.shape[1], forward.itemsize
    lanes = STRIP_BYTES // size
    for row in range(len(forward)):
        ours, theirs = forward[row], backward[row]
        end = np.int64(ours.ctypes.data) + length * size - STRIP_BYTES
        beginning, stale = np.int64(theirs.ctypes.data), True
        for done in range(0, length - start, lanes):
            if stale:
                for lane in range(lanes):
                    threshold[lane] = least[row]
                stale = False
            if done + lanes <= length - start:
                mirrored = v.reverse(v.load(end - done * size, least))
                sums = v.plus(mirrored, v.load(beginning + done * size, least))
                if not v.lanes_less(sums, v.load(np.int64(threshold.ctypes.data), least)):
                    continue
            # Few strips hold a new minimum, so those few can be searched a cell at a time.
            for step in range(done, min(done + lanes, length - start)):
                cost = ours[length - 1 - step] + theirs[step]
                if cost < least[row]:
                    least[row], indices[row], stale = cost, length - 1 - step, True
