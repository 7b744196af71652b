"""The cores and memory that this process may really use."""

import functools
from collections.abc import Iterator
from pathlib import Path

import psutil

from hkdask._base.errors import InputError, ResourceError
from hkdask._dask.resources import USABLE, Resources
from hkdask._model.options import as_bytes, as_count

_USABLE_ON_DEVICE = 0.8  # beyond this, dask-cuda spills to the host


def _cgroup_limits(membership: Path, root: Path) -> Iterator[int]:
    """The memory limits of this process's control group and its ancestors: containers, batch jobs."""
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        top, name = (root / "memory", "memory.limit_in_bytes") if controllers else (root, "memory.max")
        parts = Path(group).parts[1:]
        for depth in range(len(parts) + 1):
            try:
                yield int(top.joinpath(*parts[:depth], name).read_text())
            except (OSError, ValueError):  # not mounted here, or "max"
                continue


def free_memory(membership: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")) -> int:
    return min([psutil.virtual_memory().available, *_cgroup_limits(membership, root)])


@functools.cache
def total_memory() -> int:
    return psutil.virtual_memory().total


def device_memory() -> int:
    """What this process may hold on its GPU."""
    from hkdask._base.gpus import devices

    return int(devices()[0].memory * _USABLE_ON_DEVICE)


def local_resources(
    workers: int | None, threads: int | None, memory_limit: int | str | None, device: str, real: bool = True
) -> Resources:
    """Workers on this machine. Unless they are `real`, a memory limit is believed whatever is here."""
    workers, threads, limit = (
        as_count("workers", workers),
        as_count("threads", threads),
        as_bytes(memory_limit),
    )
    if device == "cuda":
        return _gpu_resources(workers, threads, limit, real)
    from dask.system import cpu_count

    workers = workers or 1
    return Resources(workers, threads or max(1, cpu_count() // workers), host_memory(workers, limit, real))


def host_memory(workers: int, limit: int | None, real: bool) -> int:
    share = free_memory() // workers
    return int(USABLE * (share if limit is None else min(limit, share) if real else limit))


def _gpu_resources(workers: int | None, threads: int | None, limit: int | None, real: bool) -> Resources:
    from hkdask._base.gpus import devices

    if threads not in (None, 1):
        raise InputError("A GPU worker has one thread: leave the threads out.")
    if limit is not None and not real:
        on_device = int(limit * _USABLE_ON_DEVICE)
        return Resources(workers or 1, 1, on_device, on_device)
    present = len(devices())
    if real and workers is not None and workers > present:
        raise ResourceError(f"{workers} GPU workers need {workers} GPUs, and this machine shows {present}.")
    workers, on_device = workers or present, device_memory()
    return Resources(workers, 1, host_memory(workers, limit, real) + on_device, on_device)
