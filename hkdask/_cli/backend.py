"""Where a command's work runs."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import click

from hkdask._base import clock
from hkdask._base.buffers import stocking
from hkdask._base.errors import ResourceError
from hkdask._cli.output import note
from hkdask._dask.choice import Workers
from hkdask._dask.executor import Executor
from hkdask._dask.machine import local_resources
from hkdask._dask.resources import Resources
from hkdask._full.plan import Plan
from hkdask._full.planner import plan_problem, quickest_gpus, require_fit
from hkdask._full.solver import is_tiny
from hkdask._full.table.footprint import widest_bytes
from hkdask._model.options import WAIT_SECONDS, Options
from hkdask._model.problem import Problem
from hkdask._solve.choice import plan_solve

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
        return local_resources(self.workers, self.threads, self.memory_limit, self.device, real)

    def _resources_for(self, problem: Problem, options: Options, real: bool = True) -> Resources:
        resources = self._resources(real)
        if self.device == "cuda" and self.workers is None and resources.workers > 1:
            return quickest_gpus(problem, options, resources)
        return resources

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
        options = replace(options, device=self.device)
        if not self.is_remote:
            return plan_solve(
                problem, options, self._resources_for(problem, options, real=False), self.wants_cluster
            )
        with self.client() as client:
            return plan_solve(problem, self._with_client(options, client), None, named=True)

    @contextmanager
    def workers_for(self, options: Options, report: Path | None) -> Iterator[Workers]:
        with ExitStack() as stack:
            yield _CommandWorkers(self, options, report, stack)


class _CommandWorkers(Workers):
    """The cluster is started or reached when it is first needed, so a problem that cannot fit starts none."""

    def __init__(self, backend: Backend, options: Options, report: Path | None, stack: ExitStack) -> None:
        super().__init__(backend._without_cluster(options))
        self._backend, self._given, self._report, self._stack = backend, options, report, stack
        self.are_named = backend.wants_cluster or report is not None
        self._on_cluster: Options | None = None
        if backend.is_remote or report is not None:  # a wrong address is an error, whatever the problem
            self._cluster()

    def resources(self) -> Resources:
        return (
            self.executor(self._cluster()).resources()
            if self._backend.is_remote
            else self._backend._resources()
        )

    def for_sweep(self, problem: Problem, plan: Plan | None) -> Options:
        backend = self._backend
        if self._on_cluster is not None:
            return self._on_cluster
        if is_tiny(problem, self.options):
            return self.options
        resources = backend._resources_for(problem, self._given)
        if plan is None or plan.workers != resources.workers:
            plan = plan_problem(problem, self._given, resources)
        require_fit(plan)
        quick = not backend.wants_cluster and plan.seconds * resources.threads < _CLUSTER_SECONDS
        if quick or not plan.tasks:
            return self.options
        if not backend.wants_cluster and self._given.store is None:
            blocks = plan._schedule.sides << plan._schedule.layout.prefix_bits
            self._stack.enter_context(stocking(blocks, widest_bytes(plan._schedule) // blocks))
        return self._cluster(resources)

    def for_stages(self) -> Executor:
        if self._on_cluster is None and (self._backend.workers is None or self._backend.device != "cpu"):
            return super().for_stages()
        return self.executor(replace(self._cluster(), device="cpu"))

    def _cluster(self, resources: Resources | None = None) -> Options:
        if self._on_cluster is None:
            with clock.paused():
                client = self._stack.enter_context(self._backend.client(resources))
                from hkdask._dask.clusters.report import dashboard_link, performance_report

                if link := dashboard_link(client):
                    note(f"Dashboard: {link}")
                if self._report is not None:
                    self._stack.enter_context(performance_report(client, self._report))
            self._on_cluster = self._backend._with_client(self._given, client)
        return self._on_cluster
