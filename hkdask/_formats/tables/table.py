"""Find the data in a table, and decide whether it is a matrix or a list of points."""

import re
from reprlib import repr as brief

from hkdask._base import headings
from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import counted, name_key
from hkdask._formats.common.choices import MATRIX_LAYOUTS, POINT_LAYOUTS, Choices
from hkdask._formats.common.numbers import counts_up, is_absent, is_number, is_text, is_whole, parse_number
from hkdask._formats.common.source import MAX_SIDE, guess, too_many
from hkdask._formats.tables.blocks import keep_first_matrix, refuse_summary, second_table
from hkdask._formats.tables.columns import assign_columns
from hkdask._formats.tables.condensed import parse_condensed
from hkdask._formats.tables.delimited import join_words
from hkdask._formats.tables.edges import parse_edges
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.matrix import parse_matrix
from hkdask._formats.tables.matrix_shape import is_quiet, label_columns, triangle_kind
from hkdask._formats.tables.points import parse_points
from hkdask._formats.tables.positions import split_positions
from hkdask._formats.tables.weights import Quantity, mask_quantities
from hkdask._model.cities import MAX_CITIES
from hkdask._model.instance import Instance, count_cities

_FOOTER = re.compile(r"(eof|end|\(\d+ rows.*\))$|(source|notes?)\s*:", re.IGNORECASE)
_NOTE_MARKS = "*†‡¹²³(["


def parse_table(grid: Grid, choices: Choices) -> Instance:
    _drop_footers(grid)
    if not grid.rows:
        raise InputError(f"{grid.source}: the file is empty")
    assign_columns(grid, choices)
    _spell_missing(grid, choices)
    if choices.layout in (None, *MATRIX_LAYOUTS):
        keep_first_matrix(grid)
    refusal = second_table(grid)
    try:
        return _parse_one_table(grid, choices)
    except InputError as error:
        raise refusal or error from None


def _parse_one_table(grid: Grid, choices: Choices) -> Instance:
    if (found := parse_edges(grid, choices) or parse_condensed(grid, choices)) is not None:
        return found
    tops = filter(None, [grid.header, grid.last_comment, *grid.rows[:10]])
    if len(grid.rows) > MAX_SIDE and not any(headings.axes(row.cells[:100]) for row in tops):
        raise _too_many_rows(grid)
    if split_positions(grid, choices):
        return parse_points(grid, choices)
    mask_quantities(grid)
    count = _take_preamble(grid)
    join_words(grid)
    _cut_margin(grid)
    refuse_summary(grid)
    parse = parse_points if _holds_points(grid, choices) else parse_matrix
    unknown_headings = grid.header is not None and not headings.axes(grid.header.cells)
    if parse is parse_points and unknown_headings and not choices.layout and len(grid.rows) > MAX_CITIES:
        raise _too_many_rows(grid)
    instance = parse(grid, choices)
    if count and int(count.filled()[0]) != instance.n:
        message = f"the count is {count.filled()[0]}, but the table has {count_cities(instance.n)}"
        raise grid.error(count, None, message)
    return instance


def _too_many_rows(grid: Grid) -> InputError:
    return too_many(
        grid.source,
        "the layout is not understood. If the rows are edges, name their ends with --column from=HEADING "
        f"and --column to=HEADING. If they are cities, {len(grid.rows):,} rows",
    )


def _spell_missing(grid: Grid, choices: Choices) -> None:
    """Replace the user's word for "no edge" first, or a column full of it would pass for names."""
    word = "none" if choices.missing is None else str(choices.missing).strip().lower()
    if word == "none" or is_number(word) or not word:
        return
    for row in grid.rows:
        cells = ["inf" if cell.lower() == word else cell for cell in row.cells]
        if is_absent(word) or any(map(is_number, cells)):
            row.cells = cells


def _drop_footers(grid: Grid) -> None:
    """A note is marked as one, or is a phrase of its own below a gap. A lone name may be a city's row."""
    rows, notes = grid.rows, 0
    while rows and _is_footer(rows[-1]):
        rows.pop()
    while notes < len(rows) - 1 and _is_phrase(rows[-1 - notes]):
        notes += 1
    for count in range(notes, 0, -1):
        first, before = rows[-count], rows[-count - 1]
        text = " ".join(first.filled())
        named = any(
            name_key(text) in map(name_key, row.cells[:MAX_SIDE]) for row in rows[:5] if row is not first
        )
        marked = text[0] in _NOTE_MARKS
        if not named and (marked or (first.line > before.line + 1 and len(text.split()) > 2)):
            if not marked:
                guess(f"line {first.line}, {brief(text)}, is taken as a note below the table")
            grid.remarks.append(f"{counted(count, 'footnote')} skipped")
            del rows[-count:]
            return


