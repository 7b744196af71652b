"""Solving the linear programme on a core of its edges, and taking in others as they turn out to be of use."""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.effort import Effort
from hkdask._bounded.trees.lp import simplex
from hkdask._bounded.trees.lp.rows import CUT, NEW_CUT, NEW_SUBTOUR, SUBTOUR, Rows, with_columns
from hkdask._bounded.trees.lp.simplex import GAVE_UP, SOLVED, Basic, Nonbasic, Tableau, empty_tableau

_MOST_PIVOTS = 10**6
_TRIAL_PIVOTS = 12
_CITIES_FOR_ONE_CALL = 200
_LARGE_CELLS = 1_000_000  # a tableau with more is trimmed before it grows
_LEAST_GAIN = 1e-11  # for an edge to join the core
_MOST_DRIFT = 1e-5
_PERTURBATION = 1e-11
# The work of a call, of each number that a pivot writes, of each cell of the tableau, and of pricing an edge.
_CALL_SECONDS = 3e-4
_WRITE_SECONDS = 6e-10
_CELL_SECONDS = 8e-9
_EDGE_SECONDS = 5e-8


def perturbed(costs: np.ndarray) -> np.ndarray:
    """Costs of about 1, without the ties that would stall the simplex method."""
    changed: np.ndarray = costs + _PERTURBATION * (np.arange(len(costs)) * 0.618034 % 1)
    return changed


