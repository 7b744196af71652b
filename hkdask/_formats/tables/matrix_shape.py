"""Where the weights stand in a table: label columns, a header of numbers, ragged triangles."""

import itertools

from hkdask._base import headings
from hkdask._formats.common.assemble import match_names
from hkdask._formats.common.numbers import counts_up, is_absent, is_number, is_text, is_whole, parse_number
from hkdask._formats.common.source import guess
from hkdask._formats.tables.grid import Grid, Row

MAX_LABEL_COLUMNS = 20


def label_columns(grid: Grid) -> int:
    """The number of leading columns, up to the last that holds text."""
    candidates = range(min(grid.width - 1, MAX_LABEL_COLUMNS))
    return max((column + 1 for column in candidates if grid.holds_text(column)), default=0)


def is_quiet(diagonal: list[str], rows: list[Row], lead: int = 0) -> bool:
    """Whether cells look like a diagonal: zero, no value, -1, or one stand-in above every weight."""
    if all(is_absent(cell) or _value(cell) == 0 for cell in diagonal):
        return True
    if len(diagonal) < 2 or len(set(diagonal)) > 1:
        return False
    value = _value(diagonal[0])
    if value is None or value == -1:
        return True
    others = (_value(cell) for row in rows[:10] for cell in row.cells[lead:])
    return value >= 99 and all(other is None or other <= value for other in others)


def _value(cell: str) -> float | None:
    value = parse_number(cell)
    return parse_number(cell, "comma") if value is None else value


def triangle_kind(rows: list[Row], lead: int) -> str:
    """Which triangle the rows fill, if each is one cell longer or shorter than the last."""
    n = len(rows)
    if n < 2:
        return ""
    extents = [max(row.extent - lead, 0) for row in rows]
    if extents[0] < 2 and extents == list(range(extents[0], extents[0] + n)):
        return "lower"
    if extents[-1] < 2 and extents[::-1] == list(range(extents[-1], extents[-1] + n)):
        # Blanks that are written out hold their place, and then this is no upper triangle.
        return "upper" if len(rows[-1].cells) < len(rows[0].cells) else ""
    if len(set(extents)) == 1 and extents[0] - n in (0, 1):
        gap = lead + extents[0] - n
        if all(row[gap + i] and not any(row.cells[lead : gap + i]) for i, row in enumerate(rows)):
            return "upper"
    return ""


def square_triangle(grid: Grid, lead: int) -> None:
    """Pad a triangle with blanks, and restore the row that one with no diagonal leaves empty."""
    rows = grid.rows
    kind = triangle_kind(rows, lead)
    if not kind:
        return
    runs = [row.cells[lead : row.extent] for row in rows]
    if kind == "upper":
        runs = [run[next((i for i, cell in enumerate(run) if cell), 0) :] for run in runs]
    n = len(rows)
    diagonal = [run[-1 if kind == "lower" else 0] for run in runs if run]
    named = len(grid.header.filled()) if grid.header else 0
    if len(diagonal) == n and not lead and named != n and not is_quiet(diagonal, rows):
        place = 0 if kind == "lower" else n
        rows.insert(place, Row(rows[min(place, n - 1)].line, []))
        runs.insert(place, [])
        n += 1
    elif len(diagonal) == n and not is_quiet(diagonal, rows, lead) and grid.header is None:
        raise grid.error(rows[0], lead, "a triangle with no diagonal needs a named row for every city")
    for row, run in zip(rows, runs, strict=True):
        padding = [""] * (n - len(run))
        row.cells = [row[i] for i in range(lead)] + (run + padding if kind == "lower" else padding + run)


def take_numeric_header(grid: Grid, names: str | None) -> None:
    """Make the first row the header, if its numbers name the cities."""
    if grid.header is not None or len(grid.rows) < 2:
        return
    if names in ("columns", "both") or (names != "none" and _first_row_names(grid, names)):
        grid.header = grid.rows.pop(0)


def _first_row_names(grid: Grid, chosen: str | None) -> bool:
    first, *rows = grid.rows
    n, width = len(rows), max(row.extent for row in grid.rows)
    names = first.cells[: first.extent][-n:]
    if len(set(names)) < n or not all(is_whole(name) or is_text(name) for name in names):
        return False
    lead = label_columns(grid)
    if width - lead == n:
        unlabelled = lead > 0 and (not first[lead - 1] or first.extent < width)
        if counts_up(names) or unlabelled or any(map(is_text, names)):
            return True
    columns = ([row[column] for row in rows] for column in range(min(width - n, MAX_LABEL_COLUMNS)))
    if not any(match_names(column, names) for column in columns):
        return False
    # A symmetric matrix also repeats its first row as its first column. Only the corner tells.
    corner, diagonal = first[lead], [row[width - n + i] for i, row in enumerate(rows)]
    if width - lead != n + 1 or first.extent < width or (not is_number(corner) and corner not in diagonal):
        return True
    if lead or chosen or n < 3:
        return False
    values = [_value(cell) or 0 for row in rows[:10] for cell in row.cells[1:]]
    like_codes = not corner and all(is_whole(name) and int(name) > 3 * max(values) for name in names)
    if counts_up(names) or like_codes:
        raise grid.error(
            first,
            None,
            "the first row and column could be weights or the cities' numbers: "
            "choose with --names none or --names both",
        )
    return not corner and all(map(is_whole, names)) and _are_ids(list(map(int, names)), rows)


def _are_ids(numbers: list[int], rows: list[Row]) -> bool:
    """Of a first row and column with a blank corner. As weights, ids would break the triangle inequality."""
    pairs = list(itertools.combinations(range(min(len(numbers), 12)), 2))
    weights = [_value(rows[one][other + 1]) for one, other in pairs]
    broken = sum(
        weight is not None
        and not abs(numbers[one] - numbers[other]) <= weight <= numbers[one] + numbers[other]
        for (one, other), weight in zip(pairs, weights, strict=True)
    )
    if numbers == sorted(numbers) and 2 * broken > len(pairs):
        guess("the first row and column are taken as the cities' ids (--names none says they are weights)")
        return True
    if numbers == sorted(numbers) or 4 * broken > 3 * len(pairs):
        guess("the first row and column are taken as weights (--names both says they are the cities' ids)")
    return False


def is_label_column(grid: Grid, column: int, heading: str | None) -> bool:
    """Whether a column of numbers is surely not the weights to a city whose row is lost."""
    cells = grid.column(column)
    if counts_up(cells) or any(map(is_text, cells)) or not any(cells):
        return True
    return heading is not None and (not heading or bool(headings.role(heading)))
