"""The public functions."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from hkdask._base.errors import HkdaskError, InputError
from hkdask._dask.machine import local_resources
from hkdask._full.plan import Plan
from hkdask._model.instance import as_instance
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._solve.choice import check_size, plan_solve
from hkdask._solve.many import solve_each
from hkdask._solve.one import solve_problem
from hkdask._solve.progress import as_function
from hkdask._solve.result import Result
from hkdask._store.folders import folder_at
from hkdask._store.record import require_record


def solve(
    problem: Any,
    *,
    closed: bool | None = None,
    start: int | str | None = None,
    end: int | str | None = None,
    revisit: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    client: Any = None,
    device: str = "cpu",
    store: str | os.PathLike[str] | None = None,
    prev: bool = True,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: Callable[[str, float], None] | bool | None = None,
) -> Result:
    """Find a provably shortest tour or path.

    Args:
        problem: An `Instance`, or whatever makes one, such as a square matrix or a networkx graph. Row i,
            column j is the weight from i to j; `inf` is "no edge", and the diagonal is ignored.
        closed: False asks for a path, which does not return. The default is a tour, unless there is an `end`.
        start, end: A position or a label. An end of a path that is not given is free. On a tour, `start`
            says where to begin, and with rules it is the depot.
        revisit: Let the route pass cities again, by the shortest ways. `Result.walk` has every step.
        method: "full" sweeps every cell, in a time that is known in advance, up to about 32 cities.
            "bounded" leaves out the paths that cannot win, for up to 2,000. "auto" picks one, or tries both.
        time_limit: Stop after so many seconds, with the best route so far: see `Result.optimal`. Without
            one, the result is a proven optimum. Where "auto" has only the bounded method and no store, it
            gives up after 60 s, unless the limit is `math.inf`.
        client: A Dask client to run on. Without one, small problems run inline, and others on the
            active client if there is one, else on Dask's threaded scheduler.
        device: "cpu", or "cuda" for the client's GPU workers or this process's GPU. Never a fallback.
        store: A folder or URL for a Zarr store, which gives checkpoints and lets the table outgrow
            memory. A store of the same problem is carried on.
        prev: Whether a new store keeps the `prev` table. Without it the store is smaller, and the two
            halves of the tour are solved again.
        threads: Use the threaded scheduler rather than the active client, with this many threads.
        memory_limit: Likewise, and plan within this size, such as "4GB".
        progress: True for a progress bar, or a function to call now and then with the stage's name and the
            share of the work that is done.

    Raises:
        InputError: The problem or an option cannot be used.
        NoTourError: Missing edges or the rules leave no route.
        ResourceError: The problem does not fit; or the search gave up, and the error's `result` has
            the best route.
        StoreError: The store is not this problem's, or cannot be read or written.
    """
    options = Options(
        method=method,
        time_limit=time_limit,
        client=client,
        device=device,
        store=store,
        prev=prev,
        threads=threads,
        memory_limit=memory_limit,
    )
    check_size(len(problem) if isinstance(problem, list) else 0)  # before millions of cells are converted
    asked = Problem.asked(as_instance(problem), closed, start, end, revisit)
    with as_function(progress) as function:
        return solve_problem(asked, replace(options, progress=function))


def solve_many(
    problems: Iterable[Any],
    *,
    closed: bool | None = None,
    start: int | str | None = None,
    end: int | str | None = None,
    revisit: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    client: Any = None,
    device: str = "cpu",
    threads: int | None = None,
    return_errors: bool = False,
) -> list[Any]:
    """A `Result` for each problem, in order. Small problems are spread over the threads or the cluster.

    The options are `solve`'s, and a time limit is each problem's. With `return_errors`, a problem that fails
    has its `HkdaskError` in place of a result, so that the other results are kept. Without it, the first
    such error is raised; bad input is found before any work is done.
    """
    options = Options(method=method, time_limit=time_limit, client=client, device=device, threads=threads)
    if not isinstance(problems, Iterable):
        raise InputError(f"solve_many takes a list of problems, not a {type(problems).__name__}.")

    def vetted(place: int, outcome: Any) -> Any:
        if isinstance(outcome, HkdaskError) and not return_errors:
            outcome.args = (f"Problem {place}: {outcome}",)
            raise outcome from None
        return outcome

    def prepared(problem: Any) -> Problem | HkdaskError:
        try:
            return Problem.asked(as_instance(problem), closed, start, end, revisit)
        except InputError as error:
            return error

    ready = [vetted(place, prepared(problem)) for place, problem in enumerate(problems)]
    return [vetted(place, outcome) for place, outcome in enumerate(solve_each(ready, options))]


def resume(
    store: str | os.PathLike[str],
    *,
    time_limit: float | None = None,
    client: Any = None,
    device: str = "cpu",
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: Callable[[str, float], None] | bool | None = None,
) -> Result:
    """Carry on the run in a store, or return its result if it has finished. The options are `solve`'s."""
    options = Options(
        time_limit=time_limit,
        client=client,
        device=device,
        store=store,
        threads=threads,
        memory_limit=memory_limit,
    )
    with as_function(progress) as function:
        return solve_problem(require_record(folder_at(store)).problem(), replace(options, progress=function))


def plan(
    problem: Any,
    *,
    closed: bool | None = None,
    start: int | str | None = None,
    end: int | str | None = None,
    revisit: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    client: Any = None,
    device: str = "cpu",
    store: str | os.PathLike[str] | None = None,
    prev: bool = True,
    workers: int | None = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
) -> Plan:
    """Say what `solve` would need with the same arguments, and solve nothing.

    `workers`, `threads` and `memory_limit` (the last two for each worker) describe a cluster, which need
    not exist. With `device="cuda"` they are the number of GPUs, and the memory of each.
    """
    options = Options(
        method=method,
        time_limit=time_limit,
        client=client,
        device=device,
        store=store,
        prev=prev,
        threads=threads,
        memory_limit=memory_limit,
    )
    resources = None
    if client is None and (workers, threads, memory_limit) != (None, None, None):
        resources = local_resources(workers, threads, memory_limit, device, real=False)
    asked = Problem.asked(as_instance(problem), closed, start, end, revisit)
    return plan_solve(asked, options, resources, named=client is not None or workers is not None)
