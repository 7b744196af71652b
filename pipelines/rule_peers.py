"""Other exact solvers for windows and precedence. Each is optional."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

import hkdask
from hkdask._model.problem import Problem

_FACTORS = [10**decimals for decimals in range(6)]


class Whole(NamedTuple):
    """A closed tour from city 0, in whole numbers. Without windows, a time is a position in the tour."""

    arcs: list[tuple[int, int]]
    cost: np.ndarray
    time: np.ndarray  # with the service at its first city
    earliest: list[int]
    latest: list[int]
    before: list[tuple[int, int]]
    is_timed: bool


def as_whole(problem: Problem) -> Whole:
    instance = problem.instance
    n = len(problem.matrix)
    is_arc = (problem.matrix != math.inf) & ~np.eye(n, dtype=bool)
    cost = np.where(is_arc, problem.matrix, 0).astype(float)
    time = np.ones((n, n))
    windows = np.tile([0.0, n], (n, 1))
    if instance.windows is not None:
        if problem.ends != (0, 0) or any(None in (window or [None]) for window in instance.windows):
            raise ValueError("these models take closed tours, with both ends of every window")
        time = np.where(is_arc, instance._travel, 0) + np.array(instance.service or [0] * n)[:, None]
        windows = np.array(instance.windows, float)
    numbers = np.concatenate([cost, time, windows], axis=1)
    factor = next((f for f in _FACTORS if np.allclose(numbers * f, np.rint(numbers * f), 0, 1e-6)), None)
    if factor is None:
        raise ValueError("these models take up to five decimals")
    cost, time, windows = (np.rint(part * factor).astype(int) for part in (cost, time, windows))

    row_of = {city: row for row, city in enumerate(problem.between, 1)}
    before = [(row_of[a], row_of[b]) for a, b in instance.before if a in row_of and b in row_of]
    is_arc &= windows[:, :1] + time <= windows[:, 1]
    for first, second in before:
        is_arc[second, first] = is_arc[0, second] = is_arc[first, 0] = False
    arcs = [(tail, head) for tail, head in np.argwhere(is_arc).tolist()]
    earliest, latest = windows.T.tolist()
    return Whole(arcs, cost, time, earliest, latest, before, instance.windows is not None)


def cp_sat(problem: Problem, threads: int) -> list[int]:
    """A circuit, with a time for each city."""
    from ortools.sat.python import cp_model

    whole = as_whole(problem)
    model = cp_model.CpModel()
    used = {arc: model.new_bool_var(f"{arc}") for arc in whole.arcs}
    starts = [model.new_int_var(*ends, "") for ends in zip(whole.earliest, whole.latest, strict=True)]
    model.add_circuit([(*arc, is_used) for arc, is_used in used.items()])
    for (tail, head), is_used in used.items():
        next_start = starts[head] if head else whole.latest[0]
        model.add(starts[tail] + int(whole.time[tail, head]) <= next_start).only_enforce_if(is_used)
    for first, second in whole.before:
        model.add(starts[first] < starts[second])
    model.minimize(sum(int(whole.cost[arc]) * is_used for arc, is_used in used.items()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = threads
    solver.parameters.linearization_level = 2
    if (status := solver.solve(model)) != cp_model.OPTIMAL:
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}")
    following = dict(arc for arc, is_used in used.items() if solver.value(is_used))
    tour = [0]
    while following[tour[-1]]:
        tour.append(following[tour[-1]])
    return tour


def didp(problem: Problem, threads: int) -> list[int]:
    """The same recurrence as hkdask's, under didppy's beam search, with the cheapest arcs as its bound."""
    import didppy

    whole = as_whole(problem)
    n = len(whole.cost)
    is_arc = np.zeros((n, n), bool)
    is_arc[tuple(zip(*whole.arcs, strict=True))] = True
    model = didppy.Model()
    city_type = model.add_object_type(number=n)
    left = model.add_set_var(object_type=city_type, target=list(range(1, n)))
    here = model.add_element_var(object_type=city_type, target=0)
    now = model.add_int_resource_var(target=whole.earliest[0], less_is_better=True)
    cost = model.add_int_table(whole.cost.tolist())
    time = model.add_int_table(whole.time.tolist())
    has_arc = model.add_bool_table(is_arc.tolist())
    soonest = model.add_int_table(_soonest(whole.time).tolist())

    for city in range(n):
        earlier = [first for first, second in whole.before if second == city] if city else range(n)
        needs: list[Any] = [has_arc[here, city], left.contains(city) if city else here != 0]
        if earlier:
            needs.append(left.isdisjoint(model.create_set_const(object_type=city_type, value=list(earlier))))
        effects: list[Any] = [(left, left.remove(city)), (here, city)]
        if whole.is_timed:
            needs.append(now + time[here, city] <= whole.latest[city])
            effects.append((now, didppy.max(now + time[here, city], whole.earliest[city])))
            model.add_state_constr(~left.contains(city) | (now + soonest[here, city] <= whole.latest[city]))
        step = cost[here, city] + didppy.IntExpr.state_cost()
        model.add_transition(didppy.Transition(str(city), cost=step, effects=effects, preconditions=needs))
    model.add_base_case([left.is_empty(), here == 0])

    dearest = np.where(is_arc, whole.cost, whole.cost.max())
    cheapest_in = model.add_int_table(dearest.min(axis=0).tolist())
    cheapest_out = model.add_int_table(dearest.min(axis=1).tolist())
    model.add_dual_bound(cheapest_in[left] + (here != 0).if_then_else(cheapest_in[0], 0))
    model.add_dual_bound(cheapest_out[left] + (here != 0).if_then_else(cheapest_out[here], 0))
    solution = didppy.CABS(model, quiet=True, threads=threads).search()
    if not solution.is_optimal:
        raise RuntimeError("didppy ended without a proof")
    return [0, *(int(transition.name) for transition in solution.transitions[:-1])]


def _soonest(time: np.ndarray) -> np.ndarray:
    for via in range(1, len(time)):
        time = np.minimum(time, time[:, via, None] + time[via])
    return time


def checked_cost(problem: Problem, tour: list[int]) -> int | float:
    """Of a peer's tour, which has to keep the rules."""
    length = sum(problem.matrix[leg] for leg in itertools.pairwise([*tour, 0]))
    try:
        return problem.answer(tour, float(length))[2]
    except hkdask.HkdaskError as error:
        raise RuntimeError(f"the peer's tour {tour} breaks a rule") from error
