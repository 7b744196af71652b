"""Measuring one case. This runs in a process of its own, so that peak memory is the case's alone."""

import resource
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client

from hkdask import ResourceError
from hkdask._base.errors import GaveUp
from hkdask._cli.backend import Backend
from hkdask._dask.machine import free_memory
from hkdask._model.options import Options
from pipelines import baselines
from pipelines.config import Case
from pipelines.instances import FAMILIES, make_instance
from pipelines.methods import METHODS, Setting, Unsuited, planned_columns

_WARM_UP_CITIES = 9


def _usage_peak(who: int) -> int:
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _peak_bytes() -> int:
    with suppress(OSError):  # Linux's getrusage would report the peak of whichever process started this one
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return _usage_peak(resource.RUSAGE_SELF)


def _moved_bytes(client: Client | None) -> int:
    sent = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total) if client else {}
    return sum(sent.values())


def _sampled_peak(client: Client, since: float) -> int:
    """A running cluster's workers have a past, so take what Dask's monitor saw, twice a second."""

    def peak(dask_worker: Any) -> int:
        samples = dask_worker.monitor.quantities
        recent = [size for at, size in zip(samples["time"], samples["memory"], strict=True) if at >= since]
        return int(max(recent, default=samples["memory"][-1]))

    return sum(client.run(peak).values())


@contextmanager
def _options(case: Case, scheduler: str | None, scratch: Path) -> Iterator[Options]:
    options = Options(method="full", device=case.device, prefix_bits=case.prefix_bits or None)
    if case.store != "none":
        options = replace(options, store=scratch / "run.zarr", prev=case.store == "prev")
    if case.cell != "auto":
        options = replace(options, narrowest=np.dtype(case.cell))
    threads, limit = case.threads if case.device == "cpu" else None, case.memory_limit or None
    if not case.workers:
        yield replace(options, threads=threads, memory_limit=limit)
        return
    # One worker is the command line's default cluster, whose threads are in this process.
    local = Backend(case.device, case.workers if case.workers > 1 else None, threads, limit)
    with (Backend(case.device, scheduler=scheduler) if scheduler else local).client() as client:
        if len(client.nthreads()) < case.workers:
            raise Unsuited(f"the cluster has only {len(client.nthreads())} workers")
        yield replace(options, client=client, most_workers=case.workers)


def _warm_up(setting: Setting) -> None:
    """Compile and import outside the timing: on the case itself if that is quick, else on a small one."""
    case = setting.case
    if case.method in ("hkdask", "no-join", "command") and case.store == "none":
        METHODS[case.method](setting)()
    elif case.method == "bounded":  # a small problem would leave most of its kernels unloaded
        roomy = replace(setting.options, memory_limit=None, store=None)
        examples = (
            [("lines", 24), ("few", 21)] if setting.instance._has_rules and case.n > 12 else [("lines", 24)]
        )
        for family, n in examples:
            METHODS[case.method](setting._replace(instance=make_instance(family, n, 1), options=roomy))()
    elif case.method not in ("first-command", "plain-io", "m0-c", "m2-c"):
        small = replace(
            case,
            instance=case.instance if case.instance in FAMILIES else "random",
            n=_WARM_UP_CITIES,
            count=1,
        )
        METHODS[case.method](
            setting._replace(case=small, instance=make_instance(small.instance, small.n, 0))
        )()


def _measure(case: Case, scheduler: str | None, scratch: Path) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    if (paper := case.method.removesuffix("-c")) in ("m0", "m1", "m2"):
        columns["table_bytes"] = baselines.table_bytes(paper, case.n)
        if columns["table_bytes"] > 0.9 * free_memory():
            raise Unsuited("its tables do not fit in memory")
    instance = make_instance(case.instance, case.n, case.seed)
    if instance._has_rules and case.method not in ("bounded", "cp-sat", "didp"):
        raise Unsuited("it cannot take windows or precedence")
    with _options(case, scheduler, scratch) as options:
        setting = Setting(case, instance, options, scratch)
        client, began = options.client, time.time()
        if case.method == "hkdask":
            columns |= planned_columns(setting)
        _warm_up(setting)
        trial, runs, moved = METHODS[case.method](setting), [], _moved_bytes(client)
        for _ in range(case.repeats):
            started = time.perf_counter()
            runs.append(trial())
            runs[-1].setdefault("seconds", time.perf_counter() - started)
        columns["moved_bytes"] = (_moved_bytes(client) - moved) // case.repeats
        if case.method.endswith(("command", "-c")):
            peak = _usage_peak(resource.RUSAGE_CHILDREN)
        elif client is not None and scheduler:
            peak = _sampled_peak(client, began)
        else:
            peak = _peak_bytes() + (sum(client.run(_peak_bytes).values()) if case.workers > 1 else 0)
    if len({run.get("cost") for run in runs}) > 1:
        raise RuntimeError("the cost changed from one run to the next")
    times = sorted(run["seconds"] for run in runs)
    typical = next(run for run in runs if run["seconds"] == statistics.median_low(times))
    spread = {"seconds": statistics.median(times), "least_seconds": times[0], "most_seconds": times[-1]}
    return columns | typical | spread | {"peak_bytes": peak}


def measure(case: Case, scheduler: str | None, scratch: Path, results: Any) -> None:
    """Send a case's columns down a pipe."""
    try:
        columns = _measure(case, scheduler, scratch) | {"status": "ok"}
    except GaveUp as error:
        columns = {"status": "gave-up", "note": str(error)}
    except (Unsuited, ResourceError) as error:
        columns = {"status": "skipped", "note": str(error).splitlines()[0]}
    except Exception as error:
        columns = {"status": "failed", "note": " ".join(f"{type(error).__name__}: {error}".split())}
    results.send(columns)
