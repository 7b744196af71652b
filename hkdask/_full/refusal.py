"""Why a full sweep does not fit, with only those ways out that would work."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hkdask._base.sizes import format_bytes
from hkdask._dask.machine import total_memory
from hkdask._dask.resources import USABLE, Resources
from hkdask._full.table.footprint import Disk, disk_bytes, widest_bytes
from hkdask._full.table.schedule import Schedule
from hkdask._store.folders import LocalFolder

HOPELESS_CITIES = 46  # a layer of 200 TB
_BOUNDED = "use --method bounded, which proves most problems of this size in seconds or less"
_BOUNDED_AND_LARGE = "use --method bounded, which with --time-limit gives a proof, or a route and its gap"
_QUICKLY_PROVED = 200  # cities


def refusal(
    schedule: Schedule,
    memory: float,
    resources: Resources,
    disk: Disk | None,
    stored: Callable[[], Schedule | None],
) -> str:
    """Empty if a schedule fits, with `memory` in each worker. `stored` makes the one with a store."""
    n = schedule.layout.cities + 1
    no_disk = disk is not None and disk.room is not None and disk_bytes(schedule, disk.prev) > disk.room
    if memory <= resources.memory and not no_disk:
        return ""
    if n > HOPELESS_CITIES:
        size = format_bytes(widest_bytes(schedule))
        advice = _BOUNDED if n <= _QUICKLY_PROVED else _BOUNDED_AND_LARGE
        return f"{n:,} cities are beyond the full sweep: one layer takes {size}.\nInstead, {advice}."
    ways = [_BOUNDED]
    if disk is not None and no_disk:
        need, room, lean = disk_bytes(schedule, disk.prev), disk.room or 0, disk_bytes(schedule, False)
        lack = f"{format_bytes(need)} of disk, and {format_bytes(room)}"
        if disk.stages_done:
            return f"The store needs {lack} is available. Make room or move the store, then resume."
        ways.append(f"put the store on a disk with {format_bytes(need)} free, or in an object store")
        if lean <= room:
            ways.append(f"leave out the prev table, with --no-prev: {format_bytes(lean)}")
    else:
        where = f" in each of {resources.workers} workers" if resources.workers > 1 else ""
        lack = f"{format_bytes(int(memory))} of memory{where}, and {format_bytes(resources.memory)}"
        if memory <= USABLE * total_memory():
            ways.append("free some memory, or raise --memory-limit if one is set")
        ways += _with_a_store(stored()) if disk is None else ["use fewer --threads"] * (resources.threads > 1)
        ways.append("use a cluster with that much memory, with --scheduler")
    return f"{n} cities need {lack} is available. Ways out:" + "".join(f"\n  - {way}" for way in ways)


def _with_a_store(schedule: Schedule | None) -> list[str]:
    """If one fits on the disk of the working folder."""
    room = 0
    with suppress(OSError):
        room = LocalFolder(Path()).free_bytes() or 0
    for prev, flags in (True, "--store PATH"), (False, "--store PATH --no-prev"):
        if schedule is not None and (size := disk_bytes(schedule, prev)) <= room:
            return [f"add {flags}: it then fits, with {format_bytes(size)} of disk"]
    return []
