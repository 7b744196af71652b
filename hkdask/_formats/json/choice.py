"""Which of a document's tables is the problem, and which has its travel times."""

from reprlib import repr as brief
from typing import Any

from hkdask._base import headings
from hkdask._base.errors import InputError
from hkdask._formats.common.choices import POINT_LAYOUTS, Choices
from hkdask._formats.common.quantities import unit_in
from hkdask._formats.json.syntax import Json
from hkdask._formats.json.tables import Table

_POINT_KEYS = {"points", "coordinates", "coords", "locations", "cities", "nodes", "positions", "xy"}
_MATRIX_KEYS = {"matrix", "distance", "distances", "duration", "durations", "weights", "costs", "times"}
_RULE_WORDS = {"window", "windows", "tw", "pickups", "precedence", "precedences"}
_TIME_WORDS = {"time", "times", "duration", "durations", "seconds", "minutes"}


def is_duration(key: str) -> bool:
    return not _TIME_WORDS.isdisjoint(headings.words(key))


def kind_of(table: Table) -> str:
    """What the key says that a table holds, if it says."""
    words = set(headings.words(table.key))
    if table.records:
        return "points" if table.records == "points" else "matrix"
    if table.unit or table.column_names or words & _MATRIX_KEYS:
        return "matrix"
    if words & _POINT_KEYS:
        return "points"
    return "matrix" if table.is_square and unit_in(table.key) else ""


def _holds_rules(table: Table) -> bool:
    """A list of windows or of pairs has the shape of points on a plane."""
    is_plain = not table.records and not table.is_square and not kind_of(table)
    return is_plain and not _RULE_WORDS.isdisjoint(headings.words(table.key))


def choose(document: Json, value: Any, tables: list[Table], choices: Choices) -> Table:
    if not tables:
        status = value.get("code", value.get("status", "ok")) if isinstance(value, dict) else "ok"
        reply = "" if status in ("ok", "Ok", "OK") else f": the service replied {brief(status)}"
        raise InputError(f"{document.source}: found no matrix or points in this JSON{reply}")
    keys = [table.key for table in tables]
    if len(set(keys)) < len(keys):
        keys = [".".join(map(str, table.trail)) for table in tables]
    # Beside a matrix, coordinates only say where the cities are.
    wanted_points = choices.layout in POINT_LAYOUTS
    candidates = [table for table in tables if not _holds_rules(table)] or tables
    likely = [table for table in candidates if (kind_of(table) == "points") == wanted_points] or candidates
    offered = [key for table, key in zip(tables, keys, strict=True) if table in likely]
    listed = ", ".join(map(brief, offered[:10]))
    edges = [table for table in tables if table.records in ("edges", "triples")]
    if (
        len(edges) == 1
        and choices.layout not in POINT_LAYOUTS
        and choices.measure not in keys
        and all(table in edges or kind_of(table) == "points" for table in tables)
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
    if len(likely) > 1:
        raise InputError(f"{document.source}: this file holds {listed}: choose one with --measure")
    return likely[0]


def other_matrices(tables: list[Table], chosen: Table) -> list[Table]:
    """Those that --measure could have chosen instead. A list of windows is a table too, but is not square."""
    return [table for table in tables if table is not chosen and table.is_square]


def durations_beside(tables: list[Table], chosen: Table) -> Table | None:
    """The matrix of travel times that goes with a matrix of something else."""
    if is_duration(chosen.key) or not chosen.is_square:
        return None
    others = other_matrices(tables, chosen)
    beside = (table for table in others if table.trail[:-1] == chosen.trail[:-1])
    return next((table for table in beside if is_duration(table.key)), None)
