"""The data sections of a TSPLIB file: explicit weights, and nodes with coordinates."""

import math
import re

import numpy as np

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import distinct, mark_missing
from hkdask._formats.common.numbers import plain_numbers
from hkdask._formats.common.source import unused
from hkdask._formats.tsplib.syntax import Document
from hkdask._model.weights import as_weights

# The triangle that a format fills row by row, and its offset from the diagonal. The matrix is
# symmetric, so one triangle by columns lists the same numbers as the other by rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
}
LAYOUTS = ("FULL_MATRIX", *_TRIANGLES)
_SIGNED = re.compile(r"[+-]\d{1,9}")


def read_weights(
    document: Document, n: int, layout: str, *, symmetric: bool, missing: str | float | None
) -> np.ndarray:
    section = document.require("EDGE_WEIGHT_SECTION")
    if layout == "FULL_MATRIX":
        rows, columns = np.divmod(np.arange(n * n), n)
    else:
        triangle, offset = _TRIANGLES[layout]
        rows, columns = triangle(n, offset)

    numbers: list[int | float] = []
    lines: list[int] = []
    for line, content in section.rows:
        words = content.split()
        numbers += plain_numbers(words) or [
            _weight(document, line, word, column) for column, word in enumerate(words, start=1)
        ]
        lines += [line] * len(words)
    if len(numbers) != len(rows):
        line = lines[min(len(rows), len(lines) - 1)] if lines else section.line
        raise document.error(
            line,
            f"EDGE_WEIGHT_SECTION has {len(numbers):,} numbers, "
            f"but {layout} with DIMENSION {n} needs {len(rows):,}",
        )

    cells = np.zeros((n, n), object)
    cells[rows, columns] = numbers
    if layout != "FULL_MATRIX":
        cells[columns, rows] = numbers
    elif symmetric and (cells != cells.T).any():
        row, column = np.argwhere(np.tril(cells != cells.T))[0]
        raise document.error(
            lines[row * n + column],
            f"TYPE is TSP, but node {row + 1} to {column + 1} costs {cells[row, column]} and the way back "
            f"costs {cells[column, row]}: correct the weight, or write TYPE: ATSP",
        )

    def where(row: int, column: int) -> str:
        listed = np.flatnonzero((rows == row) & (columns == column))
        place = int(listed[0] if len(listed) else np.flatnonzero((rows == column) & (columns == row))[0])
        return f"{document.source}, line {lines[place]}, column {place - lines.index(lines[place]) + 1}"

    cells = mark_missing(cells, missing, where)
    try:
        return as_weights(cells)
    except InputError as error:
        raise document.error(section.line, str(error)) from None


def _weight(document: Document, line: int, word: str, column: int) -> int | float:
    return math.inf if word.lower() in ("inf", "+inf", "infinity") else document.number(line, word, column)


def _name_in(content: str, axes: int) -> str:
    """Some files name a node after its coordinates."""
    name = " ".join(content.split()[1 + axes :]).strip("\"'")
    return name if name[:1].isalpha() and name.lower() not in ("inf", "nan") else ""


def node_names(document: Document, axes: int) -> list[str] | None:
    names = [_name_in(content, axes) for _, content in document.entries["NODE_COORD_SECTION"].rows]
    if all(names):
        return distinct(names)
    unused("node name", filter(None, names), may_matter=False)
    return None


def node_id(document: Document, line: int, word: str) -> str:
    """Beside precedence pairs, a sign is part of the id: +1 is a pickup, and -1 its delivery."""
    if "PRECEDENCE_SECTION" in document.entries and _SIGNED.fullmatch(word):
        return word
    node = document.number(line, word, 1)
    if not isinstance(node, int) or node < 0:
        raise document.error(line, f"a node number must be whole and not negative, but this is {node}")
    return str(node)


def read_nodes(document: Document, keyword: str, n: int, axes: int) -> dict[str, list[float]]:
    """Map node numbers to coordinates, in the order of the file."""
    section = document.require(keyword)
    nodes: dict[str, list[float]] = {}
    for line, content in section.rows:
        words = content.split()
        words = words[: 1 + axes] if _name_in(content, axes) else words
        _, *point = (document.number(line, word, i) for i, word in enumerate(words, start=1))
        if len(point) != axes:
            raise document.error(
                line, f"expected a node number and {axes} coordinates, but found {len(point) + 1} numbers"
            )
        node = node_id(document, line, words[0])
        if node in nodes:
            raise document.error(line, f"node {node} is listed twice")
        nodes[node] = [float(coordinate) for coordinate in point]
    if len(nodes) != n:
        line = section.rows[min(n, len(nodes) - 1)][0] if nodes else section.line
        raise document.error(line, f"{keyword} has {len(nodes):,} nodes, but DIMENSION is {n}")
    return nodes
