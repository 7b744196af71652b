"""Running jobs on a `distributed` cluster."""

import queue
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from distributed import Client, Future, KilledWorker

from hkdask._core.plan import Resources
from hkdask._engine.graph import Job, Key
from hkdask._engine.survey import await_workers, survey
from hkdask._errors import HkdaskError, ResourceError

# Stages with less work than this are sent ahead without waiting, to hide the round trips.
_SMALL_STAGE = 2_000_000_000


class ClusterExecutor:
    name = "distributed"

    def __init__(self, client: Client) -> None:
        self._client = client

    def resources(self) -> Resources:
        await_workers(self._client, ResourceError)
        return survey(self._client)

    def workers(self) -> list[str]:
        return await_workers(self._client, HkdaskError)

    def on_each_worker(self, function: Callable[[], Any]) -> dict[str, Any]:
        return dict(self._client.run(function, on_error="ignore"))  # a worker may be leaving

    def run(self, stages: Iterable[list[Job]], finished: Callable[[Job], None]) -> list[Any]:
        flight = _Flight(self._client, finished)
        try:
            jobs: list[Job] = []
            for jobs in stages:
                flight.submit(jobs)
                flight.wait(lambda work: len(work) <= 1 or work[min(work)] < _SMALL_STAGE)
            flight.wait(lambda work: not work)
            return flight.results([job for job in jobs if job.work])
        except KilledWorker as error:
            raise HkdaskError(
                f"Workers kept dying on the task {error.task}, most likely from a lack of memory. See their "
                "logs; then give them more memory, or use a store."
            ) from error
        finally:
            flight.abandon()


class _Flight:
    """The futures of one run. Each is let go once it is done and its readers are submitted."""

    def __init__(self, client: Client, finished: Callable[[Job], None]) -> None:
        self._client, self._finished = client, finished
        self._futures: dict[Key, Future[Any]] = {}
        self._pending: dict[Key, Job] = {}
        self._work: Counter[int] = Counter()  # left in each stage
        self._newest: set[Key] = set()
        self._done: queue.SimpleQueue[Key] = queue.SimpleQueue()
        self._submitted = 0

    def submit(self, jobs: list[Job]) -> None:
        for job in jobs:
            self._submitted += 1
            future = self._client.submit(
                job.function,
                *(self._futures[key] for key in job.needs),
                key=job.key,
                workers=[job.worker],
                allow_other_workers=True,
                priority=-self._submitted if job.work else 0,  # sending goes first: another worker waits
            )
            future.add_done_callback(lambda future: self._done.put(future.key))
            self._futures[job.key], self._pending[job.key] = future, job
            self._work += Counter({job.stage: job.work})
        older, self._newest = self._newest, {job.key for job in jobs if job.work}
        for key in older - self._pending.keys():
            self._futures.pop(key).release()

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
                await_workers(self._client, HkdaskError)

    def results(self, jobs: list[Job]) -> list[Any]:
        return list(self._client.gather([self._futures[job.key] for job in jobs]))

    def abandon(self) -> None:
        while self._futures:
            self._futures.popitem()[1].release()
