"""The jobs of one run that are on a cluster, and their futures.

Each task costs a cluster some milliseconds, and each future as much again. So chains of jobs become one
task, and most tasks have no future.
"""

import concurrent.futures
import logging
import math
import queue
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any

from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Task, TaskRef
from distributed import Client, Future

from hkdask._base.errors import TableLost
from hkdask._dask.deadline import POLL_SECONDS, Deadline, in_background
from hkdask._dask.executor import Job, Key
from hkdask._dask.survey import worker_states

_log = logging.getLogger("hkdask")
_PAUSE_SECONDS = 3  # a pause may be brief
_ROLL_CALL_SECONDS = 1
_QUIET_SECONDS = 60


class Flight:
    """A future is let go once it is done and its readers are submitted."""

    def __init__(
        self,
        client: Client,
        finished: Callable[[Job], None],
        workers: Callable[[], list[str]],
        pinned: bool,
        deadline: Deadline,
    ) -> None:
        self._client = client
        self._finished = finished
        self._workers = workers
        self._pinned = pinned
        self._deadline = deadline
        self._loop: Any = client.loop
        self._needed: set[str] = set()  # the workers that jobs are pinned to
        self._futures: dict[Key, Future[Any]] = {}
        self._pending: dict[Key, list[Job]] = {}  # the jobs that count as finished when a future is
        self._work: Counter[int] = Counter()  # left in each stage
        self._newest: set[Key] = set()
        self._done: queue.SimpleQueue[Key] = queue.SimpleQueue()
        self._submitted = 0
        self._absent_since = math.inf
        self._next_roll_call = time.monotonic() + _ROLL_CALL_SECONDS

    def submit(self, batch: list[list[Job]]) -> None:
        """Some stages, as one graph."""
        jobs = [job for stage in batch for job in stage]
        tasks = _tasks(batch, self._futures)
        # Sending goes first, since another worker waits for it.
        priority = {job.key: -at if job.work else 0 for at, job in enumerate(jobs, self._submitted + 1)}
        annotations = {
            "priority": priority.get,
            "workers": {job.key: [job.worker] for job in jobs}.get,
            "allow_other_workers": not self._pinned,
        }
        if not any(job.worker for job in jobs):
            annotations = {"priority": priority.get}
        graph = HighLevelGraph({"jobs": MaterializedLayer(tasks, annotations)}, {"jobs": set()})
        watched = _watched(batch, tasks)
        for key, future in zip(watched, self._client.get(graph, list(watched), sync=False), strict=True):
            self._futures[key] = future
            self._loop.add_callback(self._watch, key, future)
        self._pending |= watched
        for job in jobs:
            self._work += Counter({job.stage: job.work})
        self._submitted += len(jobs)
        if self._pinned:
            self._needed.update(job.worker for job in jobs)
        older, self._newest = self._newest, {job.key for job in batch[-1] if job.work}
        for key in older - self._pending.keys():
            self._futures.pop(key).release()

    async def _watch(self, key: Key, future: Future[Any]) -> None:
        await future.exception()  # waits for the task, and leaves its result where it is
        self._done.put(key)

    def wait(self, until: Callable[[Counter[int]], bool]) -> None:
        while not until(self._work):
            key = self._next_done()
            self._deadline.end_wait()
            if self._futures[key].status in ("error", "cancelled"):
                self._futures[key].result()
            if key not in self._newest:
                self._futures.pop(key).release()
            for job in self._pending.pop(key):
                self._work -= Counter({job.stage: job.work})
                self._finished(job)

    def _next_done(self) -> Key:
        polls = 0
        while True:
            with suppress(queue.Empty):
                return self._done.get(timeout=POLL_SECONDS)
            self._check_while_idle()
            polls += 1
            if polls % round(_QUIET_SECONDS / POLL_SECONDS) == 0:
                seconds = round(polls * POLL_SECONDS)
                _log.warning(
                    "No task has finished for %d s. The workers may be busy with other work.", seconds
                )

    def _check_while_idle(self) -> None:
        self._deadline.check_while_idle()
        if time.monotonic() > self._next_roll_call:
            self._require_workers()
            self._next_roll_call = time.monotonic() + _ROLL_CALL_SECONDS

    def _require_workers(self) -> None:
        """A pinned task would wait for ever for a worker that is paused or leaving."""
        absent = self._needed - set(self._workers())
        now = time.monotonic()
        self._absent_since = min(self._absent_since, now) if absent else math.inf
        is_for_long = now - self._absent_since >= _PAUSE_SECONDS
        states = worker_states(self._client) if absent else {}
        for worker in sorted(absent):
            if (state := states.get(worker)) not in ("paused", "running") or is_for_long:
                fate = (
                    "has gone"
                    if state is None
                    else "was paused for lack of memory"
                    if state == "paused"
                    else "is leaving"
                )
                raise TableLost(f"the worker {worker} {fate}")

    def results(self, jobs: list[Job]) -> list[Any]:
        futures = [self._futures[job.key] for job in jobs]
        return list(self.awaited(lambda: self._client.gather(futures, asynchronous=True)))

    def awaited(self, call: Callable[[], Awaitable[Any]], workers: Iterable[str] = ()) -> Any:
        """The answer to one of the client's asynchronous calls, which these workers are needed for."""
        self._needed.update(workers)
        answer = in_background(self._client, call)
        try:
            while not concurrent.futures.wait([answer], timeout=POLL_SECONDS).done:
                self._check_while_idle()  # a result can be lost after its task has finished
            return answer.result()
        finally:
            answer.cancel()

    def taken_out(self, jobs: list[Job]) -> list[Future[Any]]:
        return [self._futures.pop(job.key) for job in jobs]

    def abandon(self) -> None:
        self._deadline.end_wait()
        while self._futures:
            self._futures.popitem()[1].release()


def _tasks(batch: list[list[Job]], futures: dict[Key, Future[Any]]) -> dict[Key, Task]:
    """A job runs inside its only reader, if that reads nothing else. The last stage takes none in."""
    readers = Counter(key for stage in batch for job in stage for key in job.needs)
    workers = {job.key: job.worker for stage in batch for job in stage}
    tasks: dict[Key, Task] = {}
    for stage in batch:
        for job in stage:
            sole = job.needs[0] if len(job.needs) == 1 and stage is not batch[-1] and job.work else None
            needs: list[Any] = [futures.get(key) or TaskRef(key) for key in job.needs]
            if sole is not None and readers[sole] == 1 and workers.get(sole) == job.worker:
                needs = [tasks.pop(sole)]
            tasks[job.key] = Task(job.key, job.function, *(held.value for held in job.held), *needs)
    return tasks


def _watched(batch: list[list[Job]], tasks: dict[Key, Task]) -> dict[Key, list[Job]]:
    """The tasks that get a future: all of the last stage's own, and the last of each other stage.

    That one stands for its stage, in the progress and in pacing the submissions. Such stages are short.
    """
    watched: dict[Key, list[Job]] = {}
    unreported: list[Job] = []
    for stage in batch:
        for job in (job for job in stage if job.work):
            unreported.append(job)
            if stage is batch[-1] or (job is stage[-1] and job.key in tasks):
                watched[job.key], unreported = unreported, []
    return watched
