"""A table of rules beside the problem's own file, matched to its cities."""

import json
from reprlib import repr as brief

from hkdask._base import headings
from hkdask._base.errors import InputError
from hkdask._base.text import listed_briefly
from hkdask._formats.common.assemble import counted, distinct, name_key
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.edges import city_name
from hkdask._formats.common.numbers import Stored
from hkdask._formats.common.source import guess, reading
from hkdask._formats.common.text import decode
from hkdask._formats.tables.columns import assign_columns
from hkdask._formats.tables.delimited import split_table
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.stops.moments import is_time
from hkdask._formats.tables.stops.roles import Column, roles_of
from hkdask._formats.tables.stops.table import with_rules_of_rows
from hkdask._formats.tables.xlsx import open_sheet, visible_sheets
from hkdask._model.instance import Instance, count_cities

_MOST_TITLES = 10
_MOST_COLUMNS = 200
_MOST_SHEETS = 20


def with_stops(instance: Instance, data: bytes, source: str, choices: Choices, sheet: str | None) -> Instance:
    """`sheet` is given if the stops are in the problem's own workbook."""
    grid = _grid_of(data, source, choices, sheet)
    assign_columns(grid, choices)
    columns = _columns_below_header(grid)
    ruled = [column for found in roles_of(columns).values() for column in found]
    candidates = [column for column in columns if column not in ruled and column.filled]
    names, cities = _cities_of(instance, grid, candidates)
    if _has_no_names(instance) and names and len(cities) == instance.n and not _matches(instance, names[0]):
        instance = instance._with(labels=distinct(names[0].cells), before=instance.before)
    others = [column for column in columns if column not in names]
    return with_rules_of_rows(instance._remarked(f"stops from {source}"), cities, others, names, choices)


def sheet_of_stops(data: bytes, source: str, choices: Choices) -> str | None:
    """The one sheet of a workbook that has columns of rules. None for any other file, or if none has."""
    if not data.startswith(b"PK\x03\x04"):
        return None
    titles = visible_sheets(data, source)[:_MOST_SHEETS]
    found = [title for title in titles if _has_rules(data, source, title, choices)]
    if len(found) > 1:
        listed = listed_briefly(list(map(brief, found)))
        raise InputError(f"{source}: the sheets {listed} all hold rules: save one as a file of its own")
    return found[0] if found else None


def _has_rules(data: bytes, source: str, sheet: str, choices: Choices) -> bool:
    try:
        with reading():  # what there is to say of the sheet is said when it is read
            grid = open_sheet(data, source, sheet)
            assign_columns(grid, choices)
            _columns_below_header(grid)
    except InputError:
        return False
    return True


def _grid_of(data: bytes, source: str, choices: Choices, sheet: str | None) -> Grid:
    if sheet is not None:
        with reading():  # the other sheets were named with the problem's own
            return open_sheet(data, source, sheet)
    if data.startswith(b"PK\x03\x04"):
        return open_sheet(data, source, sheet_of_stops(data, source, choices))
    text, _ = decode(data, source, choices.encoding)
    return _records_as_grid(text, source) if text.lstrip()[:1] in ("[", "{") else split_table(text, source)


def _records_as_grid(text: str, source: str) -> Grid:
    try:
        records = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: this is not valid JSON: {error}") from None
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{source}: expected a table, or a JSON list with an object for each stop")

    def cell(value: object) -> str:
        if type(value) in (int, float):
            return Stored(repr(value))
        return "" if value is None else str(value).encode(errors="replace").decode().strip()

    keys = list(dict.fromkeys(key for record in records for key in record))[:_MOST_COLUMNS]
    rows = [Row(at, [cell(record.get(key)) for key in keys]) for at, record in enumerate(records, 1)]
    return Grid(source, [Row(0, keys), *rows], ",", locate=lambda row, _: f"{source}, record {row.line}")


def _columns_below_header(grid: Grid) -> list[Column]:
    """The header is the first row below which some column holds a rule."""
    rows = grid.rows
    for at, header in [(-1, grid.last_comment), *enumerate(rows[:_MOST_TITLES])]:
        grid.header = header
        grid.rows = rows[at + 1 :]
        if header is None or not grid.rows or 2 * len(header.filled()) < len(grid.rows[-1].filled()):
            continue
        width = min(max(grid.width, header.extent), _MOST_COLUMNS)
        columns = [Column(grid, place, header[place]) for place in range(width)]
        if roles_of(columns) and not any(map(is_time, header.cells[:width])):
            for row in (row for row in grid.rows if row.extent > len(header.cells)):
                message = (
                    f"this row has {counted(row.extent, 'cell')}, but the header has {len(header.cells)}"
                )
                raise grid.error(row, len(header.cells), message)
            return columns
    raise InputError(
        f"{grid.source}: found no column of windows, service times or pairs: head them earliest, latest and "
        "service, or name them with --column ROLE=HEADING"
    )


def _has_no_names(instance: Instance) -> bool:
    return any(instance.labels == tuple(map(str, range(first, first + instance.n))) for first in (0, 1))


def _city_of(instance: Instance) -> dict[str, int]:
    """By its label, or more loosely."""
    loose = {name_key(label): city for city, label in enumerate(instance.labels)}
    return loose | {label: city for city, label in enumerate(instance.labels)}


def _found(city_of: dict[str, int], cell: str) -> int | None:
    return city_of.get(cell, city_of.get(name_key(city_name(cell))))


def _matches(instance: Instance, column: Column) -> int:
    city_of = _city_of(instance)
    return sum(_found(city_of, cell) is not None for cell in column.cells)


def _cities_of(instance: Instance, grid: Grid, candidates: list[Column]) -> tuple[list[Column], list[int]]:
    """The column of names, if there is one, and the city of each row."""
    given = [column for column in candidates if getattr(column.heading, "role", "") == "name"]
    headed = [column for column in candidates if headings.role(column.heading) in ("name", "id")]
    texts = [column for column in candidates if grid.holds_text(column.place)]
    choices = given or [*headed, *texts, *candidates[:1]]
    best = max(choices, key=lambda column: _matches(instance, column), default=None)
    count = len(grid.rows)
    if best is not None and _matches(instance, best) >= (count if _has_no_names(instance) else 1):
        return [best], _by_name(instance, best)
    names = given or [column for column in headed if column in texts] or texts[:1]
    if names and not _has_no_names(instance):
        return names[:1], _by_name(instance, names[0])
    if count != instance.n:
        raise InputError(
            f"{grid.source}: its {counted(count, 'row')} can only be matched by their order, since the names "
            f"are not in both files, but the problem has {count_cities(instance.n)}"
        )
    if names or not _has_no_names(instance):
        guess(f"the names are not in both files, so the rows of {grid.source} are matched by their order")
    return names[:1], list(range(count))


def _by_name(instance: Instance, names: Column) -> list[int]:
    city_of = _city_of(instance)
    cities: list[int] = []
    for row, cell in enumerate(names.cells):
        city = _found(city_of, cell)
        if city is None:
            raise names.error(row, f"{brief(cell)} is none of {listed_briefly(list(instance.labels), 8)}")
        if city in cities:
            raise names.error(row, f"{brief(cell)} is listed twice, but a stop cannot have two windows")
        cities.append(city)
    if absent := [label for city, label in enumerate(instance.labels) if city not in cities]:
        guess(f"{names.grid.source} has no row for {listed_briefly(absent)}, so no rules apply there")
    return cities
