"""What a checkpoint says of a sweep's wide layers, and the way back. docs/store.md lists the keys."""

from typing import Any

import numpy as np

from hkdask._bounded.stages.bound import Arrays
from hkdask._bounded.stages.cutoff import Cutoff
from hkdask._bounded.stages.parts import Packing
from hkdask._bounded.stages.spread import SpreadLayer, SpreadPrev
from hkdask._bounded.stages.sweep import Sweep
from hkdask._bounded.stages.wide.stored import StoredParts, StoredPrev
from hkdask._store.chunks import Chunks


def _whereabouts(sweep: Sweep) -> list[Any]:
    pieces = [prev.pieces for prev in sweep.prev if isinstance(prev, SpreadPrev)]
    return [*pieces, sweep.layer.parts] if sweep.is_spread else pieces


def stored_groups(sweep: Sweep) -> list[StoredParts | StoredPrev]:
    return [each for each in _whereabouts(sweep) if isinstance(each, StoredParts | StoredPrev)]


def can_be_saved(sweep: Sweep) -> bool:
    """It cannot if some of it is in the memory of workers."""
    return len(stored_groups(sweep)) == len(_whereabouts(sweep))


def described(sweep: Sweep) -> dict[str, Any]:
    about: dict[str, Any] = {"prev": [], "layer": None}
    for stage, prev in enumerate(sweep.prev):
        if isinstance(prev, SpreadPrev) and isinstance(pieces := prev.pieces, StoredPrev):
            entry = {"stage": stage, "group": pieces.group, "first_rows": prev.first_rows}
            about["prev"].append(entry | {"sizes": pieces.sizes})
    if sweep.is_spread:
        layer: SpreadLayer = sweep.layer
        row = layer.packing.row
        about["layer"] = {
            "group": layer.parts.group,
            "parts": layer.parts.arrays,
            "fields": [[name, row[name].base.name, list(row[name].shape)] for name in row.names or ()],
            "least_bound": layer.least_bound,
            "cutoff": layer.cutoff and list(layer.cutoff),
        }
    return about


def named_groups(about: dict[str, Any]) -> set[str]:
    return {entry["group"] for entry in [*about["prev"], about["layer"]] if entry is not None}


def bucket_arrays(layer: SpreadLayer) -> Arrays:
    return {"buckets": np.column_stack([layer.states, layer.branches])}


def restored_prev(about: dict[str, Any], chunks: Chunks) -> dict[int, SpreadPrev]:
    """By stage."""
    return {
        entry["stage"]: SpreadPrev(entry["first_rows"], StoredPrev(chunks, entry["group"], entry["sizes"]))
        for entry in about["prev"]
    }


def restored_layer(about: dict[str, Any], chunks: Chunks, kind: Any, arrays: Arrays) -> SpreadLayer:
    layer = about["layer"]
    row = np.dtype([(name, dtype, tuple(shape)) for name, dtype, shape in layer["fields"]], align=True)
    parts = StoredParts(chunks, layer["group"], layer["parts"])
    states, branches = arrays["buckets"].T.copy()
    cutoff = layer["cutoff"] and Cutoff(*layer["cutoff"])
    return SpreadLayer(Packing(kind, row), parts, states, branches, layer["least_bound"], cutoff)
