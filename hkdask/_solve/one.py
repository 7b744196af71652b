"""One solve: run a method, and check its tour against the user's own weights."""

import time

from hkdask._base.errors import MemoryFailure
from hkdask._full.solver import solve_full
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._model.result import Result


def solve_problem(problem: Problem, options: Options) -> Result:
    started = time.perf_counter()
    try:
        outcome = solve_full(problem, options)
    except MemoryError as error:
        raise MemoryFailure("Memory ran out, though the plan had room. Set a lower memory limit.") from error
    route, legs, cost = problem.answer(outcome.tour, outcome.cost)
    return Result(
        cost=cost,
        tour=route,
        labels=[problem.instance.labels[city] for city in route],
        legs=legs,
        closed=problem.closed,
        seconds=time.perf_counter() - started,
        executor=outcome.executor,
        resumed_from=outcome.resumed_from,
    )
