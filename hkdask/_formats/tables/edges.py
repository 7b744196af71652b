"""A table with one edge to a row: from, to, and one or more measures."""

from collections.abc import Sequence
from dataclasses import replace
from reprlib import repr as brief

from hkdask._base import headings
from hkdask._formats.common.assemble import counted, name_key
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.edges import ALL_PAIRS, UNCLEAR, Edge, city_name, edges_instance, shape_of
from hkdask._formats.common.numbers import counts_up, is_absent, is_number, is_text, is_whole, parse_number
from hkdask._formats.common.quantities import terms_of, unit_in
from hkdask._formats.common.source import guess
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.matrix_shape import is_quiet
from hkdask._formats.tables.weights import WeightCells
from hkdask._model.instance import Instance

_MOST_TITLES, _MOST_COLUMNS = 10, 40


def parse_edges(whole: Grid, choices: Choices, cities: Sequence[str] = ()) -> Instance | None:
    """None unless the table is a list of edges. It is left as it is."""
    if choices.layout not in (None, "edges"):
        return None
    found = _by_headings(whole, choices) or _by_content(whole, choices)
    if found is None:
        if choices.layout:
            raise whole.error(whole.rows[0], None, "an edge list needs the columns from, to and a weight")
        return None
    grid, ends = found
    column = _measure(grid, ends, choices)
    cells, edges = WeightCells(grid, [column], choices), []
    for row in grid.rows:
        if row.extent > max(len(grid.header.cells) if grid.header else 0, len(grid.rows[0].cells)):
            raise grid.error(row, row.extent - 1, "this row has more cells than the first")
        for end in (end for end in ends if not row[end]):
            raise grid.error(row, end, "expected a city, not a blank")
        if len(row.cells) <= column:
            raise grid.error(row, column, "this row has no weight: write inf if there is no way")
        edges.append(Edge(city_name(row[ends[0]]), city_name(row[ends[1]]), cells.weight(row, column)))
    heading = grid.header[column] if grid.header else ""
    remarks = [
        f"weights from {brief(heading)}" if heading else f"weights from column {column + 1}",
        *grid.remarks,
    ]
    unit = cells.unit or unit_in(heading)
    return edges_instance(edges, choices, lambda at: grid.where(grid.rows[at]), remarks, cities, unit)


def _below(whole: Grid, start: int, header: Row | None) -> Grid:
    titles = start - (header is not None and whole.header is None)
    remarks = whole.remarks + [f"{counted(titles, 'title line')} skipped"] * (titles > 0)
    return replace(whole, rows=whole.rows[start:], header=header, remarks=remarks)


def _by_headings(whole: Grid, choices: Choices) -> tuple[Grid, tuple[int, int]] | None:
    starts = (
        [(0, whole.header)]
        if whole.header
        else [(0, whole.last_comment), *enumerate(whole.rows[:_MOST_TITLES], 1)]
    )
    for start, header in starts:
        if header is None or header.extent > _MOST_COLUMNS or not (pairs := headings.ends(header.cells)):
            continue
        grid = _below(whole, start, header)
        if not grid.rows or (header is whole.last_comment and header.extent != grid.width):
            continue
        if len(grid.rows[0].cells) == len(header.cells) + 1 and counts_up(grid.column(0)):  # R's row names
            grid.header = replace(header, cells=["", *header.cells])
            pairs = [(tail + 1, head + 1) for tail, head in pairs]
        if not choices.layout and _is_something_else(grid, header):
            return None

        def merit(ends: tuple[int, int], grid: Grid = grid) -> tuple[int, bool]:
            """Of ids and names, the names, unless two cities share one."""
            return len({*grid.column(ends[0]), *grid.column(ends[1])}), grid.holds_text(ends[0])

        return grid, max(pairs, key=merit)
    return None


def _is_something_else(grid: Grid, header: Row) -> bool:
    """A matrix may have cities called Start and End, and a list of points may have opening hours."""
    axes, names = headings.axes(header.cells), {name_key(cell) for cell in header.cells if cell}
    if axes and all(len(columns) == 1 for columns in axes.values()):
        return True
    return _is_square(grid) or sum(name_key(cell) in names for cell in set(grid.column(0))) > 1


def _is_square(grid: Grid) -> bool:
    lead = grid.width - len(grid.rows)
    return lead >= 0 and is_quiet([row[lead + at] for at, row in enumerate(grid.rows)], grid.rows, lead)


