"""A table as rows of text cells that remember where they stood in the file."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from reprlib import repr as brief

from hkdask._base.errors import InputError
from hkdask._formats.common.numbers import find_mark, is_number, is_text, is_whole
from hkdask._formats.common.quantities import numerals


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]
    raw: str = ""  # kept where spaces separate cells, since they may also be part of a name

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if 0 <= column < len(self.cells) else ""

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        extent = len(self.cells)
        while extent and not self.cells[extent - 1]:
            extent -= 1
        return extent

    def filled(self) -> list[str]:
        return list(filter(None, self.cells))


@dataclass
class Grid:
    source: str
    rows: list[Row]
    separator: str = ""  # "" for a workbook, and " " for any run of white space
    header: Row | None = None
    last_comment: Row | None = None  # the one just above the first row, which may name the columns
    margin: int = 0  # empty columns that were cut from the left
    remarks: list[str] = field(default_factory=list)
    aliases: dict[int, int] = field(default_factory=dict)  # columns that were made from another
    locate: Callable[[Row, int], str] | None = None  # for a file that has no rows and columns of its own

    @property
    def width(self) -> int:
        return max(row.extent for row in self.rows)

    def column(self, column: int) -> list[str]:
        return self.cells_in([column])

    def cells_in(self, columns: Sequence[int]) -> list[str]:
        """Row by row. There may be millions, so this makes no call for each."""
        rows = (row.cells for row in self.rows)
        return [cells[at] if 0 <= at < len(cells) else "" for cells in rows for at in columns]

    def holds_text(self, column: int) -> bool:
        """Decided by the majority, so that a typing error does not turn numbers into names."""
        return self.count(column, is_text) > self.count(column, is_number)

    def count(self, column: int, test: Callable[[str], bool]) -> int:
        """How many cells of a column pass a test. Equal cells are tested once."""
        return sum(times for cell, times in Counter(self.column(column)).items() if test(cell))

    def where(self, row: Row, column: int | None = None) -> str:
        column = column if column is None else self.aliases.get(column, column)
        if self.locate is not None:
            return self.locate(row, column or 0)
        place = f"{self.source}, {'line' if self.separator else 'row'} {row.line}"
        return place if column is None else f"{place}, column {column + self.margin + 1}"

    def error(self, row: Row, column: int | None, message: str) -> InputError:
        return InputError(f"{self.where(row, column)}: {message}")

    def decimal_mark(
        self, columns: Sequence[int], chosen: str | None, typed: Callable[[str], str] | None = None
    ) -> str:
        """The decimal mark of these columns. Refuses where nothing tells 1,234 from 1.234.

        Where cells have units, `typed` gives each as it was typed.
        """

        def numbers(cell: str) -> list[str]:
            return [cell] if typed is None else numerals(typed(cell))

        cells = set(self.cells_in(columns))
        cells = cells if typed is None else {number for cell in cells for number in numbers(cell)}
        mark, doubtful = (chosen, []) if chosen else find_mark(cells)
        if mark is None and doubtful and self._may_group(doubtful, cells):
            suspects = set(doubtful)
            row, column = next(
                (r, c) for r in self.rows for c in columns if suspects.intersection(numbers(r[c]))
            )
            raise self.error(
                row,
                column,
                f"{brief((typed or str)(row[column]))} could be a fraction or have a thousands separator: "
                "give the decimal mark with --decimal point or --decimal comma",
            )
        if mark == "comma":
            self.remarks.append("decimal commas")
        return mark or "point"

    def _may_group(self, doubtful: list[str], cells: set[str]) -> bool:
        if any("," in cell for cell in doubtful):
            return True
        # Only spreadsheets with decimal commas group by points, and they write semicolons or tabs.
        plain = any(is_whole(cell) and int(cell) for cell in cells)
        return self.separator == ";" or (self.separator in ("\t", "") and plain)
