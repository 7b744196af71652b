"""Running jobs on Dask's threaded scheduler."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask.threaded
from dask.task_spec import Task, TaskRef

from hkdask._dask.executor import Job, Key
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
        graph = {key: Task(key, job.function, *map(TaskRef, job.needs)) for key, job in jobs.items()}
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
