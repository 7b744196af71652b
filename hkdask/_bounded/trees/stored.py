"""The graph and a layer as the arrays of format 2, and back. docs/store.md lists their columns."""

from typing import Any

import numpy as np

from hkdask._bounded.stages.bound import Arrays
from hkdask._bounded.stages.scale import Scale
from hkdask._bounded.trees.graph import cuts_of, graph_of
from hkdask._bounded.trees.kernels.arrays import Clusters, Graph, States, empty_states

_SCALARS = 7  # the columns of `states` before its two sets


def graph_arrays(graph: Graph) -> Arrays:
    return {
        "edges": np.column_stack([graph.tail, graph.head, graph.cost]),
        "cuts": graph.cuts.coefficients,
        "cities": np.column_stack([graph.rank, graph.twin]),
        "clusters": np.column_stack(graph.clusters),
    }


def restored_graph(about: dict[str, Any], arrays: Arrays) -> Graph:
    tail, head, cost = arrays["edges"].T.copy()
    rank, twin = arrays["cities"].T.copy()
    parent, step_sizes = arrays["clusters"].T.copy()
    graph = graph_of(len(rank), tail, head, cost, about["directed"], about["depot"], about["shift"])
    clusters = Clusters(parent.astype(np.uint16), step_sizes)
    return graph._replace(cuts=cuts_of(arrays["cuts"]), clusters=clusters, rank=rank, twin=twin)


def layer_arrays(graph: Graph, limit: int, layer: States) -> Arrays:
    """Penalties lose digits as float32. That does no harm, since any penalties give a true bound."""
    slack = Scale(graph.shift).slack(layer.bound, limit)
    scalars = layer.cost, layer.last, layer.first_rank, layer.parent, layer.edge, slack, layer.branches
    penalties = layer.degree_penalties, layer.cut_penalties, layer.needs
    return {
        "states": np.column_stack([*scalars, layer.left, layer.ways_on]),
        "tolls": np.concatenate(penalties, axis=1, dtype=np.float32),
    }


def restored_layer(graph: Graph, limit: int, arrays: Arrays) -> States:
    states = arrays["states"]
    layer = empty_states(graph, len(states))
    cost, last, first_rank, parent, edge, slack, branches = states[:, :_SCALARS].T
    layer.cost[:] = cost
    layer.last[:] = last
    layer.first_rank[:] = first_rank
    layer.parent[:] = parent
    layer.edge[:] = edge
    layer.bound[:] = Scale(graph.shift).bound_with(slack, limit)
    layer.branches[:] = branches
    layer.left[:], layer.ways_on[:] = np.hsplit(states[:, _SCALARS:], 2)
    degrees, cuts = np.hsplit(arrays["tolls"], [graph.n + graph.entering])
    layer.degree_penalties[:] = degrees
    layer.cut_penalties[:], layer.needs[:] = np.hsplit(cuts, 2)
    return layer
