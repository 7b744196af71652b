"""All n - 1 stages on hkdask's own kernels, with no join: M1 for a GPU, and a measure of the join's gain."""

from dataclasses import dataclass
from itertools import islice

from hkdask import Instance
from hkdask._dask.choice import choose_executor
from hkdask._full.devices import load_kernel
from hkdask._full.graph import linked_stages
from hkdask._full.planner import plan_cells, require_fit
from hkdask._full.table.blocks import BODY
from hkdask._full.table.cells import encode
from hkdask._full.table.schedule import Schedule
from hkdask._full.tasks import Run
from hkdask._model.options import Options


@dataclass(frozen=True)
class _FullSchedule(Schedule):
    @property
    def stages(self) -> int:
        return self.layout.cities


def no_join(instance: Instance, options: Options) -> int | float:
    """The optimum alone: without the join there are no halves to recover a tour from."""
    cells, executor = encode(instance.weights, options.narrowest), choose_executor(options)
    planned = require_fit(plan_cells(cells, options, executor.resources()))._schedule
    schedule = _FullSchedule(**{**vars(planned), "sides": 1})
    stages = islice(linked_stages(Run(cells, schedule, options.device), executor.workers), schedule.stages)
    kernel, homeward, totals = load_kernel(options.device), cells.matrix[1:, 0].tolist(), []
    for bundle in executor.run(stages, lambda _: None, pinned=True):
        for piece, held in bundle.items():
            costs = kernel.download(schedule.layout, piece, held)[:, 0].tolist()
            first = 0 if piece.city == BODY else piece.city
            totals += [cost + homeward[city] for city, cost in enumerate(costs, first)]
    return cells.decode(min(totals))
