"""Planning a problem as the user gave it, on the workers and the store that the options name."""

from dataclasses import replace

import numpy as np

from hkdask._base.errors import ResourceError, StoreError
from hkdask._dask.resources import Resources
from hkdask._full.plan import INLINE_CITIES, MAX_CITIES, Plan, is_small, make_plan
from hkdask._full.stored.record import cells_of, layout_of
from hkdask._full.table.cells import FLOAT_CELL, INTEGER_CELLS, Cells, encode
from hkdask._full.table.footprint import Disk
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._model.weights import is_whole
from hkdask._store.folders import failures_as, folder_at
from hkdask._store.record import Record, record_of


def runs_inline(matrix: np.ndarray) -> bool:
    n = len(matrix)
    if n > INLINE_CITIES or is_small(n, 2, FLOAT_CELL):
        return n <= INLINE_CITIES
    cells = encode(matrix)
    return is_small(n, cells.sides, cells.dtype)


def plan_problem(problem: Problem, options: Options, resources: Resources) -> Plan:
    matrix = problem.matrix
    if len(matrix) > MAX_CITIES:  # far out of reach whatever the cell type, so spare the search for one
        sides, cell = (
            2 - int((matrix == matrix.T).all()),
            INTEGER_CELLS[0] if is_whole(matrix) else FLOAT_CELL,
        )
        return make_plan(len(matrix), sides, cell, resources)
    record = None if options.store is None else record_of(problem, folder_at(options.store))
    record = record if record and record.method == "full" else None
    return plan_cells(
        cells_of(record) if record else encode(matrix, options.narrowest, tight=False),
        options,
        resources,
        record,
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
            disk = Disk(room, record.run["prev"], record.stages_done + (record.result is not None))
    bits = layout_of(record).prefix_bits if record else options.prefix_bits
    return make_plan(cells.n, cells.sides, cells.dtype, resources, bits, disk)


def quickest_gpus(problem: Problem, options: Options, resources: Resources) -> Resources:
    """Of a machine's GPUs, as many as are planned to be quickest: more of them also send more."""
    host = (resources.memory - resources.device_memory) * resources.workers
    choices = [
        replace(resources, workers=count, memory=resources.device_memory + host // count)
        for count in range(1, resources.workers + 1)
    ]
    plans = {choice: plan_problem(problem, options, choice) for choice in choices}
    return min(
        (choice for choice in choices if plans[choice].fits),
        key=lambda c: plans[c].seconds,
        default=resources,
    )


def require_fit(plan: Plan) -> Plan:
    if not plan.fits:
        raise ResourceError(plan.reason)
    return plan
