"""Running a sweep: a narrow stage in this thread, and a wide one as Dask tasks.

What one set yields does not depend on the others, so the tasks and the workers change nothing but the time.
"""

import functools
import logging
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hkdask._base.errors import HkdaskError, PieceDamaged, StoreFailure, TableLost
from hkdask._bounded.effort import Effort
from hkdask._bounded.stages.layer import state_bytes
from hkdask._bounded.stages.sweep import Sweep
from hkdask._bounded.stages.wide.saved import stored_groups
from hkdask._bounded.stages.wide.stages import SPARE_CHILDREN, WideStages
from hkdask._bounded.stages.wide.stored import PieceStore
from hkdask._bounded.stages.width import CallerRoom, Shape, WorkerRoom
from hkdask._dask.executor import Executor

_log = logging.getLogger("hkdask")

_WIDE_SECONDS = 0.01  # a stage with less work stays inline,
_PATIENCE_SECONDS = 0.2  # as do all until the search has had this much, so an easy one never waits for Dask
# The least work that pays for a task, on one thread, on several, and if data leaves the process.
_TASK_SECONDS = {"inline": 0.025, "threads": 0.006, "distributed": 0.03}
# Threads take tasks as they become free. On a cluster each worker has its share, and each task is dear.
_TASKS_PER_THREAD = {"inline": 1, "threads": 6, "distributed": 1}
# Long stages get more tasks, so that they can be stopped. But each task reads a slice from each task of the
# stage before, and there may be only so many slices for a second of work.
_SLICES_PER_SECOND = {"inline": 100, "threads": 100, "distributed": 4}
_ATTEMPTS = 6


class Swept(NamedTuple):
    """What a sweep has found."""

    tour: np.ndarray | None
    lower: int  # no tour costs less
    dropped: int | None


class SweepLost(Exception):
    """A sweep from a store cannot be finished, and its beginning is not there to start again from."""


