"""The clusters that the command line starts for itself."""

import logging
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any

import dask
from distributed import Client, LocalCluster, Worker
from distributed.comm import inproc

from hkdask._dask.resources import USABLE, Resources

_LOOPBACK = "127.0.0.1"

# The plan has already made room for the table and placed every block, so Dask need do neither.
_SETTINGS = {
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
    # Dask has glibc give every freed array back to the system, and fresh pages cost a third of a wide stage.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 32 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 16 << 20,
}


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM while a cluster is half started.

    Processes started meanwhile never see Ctrl-C. A terminal sends it to them too, and they would each die
    with a traceback before this process could close them.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = signal.SIGINT, signal.SIGTERM
    handlers = [signal.signal(number, lambda number, _: caught.append(number)) for number in numbers]
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


class _WorkerWithoutDashboard(Worker):
    """The only way to choose where a worker serves HTTP would also turn its own dashboard on."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        keywords["dashboard"] = False
        super().__init__(*arguments, **keywords)


def _transport(resources: Resources, processes: bool) -> dict[str, Any]:
    """A lone worker in this process needs no sockets, which would double the cost of each task."""
    if processes or resources.workers > 1:
        return {"protocol": "tcp://", "host": _LOOPBACK}
    # Dask would name the cluster after the route to the internet, and warn if there is none.
    inproc.global_manager._ip = getattr(inproc.global_manager, "_ip", None) or _LOOPBACK
    return {
        "protocol": "inproc://",
        "worker_class": _WorkerWithoutDashboard,
        "worker_dashboard_address": f"{_LOOPBACK}:0",
    }


def _start(resources: Resources, processes: bool, scratch: str) -> Any:
    memory_limit = int((resources.memory - resources.device_memory) / USABLE)
    if resources.device_memory:
        from hkdask._dask.clusters.cuda import cuda_cluster

        return cuda_cluster(resources.workers, memory_limit, scratch, resources.device_memory)
    return LocalCluster(
        n_workers=resources.workers,
        threads_per_worker=resources.threads,
        memory_limit=memory_limit,
        processes=processes,
        dashboard_address=f"{_LOOPBACK}:0",
        local_directory=scratch,
        silence_logs=logging.CRITICAL + 1,
        **_transport(resources, processes),
    )


@contextmanager
def local_cluster(resources: Resources, processes: bool) -> Iterator[Client]:
    """A quiet cluster that listens on loopback only."""
    if (processes or resources.device_memory) and sys.platform != "win32":
        resource_tracker.ensure_running()  # starting it later would unblock Ctrl-C
    with ExitStack() as stack:
        stack.enter_context(dask.config.set({} if resources.device_memory else _SETTINGS))
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="hkdask-"))
        with _interrupts_deferred():
            cluster = _start(resources, processes, scratch)
            client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        yield client
