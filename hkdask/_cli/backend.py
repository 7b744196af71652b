"""Where a command's work runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace

from hkdask._core.plan import Resources
from hkdask._core.problem import Problem
from hkdask._options import Options
from hkdask._planner import plan_problem, require_fit

# Starting a cluster takes about this long, so anything quicker goes without one.
_CLUSTER_SECONDS = 0.25


@dataclass(frozen=True)
class Backend:
    """The flags that choose the workers."""

    workers: int | None = None
    threads: int | None = None
    memory_limit: str | None = None

    def flags(self) -> list[str]:
        """These choices, as they would be typed."""
        given = ((field, getattr(self, field.name)) for field in fields(self))
        return [
            f"--{field.name.replace('_', '-')}={value}" for field, value in given if value != field.default
        ]

    def resources(self, real: bool = True) -> Resources:
        from hkdask._engine.machine import local_resources

        return local_resources(self.workers, self.threads, self.memory_limit, real)

    @contextmanager
    def started(self, problem: Problem, options: Options) -> Iterator[Options]:
        """`options`, with workers that are ready. A problem that cannot fit starts none."""
        resources = self.resources()
        plan = require_fit(plan_problem(problem, options, resources))
        problem.check_reachable()
        if not plan.tasks or (self.workers is None and plan.seconds * resources.threads < _CLUSTER_SECONDS):
            yield replace(options, threads=self.threads, memory_limit=self.memory_limit)
            return
        from hkdask._engine.launch import local_cluster

        with local_cluster(resources, processes=self.workers is not None) as client:
            yield replace(options, client=client)
