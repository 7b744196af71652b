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
from distributed import Client, LocalCluster

from hkdask._core.plan import Resources
from hkdask._engine.machine import USABLE

# The plan has already made room for the table and placed every block, so Dask need do neither.
_SETTINGS = {
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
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


def _start(resources: Resources, processes: bool, scratch: str) -> Any:
    memory_limit = int((resources.memory - resources.device_memory) / USABLE)
    if resources.device_memory:
        from hkdask._engine.cuda_cluster import cuda_cluster

        return cuda_cluster(resources.workers, memory_limit, scratch)
    return LocalCluster(
        n_workers=resources.workers,
        threads_per_worker=resources.threads,
        memory_limit=memory_limit,
        processes=processes,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        local_directory=scratch,
        silence_logs=logging.CRITICAL + 1,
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
