"""The first penalties: the duals of the assignment problem, or of a linear programme with cuts.

Nothing is proved by these, so floats will do.
"""

from typing import NamedTuple

import numpy as np

from hkdask._bounded.assignment import assign
from hkdask._bounded.effort import Effort
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.trees.lp.rows import CUT, FREE, IDLE_CUT, NEW_CUT, degree_rows
from hkdask._bounded.trees.lp.tableau import Solver, perturbed
from hkdask._bounded.walks.cuts import Separator, blank_cuts, taken_cuts
from hkdask._bounded.walks.penalties import Penalties

_CORE_ARCS = 4  # for each city
_ROWS = 5  # for each city, and some more
_SPARE_ROWS = 50
_ENOUGH_FLOW = 0.99
_NO_UPPER_BOUND = 2.0  # walks have no penalty for an arc's own bound of 1, so the LP must not need it
# Cuts have tailed off when so many rounds close less than this share of the gap.
_ROUNDS = 4
_LEAST_GAIN = 0.03


class Assigned(NamedTuple):
    penalties: Penalties
    reduced_costs: np.ndarray  # [from, to]
    typical_time: float  # of a leg


def by_assignment(weights: np.ndarray, network: Network, effort: Effort) -> Assigned:
    n = len(weights)
    costs = np.where(network.is_arc, weights, 4 * weights.max() + 1)
    duals = assign(costs[:-1, 1:], effort)
    leaving = np.append(duals.leaving, 0)
    entering = np.append(0, duals.entering)
    return Assigned(
        Penalties(leaving + entering, blank_cuts(0, n), np.zeros(0)).within_limits(),
        reduced_costs=costs - leaving[:, None] - entering,
        typical_time=float(network.time[duals.tail_of, np.arange(1, n)].mean()),
    )


def by_lp(
    weights: np.ndarray, network: Network, separator: Separator, first: Assigned, upper: int, effort: Effort
) -> Penalties:
    """`upper` is what the bound has to reach."""
    n = len(weights)
    tails, heads = network.is_arc.nonzero()
    core = np.sort(first.reduced_costs[tails, heads].argsort(kind="stable")[: _CORE_ARCS * n])
    arc_weights = weights[tails, heads]
    unit = max(float(arc_weights[core].mean()), 1.0)
    cities = n - 1  # the first node is only left and the last only entered, so here they are one
    slots = _ROWS * n + _SPARE_ROWS
    rows = degree_rows(tails.astype(np.uint16), (heads % cities).astype(np.uint16), cities, cities, slots)
    ray_gain = 2 * upper / unit + 1e-3
    solver = Solver(rows, perturbed(arc_weights / unit), core, cities, ray_gain, effort, _NO_UPPER_BOUND)

    cuts = blank_cuts(slots, n)  # in the slots of their rows
    values: list[float] = []
    while solver.solve():
        effort.check()
        values.append(float((solver.x * arc_weights).sum()))
        gap = upper - values[-1]
        if gap < 0 or (len(values) > _ROUNDS and values[-1] - values[-1 - _ROUNDS] < _LEAST_GAIN * gap):
            break
        usage = np.zeros((n, n))
        usage[tails, heads] = solver.x
        free = np.flatnonzero((rows.kind == FREE) | (rows.kind == IDLE_CUT))
        new = separator.broken_cuts(usage, _ENOUGH_FLOW, blank_cuts(0, n), most=min(len(free), 10 + n // 3))
        if not len(new.tails):
            break
        free = free[: len(new.tails)]
        for stored, array in zip(cuts, new, strict=True):
            stored[free] = array
        rows.kind[free] = NEW_CUT
        rows.left[free] = -(new.tails[:, tails] & new.heads[:, heads]).astype(np.int16)
        rows.right[free] = -1
        solver.add_new_rows()

    duals = solver.duals * unit
    of_city = -np.append(duals[:cities] + duals[cities : 2 * cities], 0)
    in_use = np.flatnonzero(rows.kind == CUT)
    return Penalties(of_city, taken_cuts(cuts, in_use), duals[in_use]).within_limits()
