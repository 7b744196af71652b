"""One solve by the bounded method, from a problem to its outcome."""

import gc
import math
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from hkdask._base import clock
from hkdask._base.errors import HkdaskError, StoreError, TimeUp
from hkdask._bounded import saved
from hkdask._bounded.context import Context
from hkdask._bounded.costs.encoding import legs_of
from hkdask._bounded.effort import Effort
from hkdask._bounded.kind import Kind, Plain
from hkdask._bounded.report import Reporter
from hkdask._bounded.search import Search, TooWide
from hkdask._bounded.stages.checkpoints import SWEEPS, Checkpoints
from hkdask._bounded.stages.runner import StageRunner
from hkdask._bounded.stages.wide.stored import PIECES
from hkdask._bounded.stages.width import CallerRoom
from hkdask._bounded.warm_up import compile_kernels
from hkdask._dask.choice import Workers
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._model.result import Outcome
from hkdask._model.weights import is_whole
from hkdask._store.folders import Folder, failures_as, folder_at
from hkdask._store.record import Record, described, narrow_format, record_of

_WORK_BEFORE_LP = 0.1  # about what it takes to load the LP's kernels
_SELDOM_NEEDS_LP = 64  # cities, after that work
_MOST_FOR_NO_COLLECTION = 700  # cities


def _kind_of(problem: Problem) -> Kind:
    """A problem without rules imports nothing that only rules need."""
    if not problem.instance._has_rules:
        return Plain(problem)
    with clock.paused():
        from hkdask._bounded.rules.kind import WithRules

    kind = WithRules(problem)
    return kind if problem.instance.n > 1 and kind.rules.can_be_broken else Plain(problem)


def _clear_pieces(checkpoints: Checkpoints) -> None:
    """But for those of the last checkpoint."""
    with suppress(StoreError):
        checkpoints.pieces.set_running(set())


