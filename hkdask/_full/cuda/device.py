"""Running on a GPU, and holding arrays there."""

import functools
import math
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, ParamSpec, TypeVar

import numpy as np

from hkdask._base.errors import HkdaskError, ResourceError
from hkdask._base.gpus import load_cupy

_MOST_POOLED_BYTES = 4 << 20
_OUT_OF_MEMORY = 2  # a status that the runtime and the driver share

P = ParamSpec("P")
T = TypeVar("T")


def on_device(function: Callable[P, T]) -> Callable[P, T]:
    """Run on the first GPU, and turn CuPy's errors into ones that a client with no CuPy can unpickle."""

    @functools.wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        cuda = load_cupy().cuda
        failure: Exception
        try:
            with cuda.Device(0):
                return function(*arguments, **keywords)
        except cuda.memory.OutOfMemoryError as error:
            failure = MemoryError(f"on the GPU: {error}")
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            full = error.status == _OUT_OF_MEMORY
            failure = MemoryError(f"on the GPU: {error}") if full else HkdaskError(f"The GPU failed: {error}")
        except cuda.compiler.CompileException as error:
            failure = ResourceError(f"NVRTC cannot compile the kernels for this GPU: {error}")
        raise failure  # out here it has no context, which would be pickled along with it

    return guarded


class DevicePiece:
    """A CuPy array that is spilled, and sent between workers, by way of a NumPy array.

    Dask would rebuild a bare CuPy array through RMM or Numba's CUDA target. That is one more thing to
    install, and a second allocator, which cannot use the memory that CuPy's pool is keeping.
    """

    def __init__(self, array: Any) -> None:
        self.array = array

    @property
    def __cuda_array_interface__(self) -> Any:
        """What dask-cuda knows a device object by."""
        return self.array.__cuda_array_interface__

    def __sizeof__(self) -> int:
        return int(self.array.nbytes)

    def __reduce__(self) -> tuple[Any, ...]:
        return upload, (download(self),)


def allocate(shape: tuple[int, ...], dtype: Any) -> Any:
    """CuPy's pool cannot give back a chunk that it has split, so large arrays are kept out of it."""
    cupy = load_cupy()
    large = math.prod(shape) * np.dtype(dtype).itemsize > _MOST_POOLED_BYTES
    with cupy.cuda.using_allocator(None) if large else nullcontext():
        return cupy.empty(shape, dtype)


@on_device
def upload(array: np.ndarray) -> DevicePiece:
    # `cupy.asarray` would stage the copy in a pool of pinned host memory, and return before it is done.
    cupy, array = load_cupy(), np.ascontiguousarray(array)
    copy = allocate(array.shape, array.dtype)
    copy.set(array)
    cupy.cuda.get_current_stream().synchronize()
    return DevicePiece(copy)


@on_device
def download(piece: DevicePiece) -> np.ndarray:
    array: np.ndarray = piece.array.get()
    return array
