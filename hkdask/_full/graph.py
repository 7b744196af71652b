"""The task graph, a stage at a time."""

import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from hkdask._dask.executor import Job
from hkdask._full.table.blocks import Block, Piece
from hkdask._full.tasks import Run, extend_blocks, join_blocks, pick


def stage_jobs(
    run: Run, stage: int, function: Callable[..., Any], tasks: list[list[Block]], workers: list[str]
) -> list[Job]:
    """A job for each list of blocks, on the worker at the same place, with no dependencies yet."""
    schedule = run.schedule
    name = "join" if stage == schedule.join else f"stage_{stage:02}"
    name += "-" + uuid.uuid4().hex  # Dask would answer a key that is still live with its old result
    return [
        Job(
            key=(name, number),
            function=partial(function, blocks),
            stage=stage,
            worker=worker,
            work=schedule.work(stage, blocks),
        )
        for number, (blocks, worker) in enumerate(zip(tasks, workers, strict=True))
    ]


def linked_stages(run: Run, workers: Callable[[], list[str]]) -> Iterator[list[Job]]:
    """Every stage and the join, with pieces passed in memory. Each is placed on the workers of the moment."""
    schedule = run.schedule
    producers: dict[Block, Job] = {}
    for stage in range(1, schedule.join + 1):
        tasks = list(schedule.tasks(stage))
        function = partial(join_blocks if stage == schedule.join else extend_blocks, run)
        present = workers()
        owners = [present[schedule.owner(blocks[0], len(present))] for blocks in tasks]
        jobs = stage_jobs(run, stage, function, tasks, owners)
        yield _link(run, dict(zip(jobs, tasks, strict=True)), producers) + jobs
        producers = {block: job for job, blocks in zip(jobs, tasks, strict=True) for block in blocks}


def _link(run: Run, jobs: dict[Job, list[Block]], producers: dict[Block, Job]) -> list[Job]:
    """Give each job its needs. Returns the extra jobs that cut out the pieces which change workers."""
    name, layout = "send-" + uuid.uuid4().hex, run.schedule.layout
    turns = _turns(run, dict.fromkeys(producers.values()))
    sends: dict[tuple[str, int, str], Job] = {}  # by worker, turn and destination
    sent: dict[Job, list[Piece]] = defaultdict(list)
    for job, blocks in jobs.items():
        needs = []
        for piece in (piece for block in blocks for piece in run.reads(job.stage, block)):
            producer = producers[layout.producer(piece)]
            if producer.worker == job.worker:
                needs.append(producer.key)
                continue
            if (send := sends.get(route := (producer.worker, turns[producer], job.worker))) is None:
                send = sends[route] = Job((name, len(sends)), pick, producer.stage, producer.worker)
                send.function = partial(pick, run.cells.bound, sent[send])
            needs.append(send.key)
            send.needs += [producer.key] * (producer.key not in send.needs)
            sent[send].append(piece)
        job.needs = list(dict.fromkeys(needs))
    return list(sends.values())


def _turns(run: Run, producers: Iterable[Job]) -> dict[Job, int]:
    """A worker's tasks that have the same turn share their sends."""
    turns, counts = {}, Counter[str]()
    for job in producers:
        turns[job] = counts[job.worker] // run.schedule.senders(job.stage)
        counts[job.worker] += 1
    return turns