def _is_phrase(row: Row) -> bool:
    """Words, which spaces or a comma may have split into cells. Digits after the first cell are data."""
    cells = row.filled()[:40]
    if row.raw:
        return (
            is_text(cells[0]) and not is_number(cells[-1][:1]) and 3 * sum(map(is_number, cells)) < len(cells)
        )
    rest = "".join(cells[1:])
    return is_text(cells[0]) and (not rest or (cells[0][0] in _NOTE_MARKS and not re.search(r"\d", rest)))


def _is_footer(row: Row) -> bool:
    cells = row.filled()
    return (len(cells) == 1 or bool(row.raw)) and bool(_FOOTER.match(" ".join(cells[:20])))


def _take_preamble(grid: Grid) -> Row | None:
    """Remove the titles, the header and the count from the rows, and return the count."""
    rows, count, above = grid.rows, None, []
    start = 0
    while start < len(rows):
        if count is None and _is_count(rows[start:]):
            count = rows[start]
        elif _is_data(rows[start], rows[start + 1 : start + 2], rows[-1]):
            break
        else:
            above.append(rows[start])
        start += 1
    else:
        # Degrees such as "47.5 N" are not numbers, but their header shows where they start.
        start = next((i + 1 for i, row in enumerate(rows[:-1]) if headings.axes(row.cells[:100])), 0)
        above = rows[:start]
        if not start:
            message = "found no rows of numbers: expected a matrix, points, JSON or TSPLIB"
            raise grid.error(rows[0], None, message)
    grid.rows = rows[start:]
    if above and _starts_triangle(above[-1], grid):
        grid.rows.insert(0, above.pop())
    # pandas writes the name of the index on a row of its own, below the header.
    named = [row for row in above if row.extent >= grid.width and headings.axes(row.cells[:100])]
    for row in reversed(named or above):
        if _is_header(row, grid):
            grid.header = row
            break
    comment = grid.last_comment
    if grid.header is None and comment and headings.axes(comment.cells) and comment.extent == grid.width:
        grid.header = comment
    below = [row for row in above if grid.header and row.line > grid.header.line]
    if below and grid.header and headings.axes(grid.header.cells):
        grid.rows[:0] = below  # a place without coordinates, to be refused and not skipped
    elif titles := len(above) - (grid.header in above):
        grid.remarks.append(f"{counted(titles, 'title line')} skipped")
    return count


def _starts_triangle(row: Row, grid: Grid) -> bool:
    """Whether a row is the first city of a lower triangle with no diagonal, which has only its name."""
    if row.extent != 1 or not grid.holds_text(0) or triangle_kind([row, *grid.rows], 1) != "lower":
        return False
    return not is_quiet([below[below.extent - 1] for below in grid.rows], grid.rows)


def _is_count(rows: list[Row]) -> bool:
    cells = rows[0].filled()
    if len(cells) > 2 or not all(map(is_whole, cells)) or not int(cells[0]):
        return False
    if len(cells) == 2:  # rows and columns
        return cells[0] == cells[1] and int(cells[0]) == len(rows) - 1 > 2 and rows[-1].extent > 2
    if len(rows) > 2 and triangle_kind(rows, 0):
        return False
    # In a full matrix with many blanks, a first row may hold a single weight.
    return rows[0].extent == 1 or not any(row[rows[0].extent - 2] for row in rows)


def _is_data(row: Row, following: list[Row], last: Row) -> bool:
    cells = row.cells[:60]
    numbers, texts = sum(map(is_number, cells)), sum(map(is_text, cells))
    if not texts:
        return True
    after = following[0] if following else row
    if not numbers:
        # A named row of nothing but missing edges, such as "A,-,-", unless it is a header with a "NA".
        return texts == 1 and len(row.filled()) > 2 and is_text(row[0]) and is_text(after[0])
    if not any(map(is_number, after.cells[:60])) and len(after.filled()) > 1 and numbers < 2:
        return False  # a title with a year, above the header
    clashes = sum(is_text(cell) and is_number(after[i]) for i, cell in enumerate(cells))
    if row.raw:  # spaces may split a name, so the columns need not line up
        wanted = sum(map(is_number, after.cells[:60]))
        ends_alike = is_text(row.cells[-1]) == is_text(last.cells[-1])
        fits = ends_alike and wanted - 1 <= numbers and (numbers > 1 or texts < 4)
        return fits or numbers > texts or (len(cells) == len(after.cells) and clashes < 2)
    if clashes > max(numbers, 1):
        return False
    return numbers > 1 or len(after.cells) - len(row.cells) in (0, 1)


