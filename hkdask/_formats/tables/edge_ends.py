"""Telling an edge list from other tables, and finding the two columns that hold its ends."""

import itertools
import re
from dataclasses import replace

from hkdask._base import headings
from hkdask._formats.common.assemble import counted, name_key
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.degrees import split_position
from hkdask._formats.common.edges import ALL_PAIRS, UNCLEAR, Edge, city_name, shape_of
from hkdask._formats.common.numbers import counts_up, is_absent, is_number, is_text, is_whole, parse_number
from hkdask._formats.common.quantities import terms_of
from hkdask._formats.common.source import guess
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.matrix_shape import is_quiet

Ends = tuple[int, int]

_MOST_TITLES = 10
_MOST_COLUMNS = 40
_SAMPLE = 50  # rows that tell what a column holds
_TIME = re.compile(r"\d:\d\d|^\d[\d.]*\s*([ap]\.?m\b|h\d*$|uhr)|^\d+[-/.]\d+[-/.]\d+", re.IGNORECASE)


def find_ends(whole: Grid, choices: Choices) -> tuple[Grid, Ends] | None:
    """The rows of edges with their header, and the columns from and to."""
    found = _by_headings(whole, choices)
    if found is not None and _are_given(found[0].header):
        _refuse_times_as_ends(*found, choices)
        return found
    for row in filter(_are_given, [whole.header, *whole.rows[:_MOST_TITLES]]):
        message = "an edge has two ends: give both --column from=HEADING and --column to=HEADING"
        raise whole.error(row or whole.rows[0], None, message)
    found = found or _by_content(whole, choices)
    if found is not None and not choices.layout and _are_opening_hours(*found, choices):
        return None
    if found is not None:
        _warn_of_table_above(whole.rows[: -len(found[0].rows)])
    return found


def _warn_of_table_above(titles: list[Row]) -> None:
    rows = [row for row in titles if not row.raw and len(row.filled()) > 1 and any(map(is_weight, row.cells))]
    if len(rows) > 2:
        guess(f"lines {rows[0].line} to {rows[-1].line} look like a second table, but are skipped as titles")


def is_weight(cell: str) -> bool:
    return is_number(cell) or terms_of(cell) is not None


def _are_given(header: Row | None) -> bool:
    cells = header.cells[:_MOST_COLUMNS] if header else []
    return any(isinstance(cell, headings.Assigned) and headings.end_role(cell) for cell in cells)


def _holds_times(grid: Grid, ends: Ends) -> bool:
    cells = [row[end] for row in grid.rows[:_SAMPLE] for end in ends if not is_absent(row[end])]
    return 2 * sum(bool(_TIME.search(cell[:40])) for cell in cells) >= len(cells)


def _refuse_times_as_ends(grid: Grid, ends: Ends, choices: Choices) -> None:
    if grid.header and not choices.layout and headings.axes(grid.header.cells) and _holds_times(grid, ends):
        message = "from and to are the ends of an edge: for a window, use --column earliest=HEADING"
        raise grid.error(grid.header, ends[0], f"{message} and --column latest=HEADING")


def _are_opening_hours(grid: Grid, ends: Ends, choices: Choices) -> bool:
    """Whether the rows are places, each with a position in one cell, and the ends are times."""
    sample = grid.rows[:_SAMPLE]
    positions = [
        column
        for column in range(min(grid.width, _MOST_COLUMNS))
        if column not in ends and 2 * sum(bool(split_position(row[column])) for row in sample) > len(sample)
    ]
    if len(positions) != 1:
        return False
    if _holds_times(grid, ends):
        return True
    if grid.holds_text(ends[0]):
        return False
    return not shape_of(_edges(grid, ends)) or (choices.speed is not None and _has_stop_names(grid, ends))


