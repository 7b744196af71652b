"""Counting a search's work, and stopping it when that or its time is used up."""

import math
from dataclasses import dataclass

from hkdask._base import clock
from hkdask._base.errors import TimeUp
from hkdask._bounded.kernels.layout import Graph

KICK_SECONDS = 2e-5
_CALL_SECONDS = 5e-5


@dataclass
class Effort:
    """Work is counted in the seconds that one reference core would take, so it is the same in every run."""

    deadline: float = math.inf  # by `clock.now`
    most_work: float = math.inf
    work: float = 0.0
    trees: int = 0

    def made_trees(self, trees: int, graph: Graph, share_left: float = 1.0) -> None:
        self.trees += trees
        self.work += _CALL_SECONDS + trees * tree_seconds(graph, share_left)

    def check(self, next_work: float = 0.0) -> None:
        if self.work + next_work > self.most_work or clock.now() > self.deadline:
            raise TimeUp


def tree_seconds(graph: Graph, share_left: float) -> float:
    """One tree and its subgradient step, with this share of the cities left."""
    n, cuts = len(graph.rank), len(graph.cut_pace)
    tree = (8 * len(graph.tail) + (25 + cuts / 2) * n) * share_left
    return 1e-9 * (tree + 12 * (n + graph.entering) + len(graph.cut_edges))
