"""A table with one point to a row."""

import re
from reprlib import repr as brief

import numpy as np

from hkdask._base import headings
from hkdask._formats.common.arrays import like_degrees
from hkdask._formats.common.assemble import counted, points_instance
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.degrees import parse_degrees
from hkdask._formats.common.numbers import counts_up, is_number, is_text, is_whole, parse_number
from hkdask._formats.common.source import check_cities, guess
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.stops.roles import TIMED_ROLES, Column, roles_of
from hkdask._formats.tables.stops.table import with_rules_of_places
from hkdask._formats.tables.weights import Quantity, typed
from hkdask._model.instance import Instance


def parse_points(grid: Grid, choices: Choices) -> Instance:
    check_cities(len(grid.rows), grid.source)
    if grid.header is None and choices.names in ("columns", "both") and len(grid.rows) > 1:
        grid.header = grid.rows.pop(0)
    header = _header(grid)
    _check_lengths(grid, header)
    if header:
        header += [""] * (grid.width - len(header))
    axes = headings.axes(header)
    remarks = []
    if axes:
        columns = [_only_column(grid, header, axis, found) for axis, found in axes.items()]
    else:
        columns = _unnamed_axes(grid, header, choices)
        _drop_column_numbers(grid, columns, choices)
    geographic = "lat" in axes and choices.layout != "points"
    if "lat" not in axes and choices.layout in ("latlon", "lonlat"):
        if len(columns) != 2:
            raise grid.error(grid.rows[0], columns[2], f"--layout {choices.layout} takes two coordinates")
        geographic, columns = True, columns[:: 1 if choices.layout == "latlon" else -1]
    if header:
        remarks.append("from the columns " + " and ".join(brief(header[column]) for column in columns))
    mark = grid.decimal_mark(columns, choices.decimal)
    sides = ("NS", "EW") if geographic else ("", "", "")
    points = np.array(
        [[_coordinate(grid, row, c, mark, sides[i]) for i, c in enumerate(columns)] for row in grid.rows]
    )
    label = None if choices.names == "none" else _label_column(grid, header, columns)
    remarks.append("no names" if label is None else f"names from column {label + grid.margin + 1}")
    is_named = label is not None and grid.holds_text(label)
    if not geographic and not choices.layout and like_degrees(points, is_named):
        remarks.append("not degrees (--layout latlon or lonlat says they are)")
        guess(
            "the coordinates could be degrees, but are taken as a plane (--layout latlon or lonlat "
            "says otherwise)"
        )
    if header and not axes and not choices.layout and any(is_text(header[column]) for column in columns):
        names = " and ".join(brief(header[column]) for column in columns)
        guess(f"{names} are taken as coordinates, though their headings do not say so (see --column)")

    def where(row: int, axis: int) -> str:
        return grid.where(grid.rows[row], columns[axis])

    labels = None if label is None else list(map(typed, grid.column(label)))
    instance = points_instance(points, labels, geographic, where, [*remarks, *grid.remarks])
    every = [Column(grid, place, header[place] if header else "") for place in range(grid.width)]
    others = [column for column in every if column.place not in (*columns, label)]
    return with_rules_of_places(instance, others, [] if label is None else [every[label]], choices)


def _header(grid: Grid) -> list[str]:
    if grid.header is None:
        return []
    cells, width = grid.header.cells[: grid.header.extent], grid.width
    if grid.header.raw and len(cells) > width:
        cells = re.split(r"\s{2,}", grid.header.raw.strip())
        if len(cells) not in (width, width - 1):
            raise grid.error(grid.header, width, f"the header has more words than the {width} columns")
    # R and printed data frames give the row names no heading.
    if len(grid.header.cells) < len(grid.rows[0].cells) and len(cells) == width - 1:
        numbered, headed = counts_up(grid.column(0)), headings.role(cells[0]) in ("name", "id")
        if (numbered and grid.holds_text(1)) or (not headed and (numbered or grid.holds_text(0))):
            return ["", *cells]
    return cells


def _check_lengths(grid: Grid, header: list[str]) -> None:
    """A separator too many or too few would shift other values into the coordinates."""
    lengths = [len(row.cells) for row in grid.rows]
    usual = len(header) or max(set(lengths), key=lambda length: (lengths.count(length), -length))
    last_axis = max((max(found) for found in headings.axes(header).values()), default=usual - 1)
    for row in grid.rows:
        short = len(row.cells) < usual and (grid.separator == " " or len(row.cells) <= last_axis)
        unheaded = grid.header is not None and len(grid.header.cells) >= len(row.cells)
        if (row.extent > usual and not unheaded) or (short and row.extent < grid.width):
            others = "the header has" if header else "most have"
            message = f"this row has {counted(row.extent, 'cell')}, but {others} {usual}"
            raise grid.error(row, min(row.extent, usual), message)


def _only_column(grid: Grid, header: list[str], axis: str, found: list[int]) -> int:
    numeric = [column for column in found if not grid.holds_text(column)] or found
    if len(numeric) > 1:
        first, second = (brief(header[column]) for column in numeric[:2])
        message = f"{first} and {second} could both be {axis}: choose with --column {axis}=HEADING"
        raise grid.error(grid.header or grid.rows[0], numeric[1], message)
    return numeric[0]


