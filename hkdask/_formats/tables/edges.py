"""A table with one edge to a row: from, to, and one or more measures."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from reprlib import repr as brief

from hkdask._base import headings
from hkdask._formats.common.assemble import name_key
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.edges import Edge, city_name, edges_instance
from hkdask._formats.common.numbers import counts_up, is_text
from hkdask._formats.common.quantities import unit_in
from hkdask._formats.common.source import check_cities, guess, unused
from hkdask._formats.tables.blocks import refuse_summary
from hkdask._formats.tables.edge_ends import Ends, find_ends, is_weight
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.weights import WeightCells
from hkdask._model.instance import Instance

_FORWARD = {"forward", "forwards", "fwd"}
_BACKWARD = {"reverse", "reversed", "rev", "back", "backward", "backwards", "bwd"}
_RUN_TOGETHER = {"rcost": "reverse cost", "reversecost": "reverse cost"}


def parse_edges(whole: Grid, choices: Choices, cities: Sequence[str] = ()) -> Instance | None:
    """None unless the table is a list of edges. It is left as it is."""
    if choices.layout not in (None, "edges"):
        return None
    found = find_ends(whole, choices)
    if found is None:
        if choices.layout:
            message = "an edge list needs the columns from, to and a weight"
            raise whole.error(whole.rows[0], None, f"{message}: name its ends with --column from=HEADING")
        return None
    grid, ends = found
    measures = _measures(grid, ends)
    names = dict(enumerate(grid.header.cells)) if grid.header else {}
    ways_back = {one: back for one, back in _ways_back(names).items() if measures.keys() & {one, back}}
    # If one of a pair cannot be read, that is an error: the other alone would run the wrong way.
    measures |= {column: names[column] for pair in ways_back.items() for column in pair}
    column = _choose(grid, measures, set(ways_back.values()), choices)
    back = ways_back.get(column)
    columns = [column] if back is None else [column, back]
    _check_rows(grid, ends, max(columns))
    # Before millions of weights are read.
    spellings = set(grid.cells_in(ends))
    check_cities(len({*cities, *map(city_name, spellings)}), grid.where(grid.rows[-1]))
    cells = WeightCells(grid, columns, choices)
    rows = grid.rows
    edges = _edges(grid, ends, cells, column)

    heading = grid.header[column] if grid.header else ""
    remarks = [f"weights from {brief(heading)}" if heading else f"weights from column {column + 1}"]
    if back is not None:
        remarks.append(f"the way back from {brief(measures[back])} (a negative weight is no way)")
        if not all(grid.column(back)):
            guess(f"a blank in {brief(measures[back])} is taken to mean that there is no way back")
        choices = replace(choices, directed=choices.directed is not False)
        edges += _edges(grid, (ends[1], ends[0]), cells, back)
        edges, rows = _lightest(edges, rows * 2, choices)
    _name_unused(grid, {*ends, *columns}, measures)
    unit = cells.unit or unit_in(heading)
    return edges_instance(
        edges, choices, lambda at: grid.where(rows[at]), [*remarks, *grid.remarks], cities, unit
    )


def _check_rows(grid: Grid, ends: Ends, last: int) -> None:
    if not any(grid.rows[-1][0] in row.cells for row in grid.rows[:-1]):  # or else a city is called Total
        refuse_summary(grid)
    width = max(len(grid.header.cells) if grid.header else 0, len(grid.rows[0].cells))
    for row in grid.rows:
        if row.extent > width:
            raise grid.error(row, row.extent - 1, "this row has more cells than the first")
        for end in ends:
            if not row[end]:
                raise grid.error(row, end, "expected a city, not a blank")
        if len(row.cells) <= last:
            raise grid.error(row, last, "this row has no weight: write inf if there is no way")


def _edges(grid: Grid, ends: Ends, cells: WeightCells, column: int) -> list[Edge]:
    name = functools.cache(city_name)
    tails, heads = (map(name, grid.column(end)) for end in ends)
    weights = cells.plain(grid.column(column)) or (cells.weight(row, column) for row in grid.rows)
    return list(map(Edge, tails, heads, weights))


def _lightest(edges: list[Edge], rows: list[Row], choices: Choices) -> tuple[list[Edge], list[Row]]:
    """As in pgRouting, a negative weight is no way, and of parallel roads the lightest counts."""
    kept: dict[tuple[str, ...], tuple[float, Edge, Row]] = {}
    for edge, row in zip(edges, rows, strict=True):
        weight = math.inf if edge.weight is None or edge.weight < 0 else edge.weight
        pair = edge[:2] if choices.directed else tuple(sorted(edge[:2]))
        if pair not in kept or weight < kept[pair][0]:
            kept[pair] = weight, edge._replace(weight=weight), row
    return [edge for _, edge, _ in kept.values()], [row for _, _, row in kept.values()]


def _measures(grid: Grid, ends: Ends) -> dict[int, str]:
    """The columns that could hold the weights, and their names."""
    header = grid.header or Row(0, [])
    other_ends = {column for pair in headings.ends(header.cells) for column in pair}
    ends_are_last = max(ends) == grid.width - 1
    names = {}
    for column in range(grid.width):
        heading = header[column]
        is_label = headings.role(heading) in ("lat", "lon", "x", "y") or headings.is_serial(heading)
        is_index = column < min(ends) and (counts_up(grid.column(column)) or not (heading or ends_are_last))
        if column in (*ends, *other_ends) or is_label or is_index:
            continue
        if 2 * grid.count(column, is_weight) > grid.count(column, is_text):
            names[column] = heading or str(column + 1)
    return names


def _words(heading: str) -> set[str]:
    return set(headings.words(_RUN_TOGETHER.get(heading.lower(), heading)))


def _ways_back(names: dict[int, str]) -> dict[int, int]:
    """For a column such as cost, the column such as reverse_cost."""
    words = {column: _words(name) for column, name in names.items()}
    backward = [column for column in names if words[column] & _BACKWARD]
    return {
        column: back
        for column in names
        for back in backward
        if names[column] and words[column] - _FORWARD == words[back] - _BACKWARD
    }


def _choose(grid: Grid, measures: dict[int, str], ways_back: set[int], choices: Choices) -> int:
    offered = {column: name for column, name in measures.items() if column not in ways_back}
    listed = ", ".join(map(brief, offered.values()))
    top = grid.header or grid.rows[0]
    if choices.measure is not None:
        wanted = name_key(choices.measure)
        found = [column for column, name in measures.items() if name_key(name) == wanted]
        found = found or [column for column, name in offered.items() if wanted in headings.words(name)]
        if len(found) != 1:
            message = f"--measure {choices.measure} is not one of {listed or 'its columns'}"
            raise grid.error(top, None, message)
        return found[0]
    if not offered:
        raise grid.error(top, None, "this edge list has no column of weights")
    if len(offered) > 1:
        raise grid.error(top, None, f"this edge list has the measures {listed}: choose one with --measure")
    return next(iter(offered))


def _name_unused(grid: Grid, used: set[int], measures: dict[int, str]) -> None:
    header = grid.header or Row(0, [])
    passed_over = []
    others = []
    for column in range(grid.width):
        if column in used:
            continue
        cells = grid.column(column)
        heading = header[column]
        if not any(cells) or (not heading and counts_up(cells)):
            continue
        name = heading or str(column + 1)
        # To choose a measure is not to decide which way the roads run.
        is_direction = _words(heading) & {*_BACKWARD, "oneway"}
        if (column in measures and not is_direction) or headings.end_role(heading):
            passed_over.append(name)
        else:
            others.append(name)
    unused("column", others)
    unused("column", passed_over, may_matter=False)
