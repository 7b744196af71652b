"""The cells of a table that hold weights."""

import math
import re
import zlib
from collections.abc import Sequence
from reprlib import repr as brief

from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import INFINITE, Number, is_absent, is_number, parse_number, plain_numbers
from hkdask._formats.common.quantities import Scale, terms_of
from hkdask._formats.tables.grid import Grid, Row


class Quantity(str):
    """Stands in for a cell with a unit while the table's shape is found, by passing for a number."""

    typed: str

    @classmethod
    def of(cls, typed: str) -> "Quantity":
        cell = cls(f"{zlib.crc32(typed.encode()) % 90 + 1}.5" if re.search("[1-9]", typed) else "0")
        cell.typed = typed
        return cell


def mask_quantities(grid: Grid) -> None:
    """If they fill the table, as they would a matrix. Elsewhere "9:00" or "5 km" may be a name or a note."""
    sample = [cell for row in grid.rows[:30] for cell in row.cells[:60] if cell]
    if 3 * sum(terms_of(cell) is not None for cell in sample) > len(sample) > 0:
        for row in grid.rows:
            row.cells = [Quantity.of(cell) if terms_of(cell) else cell for cell in row.cells]


def typed(cell: str) -> str:
    return cell.typed if isinstance(cell, Quantity) else cell


class WeightCells:
    """Some columns, which share a decimal mark and a unit."""

    def __init__(self, grid: Grid, columns: Sequence[int], choices: Choices) -> None:
        cells = list(map(typed, grid.cells_in(columns)))
        quantities = {cell for cell in cells if cell.strip("0123456789.,-+e") and terms_of(cell)}
        plain = sum(is_number(cell) and bool(cell.strip("0.,")) for cell in set(cells)) if quantities else 0
        self._grid = grid
        self._has_quantities = bool(quantities)
        # Among many plain numbers, one such as 4.2S is a slip.
        self._scale = Scale(quantities if plain <= len(quantities) else [])
        self._mark = grid.decimal_mark(columns, choices.decimal, typed if self._scale.has_units else None)
        self.unit = self._scale.unit
        if self._scale.clash:
            raise grid.error(grid.rows[0], columns[0], f"from here on, {self._scale.clash}")

    def plain(self, cells: list[str]) -> list[Number] | None:
        """The weights of many cells at once, or None if each needs a closer look."""
        return None if self._has_quantities else plain_numbers(cells, self._mark)

    def weight(self, row: Row, column: int) -> Number | None:
        """None for no value."""
        cell = typed(row[column])
        if (value := parse_number(cell, self._mark)) is not None:
            if value and self._scale.has_units:
                raise self._grid.error(row, column, f"{brief(cell)} has no unit, but other weights have one")
            return value
        if self._scale.has_units and (value := self._scale.value(cell, self._mark)) is not None:
            return value
        if cell.lower() in INFINITE:
            return math.inf
        if is_absent(cell):
            return None
        hint = 'if it means "no edge", name it with --missing'
        if is_number(cell) or (self._scale.has_units and terms_of(cell)):
            hint = f"it is too large, or does not fit the decimal {self._mark} (see --decimal)"
        elif cell[:1].isdigit():
            hint = "correct it, or write it as a plain number"
        raise self._grid.error(row, column, f"expected a weight, not {brief(cell)}: {hint}")
