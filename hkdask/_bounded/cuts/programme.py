"""The linear programme over a root's edges. It suggests cuts and tolls, and no proof relies on its sums."""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.cuts.parity import USELESS, eliminate, list_sums, score_sums, write_cuts
from hkdask._bounded.cuts.rows import CUT, DEGREE, FEASIBLE, SUBTOUR, WHOLE
from hkdask._bounded.cuts.simplex import (
    NAME,
    PRICE,
    SIDE,
    SOLVED,
    UPPER,
    VALUE,
    add_rows,
    pivot,
    read_solution,
)
from hkdask._bounded.cuts.subtours import find_subtours
from hkdask._bounded.effort import Effort
from hkdask._bounded.graph import with_cuts, with_edges
from hkdask._bounded.kernels.layout import MOST_TOLL, Graph

_CUTS_PER_ROUND = 14
_RAY_GAIN = 1.0  # mean weights
_SPARE_SLOTS = 100


class Programme:
    def __init__(self, graph: Graph, effort: Effort) -> None:
        n, edges = len(graph.rank), np.arange(len(graph.tail))
        self.graph, self._effort = with_cuts(graph, graph.coefficients[:, :0]), effort
        degrees = n + graph.entering
        slots = degrees + 2 * n + _SPARE_SLOTS
        self._rows, self._kinds = (
            np.zeros((slots, len(edges) + degrees + 1), np.int16),
            np.zeros(slots, np.int64),
        )
        self._rows[graph.tail, edges] = self._rows[graph.entering + graph.head, edges] = 1
        np.fill_diagonal(self._rows[:, len(edges) : -1], WHOLE)
        self._rows[:degrees, -1], self._kinds[:degrees] = 1 if graph.entering else 2, DEGREE

        self._tableau, self._count = np.empty((slots, len(edges))), 0
        self._basic, self._other = np.ones((4, slots)), np.ones((4, len(edges)))
        self._unit = max(float(graph.weight.mean()), 1.0)
        self._other[NAME] = edges
        self._other[PRICE] = graph.weight / self._unit + 1e-9 * (edges * 0.618034 % 1)  # ties would stall it
        self._flow, self._work, self._groups = np.empty((n, n)), np.empty((2, n)), np.empty((2, n), np.uint16)
        self.x, self._duals = np.zeros(len(edges)), np.zeros(slots)
        self._slack = np.zeros(slots)
        self._forget()
        self.is_open = self._solve()

    def _forget(self) -> None:
        """The odd edges of each row, which are kept from round to round."""
        self._odd, self._known = (
            np.zeros((len(self._kinds), -(-len(self.x) // 64)), np.int64),
            np.zeros(len(self._kinds), bool),
        )

    @property
    def value(self) -> float:
        return float(np.einsum("i,i", self.x, self.graph.weight))

    def _solve(self) -> bool:
        tableau = self._tableau, self._basic, self._other
        count = compiled(add_rows)(*tableau, self._count, self._rows, self._kinds, self.x)
        ending, written = compiled(pivot)(self._tableau[:count], self._basic, self._other)
        ray = self._ray(ending) if ending >= 0 else 0.0
        self._count = compiled(read_solution)(*tableau, count, self._kinds, self.x, self._duals, self._slack)
        self._effort.work += 3e-4 + 4e-10 * written + 5e-9 * count * len(self.x)
        self._duals += ray
        return bool(ending == SOLVED)

    def _ray(self, row: int) -> np.ndarray:
        """With no solution the duals can rise without end. This takes them far enough to lift the bound."""
        value, edges = self._basic[VALUE, row], len(self.x)
        step = _RAY_GAIN / (value if value < 0 else value - self._basic[UPPER, row])
        prices = np.zeros(edges + len(self._kinds))  # by name
        prices[self._other[NAME].astype(int)] = -step * self._tableau[row]
        prices[int(self._basic[NAME, row])] = -step
        return prices[edges:]

    def add_cuts(self) -> None:
        """One round, if the last left any hope."""
        self.is_open = self.is_open and self._find_subtours() + self._find_parity_cuts() > 0 and self._solve()

    def compile_kernels(self) -> None:
        self._find_subtours()
        self._find_parity_cuts()

    def _find_subtours(self) -> int:
        graph, room = (
            self.graph,
            (self._flow, self._work, self._groups, self.x.nonzero()[0].astype(np.uint32)),
        )
        return int(compiled(find_subtours)(graph.tail, graph.head, self.x, self._rows, self._kinds, *room))

    def _find_parity_cuts(self) -> int:
        x, rows, kinds, graph = self.x, self._rows, self._kinds, self.graph
        words, degrees = self._odd.shape[1], len(graph.rank) + graph.entering
        width, slots = words + int(np.count_nonzero(kinds)) // 64 + 1, np.empty_like(kinds)
        sums, high = np.zeros((len(kinds), width), np.int64), _packed(x > 0.5, words)
        count = compiled(list_sums)(
            len(x), rows, kinds, self._slack, high, self._odd, self._known, slots, sums
        )
        sums, slots, losses, first_row = sums[:count], slots[:count], np.zeros(64 * width), 64 * words + 1
        losses[: len(x)], losses[first_row : first_row + count] = np.minimum(x, 1 - x), self._slack[slots]
        losing, sized = losses > FEASIBLE, np.ones(len(losses), bool)
        sized[first_row - 1 : first_row + degrees] = False
        fractional = losing[: len(x)].nonzero()[0]
        compiled(eliminate)(
            sums, fractional[(-losses[fractional]).argsort(kind="stable")], np.zeros(count + 1, bool)
        )
        work, listed = np.empty((2, count)), np.zeros(count + 1, np.uint32)
        compiled(score_sums)(sums, words, _packed(losing, width), losses, _packed(sized, width), listed, work)
        best = work[1].argsort(kind="stable")[:_CUTS_PER_ROUND]
        chosen, total = sums[best[work[1, best] < USELESS], words:].copy(), np.empty(rows.shape[1], np.int32)
        reverse = graph.edge_of[graph.head, graph.tail] if graph.entering else np.full(len(x), -1, np.int32)
        return int(compiled(write_cuts)(x, reverse, chosen, slots, rows, kinds, total))

    def drop(self, useless: np.ndarray) -> None:
        """Leave out these edges, or those of them that can go without a pivot."""
        basic, other = self._basic[NAME, : self._count].astype(int), self._other[NAME].astype(int)
        kept = np.ones(len(useless) + len(self._kinds), bool)  # by name
        kept[: len(useless)] = ~useless
        kept[basic] = kept[other[self._other[SIDE] < 0]] = True
        renamed, columns = kept.cumsum() - 1, kept[other].nonzero()[0]
        self._basic[NAME, : self._count], self._other[NAME] = renamed[basic], renamed[other]
        self._other, tableau = self._other.take(columns, 1), np.empty((len(self._kinds), len(columns)))
        self._tableau[: self._count].take(columns, 1, tableau[: self._count], "clip")
        self._tableau, self._rows = tableau, self._rows.take(kept[: self._rows.shape[1]].nonzero()[0], 1)
        self.graph, self.x = with_edges(self.graph, kept[: len(useless)]), self.x[kept[: len(useless)]]
        self._forget()

    def relaxation(self) -> tuple[Graph, np.ndarray]:
        """The graph with the cuts that matter, and tolls with which its 1-tree weighs what x does.

        A tree obeys the subtour constraints of the sets without the depot, so those need no toll.
        """
        graph, edges, duals = self.graph, len(self.x), self._duals * self._unit
        tolls, priced = duals[: len(graph.rank) + graph.entering], self._duals > 1e-9
        is_cut = priced & (self._kinds == CUT)
        turned = priced & (self._kinds == SUBTOUR) & (self._rows[:, edges + graph.depot] > 0)
        cuts, shares = self._rows[is_cut].astype(np.float32), self._rows[:, edges:-1]
        tolls = tolls + np.einsum("i,ij", duals[is_cut], shares[is_cut]) / WHOLE
        tolls += 2 * np.einsum("i,ij", duals[turned], shares[turned]) / WHOLE
        tolls -= tolls.mean()
        shares = cuts[:, edges:-1]
        spread = shares.take(graph.tail, 1) + shares.take(graph.entering + graph.head, 1)
        need = shares.sum(axis=1) * self._rows[0, -1] - WHOLE * cuts[:, -1]
        graph = with_cuts(graph, (spread - WHOLE * cuts[:, :edges]).T)
        cut_tolls = np.minimum(duals[is_cut] / WHOLE, graph.most_cut_toll)
        return graph, np.concatenate([tolls.clip(-MOST_TOLL, MOST_TOLL), cut_tolls, need], dtype=np.float32)


def _packed(bits: np.ndarray, words: int) -> np.ndarray:
    packed = np.zeros(8 * words, np.uint8)
    packed[: -(-len(bits) // 8)] = np.packbits(bits, bitorder="little")
    return packed.view(np.int64)
