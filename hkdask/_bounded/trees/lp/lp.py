"""The linear programme over a root's edges. It suggests cuts and penalties. No proof trusts its sums."""

from typing import NamedTuple

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.effort import Effort
from hkdask._bounded.trees.graph import cuts_of, with_edges
from hkdask._bounded.trees.kernels.arrays import MOST_PENALTY, Graph
from hkdask._bounded.trees.lp.parity import ParityCuts
from hkdask._bounded.trees.lp.rows import CUT, SUBTOUR, WHOLE, Rows, degree_rows, forget_idle, revive
from hkdask._bounded.trees.lp.subtours import find_subtours, new_shrinking
from hkdask._bounded.trees.lp.tableau import Solver, perturbed
from hkdask._bounded.trees.states import Penalties

_SPARE_SLOTS = 100
_MOST_IDLE = 300
_ENOUGH_REVIVED = 5  # to save the search for new cuts
_ENOUGH_SUBTOURS = 4  # to save the search for parity cuts
_LEAST_DUAL = 1e-12


class Fixed(NamedTuple):
    """An edge that every tour of a branch takes, or that none does."""

    edge: int
    is_taken: bool


class _Priced(NamedTuple):
    """Some cuts as the 1-tree takes them, `coefficients @ x >= needs`, with their penalties."""

    coefficients: np.ndarray
    needs: np.ndarray
    penalties: np.ndarray


