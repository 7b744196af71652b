"""Running jobs on a `distributed` cluster."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any
from weakref import WeakSet

from distributed import Client, KilledWorker
from distributed.client import ClosedClientError

from hkdask._base.errors import HkdaskError, ResourceError, TableLost
from hkdask._dask.deadline import Deadline
from hkdask._dask.executor import Held, Job
from hkdask._dask.flight import Flight
from hkdask._dask.holding import workers_kept
from hkdask._dask.resources import Resources
from hkdask._dask.survey import await_workers, connection, require_versions, survey, worker_states

# A batch of stages is submitted, and so placed, once only the newest stage and this much more are left.
# Workers that join then get a share, and the graph of a large run is never in the scheduler all at once.
_LITTLE_WORK = 2_000_000_000
_BATCH_WORK = 10_000_000_000  # stages with less than this go together with the next
_ROLL_CALL_SECONDS = 0.5  # how long a list of the workers is trusted


class ClusterExecutor:
    name = "distributed"

    def __init__(self, client: Client, device: str, wait: float, most: int | None, deadline: float) -> None:
        """Waiting raises `TimeUp` once `clock.now` has passed the deadline."""
        self._client = client
        self._device = device
        self._wait = wait
        self._most = most
        self._deadline = Deadline(client, deadline)
        self._held: WeakSet[Held] = WeakSet()
        self._holding = ExitStack()
        self._present: list[str] = []
        self._asked = -math.inf

    def resources(self) -> Resources:
        with connection():
            workers = self._workers(ResourceError)
            return self._deadline.awaited(lambda: survey(self._client, workers, self._device))

    def workers(self) -> list[str]:
        with connection():
            return self._workers(HkdaskError)

    def _workers(self, failure: type[HkdaskError]) -> list[str]:
        if time.monotonic() - self._asked > _ROLL_CALL_SECONDS:
            check = self._deadline.check_without_workers
            workers = await_workers(self._client, 1, self._wait, failure, check)[: self._most]
            if new := [worker for worker in workers if worker not in self._present]:
                is_first = not self._present
                self._deadline.awaited(lambda: require_versions(self._client, new, scheduler=is_first))
            self._present, self._asked = workers, time.monotonic()
        return self._present

    def on_each_worker(self, function: Callable[[], Any]) -> dict[str, Any]:
        def ask() -> Any:
            return self._client.run(function, on_error="ignore")  # a worker may be leaving

        with connection():
            return dict(self._deadline.awaited(ask))

    @connection()
    def run(self, stages: Iterable[list[Job]], finished: Callable[[Job], None], pinned: bool) -> list[Any]:
        with workers_kept(self._client, self.workers() if pinned else []):
            return self._run(stages, Flight(self._client, finished, self.workers, pinned, self._deadline))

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

    def hold(self, stages: list[list[Job]], finished: Callable[[Job], None]) -> list[Held]:
        with self._holding_flight(finished) as flight:
            flight.submit(stages)
            flight.wait(lambda work: not work)
            futures = flight.taken_out(stages[-1])
        return [self._kept(job.worker, future) for job, future in zip(stages[-1], futures, strict=True)]

    def put(self, value: Any, worker: str) -> Held:
        def scatter() -> Any:
            return self._client.scatter([value], [worker], hash=False, direct=False, asynchronous=True)

        with self._holding_flight() as flight:
            (future,) = flight.awaited(scatter, [worker])
            self._holding.enter_context(workers_kept(self._client, [worker]))
        return self._kept(worker, future)

    def fetch(self, values: list[Held]) -> list[Any]:
        def gather() -> Any:
            return self._client.gather([held.value for held in values], asynchronous=True)

        with self._holding_flight() as flight:
            return list(flight.awaited(gather, [held.worker for held in values]))

    def release(self) -> None:
        self._holding.close()
        for held in list(self._held):
            held.value.release()
        self._held.clear()

    def _kept(self, worker: str, future: Any) -> Held:
        held = Held(worker, future)
        self._held.add(held)
        return held

    @contextmanager
    def _holding_flight(self, finished: Callable[[Job], None] = lambda _: None) -> Iterator[Flight]:
        """Dask has many ways to say that a value has gone with its worker."""
        flight = Flight(self._client, finished, self.workers, True, self._deadline)
        try:
            yield flight
        except (CancelledError, ClosedClientError, KilledWorker, OSError, KeyError) as error:
            worker_states(self._client)  # which raises if it is the scheduler that has gone
            self._asked = -math.inf
            raise TableLost("a worker has gone") from error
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