def _is_weight(cell: str) -> bool:
    return is_number(cell) or terms_of(cell) is not None


def _by_content(whole: Grid, choices: Choices) -> tuple[Grid, tuple[int, int]] | None:
    """The first two columns name the same cities. pandas puts its index before them."""
    rows = whole.rows
    if max(row.extent for row in rows[-3:]) > _MOST_COLUMNS:
        return None
    start = next(
        (at for at, row in enumerate(rows[:_MOST_TITLES]) if any(map(_is_weight, row.cells[2:]))), None
    )
    if start is None:
        return None
    while start and rows[start - 1].extent > 1 and all(map(is_absent, rows[start - 1].cells[2:] or ["?"])):
        start -= 1  # an edge with no weight
    if (
        rows[start].cells in (list("012"), ["", *"012"])
        and not whole.header
        and (not rows[start][0] or is_text(rows[-1][0]))
    ):
        start += 1  # pandas numbers unnamed columns
    above = rows[start - 1] if start else None
    header = whole.header or (
        above if above and above.extent >= rows[min(start, len(rows) - 1)].extent else None
    )
    grid = _below(whole, start, header)
    if not grid.rows:
        return None
    indexed = bool(header and not header[0]) and counts_up(grid.column(0)) and grid.width > 3
    ends = (1, 2) if indexed else (0, 1)
    if choices.layout:
        return grid, ends
    if (header and headings.axes(header.cells)) or choices.names or _is_square(grid):
        return None
    tail, head = ends
    edges = [
        Edge(city_name(row[tail]), city_name(row[head]), parse_number(row[head + 1])) for row in grid.rows
    ]
    cities = {name for edge in edges for name in edge[:2]}
    if grid.holds_text(ends[0]) and grid.holds_text(ends[1]) and not any(map(terms_of, cities)):
        # A list of points may name each place twice, or give it a region.
        others = {edge.head for edge in edges if edge.head != edge.tail}
        tails = {edge.tail for edge in edges if edge.head != edge.tail}
        shared = len(tails & others) / max(min(len(tails), len(others)), 1)
        repeats = len(tails) < sum(edge.head != edge.tail for edge in edges)
        return (grid, ends) if shared >= 0.5 or (grid.width == ends[1] + 2 and (shared or repeats)) else None
    if not all(map(is_whole, cities)) or not all(_is_weight(row[ends[1] + 1]) for row in grid.rows[-1:]):
        return None
    counts = above.filled() if above else []
    if shape_of(edges) and len(counts) == 2 and all(map(is_whole, counts)):
        if counts != [str(len(cities)), str(len(edges))]:
            found = f"{len(cities)} cities and {len(edges)} edges"
            raise grid.error(
                rows[start - 1], None, f"the counts are {' and '.join(counts)}, but there are {found}"
            )
        grid.remarks = list(whole.remarks)
        return grid, ends
    if (shape := shape_of(edges)) == "sparse":
        raise grid.error(grid.rows[0], None, UNCLEAR)
    if shape:
        guess(ALL_PAIRS)
    return (grid, ends) if shape else None


def _measure(grid: Grid, ends: tuple[int, int], choices: Choices) -> int:
    header = grid.header or Row(0, [])
    other_ends = {column for pair in headings.ends(header.cells) for column in pair}
    names = {}
    for column in range(grid.width):
        cells, role = grid.column(column), headings.role(header[column])
        is_label = role in ("lat", "lon", "x", "y") or headings.is_serial(header[column])
        is_label |= column < min(ends) and (not header[column] or counts_up(cells))
        if (
            column not in (*ends, *other_ends)
            and not is_label
            and 2 * sum(map(_is_weight, cells)) > sum(map(is_text, cells))
        ):
            names[column] = header[column] or str(column + 1)
    listed = ", ".join(map(brief, names.values()))
    top = grid.header or grid.rows[0]
    if choices.measure is not None:
        wanted = name_key(choices.measure)
        found = [column for column, name in names.items() if name_key(name) == wanted]
        found = found or [column for column, name in names.items() if wanted in headings.words(name)]
        if len(found) != 1:
            raise grid.error(
                top, None, f"--measure {choices.measure} is not one of {listed or 'its columns'}"
            )
        return found[0]
    if not names:
        raise grid.error(top, None, "this edge list has no column of weights")
    if len(names) > 1:
        raise grid.error(top, None, f"this edge list has the measures {listed}: choose one with --measure")
    return next(iter(names))
