"""Records as a table with headings, which the readers of tables then take."""

import re
from dataclasses import replace
from reprlib import repr as brief
from typing import Any

from hkdask._base import headings
from hkdask._formats.common.choices import POINT_LAYOUTS, Choices
from hkdask._formats.common.edges import city_name
from hkdask._formats.common.numbers import Stored, is_number, parse_number
from hkdask._formats.common.quantities import terms_of, unit_in
from hkdask._formats.common.source import guess, unused
from hkdask._formats.json.choice import is_duration
from hkdask._formats.json.names import NAMES, use_names
from hkdask._formats.json.records import is_window
from hkdask._formats.json.rows import match_rows
from hkdask._formats.json.syntax import Json, encodable
from hkdask._formats.json.tables import Table
from hkdask._formats.json.travel import quietly, with_times
from hkdask._formats.tables.columns import assign_columns
from hkdask._formats.tables.edges import parse_edges
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.matrix import parse_matrix
from hkdask._formats.tables.points import parse_points
from hkdask._formats.tables.positions import split_positions
from hkdask._formats.tables.weights import mask_quantities
from hkdask._model.instance import Instance

_TIME_UNITS = {"travelDuration": "min"}  # Bing's


def from_records(document: Json, table: Table, choices: Choices) -> Instance:
    rows = table.rows()
    for at in (at for at, row in enumerate(rows) if not isinstance(row, list)):
        raise document.error((*table.trail, at), f"expected a list, not {brief(rows[at])}")
    if table.column_names is None:
        grid = _grid(document, table, rows, None)
    else:
        nested = {at for row in rows for at, cell in enumerate(row) if isinstance(cell, list | dict)}
        grid = _grid(document, table, rows, [at for at in range(len(table.column_names)) if at not in nested])
        if table.records == "points" or choices.layout in POINT_LAYOUTS:
            return _from_points(
                document, table, grid, {at: [row[at] for row in rows] for at in nested}, choices
            )
        unused("key", (table.column_names[at] for at in sorted(nested)))
    assign_columns(grid, choices)
    if table.records == "rows":
        match_rows(grid)
        mask_quantities(grid)
        return parse_matrix(grid, choices)
    if instance := _from_edges(document, table, grid, choices):
        return instance
    split_positions(grid, choices)
    return parse_points(grid, choices)


def _grid(document: Json, table: Table, rows: list[list[Any]], columns: list[int] | None) -> Grid:
    """Of some columns; or for None, of whole rows that have no headings."""
    names = table.column_names or ["from", "to"]
    if columns is not None:
        rows = [[row[at] for at in columns] for row in rows]
    header = Row(0, list(names) if columns is None else [names[at] for at in columns])

    def locate(row: Row, column: int) -> str:
        if columns is not None:  # they may have been moved, or added to
            column = names.index(header[column]) if header[column] in names else 0
        return document.where((*table.trail, *table.cell(row.line, column)))

    cells = [Row(at, list(map(_text, row))) for at, row in enumerate(rows)]
    return Grid(document.source, cells, ",", header, remarks=["JSON"], locate=locate)


def _text(value: Any) -> str:
    if type(value) in (int, float):
        return Stored(repr(value))
    return "" if value is None else encodable(value.strip() if isinstance(value, str) else brief(value))


def _from_points(
    document: Json, table: Table, grid: Grid, nested: dict[int, list[Any]], choices: Choices
) -> Instance:
    """`nested` has the columns that hold lists or objects."""
    assert grid.header is not None and table.column_names is not None
    _use_projection(document, table, grid, grid.header)
    if "name" not in (choices.columns or {}):
        _name_features(table, grid, grid.header)
    assign_columns(grid, choices)
    split_positions(grid, choices)  # first, since a window is two numbers too
    left_out = []
    for at, values in sorted(nested.items()):
        name, cells = table.column_names[at], list(map(_window_text, values))
        if None in cells or not (is_window(name) or isinstance(document.heading(name), headings.Assigned)):
            left_out.append(name)
            continue
        for row, cell in zip([grid.header, *grid.rows], [name, *cells], strict=True):
            row.cells.append(cell or "")
    unused("key", left_out)
    assign_columns(grid, choices)
    return parse_points(grid, choices)


def _window_text(value: Any) -> str | None:
    """ "[a, b]", or "[a, b]; [c, d]" for several windows. None for a value of another shape."""
    if not isinstance(value, list):
        return None if isinstance(value, dict) else _text(value)
    windows = value if all(isinstance(window, list) for window in value) else [value]
    if any(len(ends) != 2 or any(isinstance(end, list | dict) for end in ends) for ends in windows):
        return None
    return "; ".join(f"[{_text(earliest)}, {_text(latest)}]" for earliest, latest in windows)


