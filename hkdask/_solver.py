"""One solve from end to end: cells, plan, stages, tour, check.

Dask, Numba and Zarr are imported where they are first needed, so that a refusal or a small problem is quick.
"""

import logging
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hkdask._core.cells import Cells, encode
from hkdask._core.plan import MAX_CITIES, MIN_STAGED_CITIES, Resources, is_small
from hkdask._core.problem import Problem
from hkdask._core.walk import Solution
from hkdask._errors import MemoryFailure, NoTourError, StoreError
from hkdask._instance import Instance
from hkdask._options import Options
from hkdask._planner import choose_executor, plan_cells, plan_problem, record_of, require_fit
from hkdask._result import Result
from hkdask._store.folders import Folder, failures_as, folder_at
from hkdask._store.record import Record

_log = logging.getLogger("hkdask")


class _Outcome(NamedTuple):
    cells: Cells
    solution: Solution | None
    executor: str = "inline"
    resumed_from: int = 0


def solve_problem(problem: Problem, options: Options) -> Result:
    started = time.perf_counter()
    if len(problem.matrix) > MAX_CITIES:
        require_fit(plan_problem(problem, options, Resources(1, 1, 0)))
    problem.check_reachable()
    try:
        if options.store is None:
            outcome = _in_memory(encode(problem.matrix, options.narrowest), options)
        else:
            outcome = _in_store(problem, folder_at(options.store), options)
    except MemoryError as error:
        raise MemoryFailure("Memory ran out, though the plan had room. Set a lower memory limit.") from error
    if outcome.solution is None:
        if outcome.cells.holds_optimum:
            raise NoTourError("No tour exists: the edges that are there cannot visit every city once.")
        # Every tour saturated, or there is none. The same edges at no cost tell which.
        edges = Instance(np.where(problem.matrix == np.inf, np.inf, 0))
        solve_problem(Problem(edges), replace(options, store=None, prev=True))
        raise problem.too_large()
    route, legs, cost = problem.answer(outcome.cells, outcome.solution)
    return Result(
        cost=cost,
        tour=route,
        labels=[problem.instance.labels[city] for city in route],
        legs=legs,
        closed=problem.closed,
        seconds=time.perf_counter() - started,
        executor=outcome.executor,
        resumed_from=outcome.resumed_from,
    )


def _inline(cells: Cells) -> Solution | None:
    from hkdask._kernels.inline import solve_inline

    return solve_inline(cells)


def _in_memory(cells: Cells, options: Options) -> _Outcome:
    chosen = options.client is not None or options.prefix_bits is not None or options.device != "cpu"
    if not chosen and is_small(cells.n, cells.sides, cells.dtype):
        return _Outcome(cells, _inline(cells))
    executor = choose_executor(options)
    plan = require_fit(plan_cells(cells, options, executor.resources()))
    if cells.n < MIN_STAGED_CITIES:
        return _Outcome(cells, _inline(cells))

    from hkdask._engine.driver import run_in_memory
    from hkdask._engine.tasks import Run

    return _Outcome(
        cells,
        run_in_memory(Run(cells, plan._schedule, options.device), executor, options.progress),
        executor.name,
    )


def _in_store(problem: Problem, folder: Folder, options: Options) -> _Outcome:
    from hkdask._store.ledger import Ledger, clear_finished

    record = record_of(problem, folder)
    if record is not None and record.result is not None:
        clear_finished(folder)
        return _Outcome(record.cells(), record.solution(), resumed_from=record.stages_done)
    cells = record.cells() if record else encode(problem.matrix, options.narrowest)
    executor = choose_executor(options)
    schedule = require_fit(plan_cells(cells, options, executor.resources(), record))._schedule
    if record is not None and record.prev and not options.prev:
        _log.warning("The store was begun with a prev table, and goes on with it.")

    with ExitStack() as stack:
        with failures_as(StoreError, folder):
            stack.enter_context(folder.locked())
        ledger = Ledger(folder, record or Record.new(problem, cells, schedule.layout, options.prev))

        from hkdask._engine.checkpoints import StoredRun
        from hkdask._engine.tasks import Run

        if cells.n < MIN_STAGED_CITIES:
            solution, name = _inline(cells), "inline"
        else:
            solution = StoredRun(
                Run(cells, schedule, options.device), ledger, executor, options.progress
            ).solve()
            name = executor.name
        ledger.finish(solution)
    return _Outcome(cells, solution, name, record.stages_done if record else 0)
