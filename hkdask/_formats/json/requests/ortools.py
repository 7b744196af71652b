"""The data of OR-Tools' routing examples. Its times are plain numbers, in no known unit."""

from typing import Any

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import counted
from hkdask._formats.common.choices import MATRIX_LAYOUTS, Choices
from hkdask._formats.common.numbers import Number
from hkdask._formats.common.source import guess
from hkdask._formats.json.choice import choose, other_matrices
from hkdask._formats.json.matrices import from_numbers
from hkdask._formats.json.requests.entry import Entry, Window
from hkdask._formats.json.syntax import Json
from hkdask._formats.json.tables import Table
from hkdask._formats.json.travel import quietly, remarked
from hkdask._model.instance import Instance

_MATRICES = ("distance_matrix", "time_matrix")
_RULES = ("time_windows", "pickups_deliveries")
_SERVICE = ("service_times", "service_time", "service")
_ROUTE = ("num_vehicles", "depot", "starts", "ends", "vehicle_capacities")


def parse_ortools(document: Json, tables: list[Table], choices: Choices) -> Instance | None:
    """None unless the tables are such data."""
    matrices = [table for table in tables if table.key in _MATRICES and table.is_square and not table.records]
    if not matrices or choices.layout not in (None, *MATRIX_LAYOUTS):
        return None
    owner = matrices[0].owner
    if owner.keys().isdisjoint(_RULES + _SERVICE + _ROUTE):
        return None
    data = Entry(document, matrices[0].trail[:-1], owner)
    beside = {table.key: table for table in matrices if table.owner is owner}
    table = _cost_matrix(data, tables, beside, choices)
    if table not in beside.values():
        return None
    document.use(*table.parts)
    plain = from_numbers(document, table, choices)
    if choices.measure is not None:
        for other in other_matrices(tables, table):
            document.pass_over(other.trail)
    used = set(document.used)
    try:
        return _with_rules(data, plain, table, beside.get("time_matrix"), choices)
    except InputError as error:
        has_rules = any(owner.get(key) for key in _RULES)
        if choices.wants_rules or (has_rules and choices.measure is None):
            raise
        # Only a matrix was asked for, and that can still be solved.
        reason = str(error).removeprefix(document.source).lstrip(":, ")
        guess(f"{reason}. So only the matrix is used, for one tour through all its cities")
    document.used = used
    for key in _ROUTE:
        data[key].pass_over()
    return plain


def _cost_matrix(data: Entry, tables: list[Table], beside: dict[str, Table], choices: Choices) -> Table:
    if len(beside) == 2 and choices.measure is None and data["time_windows"].value:
        guess("the cost is taken from 'distance_matrix' (--measure time_matrix says otherwise)")
        return beside["distance_matrix"]
    return choose(data.document, data.value, [table for table in tables if table.key not in _RULES], choices)


def _with_rules(
    data: Entry, plain: Instance, table: Table, durations: Table | None, choices: Choices
) -> Instance:
    n = plain.n
    if (vehicles := data["num_vehicles"].number(1)) != 1:
        raise data["num_vehicles"].error(
            f"num_vehicles = {vehicles}, but hkdask plans one route, and cannot share stops among vehicles"
        )
    for key in "starts", "ends", "vehicle_capacities":
        if isinstance(data[key].value, list) and (count := len(data[key].value)) > 1:
            raise data[key].error(f"{key} is for {count} vehicles, but hkdask plans one route")
    start, end = _ends(data, n)
    _check_capacity(data, n)
    pairs = [[city.position(n) for city in pair.items(2)] for pair in data["pickups_deliveries"].items()]
    windows = None
    if choices.no_windows:
        data["time_windows"].pass_over()
    elif data["time_windows"].items():
        windows = _windows(data["time_windows"], n, start if start == end else None)
    service = _service(data, n, (start, end)) if windows or durations else None
    remarks = ["OR-Tools data"] + ["time windows"] * bool(windows) + ["service times"] * bool(service)
    remarks += [counted(len(pairs), "pickup") + " before delivery"] * bool(pairs)
    times = None
    if durations is None and windows and choices.speed is None:
        guess("there is no 'time_matrix', so the distances are taken as the travel times")
    elif (
        durations
        and durations is not table
        and choices.speed is None
        and (windows or service or choices.stops)
    ):
        data.document.use(*durations.parts)
        with quietly():
            times = from_numbers(data.document, durations, choices).weights
        remarks.append("travel times from 'time_matrix'")
    rules: dict[str, Any] = {"windows": windows, "service": service, "times": times, "before": pairs}
    try:
        instance = plain._with(**rules)
    except InputError as error:
        raise data.error(str(error)) from None
    if start != end:
        return remarked(instance, *remarks)._ending_at(start, end)
    # A path through a matrix whose depot is simply its first city may still start anywhere.
    return remarked(instance, *remarks)._ending_at(start if start or instance._has_rules else None, None)


def _ends(data: Entry, n: int) -> tuple[int, int]:
    if data["starts"].is_given or data["ends"].is_given:
        return data["starts"].items(1)[0].position(n), data["ends"].items(1)[0].position(n)
    depot = data["depot"].position(n) if data["depot"].is_given else 0
    return depot, depot


def _check_capacity(data: Entry, n: int) -> None:
    listed, single = data["vehicle_capacities"], data["vehicle_capacity"]
    if not data["demands"].is_given or not (listed.is_given or single.is_given):
        return
    capacity = listed.items(1)[0] if listed.is_given else single
    demands = data["demands"].numbers(n, signed=True)
    load = sum(demand for demand in demands if demand > 0)
    if load > capacity.number():
        reason = f"this one of {capacity.value} could bind: the demands add up to {load}"
        raise capacity.error(f"hkdask keeps no capacity, and {reason}")


def _windows(entry: Entry, n: int, depot: int | None) -> list[Window]:
    windows: list[Window] = [item.window() if item.is_given else (None, None) for item in entry.items(n)]
    entry.use()
    if depot is None:
        return windows
    opens, closes = windows[depot]
    # OR-Tools' own example bounds only the departure by the depot's window.
    if closes is not None and any((earliest or 0) > closes for earliest, _ in windows):
        windows[depot] = (opens, None)
        guess(f"the depot's window closes at {closes}, before another opens, so only its opening is kept")
    return windows


def _service(data: Entry, n: int, ends: tuple[int, int]) -> list[Number] | None:
    entry = next((data[key] for key in _SERVICE if data[key].is_given), None)
    if entry is None:
        return None
    if isinstance(entry.value, list):
        return entry.numbers(n)
    return [0 if city in ends else entry.number() for city in range(n)]
