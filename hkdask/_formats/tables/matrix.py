"""A table of weights, with names on either axis, both or neither."""

import re
from reprlib import repr as brief

import numpy as np

from hkdask._base import headings
from hkdask._formats.common.assemble import counted, disagreement, match_names, matrix_instance, name_key
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import (
    DASHES,
    counts_up,
    is_absent,
    is_number,
    parse_number,
)
from hkdask._formats.common.quantities import unit_in
from hkdask._formats.common.source import check_cities, unused
from hkdask._formats.tables.grid import Grid
from hkdask._formats.tables.matrix_shape import (
    is_label_column,
    is_quiet,
    label_columns,
    square_triangle,
    take_numeric_header,
)
from hkdask._formats.tables.weights import WeightCells, typed
from hkdask._model.instance import Instance


def parse_matrix(grid: Grid, choices: Choices) -> Instance:
    take_numeric_header(grid, choices.names)
    _names_to_front(grid)
    lead = label_columns(grid)
    _refuse_trimmed_triangle(grid, lead)
    if not lead and _starts_with_ids(grid, choices):
        square_triangle(grid, 1)
    square_triangle(grid, lead)
    n = len(grid.rows)
    width = _without_notes(grid, _width(grid, lead), lead)
    header = _header(grid, width, lead)
    lead = _weights_start(grid, width, lead, header, choices)
    check_cities(n, grid.source)
    labels, order, remark = _labels(grid, lead, header, choices)
    _name_unused(grid, lead, header, labels)
    weights = WeightCells(grid, range(lead, lead + n), choices)
    cells, blank = _cells(grid, lead, order, weights)
    labels = labels and list(map(typed, labels))
    unit = weights.unit or (unit_in(header[0]) if header and lead else "")
    diagonal = [row[lead + column] for row, column in zip(grid.rows, order, strict=True)]
    if len(set(map(parse_number, diagonal)) - {0, None}) > 1:
        if not diagonal[0] and labels is None and choices.names is None:
            message = "the first row and column look like the cities' numbers: list every city on both axes"
            raise grid.error(grid.rows[0], lead, f"{message}, or use --names none if they are weights")
        grid.remarks.append("unequal numbers on the diagonal ignored")

    def where(row: int, column: int) -> str:
        return grid.where(grid.rows[row], lead + order[column])

    return matrix_instance(cells, labels, choices, where, [remark, *grid.remarks], blank=blank, unit=unit)


def _names_to_front(grid: Grid) -> None:
    """Names that stand to the right of the weights become the first column."""
    header, last = grid.header, grid.width - 1
    if header and not label_columns(grid) and match_names(grid.column(last), header.cells[:last]):
        for row in (header, *grid.rows):
            row.cells = [row[last], *row.cells[:last]]
        grid.margin -= 1  # errors still count the weights' columns as the file does


def _refuse_trimmed_triangle(grid: Grid, lead: int) -> None:
    """Without its empty row and column, a triangle looks like one with a diagonal and a city fewer."""
    if not grid.header or not lead:
        return
    rows = list(map(name_key, grid.column(lead - 1)))
    header = list(map(name_key, grid.header.cells[: grid.header.extent]))
    columns = header[-len(rows) :]
    shifted = len(rows) > 1 and (rows[:-1] == columns[1:] or rows[1:] == columns[:-1])
    if shifted and len(rows) == len(columns) and not set(rows) <= set(header):
        message = "the rows and the columns each leave out a city: list every city on both axes"
        raise grid.error(grid.rows[0], lead - 1, f"{message}, even one whose row or column is empty")


def _without_notes(grid: Grid, width: int, lead: int) -> int:
    """Cut off columns of text to the right of a whole matrix."""
    end = width
    while grid.header and lead and end > lead + len(grid.rows) and grid.holds_text(end - 1):
        end -= 1
    if grid.header and end < width == grid.header.extent:
        unused("column", [grid.header[at] or str(at + grid.margin + 1) for at in range(end, width)])
        del grid.header.cells[end:]
        return end
    return width


def _starts_with_ids(grid: Grid, choices: Choices) -> bool:
    return choices.names in ("rows", "both") or (len(grid.rows) > 2 and counts_up(grid.column(0)))


def _width(grid: Grid, lead: int) -> int:
    """The number of columns, after checking that no row has too few or too many."""
    rows, n = grid.rows, len(grid.rows)
    width = grid.width
    # A last column that is blank throughout is a separator too many, unless the square needs it.
    if width < lead + n <= min(len(row.cells) for row in rows) and (grid.separator or grid.header):
        width = lead + n
    if grid.header and not grid.header.raw and width < grid.header.extent <= len(rows[0].cells):
        width = grid.header.extent
    lengths = [min(len(row.cells), width) for row in rows]
    usual = max(set(lengths), key=lambda length: (lengths.count(length), length))
    for row, length in zip(rows, lengths, strict=True):
        only_diagonal = row is rows[-1] and length == usual - 1 and not rows[0][usual - n]
        if length != usual and not only_diagonal and (length < usual or row.extent > usual):
            message = f"this row has {counted(length, 'cell')}, but most have {usual}"
            raise grid.error(row, min(length, usual), message)
    return usual


def _header(grid: Grid, width: int, lead: int) -> list[str] | None:
    """One heading for each column."""
    header, n = grid.header, len(grid.rows)
    if header is None:
        return None
    cells = header.cells[: header.extent]
    if header.raw and not n <= len(cells) <= width:  # names with spaces in them
        cells = re.split(r"\s{2,}", header.raw.strip())
    if header.raw and lead:
        names = grid.column(lead - 1)
        if name_key(header.raw).endswith(name_key(" ".join(names))):
            cells = names
    if not min(n, width) <= len(cells) <= width:
        message = f"the header has {counted(len(cells), 'cell')}, but the rows below it have {width}"
        raise grid.error(header, min(len(cells), width), message)
    # R and hand-typed tables leave out the corner.
    return [""] * (width - len(cells)) + cells


