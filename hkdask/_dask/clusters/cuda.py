"""A local cluster with one dask-cuda worker for each GPU."""

import logging
from typing import Any

from hkdask._base.errors import ResourceError
from hkdask._base.gpus import INSTALL


def cuda_cluster(
    workers: int, memory_limit: int | None, local_directory: str, device_memory: int | None = None
) -> Any:
    """A quiet cluster that listens on loopback only. `memory_limit` is each worker's host memory."""
    try:
        from dask_cuda import LocalCUDACluster
        from pynvml import NVMLError
    except ImportError as error:
        raise ResourceError(f"GPU workers need dask-cuda, on Linux ({error}).\n{INSTALL}") from None
    try:
        return LocalCUDACluster(
            n_workers=workers,
            memory_limit=memory_limit or "auto",
            device_memory_limit=device_memory or 0.8,  # on a slice of a GPU, a share would be of the whole
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address="127.0.0.1:0",
            local_directory=local_directory,
            silence_logs=logging.CRITICAL + 1,
        )
    except NVMLError as error:
        raise ResourceError(
            f"dask-cuda cannot ask NVML about the GPUs ({error}).\n"
            "NVML comes with the NVIDIA driver: check that nvidia-smi works here."
        ) from None
