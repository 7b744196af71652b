"""One solve by the bounded method, from a problem to its outcome."""

import math
from collections.abc import Callable

import numpy as np

from hkdask._base import clock
from hkdask._base.errors import TimeUp
from hkdask._base.text import format_gap, format_weight
from hkdask._bounded.costs import legs_of
from hkdask._bounded.effort import Effort
from hkdask._bounded.ends import weights_to_search, with_one_depot
from hkdask._bounded.search import Search, TooWide
from hkdask._bounded.standing import Standing
from hkdask._bounded.tasks import Bounder
from hkdask._bounded.warm_up import compile_kernels
from hkdask._dask.choice import Workers
from hkdask._model.options import SEARCHING, Options
from hkdask._model.problem import Problem
from hkdask._model.result import Outcome

_REPORT_SECONDS = 0.1


class BoundedRun:
    """`outcome` may be asked for however `run` has ended."""

    def __init__(self, problem: Problem, options: Options, workers: Workers) -> None:
        self._problem, self._options, self._effort = problem, options, Effort()
        self._bounder = Bounder(self._effort, workers.for_stages, workers.memory, options.most_width)
        self._weights, self._added = weights_to_search(problem)
        self._search: Search | None = None
        self._watchers: list[Callable[[Search], None]] = [self._report] if options.progress else []
        self._reported, self._first_gap, self._done = -math.inf, 0.0, 0.0
        self.out_of_memory = False

    def run(self, deadline: float = math.inf, most_work: float = math.inf) -> None:
        """Until the proof, or the time, the work or the memory is used up."""
        if len(self._weights) == 1:
            return
        compile_kernels()
        effort, options = self._effort, self._options
        effort.deadline, effort.most_work = deadline, most_work
        first = None if options.good_tours else np.arange(len(self._weights))
        standing = Standing(self._weights, first, effort, options.good_tours)
        self._search = Search(standing, effort, self._bounder, self._changed, options.cuts)
        try:
            self._search.run()
        except TimeUp:
            pass
        except TooWide:
            self.out_of_memory = True

    def _changed(self) -> None:
        for watcher in self._watchers:
            assert self._search is not None
            watcher(self._search)

    def outcome(self) -> Outcome | None:
        """The best tour so far, if there is one."""
        search = self._search
        if len(self._weights) == 1:
            return Outcome([0], 0, method="bounded")
        if search is None or search.standing.tour is None:
            return None
        standing, costs = search.standing, search.standing.costs
        assert standing.tour is not None
        cost = (
            math.fsum(legs_of(self._weights, standing.tour))
            if costs.rounded
            else costs.decode(standing.upper)
        )
        lower = None if standing.is_settled else min(costs.decode(search.lower), cost) - self._added
        tour = with_one_depot(standing.tour.tolist(), len(self._problem.matrix))
        return Outcome(tour, cost - self._added, self._bounder.executor_name, 0, "bounded", lower)

    def _report(self, search: Search) -> None:
        assert self._options.progress is not None
        if clock.now() - self._reported < _REPORT_SECONDS:
            return
        self._reported, outcome = clock.now(), self.outcome()
        where = f"stage {search.sweep.stage}/{search.sweep.stages}" if search.sweep else "root"
        if outcome is None:
            self._options.progress(f"{SEARCHING}{where}, no tour yet", 0.0)
            return
        lower = outcome.cost if outcome.lower_bound is None else outcome.lower_bound
        self._first_gap = self._first_gap or outcome.cost - lower
        if self._effort.most_work == math.inf and self._first_gap:  # else the full sweep will start from 0
            self._done = max(self._done, 1 - (outcome.cost - lower) / self._first_gap)
        text = f"{where}, best {format_weight(outcome.cost)}, gap {format_gap(outcome.cost, lower)}"
        self._options.progress(SEARCHING + text, self._done)

    @property
    def is_settled(self) -> bool:
        return len(self._weights) == 1 or (self._search is not None and self._search.standing.is_settled)

    @property
    def holds_optimum(self) -> bool:
        """If not, finding no tour may only mean that each is too long for 63 bits."""
        return self._search is not None and self._search.standing.costs.holds_optimum
