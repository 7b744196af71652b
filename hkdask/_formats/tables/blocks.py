"""Files and sheets that hold more than one table, or a row of totals."""

import itertools
import re
from reprlib import repr as brief

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import name_key
from hkdask._formats.common.numbers import is_number, is_text
from hkdask._formats.common.quantities import terms_of
from hkdask._formats.common.source import MAX_SIDE, guess, unused
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.matrix_shape import MAX_LABEL_COLUMNS, is_quiet

_MOST_TITLES = 10
_MOST_COLUMNS = 60
_SUMMARIES = {"total", "totals", "sum", "grand total", "average", "mean"}
_VALUE = re.compile(r"[-+(\[]?\.?\d|POINT\b")  # the start of a number, a time or a position


def keep_first_matrix(grid: Grid) -> None:
    """Cut off the tables beside and below a whole matrix. No other layout shows where it ends."""
    if grid.header is not None or len(grid.rows) > MAX_SIDE:
        return
    gap = _empty_column(grid)
    if gap is not None:
        left = [Row(row.line, row.cells[:gap], row.raw) for row in grid.rows if any(row.cells[:gap])]
        if _matrix_end(left) is not None:
            beside = [Row(row.line, row.cells[gap:]) for row in grid.rows if row.extent > gap]
            _leave_out(beside[0], f"to the right of column {gap}")
            grid.rows = left
    end = _matrix_end(grid.rows)
    if end is not None and any(map(_has_values, grid.rows[end:])):
        first = grid.rows[end]
        _leave_out(first, f"from {'line' if grid.separator else 'row'} {first.line} on")
        del grid.rows[end:]
        width = grid.width
        for row in grid.rows:
            del row.cells[width + 1 :]  # a sheet's rows were padded to the widest table


def second_table(grid: Grid) -> InputError | None:
    """The refusal for a header that stands below some data, and is set apart or was there before."""
    rows = grid.rows[:MAX_SIDE]
    headers: set[tuple[str, ...]] = set()
    below_data = False
    apart: Row | None = None  # the first row after a gap, while no data has followed it
    for before, row, after in zip([rows[0], *rows], rows, rows[1:], strict=False):
        if _has_values(row):
            below_data = True
            apart = None
            continue
        if apart is None and row.line > before.line + 1:
            apart = row
        cells = tuple(row.cells[:_MOST_COLUMNS])
        is_header = any(is_text(cell) and _VALUE.match(after[at]) for at, cell in enumerate(cells))
        if below_data and headers and is_header and len(row.filled()) > 1 and (apart or cells in headers):
            first = apart or row
            return grid.error(
                first,
                None,
                f"the layout is not understood: a second table begins here, with {_title(first)}. "
                "Keep one matrix, one list of edges (from, to, weight) or one list of places",
            )
        if is_header:
            headers.add(cells)
    return None


def refuse_summary(grid: Grid) -> None:
    last = grid.rows[-1]
    if name_key(last[0]).rstrip(":") in _SUMMARIES:
        raise grid.error(last, 0, f"{last[0]!r} looks like a summary, not a city: remove or rename the row")


def _title(row: Row) -> str:
    return brief(row.raw.strip() or row.filled()[0])


def _leave_out(first: Row, place: str) -> None:
    unused("second table", [first.raw.strip() or first.filled()[0]], may_matter=False)
    guess(f"only the first matrix is read: the second table, {_title(first)}, {place}, is not used")


def _has_values(row: Row) -> bool:
    return any(map(_VALUE.match, row.cells[:_MOST_COLUMNS]))


def _is_label(cell: str) -> bool:
    return is_text(cell) and terms_of(cell) is None


def _empty_column(grid: Grid) -> int | None:
    """The first that has filled columns on both sides."""
    filled = [any(row[column] for row in grid.rows) for column in range(grid.width)]
    return next((at for at in range(1, len(filled)) if filled[at - 1] and not filled[at]), None)


def _matrix_end(rows: list[Row]) -> int | None:
    """The index after the last row, if the rows begin with a square matrix that plainly ends there."""
    first = next((at for at, row in enumerate(rows[:_MOST_TITLES]) if _count_weights(row) > 1), None)
    if first is None:
        return None
    # The cities may be numbered, in a header and in a column.
    for start, ids in itertools.product(range(first, min(first + 2, len(rows))), (0, 1)):
        top = rows[start]
        labels = [at for at, cell in enumerate(top.cells[:MAX_LABEL_COLUMNS]) if _is_label(cell)]
        margin = min(row.cells.index(row.filled()[0]) for row in rows[start : start + 2])
        lead = max(labels, default=margin - 1) + 1 + ids
        end = start + top.extent - lead
        if end - start < 3 or end > len(rows) or (start and _is_wider_header(rows[start - 1], top)):
            continue
        body = rows[start:end]
        diagonal = [row[lead + at] for at, row in enumerate(body)]
        diagonal = ["0" if terms_of(cell) and not re.search("[1-9]", cell) else cell for cell in diagonal]
        is_square = all(row.extent <= top.extent for row in body) and is_quiet(diagonal, body, lead)
        if is_square and (end == len(rows) or _starts_table(rows[end], body[-1], top.extent)):
            return end
    return None


def _count_weights(row: Row) -> int:
    return sum(is_number(cell) or terms_of(cell) is not None for cell in row.cells[:_MOST_COLUMNS])


def _is_wider_header(row: Row, top: Row) -> bool:
    return not row.raw and row.extent > top.extent


def _starts_table(row: Row, last: Row, width: int) -> bool:
    """A further row of the same width would be one city too many, and no new table."""
    is_apart = row.line > last.line + 1
    if _count_weights(row):
        return is_apart and row.extent != width
    return is_apart or all(map(is_text, row.filled()))
