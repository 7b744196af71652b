"""Raising a root's bound with round after round of cuts."""

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.effort import Effort
from hkdask._bounded.trees.improver import Improver
from hkdask._bounded.trees.kernels.arrays import Graph
from hkdask._bounded.trees.lp.lp import LP
from hkdask._bounded.trees.root import Root, root_of

_CORE_EDGES = 4  # for each city, and half as many again if they are directed
# Cuts have tailed off when so many rounds close less than this share of the gap.
_ROUNDS = 20
_LEAST_GAIN = 0.1
_SHRUNK = 0.4  # edges are ruled out each time that the gap shrinks to this share,
_WORK_BETWEEN_PROOFS = 1.5  # and after so much work
# An LP has about as many cuts as degree constraints, each with a cell for each edge. It may have so many
# cells, and as many again for each half minute of a search's work, if there is room.
_CELLS = 60_000_000
_CELLS_WORK = 30.0
_CELL_BYTES = 10
_SURE_CELLS = 20_000_000


def most_lp_edges(graph: Graph, context: Context) -> int:
    rows = graph.n + graph.entering
    wanted = min(len(graph.tail) * rows, int(_CELLS * max(context.effort.work / _CELLS_WORK, 1)))
    while wanted > _SURE_CELLS and not context.runner.room.holds(_CELL_BYTES * wanted):
        wanted //= 2
    return wanted // rows


def lp_for(root: Root, effort: Effort) -> LP:
    count = _CORE_EDGES * (root.graph.n + root.graph.entering // 2)
    core = np.sort(root.reduced_costs.argsort(kind="stable")[:count])
    return LP(root.graph, core, root.slack, effort)


def with_cuts(root: Root, lp: LP, bounds: Bounds, improver: Improver, context: Context) -> Root:
    """The root with cuts, if they make it better. They go on until they tail off."""
    effort = context.effort

    def limit() -> int:
        return min(root.limit, bounds.limit)

    def proved() -> Root:
        """The LP's bound, as a 1-tree proves it."""
        new = root_of(*lp.lagrangian(), limit(), effort)
        bounds.prove(new.lower)
        context.changed()
        return new

    values = [lp.value]
    checked_gap = float(root.slack)
    checked_work = effort.work
    is_first = True
    while True:
        effort.check()
        improver.breed_if_due()
        lp.add_cuts()
        values.append(lp.value)
        gap = root.scale.fine(limit()) - values[-1]
        tailed_off = len(values) > _ROUNDS and values[-1] - values[-1 - _ROUNDS] <= _LEAST_GAIN * abs(gap)
        is_last = tailed_off or not lp.is_open or bounds.is_closed
        if not is_last and gap >= _SHRUNK * checked_gap and effort.work < checked_work + _WORK_BETWEEN_PROOFS:
            continue

        new = proved()
        if not bounds.is_closed and (is_first or is_last or not new.is_open):
            improver.follow(new, lp.x)
            if bounds.limit < new.limit:
                new = proved()
        if not new.is_open:
            return new
        lp.drop(new.reduced_costs > new.slack)
        if is_last:
            return new.within(new.limit) if new.bound > root.bound else root
        checked_gap = gap
        checked_work = effort.work
        is_first = False
