"""A search as a store's record has it, and back. docs/store.md lists the keys."""

import logging
from typing import Any

import numpy as np
import xxhash

from hkdask._bounded.bounds import Bounds, Reencoded
from hkdask._bounded.costs.nodes import Nodes
from hkdask._bounded.search import NextSweep, Search

_log = logging.getLogger("hkdask")


def state_of(search: Search) -> dict[str, Any]:
    """All but the sweep under way."""
    bounds = search.bounds
    following = search.next_sweep
    return {
        "costs": _digest(bounds),
        "encoded_for": None if bounds.encoded_for is None else bounds.encoded_for.tolist(),
        "nodes": None if bounds.incumbent is None else bounds.incumbent.tolist(),
        "lower": search.lower,
        "pace": {
            "width": following.width,
            "reach": following.step,
            "beam": following.is_beam,
            "sweep_work": following.last_work,
        },
    }


def restore(search: Search, nodes: Nodes, state: dict[str, Any]) -> bool:
    """Says whether the costs are the same as they were. If not, only the incumbent is of any use."""
    bounds = search.bounds
    incumbent = _tour(nodes, state["nodes"])
    bounds.encode_for(_tour(nodes, state["encoded_for"]))
    while _digest(bounds) != state["costs"] and bounds.finer_floor is not None:
        bounds.encode_for(bounds.encoded_for, bounds.finer_floor)
    if _digest(bounds) != state["costs"]:
        _log.warning("This release encodes the weights in another way, and carries on from the best tour.")
        bounds.encode_for(incumbent)
        return False
    try:
        if incumbent is not None:
            bounds.offer(incumbent)
    except Reencoded:
        return False
    bounds.prove(state["lower"])
    pace = state["pace"]
    search.next_sweep = NextSweep(pace["width"], pace["reach"], pace["beam"], pace["sweep_work"])
    return True


def _tour(nodes: Nodes, saved: list[int] | None) -> np.ndarray | None:
    """An older release may have had other nodes for an open path's depot."""
    if saved is None:
        return None
    if len(saved) == len(nodes.weights):
        return np.array(saved)
    return nodes.from_cities(nodes.as_cities(saved))


def _digest(bounds: Bounds) -> str:
    return xxhash.xxh3_64_hexdigest(bounds.costs.matrix.astype("<i8").tobytes())