def _name_features(table: Table, grid: Grid, header: Row) -> None:
    """GeoJSON's features have many properties that are text. A name or an id comes before them all."""
    if not isinstance(table.value, list) or "geometry" not in table.value[0]:
        return
    merits = {}
    for column, heading in enumerate(header.cells):
        role = headings.role(heading)
        variety = len(set(grid.column(column)))
        if role in ("name", "id") and any(grid.column(column)):
            is_varied = 2 * variety > len(grid.rows)
            is_named = "name" in headings.words(heading)
            merits[column] = (is_varied, grid.holds_text(column), role == "name", variety, is_named)
    if merits:
        best = max(merits, key=merits.__getitem__)
        header.cells[best] = headings.Assigned(header[best], "name")


def _use_projection(document: Json, table: Table, grid: Grid, header: Row) -> None:
    """GeoJSON is in degrees, but GIS programs also write a projection's coordinates, and name it."""
    crs = table.owner.get("crs")
    if not isinstance(crs, dict) or not {"longitude", "latitude"} <= set(header.cells):
        return
    details = crs.get("properties")
    name = str(details.get("name", details.get("code", "")) if isinstance(details, dict) else "")
    east, north = header.cells.index("longitude"), header.cells.index("latitude")
    largest = max(abs(parse_number(row[column]) or 0) for row in grid.rows for column in (east, north))
    if re.search(r"CRS84|\b4326$", name):
        document.use((*table.trail[:-1], "crs"))
    elif largest > 360:
        document.use((*table.trail[:-1], "crs"))
        header.cells[east], header.cells[north] = "x", "y"
        grid.remarks.append(f"in the projection {encodable(name)!r:.60}")
        if re.search(r"\b(3857|900913|3395)$", name):
            guess("Mercator's projection stretches distances away from the equator: export degrees instead")


def _from_edges(document: Json, table: Table, grid: Grid, choices: Choices) -> Instance | None:
    owner, headed = table.owner, grid.header.cells if grid.header and table.column_names else []
    cities = list(table.value) if isinstance(table.value, dict) and headed[-2:] == ["from", "to"] else []
    for key in (key for key in NAMES if isinstance(owner.get(key), list)):
        ids = [
            entry.get("id", entry.get("name")) if isinstance(entry, dict) else entry for entry in owner[key]
        ]
        listed = [city_name(str(name)) for name in ids]
        if set(listed) & {city_name(cell) for row in grid.rows[:10] for cell in row.cells}:
            cities = listed
            use_names(document, table, key, ("id", "name"))
    if choices.directed is None and isinstance(owner.get("directed"), bool):
        choices = replace(choices, directed=owner["directed"])
        document.use((*table.trail[:-1], "directed"))
    if pairs := [pair for pair in headings.ends(headed) if "index" in headings.words(headed[pair[0]])]:
        _require_same_places(document, table, *(set(grid.column(column)) for column in pairs[0]))
        choices = replace(choices, directed=True if choices.directed is None else choices.directed)
    choices = replace(choices, layout=choices.layout if choices.layout in POINT_LAYOUTS else "edges")
    durations = _take_durations(document, table, grid, choices, cities)
    instance = _edges(document, table, grid, choices, cities)
    if instance is None or durations is None:
        return instance
    return with_times(document, instance, *durations)


def _edges(document: Json, table: Table, grid: Grid, choices: Choices, cities: list[str]) -> Instance | None:
    instance = parse_edges(grid, choices, cities)
    if instance is not None and not instance._unit and isinstance(unit := table.owner.get("units"), str):
        is_time = "'time'" in instance._reading
        instance._described(instance._reading, unit="s" if is_time else unit_in(unit))
        document.use((*table.trail[:-1], "units"))
    return instance


def _take_durations(
    document: Json, table: Table, grid: Grid, choices: Choices, cities: list[str]
) -> tuple[Instance, str] | None:
    """The travel times that --stops needs, and their heading. Their column leaves the grid."""
    if choices.stops is None or choices.speed is not None or choices.measure is None or grid.header is None:
        return None
    columns = [
        at
        for at, heading in enumerate(grid.header.cells)
        if is_duration(heading) and any(is_number(cell) or terms_of(cell) for cell in grid.column(at))
    ]
    if not columns or is_duration(choices.measure):
        return None
    column = columns[0]
    heading = grid.header[column]
    with quietly():
        durations = _edges(document, table, grid, replace(choices, measure=heading), cities)
    if durations is None:
        return None
    for row in (grid.header, *grid.rows):
        del row.cells[column]
    return durations._described(unit=durations._unit or _TIME_UNITS.get(heading, "")), heading


def _require_same_places(document: Json, table: Table, origins: set[str], destinations: set[str]) -> None:
    """A service numbers its origins and its destinations separately."""
    lists = [table.owner.get(key) for key in ("sources", "targets", "origins", "destinations")]
    present = [places for places in lists if isinstance(places, list)]
    if len(origins ^ destinations) > 2 * (len(origins) == len(destinations)) or present[:1] != present[-1:]:
        message = "the origins and the destinations differ: request the table with the same list for both"
        raise document.error(table.trail, message)
