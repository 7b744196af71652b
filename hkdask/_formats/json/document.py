"""JSON: tell what a document holds, read that, and name the rest."""

import re
from reprlib import repr as brief
from typing import Any

from hkdask._formats.common.choices import Choices
from hkdask._formats.common.source import guess
from hkdask._formats.json.choice import choose, durations_beside, other_matrices
from hkdask._formats.json.grids import from_records
from hkdask._formats.json.leftovers import name_leftovers
from hkdask._formats.json.matrices import from_numbers
from hkdask._formats.json.pasted import as_json, as_list
from hkdask._formats.json.requests.ortools import parse_ortools
from hkdask._formats.json.requests.vroom import is_vroom, parse_vroom
from hkdask._formats.json.syntax import Json, NotJson
from hkdask._formats.json.tables import Table, find_tables
from hkdask._formats.json.travel import quietly, with_times
from hkdask._model.instance import Instance

_START = re.compile(r'\s*+(?:(?://|```).*+\s++)?(\{\s*["}\']|\[\s*[\[{\]]|\[[-\d\s.,]*(\]\s*)?\Z|\{\s*\Z)')
_ROW_TO_A_LINE = re.compile(r"\s*+\[(?:[^\[\],\n]*+,){3,}+[^\[\],\n]*+\]\s*\n\[[^\[\]\n]*,")


def is_json(text: str) -> bool:
    return bool(_START.match(text) or _ROW_TO_A_LINE.match(text)) or as_json(text) is not None


def parse_json(text: str, source: str, choices: Choices) -> Instance:
    document, value = _load(text, source, choices)
    if is_vroom(value):
        instance = parse_vroom(document, value, choices)
    else:
        tables = list(find_tables(document, value))
        instance = parse_ortools(document, tables, choices) or _from_tables(document, value, tables, choices)
    name_leftovers(document, value)
    return instance


def _load(text: str, source: str, choices: Choices) -> tuple[Json, Any]:
    document = Json(text, source, choices.columns)
    try:
        rough = document.load(exact=False)
    except NotJson:
        if (rewritten := as_json(text)) is not None:
            document = Json(rewritten, source, choices.columns)
        elif (listed := as_list(text)) is not None:
            document = Json(listed, source, choices.columns, added=1)
        else:
            raise
    else:
        if not is_vroom(rough):
            list(find_tables(document, rough))  # refuses what is too large, and quickly
        del rough
    return document, document.load(exact=True)


def _from_tables(document: Json, value: Any, tables: list[Table], choices: Choices) -> Instance:
    table = choose(document, value, tables, choices)
    _note_depot(document, table)
    instance = _from_table(document, table, choices)
    if choices.measure is not None:
        for other in other_matrices(tables, table):
            document.pass_over(other.parts[0])
    durations = durations_beside(tables, table)
    if durations is None or choices.stops is None or choices.speed is not None:
        return instance
    with quietly():
        times = _from_table(document, durations, choices)
    return with_times(document, instance, times, durations.key)


def _from_table(document: Json, table: Table, choices: Choices) -> Instance:
    document.use(*table.parts)
    if table.records in ("", "vector"):
        return from_numbers(document, table, choices)
    return from_records(document, table, choices)


def _note_depot(document: Json, table: Table) -> None:
    for key, value in table.owner.items():
        trail = (*table.trail[:-1], key)
        if key.lower() in ("depot", "start", "end", "starts", "ends"):
            document.pass_over(trail)
            if value not in (0, None):
                guess(f"{key} = {brief(value)} is ignored: choose the ends of a route with --start and --end")
        elif key.lower() in ("num_vehicles", "vehicles") and type(value) is int:
            document.pass_over(trail)
            if value > 1:
                guess(f"{key} = {value} is ignored: the route is for one vehicle")
