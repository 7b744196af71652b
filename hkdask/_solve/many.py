"""Many problems at once: small ones side by side, and large ones in turn with all the workers each."""

import uuid
from collections.abc import Iterator
from functools import partial

from hkdask._base.errors import HkdaskError
from hkdask._dask.choice import choose_executor, yielding_thread
from hkdask._dask.executor import Job
from hkdask._full.plan import INLINE_CITIES
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._solve.one import solve_problem
from hkdask._solve.result import Result

Outcome = Result | HkdaskError

_TASKS_PER_THREAD = 16
_MOST_PER_TASK = 200  # so that an interruption need not wait long


def solve_each(problems: list[Problem | HkdaskError], options: Options) -> Iterator[Outcome]:
    """An outcome for each problem, in order. An error, given or met, takes the place of its result."""
    small = {
        place: problem
        for place, problem in enumerate(problems)
        if isinstance(problem, Problem) and len(problem.matrix) <= INLINE_CITIES and options.device == "cpu"
    }
    solved = _side_by_side(small, options) if small else {}
    for place, problem in enumerate(problems):
        yield solved[place] if place in solved else _attempt(problem, options)


def _attempt(problem: Problem | HkdaskError, options: Options) -> Outcome:
    try:
        return solve_problem(problem, options) if isinstance(problem, Problem) else problem
    except HkdaskError as error:
        return error.with_traceback(None)  # its frames would keep a table alive


def _solve_batch(options: Options, batch: list[tuple[int, Problem]]) -> dict[int, Outcome]:
    return {place: _attempt(problem, options) for place, problem in batch}


def _side_by_side(problems: dict[int, Problem], options: Options) -> dict[int, Outcome]:
    executor = choose_executor(options)
    resources, workers = executor.resources(), executor.workers()
    wanted = max(_TASKS_PER_THREAD * resources.workers * resources.threads, len(problems) // _MOST_PER_TASK)
    items, count, name = list(problems.items()), min(wanted, len(problems)), f"instances-{uuid.uuid4().hex}"
    each = Options(threads=1, method=options.method, time_limit=options.time_limit, one_off=options.one_off)
    jobs = [
        Job((name, at), partial(_solve_batch, each, items[at::count]), 1, workers[at % len(workers)], work=1)
        for at in range(count)
    ]
    with yielding_thread(options):
        batches = executor.run([jobs], lambda _: None, pinned=False)
    return {place: outcome for batch in batches for place, outcome in batch.items()}
