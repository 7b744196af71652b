"""Other exact solvers. Each is optional, and is called as its own manual says."""

import numpy as np


def python_tsp(weights: np.ndarray, threads: int) -> tuple[float, list[int]]:
    from python_tsp.exact import solve_tsp_dynamic_programming

    tour, cost = solve_tsp_dynamic_programming(weights)
    return float(cost), list(tour)


def held_karp(weights: np.ndarray, threads: int) -> tuple[float, list[int]]:
    import held_karp

    tour, cost = held_karp.solve_flat(weights.astype(float).ravel().tolist(), len(weights))
    return cost, tour


def cp_sat(weights: np.ndarray, threads: int) -> tuple[float, list[int]]:
    """A circuit constraint over one Boolean for each arc."""
    from ortools.sat.python import cp_model

    factor = 1 if weights.dtype.kind == "i" else 100
    if factor > 1 and not (np.isfinite(weights) & (np.rint(weights * factor) / factor == weights)).all():
        raise ValueError("CP-SAT takes weights with up to two decimals only")
    model, cities = cp_model.CpModel(), range(len(weights))
    arcs = {(a, b): model.new_bool_var(f"{a}-{b}") for a in cities for b in cities if a != b}
    model.add_circuit([(*ends, used) for ends, used in arcs.items()])
    model.minimize(sum(round(weights[ends] * factor) * used for ends, used in arcs.items()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = threads
    solver.parameters.linearization_level = 2  # for one worker, by far its best setting
    if (status := solver.solve(model)) != cp_model.OPTIMAL:
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}")
    following = dict(ends for ends, used in arcs.items() if solver.value(used))
    tour = [0]
    while following[tour[-1]]:
        tour.append(following[tour[-1]])
    return solver.objective_value / factor, tour
