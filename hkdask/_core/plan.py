"""The plan: the block size, and what a run will need, from arithmetic alone."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hkdask._core.blocks import Layout, layer_cells
from hkdask._core.schedule import MIN_TASK_BYTES, Schedule, bits_for, owners, placement_bits
from hkdask._core.sizes import format_bytes, format_seconds

MAX_CITIES = 63  # sets are signed 64-bit masks
MIN_STAGED_CITIES = 4  # fewer have nothing to cut into blocks

# An interpreter with NumPy, Numba's compiler and Dask loaded.
PROCESS_BYTES = 330_000_000
_MAX_BLOCK_BYTES = 400_000_000
_MIN_BLOCK_BYTES = 8_000_000
_INLINE_BYTES = 64_000_000
_INLINE_CITIES = 22

# One AVX2 core, by cell type. docs/performance.md has the method.
_SECONDS_PER_RELAXATION = {"uint16": 0.08e-9, "uint32": 0.19e-9, "uint64": 0.40e-9, "float64": 0.32e-9}


@dataclass(frozen=True)
class Resources:
    workers: int
    threads: int  # in each worker
    memory: int  # that each worker may use


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What solving a problem would take. `str(plan)` is a report for people."""

    n: int
    """Cities in the tour that the solver works on."""
    symmetric: bool
    cell_type: str
    stages: int
    tasks: int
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

    def __str__(self) -> str:
        rows = {
            "Problem": f"{self.n} cities, {'symmetric' if self.symmetric else 'asymmetric'}",
            "Cells": self.cell_type,
            "Stages": f"{self.stages} and the join, in {self.tasks:,} tasks" if self.tasks else self.stages,
            "Workers": f"{self.workers}, with {self.threads} thread{'s' * (self.threads > 1)} each",
            "Memory": format_bytes(self.memory_bytes),
            "Disk": format_bytes(self.disk_bytes),
            "Time": f"roughly {format_seconds(self.seconds)}",
            "Fits": "yes" if self.fits else f"no\n\n{self.reason}",
        }
        return "\n".join(f"{name:<8} {value}" for name, value in rows.items())


def is_small(n: int, sides: int, cell: np.dtype) -> bool:
    """Whether one table in one thread beats a task graph."""
    # A table holds 2^(n - 3) cells a city below the middle layer, and up to as many again.
    return n <= _INLINE_CITIES and (sides * n * cell.itemsize << n) // 4 <= _INLINE_BYTES


def make_plan(
    n: int, sides: int, cell: np.dtype, resources: Resources, prefix_bits: int | None = None
) -> Plan:
    """Plan with the largest blocks that keep all threads busy and fit, unless `prefix_bits` fixes them."""
    threads = resources.workers * resources.threads
    schedule = Schedule(Layout(n - 1, 0), sides, cell.itemsize, threads, resources.workers)
    staged = MIN_STAGED_CITIES <= n <= MAX_CITIES
    if staged:
        schedule = _cut(schedule, resources, prefix_bits)
    stages = range(1, schedule.join + 1) if staged else ()
    need = _worker_bytes(schedule, resources) if staged else PROCESS_BYTES + _layers_bytes(schedule)
    work = sum(schedule.work(stage) for stage in stages) if n <= MAX_CITIES else math.inf
    fits = (need <= resources.memory and n <= MAX_CITIES) or is_small(n, sides, cell)
    return Plan(
        n=n,
        symmetric=sides == 1,
        cell_type=cell.name,
        stages=schedule.stages,
        tasks=sum(schedule.task_count(stage) for stage in stages),
        workers=resources.workers,
        threads=resources.threads,
        memory_bytes=need * resources.workers if staged else need,
        disk_bytes=0,
        seconds=work * _SECONDS_PER_RELAXATION[cell.name] / threads,
        fits=fits,
        reason="" if fits else _refusal(n, need, resources),
        _schedule=schedule,
    )


def _cut(schedule: Schedule, resources: Resources, prefix_bits: int | None) -> Schedule:
    cities, widest = schedule.layout.cities, schedule.layer_bytes(schedule.stages)
    busy = min(bits_for(8 * schedule.threads), bits_for(widest // MIN_TASK_BYTES))
    fewest = max(1, busy, placement_bits(schedule.workers), bits_for(widest // _MAX_BLOCK_BYTES))
    most = max(fewest, bits_for(widest // _MIN_BLOCK_BYTES))
    choices = range(fewest, most + 1) if prefix_bits is None else [prefix_bits]
    cuts = [replace(schedule, layout=Layout(cities, min(bits, cities - 2))) for bits in choices]
    return next((cut for cut in cuts if _worker_bytes(cut, resources) <= resources.memory), cuts[-1])


def _layers_bytes(schedule: Schedule) -> int:
    return schedule.sides * schedule.cell_bytes * layer_cells(schedule.layout.cities, schedule.stages)


def _block_bytes(schedule: Schedule) -> int:
    """The most that one block reads, or writes."""
    layout = schedule.layout
    return math.comb(layout.free, layout.free // 2) * schedule.stages * schedule.cell_bytes


def _worker_bytes(schedule: Schedule, resources: Resources) -> int:
    """The peak of the busiest worker."""
    layout, layer = schedule.layout, schedule.stages
    bits = min(placement_bits(resources.workers), layout.prefix_bits, 20)
    tops = np.arange(1 << bits)
    sets = [float(math.comb(layout.cities - bits, max(layer - ones, 0))) for ones in range(bits + 1)]
    shares = np.bincount(owners(tops, bits, resources.workers), np.array(sets)[np.bitwise_count(tops)])
    held = _layers_bytes(schedule) * shares.max() / shares.sum()
    # A column that crosses to another worker is held by its producer, in transit and by its consumer.
    crossing = 2 * held * bits / layout.cities
    # Each thread holds a block's input beside its output, and one input may be waiting for a slower thread.
    return PROCESS_BYTES + int(held + crossing) + 2 * resources.threads * _block_bytes(schedule)


def _refusal(n: int, need: int, resources: Resources) -> str:
    other = "a branch-and-cut solver, such as Concorde or OR-Tools CP-SAT, which usually goes far beyond this"
    if n > 44:
        return (
            f"{n} cities are beyond the Held-Karp programme: one layer of its table takes "
            f"{format_bytes(need * (resources.workers if n <= MAX_CITIES else 1))}.\nUse {other}."
        )
    where = f" in each of {resources.workers} workers" if resources.workers > 1 else ""
    return (
        f"{n} cities need {format_bytes(need)} of memory{where}, and {format_bytes(resources.memory)} is "
        "available. Ways out:\n"
        "  - free some memory, or raise --memory-limit if one is set\n"
        "  - keep the table on disk, with --store\n"
        "  - use a cluster with more memory, with --scheduler\n"
        f"  - use {other}"
    )
