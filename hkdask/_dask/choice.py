"""The executor that some options ask for. Dask is imported only then."""

import math
import sys
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from hkdask._dask.executor import Executor
from hkdask._dask.machine import host_memory, local_resources, total_memory
from hkdask._dask.resources import Resources
from hkdask._model.options import Options, as_bytes
from hkdask._model.problem import Problem


class Workers:
    """Where a solve runs: by default, as its options say. Nothing is asked or started before it is needed."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.are_named = options.client is not None
        self.deadline = math.inf  # by `clock.now`. No wait for a cluster goes beyond it

    def might_hold(self, size: int) -> bool:
        """A quick look, which spares most large problems a plan."""
        return _client_of(self.options) is not None or size <= total_memory()

    def resources(self) -> Resources:
        return self.executor(self.options).resources()

    def executor(self, options: Options) -> Executor:
        return choose_executor(replace(options, deadline=self.deadline))

    def memory(self) -> int:
        """What this process may use."""
        return host_memory(1, as_bytes(self.options.memory_limit), real=True)

    def for_sweep(self, problem: Problem, plan: Any) -> Options:
        """The options for the full sweep, whose plan may be known."""
        return self.options

    def for_stages(self) -> Executor:
        """The executor for the bounded method's wide stages."""
        return self.executor(replace(self.options, device="cpu"))


def yielding_thread(options: Options) -> AbstractContextManager[None]:
    """For the whole of a solve, which may be inside a task on the cluster that it uses."""
    if options.client is None:
        return nullcontext()
    from hkdask._dask.holding import thread_given_up

    return thread_given_up()


def _client_of(options: Options) -> Any:
    unlimited = options.threads is None and options.memory_limit is None
    return _active_client() if options.client is None and unlimited else options.client


def choose_executor(options: Options) -> Executor:
    if (client := _client_of(options)) is not None:
        from hkdask._dask.cluster import ClusterExecutor

        return ClusterExecutor(client, options.device, options.wait, options.most_workers, options.deadline)
    from hkdask._dask.threads import ThreadExecutor

    resources = local_resources(1, options.threads, options.memory_limit, options.device)
    if resources.device_memory and options.store is None:  # only dask-cuda workers can spill to the host
        resources = replace(resources, memory=resources.device_memory)
    return ThreadExecutor(resources)


def _active_client() -> Any:
    distributed = sys.modules.get("distributed")
    # Inside a task, the new tasks could be waiting for the very thread that waits for them.
    if distributed is None or hasattr(distributed.worker.thread_state, "key"):
        return None
    try:
        client = distributed.Client.current()
    except ValueError:
        return None
    return None if client.asynchronous else client  # waiting for it here would block its event loop
