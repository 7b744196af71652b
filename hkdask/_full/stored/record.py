"""What the full sweep adds to a store's record."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from hkdask._base.errors import HkdaskError
from hkdask._full.table.blocks import Layout
from hkdask._full.table.cells import Cells
from hkdask._full.table.walk import Solution
from hkdask._model.problem import Problem
from hkdask._store.folders import Folder
from hkdask._store.record import Record, damaged_record, described, listed, unlisted

_FORMAT = 1
_UNIT_FORMAT = 5


def new_record(problem: Problem, cells: Cells, layout: Layout, prev: bool) -> Record:
    run = described(problem) | {
        # The cells are kept as they are, since a later release may reduce the weights in another way.
        "cell_type": cells.dtype.name,
        "cells": listed(cells.matrix),
        "offset": cells.offset,
        "scale": cells.scale,
        "bound": None if cells.bound == math.inf else cells.bound,
        "prefix_bits": layout.prefix_bits,
        "stages": cells.n // 2,
        "prev": prev,
    }
    if cells.unit is None:
        return Record(_FORMAT, run)
    return Record(_UNIT_FORMAT, run | {"cell_unit": list(cells.unit.as_integer_ratio())})


def layout_of(record: Record) -> Layout:
    return Layout(len(record.run["cells"]) - 1, record.run["prefix_bits"])


def cells_of(record: Record) -> Cells:
    run = record.run
    matrix = np.array(unlisted(run["cells"]), run["cell_type"])
    bound = math.inf if run["bound"] is None else run["bound"]
    unit = Fraction(*run["cell_unit"]) if "cell_unit" in run else None
    return Cells(matrix, run["offset"], run["scale"], bound, unit)


def finished(record: Record, solution: Solution | None) -> Record:
    result: dict[str, Any] = {"cost": None}
    if solution is not None:
        route, _, cost = record.problem().answer(solution.tour, cells_of(record).decode(solution.cost))
        result = {"cost": cost, "tour": route, "cell_cost": solution.cost, "cell_tour": solution.tour}
    return replace(record, stages_done=record.stages, result=result)


def solution_of(record: Record, folder: Folder) -> Solution | None:
    """Of a finished store; None if it found that there is no tour."""
    result = record.result or {}
    try:
        solution = None if result["cost"] is None else Solution(result["cell_cost"], result["cell_tour"])
        if finished(record, solution).result == result:
            return solution
    except (ValueError, LookupError, TypeError, HkdaskError) as error:
        raise damaged_record(folder) from error
    raise damaged_record(folder)
