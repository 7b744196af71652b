"""Asking a cluster's workers whether they are there, what they run and what they have."""

import logging
import math
import pkgutil
import socket
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, NamedTuple

import psutil
from distributed import Client
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError

from hkdask._base.buffers import spare_bytes
from hkdask._base.errors import HkdaskError, ResourceError
from hkdask._dask.machine import device_memory, free_memory
from hkdask._dask.resources import PROCESS_BYTES, USABLE, Resources
from hkdask._version import __version__

_log = logging.getLogger("hkdask")
PAUSE_SECONDS = 15  # for which a cluster with only paused workers is given time to recover


@contextmanager
def connection() -> Iterator[None]:
    """Name a lost scheduler as such, whichever way the client fails."""
    try:
        yield
    except (CancelledError, ClosedClientError, CommClosedError) as error:
        if "restart" in (getattr(error, "reason", None) or ""):
            raise HkdaskError("The cluster was restarted during the run, which lost its work.") from error
        raise HkdaskError(f"The connection to the cluster was lost: {error}") from error


def worker_states(client: Client) -> dict[str, str]:
    """Such as "running", "paused" or "closing_gracefully", by address."""
    try:
        scheduler: Any = client.scheduler
        workers = client.sync(scheduler.identity, n_workers=-1)["workers"]
    except (OSError, RuntimeError, AttributeError) as error:  # the last two from a client that is closing
        raise HkdaskError(f"The connection to the cluster was lost: {error}") from error
    return {address: worker["status"] for address, worker in workers.items()}


def await_workers(
    client: Client,
    count: int,
    seconds: float,
    failure: type[HkdaskError],
    check: Callable[[], None] = lambda: None,
) -> list[str]:
    """The addresses of the running workers, once there are `count`. Dask gives no task to the others.

    `check` may end the wait by raising.
    """
    began, announced, paused_since = time.monotonic(), None, math.inf
    demand: list[Any] = []
    while True:
        states, now = worker_states(client), time.monotonic()
        running = sorted(address for address, state in states.items() if state == "running")
        paused = list(states.values()).count("paused")
        if len(running) >= count:
            return running
        check()
        paused_since = min(paused_since, now) if len(running) + paused >= count else math.inf
        if now - paused_since >= min(seconds, PAUSE_SECONDS):
            raise failure(
                f"Dask has paused {paused} of the cluster's {len(states)} workers for lack of memory. "
                "Free some there, or give them more."
            )
        if now - began >= seconds:
            raise failure(
                f"The cluster has {len(running)} of {count} workers after {seconds:g} s. Check that they "
                "were started and can reach the scheduler, or allow longer with --wait."
            )
        if announced != len(running):
            announced = len(running)
            _log.info("Waiting up to %g s for workers: %d of %d are running.", seconds, announced, count)
        # An adaptive cluster starts workers only for tasks that are waiting.
        demand = [task for task in demand if not task.done()] or [client.submit(int, pure=False)]
        time.sleep(0.2)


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
    allowance: int | None  # what the worker may hold before Dask spills or pauses it, less what others hold
    device_memory: int | None


def _report(device: str, dask_worker: Any) -> _Report:
    manager = dask_worker.memory_manager
    shares = manager.memory_target_fraction, manager.memory_spill_fraction, manager.memory_pause_fraction
    share, resident = min([USABLE, *filter(None, shares)]), psutil.Process().memory_info().rss
    held = max(0, resident - spare_bytes() - PROCESS_BYTES)
    # dask-cuda spills at its own limit, which on a slice of a GPU may be far from the slice's.
    spills_at = getattr(getattr(dask_worker.data, "device_buffer", None), "n", None) or math.inf
    return _Report(
        host=socket.gethostname(),
        threads=dask_worker.state.nthreads,
        host_memory=free_memory(),
        resident=min(resident, PROCESS_BYTES),
        allowance=max(1, int(manager.memory_limit * share) - held) if manager.memory_limit else None,
        device_memory=int(min(device_memory(), spills_at)) if device == "cuda" else None,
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
