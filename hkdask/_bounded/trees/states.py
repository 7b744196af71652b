"""Making states, and bounding them."""

import functools
import threading
from typing import NamedTuple

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.stages.layer import as_words
from hkdask._bounded.trees.kernels.arrays import Ascent, Graph, Scratch, States, empty_states, new_scratch
from hkdask._bounded.trees.kernels.stage import bound_states

_MOST_KEPT = 50_000  # edges, for a scratch to be kept for the next call


class Penalties(NamedTuple):
    """Those of the empty path, in fine units, with what each cut needs of a whole tour."""

    degrees: np.ndarray
    cuts: np.ndarray = np.zeros(0)
    needs: np.ndarray = np.zeros(0, np.float32)


def empty_path(graph: Graph, penalties: Penalties) -> States:
    """Not yet bounded."""
    state = empty_states(graph, 1)
    state.left[0] = _all_but(graph.n, graph.depot)
    state.last[0] = graph.depot
    state.parent[0] = 0
    state.cost[0] = 0
    state.edge[0] = -1
    state.first_rank[0] = 0
    state.degree_penalties[0] = penalties.degrees
    state.cut_penalties[0] = penalties.cuts
    state.needs[0] = penalties.needs
    return state


@functools.lru_cache(maxsize=16)
def _all_but(n: int, depot: int) -> np.ndarray:
    return as_words(np.arange(n) != depot)


def raise_bounds(graph: Graph, scratch: Scratch, ascent: Ascent, limit: int, states: States) -> int:
    """Bound the states in place, and return how many trees that took."""
    return int(compiled(bound_states)(graph, scratch, ascent, limit, states))


def scratch_for(graph: Graph) -> Scratch:
    """This thread's own."""
    sizes = graph.n, graph.n + graph.entering, len(graph.tail), len(graph.cuts.step_sizes)
    if len(graph.tail) > _MOST_KEPT:
        return new_scratch(*sizes)
    return _scratch(threading.get_ident(), *sizes)


@functools.lru_cache(maxsize=16)
def _scratch(_thread: int, n: int, degrees: int, edges: int, cuts: int) -> Scratch:
    return new_scratch(n, degrees, edges, cuts)


def tree_seconds(graph: Graph, share_left: float = 1.0) -> float:
    """The work of one tree and its subgradient step, with this share of the cities left."""
    spanning = 8 * len(graph.tail) + (25 + len(graph.cuts.step_sizes) / 2) * graph.n
    stepping = 12 * (graph.n + graph.entering) + len(graph.cuts.edges)
    return 1e-9 * (spanning * share_left + stepping)
