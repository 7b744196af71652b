"""Where a command's work runs."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import click

from hkdask._base.buffers import stocking
from hkdask._base.errors import ResourceError
from hkdask._cli.output import note
from hkdask._dask.choice import choose_executor
from hkdask._dask.resources import Resources
from hkdask._full.plan import Plan
from hkdask._full.planner import plan_problem, require_fit
from hkdask._full.table.footprint import widest_bytes
from hkdask._model.options import WAIT_SECONDS, Options
from hkdask._model.problem import Problem

# Starting a cluster takes about this long, so anything quicker goes without one.
_CLUSTER_SECONDS = 0.25


@dataclass(frozen=True)
class Backend:
    """The flags that choose the workers."""

    device: str = "cpu"
    workers: int | None = None
    threads: int | None = None
    memory_limit: str | None = None
    scheduler: str | None = None
    scheduler_file: str | None = None
    min_workers: int = 1
    wait: float = WAIT_SECONDS
    tls_ca_file: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None

    def __post_init__(self) -> None:
        if self.scheduler is not None and self.scheduler_file is not None:
            raise click.UsageError("Give either --scheduler or --scheduler-file.")
        local, remote = (
            ("workers", "threads", "memory_limit"),
            ("min_workers", "tls_ca_file", "tls_cert", "tls_key"),
        )
        for flag in self._given(local if self.is_remote else remote):
            fits = "is for a cluster that hkdask starts, and not for" if self.is_remote else "goes with"
            raise click.UsageError(f"{flag} {fits} --scheduler or --scheduler-file.")

    @property
    def is_remote(self) -> bool:
        return self.scheduler is not None or self.scheduler_file is not None

    def flags(self) -> list[str]:
        """These choices, as they would be typed."""
        return [f"{flag}={value}" for flag, value in self._given(tuple(vars(self))).items()]

    def _given(self, names: tuple[str, ...]) -> dict[str, Any]:
        changed = (f.name for f in fields(self) if f.name in names and getattr(self, f.name) != f.default)
        return {"--" + name.replace("_", "-"): getattr(self, name) for name in changed}

    def _resources(self, real: bool = True) -> Resources:
        from hkdask._dask.machine import local_resources

        return local_resources(self.workers, self.threads, self.memory_limit, self.device, real)

    def _with_client(self, options: Options, client: Any) -> Options:
        return replace(options, client=client, device=self.device, wait=self.wait)

    @contextmanager
    def client(self, resources: Resources | None = None) -> Iterator[Any]:
        """A client of the cluster that the flags name, or else of a new local one."""
        if not self.is_remote:
            from hkdask._dask.clusters.launch import local_cluster

            with local_cluster(resources or self._resources(), processes=self.workers is not None) as client:
                yield client
            return
        from hkdask._dask.clusters.connect import address_in, connect
        from hkdask._dask.survey import await_workers, connection

        # Our own errors name the cause, where Dask's log would add tracebacks.
        for name in "distributed", "distributed.client", "tornado", "asyncio":
            logging.getLogger(name).setLevel(logging.CRITICAL)
        address = self.scheduler or address_in(self.scheduler_file or "")
        with connect(address, self.tls_ca_file, self.tls_cert, self.tls_key) as client, connection():
            await_workers(client, self.min_workers, self.wait, ResourceError)
            yield client

    def _without_cluster(self, options: Options) -> Options:
        return replace(options, threads=self.threads, memory_limit=self.memory_limit, device=self.device)

    @property
    def wants_cluster(self) -> bool:
        return self.is_remote or self.workers is not None or self.device != "cpu"

    @contextmanager
    def started_for_many(self, options: Options) -> Iterator[Options]:
        if not self.wants_cluster:
            yield self._without_cluster(options)
            return
        with self.client() as client:
            yield self._with_client(options, client)

    def plan(self, problem: Problem, options: Options) -> Plan:
        if not self.is_remote:
            return plan_problem(problem, options, self._resources(real=False))
        with self.client() as client:
            return plan_problem(
                problem, options, choose_executor(self._with_client(options, client)).resources()
            )

    @contextmanager
    def started(self, problem: Problem, options: Options, report: Path | None) -> Iterator[Options]:
        """`options`, with workers that are ready. A problem that cannot fit starts none."""
        problem.check_reachable()
        resources = None
        if not self.is_remote:
            resources = self._resources()
            plan = require_fit(plan_problem(problem, options, resources))
            quick = not self.wants_cluster and plan.seconds * resources.threads < _CLUSTER_SECONDS
            if report is None and (quick or not plan.tasks):
                yield self._without_cluster(options)
                return
        with ExitStack() as stack:
            if not self.wants_cluster and options.store is None:
                blocks = plan._schedule.sides << plan._schedule.layout.prefix_bits
                stack.enter_context(stocking(blocks, widest_bytes(plan._schedule) // blocks))
            client = stack.enter_context(self.client(resources))
            from hkdask._dask.clusters.report import dashboard_link, performance_report

            if link := dashboard_link(client):
                note(f"Dashboard: {link}")
            if report is not None:
                stack.enter_context(performance_report(client, report))
            yield self._with_client(options, client)
