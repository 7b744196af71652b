"""Host memory for the pieces that one block writes."""

import math

import numpy as np


def allocate(shapes: list[tuple[int, int]], dtype: np.dtype) -> list[np.ndarray]:
    """Uninitialised arrays that share one buffer, since a large one gets huge pages and small ones do not."""
    sizes = [math.prod(shape) for shape in shapes]
    buffer, arrays, at = np.empty(sum(sizes), dtype), [], 0
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(buffer[at : at + size].reshape(shape))
        at += size
    return arrays
