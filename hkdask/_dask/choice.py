"""The executor that some options ask for. Dask is imported only then."""

import sys
from dataclasses import replace
from typing import Any

from hkdask._dask.executor import Executor
from hkdask._model.options import Options


def choose_executor(options: Options) -> Executor:
    client = options.client
    if client is None and options.threads is None and options.memory_limit is None:
        client = _active_client()
    if client is not None:
        from hkdask._dask.cluster import ClusterExecutor

        return ClusterExecutor(client, options.device, options.wait, options.most_workers)
    from hkdask._dask.machine import local_resources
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
        return distributed.Client.current()
    except ValueError:
        return None
