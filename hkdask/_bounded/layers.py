"""A layer of states, and the two steps that make the next one."""

from typing import NamedTuple

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.kernels.layout import BRANCHES, EDGE, LAST, SETS, SLACK, Ascent, Graph, Scratch
from hkdask._bounded.kernels.stage import bound_states, extend


class Layer(NamedTuple):
    """A row of each for each state. kernels/layout.py names the columns."""

    states: np.ndarray
    tolls: np.ndarray


def first_layer(graph: Graph, tolls: np.ndarray) -> Layer:
    """The empty path, not yet bounded."""
    n = len(graph.rank)
    words, left = -(-n // 64), (1 << n) - 1 ^ 1 << graph.depot
    states = np.zeros((1, SETS + 2 * words), np.int64)
    states[0, LAST], states[0, EDGE] = graph.depot, -1
    states[0, SETS : SETS + words] = np.frombuffer(left.to_bytes(8 * words, "little"), "<i8")
    return Layer(states, tolls[None].copy())


def children_of(graph: Graph, states: np.ndarray) -> np.ndarray:
    most = int(np.add.reduce(states[:, BRANCHES]))
    children, table = np.empty((most, states.shape[1]), np.int64), np.empty(2 << most.bit_length(), np.int32)
    return children[: compiled(extend)(states, graph.edge_of, graph.cost, graph.rank, children, table)]


def bounded(graph: Graph, scratch: Scratch, ascent: Ascent, limit: int, layer: Layer) -> tuple[Layer, int]:
    """The states that could lead to a tour within `limit`, and the trees made. `layer` is overwritten."""
    kept, trees = compiled(bound_states)(graph, scratch, ascent, limit, *layer)
    return Layer(layer.states[:kept], layer.tolls[:kept]), trees


def narrowed(parts: list[Layer], width: int) -> tuple[Layer, int]:
    """The most promising states, in their order, and the largest slack among the others or -1."""
    if len(parts) == 1 and len(parts[0].states) <= width:
        return parts[0], -1
    slack = np.concatenate([part.states[:, SLACK] for part in parts])
    dropped = np.argsort(-slack, kind="stable")[width:] if len(slack) > width else slack[:0]
    kept = np.ones(len(slack), bool)
    kept[dropped] = False
    layer = Layer(*(np.empty((min(width, len(slack)), array.shape[1]), array.dtype) for array in parts[0]))
    read = written = 0
    for part in parts:
        rows = kept[read : read + len(part.states)].nonzero()[0]
        for source, target in zip(part, layer, strict=True):
            source.take(rows, axis=0, out=target[written : written + len(rows)], mode="clip")
        read, written = read + len(part.states), written + len(rows)
    return layer, int(slack[dropped[0]]) if len(dropped) else -1


def in_weight_units(graph: Graph, cost: int) -> int:
    """Rounded down."""
    return cost << graph.shift if graph.shift >= 0 else cost >> -graph.shift


def least_cost(graph: Graph, limit: int, slack: int) -> int:
    """The least that a tour through a state with this slack can cost."""
    if slack < 0:
        return limit + 1
    return limit - (slack >> graph.shift if graph.shift >= 0 else (slack + 1 << -graph.shift) - 1)
