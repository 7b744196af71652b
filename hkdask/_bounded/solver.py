"""One solve by the bounded method, from a problem to its outcome."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from hkdask._base import clock
from hkdask._base.errors import HkdaskError, StoreError, TimeUp
from hkdask._base.text import format_gap, format_rounded
from hkdask._bounded.costs import legs_of
from hkdask._bounded.effort import Effort
from hkdask._bounded.ends import weights_to_search, with_one_depot
from hkdask._bounded.search import Search, TooWide
from hkdask._bounded.standing import Standing
from hkdask._bounded.stored.checkpoints import SWEEPS, Checkpoints
from hkdask._bounded.tasks import Bounder
from hkdask._bounded.warm_up import compile_kernels
from hkdask._dask.choice import Workers
from hkdask._model.options import SEARCHING, Options
from hkdask._model.problem import Problem
from hkdask._model.result import Outcome
from hkdask._store.folders import Folder, failures_as, folder_at
from hkdask._store.record import Record, described, record_of

_FORMAT = 2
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
        self._stored: dict[str, Any] | None = None  # a finished store's result
        self._resumed_from, self.out_of_memory = 0, False

    def run(self, deadline: float = math.inf, most_work: float = math.inf) -> None:
        """Until the proof, or the time, the work or the memory is used up."""
        self._effort.deadline, self._effort.most_work = deadline, most_work
        if self._options.store is None:
            self._search_on(self._new_search())
        else:
            self._run_in(folder_at(self._options.store))

    def _new_search(self) -> Search:
        compile_kernels()
        options = self._options
        first = None if options.good_tours else np.arange(len(self._weights))
        standing = Standing(self._weights, first, self._effort, options.good_tours)
        return Search(standing, self._effort, self._bounder, self._changed, options.cuts)

    def _search_on(self, search: Search) -> None:
        self._search = search
        try:
            search.run()
        except TimeUp:
            pass
        except TooWide:
            self.out_of_memory = True

    def _run_in(self, folder: Folder) -> None:
        record = record_of(self._problem, folder)
        if record is not None and record.result is not None:
            self._resumed_from, self._stored = record.stages_done, record.result
            with suppress(StoreError), failures_as(StoreError, folder):  # the store may be read-only by now
                folder.remove(SWEEPS)
            return
        search = self._new_search()
        with ExitStack() as stack:
            with failures_as(StoreError, folder):
                stack.enter_context(folder.locked())
            run = described(self._problem) | {"stages": max(len(self._weights) - 2, 0), "prev": True}
            checkpoints = Checkpoints(folder, record or Record(_FORMAT, run), self._options.commit_share)
            checkpoints.restore(search)
            self._resumed_from = search.sweep.stage if search.sweep else 0

            def save_if_due(search: Search) -> None:
                if checkpoints.is_due(search):
                    checkpoints.save(search, self._summary())

            self._watchers.append(save_if_due)
            try:
                self._search_on(search)
            except KeyboardInterrupt:
                with suppress(HkdaskError):  # the interruption is the news
                    checkpoints.save(search, self._summary())
                raise
            if not self.is_settled:
                checkpoints.save(search, self._summary())
            elif search.standing.tour is not None:
                summary = self._summary()
                tour = with_one_depot(search.standing.tour.tolist(), len(self._problem.matrix))
                checkpoints.finish({"cost": summary["cost"], "tour": summary["tour"], "depot_tour": tour})
            elif self.holds_optimum:
                checkpoints.finish({"cost": None})

    def _summary(self) -> dict[str, Any]:
        if (outcome := self.outcome()) is None:
            return {"cost": None, "tour": None, "lower_bound": None}
        route, _, cost = self._problem.answer(outcome.tour, outcome.cost)
        return {
            "cost": cost,
            "tour": route,
            "lower_bound": cost if outcome.lower_bound is None else outcome.lower_bound,
        }

    def _changed(self) -> None:
        for watcher in self._watchers:
            assert self._search is not None
            watcher(self._search)

    def outcome(self) -> Outcome | None:
        """The best tour so far, if there is one."""
        search = self._search
        if self._stored is not None and self._stored["cost"] is not None:
            return Outcome(
                self._stored["depot_tour"], self._stored["cost"], "inline", self._resumed_from, "bounded"
            )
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
        return Outcome(
            tour, cost - self._added, self._bounder.executor_name, self._resumed_from, "bounded", lower
        )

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
        text = f"{where}, best {format_rounded(outcome.cost)}, gap {format_gap(outcome.cost, lower)}"
        self._options.progress(SEARCHING + text, self._done)

    @property
    def is_settled(self) -> bool:
        return self._stored is not None or (self._search is not None and self._search.standing.is_settled)

    @property
    def holds_optimum(self) -> bool:
        """If not, finding no tour may only mean that each is too long for 63 bits."""
        return self._search is None or self._search.standing.costs.holds_optimum

    @property
    def trees(self) -> int:
        return self._effort.trees
