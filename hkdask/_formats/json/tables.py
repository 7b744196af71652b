"""Find the tables that a JSON document holds: plain ones, and those of routing services."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from reprlib import repr as brief
from typing import Any

from hkdask._formats.common import headings
from hkdask._formats.common.source import check_cities
from hkdask._formats.json.syntax import Json, Trail

_MAX_DEPTH = 4
_OSRM_UNITS = {"durations": "seconds", "distances": "metres"}
_GOOGLE_UNITS = {"distance": "metres", "duration": "seconds", "duration_in_traffic": "seconds"}
_NO_ROUTE = ("ZERO_RESULTS", "NOT_FOUND")


@dataclass
class Table:
    key: str
    trail: Trail
    rows: Callable[[], list[list[Any]]]  # built only for the table that is chosen
    owner: dict[str, Any] = field(default_factory=dict)  # the object that may also hold names
    unit: str = ""
    row_names: list[str] | None = None
    column_names: list[str] | None = None
    records: bool = False  # the columns are fields, such as name, lat and lon
    cell: Callable[[int, int], Trail] = lambda row, column: (row, column)


def find_tables(document: Json, value: Any, trail: Trail = (), owner: Any = None) -> Iterator[Table]:
    owner = owner or {}
    key = next((step for step in reversed(trail) if isinstance(step, str)), "")
    if isinstance(value, list | dict) and _is_table(value):
        check_cities(len(value), document.source)
    if isinstance(value, list) and value:
        first = value[0]
        if isinstance(first, list):
            check_cities(len(first), document.source)
            # Other services use OSRM's keys with other units, but do not send its "code".
            unit = _OSRM_UNITS.get(key, "") if "code" in owner else ""
            yield Table(key, trail, lambda: value, owner, unit)
        elif isinstance(first, dict) and "elements" in first:
            yield from _google(document, value, trail, owner)
        elif isinstance(first, dict) and headings.axes(list(_fields(first))):
            yield _records(document, value, key, trail)
        elif len(value) == 1 and len(trail) < _MAX_DEPTH:
            yield from find_tables(document, first, (*trail, 0))
    elif isinstance(value, dict) and _is_named_table(value):
        yield _named(document, value, key, trail)
    elif isinstance(value, dict) and len(trail) < _MAX_DEPTH:
        for name, inner in value.items():
            if isinstance(inner, list | dict):
                yield from find_tables(document, inner, (*trail, name), value)


def _is_table(value: Any) -> bool:
    first = next(iter(value.values() if isinstance(value, dict) else value), None)
    return isinstance(first, list | dict)


def _is_flat(value: Any, kind: type) -> bool:
    if not isinstance(value, kind) or not value:
        return False
    cells = value.values() if isinstance(value, dict) else value
    return all(cell is None or type(cell) in (int, float) for cell in cells)  # type: ignore[attr-defined]


def _is_named_table(value: dict[str, Any]) -> bool:
    """{"A": {"B": 1}, "B": {"A": 1}}, or {"A": [0, 0], "B": [3, 4]}."""
    rows = list(value.values())
    if len(rows) < 2:
        return False
    if _is_flat(rows[0], dict):
        known = bool(rows[0].keys() & value.keys()) or bool(headings.axes(list(rows[0])))
        return known and all(isinstance(row, dict) for row in rows)
    return _is_flat(rows[0], list) and all(_is_flat(row, list) for row in rows)


def _named(document: Json, value: dict[str, Any], key: str, trail: Trail) -> Table:
    names, rows = list(value), list(value.values())
    if isinstance(rows[0], list):
        check_cities(len(rows[0]), document.source)
        if not headings.axes(names):
            return Table(key, trail, lambda: rows, row_names=names, cell=lambda i, j: (names[i], j))
        if len(set(map(len, rows))) > 1:
            raise document.error(trail, "the lists of coordinates differ in length")
        table = Table(key, trail, lambda: [list(row) for row in zip(*rows, strict=True)], records=True)
        table.column_names, table.cell = names, lambda i, j: (names[j], i)
        return table
    if not rows[0].keys() & value.keys():
        table = _records(document, [{"name": name, **row} for name, row in value.items()], key, trail)
        table.cell = lambda i, j: (names[i],)
        return table
    for name, row in value.items():
        for stranger in row.keys() - value.keys():
            raise document.error((*trail, name, stranger), f"{brief(stranger)} has no row of its own")
    if 1 < len(rows[0]) < len(rows) and all(row.keys() == rows[0].keys() for row in rows):
        message = f"{len(rows)} rows of the same {len(rows[0])} keys are not a square matrix"
        raise document.error(trail, f"{message}: for points, use the keys x and y, or lat and lon")
    table = Table(key, trail, lambda: [[row.get(name) for name in names] for row in rows], row_names=names)
    table.column_names, table.cell = names, lambda i, j: (names[i], names[j])
    return table


def _fields(record: dict[str, Any]) -> dict[str, Any]:
    """A record's plain values, with those of the objects directly in it. GeoJSON points count."""
    fields = {}
    for outer in (*(value for value in record.values() if isinstance(value, dict)), record):
        fields.update({name: value for name, value in outer.items() if not isinstance(value, list | dict)})
    geometry = record.get("geometry")
    if isinstance(geometry, dict) and geometry.get("type") == "Point":
        fields = {name: value for name, value in fields.items() if headings.role(name) in ("name", "id")}
        if isinstance(position := geometry.get("coordinates"), list):
            fields.update(zip(("longitude", "latitude"), position, strict=False))
    return fields


def _records(document: Json, records: list[Any], key: str, trail: Trail) -> Table:
    names = list(_fields(records[0]))

    def rows() -> list[list[Any]]:
        for position, record in enumerate(records):
            if not isinstance(record, dict):
                raise document.error((*trail, position), f"expected an object, not {brief(record)}")
        return [[fields.get(name) for name in names] for fields in map(_fields, records)]

    return Table(key, trail, rows, column_names=names, records=True, cell=lambda i, j: (i, names[j]))


def _google(document: Json, rows: list[Any], trail: Trail, owner: dict[str, Any]) -> Iterator[Table]:
    measures: set[str] = set()
    for i, row in enumerate(rows):
        elements = row.get("elements") if isinstance(row, dict) else None
        if not isinstance(elements, list) or not all(isinstance(element, dict) for element in elements):
            raise document.error((*trail, i), 'expected an object with a list of "elements"')
        check_cities(len(elements), document.source)
        measures.update(*elements)

    def value(measure: str, i: int, j: int) -> Any:
        element = rows[i]["elements"][j]
        status, entry = element.get("status", "OK"), element.get(measure)
        if status in _NO_ROUTE or i == j:
            return None
        if status != "OK" or not isinstance(entry, dict) or "value" not in entry:
            message = f"this element has no {measure} value, and its status is {brief(status)}"
            raise document.error((*trail, i, "elements", j), message)
        return entry["value"]

    def table(measure: str) -> list[list[Any]]:
        return [[value(measure, i, j) for j in range(len(row["elements"]))] for i, row in enumerate(rows)]

    for measure, unit in _GOOGLE_UNITS.items():
        if measure in measures:
            yield Table(
                measure, trail, partial(table, measure), owner, unit, cell=lambda i, j: (i, "elements", j)
            )
