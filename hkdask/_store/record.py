"""What a store says about itself: the attributes of its root group."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hkdask._core.blocks import Layout
from hkdask._core.cells import Cells
from hkdask._core.problem import Problem
from hkdask._core.walk import Solution
from hkdask._errors import HkdaskError, StoreError
from hkdask._instance import Instance
from hkdask._store.folders import PARTIAL, Folder, failures_as

FORMAT = 1
METADATA = "zarr.json"


@dataclass(frozen=True, eq=False)
class Record:
    """`run` never changes after a store is made. The other two say how far it has come."""

    run: dict[str, Any]
    stages_done: int = 0
    result: dict[str, Any] | None = None

    @classmethod
    def new(cls, problem: Problem, cells: Cells, layout: Layout, prev: bool) -> "Record":
        instance = problem.instance
        run = {
            "name": instance.name,
            "labels": list(instance.labels),
            "weights": _listed(instance.weights),
            "points": None if instance._points is None else instance._points.tolist(),
            "geographic": instance._geographic,
            "closed": problem.closed,
            "start": problem.start,
            "end": problem.end,
            # The cells are kept as they are, since a later release may reduce the weights in another way.
            "cell_type": cells.dtype.name,
            "cells": _listed(cells.matrix),
            "offset": cells.offset,
            "scale": cells.scale,
            "bound": None if cells.bound == math.inf else cells.bound,
            "prefix_bits": layout.prefix_bits,
            "stages": cells.n // 2,
            "prev": prev,
        }
        return cls(run)

    @property
    def id(self) -> str:
        text = json.dumps(self.run, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()

    @property
    def stages(self) -> int:
        return int(self.run["stages"])

    @property
    def prev(self) -> bool:
        return bool(self.run["prev"])

    @property
    def layout(self) -> Layout:
        return Layout(len(self.run["cells"]) - 1, self.run["prefix_bits"])

    def problem(self) -> Problem:
        run = self.run
        instance = Instance(_unlisted(run["weights"]), run["labels"], name=run["name"])
        instance._described(points=run["points"], geographic=run["geographic"])
        return Problem(instance, run.get("closed", True), run.get("start"), run.get("end"))

    def cells(self) -> Cells:
        run = self.run
        matrix = np.array(_unlisted(run["cells"]), run["cell_type"])
        return Cells(matrix, run["offset"], run["scale"], math.inf if run["bound"] is None else run["bound"])

    def is_of(self, problem: Problem) -> bool:
        """Names do not matter, nor where a closed tour is said to start."""
        ours = self.problem()
        same_route = ours.closed == problem.closed and (
            ours.closed or (ours.start, ours.end) == (problem.start, problem.end)
        )
        return same_route and self.run["weights"] == _listed(problem.instance.weights)

    def solution(self) -> Solution | None:
        """Of a finished store; None if it found that there is no tour."""
        if self.result is None or self.result["cost"] is None:
            return None
        return Solution(self.result["cell_cost"], self.result["cell_tour"])

    def finished(self, solution: Solution | None) -> "Record":
        result: dict[str, Any] = {"cost": None}
        if solution is not None:
            route, _, cost = self.problem().answer(self.cells(), solution)
            result = {"cost": cost, "tour": route, "cell_cost": solution.cost, "cell_tour": solution.tour}
        return replace(self, stages_done=self.stages, result=result)

    def to_json(self) -> bytes:
        state = {"stages_done": self.stages_done, "result": self.result}
        return group_json({"hkdask": {"format": FORMAT, "id": self.id, **state, "run": self.run}})


def group_json(attributes: dict[str, Any]) -> bytes:
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    return json.dumps(group, allow_nan=False).encode()


def read_record(folder: Folder) -> Record | None:
    """A store's record, or None where a new store may be made. Changes nothing."""
    with failures_as(StoreError, folder):
        data = folder.read(METADATA)
        if data is None:
            # A run that was killed while it made the store may have left half a record.
            others = [n for n in folder.names() if not (n.startswith(METADATA) and n.endswith(PARTIAL))]
            if not others:
                return None
            raise StoreError(
                f"{folder.location} is not an hkdask store, and holds other files ({others[0]}). "
                "Choose a new or empty folder."
            )
    try:
        fields = json.loads(data)["attributes"]["hkdask"]
        if fields["format"] <= FORMAT:
            return _parse(fields)
    except (ValueError, LookupError, TypeError, HkdaskError) as error:
        raise StoreError(
            f"{folder.location} is not an hkdask store, or its {METADATA} is damaged. Choose another folder."
        ) from error
    raise StoreError(
        f"The store {folder.location} has format {fields['format']}, and this hkdask reads up to {FORMAT}. "
        "Upgrade hkdask."
    )


def require_record(folder: Folder) -> Record:
    record = read_record(folder)
    if record is None:
        raise StoreError(f"There is no store at {folder.location}. Start one with `hkdask solve --store`.")
    return record


def _parse(fields: dict[str, Any]) -> Record:
    record = Record(fields["run"], fields["stages_done"], fields["result"])
    if record.id != fields["id"] or record.stages_done not in range(record.stages + 1):
        raise ValueError("the record contradicts itself")
    if record.result is not None and record.finished(record.solution()).result != record.result:
        raise ValueError("the result is not that of its own tour")
    return record


def _listed(matrix: np.ndarray) -> list[list[Any]]:
    """JSON has no infinity."""
    return [[None if weight == math.inf else weight for weight in row] for row in matrix.tolist()]


def _unlisted(rows: list[list[Any]]) -> list[list[Any]]:
    return [[math.inf if weight is None else weight for weight in row] for row in rows]
