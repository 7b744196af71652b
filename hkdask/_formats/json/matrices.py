"""A table whose cells are all numbers: a matrix, a condensed vector or bare points."""

import math
from dataclasses import replace
from reprlib import repr as brief
from typing import Any

import numpy as np

from hkdask._formats.common.arrays import array_instance, check_shape, condensed_instance, has_diagonal
from hkdask._formats.common.assemble import matrix_instance
from hkdask._formats.common.choices import MATRIX_LAYOUTS, POINT_LAYOUTS, Choices
from hkdask._formats.common.numbers import INFINITE, Number, is_absent, parse_number
from hkdask._formats.common.quantities import unit_in
from hkdask._formats.common.source import guess
from hkdask._formats.json.choice import kind_of
from hkdask._formats.json.names import NAMES, labels_of, names_in, places_of
from hkdask._formats.json.syntax import Json
from hkdask._formats.json.tables import Table
from hkdask._model.instance import Instance


def from_numbers(document: Json, table: Table, choices: Choices) -> Instance:
    rows = table.rows()
    if table.records == "vector":
        values = _cells(document, table, rows, choices)[0]
        return condensed_instance(values, choices, lambda at: document.where((at,)), ["JSON"])

    def where(row: int, column: int) -> str:
        return document.where((*table.trail, *table.cell(int(row), int(column))))

    cells = _cells(document, table, rows, choices)
    n, width = cells.shape
    kind = kind_of(table)
    if not choices.layout and kind == "matrix":
        if n != width:
            raise document.error(table.trail, f"the matrix must be square, but it is {n} by {width}")
        if n < 3:
            choices = replace(choices, layout="matrix")
    are_points = not choices.layout and kind == "points" and width in (2, 3)
    remarks = [f"JSON {brief(table.key)}" if table.key else "JSON"]
    if table.unit:
        remarks[0] += f" in {table.unit}"
    if n != width or are_points or choices.layout in POINT_LAYOUTS:
        labels = table.row_names or names_in(document, table, NAMES, n)
        return array_instance(cells, labels, choices, where, remarks, are_points=are_points)
    places = places_of(document, table, n)
    labels, order = labels_of(document, table, n, choices)
    remarks.append("names from the file" if labels else "no names")
    if table.row_names and not table.column_names and n > 3 and (own := own_columns(cells)):
        order = own  # the keys were sorted, and the lists were not
        remarks.append("columns matched to the rows by their zeros")
    if table.column_names:  # pandas nests them the other way round unless told otherwise
        remarks.append("from the outer key to the inner")
        if (cells != cells.T).any():
            guess(
                "weights are read from the outer key to the inner, as pandas writes them with "
                "orient='index' and not by default"
            )
    if kind != "matrix":
        return array_instance(cells[:, order], labels, choices, lambda i, j: where(i, order[j]), remarks)
    return matrix_instance(
        cells[:, order],
        labels,
        choices,
        lambda i, j: where(i, order[j]),
        remarks,
        points=places,
        unit=unit_in(table.unit or table.key),
    )


def _cells(document: Json, table: Table, rows: list[Any], choices: Choices) -> np.ndarray:
    for i, row in enumerate(rows):
        trail = (*table.trail, *table.cell(i, 0)[:1]) if rows else table.trail
        if not isinstance(row, list) or not row:
            raise document.error(trail, f"expected a row of numbers, not {brief(row)}")
        if len(row) != len(rows[0]):
            raise document.error(trail, f"this row has {len(row)} values, but the first has {len(rows[0])}")
    if len(rows) > 1 and len(rows[0]) > 3 and choices.layout in (None, *MATRIX_LAYOUTS):
        check_shape(len(rows), len(rows[0]), document.where(table.trail))  # before the slow part
    cells = np.empty((len(rows), len(rows[0])), object)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            try:
                cells[i, j] = cell_value(cell, choices)
            except ValueError:
                trail = (*table.trail, *table.cell(i, j))
                raise document.error(trail, f"expected a number or null, not {brief(cell)}") from None
    return cells


def cell_value(cell: Any, choices: Choices) -> Number | None:
    if cell is None or type(cell) is int:
        return cell
    if type(cell) is float and cell != -math.inf:
        return None if math.isnan(cell) else cell
    if isinstance(cell, str):
        word = cell.strip().lower()
        if word in INFINITE or word == str(choices.missing).lower():
            return math.inf
        if is_absent(word):
            return None
        value = parse_number(word, choices.decimal or "point")
        if value is not None and (choices.decimal or "," not in word):
            return value
    raise ValueError


def own_columns(cells: np.ndarray) -> list[int] | None:
    """Each row's own column, if the diagonal is out of place and one cell of each row shows where it went."""
    if has_diagonal(cells):
        return None
    largest = max(cell for cell in cells.flat if cell not in (None, math.inf))
    for mark in (0, None, math.inf, -1, largest):
        marked = np.equal(cells, np.array(mark, object))
        if (marked.sum(axis=0) == 1).all() and (marked.sum(axis=1) == 1).all():
            columns: list[int] = marked.argmax(axis=1).tolist()
            return columns if has_diagonal(cells[:, columns]) else None
    return None
