"""Find the tables that a JSON document holds: plain ones, and those of routing services."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from reprlib import repr as brief
from typing import Any

from hkdask._base import headings
from hkdask._formats.common.numbers import is_absent, is_number
from hkdask._formats.common.quantities import terms_of, unit_in
from hkdask._formats.common.source import MAX_ROWS, check_cities, too_many
from hkdask._formats.json.records import flat, holds_edges, holds_points, records_in
from hkdask._formats.json.syntax import Json, Trail

_MAX_DEPTH = 5
_MAX_RECORDS = 70_000  # more than there can be cities, since a list beside the chosen one may be long
_OSRM_UNITS = {"durations": "seconds", "distances": "metres"}
_GOOGLE_UNITS = {"distance": "metres", "duration": "seconds", "duration_in_traffic": "seconds"}
_NO_ROUTE = ("ZERO_RESULTS", "NOT_FOUND")


@dataclass(eq=False)
class Table:
    key: str
    trail: Trail
    rows: Callable[[], list[list[Any]]]  # built only for the table that is chosen
    owner: dict[str, Any] = field(default_factory=dict)  # the object that may also hold names
    unit: str = ""
    row_names: list[str] | None = None
    column_names: list[str] | None = None
    records: str = ""  # "points", "edges" or "rows" if its columns are fields; or "triples", or "vector"
    value: Any = None
    cell: Callable[[int, int], Trail] = lambda row, column: (row, column)
    is_square: bool = False
    within: tuple[Trail, ...] = ((),)  # what it takes of the value at its trail: by default, all
    beside: list[Trail] = field(default_factory=list)  # other values that it was made from

    @property
    def parts(self) -> list[Trail]:
        return [(*self.trail, *part) for part in self.within] + self.beside


def find_tables(document: Json, value: Any, trail: Trail = (), owner: Any = None) -> Iterator[Table]:
    owner = owner or {}
    key = next((step for step in reversed(trail) if isinstance(step, str)), "")
    first = value[0] if isinstance(value, list) and value else None
    if isinstance(first, dict) and "elements" in first:
        yield from _google(document, value, trail, owner)
    elif isinstance(value, dict) and _is_named_table(document, value):
        yield _named(document, value, key, trail)
    elif table := _records(document, value, key, trail, owner):
        yield table
    elif isinstance(first, list):
        is_square = len(value) == len(first)
        if is_square and not isinstance(first[-1], str):  # text may be a header, which is no city
            check_cities(len(value), document.source)
        if len(value) > MAX_ROWS:
            raise too_many(document.source, f"{len(value):,} rows")
        if len(first) > 2 and all(
            isinstance(cell, str) and not is_number(cell) and not is_absent(cell) for cell in first[:2]
        ):
            yield Table(key, trail, lambda: value, owner, records="triples")
            return
        yield Table(key, trail, lambda: value, owner, _unit(key, owner), is_square=is_square)
    elif _is_flat(value, list) and (table := _flat(document, value, key, trail, owner)):
        yield table
    elif isinstance(value, list) and len(value) == 1 and len(trail) < _MAX_DEPTH:
        yield from find_tables(document, first, (*trail, 0))
    elif isinstance(value, dict) and len(trail) < _MAX_DEPTH:
        for name, inner in value.items():
            if isinstance(inner, list | dict):
                yield from find_tables(document, inner, (*trail, name), value)


def _unit(key: str, owner: dict[str, Any]) -> str:
    """Services use these keys with various units. OSRM sends a "code", and openrouteservice its query."""
    if "code" in owner:
        return _OSRM_UNITS.get(key, "")
    query = metadata.get("query") if isinstance(metadata := owner.get("metadata"), dict) else None
    if not isinstance(query, dict):
        return ""
    if key == "distances" and query.get("units", "m") != "m":
        return unit_in(str(query["units"]))
    return _OSRM_UNITS.get(key, "")


def _axes(document: Json, keys: Iterable[str]) -> dict[str, list[int]]:
    return headings.axes(list(map(document.heading, keys)))


def _is_flat(value: Any, kind: type) -> bool:
    if not isinstance(value, kind) or not value:
        return False
    cells = value.values() if isinstance(value, dict) else value
    return all(cell is None or type(cell) in (int, float) for cell in cells)  # type: ignore[attr-defined]


def _is_named_table(document: Json, value: dict[str, Any]) -> bool:
    """{"A": {"B": 1}, "B": {"A": 1}}, or {"A": [0, 0], "B": [3, 4]}."""
    rows = list(value.values())
    if len(rows) < 2:
        return False
    if _is_flat(rows[0], dict):
        known = bool(rows[0].keys() & value.keys()) or bool(_axes(document, rows[0]))
        return known and all(isinstance(row, dict) for row in rows)
    return all(_is_flat(row, list) for row in rows) and not (
        headings.ends(list(map(document.heading, list(value)[:40]))) and len(rows) != len(rows[0])
    )


def _named(document: Json, value: dict[str, Any], key: str, trail: Trail) -> Table:
    names, rows = list(value), list(value.values())
    if isinstance(rows[0], list):
        if not _axes(document, names):
            table = Table(key, trail, lambda: rows, row_names=names, is_square=len(rows) == len(rows[0]))
            table.cell = lambda i, j: (names[i], j)
            return table
        check_cities(len(rows[0]), document.source)
        if len(set(map(len, rows))) > 1:
            raise document.error(trail, "the lists of coordinates differ in length")
        table = Table(key, trail, lambda: [list(row) for row in zip(*rows, strict=True)], records="points")
        table.column_names, table.cell = names, lambda i, j: (names[j], i)
        return table
    check_cities(len(value), document.source)
    if not rows[0].keys() & value.keys():
        fields = list(dict.fromkeys(field for row in rows for field in row))
        listed = [[name, *map(row.get, fields)] for name, row in value.items()]
        table = Table(key, trail, lambda: listed, column_names=["name", *fields], records="points")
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
    table.is_square = True
    return table


def _records(document: Json, value: Any, key: str, trail: Trail, owner: dict[str, Any]) -> Table | None:
    """The table of points, of edges or of a matrix's rows that a value stands for, if it stands for one."""
    sample = [fields for _, fields in itertools.islice(records_in(value), 3) if isinstance(fields, dict)]
    if not sample:
        return None
    first = {document.heading(name): cell for fields in sample for name, cell in flat(fields).items()}
    stored = sum(cell is None or type(cell) in (int, float) for cell in first.values())
    typed = sum(isinstance(cell, str) and _is_weight(cell.strip()) for cell in first.values())
    # Ids and postcodes are digits in text too, but only a matrix's row has a 0 or a blank for its own city.
    if not any(not re.search("[1-9]", str(cell)) for cell in first.values()):
        typed = 0
    is_matrix = (
        isinstance(value, list)
        and 2 < len(value) >= len(first) - 1
        and len(value) in (stored, stored + typed)
        and len(flat(sample[0])) >= min(len(first), len(value) - 1)  # a record may leave out its own city
    )
    one_place = (axes := headings.axes(list(first))) and all(len(found) == 1 for found in axes.values())
    kind = (
        "edges"
        if holds_edges(first) and not one_place
        else "points"
        if holds_points(first)
        else "rows" * is_matrix
    )
    if not kind:
        return None
    if len(value) > (MAX_ROWS if kind == "edges" else _MAX_RECORDS):
        raise too_many(document.source, f"{len(value):,} {'edges' if kind == 'edges' else 'cities'}")
    table = Table(key, trail, list, owner, records=kind, column_names=[], is_square=kind == "rows")
    if isinstance(value, dict) and {"columns", "data"} <= value.keys():
        table.within = (("columns",), ("data",))

    def rows() -> list[list[Any]]:
        records = list(records_in(value))
        for place, fields in records:
            if not isinstance(fields, dict):
                raise document.error((*trail, *place), f"expected an object, not {brief(fields)}")
            if "failure" in fields:
                raise document.error(
                    (*trail, *place), f"the service failed on this pair: {brief(fields['failure'])}"
                )
        names = table.column_names = list(dict.fromkeys(name for _, fields in records for name in fields))
        table.cell = lambda i, j: (*records[i][0], names[j])
        return [[fields.get(name) for name in names] for _, fields in records]

    table.rows, table.value = rows, value
    return table