def _weights_start(grid: Grid, width: int, lead: int, header: list[str] | None, choices: Choices) -> int:
    """The first column of weights. Columns of numbers before it must be known to be labels."""
    rows, n = grid.rows, len(grid.rows)
    start = width - n
    shape = f"{counted(n, 'row')} of {counted(width - lead, 'number')} are not a square matrix"
    if start < lead:
        for row in rows:
            if start >= 0 and not is_number(row[lead - 1]) and not is_absent(row[lead - 1]) and lead > 1:
                raise grid.error(row, lead - 1, f"expected a weight, not {brief(row[lead - 1])}")
        message = f"{shape}: if the first row numbers the cities, use --names columns"
        if start != lead - 1:
            message = (
                f"the layout is not understood: {shape}. For points, head the columns x and y, or latitude "
                "and longitude; for edges, from and to; or say which they are with --column ROLE=HEADING"
            )
        raise grid.error(rows[max(width - lead, 0)], None, message)
    if start == lead or choices.names in ("rows", "both"):
        return start
    by_name = header is not None and match_names(grid.column(start - 1), header[start:]) is not None
    labelled = is_label_column(grid, start - 1, header[start - 1] if header else None)
    quiet = is_quiet([row[start + i] for i, row in enumerate(rows)], rows, start)
    matched = header is not None and any(match_names(grid.column(c), header[start:]) for c in range(start))
    if choices.names != "none" and (by_name or (labelled and (quiet or matched or choices.layout))):
        return start
    raise grid.error(
        rows[0],
        start - 1,
        f"{shape}: add the rows that are missing, or if the columns up to this one are labels, "
        "use --names rows. For points or edges, name the columns with --column ROLE=HEADING",
    )


def _labels(
    grid: Grid, lead: int, header: list[str] | None, choices: Choices
) -> tuple[list[str] | None, list[int], str]:
    """The names, the column that belongs to each row, and a remark on where the names came from."""
    order = list(range(len(grid.rows)))
    columns = [column for column in range(lead) if any(grid.column(column))]
    names = header[lead:] if header else None
    given = [column for column in columns if header and _is_given_name(header[column])]
    if names:
        for column in sorted(columns, key=lambda column: not grid.holds_text(column)):
            if (matched := match_names(grid.column(column), names)) is not None:
                remark = "names from the header and the rows"
                if matched != order:
                    remark += ", columns put in the order of the rows"
                if given or not grid.holds_text(column):
                    column = _best_column(grid, columns, header)
                return grid.column(column), matched, remark
    if choices.names == "none" or not (names or columns):
        return None, order, "no names"
    if names and (not columns or choices.names == "columns"):
        return names, order, "names from the header"
    column = _best_column(grid, columns, header)
    row_names = grid.column(column)
    if names and choices.names != "rows" and not (given and set(row_names).isdisjoint(names)):
        # Plain numbering on one axis says nothing against the names on the other.
        if counts_up(row_names) and not counts_up(names):
            return names, order, "names from the header"
        if not _is_numbering(names):
            place, message = disagreement(row_names, names)
            raise grid.error(grid.rows[place], column, message)
    return row_names, order, f"names from column {column + grid.margin + 1}"


def _is_given_name(heading: str) -> bool:
    return isinstance(heading, headings.Assigned) and heading.role == "name"


def _name_unused(grid: Grid, lead: int, header: list[str] | None, labels: list[str] | None) -> None:
    """The columns before the weights that give no names, match no header and do not just count the rows."""
    names = []
    for column in range(lead):
        cells = grid.column(column)
        heading = header[column] if header else ""
        is_used = cells == labels or (header is not None and match_names(cells, header[lead:]) is not None)
        if any(cells) and not is_used and (heading or not counts_up(cells)):
            names.append(heading or str(column + grid.margin + 1))
    unused("column", names)


def _is_numbering(names: list[str]) -> bool:
    """1, 2, 3, or R's V1, V2, V3."""
    return counts_up([name.removeprefix("V") for name in names])


def _best_column(grid: Grid, columns: list[int], header: list[str] | None) -> int:
    def merit(column: int) -> tuple[bool, bool, bool, bool]:
        heading = header[column] if header else ""
        unique = len(set(grid.column(column))) == len(grid.rows)
        return _is_given_name(heading), unique, grid.holds_text(column), headings.role(heading) == "name"

    return max(columns, key=merit)


def _cells(grid: Grid, lead: int, order: list[int], weights: WeightCells) -> tuple[np.ndarray, np.ndarray]:
    """The weights, and which cells were left blank."""
    n = len(order)
    cells, blank = np.zeros((n, n), object), np.zeros((n, n), bool)
    for i, row in enumerate(grid.rows):
        texts = row.cells[lead : lead + n]
        texts[order[i] : order[i] + 1] = ["0"]  # the diagonal may hold anything
        if len(texts) == n and (numbers := weights.plain(texts)) is not None:
            cells[i] = [numbers[column] for column in order]
            continue
        cells[i] = [0 if i == j else weights.weight(row, lead + column) for j, column in enumerate(order)]
        blank[i] = [
            i != j and (not (text := row[lead + column]) or text in DASHES) for j, column in enumerate(order)
        ]
    return cells, blank
