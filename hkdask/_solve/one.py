"""One solve: run the chosen methods, and check the tour against the user's own weights."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from hkdask._base import clock
from hkdask._base.errors import (
    GaveUp,
    HkdaskError,
    MemoryFailure,
    NoTourError,
    TimeUp,
    WeightsTooLarge,
    is_midway,
)
from hkdask._base.sizes import format_seconds
from hkdask._base.text import format_gap, format_rounded
from hkdask._dask.choice import Workers, yielding_thread
from hkdask._full.solver import solve_full
from hkdask._model.cities import MAX_CITIES
from hkdask._model.instance import Instance
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._model.result import Outcome
from hkdask._model.schedule import schedule_of
from hkdask._solve.choice import Choice, choose, seconds_allowed
from hkdask._solve.result import Result

if TYPE_CHECKING:
    from hkdask._bounded.solver import BoundedRun

_log = logging.getLogger("hkdask")
_LONG_SECONDS = 10
_LAST_WORK = 0.05  # for a route and a bound, when a full sweep is stopped with neither


def solve_problem(problem: Problem, options: Options, workers: Workers | None = None) -> Result:
    """Whatever stops it gets a `result`, a KeyboardInterrupt too: the best route so far, or None."""
    solve = _Solve(problem, options, workers or Workers(options))
    try:
        with yielding_thread(options):
            return solve.result()
    except NoTourError as error:
        if problem.revisits_would_help():
            error.args = (f"{error}\nThere is one if cities may be passed again: use --revisit.",)
        raise
    except MemoryError as error:
        failure = MemoryFailure("Memory ran out, though the plan had room. Set a lower memory limit.")
        failure.result = solve.best_despite(failure)
        raise failure from error
    except (KeyboardInterrupt, Exception) as stop:
        stop.result = solve.best_despite(stop)  # type: ignore[union-attr]
        raise


class _Solve:
    def __init__(self, problem: Problem, options: Options, workers: Workers) -> None:
        self._problem, self._options, self._workers, self._began = problem, options, workers, clock.now()
        self._bounded: BoundedRun | None = None

    def result(self) -> Result:
        limit = seconds_allowed(self._options)
        self._workers.deadline = self._began + limit
        try:
            choice = choose(self._problem, self._options, self._workers)
        except TimeUp:  # while there were no workers to make a plan for
            return self._concluded(self.find_a_route(), Choice(0, False, limit))
        self._problem.check_reachable()
        self._announce(choice)
        deadline = self._workers.deadline = self._began + choice.seconds
        if choice.bounded_work:
            bounded = self._run_bounded(self._options, deadline, choice.bounded_work)
            if bounded.is_settled or not choice.full:
                return self._concluded(bounded, choice)
        try:
            options = _until(deadline, self._workers.for_sweep(self._problem, choice.plan))
            return self._checked(solve_full(self._problem, options))
        except WeightsTooLarge:
            self._refuse_weights()
        except TimeUp:
            return self._concluded(self.find_a_route(), choice)

    def find_a_route(self) -> "BoundedRun":
        """The full sweep has none before its end. So a short search in this process looks for one."""
        if self._bounded is not None:
            return self._bounded
        self._workers = Workers(Options(threads=1))
        return self._run_bounded(replace(self._options, store=None, progress=None), math.inf, _LAST_WORK)

    def best_so_far(self) -> Result | None:
        outcome = self._bounded and self._bounded.outcome()
        return self._checked(outcome) if outcome else None

    def best_despite(self, stop: BaseException) -> Result | None:
        with suppress(HkdaskError, MemoryError):  # the first failure is the news
            if is_midway(stop) or isinstance(stop, OSError):
                self.find_a_route()
            return self.best_so_far()
        return None

    def _announce(self, choice: Choice) -> None:
        if not choice.full and self._options.device != "cpu":
            _log.warning(
                "The full sweep is out of reach, and the bounded method has no GPU kernel: using CPUs."
            )
        if choice.plan and not choice.bounded_work and choice.plan.seconds > _LONG_SECONDS:
            _log.info(
                "The full sweep will take roughly %s. With --method bounded it is often under a second.",
                format_seconds(choice.plan.seconds),
            )

    def _run_bounded(self, options: Options, deadline: float, work: float) -> "BoundedRun":
        with clock.paused():
            from hkdask._bounded.solver import BoundedRun

        self._bounded = BoundedRun(self._problem, options, self._workers)
        self._bounded.run(deadline, work)
        return self._bounded

    def _concluded(self, bounded: "BoundedRun", choice: Choice) -> Result:
        result = self.best_so_far()
        if bounded.is_settled and result is None:
            if bounded.holds_optimum:
                raise NoTourError(bounded.why_no_route())
            self._refuse_weights()
        limited = self._options.time_limit is not None and choice.seconds < math.inf
        if result is not None and (result.optimal or limited):
            if bounded.out_of_memory:
                _log.warning("Stopped before the time limit: a proof would need more memory.")
            return result
        if bounded.out_of_memory:
            cause, way = "for lack of memory", "More memory may settle it"
        else:
            cause, way = (
                f"after {format_seconds(choice.seconds)}",
                "Allow longer with --time-limit, or inf for no limit",
            )
        found = "No route was found, and none is ruled out"
        if result is not None:
            gap = format_gap(result.cost, result.lower_bound)
            found = f"The best route costs {format_rounded(result.cost)}, with a gap of {gap}"
        error = GaveUp(f"Gave up on a proof {cause}. {found}.\n{way}.")
        error.result = result
        raise error

    def _refuse_weights(self) -> NoReturn:
        """Every tour is too long to add up, or there is none. The same edges at no cost tell which."""
        instance = self._problem.instance
        if instance._has_rules:
            times = instance._travel if instance._is_timed else None
            free = instance._with(weights=np.where(instance.weights == np.inf, np.inf, 0), times=times)
            solve_problem(
                replace(self._problem, instance=free, direct=None), replace(self._options, store=None)
            )
        elif len(self._problem.matrix) <= MAX_CITIES:  # an open path's depot may be one too many
            edges = Problem(Instance(np.where(self._problem.matrix == np.inf, np.inf, 0)))
            solve_problem(edges, replace(self._options, store=None, prev=True))
        raise self._problem.too_large()

    def _checked(self, outcome: Outcome) -> Result:
        route, legs, cost = self._problem.answer(outcome.tour, outcome.cost)
        result = Result(
            cost=cost,
            tour=route,
            labels=[self._problem.instance.labels[city] for city in route],
            legs=legs,
            closed=self._problem.closed,
            seconds=clock.now() - self._began,
            executor=outcome.executor,
            resumed_from=outcome.resumed_from,
            optimal=outcome.lower_bound is None,
            lower_bound=cost if outcome.lower_bound is None else min(outcome.lower_bound, cost),
            method=outcome.method,
            walk=self._problem.walk(route),
            schedule=schedule_of(self._problem.instance, self._problem.stops(route)),
        )
        result._instance = self._problem.instance
        return result


def _until(deadline: float, options: Options) -> Options:
    """Options that stop the full sweep at the deadline, or on threads at the first task to end after it."""
    shown: Callable[[str, float], None] | None = options.progress

    def progress(stage: str, done: float) -> None:
        if shown is not None:
            shown(stage, done)
        if done < 1 and clock.now() > deadline:
            raise TimeUp

    return options if deadline == math.inf else replace(options, progress=progress, deadline=deadline)
