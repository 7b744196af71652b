"""Rows that come from arithmetic, and from no run."""

from typing import Any

from hkdask import InputError, plan
from hkdask._core.footprint import PROCESS_BYTES, crossing_bytes
from hkdask._instance import random_instance
from pipelines.config import Case


def _table_sizes(case: Case) -> list[dict[str, Any]]:
    """What the paper's methods allocate, and what hkdask plans for beyond the interpreter."""
    from pipelines.baselines import table_bytes

    sizes = {method: table_bytes(method, case.n) for method in ("m0", "m1", "m2")}
    ours = plan(random_instance(case.n, case.seed), threads=case.threads, memory_limit="1PB")
    sizes["hkdask"] = ours.memory_bytes - PROCESS_BYTES
    saved = {method: 100 * (1 - size / sizes["m0"]) for method, size in sizes.items()}
    return [{"method": name, "table_bytes": sizes[name], "saved_percent": saved[name]} for name in sizes]


def _projection(case: Case, assume: dict[str, float]) -> list[dict[str, Any]]:
    """Every cell is written once and read once, and every crossing byte goes over one worker's link.

    Nothing overlaps, nothing is packed, and the scheduler's own time is left out.
    """
    try:
        memory_rate, link_rate = assume[f"{case.device}_bytes_per_second"], assume["link_bytes_per_second"]
    except KeyError as error:
        raise InputError(f"a projection needs {error} under [assume]") from None
    threads = case.threads if case.device == "cpu" else None
    sized = plan(
        random_instance(case.n, case.seed),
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
    return [columns | {"planned_seconds": (2 * table / memory_rate + moved / link_rate) / sized.workers}]


def computed_rows(case: Case, assume: dict[str, float]) -> list[dict[str, Any]] | None:
    """The rows of a case that is not run, or None if it is one that is."""
    if case.method not in ("table-size", "projection"):
        return None
    rows = _table_sizes(case) if case.method == "table-size" else _projection(case, assume)
    return [row | {"status": "computed"} for row in rows]
