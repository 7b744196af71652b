"""Checking that a process can do the work, and saying what it would do it with."""

import platform
from importlib import metadata
from typing import Any

from hkdask._base.errors import HkdaskError
from hkdask._version import __version__

_PACKAGES = "numpy", "numba", "dask", "distributed", "zarr", "cupy-cuda12x", "cupy-cuda13x", "dask-cuda"


def examine(device: str) -> dict[str, Any]:
    from hkdask._base.gpus import devices
    from hkdask._base.jit import vector_bits
    from hkdask._full.check import check_kernel
    from hkdask._full.devices import load_kernel

    versions = {"hkdask": __version__, "python": platform.python_version()}
    versions |= {
        found.name: found.version for name in _PACKAGES for found in metadata.distributions(name=name)
    }
    gpus, fault = [], None
    try:
        gpus = [found._asdict() for found in devices()]
    except HkdaskError as error:
        fault = str(error) if device == "cuda" else None
    try:
        for checked in ["cpu", "cuda"] if gpus else ["cpu"]:
            check_kernel(load_kernel(checked))
    except HkdaskError as error:
        fault = str(error)
    return {
        "ok": fault is None,
        "fault": fault,
        "versions": versions,
        "vector_bits": vector_bits(),
        "devices": gpus,
    }


def examine_cluster(client: Any, workers: list[str], device: str) -> dict[str, dict[str, Any]]:
    from hkdask._dask.survey import version_faults

    faults = version_faults(client, workers, scheduler=True)
    reports = {name: {"ok": False, "fault": fault} for name, fault in faults.items()}
    # As tasks, since compiling on a worker's event loop would stop its heartbeat.
    futures = {
        f"worker {address}": client.submit(examine, device, workers=[address], pure=False)
        for address in workers
        if f"worker {address}" not in faults and "scheduler" not in faults
    }
    for name, future in futures.items():
        while name not in reports:
            try:
                reports[name] = future.result(timeout=1)
            except TimeoutError:
                if name.removeprefix("worker ") not in client.nthreads():
                    reports[name] = {"ok": False, "fault": "it left the cluster during the check"}
    return reports
