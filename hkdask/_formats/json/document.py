"""JSON: choose one of its tables, name the cities, and check the values."""

import math
import re
from dataclasses import replace
from reprlib import repr as brief
from typing import Any

import numpy as np

from hkdask._base import headings
from hkdask._base.errors import InputError
from hkdask._formats.common.arrays import array_instance, condensed_instance
from hkdask._formats.common.assemble import disagreement, match_names, matrix_instance
from hkdask._formats.common.choices import POINT_LAYOUTS, Choices
from hkdask._formats.common.edges import city_name
from hkdask._formats.common.numbers import INFINITE, Number, Stored, counts_up, is_absent, parse_number
from hkdask._formats.common.quantities import unit_in
from hkdask._formats.common.source import guess
from hkdask._formats.json.pasted import as_json
from hkdask._formats.json.syntax import Json, NotJson
from hkdask._formats.json.tables import Table, find_tables
from hkdask._formats.tables.columns import assign_columns
from hkdask._formats.tables.edges import parse_edges
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.matrix import parse_matrix
from hkdask._formats.tables.points import parse_points
from hkdask._formats.tables.positions import split_positions
from hkdask._model.instance import Instance

_START = re.compile(r'\s*+(?:(?://|```).*+\s++)?(\{\s*["}\']|\[\s*[\[{\]]|\[[-\d\s.,]*(\]\s*)?\Z|\{\s*\Z)')
_ROW_NAMES = ("origin_addresses", "sources", "index")
_COLUMN_NAMES = ("destination_addresses", "destinations", "columns")
_NAMES = ("labels", "names", "cities", "city_names", "locations", "nodes", "stops", "addresses", "ids")
_POINT_KEYS = {"points", "coordinates", "coords", "locations", "cities", "nodes", "positions", "xy"}
_MATRIX_KEYS = {"matrix", "distance", "distances", "duration", "durations", "weights", "costs", "times"}


def is_json(text: str) -> bool:
    return bool(_START.match(text)) or as_json(text) is not None


def parse_json(text: str, source: str, choices: Choices) -> Instance:
    document = Json(text, source)
    try:
        _choose(document, document.load(exact=False), choices)  # refuses what is too large, and quickly
    except NotJson:
        if (rewritten := as_json(text)) is None:
            raise
        document = Json(rewritten, source)
    table = _choose(document, document.load(exact=True), choices)
    rows = table.rows()
    _note_depot(table.owner)
    if table.records == "vector":
        values = _cells(document, table, rows, choices)[0]
        return condensed_instance(values, choices, lambda at: document.where((at,)), ["JSON"])
    if table.records:
        return _from_records(document, table, rows, choices)

    def where(row: int, column: int) -> str:
        return document.where((*table.trail, *table.cell(int(row), int(column))))

    cells = _cells(document, table, rows, choices)
    n, width = cells.shape
    kind = _kind(table)
    if not choices.layout and kind == "matrix":
        if n != width:
            raise document.error(table.trail, f"the matrix must be square, but it is {n} by {width}")
        if n < 3:
            choices = replace(choices, layout="matrix")
    elif not choices.layout and kind == "points" and width in (2, 3):
        choices = replace(choices, layout="points")
    remarks = [f"JSON {brief(table.key)}" if table.key else "JSON"]
    if table.unit:
        remarks[0] += f" in {table.unit}"
    if n != width or choices.layout in POINT_LAYOUTS:
        labels = table.row_names or _names(document, table, _NAMES, n)
        return array_instance(cells, labels, choices, where, remarks)
    places = _places(document, table, n)
    labels, order = _labels(document, table, n, choices)
    remarks.append("names from the file" if labels else "no names")
    if table.column_names:  # pandas nests them the other way round unless told otherwise
        remarks.append("from the outer key to the inner")
        if (cells != cells.T).any():
            guess(
                "weights are read from the outer key to the inner, as pandas writes them with "
                "orient='index' and not by default"
            )
    if kind != "matrix":
        return array_instance(cells[:, order], labels, choices, lambda i, j: where(i, order[j]), remarks)
    return matrix_instance(
        cells[:, order],
        labels,
        choices,
        lambda i, j: where(i, order[j]),
        remarks,
        points=places,
        unit=unit_in(table.unit or table.key),
    )


def _note_depot(owner: dict[str, Any]) -> None:
    for key, value in owner.items():
        if key.lower() in ("depot", "start", "end", "starts", "ends") and value not in (0, None):
            guess(f"{key} = {brief(value)} is ignored: choose the ends of a route with --start and --end")
        elif key.lower() in ("num_vehicles", "vehicles") and type(value) is int and value > 1:
            guess(f"{key} = {value} is ignored: the route is for one vehicle")


