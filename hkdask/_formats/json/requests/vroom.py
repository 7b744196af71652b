"""A request to VROOM with one vehicle. Each task is a city, and so are the vehicle's start and end."""

from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import counted
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import Number
from hkdask._formats.common.source import check_cities, guess
from hkdask._formats.json.requests.entry import Entry, Window
from hkdask._formats.json.requests.limits import Obstacle, obstacles
from hkdask._formats.json.requests.roads import Roads, Stop, in_matrices, matrices_of, on_the_globe
from hkdask._formats.json.syntax import Json, encodable
from hkdask._formats.json.travel import remarked
from hkdask._model.instance import Instance
from hkdask._model.timekeeping import Clock

_UNIX = 10**8  # a later time is a date. As a time from the start of the plan, it would be over three years
_NEVER = 2**32 - 1  # VROOM's own latest time
_TIMES = ("time_windows", "service", "setup", "service_per_type", "setup_per_type")

Ends = tuple[int | None, int | None]  # of a round trip, the same city twice


def is_vroom(value: Any) -> bool:
    def objects(key: str) -> list[dict[str, Any]]:
        items = value.get(key) if isinstance(value, dict) else None
        return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []

    tasks = objects("jobs") + [
        item["pickup"] for item in objects("shipments") if isinstance(item.get("pickup"), dict)
    ]
    placed = any("location_index" in task or isinstance(task.get("location"), list) for task in tasks)
    return placed and bool(objects("vehicles"))


def parse_vroom(document: Json, value: dict[str, Any], choices: Choices) -> Instance:
    request = Entry(document, (), value)
    vehicle = request["vehicles"].items()[0]
    vehicle["id"].use()  # there is no other to tell it from
    matrices = matrices_of(request, vehicle)
    stops, ends, pairs = _stops(request, vehicle, bool(matrices))
    check_cities(len(stops), document.source)
    roads = in_matrices(stops, matrices, vehicle, choices) if matrices else on_the_globe(stops)
    # Places alone, or a matrix that the user has picked, can be solved whatever else the request says.
    is_lenient = not choices.wants_rules and (not matrices or choices.measure is not None)
    has_times = roads.seconds is not None or choices.wants_rules
    found = list(obstacles(request, roads.seconds, roads.metres))
    if has_times and not choices.no_windows:
        found += _several_windows(stops)
    for entry, reason in found:
        if not is_lenient:
            raise entry.error(reason)
        entry.pass_over()
        guess(f"{reason}: this is left out, and one route visits every stop")
    if has_times and not found:
        instance = _timed(roads, stops, ends, vehicle, choices)
        if instance.times is not None:
            matrices["durations"].use()
    else:
        instance = roads.instance
        _leave_times_out(stops, vehicle, "" if has_times else ": give --speed to keep them", choices)
    if vehicle["steps"].value:
        guess("the vehicle's 'steps' are not kept: the stops may come in any order")
    if pairs:
        instance = remarked(instance._with(before=pairs), counted(len(pairs), "shipment"))
    start, end = ends
    return instance._ending_at(start, None if start == end else end, open_path=start != end)


def _stops(request: Entry, vehicle: Entry, by_index: bool) -> tuple[list[Stop], Ends, list[tuple[int, int]]]:
    """The vehicle's start, the tasks and its end; the positions of the two ends; and the shipments' pairs."""
    first, last = (Stop(key, vehicle[key], vehicle[f"{key}_index"]) for key in ("start", "end"))
    has_start, has_end = (stop.location.is_given or stop.row.is_given for stop in (first, last))
    is_round_trip = has_start and has_end and _place(first, by_index) == _place(last, by_index)
    if is_round_trip:
        first = first._replace(label="depot")
        last.location.use()
        last.row.use()
    tasks = [("job", job) for job in request["jobs"].items()]
    pairs = []
    for shipment in request["shipments"].items():
        pickup = has_start + len(tasks)
        pairs.append((pickup, pickup + 1))
        tasks += [(kind, shipment[kind]) for kind in ("pickup", "delivery")]
    stops = [first] * has_start + _labelled(tasks)
    if is_round_trip:
        return stops, (0, 0), pairs
    return stops + [last] * has_end, (0 if has_start else None, len(stops) if has_end else None), pairs


def _place(stop: Stop, by_index: bool) -> Any:
    return (stop.row if by_index else stop.location).value


def _labelled(tasks: list[tuple[str, Entry]]) -> list[Stop]:
    """A job, a pickup and a delivery may share an id, and are then told apart by their kind."""
    names = [_name(task) for _, task in tasks]
    kinds = Counter(name for name, _ in set(zip(names, (kind for kind, _ in tasks), strict=True)))
    return [
        Stop(f"{kind} {name}" if kinds[name] > 1 else name, task["location"], task["location_index"], task)
        for name, (kind, task) in zip(names, tasks, strict=True)
    ]


