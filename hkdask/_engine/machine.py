"""The cores and memory that this process may really use."""

from collections.abc import Iterator
from pathlib import Path

import psutil
from dask.system import cpu_count

from hkdask._core.plan import Resources
from hkdask._options import as_bytes, as_count

# The share of a memory limit that a plan may fill. Dask ends a worker at 0.95.
USABLE = 0.9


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


def local_resources(
    workers: int | None, threads: int | None, memory_limit: int | str | None, real: bool = True
) -> Resources:
    """Workers on this machine. Unless they are `real`, a memory limit is believed whatever is free."""
    workers, threads = as_count("workers", workers) or 1, as_count("threads", threads)
    memory = free_memory() // workers
    if limit := as_bytes(memory_limit):
        memory = min(limit, memory) if real else limit
    return Resources(workers, threads or max(1, cpu_count() // workers), int(memory * USABLE))
