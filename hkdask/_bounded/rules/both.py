"""Walks and 1-trees together, as a sweep's bound. The walks keep the rules, and the trees are stronger."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.costs.encoding import MISSING
from hkdask._bounded.network.network import with_end, without_end
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.stages.bound import Arrays, Ending
from hkdask._bounded.stages.layer import size, taken
from hkdask._bounded.stages.scale import Scale
from hkdask._bounded.trees import stored
from hkdask._bounded.trees.bound import TreeBound
from hkdask._bounded.trees.candidates import LARGE, raised_on_candidates
from hkdask._bounded.trees.cutting import lp_for, most_lp_edges, with_cuts
from hkdask._bounded.trees.improver import Improver
from hkdask._bounded.trees.kernels import arrays as tree_arrays
from hkdask._bounded.trees.root import Root
from hkdask._bounded.trees.start import first_root
from hkdask._bounded.walks import bound as walk_bound
from hkdask._bounded.walks.bound import WalkBound
from hkdask._bounded.walks.kernels import arrays as walk_arrays

_ROOT_STEPS = 80
_ROOT_PATIENCE = 5


class States(NamedTuple):
    """A layer, with the fields of the walks' states and then some of the trees'."""

    left: np.ndarray
    last: np.ndarray
    parent: np.ndarray
    bound: np.ndarray
    branches: np.ndarray
    cost: np.ndarray
    time: np.ndarray
    credit: np.ndarray
    level: np.ndarray
    ways_on: np.ndarray
    degree_penalties: np.ndarray
    cut_penalties: np.ndarray
    needs: np.ndarray


class BothBounds(NamedTuple):
    """A `Bound`. The trees know nothing of the rules, so they bound more routes than there are."""

    walks: WalkBound  # from the route's start
    trees: TreeBound  # with that start as its depot, and with no order among tours that cost the same

    @property
    def limit(self) -> int:
        return self.walks.limit

    @property
    def scale(self) -> Scale:
        return self.walks.scale

    @property
    def stages(self) -> int:
        return self.walks.stages

    def within(self, limit: int) -> "BothBounds":
        return BothBounds(self.walks.within(limit), self.trees.within(limit))

    def first_layer(self) -> States:
        trees = self.trees.first_layer()
        return self._merged(taken(self.walks.first_layer(), np.arange(size(trees))), trees)

    def advance(self, piece: States) -> tuple[States, int]:
        parents = walk_arrays.States._make(piece[: len(walk_arrays.States._fields)])
        paths, _ = self.walks.advance(parents._replace(branches=np.full(size(piece), self.stages, np.int16)))
        is_way_on = piece.ways_on[paths.parent, paths.last >> 6] >> (paths.last & 63) & 1
        paths = taken(paths, np.flatnonzero(is_way_on))
        trees = self._unbounded(paths, piece)
        count = 0
        if paths.left[:1].any():  # in the last stage there is no city left to span
            count = self.trees.raise_bounds(trees)
        rows = np.flatnonzero(trees.branches)
        return self._merged(taken(paths, rows), taken(trees, rows)), count

    def _unbounded(self, paths: walk_arrays.States, parents: States) -> tree_arrays.States:
        graph = self.trees.graph
        states = tree_arrays.empty_states(graph, size(paths))
        states.left[:] = paths.left[:, : states.left.shape[1]]
        states.last[:] = paths.last
        states.bound[:] = 0
        states.branches[:] = 1
        states.cost[:] = paths.cost
        states.first_rank[:] = 0
        states.ways_on[:] = 0
        states.degree_penalties[:] = parents.degree_penalties[paths.parent]
        states.cut_penalties[:] = parents.cut_penalties[paths.parent]
        edges = graph.edge_of[parents.last[paths.parent], paths.last]
        states.needs[:] = parents.needs[paths.parent] - graph.cuts.coefficients[edges]
        return states

    def _merged(self, paths: walk_arrays.States, trees: tree_arrays.States) -> States:
        tree_bound = Scale(self.scale.shift - self.trees.scale.shift).fine(trees.bound)
        paths = paths._replace(bound=np.maximum(paths.bound, tree_bound), branches=trees.branches)
        return States(*paths, trees.ways_on, trees.degree_penalties, trees.cut_penalties, trees.needs)

    def evaluation_seconds(self, stage: int) -> float:
        return self.trees.evaluation_seconds(stage)

    def branch_seconds(self, stage: int) -> float:
        return self.trees.branch_seconds(stage)

    def ending(self, layer: Any) -> Ending | None:
        return self.walks.ending(layer)

    def as_tour(self, path: list[int]) -> np.ndarray:
        return self.walks.as_tour(path)

    def described(self) -> dict[str, Any]:
        return self.walks.described() | {"trees": self.trees.described() | {"shift": self.trees.scale.shift}}

    def arrays(self) -> Arrays:
        return self.walks.arrays() | self.trees.arrays()

    def layer_arrays(self, layer: States) -> Arrays:
        return layer._asdict()


def restored(about: dict[str, Any], arrays: Arrays) -> tuple[WalkBound | BothBounds, Any]:
    """Either bound that a search with rules can have."""
    walks, paths = walk_bound.restored(about, arrays)
    if "trees" not in about:
        return walks, paths
    graph = stored.restored_graph(about["trees"], arrays)
    trees = TreeBound(graph, tree_arrays.Ascent(*about["trees"]["ascent"]), walks.limit, penalties=None)
    return BothBounds(walks, trees), States._make(arrays[name] for name in States._fields)


def within_trees(network: Network, root: Root) -> Network:
    """Without the arcs that the trees have ruled out."""
    return network._replace(is_arc=network.is_arc & with_end(root.graph.edge_of >= 0, False))


def tree_root(network: Network, bounds: Bounds, context: Context) -> Root:
    """The 1-tree from the route's start, with cuts."""
    effort = context.effort
    costs = bounds.costs.matrix
    is_edge = without_end(network.is_arc)
    if (costs == costs.T).all():  # half as many edges are worth more than the arcs that the rules forbid
        is_edge |= is_edge.T

    def proved(root: Root) -> Root:
        bounds.prove(root.lower)
        return root

    root = proved(first_root(np.where(is_edge, costs, MISSING), bounds.limit, effort, depot=0))
    if root.is_open and root.graph.n > LARGE:
        root = raised_on_candidates(root, bounds.incumbent, effort, proved)
    elif root.is_open:
        root = root.raised(effort, _ROOT_STEPS, _ROOT_PATIENCE).within(bounds.limit)
    if root.is_open and context.use_lp and len(root.graph.tail) <= most_lp_edges(root.graph, context):
        root = with_cuts(root, lp_for(root, effort), bounds, Improver(None, bounds, effort), context)
    return proved(root)
