"""Running jobs on a `distributed` cluster."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from distributed import Client, KilledWorker

from hkdask._base.errors import HkdaskError, ResourceError
from hkdask._dask.executor import Job
from hkdask._dask.flight import Flight
from hkdask._dask.holding import workers_kept
from hkdask._dask.resources import Resources
from hkdask._dask.survey import await_workers, connection, require_versions, survey

# A batch of stages is submitted, and so placed, once only the newest stage and this much more are left.
# Workers that join then get a share, and the graph of a large run is never in the scheduler all at once.
_LITTLE_WORK = 2_000_000_000
_BATCH_WORK = 10_000_000_000  # stages with less than this go together with the next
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
        with workers_kept(self._client, self.workers() if pinned else []):
            return self._run(stages, Flight(self._client, finished, self.workers, pinned))

    def _run(self, stages: Iterable[list[Job]], flight: Flight) -> list[Any]:
        try:
            batch: list[list[Job]] = [[]]
            for batch in _batches(stages):
                flight.submit(batch)
                flight.wait(lambda work: work.total() - work[max(work, default=0)] < _LITTLE_WORK)
            flight.wait(lambda work: not work)
            return flight.results([job for job in batch[-1] if job.work])
        except KilledWorker as error:
            raise HkdaskError(
                f"Workers kept dying on the task {error.task}, most likely from a lack of memory. See their "
                "logs; then give them more memory, or use a store."
            ) from error
        finally:
            flight.abandon()


def _batches(stages: Iterable[list[Job]]) -> Iterator[list[list[Job]]]:
    batch: list[list[Job]] = []
    for jobs in stages:
        batch.append(jobs)
        if sum(job.work for jobs in batch for job in jobs) >= _BATCH_WORK:
            yield batch
            batch = []
    if batch:
        yield batch
