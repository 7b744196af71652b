"""Asking a cluster's workers whether they are there, what they run and what they have."""

import logging
import pkgutil
import socket
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, NamedTuple

import psutil
from distributed import Client
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError

from hkdask._base.errors import HkdaskError, ResourceError
from hkdask._dask.machine import device_memory, free_memory
from hkdask._dask.resources import PROCESS_BYTES, USABLE, Resources
from hkdask._version import __version__

_log = logging.getLogger("hkdask")


@contextmanager
def connection() -> Iterator[None]:
    """Name a lost scheduler as such, whichever way the client fails."""
    try:
        yield
    except (CancelledError, ClosedClientError, CommClosedError) as error:
        raise HkdaskError(f"The connection to the cluster was lost: {error}") from error


def _workers(client: Client) -> list[str]:
    try:
        return sorted(client.nthreads())
    except (
        OSError,
        RuntimeError,
        AttributeError,
    ) as error:  # the last two come from a client that is closing
        raise HkdaskError(f"The connection to the cluster was lost: {error}") from error


def await_workers(client: Client, count: int, seconds: float, failure: type[HkdaskError]) -> list[str]:
    """The workers' addresses, once there are `count` of them."""
    deadline, announced = time.monotonic() + seconds, None
    while len(workers := _workers(client)) < count:
        if time.monotonic() >= deadline:
            raise failure(
                f"The cluster has {len(workers)} of {count} workers after {seconds:g} s. Check that they "
                "were started and can reach the scheduler, or allow longer with --wait."
            )
        if announced != len(workers):
            announced = len(workers)
            _log.info("Waiting up to %g s for workers: %d of %d are there.", seconds, announced, count)
        time.sleep(0.2)
    return workers


def version_faults(client: Client, workers: list[str], scheduler: bool) -> dict[str, str]:
    """What is wrong with the hkdask of each process that lacks ours."""
    ask = pkgutil.resolve_name, "hkdask:__version__"  # one of our own functions could not be unpickled
    found = client.run(*ask, workers=workers, on_error="return")
    answers = {f"worker {address}": answer for address, answer in found.items()}
    if scheduler:  # it unpickles the graph
        try:
            answers["scheduler"] = client.run_on_scheduler(*ask)
        except (ImportError, AttributeError) as error:
            answers["scheduler"] = error
    return {
        name: f"has hkdask {answer}" if isinstance(answer, str) else f"cannot import hkdask ({answer})"
        for name, answer in answers.items()
        if answer != __version__ and not isinstance(answer, OSError)  # a worker that has just died
    }


def require_versions(client: Client, workers: list[str], scheduler: bool) -> None:
    for name, fault in version_faults(client, workers, scheduler).items():
        raise ResourceError(
            f"The {name} {fault}. The scheduler and every worker need hkdask {__version__}, as here."
        )


class _Report(NamedTuple):
    host: str
    threads: int
    host_memory: int
    resident: int
    allowance: int | None  # what the worker may hold before Dask spills or pauses it
    device_memory: int | None


def _report(device: str, dask_worker: Any) -> _Report:
    manager = dask_worker.memory_manager
    share = manager.memory_spill_fraction or manager.memory_pause_fraction or USABLE
    return _Report(
        host=socket.gethostname(),
        threads=dask_worker.state.nthreads,
        host_memory=free_memory(),
        resident=min(psutil.Process().memory_info().rss, PROCESS_BYTES),
        allowance=int(manager.memory_limit * share) if manager.memory_limit else None,
        device_memory=device_memory() if device == "cuda" else None,
    )


def survey(client: Client, workers: list[str], device: str) -> Resources:
    """Blocks are dealt out evenly, so the smallest worker sets the memory."""
    reports = []
    for address, answer in client.run(_report, device, workers=workers, on_error="return").items():
        if not isinstance(answer, Exception):
            reports.append(_Report(*answer))
        elif not isinstance(answer, OSError):
            raise ResourceError(f"The worker {address} cannot do the work: {answer}")
    if not reports:
        raise ResourceError("No worker answers, though the scheduler lists some.")
    neighbours = Counter(report.host for report in reports)
    memory = [int(r.host_memory * USABLE) // neighbours[r.host] + r.resident for r in reports]
    memory += [report.allowance for report in reports if report.allowance]
    on_device = min(report.device_memory or 0 for report in reports)
    threads = max(report.threads for report in reports)
    return Resources(len(reports), threads, min(memory) + on_device, on_device)
