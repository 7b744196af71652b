"""A sweep as named arrays, and back."""

from typing import Any

import numpy as np

from hkdask._bounded.graph import graph_of, with_cuts
from hkdask._bounded.kernels.layout import Ascent, Graph, scratch_for
from hkdask._bounded.layers import Layer
from hkdask._bounded.sweep import Sweep

Arrays = dict[str, np.ndarray]


def graph_arrays(graph: Graph) -> Arrays:
    return {
        "edges": np.column_stack([graph.tail, graph.head, graph.cost]),
        "cuts": graph.coefficients,
        "cities": np.column_stack([graph.rank, graph.twin]),
        "clusters": np.column_stack([graph.cluster_of, graph.cluster_pace]),
    }


def stage_arrays(sweep: Sweep, since: int) -> Arrays:
    """The newest layer, and `prev` of the stages after `since`."""
    arrays = {
        "states": sweep.layer.states,
        "tolls": sweep.layer.tolls,
        "prev": np.concatenate(sweep.prev[since:]),
    }
    return {f"{name}_{sweep.stage:03}": array for name, array in arrays.items()}


def described(sweep: Sweep) -> dict[str, Any]:
    graph = sweep.graph
    return {
        "depot": graph.depot,
        "directed": bool(graph.entering),
        "shift": graph.shift,
        "ascent": list(sweep.ascent),
        "limit": sweep.limit,
        "width": sweep.width,
        "dropped": sweep.dropped,
        "layer_sizes": [len(stage) for stage in sweep.prev],
    }


def restored(about: dict[str, Any], arrays: Arrays) -> Sweep:
    (tail, head, cost), (rank, twin) = arrays["edges"].T, arrays["cities"].T
    graph = graph_of(len(rank), tail, head, cost.copy(), about["directed"], about["depot"], about["shift"])
    graph = with_cuts(graph, arrays["cuts"])._replace(
        rank=rank.copy(),
        twin=twin.copy(),
        cluster_of=arrays["clusters"][:, 0].astype(np.uint16),
        cluster_pace=arrays["clusters"][:, 1].copy(),
    )
    sizes = about["layer_sizes"]
    prev = np.concatenate([arrays[name] for name in sorted(arrays) if name.startswith("prev")])
    layer = Layer(arrays[f"states_{len(sizes):03}"], arrays[f"tolls_{len(sizes):03}"])
    stages = tuple(np.split(prev, np.cumsum(sizes)[:-1]))
    ascent = Ascent(*about["ascent"])
    return Sweep(
        graph, scratch_for(graph), ascent, about["limit"], about["width"], layer, stages, about["dropped"]
    )