class LP:
    def __init__(self, graph: Graph, core: np.ndarray, gap: int, effort: Effort) -> None:
        """`core` lists the edges to start with. `gap` is how far the bound has to rise, in fine units."""
        edges = len(graph.tail)
        self.graph = graph._replace(cuts=cuts_of(np.zeros((edges, 0))))
        self._unit = max(float(graph.weight[core].mean()), 1.0)
        costs = perturbed(graph.weight / self._unit)
        slots = 3 * graph.n + graph.entering + _SPARE_SLOTS + _MOST_IDLE
        rows = degree_rows(graph.tail, graph.head, graph.n, graph.entering, slots)
        ray_gain = 2 * gap / self._unit + 1e-3
        self._solver = Solver(rows, costs, core, graph.n, ray_gain, effort)
        self._shrinking = new_shrinking(graph.n)
        self._parity: ParityCuts | None = None
        self._fixed: tuple[Fixed, ...] = ()
        self.is_open = self._solver.solve()  # whether more cuts might help

    @property
    def x(self) -> np.ndarray:
        """The solution: a share from 0 to 1 of each edge of `graph`."""
        return self._solver.x

    @property
    def value(self) -> float:
        """In fine units."""
        return float(np.einsum("i,i", self.x, self.graph.weight))  # einsum, since BLAS may start threads

    def add_cuts(self) -> None:
        """One round, if the last left any hope."""
        self.is_open = self.is_open and self.find_cuts() > 0
        if self.is_open:
            self._solver.add_new_rows()
            self.is_open = self._solver.solve()

    def find_cuts(self) -> int:
        graph = self.graph
        rows = self._solver.rows
        support = self._solver.support
        forget_idle(rows, _MOST_IDLE)
        found = int(compiled(revive)(rows, self.x, support))
        if found >= _ENOUGH_REVIVED:
            return found
        found += compiled(find_subtours)(graph.tail, graph.head, self.x, support, rows, self._shrinking)
        if found >= _ENOUGH_SUBTOURS:
            return found
        core = self._solver.in_core.nonzero()[0]
        if self._parity is None or not self._parity.is_for(rows, core):
            self._parity = ParityCuts(graph, rows, core)
        return found + self._parity.find(self.x)

    def drop(self, useless: np.ndarray) -> None:
        """Leave out most of these edges. That renumbers the others, so none may be fixed."""
        self.graph = with_edges(self.graph, self._solver.drop(useless))

    def fix(self, fixed: tuple[Fixed, ...]) -> None:
        """Solve it with these edges fixed, and all others free. Cuts hold for all tours, so they stay."""
        self._fixed = fixed
        self._solver.set_bounds(*self._edge_bounds(fixed))
        self.is_open = self._solver.solve()

    def rise_with(self, fixed: Fixed) -> float:
        """About how much the value would rise with one more edge fixed."""
        return self._unit * self._solver.rise_with(*self._edge_bounds((*self._fixed, fixed)))

    def _edge_bounds(self, fixed: tuple[Fixed, ...]) -> tuple[np.ndarray, np.ndarray]:
        lower = np.zeros(len(self.x))
        upper = np.ones(len(self.x))
        for edge, is_taken in fixed:
            lower[edge] = upper[edge] = is_taken
        return lower, upper

    def lagrangian(self) -> tuple[Graph, Penalties]:
        """The graph with the cuts that matter, and penalties with which its 1-tree weighs what x does."""
        rows = self._solver.rows
        graph = self.graph
        duals = _finite(self._solver.duals * self._unit)
        is_priced = self._solver.duals > _LEAST_DUAL
        is_cut = is_priced & (rows.kind == CUT)
        cuts = self._turned_round(is_cut, duals)
        if self._fixed:
            cuts = _Priced(*map(np.concatenate, zip(cuts, self._fixed_as_cuts(), strict=True)))

        # A tree obeys the subtour constraints of the sets without the depot, so those need no penalty. One
        # with the depot is the same as that of all the other cities, but for degree equations.
        has_depot = is_priced & (rows.kind == SUBTOUR) & (rows.shares[:, graph.depot] > 0)
        degrees = duals[: graph.n + graph.entering]
        degrees = degrees + _shares(rows, is_cut, duals) + 2 * _shares(rows, has_depot, duals)
        degrees = _finite(degrees - degrees.mean()).clip(-MOST_PENALTY, MOST_PENALTY)

        graph = graph._replace(cuts=cuts_of(cuts.coefficients.T))
        penalties = np.minimum(_finite(cuts.penalties), graph.cuts.most_penalties)
        return graph, Penalties(degrees, penalties, cuts.needs.astype(np.float32))

    def _turned_round(self, chosen: np.ndarray, duals: np.ndarray) -> _Priced:
        """Subtract each row from a sum of degree equations, with the row's shares as the factors.

        That gives a sparse cut which every tour obeys. Its numbers are whole, and small enough for a float32.
        They are in lowest terms, since the tree rounds each penalty to a whole number too.
        """
        rows = self._solver.rows
        divisors = np.gcd(np.bitwise_or.reduce(rows.shares[chosen], axis=1), WHOLE)  # it is a power of two
        shares = (rows.shares[chosen] // divisors[:, None]).astype(np.float32)
        factors = WHOLE // divisors
        spread = shares.take(rows.leaving, axis=1) + shares.take(rows.entering, axis=1)
        coefficients = spread - factors[:, None] * rows.left[chosen].astype(np.float32)
        needs = shares.sum(axis=1, dtype=np.int64) * rows.right[0] - factors * rows.right[chosen]
        return _Priced(coefficients, needs, duals[chosen] / factors)

    def _fixed_as_cuts(self) -> _Priced:
        """x >= 1 for an edge that is taken, and -x >= 0 for one that is not."""
        edges, is_taken = np.array(self._fixed).T
        signs = 2 * is_taken - 1
        coefficients = np.zeros((len(edges), len(self.x)), np.float32)
        coefficients[np.arange(len(edges)), edges] = signs
        reduced_costs = self._solver.reduced_costs(self._solver.duals)[edges] * self._unit
        return _Priced(coefficients, is_taken, np.maximum(signs * reduced_costs, 0))


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0)


def _shares(rows: Rows, chosen: np.ndarray, duals: np.ndarray) -> np.ndarray:
    """What some rows' duals come to for each degree equation."""
    shares: np.ndarray = np.einsum("i,ij", duals[chosen], rows.shares[chosen]) / WHOLE
    return shares
