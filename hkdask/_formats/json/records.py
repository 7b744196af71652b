"""JSON that is a table in disguise: records of points, of edges or of a matrix's rows, however nested."""

import re
from collections.abc import Iterator
from typing import Any

from hkdask._base import headings
from hkdask._formats.common.degrees import split_position
from hkdask._formats.common.source import guess
from hkdask._formats.json.syntax import Trail

Record = tuple[Trail, Any]  # where it is, from the value that holds it; and its fields, if it is an object

_PAIR_KEY = re.compile(r"\(?\s*'?([^_,|>()']+?)'?\s*(?:->|[_,|>-])\s*'?([^_,|>()']+?)'?\s*\)?")


def fields_of(record: dict[str, Any]) -> dict[str, Any]:
    """A record's values, with those of the objects directly in it. GeoJSON points count."""
    geometry = record.get("geometry")
    if isinstance(geometry, dict) and geometry.get("type") == "Point":
        return _feature(record, geometry.get("coordinates"))
    objects = {name: _opened(name, inner) for name, inner in record.items() if isinstance(inner, dict)}
    fields = {name: value for opened in objects.values() for name, value in opened.items()}
    fields |= _plain({name: value for name, value in record.items() if name not in objects})
    for name, opened in objects.items():
        # An object that has lost a field to another of that name stays whole, to be named as unused.
        if any(fields[key] is not value and fields[key] != value for key, value in opened.items()):
            fields.setdefault(name, record[name])
    return fields


def _opened(name: str, inner: dict[str, Any]) -> dict[str, Any]:
    """Of {"distance": {"text": "1 km", "value": 1000}} and {"from": {"name": "A"}}, the outer name tells."""
    own = inner.get("value", inner.get("name", inner.get("id")) if headings.end_role(name) else None)
    if own is not None:
        return {name: own}
    return {f"{name} {key}": value for key, value in inner.items()} if is_window(name) else _plain(inner)


def _feature(record: dict[str, Any], position: Any) -> dict[str, Any]:
    """Only the geometry says where a feature is, whatever its properties are called."""
    rest = {name: value for name, value in record.items() if name not in ("type", "geometry", "properties")}
    properties = record.get("properties")
    fields = {}
    for name, value in fields_of((properties if isinstance(properties, dict) else {}) | rest).items():
        is_axis = headings.role(name) in ("lat", "lon", "x", "y", "z")
        fields[headings.Assigned(f"properties.{name}", "other") if is_axis else name] = value
    if isinstance(position, list):
        fields.update(zip(("longitude", "latitude"), position, strict=False))
    return fields


def _plain(record: dict[str, Any]) -> dict[str, Any]:
    """With each position as text."""
    fields = dict(record)
    for name, value in record.items():
        if isinstance(value, list) and len(value) == 2 and all(map(_is_number, value)) and _is_position(name):
            fields[name] = f"{value[0]}, {value[1]}"
    return fields


def flat(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if not isinstance(value, list | dict)}


def is_window(name: str) -> bool:
    return not {"window", "windows", "timewindow", "tw", "hours", "slot"}.isdisjoint(headings.words(name))


def _is_position(name: str) -> bool:
    return bool(re.search("coord|pos|loc|point|lat|lon|lng|xy|geo|gps", name, re.IGNORECASE))


def _is_plain(values: list[Any]) -> bool:
    return not any(isinstance(value, list | dict) for value in values[:1])


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def holds_points(fields: dict[str, Any]) -> bool:
    positions = (value for name, value in fields.items() if isinstance(value, str) and _is_position(name))
    return bool(headings.axes(list(fields))) or any(map(split_position, positions))


def holds_edges(fields: dict[str, Any]) -> bool:
    return bool(headings.ends(list(flat(fields))))


def records_in(value: Any) -> Iterator[Record]:
    """The records that a list or an object stands for, if any."""
    if isinstance(value, list) and value:
        yield from _listed(value)
    elif isinstance(value, dict) and len(value) > 1:
        yield from _keyed(value)


