"""Running jobs on Dask's threaded scheduler."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import dask.threaded
from dask.task_spec import Task, TaskRef

from hkdask._dask.executor import Held, Job, Key
from hkdask._dask.resources import Resources


class ThreadExecutor:
    name = "threads"

    def __init__(self, resources: Resources) -> None:
        self._resources = resources

    def resources(self) -> Resources:
        return self._resources

    def workers(self) -> list[str]:
        return ["local"]

    def on_each_worker(self, function: Callable[[], Any]) -> dict[str, Any]:
        return {"local": function()}

    def run(self, stages: Iterable[list[Job]], finished: Callable[[Job], None], pinned: bool) -> list[Any]:
        lists = list(stages)
        jobs = {job.key: job for stage in lists for job in stage}
        graph = {key: Task(key, _with_held(job), *map(TaskRef, job.needs)) for key, job in jobs.items()}
        urgency = {key: -place for place, key in enumerate(jobs)}

        # Left alone, the scheduler goes depth first, which would keep many layers alive at once.
        def keep_order(_graph: Any, state: dict[str, Any]) -> None:
            state["ready"].sort(key=urgency.__getitem__)

        def after_task(key: Key, _result: Any, graph: Any, state: dict[str, Any], _thread: int) -> None:
            keep_order(graph, state)
            finished(jobs[key])

        # Leaving the block waits for running tasks, so an interrupted solve leaves no thread at work.
        with ThreadPoolExecutor(self._resources.threads, "hkdask") as pool:
            callbacks = [(None, keep_order, None, after_task, None)]
            return list(dask.threaded.get(graph, [j.key for j in lists[-1]], pool=pool, callbacks=callbacks))

    def hold(self, stages: list[list[Job]], finished: Callable[[Job], None]) -> list[Held]:
        is_alone = self._resources.threads == 1 or sum(map(len, stages)) == 1
        results = _run_inline(stages, finished) if is_alone else self.run(stages, finished, pinned=True)
        return [Held("local", result) for result in results]

    def put(self, value: Any, worker: str) -> Held:
        return Held(worker, value)

    def fetch(self, values: list[Held]) -> list[Any]:
        return [held.value for held in values]

    def release(self) -> None:
        """Python frees them."""


def _with_held(job: Job) -> Callable[..., Any]:
    return partial(job.function, *(held.value for held in job.held))


def _run_inline(stages: list[list[Job]], finished: Callable[[Job], None]) -> list[Any]:
    results: dict[Key, Any] = {}
    for job in itertools.chain(*stages):
        results[job.key] = _with_held(job)(*(results[key] for key in job.needs))
        finished(job)
    return [results[job.key] for job in stages[-1]]