def _has_stop_names(grid: Grid, ends: Ends) -> bool:
    """Whether each row has a name of its own, and numbers that rise from one end to the other."""
    header = grid.header.cells[:_MOST_COLUMNS] if grid.header else []
    names = [grid.column(at) for at, heading in enumerate(header) if headings.role(heading) == "name"]
    numbers = [(parse_number(row[ends[0]]), parse_number(row[ends[1]])) for row in grid.rows]
    rises = all(opens is None or closes is None or opens <= closes for opens, closes in numbers)
    return rises and any(len(set(cells)) == len(cells) for cells in names)


def _edges(grid: Grid, ends: Ends) -> list[Edge]:
    """With the number after the ends as a trial weight."""
    tail, head = ends
    return [
        Edge(city_name(row[tail]), city_name(row[head]), parse_number(row[head + 1])) for row in grid.rows
    ]


def _below(whole: Grid, start: int, header: Row | None) -> Grid:
    titles = start - (header is not None and whole.header is None)
    remarks = whole.remarks + [f"{counted(titles, 'title line')} skipped"] * (titles > 0)
    return replace(whole, rows=whole.rows[start:], header=header, remarks=remarks)


def _by_headings(whole: Grid, choices: Choices) -> tuple[Grid, Ends] | None:
    starts = (
        [(0, whole.header)]
        if whole.header
        else [(0, whole.last_comment), *enumerate(whole.rows[:_MOST_TITLES], 1)]
    )
    for start, header in starts:
        if header is None or header.extent > _MOST_COLUMNS or not (pairs := headings.ends(header.cells)):
            continue
        if not choices.layout and _is_a_place(header, whole.rows[: max(start - 1, 0)]):
            return None
        grid = _below(whole, start, header)
        if not grid.rows or (header is whole.last_comment and header.extent != grid.width):
            continue
        if len(grid.rows[0].cells) == len(header.cells) + 1 and counts_up(grid.column(0)):  # R's row names
            grid.header = replace(header, cells=["", *header.cells])
            pairs = [(tail + 1, head + 1) for tail, head in pairs]
        if not choices.layout and not _are_given(header) and _is_something_else(grid, header):
            return None

        def merit(ends: Ends, grid: Grid = grid) -> tuple[bool, int, bool]:
            """Of ids and names, the names, unless two cities share one."""
            cities = {*grid.column(ends[0]), *grid.column(ends[1])}
            return not _holds_times(grid, ends), len(cities), grid.holds_text(ends[0])

        return grid, pairs[0] if len(pairs) == 1 else max(pairs, key=merit)
    return None


def _is_a_place(row: Row, above: list[Row]) -> bool:
    """A row of a list of places may have cells such as "origin" and "A", which could head an edge's ends."""
    return any(map(is_number, row.cells)) and any(headings.axes(top.cells[:_MOST_COLUMNS]) for top in above)


def _is_something_else(grid: Grid, header: Row) -> bool:
    """A matrix may have cities called Start and End, and a list of points may have opening hours."""
    axes, names = headings.axes(header.cells), {name_key(cell) for cell in header.cells if cell}
    if axes and all(len(columns) == 1 for columns in axes.values()):
        return True
    return _is_square(grid) or sum(name_key(cell) in names for cell in set(grid.column(0))) > 1


def _is_square(grid: Grid) -> bool:
    lead = grid.width - len(grid.rows)
    return lead >= 0 and is_quiet([row[lead + at] for at, row in enumerate(grid.rows)], grid.rows, lead)


def _by_content(whole: Grid, choices: Choices) -> tuple[Grid, Ends] | None:
    """Two columns name the same cities. Most often they come first, or after pandas' index."""
    rows = whole.rows
    if max(row.extent for row in rows[-3:]) > _MOST_COLUMNS:
        return None
    start = _first_edge(whole, 2)
    weight_leads = start is None
    if start is None:
        start = _first_edge(whole, 0)
    if start is None or start == len(rows):
        return None
    above = rows[start - 1] if start else None
    header = whole.header or (above if above and above.extent >= rows[start].extent else None)
    grid = _below(whole, start, header)
    indexed = bool(header and not header[0]) and counts_up(grid.column(0)) and grid.width > 3
    first = (1, 2) if indexed else (0, 1)
    if choices.layout:
        ends = None if shape_of(_edges(grid, first)) else _among_all_columns(grid, first)
        return None if weight_leads and ends is None else (grid, ends or first)
    if (header and headings.axes(header.cells)) or choices.names or _is_square(grid):
        return None
    if not weight_leads and _are_ends(grid, first, above, whole.remarks):
        return grid, first
    ends = _among_all_columns(grid, first)
    return None if ends is None else (grid, ends)


