"""Asking a cluster's workers what they have."""

import socket
import time
from collections import Counter
from typing import Any, NamedTuple

from distributed import Client

from hkdask._core.plan import Resources
from hkdask._engine.machine import USABLE, free_memory
from hkdask._errors import HkdaskError, ResourceError

WAIT_SECONDS = 300


class _Report(NamedTuple):
    host: str
    threads: int
    host_memory: int
    allowance: int | None  # what the worker may hold before Dask spills or pauses it


def _report(dask_worker: Any) -> _Report:
    manager = dask_worker.memory_manager
    share = manager.memory_spill_fraction or manager.memory_pause_fraction or USABLE
    allowance = int(manager.memory_limit * share) if manager.memory_limit else None
    return _Report(socket.gethostname(), dask_worker.state.nthreads, free_memory(), allowance)


def await_workers(client: Client, failure: type[HkdaskError]) -> list[str]:
    """The workers' addresses, once there is one."""
    deadline = time.monotonic() + WAIT_SECONDS
    while not (workers := client.nthreads()):
        if time.monotonic() > deadline:
            raise failure(f"The cluster has had no workers for {WAIT_SECONDS} s.")
        time.sleep(0.2)
    return sorted(workers)


def survey(client: Client) -> Resources:
    """Blocks are dealt out evenly, so the smallest worker sets the memory."""
    reports = [_Report(*report) for report in client.run(_report).values()]
    if not reports:
        raise ResourceError("The cluster has no workers.")
    neighbours = Counter(report.host for report in reports)
    memory = [int(report.host_memory * USABLE) // neighbours[report.host] for report in reports]
    memory += [report.allowance for report in reports if report.allowance]
    return Resources(len(reports), max(report.threads for report in reports), min(memory))
