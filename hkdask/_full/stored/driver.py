"""Driving a run whose pieces live in a store: a commit after each stage, and repairs where needed."""

import logging
from collections.abc import Callable
from functools import partial

from hkdask._base.errors import StoreError, StoreFailure
from hkdask._dask.executor import Executor, Job
from hkdask._full.cpu.halves import trace_by_solving
from hkdask._full.driver import Meter, Progress
from hkdask._full.graph import stage_jobs
from hkdask._full.stored.checkpoints import Checkpoints
from hkdask._full.stored.tables import Damaged
from hkdask._full.stored.tasks import Receipt, work_in_store
from hkdask._full.stored.walk import trace_prev
from hkdask._full.table.blocks import Block
from hkdask._full.table.join import Meeting, best
from hkdask._full.table.walk import Solution, assemble_tour
from hkdask._full.tasks import Run

_log = logging.getLogger("hkdask")
_REPAIRS = 3  # of one chunk or stage, before the storage is given up on
_NAMED = 20


class StoredRun:
    def __init__(
        self, run: Run, checkpoints: Checkpoints, executor: Executor, progress: Progress | None
    ) -> None:
        self._run, self._checkpoints, self._executor = run, checkpoints, executor
        self._meter = Meter(run.schedule, progress, checkpoints.record.stages_done)

    def solve(self) -> Solution | None:
        self._require_seen()
        schedule = self._run.schedule
        self._meter.report()
        for stage in range(self._checkpoints.record.stages_done + 1, schedule.join):
            self._complete(stage)
            self._checkpoints.commit_stage(stage)
        meeting = self._complete(schedule.join)
        return None if meeting is None else self._walk(meeting)

    def _require_seen(self) -> None:
        tables = self._checkpoints.tables
        for worker, reason in self._executor.on_each_worker(tables.why_unseen).items():
            if reason is not None:
                raise StoreError(
                    f"The worker {worker} cannot see the store {tables.folder.location}: {reason}.\n"
                    "Use a folder that all workers share under one path, or an object store's URL."
                )

    def _complete(self, stage: int, only: set[Block] | None = None) -> Meeting | None:
        """Run a stage, or in a repair `only` some of its blocks. Blocks found finished are passed over."""
        self._checkpoints.prepare(stage)
        repairing, meetings = only is not None, []
        finished: Callable[[Job], None] = (lambda _: None) if repairing else self._meter.finished
        for attempt in range(_REPAIRS + 1):
            tasks = [
                [b for b in task if only is None or b in only] for task in self._run.schedule.tasks(stage)
            ]
            function = partial(work_in_store, self._run, self._checkpoints.tables)
            tasks, workers = list(filter(None, tasks)), self._executor.workers()
            # In turn, since no worker is nearer to the store than another.
            turns = [workers[(stage + at) % len(workers)] for at in range(len(tasks))]
            jobs = stage_jobs(self._run, stage, function, tasks, turns)
            receipts: list[Receipt] = self._executor.run([jobs], finished, pinned=False)
            meetings += [receipt.meeting for receipt in receipts]
            only = {block for receipt in receipts for block in receipt.undone}
            if not only:
                break
            damaged = {name: block for receipt in receipts for name, block in receipt.damaged.items()}
            # A repair finds its own inputs missing as a matter of course: they were cleared long ago.
            self._repair(damaged, attempt, announce=not repairing)
        return best(meetings)

    def _repair(self, damaged: dict[str, Block], attempt: int, announce: bool = True) -> None:
        """Make chunks again, and first whatever they were made from, back to the depot if need be."""
        self._checkpoints.require_sole_run()
        names = sorted(damaged)
        if attempt == _REPAIRS:
            raise StoreFailure(f"The chunk {names[0]} is damaged each time it is written. Check the storage.")
        if announce:
            more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
            _log.warning("Missing or damaged, and computed again: %s%s", ", ".join(names[:_NAMED]), more)
        stage = damaged[names[0]].layer + 1
        self._complete(stage, set(damaged.values()))
        self._checkpoints.clear_old_costs(below=stage)

    def _walk(self, meeting: Meeting) -> Solution:
        cells, tables = self._run.cells, self._checkpoints.tables
        trace = partial(trace_prev, tables, cells) if tables.with_prev else partial(trace_by_solving, cells)
        repaired: list[str] = []
        while True:
            try:
                return assemble_tour(cells, meeting, trace)
            except Damaged as damage:
                self._repair(damage.producers, max(map(repaired.count, damage.producers)))
                repaired += damage.producers