def _is_weight(cell: str) -> bool:
    return is_number(cell) or is_absent(cell) or terms_of(cell) is not None


def _flat(document: Json, values: list[Any], key: str, trail: Trail, owner: dict[str, Any]) -> Table | None:
    """HERE lists a matrix's rows one after another. A list on its own is a condensed vector."""
    if not trail:
        return Table(key, trail, lambda: [values], cell=lambda _, j: (j,), records="vector")
    n, width = owner.get("numOrigins"), owner.get("numDestinations")
    if type(n) is not int or type(width) is not int or key == "errorCodes":
        return None
    if n < 1 or len(values) != n * width:
        return None
    codes = owner.get("errorCodes") or [0] * len(values)
    if not isinstance(codes, list):
        raise document.error((*trail[:-1], "errorCodes"), f"expected a list, not {brief(codes)}")
    cells = [None if code else value for value, code in zip(values, codes, strict=False)]
    unit = {"travelTimes": "seconds", "distances": "metres"}.get(key, "")
    return Table(
        key,
        trail,
        lambda: [cells[at : at + width] for at in range(0, len(values), width)],
        owner,
        unit,
        cell=lambda i, j: (i * width + j,),
        is_square=n == width,
        beside=[(*trail[:-1], name) for name in ("numOrigins", "numDestinations", "errorCodes")],
    )


def _google(document: Json, rows: list[Any], trail: Trail, owner: dict[str, Any]) -> Iterator[Table]:
    measures: set[str] = set()
    for i, row in enumerate(rows):
        elements = row.get("elements") if isinstance(row, dict) else None
        if not isinstance(elements, list) or not all(isinstance(element, dict) for element in elements):
            raise document.error((*trail, i), 'expected an object with a list of "elements"')
        if len(elements) == len(rows):
            check_cities(len(rows), document.source)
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
                measure,
                trail,
                partial(table, measure),
                owner,
                unit,
                cell=lambda i, j: (i, "elements", j),
                is_square=True,
                within=(("elements", measure), ("elements", "status")),
            )
