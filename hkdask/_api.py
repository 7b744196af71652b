"""The public functions."""

from collections.abc import Callable
from typing import Any

from hkdask._core.plan import Plan
from hkdask._core.problem import Problem
from hkdask._instance import as_instance
from hkdask._options import Options
from hkdask._result import Result
from hkdask._solver import choose_executor, plan_problem, solve_problem


def solve(
    problem: Any,
    *,
    client: Any = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Result:
    """Find a provably shortest tour.

    Args:
        problem: An `Instance`, or a square matrix as nested lists, an array or a DataFrame. Row i,
            column j is the weight from i to j; `inf` is "no edge", and the diagonal is ignored.
        client: A Dask client to run on. Without one, small problems run inline, and others on the
            active client if there is one, else on Dask's threaded scheduler.
        threads: Use the threaded scheduler, with this many threads. The default is one for each core.
        memory_limit: Use the threaded scheduler, and plan within this size, such as "4GB".
        progress: Called now and then with the stage's name and the share of the work that is done.

    Raises:
        InputError: The problem or an option cannot be used.
        NoTourError: Missing edges rule out every tour.
        ResourceError: The problem does not fit. Raised before any work is done.
    """
    options = Options(client=client, threads=threads, memory_limit=memory_limit, progress=progress)
    return solve_problem(Problem(as_instance(problem)), options)


def plan(
    problem: Any,
    *,
    client: Any = None,
    workers: int | None = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
) -> Plan:
    """Say what `solve` would need with the same arguments, and solve nothing.

    `workers`, `threads` and `memory_limit` (the last two for each worker) describe a cluster, which need
    not exist.
    """
    options = Options(client=client, threads=threads, memory_limit=memory_limit)
    if client is None and (workers, threads, memory_limit) != (None, None, None):
        from hkdask._engine.machine import local_resources

        resources = local_resources(workers, threads, memory_limit, real=False)
    else:
        resources = choose_executor(options).resources()
    return plan_problem(Problem(as_instance(problem)), options, resources)