class BoundedRun:
    """`outcome` may be asked for however `run` has ended."""

    def __init__(self, problem: Problem, options: Options, workers: Workers) -> None:
        if problem.instance.n > _MOST_FOR_NO_COLLECTION:
            gc.collect()  # an earlier search's matrices are held in cycles, which Python seldom looks for
        self._problem = problem
        self._options = options
        self._effort = Effort()
        runner = StageRunner(self._effort, workers.for_stages, CallerRoom(workers.memory), options.most_width)
        self._context = Context(
            effort=self._effort,
            runner=runner,
            changed=self._changed,
            work_before_lp=_WORK_BEFORE_LP if options.one_off else 0.0,
            use_local_search=options.good_tours,
            use_lp=options.cuts,
            most_rounds=options.most_rounds,
        )
        self._kind = _kind_of(problem)
        self._nodes = self._kind.nodes
        self._search: Search | None = None
        self._reporter: Reporter | None = None
        self._checkpoints: Checkpoints | None = None
        self._stored: dict[str, Any] | None = None  # a finished store's result
        self._resumed_from = 0
        self.out_of_memory = False

    def run(self, deadline: float = math.inf, most_work: float = math.inf) -> None:
        """Until the proof, or the time, the work or the memory is used up."""
        self._effort.deadline = deadline
        self._effort.most_work = most_work
        if self._options.progress is not None:
            self._reporter = Reporter(self._options.progress, is_last_method=most_work == math.inf)
        if self._options.store is None:
            self._search_on(self._new_search())
        else:
            self._run_in(folder_at(self._options.store))

    def _new_search(self) -> Search:
        if isinstance(self._kind, Plain):
            is_small = len(self._nodes.weights) <= _SELDOM_NEEDS_LP
            compile_kernels(with_lp=not (is_small and self._context.work_before_lp))
        return self._kind.search(self._context)

    def _search_on(self, search: Search) -> None:
        self._search = search
        try:
            search.run()
        except TimeUp:
            pass
        except TooWide:
            self.out_of_memory = True

    def _changed(self) -> None:
        assert self._search is not None
        if self._reporter is not None and self._reporter.is_due:
            self._reporter.report(self._search.sweep, self.outcome())
        if self._checkpoints is not None and self._checkpoints.is_due(self._search.sweep):
            self._save(self._checkpoints, self._search)

    def _run_in(self, folder: Folder) -> None:
        record = record_of(self._problem, folder)
        if record is not None and record.result is not None:
            self._resumed_from = record.stages_done
            self._stored = record.result
            with suppress(StoreError), failures_as(StoreError, folder):  # the store may be read-only by now
                folder.remove(SWEEPS)
                folder.remove(PIECES)
            return
        search = self._new_search()
        if record is None:
            stages = max(len(self._nodes.weights) - 2, 0)
            run = described(self._problem) | {"stages": stages, "prev": True}
            record = Record(narrow_format(run), run)
        with ExitStack() as stack:
            with failures_as(StoreError, folder):
                stack.enter_context(folder.locked())
            checkpoints = self._checkpoints = Checkpoints(folder, record, self._options.commit_share)
            self._context.runner.store = checkpoints.pieces
            stack.callback(_clear_pieces, checkpoints)
            if record.search is not None and saved.restore(search, self._nodes, record.search):
                search.sweep = checkpoints.read_sweep(self._kind.restored)
                self._resumed_from = 0 if search.sweep is None else search.sweep.stage
            try:
                self._search_on(search)
            except (KeyboardInterrupt, HkdaskError):
                with suppress(HkdaskError):  # what stopped the run is the news
                    self._save(checkpoints, search)
                raise
            self._conclude(checkpoints, search)

    def _save(self, checkpoints: Checkpoints, search: Search) -> None:
        checkpoints.save(self._summary() | saved.state_of(search), search.sweep)

    def _conclude(self, checkpoints: Checkpoints, search: Search) -> None:
        if not self.is_settled:
            self._save(checkpoints, search)
        elif (outcome := self.outcome()) is not None:
            summary = self._summary()
            checkpoints.finish({"cost": summary["cost"], "tour": summary["tour"], "depot_tour": outcome.tour})
        elif self.holds_optimum:
            checkpoints.finish({"cost": None})

    def _summary(self) -> dict[str, Any]:
        """The best route and the bound, in the user's terms."""
        outcome = self.outcome()
        if outcome is None:
            return {"cost": None, "tour": None, "lower_bound": None}
        route, _, cost = self._problem.answer(outcome.tour, outcome.cost)
        lower = cost if outcome.lower_bound is None else outcome.lower_bound
        return {"cost": cost, "tour": route, "lower_bound": lower}

    def outcome(self) -> Outcome | None:
        """The best tour so far, if there is one."""
        stored = self._stored
        if stored is not None and stored["cost"] is not None:
            return Outcome(stored["depot_tour"], stored["cost"], "inline", self._resumed_from, "bounded")
        search = self._search
        if search is None or search.bounds.incumbent is None:
            return None
        bounds = search.bounds
        tour = self._nodes.as_cities(search.bounds.incumbent.tolist())
        if is_whole(self._problem.matrix):
            cost = bounds.costs.decode(bounds.upper) - self._nodes.added
        else:
            cost = math.fsum(legs_of(self._problem.matrix, np.array(tour)))
        lower = None
        if not bounds.is_settled:
            lower = min(bounds.costs.decode(search.lower) - self._nodes.added, cost)
        return Outcome(tour, cost, self._context.runner.executor_name, self._resumed_from, "bounded", lower)

    @property
    def is_settled(self) -> bool:
        return self._stored is not None or (self._search is not None and self._search.bounds.is_settled)

    @property
    def holds_optimum(self) -> bool:
        """If not, finding no tour may only mean that each is too long for 63 bits."""
        return self._search is None or self._search.bounds.costs.holds_optimum

    def why_no_route(self) -> str:
        """Once that is settled."""
        return self._kind.why_no_route(self._context)

    @property
    def trees(self) -> int:
        return self._effort.evaluations