def _listed(value: list[Any]) -> Iterator[Record]:
    for at, entry in enumerate(value):
        if isinstance(entry, list) and entry and isinstance(entry[0], dict):  # a row of edges
            yield from (((at, *trail), fields) for trail, fields in _listed(entry))
            continue
        if not isinstance(entry, dict):
            yield (at,), entry
            continue
        if isinstance(shape := entry.get("geometry"), dict) and shape.get("type", "Point") != "Point":
            guess("features that are not points are left out")
            continue
        fields = fields_of(entry)
        if fields.keys() & {"originIndex", "destinationIndex"} or str(fields.get("condition")).startswith(
            "ROUTE_"
        ):
            fields = _route(fields, entry)
        # {"origin": "A", "destinations": [{"destination": "B", "distance": 12}, ...]}
        nested = [
            (name, inner)
            for name, inner in entry.items()
            if isinstance(inner, list) and inner and isinstance(inner[0], dict)
        ]
        if len(nested) == 1 and not holds_edges(fields) and holds_edges(fields | fields_of(nested[0][1][0])):
            fields.pop(nested[0][0], None)
            for trail, inner in _listed(nested[0][1]):
                yield (at, nested[0][0], *trail), fields | inner if isinstance(inner, dict) else inner
        else:
            yield (at,), fields


def _route(fields: dict[str, Any], entry: dict[str, Any]) -> dict[str, Any]:
    """Google's Routes API leaves out every 0, and tells no route from a failure."""
    ends = {name: fields.get(name, 0) for name in ("originIndex", "destinationIndex")}
    status = entry.get("status")
    if isinstance(status, dict) and status.get("code"):
        return ends | {"failure": status.get("message", status["code"])}
    if fields.get("condition") == "ROUTE_NOT_FOUND":
        return ends
    return (
        ends | fields | {"distanceMeters": fields.get("distanceMeters", 0)}
        if "condition" in fields
        else ends | fields
    )


def _keyed(value: dict[str, Any]) -> Iterator[Record]:
    rows = list(value.values())
    if all(_is_number(row) or row is None for row in rows):  # {"A_B": 12, ...}
        pairs = [_PAIR_KEY.fullmatch(key) for key in value]
        ends = [pair.groups() for pair in pairs if pair]
        if len(ends) == len(rows) and {tail for tail, _ in ends} & {head for _, head in ends}:
            for key, (tail, head) in zip(value, ends, strict=True):
                yield (key,), {"from": tail, "to": head, "weight": value[key]}
    elif all(isinstance(row, dict) for row in rows):
        inner: dict[str, Any] = next((row for row in rows if row), {})
        if inner and inner.keys() & value.keys() and all(isinstance(cell, dict) for cell in inner.values()):
            for tail, row in value.items():  # {"A": {"B": {"weight": 12}}}
                for head, cell in row.items():
                    yield (
                        (tail, head),
                        fields_of(cell) | {"from": tail, "to": head} if isinstance(cell, dict) else cell,
                    )
        elif all(headings.axes(list(flat(row))) for row in rows):  # {"A": {"lat": 47.1, "lon": 8.2, ...}}
            for name, row in value.items():
                yield (name,), {"name": name} | fields_of(row)
        elif not inner.keys() & value.keys() and all(row.keys() == inner.keys() for row in rows):
            for index in inner:  # pandas' default: {"lat": {"0": 47.1, ...}, ...}
                fields = {name: row[index] for name, row in value.items()}
                yield (
                    (next(iter(value)), index),
                    _plain(fields if index.isdigit() else {"name": index} | fields),
                )
    elif isinstance(columns := value.get("columns"), list) and isinstance(data := value.get("data"), list):
        for at, row in enumerate(data):  # pandas' "split"
            fits = isinstance(row, list) and len(row) == len(columns)
            yield ("data", at), dict(zip(map(str, columns), row, strict=True)) if fits else row
    elif all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows) and all(
        _is_plain(row) or (is_window(name) and headings.axes(list(value))) for name, row in value.items()
    ):
        for at, row in enumerate(zip(*rows, strict=True)):  # a list for each column
            yield (next(iter(value)), at), _plain(dict(zip(value, row, strict=True)))
