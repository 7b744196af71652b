"""Keeping a cluster's threads and workers available for the length of a run."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Client, get_worker, rejoin, secede, threadpoolexecutor
from distributed.worker import thread_state


@contextmanager
def thread_given_up() -> Iterator[None]:
    """A solve inside a task would otherwise occupy a thread that its own tasks are waiting for."""
    if not hasattr(thread_state, "key") or not getattr(threadpoolexecutor.thread_state, "proceed", False):
        yield
        return
    secede()
    try:
        yield
    finally:
        rejoin()


def _stay() -> None:
    """Until the task's future is released. It takes none of the worker's threads."""
    tasks, key = get_worker().state.tasks, thread_state.key
    secede()
    while key in tasks and tasks[key].state in ("executing", "long-running"):
        time.sleep(0.1)


@contextmanager
def workers_kept(client: Client, workers: list[str]) -> Iterator[None]:
    """An adaptive cluster retires workers that look idle, but none that has a long-running task."""
    adaptive = getattr(client.cluster, "_adaptive", None) is not None
    stays = [client.submit(_stay, workers=[worker], pure=False, priority=1) for worker in workers if adaptive]
    try:
        yield
    finally:
        for stay in stays:
            stay.release()