def _unnamed_axes(grid: Grid, header: list[str], choices: Choices) -> list[int]:
    first, top = grid.rows[0], grid.header or grid.rows[0]
    columns = [c for c in range(grid.width) if any(grid.column(c)) and not grid.holds_text(c)]
    roles = [headings.role(heading) for heading in header] + [""] * grid.width
    for column in columns:
        if roles[column] in ("lat", "lon", "x", "y") and not choices.layout:
            raise grid.error(
                top,
                column,
                f"{brief(header[column])} has no partner: head the columns x and y, or latitude and "
                "longitude, name them with --column ROLE=HEADING, or use --layout points, latlon or lonlat",
            )
    columns = [column for column in columns if roles[column] not in ("id", "name", "other")]
    if len(columns) > 2 and choices.names != "none":
        ids = grid.column(columns[0])
        whole = all(map(is_whole, ids)) and len(set(ids)) == len(ids) > 1
        counted_in_any_order = whole and counts_up(sorted(ids, key=int))
        two_axes = choices.layout in ("latlon", "lonlat")
        one_too_many = whole and (len(columns) == 4 or two_axes)
        if choices.names in ("rows", "both") or counted_in_any_order or one_too_many:
            del columns[0]
        elif (whole and not any(map(grid.holds_text, range(columns[0])))) or _counts_in_floats(ids):
            raise grid.error(
                first,
                columns[0],
                "this column could be ids or the x of x y z: choose with --names rows or --names none",
            )
    if len(columns) not in (2, 3):
        raise grid.error(
            first,
            None,
            f"a point has 2 or 3 coordinates, but {counted(len(columns), 'column')} could be one: "
            "head the columns x and y, or latitude and longitude, or name them with --column ROLE=HEADING",
        )
    if header and len(columns) == 3 and not choices.layout:
        raise grid.error(
            top,
            columns[0],
            "these headings do not say which columns are coordinates: head them x and y, or latitude and "
            "longitude, name them with --column ROLE=HEADING, or use --layout points for x y z",
        )
    whole_axes = [all(map(is_whole, grid.column(column))) for column in columns]
    if whole_axes == [False, False, True] and grid.holds_text(0) and not choices.layout:
        message = "this column could be z or a count: add a header, or use --layout points for x y z"
        raise grid.error(first, columns[2], message)
    return columns


def _counts_in_floats(cells: list[str]) -> bool:
    """np.savetxt writes the id 1 as 1.000e+00."""
    values = list(map(parse_number, cells))
    return len(cells) > 2 and any(values == list(range(start, start + len(cells))) for start in (0, 1))


def _drop_column_numbers(grid: Grid, columns: list[int], choices: Choices) -> None:
    """pandas heads unnamed columns 0, 1 and 2, which looks like one more point."""
    first = grid.rows[0]
    if grid.header or len(grid.rows) < 3 or [first[c] for c in columns] != list("012")[: len(columns)]:
        return
    if columns[0] and not any(first.cells[: columns[0]]):
        del grid.rows[0]
        grid.remarks.append("a header of column numbers skipped")
    elif not columns[0] and grid.separator != " " and not choices.layout:
        message = "this row could be a point or number the columns: use --layout points if it is a point"
        raise grid.error(first, None, f"{message}, and add --names columns if it is not")


def _coordinate(grid: Grid, row: Row, column: int, mark: str, sides: str) -> float:
    """``sides`` holds the compass letters that may follow degrees, the positive one first."""
    cell = row[column]
    value = None if isinstance(cell, Quantity) else parse_number(cell, mark)
    if value is None and sides and is_text(cell):
        value = parse_degrees(cell, sides, mark)
    if value is None:
        found = brief(typed(row[column])) if row[column] else "a blank"
        hint = f": it is too large, or does not fit the decimal {mark}" if is_number(cell) else ""
        raise grid.error(row, column, f"expected a coordinate, not {found}{hint}")
    return float(value)


def _label_column(grid: Grid, header: list[str], axes: list[int]) -> int | None:
    """A column headed as names, else the most varied text, else ids."""
    for column, heading in enumerate(header):
        if isinstance(heading, headings.Assigned) and heading.role == "name":
            return column
    merits = {}
    ruled = roles_of([Column(grid, place, heading) for place, heading in enumerate(header)])
    timed = [column.place for role in TIMED_ROLES for column in ruled.get(role, [])]
    for column in range(grid.width):
        cells = grid.column(column)
        if column in axes or column in timed or not any(cells):
            continue
        heading = header[column] if header else ""
        if grid.aliases and not heading and not grid.holds_text(column) and not counts_up(cells):
            continue
        role, text, variety = headings.role(heading), grid.holds_text(column), len(set(cells))
        if text or role in ("name", "id") or (not heading and column < min(axes)):
            varied = 2 * variety > len(cells)
            named = "name" in headings.words(heading)
            merits[column] = (varied, text, role == "name", role == "id", variety, named)
    return max(merits, key=merits.__getitem__, default=None)
