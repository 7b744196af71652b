"""Rows that come from arithmetic, and from no run."""

from math import comb
from typing import Any

from hkdask import InputError, plan
from hkdask._dask.resources import PROCESS_BYTES
from hkdask._full.plan import INLINE_CITIES
from hkdask._full.table.footprint import crossing_bytes
from hkdask._model.instance import random_instance
from pipelines.config import Case


def _table_sizes(case: Case) -> list[dict[str, Any]]:
    """What the paper's methods allocate, and what hkdask plans for beyond the interpreter."""
    from pipelines.baselines import table_bytes

    sizes = {method: table_bytes(method, case.n) for method in ("m0", "m1", "m2")}
    if case.n > INLINE_CITIES:
        ours = plan(
            random_instance(case.n, case.seed), method="full", threads=case.threads, memory_limit="1PB"
        )
        sizes["hkdask"] = ours.memory_bytes - PROCESS_BYTES
    steps = [size * (size - 1) * comb(case.n - 1, size) for size in range(case.n)]
    work = {"m0": sum(steps), "m1": sum(steps), "m2": sum(steps[: (case.n + 1) // 2 + 1])}
    return [
        {
            "method": name,
            "table_bytes": size,
            "saved_percent": 100 * (1 - size / sizes["m0"]),
            "relaxations": work.get(name, ""),
        }
        for name, size in sizes.items()
    ]


def _projection(case: Case, assume: dict[str, float]) -> list[dict[str, Any]]:
    """Every cell is written once and read once, and every crossing byte goes over one worker's link.

    Those two do not overlap, and nothing is packed. The scheduler works beside them, a task at a time.
    """
    try:
        memory_rate, link_rate = assume[f"{case.device}_bytes_per_second"], assume["link_bytes_per_second"]
        task_seconds = assume["seconds_per_task"]
    except KeyError as error:
        raise InputError(f"a projection needs {error} under [assume]") from None
    threads = case.threads if case.device == "cpu" else None
    sized = plan(
        random_instance(case.n, case.seed),
        method="full",
        device=case.device,
        workers=max(case.workers, 1),
        threads=threads,
        memory_limit=case.memory_limit or "1PB",
    )
    schedule = sized._schedule
    table, moved = sum(map(schedule.layer_bytes, range(1, schedule.join))), crossing_bytes(schedule)
    columns = {"table_bytes": table, "planned_moved_bytes": moved, "planned_bytes": sized.memory_bytes}
    if not sized.fits:
        return [columns | {"note": "does not fit in memory"}]
    working = (2 * table / memory_rate + moved / link_rate) / sized.workers
    scheduling = (sized.tasks + schedule.send_count()) * task_seconds
    note = f"limited by the scheduler; the workers need {working:.3g} s" if scheduling > working else ""
    return [columns | {"planned_seconds": max(working, scheduling), "note": note}]


def computed_rows(case: Case, assume: dict[str, float]) -> list[dict[str, Any]] | None:
    """The rows of a case that is not run, or None if it is one that is."""
    if case.method not in ("table-size", "projection"):
        return None
    rows = _table_sizes(case) if case.method == "table-size" else _projection(case, assume)
    return [row | {"status": "computed"} for row in rows]