def _first_edge(whole: Grid, lead: int) -> int | None:
    """The first row with a weight after `lead` cells."""
    rows = whole.rows
    tops = enumerate(rows[:_MOST_TITLES])
    start = next((at for at, row in tops if row.extent > 2 and any(map(is_weight, row.cells[lead:]))), None)
    if start is None:
        return None
    while start and rows[start - 1].extent > 1 and all(map(is_absent, rows[start - 1].cells[2:] or ["?"])):
        start -= 1  # an edge with no weight
    is_numbering = rows[start].cells in (list("012"), ["", *"012"])
    if is_numbering and not whole.header and (not rows[start][0] or is_text(rows[-1][0])):
        start += 1  # pandas numbers unnamed columns
    return start


def _are_ends(grid: Grid, ends: Ends, above: Row | None, remarks: list[str]) -> bool:
    """Of the first two columns. `remarks` are the table's if the row `above` proves to be no title."""
    edges = _edges(grid, ends)
    cities = {name for edge in edges for name in edge[:2]}
    if grid.holds_text(ends[0]) and grid.holds_text(ends[1]) and not any(map(terms_of, cities)):
        # A list of points may name each place twice, or give it a region.
        others = {edge.head for edge in edges if edge.head != edge.tail}
        tails = {edge.tail for edge in edges if edge.head != edge.tail}
        shared = len(tails & others) / max(min(len(tails), len(others)), 1)
        repeats = len(tails) < sum(edge.head != edge.tail for edge in edges)
        return shared >= 0.5 or (grid.width == ends[1] + 2 and bool(shared or repeats))
    if not all(map(is_whole, cities)) or not is_weight(grid.rows[-1][ends[1] + 1]):
        return False
    shape = shape_of(edges)
    counts = above.filled() if above else []
    if above and shape and len(counts) == 2 and all(map(is_whole, counts)):
        if counts != [str(len(cities)), str(len(edges))]:
            found = f"{len(cities)} cities and {len(edges)} edges"
            raise grid.error(above, None, f"the counts are {' and '.join(counts)}, but there are {found}")
        grid.remarks = list(remarks)
        return True
    if shape == "sparse":
        raise grid.error(grid.rows[0], None, UNCLEAR)
    if shape:
        guess(ALL_PAIRS)
    return bool(shape)


def _among_all_columns(grid: Grid, tried: Ends) -> Ends | None:
    """Here it takes more to convince: a city is on several rows, and ids that are numbers list every pair."""
    names = {}
    for column in range(min(grid.width, _MOST_COLUMNS)):
        cells = set(grid.column(column))
        is_repeated = 1 < len(cells) < len(grid.rows) and "" not in cells
        if is_repeated and (all(map(is_whole, cells)) or not any(map(terms_of, cells))):
            names[column] = cells
    found = []
    for ends in itertools.combinations(names, 2):
        tails, heads = (names[end] for end in ends)
        if ends == tried or 2 * len(tails & heads) < min(len(tails), len(heads)) or _holds_times(grid, ends):
            continue
        edges = _edges(grid, ends)
        are_names = all(map(grid.holds_text, ends))
        shape = shape_of(edges) if 2 * len({edge[:2] for edge in edges}) >= len(edges) else ""
        if shape == "complete" and are_names:
            return ends
        if shape == "complete" or (shape and are_names):
            found.append(ends)
    if not found:
        return None
    tail, head = (end + 1 for end in found[0])
    guess(f"columns {tail} and {head} are taken as the ends of edges (--column or --layout says otherwise)")
    return found[0]
