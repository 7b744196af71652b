"""The plan: the block size, and what a run will need, from arithmetic alone."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hkdask._base.sizes import format_bytes, format_seconds
from hkdask._dask.resources import PROCESS_BYTES, Resources
from hkdask._full.refusal import refusal
from hkdask._full.table.blocks import Layout
from hkdask._full.table.footprint import (
    Disk,
    block_bytes,
    counted_bytes,
    crossing_bytes,
    disk_bytes,
    padding_bytes,
    traffic_bytes,
    widest_bytes,
    worker_bytes,
)
from hkdask._full.table.schedule import MIN_TASK_BYTES, Schedule, bits_for, placement_bits

MAX_CITIES = 63  # sets are signed 64-bit masks
MIN_STAGED_CITIES = 4  # fewer have nothing to cut into blocks

_MAX_BLOCK_BYTES = 400_000_000
_MAX_STORED_BLOCK_BYTES = (
    100_000_000  # a store keeps its blocks for good, and may be resumed with less memory
)
_LEAN_BLOCK_BYTES = 80_000_000  # larger blocks under way add much to the peak, and save little time
_BYTES_PER_SCHEDULED_TASK = 2_000_000  # what a core writes while a scheduler deals with one task
_TASKS_PER_DEVICE = 16  # a task may write this share of a GPU's memory
_MIN_BLOCK_BYTES = 8_000_000
_INLINE_BYTES = 64_000_000
INLINE_CITIES = 22

# One AVX2 core, by cell type. docs/performance.md has the method.
_SECONDS_PER_RELAXATION = {"uint16": 0.085e-9, "uint32": 0.15e-9, "uint64": 0.35e-9, "float64": 0.29e-9}
# Assumed, not measured. No GPU has been timed, so that estimate is a projection.
_STORE_BYTES_PER_SECOND = 0.5e9
_LINK_BYTES_PER_SECOND = 1e9
_SECONDS_PER_TASK = 0.001
_CORES_PER_GPU = 14  # 150 GB/s of cells, which is near the limit of a data-centre card's instruction issue
_SPILL_BYTES_PER_SECOND = 10e9


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What solving a problem would take. `str(plan)` is a report for people."""

    n: int
    """Cities in the tour that the solver works on."""
    symmetric: bool
    cell_type: str
    stages: int
    tasks: int
    device: str
    workers: int
    threads: int
    """In each worker."""
    memory_bytes: int
    """The peak, in all workers together."""
    disk_bytes: int
    seconds: float
    """A rough estimate."""
    fits: bool
    reason: str
    """Why the problem does not fit, and the ways out; empty if it does."""
    _schedule: Schedule = field(repr=False, compare=False)
    _approach: str = field(default="", repr=False, compare=False)  # what `solve` will try
    _has_rules: bool = field(default=False, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        """Only the solve that made a plan needs its schedule, and a pickle should name no private class."""
        return vars(self) | {"_schedule": None}

    def __str__(self) -> str:
        if self._has_rules:  # the figures would be of another problem
            return f"{self.reason}\n{self._approach}"
        on_gpus = self.device == "cuda"
        threads = f"{self.threads} thread{'s' * (self.threads > 1)}"
        rows = {
            "Problem": f"{self.n} cities, {'symmetric' if self.symmetric else 'asymmetric'}",
            "Cells": self.cell_type,
            "Stages": f"{self.stages} and the join, in {self.tasks:,} tasks" if self.tasks else self.stages,
            "Workers": f"{self.workers}, with {'a GPU' if on_gpus else threads} each",
            "Memory": format_bytes(self.memory_bytes),
            "Disk": format_bytes(self.disk_bytes),
            "Time": f"roughly {format_seconds(self.seconds)}{' (a projection)' * on_gpus}",
            "Fits": "yes" if self.fits else "no",
        }
        table = "\n".join(f"{name:<8} {value}" for name, value in rows.items())
        return "\n\n".join(filter(None, [f"The full sweep\n{table}", self.reason, self._approach]))


def is_small(n: int, sides: int, cell: np.dtype) -> bool:
    """Whether one table in one thread beats a task graph."""
    # A table holds 2^(n - 3) cells a city below the middle layer, and up to as many again.
    return n <= INLINE_CITIES and (sides * n * cell.itemsize << n) // 4 <= _INLINE_BYTES


def least_bytes(n: int) -> int:
    """The widest layer, of a symmetric problem in the narrowest cells."""
    return widest_bytes(Schedule(Layout(n - 1, 0), 1, 2))


def make_plan(
    n: int,
    sides: int,
    cell: np.dtype,
    resources: Resources,
    prefix_bits: int | None = None,
    disk: Disk | None = None,
) -> Plan:
    """Plan with the largest blocks that keep all threads busy and fit, unless `prefix_bits` fixes them."""
    threads, stored = resources.workers * resources.threads, disk is not None
    schedule = Schedule(Layout(n - 1, 0), sides, cell.itemsize, threads, resources.workers)
    if MIN_STAGED_CITIES <= n <= MAX_CITIES:
        cuts = _cuts(schedule, resources, prefix_bits, stored)
        schedule = _choose(cuts, resources, stored)
        if not stored and prefix_bits is None:
            schedule = _grouped(cuts[cuts.index(schedule) :], resources)
        stages = range(1 + (disk.stages_done if disk else 0), schedule.join + 1)
        memory = _peak(schedule, resources, stored)
        needed: float = memory / resources.workers
    else:
        stages, memory, needed = range(0), PROCESS_BYTES + widest_bytes(schedule), math.inf
    seconds = sum(schedule.work(stage) for stage in stages) * _SECONDS_PER_RELAXATION[cell.name] / threads
    if resources.device_memory:
        seconds = seconds / _CORES_PER_GPU + (0 if stored else _spill_seconds(schedule, resources, stages))
    if stages and disk is None:
        seconds += crossing_bytes(schedule) / (_LINK_BYTES_PER_SECOND * resources.workers)
    if disk is not None:
        seconds += traffic_bytes(schedule, disk) / _STORE_BYTES_PER_SECOND
    tasks = sum(schedule.task_count(stage) for stage in stages)
    if resources.workers > 1:  # there is one scheduler, however many workers
        seconds = max(seconds, _SECONDS_PER_TASK * (tasks + (0 if disk else schedule.send_count())))
    nothing_to_hold = is_small(n, sides, cell) if disk is None else not stages
    reason = (
        ""
        if nothing_to_hold
        else refusal(schedule, needed, resources, disk, lambda: _stored(schedule, resources))
    )
    return Plan(
        n=n,
        symmetric=sides == 1,
        cell_type=cell.name,
        stages=schedule.stages,
        tasks=tasks,
        device="cuda" if resources.device_memory else "cpu",
        workers=resources.workers,
        threads=resources.threads,
        memory_bytes=memory,
        disk_bytes=disk_bytes(schedule, disk.prev) if disk else 0,
        seconds=seconds if n <= MAX_CITIES else math.inf,
        fits=not reason,
        reason=reason,
        _schedule=schedule,
    )


def _cuts(schedule: Schedule, resources: Resources, prefix_bits: int | None, stored: bool) -> list[Schedule]:
    """The block sizes worth trying, from the largest down."""
    cities, widest = schedule.layout.cities, schedule.layer_bytes(schedule.stages)
    busy = min(bits_for(4 * schedule.threads), bits_for(2 * widest // MIN_TASK_BYTES))
    if not stored:  # with a store, few blocks are held at once whatever their size
        busy = max(busy, min(bits_for(16 * schedule.threads), bits_for(widest // _LEAN_BLOCK_BYTES)))
    if schedule.workers > 1:
        # More blocks shorten the workers' time and lengthen the scheduler's. They are level about here.
        busy = min(busy, bits_for(math.isqrt(widest // _BYTES_PER_SCHEDULED_TASK)))
    placed = 0 if stored else placement_bits(schedule.workers)
    largest = _MAX_STORED_BLOCK_BYTES if stored else _MAX_BLOCK_BYTES
    if resources.device_memory:  # the join holds three blocks at once
        largest = min(largest, resources.device_memory // 8)
    fewest = max(1, busy, placed, bits_for(widest // largest))
    most = max(fewest, bits_for(widest // _MIN_BLOCK_BYTES))
    choices = range(fewest, most + 1) if prefix_bits is None else [max(prefix_bits, 1)]
    return [replace(schedule, layout=Layout(cities, min(bits, cities - 2))) for bits in choices]


def _peak(schedule: Schedule, resources: Resources, stored: bool) -> int:
    """In all workers together."""
    # Tasks that run out of turn leave prefix columns waiting, and may make a block before one is freed.
    late = block_bytes(schedule) * schedule.group_bits
    padding = 0 if resources.device_memory else padding_bytes(schedule)
    extra = 0 if stored else padding + late * resources.workers
    all_on_gpu = resources.memory == resources.device_memory
    return worker_bytes(schedule, resources.threads, stored, all_on_gpu) * resources.workers + extra


def _choose(cuts: list[Schedule], resources: Resources, stored: bool) -> Schedule:
    """The first that fits, or else the leanest."""
    room = resources.memory * resources.workers
    return min(cuts, key=lambda cut: max(_peak(cut, resources, stored), room))


def _grouped(cuts: list[Schedule], resources: Resources) -> Schedule:
    """Small blocks keep the peak low, and large tasks keep Dask's costs low. In a tight fit it takes both."""
    largest = max(_MAX_BLOCK_BYTES, resources.device_memory // _TASKS_PER_DEVICE)
    # On a GPU, a grouping must not be what makes a worker spill.
    on_device = worker_bytes(cuts[0], resources.threads, False, on_gpu=True) <= resources.device_memory
    room, fitting = resources.device_memory if on_device else resources.memory, []
    for cut in cuts:
        most = max(0, min(cut.layout.prefix_bits, bits_for(largest // block_bytes(cut) + 1) - 1))
        for grouping in (replace(cut, group_bits=bits) for bits in range(most, -1, -1)):
            peak = _peak(grouping, resources, stored=False) / resources.workers
            if peak <= resources.memory and counted_bytes(grouping, resources.threads, on_device) <= room:
                fitting.append(grouping)
                break
        if fitting and fitting[-1].layout == cut.layout and fitting[-1].group_bits == most:
            break
    return min(fitting, key=lambda each: each.layout.prefix_bits - each.group_bits, default=cuts[0])


def _spill_seconds(schedule: Schedule, resources: Resources, stages: range) -> float:
    """What a GPU cannot hold of a layer goes to the host and comes back."""
    shares = (schedule.sides * schedule.layer_bytes(stage) / resources.workers for stage in stages[:-1])
    return sum(2 * max(0, share - resources.device_memory) for share in shares) / _SPILL_BYTES_PER_SECOND


def _stored(schedule: Schedule, resources: Resources) -> Schedule | None:
    """The schedule with a store, if there is memory for that."""
    stored = _choose(_cuts(schedule, resources, None, stored=True), resources, stored=True)
    return stored if worker_bytes(stored, resources.threads, stored=True) <= resources.memory else None
