"""Finding the GPUs. CuPy is imported only once it is needed."""

from typing import Any, NamedTuple

from hkdask._base.errors import ResourceError

INSTALL = (
    "In the hkdask checkout, install the extra for the CUDA version that nvidia-smi shows:\n"
    '  pip install ".[cuda12]"   (also for a V100, whatever the driver)\n'
    '  pip install ".[cuda13]"'
)
_NO_DEVICE = 100  # a status of the CUDA runtime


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


def _gist(error: Exception) -> str:
    lines = (line.strip() for line in str(error).splitlines())
    return next((line for line in lines if any(map(str.isalpha, line))), type(error).__name__)[:160]