def _kind(table: Table) -> str:
    """What the key says that a table holds, if it says."""
    words = set(headings.words(table.key))
    if table.records:
        return "points" if table.records == "points" else "matrix"
    if table.unit or table.column_names or words & _MATRIX_KEYS:
        return "matrix"
    return "points" if words & _POINT_KEYS else ""


def _choose(document: Json, value: Any, choices: Choices) -> Table:
    tables = list(find_tables(document, value))
    if not tables:
        status = value.get("code", value.get("status", "ok")) if isinstance(value, dict) else "ok"
        reply = "" if status in ("ok", "Ok", "OK") else f": the service replied {brief(status)}"
        raise InputError(f"{document.source}: found no matrix or points in this JSON{reply}")
    keys = [table.key for table in tables]
    if len(set(keys)) < len(keys):
        keys = [".".join(map(str, table.trail)) for table in tables]
    listed = ", ".join(brief(key) for key in keys[:10])
    edges = [table for table in tables if table.records in ("edges", "triples")]
    if (
        len(edges) == 1
        and choices.layout not in POINT_LAYOUTS
        and choices.measure not in keys
        and all(table in edges or _kind(table) == "points" for table in tables)
    ):
        return edges[0]  # a measure is then one of its fields
    if choices.measure is not None and keys != [""]:
        # OSRM says "durations" where Google says "duration".
        wanted = choices.measure.casefold().removesuffix("s")
        found = [t for t, key in zip(tables, keys, strict=True) if key == choices.measure]
        found = found or [
            t for t, key in zip(tables, keys, strict=True) if key.casefold().removesuffix("s") == wanted
        ]
        if len(found) != 1:
            raise InputError(f"{document.source}: --measure {choices.measure} is not one of {listed}")
        return found[0]
    # Beside a matrix, coordinates only say where the cities are.
    wanted_points = choices.layout in POINT_LAYOUTS
    likely = [table for table in tables if (_kind(table) == "points") == wanted_points] or tables
    if len(likely) > 1:
        raise InputError(f"{document.source}: this file holds {listed}: choose one with --measure")
    return likely[0]


def _cells(document: Json, table: Table, rows: list[Any], choices: Choices) -> np.ndarray:
    for i, row in enumerate(rows):
        trail = (*table.trail, *table.cell(i, 0)[:1]) if rows else table.trail
        if not isinstance(row, list) or not row:
            raise document.error(trail, f"expected a row of numbers, not {brief(row)}")
        if len(row) != len(rows[0]):
            raise document.error(trail, f"this row has {len(row)} values, but the first has {len(rows[0])}")
    cells = np.empty((len(rows), len(rows[0])), object)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            try:
                cells[i, j] = _value(cell, choices)
            except ValueError:
                trail = (*table.trail, *table.cell(i, j))
                raise document.error(trail, f"expected a number or null, not {brief(cell)}") from None
    return cells


def _value(cell: Any, choices: Choices) -> Number | None:
    if cell is None or type(cell) is int:
        return cell
    if type(cell) is float and cell != -math.inf:
        return None if math.isnan(cell) else cell
    if isinstance(cell, str):
        word = cell.strip().lower()
        if word in INFINITE or word == str(choices.missing).lower():
            return math.inf
        if is_absent(word):
            return None
        value = parse_number(word, choices.decimal or "point")
        if value is not None and (choices.decimal or "," not in word):
            return value
    raise ValueError


def _names(document: Json, table: Table, keys: tuple[str, ...], n: int) -> list[str] | None:
    for key, entries in table.owner.items():
        # Any list of as many named places will do, if the usual keys are not there.
        places = keys is _NAMES and _are_places(entries, n) and key.lower() not in _ROW_NAMES + _COLUMN_NAMES
        if (key.lower() in keys or places) and isinstance(entries, list) and entries:
            names = [
                entry.get("name", entry.get("id")) if isinstance(entry, dict) else entry for entry in entries
            ]
            if all(type(name) in (str, int) for name in names) and any(map(str, names)):
                if len(names) != n:
                    trail = (*table.trail[:-1], key)
                    raise document.error(trail, f"{key} has {len(names)} entries, but the table has {n} rows")
                return [_encodable(str(name)) for name in names]
    return None


def _are_places(entries: Any, n: int) -> bool:
    return (
        isinstance(entries, list)
        and len(entries) == n
        and all(isinstance(entry, dict) and "name" in entry for entry in entries)
    )


def _encodable(name: str) -> str:
    """JSON can spell half of a surrogate pair, which no terminal or file accepts."""
    return name.encode(errors="replace").decode()


