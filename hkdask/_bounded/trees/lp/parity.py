"""{0, 1/2}-cuts: half the sum of some rows, rounded down. Blossoms and combs are among them.

Such a cut is broken if the sum has an odd right side and little slack, and is even on the fractional edges.
Gaussian elimination modulo 2 finds such sums (Caprara, Fischetti and Letchford, 2000). Whichever rows it
picks, the cut holds for every tour, since `write_cuts` works it out in whole numbers.
"""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.stages.layer import as_words
from hkdask._bounded.trees.kernels.arrays import Graph
from hkdask._bounded.trees.lp.rows import DEGREE, FEASIBLE, TIGHT, Rows
from hkdask._bounded.trees.lp.sums import USELESS, Losses, Sums, eliminate, list_sums, score_sums, write_cuts

_CUTS_PER_ROUND = 14


class ParityCuts:
    """For the rows of one LP, while its core stays the same: the edges that are in its tableau."""

    def __init__(self, graph: Graph, rows: Rows, core: np.ndarray) -> None:
        slots = len(rows.kind)
        self._rows = rows
        self._core = core.astype(np.uint32)
        self._odd_edges = np.zeros((slots, -(-len(core) // 64)), np.int64)
        self._is_known = np.zeros(slots, bool)
        if graph.entering:
            self._reverse = graph.edge_of[graph.head, graph.tail]
        else:
            self._reverse = np.full(len(graph.tail), -1, np.int32)

    def is_for(self, rows: Rows, core: np.ndarray) -> bool:
        return rows is self._rows and np.array_equal(core, self._core)

    def find(self, solution: np.ndarray) -> int:
        """Write rows for cuts that a solution breaks, and return how many."""
        x = solution.take(self._core)
        rows = self._rows
        sums = self._single_rows(x)
        count = len(sums.slots)
        edge_losses = np.minimum(x, 1 - x)
        is_fractional = edge_losses > FEASIBLE
        fractional = is_fractional.nonzero()[0]
        worst_first = fractional[(-edge_losses[fractional]).argsort(kind="stable")]
        compiled(eliminate)(sums, worst_first, np.zeros(count, bool))

        slack = rows.slack[sums.slots]
        losses = Losses(as_words(is_fractional), edge_losses, as_words(slack > FEASIBLE), slack)
        counted = as_words(rows.kind[sums.slots] != DEGREE)
        score = np.empty(count)
        compiled(score_sums)(sums, losses, counted, np.empty(count + 1, np.int64), np.empty(count), score)

        best = score.argsort(kind="stable")[:_CUTS_PER_ROUND]
        members = sums.members[best[score[best] < USELESS]]
        room = np.empty(len(solution), np.int32), np.empty(rows.shares.shape[1], np.int32)
        return int(compiled(write_cuts)(self._core[x > 0.5], self._reverse, members, sums.slots, rows, *room))

    def _single_rows(self, x: np.ndarray) -> Sums:
        kinds = self._rows.kind
        count = int(np.count_nonzero((kinds >= DEGREE) & (kinds <= TIGHT)))
        sums = Sums(
            odd_edges=np.empty((count, self._odd_edges.shape[1]), np.int64),
            odd_right=np.empty(count, np.int64),
            members=np.zeros((count, -(-count // 64)), np.int64),
            slots=np.empty(count, np.int64),
        )
        compiled(list_sums)(self._rows, self._core, as_words(x > 0.5), self._odd_edges, self._is_known, sums)
        return sums