class Solver:
    """`x` and `duals` are the last solution. If there is none, the duals show that, by `ray_gain` or more."""

    def __init__(
        self,
        rows: Rows,
        costs: np.ndarray,
        core: np.ndarray,
        n: int,
        ray_gain: float,
        effort: Effort,
        most: float = 1.0,
    ) -> None:
        """No edge's share can exceed `most`."""
        self._most = most
        self.rows = rows
        self.x = np.zeros(len(costs))
        self.duals = rows.dual
        self.in_core = np.zeros(len(costs), bool)
        self._costs = costs
        self._n = n
        self._ray_gain = ray_gain
        self._effort = effort
        self._start(core)

    def _start(self, core: np.ndarray) -> None:
        """From the rows as they are, with none of the rounding errors that pivots pile up."""
        kinds = self.rows.kind
        kinds[kinds == SUBTOUR] = NEW_SUBTOUR
        kinds[kinds == CUT] = NEW_CUT
        self.x[:] = 0
        self._tableau = empty_tableau(len(kinds), len(core) + self._n)
        self._lines = 0  # of the tableau that are in use
        self.add_new_rows()
        self._add_columns(core, self._costs[core])

    @property
    def support(self) -> np.ndarray:
        """The edges that x uses."""
        return (self.x != 0).nonzero()[0].astype(np.uint32)

    def add_new_rows(self) -> None:
        self._lines = compiled(simplex.add_rows)(self._tableau, self._lines, self.rows, self.x, self.support)

    def solve(self) -> bool:
        """Says whether there is a solution."""
        while True:
            ending = self._pivot()
            cells = self._lines * len(self._tableau.nonbasic.variable)
            self._effort.work += _CALL_SECONDS + _CELL_SECONDS * cells + _EDGE_SECONDS * len(self.x)
            ray = self._ray(ending) if ending >= 0 else None
            self._lines = compiled(simplex.read_solution)(self._tableau, self._lines, self.rows, self.x)
            if ending == GAVE_UP or not self._take_in_edges(ray):
                self.duals = self.rows.dual if ray is None else self.rows.dual + ray
                return bool(ending == SOLVED)

    def _pivot(self) -> int:
        """A call of the kernel is short, so a large LP gets many before it counts as stalled."""
        ending = GAVE_UP
        for _ in range(max(self._n // _CITIES_FOR_ONE_CALL, 1) ** 3):
            self._effort.check()
            ending, written, _ = compiled(simplex.pivot)(self._tableau, self._lines, _MOST_PIVOTS)
            self._effort.work += _WRITE_SECONDS * written
            if ending != GAVE_UP:
                break
        return ending

    def _ray(self, line: int) -> np.ndarray:
        """With no solution the duals can rise without end, in this direction."""
        lines, basic, nonbasic = self._tableau
        value = basic.value[line]
        step = self._ray_gain / (value - np.clip(value, basic.lower[line], basic.upper[line]))
        by_variable = np.zeros(len(self.x) + len(self.rows.kind))
        by_variable[nonbasic.variable] = -step * lines[line, : len(nonbasic.variable)]
        by_variable[basic.variable[line]] = -step
        return by_variable[len(self.x) :]

    def _take_in_edges(self, ray: np.ndarray | None) -> bool:
        """Those that would lower the cost most or, if the core has no solution, might give it one."""
        reduced_costs = self.reduced_costs(self.rows.dual)
        gains = -reduced_costs if ray is None else reduced_costs - self.reduced_costs(self.rows.dual + ray)
        wanted = ((gains > _LEAST_GAIN) & ~self.in_core).nonzero()[0]
        if len(wanted):
            wanted = wanted[reduced_costs[wanted].argsort(kind="stable")[: self._n // 2]]
            if ray is None and self._lines * len(self._tableau.nonbasic.variable) > _LARGE_CELLS:
                self._trim_core()
            self._add_columns(wanted, reduced_costs[wanted])
        return bool(len(wanted))

    def reduced_costs(self, duals: np.ndarray) -> np.ndarray:
        reduced_costs = np.empty(len(self._costs))
        compiled(simplex.price_edges)(self.rows, duals, self._costs, reduced_costs)
        return reduced_costs

    def _add_columns(self, edges: np.ndarray, reduced_costs: np.ndarray) -> None:
        """Each edge starts at the bound that its reduced cost favours, as the dual simplex method needs."""
        lines, basic, nonbasic = self._tableau
        old = len(nonbasic.variable)
        sides = np.where(reduced_costs < 0, -1.0, 1.0)
        new = Nonbasic(edges, np.zeros(len(edges)), np.full(len(edges), self._most), sides, reduced_costs)
        nonbasic = Nonbasic(*map(np.concatenate, zip(nonbasic, new, strict=True)))
        if len(nonbasic.variable) > lines.shape[1]:
            wider = np.empty((len(lines), len(nonbasic.variable) + self._n))
            wider[: self._lines, :old] = lines[: self._lines, :old]
            lines = wider
        self._tableau = Tableau(lines, basic, nonbasic)
        compiled(simplex.add_columns)(self._tableau, self._lines, self.rows, old)
        self.in_core[edges] = True

    def _keep_columns(self, is_kept: np.ndarray) -> None:
        lines, basic, nonbasic = self._tableau
        columns = is_kept.nonzero()[0]
        lines[: self._lines, : len(columns)] = lines[: self._lines].take(columns, axis=1)
        self._tableau = Tableau(lines, basic, Nonbasic(*(array[columns] for array in nonbasic)))

    def set_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """Of the edges. This is also the time to tidy up, since the solution is about to change a lot."""
        if self._drift() > _MOST_DRIFT:
            self._start(self.in_core.nonzero()[0])
        else:
            self._trim_core()
        absent = ((lower == upper) & ~self.in_core).nonzero()[0]
        if len(absent):
            self._add_columns(absent, self.reduced_costs(self.rows.dual)[absent])
        compiled(simplex.set_bounds)(self._tableau, self._lines, lower, upper)

    def _drift(self) -> float:
        """How far the solution is from meeting the degree equations."""
        rows = self.rows
        degrees = np.bincount(np.concatenate([rows.leaving, rows.entering]), np.tile(self.x, 2))
        return float(np.abs(degrees - rows.right[0]).max())

    def _trim_core(self) -> None:
        """Pivots are quicker with only one unused edge for each city: those of least reduced cost."""
        nonbasic = self._tableau.nonbasic
        unused = ((nonbasic.variable < len(self.x)) & (nonbasic.side > 0)).nonzero()[0]
        if 2 * len(unused) > 3 * self._n:
            dearest = unused[nonbasic.reduced_cost[unused].argsort(kind="stable")[self._n :]]
            self.in_core[nonbasic.variable[dearest]] = False
            is_kept = np.ones(len(nonbasic.variable), bool)
            is_kept[dearest] = False
            self._keep_columns(is_kept)

    def rise_with(self, lower: np.ndarray, upper: np.ndarray) -> float:
        """About how much the cost would rise with these bounds on the edges, by a few pivots on a copy."""
        lines, basic, nonbasic = self._tableau
        trial = Tableau(
            lines[: self._lines, : len(nonbasic.variable)].copy(),
            Basic(*map(np.copy, basic)),
            Nonbasic(*map(np.copy, nonbasic)),
        )
        compiled(simplex.set_bounds)(trial, self._lines, lower, upper)
        ending, written, rise = compiled(simplex.pivot)(trial, self._lines, _TRIAL_PIVOTS)
        self._effort.work += _CALL_SECONDS / 6 + _WRITE_SECONDS * (written + trial.lines.size)
        return self._ray_gain if ending >= 0 else min(float(rise), self._ray_gain)

    def drop(self, useless: np.ndarray) -> np.ndarray:
        """Leave out those of these edges that can go without a pivot. Says which are kept."""
        _, basic, nonbasic = self._tableau
        in_use = basic.variable[: self._lines]
        is_kept = np.concatenate([~useless, np.ones(len(self.rows.kind), bool)])  # by variable
        is_kept[in_use] = True
        is_kept[nonbasic.variable[nonbasic.side < 0]] = True
        self._keep_columns(is_kept[nonbasic.variable])

        renamed = is_kept.cumsum() - 1
        in_use[:] = renamed[in_use]
        variables = self._tableau.nonbasic.variable
        variables[:] = renamed[variables]
        edges = is_kept[: len(useless)]
        self.x = self.x[edges]
        self.in_core = self.in_core[edges]
        self._costs = self._costs[edges]
        self.rows = with_columns(self.rows, edges.nonzero()[0])
        return edges
