"""Running a stage: in this thread if it is small, else as Dask tasks over ranges of its sets.

What one set yields does not depend on the others, so the ranges and the workers change nothing but the time.
"""

import functools
import math
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from hkdask._bounded.effort import Effort
from hkdask._bounded.stages.bound import Bound
from hkdask._bounded.stages.layer import copied, ranges_of_sets, sliced, state_bytes
from hkdask._bounded.stages.sweep import Sweep
from hkdask._bounded.stages.width import Room
from hkdask._dask.executor import Executor, Job

T = TypeVar("T")
Children = tuple[Any, int]  # new states, and how often the bound was evaluated for them
Task = Callable[[], Children]

_INLINE_SECONDS = 0.05  # between two looks at the clock
_WIDE_SECONDS = 0.01  # a stage with less work stays inline,
_PATIENCE_SECONDS = 0.2  # as do all until the search has had this much, so an easy one never waits for Dask
_TASK_SECONDS = {"threads": (0.003, 0.1), "distributed": (0.06, 0.5)}  # the least and the most
_TASKS_PER_THREAD = 6
_GRAPH_BYTES = 8_000_000  # a client warns of a larger Dask graph


def advance_range(bound: Bound, piece: Any, first_row: int) -> Children:
    """One task. It changes none of its arguments, so Dask may run it again."""
    children, evaluations = bound.advance(piece)
    children = copied(children)  # without the room that the hopeless ones took
    children.parent[:] += first_row
    return children, evaluations


class StageRunner:
    """`executor` is called only if a stage gets wide."""

    def __init__(self, effort: Effort, executor: Callable[[], Executor], room: Room) -> None:
        self._effort = effort
        self._executor = functools.cache(executor)
        self.room = room
        self.executor_name = "inline"

    @functools.cached_property
    def _threads(self) -> int:
        resources = self._executor().resources()
        return resources.workers * resources.threads

    def stages(self, sweep: Sweep, least_limit: int) -> Iterator[Sweep]:
        """The sweep after each stage, to its end. `Sweep.advanced` explains the least limit."""
        while not sweep.is_over:
            sweep = sweep.advanced(self._children(sweep), least_limit)
            yield sweep

    def _children(self, sweep: Sweep) -> Iterator[Any]:
        """The next layer's hopeful states, in order, in parts."""
        branches = int(sweep.layer.branches.sum())
        work = branches * sweep.bound.branch_seconds(sweep.stage)
        self._effort.check(work)
        fewest = math.ceil(branches / self.room.children_at_once(sweep))
        if work <= _WIDE_SECONDS and fewest <= 1:
            results: Iterator[Children] = iter([sweep.bound.advance(sweep.layer)])
        elif self._is_worth_tasks(work):
            results = self._as_tasks(sweep, work, fewest)
        else:
            results = self._inline(sweep, work, fewest)
        total = 0
        for part, evaluations in results:
            total += evaluations
            yield part
        self._effort.evaluated(total, sweep.bound.evaluation_seconds(sweep.stage))

    def _is_worth_tasks(self, work: float) -> bool:
        if work <= _WIDE_SECONDS or self._effort.work <= _PATIENCE_SECONDS:
            return False
        name = self._executor().name
        return work >= 2 * _TASK_SECONDS[name][0] and (name != "threads" or self._threads > 1)

    def _inline(self, sweep: Sweep, work: float, fewest: int) -> Iterator[Children]:
        for task in _tasks(sweep, max(fewest, math.ceil(work / _INLINE_SECONDS))):
            self._effort.check()
            yield task()

    def _as_tasks(self, sweep: Sweep, work: float, fewest_waves: int) -> Iterator[Children]:
        """In waves, so that the children that wait to be narrowed fit the memory."""
        executor = self._executor()
        self.executor_name = executor.name
        shortest, longest = _TASK_SECONDS[executor.name]
        most_tasks = int(work / shortest)
        count = max(min(_TASKS_PER_THREAD * self._threads, most_tasks), math.ceil(work / longest))
        waves = fewest_waves
        if executor.name != "threads":
            sent = len(sweep.layer.last) * state_bytes(sweep.layer) + count * sweep.bound.nbytes
            waves = max(2 * fewest_waves - 1, math.ceil(sent / _GRAPH_BYTES))
        per_wave = math.ceil(count / waves / self._threads) * self._threads
        tasks = _tasks(sweep, per_wave * waves)

        def run(wave: list[Task]) -> list[Children]:
            name = f"bound_{sweep.stage + 1:03}-{uuid.uuid4().hex}"
            jobs = [Job((name, at), task, sweep.stage + 1, work=1) for at, task in enumerate(wave)]
            return executor.run([jobs], lambda _: self._effort.check(), pinned=False)

        batches = [tasks[start : start + per_wave] for start in range(0, len(tasks), per_wave)]
        for results in map(run, batches) if executor.name == "threads" else _overlapped(run, batches):
            yield from results


def _tasks(sweep: Sweep, count: int) -> list[Task]:
    return [
        functools.partial(advance_range, sweep.bound, sliced(sweep.layer, start, stop), start)
        for start, stop in ranges_of_sets(sweep.layer, count)
    ]


def _overlapped(run: Callable[[list[Task]], T], waves: list[list[Task]]) -> Iterator[T]:
    """Two waves at a time, so that the workers have one while the other is sent or gathered."""
    pool = ThreadPoolExecutor(2, "hkdask-wave")
    try:
        running = deque([pool.submit(run, waves[0])])
        for wave in waves[1:]:
            running.append(pool.submit(run, wave))
            yield running.popleft().result()
        yield running.popleft().result()
    finally:
        pool.shutdown(wait=False)  # an interruption need not wait for the cluster
