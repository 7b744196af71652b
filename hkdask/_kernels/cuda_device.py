"""Finding the GPUs, and holding arrays on one. CuPy is imported only once it is needed."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from hkdask._errors import HkdaskError, ResourceError

INSTALL = (
    "In the hkdask checkout, install the extra for the CUDA version that nvidia-smi shows:\n"
    '  pip install ".[cuda12]"   (also for a V100, whatever the driver)\n'
    '  pip install ".[cuda13]"'
)
_OUT_OF_MEMORY, _NO_DEVICE = 2, 100  # the runtime and the driver share these status codes

P = ParamSpec("P")
T = TypeVar("T")


class Device(NamedTuple):
    name: str
    memory: int  # in all, not what is free
    capability: str  # such as "8.0"


def load_cupy() -> Any:
    try:
        import cupy
    except ImportError as error:
        fault = "is not installed" if error.name == "cupy" else f"does not load ({_gist(error)})"
    else:
        return cupy
    raise ResourceError(f"The device 'cuda' needs CuPy, which {fault}.\n{INSTALL}")


def devices() -> list[Device]:
    """The visible GPUs. This process uses the first. Asking makes no CUDA context, so it takes no memory."""
    cuda = load_cupy().cuda
    try:
        found = [cuda.runtime.getDeviceProperties(i) for i in range(cuda.runtime.getDeviceCount())]
    except cuda.runtime.CUDARuntimeError as error:
        if error.status != _NO_DEVICE:
            raise ResourceError(
                f"The NVIDIA driver is missing, or too old for this CuPy ({_gist(error)}).\n"
                f"Install a driver, so that nvidia-smi lists the GPUs.\n{INSTALL}"
            ) from None
        found = []
    if not found:
        raise ResourceError(
            "No CUDA device is visible.\nCheck nvidia-smi and CUDA_VISIBLE_DEVICES. "
            "A job or a container has to ask for its GPUs."
        )
    try:
        oldest = min(cuda.nvrtc.getSupportedArchs())
    except (ImportError, OSError, RuntimeError) as error:
        raise ResourceError(f"CuPy cannot load the compiler NVRTC ({_gist(error)}).\n{INSTALL}") from None
    gpus = [Device(p["name"].decode(), p["totalGlobalMem"], f"{p['major']}.{p['minor']}") for p in found]
    if 10 * found[0]["major"] + found[0]["minor"] < oldest:
        raise ResourceError(
            f"The {gpus[0].name} has compute capability {gpus[0].capability}, and this CUDA needs "
            f"{oldest / 10} or more.\n{INSTALL}"
        )
    return gpus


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


@on_device
def upload(array: np.ndarray) -> DevicePiece:
    # `cupy.asarray` would stage the copy in a pool of pinned host memory, and return before it is done.
    cupy, array = load_cupy(), np.ascontiguousarray(array)
    copy = cupy.empty(array.shape, array.dtype)
    copy.set(array)
    cupy.cuda.get_current_stream().synchronize()
    return DevicePiece(copy)


@on_device
def download(piece: DevicePiece) -> np.ndarray:
    array: np.ndarray = piece.array.get()
    return array


def _gist(error: Exception) -> str:
    lines = (line.strip() for line in str(error).splitlines())
    return next((line for line in lines if any(map(str.isalpha, line))), type(error).__name__)[:160]
