"""What the workers have."""

from dataclasses import dataclass

# The share of a memory limit that a plan may fill. Dask ends a worker at 0.95.
USABLE = 0.9
# An interpreter with NumPy, Numba's compiler, Dask and Zarr loaded.
PROCESS_BYTES = 330_000_000


@dataclass(frozen=True)
class Resources:
    workers: int
    threads: int  # in each worker
    memory: int  # that each worker may use
    device_memory: int = 0  # the part of that which is on a GPU
