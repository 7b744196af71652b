"""Running jobs on a `distributed` cluster."""

import math
import queue
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import Task, TaskRef
from distributed import Client, Future, KilledWorker

from hkdask._core.plan import Resources
from hkdask._engine.executor import WorkerLost
from hkdask._engine.graph import Job, Key
from hkdask._engine.survey import await_workers, connection, require_versions, survey
from hkdask._errors import HkdaskError, ResourceError

# A stage is submitted, and so placed, once all but this much of the stage before last is done. Workers
# that join then get a share, and the graph of a large run is never in the scheduler all at once.
_LITTLE_WORK = 2_000_000_000
_ROLL_CALL_SECONDS = 0.5  # how long a list of the workers is trusted


class ClusterExecutor:
    name = "distributed"

    def __init__(self, client: Client, device: str, wait: float, most: int | None) -> None:
        self._client, self._device, self._wait, self._most = client, device, wait, most
        self._present: list[str] = []
        self._asked = -math.inf

    def resources(self) -> Resources:
        with connection():
            return survey(self._client, self._workers(ResourceError), self._device)

    def workers(self) -> list[str]:
        with connection():
            return self._workers(HkdaskError)

    def _workers(self, failure: type[HkdaskError]) -> list[str]:
        if time.monotonic() - self._asked > _ROLL_CALL_SECONDS:
            workers = await_workers(self._client, 1, self._wait, failure)[: self._most]
            if new := [worker for worker in workers if worker not in self._present]:
                require_versions(self._client, new, scheduler=not self._present)
            self._present, self._asked = workers, time.monotonic()
        return self._present

    def on_each_worker(self, function: Callable[[], Any]) -> dict[str, Any]:
        with connection():
            return dict(self._client.run(function, on_error="ignore"))  # a worker may be leaving

    @connection()
    def run(self, stages: Iterable[list[Job]], finished: Callable[[Job], None], pinned: bool) -> list[Any]:
        flight = _Flight(self._client, finished, self.workers, pinned)
        try:
            jobs: list[Job] = []
            for jobs in stages:
                flight.submit(jobs)
                flight.wait(lambda work: work.total() - work[max(work, default=0)] < _LITTLE_WORK)
            flight.wait(lambda work: not work)
            return [flight.result(job) for job in jobs if job.work]
        except KilledWorker as error:
            raise HkdaskError(
                f"Workers kept dying on the task {error.task}, most likely from a lack of memory. See their "
                "logs; then give them more memory, or use a store."
            ) from error
        finally:
            flight.abandon()


class _Flight:
    """The futures of one run. Each is let go once it is done and its readers are submitted."""

    def __init__(
        self, client: Client, finished: Callable[[Job], None], workers: Callable[[], list[str]], pinned: bool
    ) -> None:
        self._client, self._finished, self._workers, self._pinned = client, finished, workers, pinned
        self._loop: Any = client.loop
        self._needed: set[str] = set()  # the workers that jobs are pinned to
        self._futures: dict[Key, Future[Any]] = {}
        self._pending: dict[Key, Job] = {}
        self._work: Counter[int] = Counter()  # left in each stage
        self._newest: set[Key] = set()
        self._done: queue.SimpleQueue[Key] = queue.SimpleQueue()
        self._submitted = 0

    def submit(self, jobs: list[Job]) -> None:
        """As one graph, which costs far less than a call for each job."""
        known = self._futures
        tasks = {j.key: Task(j.key, j.function, *(known.get(k) or TaskRef(k) for k in j.needs)) for j in jobs}
        # Sending goes first, since another worker waits for it.
        priority = {job.key: -at if job.work else 0 for at, job in enumerate(jobs, self._submitted + 1)}
        annotations = {
            "priority": priority.get,
            "workers": {job.key: [job.worker] for job in jobs}.get,
            "allow_other_workers": not self._pinned,
        }
        graph = HighLevelGraph({"jobs": MaterializedLayer(tasks, annotations)}, {"jobs": set()})
        for job, future in zip(jobs, self._client.get(graph, list(tasks), sync=False), strict=True):
            self._futures[job.key], self._pending[job.key] = future, job
            self._work += Counter({job.stage: job.work})
            self._loop.add_callback(self._watch, job.key, future)
        self._submitted += len(jobs)
        if self._pinned:
            self._needed.update(job.worker for job in jobs)
        older, self._newest = self._newest, {job.key for job in jobs if job.work}
        for key in older - self._pending.keys():
            self._futures.pop(key).release()

    async def _watch(self, key: Key, future: Future[Any]) -> None:
        await future.exception()  # waits for the task, and leaves its result where it is
        self._done.put(key)

    def wait(self, until: Callable[[Counter[int]], bool]) -> None:
        while not until(self._work):
            job = self._pending.pop(self._next_done())
            if self._futures[job.key].status in ("error", "cancelled"):
                self._futures[job.key].result()
            if job.key not in self._newest:
                self._futures.pop(job.key).release()
            self._work -= Counter({job.stage: job.work})
            self._finished(job)

    def _next_done(self) -> Key:
        while True:
            try:
                return self._done.get(timeout=1)
            except queue.Empty:
                self._require_workers()

    def _require_workers(self) -> None:
        if lost := self._needed - set(self._workers()):
            raise WorkerLost(min(lost))

    def result(self, job: Job) -> Any:
        while True:
            try:
                return self._futures[job.key].result(timeout=1)
            except TimeoutError:  # it was lost after its task had finished
                self._require_workers()

    def abandon(self) -> None:
        while self._futures:
            self._futures.popitem()[1].release()