def _labels(document: Json, table: Table, n: int, choices: Choices) -> tuple[list[str] | None, list[int]]:
    order = list(range(n))
    if choices.names == "none":
        return None, order
    if table.row_names:
        return list(map(_encodable, table.row_names)), order
    rows, columns = _names(document, table, _ROW_NAMES, n), _names(document, table, _COLUMN_NAMES, n)
    if rows and columns:
        matched = match_names(rows, columns)
        if matched is not None:
            order = matched
        elif choices.names == "columns" or (counts_up(rows) and not choices.names):
            rows = columns
        elif choices.names != "rows":
            place, message = disagreement(rows, columns)
            raise document.error((*table.trail, place), message)
    return _names(document, table, _NAMES, n) or rows or columns, order


def _places(document: Json, table: Table, n: int) -> np.ndarray | None:
    """Latitude and longitude of an OSRM reply's waypoints, which must be the same on both axes."""
    found = []
    for key in ("sources", "destinations"):
        try:
            places = np.array([entry["location"] for entry in table.owner[key]], np.float64)
        except (KeyError, TypeError, ValueError, OverflowError):
            return None
        if places.shape != (n, 2) or not (np.abs(places) <= (360, 90)).all():
            return None
        found.append(places)
    # A waypoint may be snapped to the road a little differently as a start and as an end.
    for place in np.flatnonzero(np.abs(found[0] - found[1]).max(axis=1) > 1e-4):
        raise document.error(
            (*table.trail[:-1], "destinations", int(place)),
            f"source {place} and destination {place} are different places: "
            "request the table with the same list for both",
        )
    return found[0][:, ::-1]


def _from_records(document: Json, table: Table, rows: list[list[Any]], choices: Choices) -> Instance:
    def text(value: Any) -> str:
        if type(value) in (int, float):
            return Stored(repr(value))
        return "" if value is None else _encodable(value.strip() if isinstance(value, str) else brief(value))

    def locate(row: Row, column: int) -> str:
        return document.where((*table.trail, *table.cell(row.line, column)))

    for at in (at for at, row in enumerate(rows) if not isinstance(row, list)):
        raise document.error((*table.trail, at), f"expected a list, not {brief(rows[at])}")
    cells = [Row(i, list(map(text, row))) for i, row in enumerate(rows)]
    header = Row(0, table.column_names or ["from", "to"])
    grid = Grid(document.source, cells, ",", header, remarks=["JSON"], locate=locate)
    assign_columns(grid, choices)
    if table.records == "rows" and choices.layout not in POINT_LAYOUTS:
        return parse_matrix(grid, choices)
    if table.records in ("edges", "triples") and (instance := _from_edges(document, table, grid, choices)):
        return instance
    split_positions(grid, choices)
    return parse_points(grid, choices)


def _from_edges(document: Json, table: Table, grid: Grid, choices: Choices) -> Instance | None:
    owner, headed = table.owner, table.column_names or []
    cities = list(table.value) if isinstance(table.value, dict) and headed[-2:] == ["from", "to"] else []
    for key in (key for key in _NAMES if isinstance(owner.get(key), list)):
        ids = [
            entry.get("id", entry.get("name")) if isinstance(entry, dict) else entry for entry in owner[key]
        ]
        listed = [city_name(str(name)) for name in ids]
        if set(listed) & {city_name(cell) for row in grid.rows[:10] for cell in row.cells}:
            cities = listed
    if choices.directed is None and isinstance(owner.get("directed"), bool):
        choices = replace(choices, directed=owner["directed"])
    if pairs := [pair for pair in headings.ends(headed) if "index" in headings.words(headed[pair[0]])]:
        _require_same_places(document, table, *(set(grid.column(column)) for column in pairs[0]))
        choices = replace(choices, directed=True if choices.directed is None else choices.directed)
    instance = parse_edges(grid, replace(choices, layout=choices.layout or "edges"), cities)
    if instance is not None and not instance._unit and isinstance(unit := owner.get("units"), str):
        is_time = "'time'" in instance._reading
        instance._described(instance._reading, unit="s" if is_time else unit_in(unit))
    return instance


def _require_same_places(document: Json, table: Table, origins: set[str], destinations: set[str]) -> None:
    """A service numbers its origins and its destinations separately."""
    lists = [table.owner.get(key) for key in ("sources", "targets", "origins", "destinations")]
    present = [places for places in lists if isinstance(places, list)]
    if len(origins ^ destinations) > 2 * (len(origins) == len(destinations)) or present[:1] != present[-1:]:
        message = "the origins and the destinations differ: request the table with the same list for both"
        raise document.error(table.trail, message)
