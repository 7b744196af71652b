"""What a solve asks of a kind of problem, and the kind that has no rules."""

from typing import Any, Protocol

import numpy as np

from hkdask._base.errors import NO_TOUR_FOUND
from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.costs.nodes import Nodes, nodes_of
from hkdask._bounded.search import Search
from hkdask._bounded.stages.bound import Arrays, Bound
from hkdask._bounded.trees.bound import restored
from hkdask._bounded.trees.improver import Improver
from hkdask._bounded.trees.relaxation import TreeRelaxation
from hkdask._bounded.warm_up import compile_kernels
from hkdask._heuristic.local import LocalSearch
from hkdask._model.problem import Problem


class Kind(Protocol):
    nodes: Nodes

    def search(self, context: Context) -> Search: ...

    def restored(self, about: dict[str, Any], arrays: Arrays) -> tuple[Bound, Any]:
        """A sweep's bound and newest layer, from a store."""

    def why_no_route(self, context: Context) -> str: ...


class Plain:
    def __init__(self, problem: Problem) -> None:
        self.nodes = nodes_of(problem)

    def search(self, context: Context) -> Search:
        """It has a first tour, unless that takes a missing edge."""
        weights = self.nodes.weights
        local = LocalSearch(weights) if context.use_local_search else None
        first = np.arange(len(weights)) if local is None else local.tour(kicks=len(weights) // 8)
        bounds = Bounds(weights, first)
        improver = Improver(local, bounds, context.effort)

        def relax() -> TreeRelaxation:
            compile_kernels()
            return TreeRelaxation(bounds, improver, context)

        return Search(bounds, relax, context)

    def restored(self, about: dict[str, Any], arrays: Arrays) -> tuple[Bound, Any]:
        return restored(about, arrays)

    def why_no_route(self, context: Context) -> str:
        return NO_TOUR_FOUND