def _name(task: Entry) -> str:
    for entry in (task["description"], task["name"], task["id"]):
        if type(entry.value) in (str, int) and str(entry.value).strip():
            entry.use()
            return encodable(str(entry.value))
    return ""


def _several_windows(stops: list[Stop]) -> Iterable[Obstacle]:
    for stop in stops:
        if stop.task is not None and (count := len(stop.task["time_windows"].items())) > 1:
            reason = f"{stop.label!r:.60} has {count} time windows, and hkdask keeps one for each stop"
            return [(stop.task["time_windows"], f"{reason} (--no-windows leaves them all out)")]
    return []


def _leave_times_out(stops: list[Stop], vehicle: Entry, advice: str, choices: Choices) -> None:
    entries = [stop.task[key] for stop in stops if stop.task is not None for key in _TIMES]
    entries.append(vehicle["time_window"])
    for entry in entries:
        entry.pass_over()
    if any(entry.value for entry in entries) and not choices.no_windows:
        guess(f"the time windows and service times are left out{advice}")


def _timed(roads: Roads, stops: list[Stop], ends: Ends, vehicle: Entry, choices: Choices) -> Instance:
    service = _service(stops, vehicle)
    windows: list[Window] = [(None, None)] * len(stops)
    if choices.no_windows:
        vehicle["time_window"].pass_over()
        for task in filter(None, (stop.task for stop in stops)):
            task["time_windows"].pass_over()
    else:
        windows = _windows(stops, ends, service, vehicle)
    moments = [moment for window in windows for moment in window if moment is not None]
    is_timed = bool(moments) or any(service)
    has_own_times = (
        roads.instance._unit != "s" and choices.speed is None and (is_timed or choices.wants_rules)
    )
    try:
        instance = roads.instance._with(
            windows=windows,
            service=service if any(service) else None,
            times=roads.seconds if has_own_times else None,
        )
    except InputError as error:
        raise InputError(f"{vehicle.document.source}: {error}") from None
    remarks = ["time windows"] * bool(moments) + ["service times"] * any(service)
    remarks += ["travel times from 'durations'"] * (instance.times is not None)
    origin = datetime(1970, 1, 1, tzinfo=UTC) if max(moments, default=0) >= _UNIX else None
    has_clock = is_timed or instance.times is not None
    return remarked(instance, *remarks)._on_clock(Clock(origin) if has_clock else None)


def _service(stops: list[Stop], vehicle: Entry) -> list[Number]:
    """With the setup, which also comes after the start that a window bounds."""

    def seconds(task: Entry, key: str) -> Number:
        kind, by_kind = vehicle["type"].value, task[f"{key}_per_type"]
        usual = task[key].number(0)
        if not isinstance(kind, str) or not by_kind.is_given:
            by_kind.pass_over()
            return usual
        vehicle["type"].use()
        return by_kind[kind].number(usual)

    service: list[Number] = []
    places = Counter(repr(_place(stop, stop.row.is_given)) for stop in stops)
    for stop in stops:
        if stop.task is None:
            service.append(0)
            continue
        setup = seconds(stop.task, "setup")
        if setup and places[repr(_place(stop, stop.row.is_given))] > 1:
            guess("setup is counted for every task, though VROOM skips it after another at the same place")
        service.append(_within_range(stop.task, setup + seconds(stop.task, "service")))
    return service


def _windows(stops: list[Stop], ends: Ends, service: list[Number], vehicle: Entry) -> list[Window]:
    opens, closes = shift = _window(vehicle["time_window"])
    windows = []
    for stop, stay in zip(stops, service, strict=True):
        if stop.task is None:
            windows.append(shift)
            continue
        given = stop.task["time_windows"].items()
        earliest, latest = _window(given[0]) if given else (None, None)
        # Where the route has a free end, any task may be there, so each has to keep to the shift.
        if ends[0] is None and opens is not None:
            earliest = max(earliest or 0, opens)
        if ends[1] is None and closes is not None:
            latest = closes - stay if latest is None else min(latest, closes - stay)
        if earliest is not None and latest is not None and latest < earliest:
            raise stop.task.error(f"{stop.label!r:.60} cannot be served within the vehicle's time_window")
        windows.append((earliest, latest))
    return windows


def _window(entry: Entry) -> Window:
    if not entry.is_given:
        return None, None
    earliest, latest = entry.window()
    return _within_range(entry, earliest), None if latest >= _NEVER or latest == 2**31 - 1 else latest


def _within_range(entry: Entry, seconds: Number) -> Number:
    if seconds > _NEVER:
        raise entry.error(f"{seconds} is too large for a time in seconds")
    return seconds
