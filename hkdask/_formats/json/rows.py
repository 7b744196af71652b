"""Records that are the rows of a matrix. Their keys have no order, and are often sorted."""

import numpy as np

from hkdask._formats.common.assemble import name_key
from hkdask._formats.common.numbers import is_number, parse_number
from hkdask._formats.common.quantities import numerals
from hkdask._formats.common.source import guess
from hkdask._formats.json.matrices import own_columns
from hkdask._formats.tables.grid import Grid


def match_rows(grid: Grid) -> None:
    """Put the columns in the order of the records, after any field that names them."""
    assert grid.header is not None
    keys = grid.header.cells
    order = None
    if len(keys) == len(grid.rows) + 1:
        order = _name_first(grid, keys)
    elif len(keys) == len(grid.rows):
        order = _own_keys(grid, keys)
    if order is not None:
        for row in (grid.header, *grid.rows):
            row.cells = [row[at] for at in order]


def _name_first(grid: Grid, keys: list[str]) -> list[int] | None:
    names = set(map(name_key, keys))
    for label in range(len(keys)):
        if all(name_key(row[label]) in names for row in grid.rows):
            return [label, *(at for at in range(len(keys)) if at != label)]
    return None


def _own_keys(grid: Grid, keys: list[str]) -> list[int] | None:
    """The key of each record's own city. None if that is the key in the record's position."""
    cells = np.array([list(map(_size, row.cells)) for row in grid.rows], object)
    if order := own_columns(cells):
        grid.remarks.append("records matched to the keys by their zeros")
        return order
    diagonal = set(cells.diagonal())
    if len(diagonal) == 1 or diagonal == {0, None}:
        return None
    if (cells == 0).any(axis=1).all():
        stray = next(row for at, row in enumerate(grid.rows) if cells[at, at] != 0)
        message = "the zeros do not tell whose row this record is: give each record a field with its name"
        raise grid.error(stray, None, message)
    if keys == sorted(keys):
        guess("no 0 tells whose row each record is, so they are taken in the order of their sorted keys")
    return None


def _size(cell: str) -> int | float | None:
    """Enough of a weight to tell a 0 or a stand-in, whatever its unit and decimal mark."""
    parts = numerals(cell)
    if not all(map(is_number, parts)):
        return None
    return sum(parse_number(part) or parse_number(part, "comma") or 0 for part in parts)
