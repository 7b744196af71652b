"""One full sweep from end to end: cells, plan, stages, tour.

Dask, Numba and Zarr are imported where they are first needed, so that a refusal or a small problem is quick.
"""

import logging
from contextlib import ExitStack
from typing import NamedTuple

from hkdask._base import clock
from hkdask._base.errors import NO_TOUR_FOUND, NoTourError, StoreError, WeightsTooLarge
from hkdask._dask.choice import choose_executor
from hkdask._dask.resources import Resources
from hkdask._full.plan import MAX_CITIES, MIN_STAGED_CITIES, is_small
from hkdask._full.planner import plan_cells, plan_problem, require_fit
from hkdask._full.stored.record import cells_of, new_record, solution_of
from hkdask._full.table.cells import INTEGER_CELLS, Cells, encode
from hkdask._full.table.tiny import TINY_CITIES, solve_tiny
from hkdask._full.table.walk import Solution
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._model.result import Outcome
from hkdask._store.folders import Folder, failures_as, folder_at
from hkdask._store.record import record_of

_log = logging.getLogger("hkdask")


class _Swept(NamedTuple):
    cells: Cells
    solution: Solution | None
    executor: str = "inline"
    resumed_from: int = 0


def is_tiny(problem: Problem, options: Options) -> bool:
    """Whether plain NumPy will do. An open path has a row more, for its depot."""
    plain = options.store is None and options.client is None and options.device == "cpu"
    return options.one_off and plain and problem.instance.n <= TINY_CITIES


def solve_full(problem: Problem, options: Options) -> Outcome:
    if len(problem.matrix) > MAX_CITIES:
        require_fit(plan_problem(problem, options, Resources(1, 1, 0)))
    if is_tiny(problem, options):
        cells = encode(problem.matrix, INTEGER_CELLS[-1])
        solution, executor, resumed_from = solve_tiny(cells), "inline", 0
    elif options.store is None:
        cells, solution, executor, resumed_from = _in_memory(
            encode(problem.matrix, options.narrowest), options
        )
    else:
        cells, solution, executor, resumed_from = _in_store(problem, folder_at(options.store), options)
    if solution is not None:
        return Outcome(solution.tour, cells.decode(solution.cost), executor, resumed_from)
    if cells.holds_optimum:
        raise NoTourError(NO_TOUR_FOUND)
    raise WeightsTooLarge


def _inline(cells: Cells) -> Solution | None:
    with clock.paused():
        from hkdask._full.inline import solve_inline

    return solve_inline(cells)


def _in_memory(cells: Cells, options: Options) -> _Swept:
    chosen = options.client is not None or options.prefix_bits is not None or options.device != "cpu"
    if not chosen and is_small(cells.n, cells.sides, cells.dtype):
        return _Swept(cells, _inline(cells))
    executor = choose_executor(options)
    plan = require_fit(plan_cells(cells, options, executor.resources()))
    if cells.n < MIN_STAGED_CITIES:
        return _Swept(cells, _inline(cells))

    with clock.paused():
        from hkdask._full.driver import run_in_memory
        from hkdask._full.tasks import Run

    return _Swept(
        cells,
        run_in_memory(Run(cells, plan._schedule, options.device), executor, options.progress),
        executor.name,
    )


def _in_store(problem: Problem, folder: Folder, options: Options) -> _Swept:
    from hkdask._full.stored.checkpoints import Checkpoints, clear_finished

    record = record_of(problem, folder)
    if record is not None and record.result is not None:
        solution = solution_of(record, folder)  # first, so that a damaged store is left as it is
        clear_finished(folder)
        return _Swept(cells_of(record), solution, resumed_from=record.stages_done)
    cells = cells_of(record) if record else encode(problem.matrix, options.narrowest)
    executor = choose_executor(options)
    schedule = require_fit(plan_cells(cells, options, executor.resources(), record))._schedule
    if record is not None and record.run["prev"] and not options.prev:
        _log.warning("The store was begun with a prev table, and goes on with it.")

    with ExitStack() as stack:
        with failures_as(StoreError, folder):
            stack.enter_context(folder.locked())
        checkpoints = Checkpoints(folder, record or new_record(problem, cells, schedule.layout, options.prev))

        with clock.paused():
            from hkdask._full.stored.driver import StoredRun
            from hkdask._full.tasks import Run

        if cells.n < MIN_STAGED_CITIES:
            solution, name = _inline(cells), "inline"
        else:
            solution = StoredRun(
                Run(cells, schedule, options.device), checkpoints, executor, options.progress
            ).solve()
            name = executor.name
        checkpoints.finish(solution)
    return _Swept(cells, solution, name, record.stages_done if record else 0)
