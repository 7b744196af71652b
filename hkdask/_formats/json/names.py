"""The names and the places of a matrix's cities, from the lists beside it."""

from typing import Any

import numpy as np

from hkdask._formats.common.assemble import disagreement, match_names
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import counts_up
from hkdask._formats.json.syntax import Json, encodable
from hkdask._formats.json.tables import Table

_ROW_NAMES = ("origin_addresses", "sources", "index")
_COLUMN_NAMES = ("destination_addresses", "destinations", "columns")
NAMES = ("labels", "names", "cities", "city_names", "locations", "nodes", "stops", "addresses", "ids")


def names_in(document: Json, table: Table, keys: tuple[str, ...], n: int) -> list[str] | None:
    for key, entries in table.owner.items():
        # Any list of as many named places will do, if the usual keys are not there.
        places = keys is NAMES and _are_places(entries, n) and key.lower() not in _ROW_NAMES + _COLUMN_NAMES
        if (key.lower() in keys or places) and isinstance(entries, list) and entries:
            names = [
                entry.get("name", entry.get("id")) if isinstance(entry, dict) else entry for entry in entries
            ]
            if all(type(name) in (str, int) for name in names) and any(map(str, names)):
                if len(names) != n:
                    trail = (*table.trail[:-1], key)
                    raise document.error(trail, f"{key} has {len(names)} entries, but the table has {n} rows")
                use_names(document, table, key)
                return [encodable(str(name)) for name in names]
    return None


def use_names(document: Json, table: Table, key: str, fields: tuple[str, ...] = ("name", "id")) -> None:
    """Note that a list has named the cities. If it holds objects, only one of their fields has."""
    first = table.owner[key][0]
    field = [name for name in fields if name in first][:1] if isinstance(first, dict) else []
    document.use((*table.trail[:-1], key, *field))


def _are_places(entries: Any, n: int) -> bool:
    return (
        isinstance(entries, list)
        and len(entries) == n
        and all(isinstance(entry, dict) and "name" in entry for entry in entries)
    )


def labels_of(document: Json, table: Table, n: int, choices: Choices) -> tuple[list[str] | None, list[int]]:
    order = list(range(n))
    if choices.names == "none":
        return None, order
    if table.row_names:
        return list(map(encodable, table.row_names)), order
    rows, columns = names_in(document, table, _ROW_NAMES, n), names_in(document, table, _COLUMN_NAMES, n)
    if rows and columns:
        matched = match_names(rows, columns)
        if matched is not None:
            order = matched
        elif choices.names == "columns" or (counts_up(rows) and not choices.names):
            rows = columns
        elif choices.names != "rows":
            place, message = disagreement(rows, columns)
            raise document.error((*table.trail, place), message)
    return names_in(document, table, NAMES, n) or rows or columns, order


def places_of(document: Json, table: Table, n: int) -> np.ndarray | None:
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
    for key in ("sources", "destinations"):
        document.use((*table.trail[:-1], key, "location"))
    return found[0][:, ::-1]