class StageRunner:
    """`executor` is called only if a sweep gets wide. `most_width` overrides the room, for tests."""

    def __init__(
        self, effort: Effort, executor: Callable[[], Executor], room: CallerRoom, most_width: int | None
    ) -> None:
        self._effort = effort
        self._executor = functools.cache(executor)
        self._most_width = most_width
        self._dearness = 1.0  # the last stage's work, over what is typical for its branches
        self.room = room
        self.store: PieceStore | None = None
        self.executor_name = "inline"

    @functools.cached_property
    def _wide(self) -> WideStages:
        executor = self._executor()
        executor.workers()  # waits for one. The search has begun, so having none is a failure and no refusal
        return WideStages(executor, self.store, self._effort.check)

    @functools.cached_property
    def _worker_room(self) -> WorkerRoom:
        store = self._wide.store
        disk = None if store is None else store.free_bytes()
        return WorkerRoom(self._executor().resources(), disk)

    @property
    def _threads(self) -> int:
        resources = self._worker_room.resources
        return resources.workers * resources.threads

    @property
    def _mode(self) -> str:
        name = self._executor().name
        return "inline" if name == "threads" and self._threads == 1 else name

    def width(self, sweep: Sweep, wanted: int) -> int:
        """The width that such a sweep can have, up to what is wanted."""
        if self._most_width is not None:
            return min(wanted, self._most_width)
        shape = _shape_of(sweep)
        if self.room.holds_sweep(shape, wanted):
            return wanted
        return min(wanted, self._worker_room.most_width(shape))

    def run(
        self, sweep: Sweep, least_limit: int, advanced: Callable[[Sweep], None] = lambda _: None
    ) -> Swept:
        """To its end, with a call after each stage. `Sweep.narrowed` explains the least limit."""
        work = self._effort.work
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return self._run_once(sweep, least_limit, advanced)
            except TableLost as lost:
                self._note_loss(lost, attempt)
            if not sweep.is_all_here:
                break
            self._effort.work = work  # so that the search goes on just as it would have
            sweep = sweep._replace(identity=object(), width=self.width(sweep, sweep.width))
        raise SweepLost

    def _run_once(self, sweep: Sweep, least_limit: int, advanced: Callable[[Sweep], None]) -> Swept:
        try:
            while not sweep.is_over:
                sweep = self._advanced(sweep, least_limit)
                advanced(sweep)
                if self.store is not None:
                    self.store.set_running({each.group for each in stored_groups(sweep)})
            if sweep.is_spread:
                sweep = self._wide.gathered(sweep)
            return Swept(*sweep.outcome(), sweep.dropped)
        finally:
            if "_wide" in vars(self):
                self._wide.end_sweep()

    def _advanced(self, sweep: Sweep, least_limit: int) -> Sweep:
        branches = int(sweep.layer.branches.sum())
        typical_work = branches * sweep.bound.branch_seconds(sweep.stage)
        self._effort.check(typical_work)
        work = typical_work * self._dearness
        if self._is_quick(work) and self.room.holds_stage(_shape_of(sweep), sweep.size, branches):
            if sweep.is_spread:
                sweep = self._wide.gathered(sweep)
            children, evaluations = sweep.bound.advance(sweep.layer)
            newest = sweep.advanced(children, least_limit)
        else:
            self.executor_name = self._mode
            if not sweep.is_spread:
                sweep = self._wide.spread(sweep)
            newest, evaluations = self._wide_stage(sweep, self._pieces(sweep, branches, work), least_limit)
        seconds_each = sweep.bound.evaluation_seconds(sweep.stage)
        self._effort.evaluated(evaluations, seconds_each)
        self._dearness = evaluations * seconds_each / typical_work if typical_work else 1.0
        return newest

    def _wide_stage(self, sweep: Sweep, pieces: int, least_limit: int) -> tuple[Sweep, int]:
        """With a store, a lost worker costs only the stage."""
        attempt = 0
        while True:
            try:
                return self._wide.advanced(sweep, pieces, least_limit)
            except TableLost as lost:
                attempt += 1
                if isinstance(lost, PieceDamaged) or self._wide.store is None or attempt == _ATTEMPTS:
                    raise
                _log.warning("A stage is run again, because %s.", lost)
                self._wide.end_sweep()

    def _is_quick(self, work: float) -> bool:
        if work <= _WIDE_SECONDS or self._effort.work + work <= _PATIENCE_SECONDS:
            return True
        return work < 2 * self._task_seconds

    @property
    def _task_seconds(self) -> float:
        return _TASK_SECONDS[self._mode if self.store is None else "distributed"]

    def _pieces(self, sweep: Sweep, branches: int, work: float) -> int:
        """Enough to fit the memory and to keep each thread busy, and a look at the clock between them."""
        threads = self._threads
        states = max(sweep.size, min(branches, SPARE_CHILDREN * sweep.width))
        for_memory = self._worker_room.fewest_pieces(_shape_of(sweep), states)
        for_threads = min(_TASKS_PER_THREAD[self._mode] * threads, int(work / self._task_seconds))
        for_the_clock = int(math.sqrt(_SLICES_PER_SECOND[self._mode] * work))
        count = max(for_memory, for_threads, for_the_clock, 1)
        return count if count < threads else math.ceil(count / threads) * threads

    def _note_loss(self, lost: TableLost, attempt: int) -> None:
        """The workers are then looked at afresh."""
        vars(self).pop("_wide", None)
        vars(self).pop("_worker_room", None)
        if attempt < _ATTEMPTS:
            _log.warning("A sweep is run again, because %s.", lost)
        elif isinstance(lost, PieceDamaged):
            raise StoreFailure(f"A sweep failed {_ATTEMPTS} times, last because {lost}. Check the storage.")
        else:
            raise HkdaskError(
                f"A sweep was lost {_ATTEMPTS} times, last because {lost}. The workers' logs may say why, "
                "such as a lack of memory."
            )


def _shape_of(sweep: Sweep) -> Shape:
    size = sweep.layer.packing.row.itemsize if sweep.is_spread else state_bytes(sweep.layer)
    return Shape(size, sweep.bound.stages)
