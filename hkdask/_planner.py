"""Planning a problem as the user gave it, on the workers and the store that the options name."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hkdask._core.cells import FLOAT_CELL, INTEGER_CELLS, Cells, encode, is_whole
from hkdask._core.footprint import Disk
from hkdask._core.plan import MAX_CITIES, Plan, Resources, make_plan
from hkdask._core.problem import Problem
from hkdask._errors import ResourceError, StoreError
from hkdask._options import Options
from hkdask._store.folders import Folder, failures_as, folder_at
from hkdask._store.record import Record, read_record

if TYPE_CHECKING:
    from hkdask._engine.executor import Executor


def choose_executor(options: Options) -> "Executor":
    client = options.client
    if client is None and options.threads is None and options.memory_limit is None:
        client = _active_client()
    if client is not None:
        from hkdask._engine.cluster import ClusterExecutor

        return ClusterExecutor(client, options.device, options.wait, options.most_workers)
    from hkdask._engine.machine import local_resources
    from hkdask._engine.threads import ThreadExecutor

    resources = local_resources(1, options.threads, options.memory_limit, options.device)
    if resources.device_memory and options.store is None:  # only dask-cuda workers can spill to the host
        resources = replace(resources, memory=resources.device_memory)
    return ThreadExecutor(resources)


def _active_client() -> Any:
    distributed = sys.modules.get("distributed")
    # Inside a task, the new tasks could be waiting for the very thread that waits for them.
    if distributed is None or hasattr(distributed.worker.thread_state, "key"):
        return None
    try:
        return distributed.Client.current()
    except ValueError:
        return None


def record_of(problem: Problem, folder: Folder) -> Record | None:
    """The record of a store that is there already, which has to be this problem's."""
    record = read_record(folder)
    if record is not None and not record.is_of(problem):
        name = f"{record.run['name']}, " if record.run["name"] else ""
        raise StoreError(
            f"The store {folder.location} belongs to another problem or route "
            f"({name}{len(record.run['labels'])} cities). Resume that one, or choose another store."
        )
    return record


def plan_problem(problem: Problem, options: Options, resources: Resources) -> Plan:
    matrix = problem.matrix
    if len(matrix) > MAX_CITIES:  # far out of reach whatever the cell type, so spare the search for one
        sides, cell = (
            2 - int((matrix == matrix.T).all()),
            INTEGER_CELLS[0] if is_whole(matrix) else FLOAT_CELL,
        )
        return make_plan(len(matrix), sides, cell, resources)
    record = None if options.store is None else record_of(problem, folder_at(options.store))
    return plan_cells(
        record.cells() if record else encode(matrix, options.narrowest), options, resources, record
    )


def plan_cells(cells: Cells, options: Options, resources: Resources, record: Record | None = None) -> Plan:
    disk = None
    if options.store is not None:
        folder = folder_at(options.store)
        with failures_as(StoreError, folder):
            room = folder.free_bytes()
            if record is not None and room is not None:
                room += folder.used_bytes()
        if record is None:
            disk = Disk(room, options.prev)
        else:
            disk = Disk(room, record.prev, record.stages_done + (record.result is not None))
    bits = record.layout.prefix_bits if record else options.prefix_bits
    return make_plan(cells.n, cells.sides, cells.dtype, resources, bits, disk)


def require_fit(plan: Plan) -> Plan:
    if not plan.fits:
        raise ResourceError(plan.reason)
    return plan
