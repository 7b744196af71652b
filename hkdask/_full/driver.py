"""Driving a run through its stages."""

import logging
from collections.abc import Callable
from functools import partial

from hkdask._base.errors import HkdaskError, TableLost
from hkdask._dask.executor import Executor, Job
from hkdask._full.cpu.halves import trace_by_solving
from hkdask._full.graph import linked_stages
from hkdask._full.table.join import Meeting, best
from hkdask._full.table.schedule import Schedule
from hkdask._full.table.walk import Solution, assemble_tour
from hkdask._full.tasks import Run

_log = logging.getLogger("hkdask")
_ATTEMPTS = 6

# Called with the name of the stage under way, and the share of all the work that is done.
Progress = Callable[[str, float], None]


class Meter:
    """Turns finished jobs into calls of a progress function."""

    def __init__(self, schedule: Schedule, progress: Progress | None, stages_done: int = 0) -> None:
        self._schedule, self._progress = schedule, progress
        self._left = {stage: schedule.work(stage) for stage in range(1, schedule.join + 1)}
        self._total = sum(self._left.values())
        self._left.update(dict.fromkeys(range(1, stages_done + 1), 0))

    def finished(self, job: Job) -> None:
        self._left[job.stage] = max(0, self._left[job.stage] - job.work)  # a repair runs some jobs twice
        self.report()

    def report(self) -> None:
        if self._progress:
            stages = self._schedule.stages
            stage = next((stage for stage in range(1, stages + 1) if self._left[stage]), None)
            name = f"stage {stage}/{stages}" if stage else "join"
            self._progress(name, 1 - sum(self._left.values()) / self._total)


def run_in_memory(run: Run, executor: Executor, progress: Progress | None) -> Solution | None:
    """The best tour, or None if there is no tour."""
    meeting = _meeting(run, executor, progress)
    if meeting is None:
        return None
    return assemble_tour(run.cells, meeting, partial(trace_by_solving, run.cells))


def _meeting(run: Run, executor: Executor, progress: Progress | None) -> Meeting | None:
    """Jobs are pinned, since a task that Dask moved to an idle worker would drag a whole block after it.

    A lost worker then means starting again. That costs little more than Dask's own recovery would: the lost
    pieces were made from ones that every worker has freed by now.
    """
    for _ in range(_ATTEMPTS):
        meter = Meter(run.schedule, progress)
        meter.report()
        try:
            return best(executor.run(linked_stages(run, executor.workers), meter.finished, pinned=True))
        except TableLost as lost:
            _log.warning("A part of the table was lost, because %s. Starting again.", lost)
    raise HkdaskError(
        f"A part of the table was lost {_ATTEMPTS} times. The workers' logs may say why, such as a lack of "
        "memory. With a store, a run loses only the blocks under way."
    )