def _is_header(row: Row, grid: Grid) -> bool:
    if len(row.filled()) < 2:
        return len(grid.rows) == 1 and row.extent == grid.width
    if axes := headings.axes(row.cells[:100]):
        # "x y coordinates of the stops" is a title. One that speaks of degrees must not be lost.
        return not row.raw or "lat" in axes or "  " in row.raw.strip() or row.extent <= grid.width
    if not row.raw:
        return 2 * len(row.filled()) >= min(len(grid.rows[-1].filled()), grid.width - 1)
    # Between spaces, a title splits into cells as a header does.
    shortest = max(sum(not is_text(cell) for cell in end.cells) for end in (grid.rows[0], grid.rows[-1]))
    counts = (len(row.cells), len(re.split(r"\s{2,}", row.raw.strip())))
    named = is_text(grid.rows[-1][0])
    if named and name_key(grid.rows[-1][0]) in map(name_key, row.cells):
        return True
    one_more = named or bool(triangle_kind(grid.rows, 0))  # a corner, or a city with an empty row
    return any(count == shortest or (one_more and count == shortest + 1) for count in counts)


def _cut_margin(grid: Grid) -> None:
    rows = [*grid.rows, grid.header] if grid.header else grid.rows
    grid.margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    if grid.margin:
        for row in rows:
            row.cells = row.cells[grid.margin :]


def _holds_points(grid: Grid, choices: Choices) -> bool:
    if choices.layout:
        return choices.layout in POINT_LAYOUTS
    rows, header, width = grid.rows, grid.header, grid.width
    if any(isinstance(cell, Quantity) for cell in rows[-1].cells) and not (
        header and headings.axes(header.cells)
    ):
        return False
    if (
        header is None
        and rows[0].cells in (["", *"01"], ["", *"012"])
        and len(rows) > width
        and counts_up(grid.column(0)[1:])
    ):
        grid.header = rows.pop(0)  # pandas has numbered the columns
        return True
    n, lead = len(rows), label_columns(grid)
    if header and _names_the_rows(grid, header, lead):
        return False
    square = width >= n and is_quiet([row[width - n + i] for i, row in enumerate(rows)], rows, width - n)
    if header and (axes := headings.axes(header.cells)):
        if not square or n < 3 or "lat" in axes or min(min(found) for found in axes.values()) < width - n:
            return not (square and n > 3 and max(max(found) for found in axes.values()) < width - n)
        if n == 3 and "z" in axes:
            raise _either(grid, "3 by 3")
        return False
    if triangle_kind(rows, lead) or choices.names in ("columns", "both"):
        return False
    if width > 20:
        return False
    numeric = [column for column in range(width) if not grid.holds_text(column)]
    ids = bool(numeric) and n > 1 and (counts_up(grid.column(numeric[0])) or choices.names == "rows")
    if len(numeric) < 2 or len(numeric) > 3 + ids:
        return False
    if _has_numbered_header(grid, numeric):
        return False
    if len(numeric) != n and not (len(numeric) == n + 1 and ids and square and n > 2):
        return True
    # The table is square, and narrow enough to be points.
    if square and not (ids and n == 3 == len(numeric) and rows[0][width - 2] != rows[1][width - 3]):
        return False
    if n == 4 and choices.names == "none":
        return False
    raise _either(grid, f"{n} by {len(numeric)}")


def _names_the_rows(grid: Grid, header: Row, lead: int) -> bool:
    keys = {name_key(cell) for cell in header.cells if cell}
    columns = (grid.column(column) for column in range(max(lead, 1)))
    return any(sum(name_key(cell) in keys for cell in set(cells)) > 1 for cells in columns)


def _has_numbered_header(grid: Grid, numeric: list[int]) -> bool:
    """Whether a narrow table is a matrix of two or three cities below a row of their numbers."""
    first, *rows = grid.rows
    n, width = len(rows), grid.width
    names = first.cells[: first.extent][-n:] if n else []
    if grid.header or n < 2 or not n <= len(numeric) <= n + 1 or len(names) < n:
        return False
    if not is_quiet([row[width - n + i] for i, row in enumerate(rows)], rows, width - n):
        return False
    if n < len(numeric):
        return not is_number(first[0]) or first.extent < width
    if counts_up(names) and width == n and parse_number(rows[0][0]) == 0:
        raise _either(grid, f"{n + 1} by {n}", " (with --names columns)")
    return not first[0]


def _either(grid: Grid, shape: str, how: str = "") -> InputError:
    return grid.error(
        grid.rows[0],
        None,
        f"this {shape} table could be a matrix or a list of points: "
        f"choose with --layout matrix{how} or --layout points",
    )
