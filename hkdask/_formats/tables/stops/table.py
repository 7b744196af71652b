"""The rules in the columns of a list of stops."""

from reprlib import repr as brief
from typing import NamedTuple

from hkdask._base import headings
from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import counted, name_key
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import Number
from hkdask._formats.common.quantities import time_unit_in
from hkdask._formats.common.source import guess
from hkdask._formats.common.travel import has_real_units, with_times_in_seconds
from hkdask._formats.tables.stops.leftovers import name_unused
from hkdask._formats.tables.stops.pairs import depot_row, pairs_in
from hkdask._formats.tables.stops.roles import WINDOW_ROLES, Column, Roles, listed, only, roles_of
from hkdask._formats.tables.stops.service import is_bare, service_numbers, service_seconds
from hkdask._formats.tables.stops.windows import Window, WindowCells
from hkdask._model.instance import Instance
from hkdask._model.timekeeping import Clock


class _Times(NamedTuple):
    """For each row."""

    windows: list[Window] | None = None
    service: list[Number] | None = None
    clock: Clock | None = None


def with_rules_of_places(
    instance: Instance, others: list[Column], names: list[Column], choices: Choices
) -> Instance:
    """For a list of points, which has these columns beside its coordinates and its names."""
    roles = roles_of(others)
    timed = _columns_of(roles, *WINDOW_ROLES * (not choices.no_windows), "service")
    if timed and not choices.wants_rules:
        has_windows = any(role in roles for role in WINDOW_ROLES) and not choices.no_windows
        example = "30km/h" if instance._geographic else "1"
        guess(
            f"the {'time windows' if has_windows else 'service times'} are left out, with every other rule, "
            f"since there are no travel times: give a speed, as in --speed {example}"
        )
        name_unused(others, _columns_of(roles, *roles), instance.labels, lacks_a_rule=False)
        return instance
    return with_rules_of_rows(instance, list(range(instance.n)), others, names, choices)


def with_rules_of_rows(
    instance: Instance, cities: list[int], others: list[Column], names: list[Column], choices: Choices
) -> Instance:
    """`cities` has the city of each row."""
    roles = roles_of(others)
    declined = _columns_of(roles, *WINDOW_ROLES) if choices.no_windows else []
    if choices.no_windows:
        roles = {role: columns for role, columns in roles.items() if role not in WINDOW_ROLES}
    plain = [column for column in others if column not in _columns_of(roles, *roles)]
    ids = [column for column in plain if headings.role(column.heading) in ("id", "name")]
    # A guess must not change the route of a list that is solved by its distances alone.
    pairs, pair_columns = pairs_in(roles, names + ids, plain if choices.wants_rules else [])
    timed = _columns_of(roles, *WINDOW_ROLES, "service")
    depot = depot_row(roles) if timed or pairs else None
    used = timed + pair_columns + (roles["kind"] if depot is not None else [])
    has_windows = choices.no_windows or any(role in roles for role in WINDOW_ROLES)
    lacks_a_rule = choices.wants_rules and not (has_windows and "service" in roles)
    name_unused([column for column in others if column not in used], declined, instance.labels, lacks_a_rule)
    if not used:
        return instance
    if depot is not None and instance._ends[0] is None:
        instance._ending_at(cities[depot], instance._ends[1])
    first = instance._ends[0] or 0
    if depot is None and not first:
        _doubt_the_depot(instance)
    times = _times_in(roles, len(cities), cities.index(first) if first in cities else None, instance, choices)
    labels = [instance.labels[city] for city in cities]
    _refuse_a_second_set(instance, times, timed)
    if times.clock is not None:
        instance = with_times_in_seconds(instance, timed[0].grid.source)
    rules = {
        "windows": times.windows and dict(zip(labels, times.windows, strict=True)),
        "service": times.service and dict(zip(labels, times.service, strict=True)),
        "before": [(instance.labels[first], instance.labels[second]) for first, second in instance.before]
        + [(labels[first], labels[second]) for first, second in pairs],
    }
    ruled = instance._with(**{keyword: rule for keyword, rule in rules.items() if rule})
    ruled._on_clock(times.clock or instance._clock)
    return ruled._remarked(*_remarks(roles, pairs, pair_columns))


def _columns_of(roles: Roles, *wanted: str) -> list[Column]:
    return [column for role in wanted for column in roles.get(role, [])]


def _times_in(roles: Roles, count: int, shift: int | None, instance: Instance, choices: Choices) -> _Times:
    """They stay plain numbers if nothing in the problem has a unit."""
    cells = WindowCells(roles, count, choices.decimal) if _columns_of(roles, *WINDOW_ROLES) else None
    service = only(roles, "service")
    if cells is None and service is None:
        return _Times()
    has_units = (
        has_real_units(instance, choices)
        or (service is not None and not is_bare(service))
        or (cells is not None and (not cells.are_bare or any(time_unit_in(c.heading) for c in cells.columns)))
    )
    if not has_units:
        return _Times(
            None if cells is None else cells.as_numbers(),
            None if service is None else service_numbers(service, choices.decimal),
        )
    windows, clock = (None, instance._clock or Clock()) if cells is None else cells.on_a_clock(shift)
    return _Times(windows, None if service is None else service_seconds(service, choices.decimal), clock)


def _refuse_a_second_set(instance: Instance, times: _Times, columns: list[Column]) -> None:
    is_twice = (times.windows and instance.windows) or (times.service and instance.service)
    if is_twice or (columns and instance._is_timed and (times.clock is None) != (instance._clock is None)):
        source = columns[0].grid.source
        raise InputError(f"{source}: the problem's own file has windows or service times too: keep one set")


def _doubt_the_depot(instance: Instance) -> None:
    depots = [label for label in instance.labels if "depot" in headings.words(label)]
    if len(depots) == 1 and "depot" not in name_key(instance.labels[0]):
        guess(f"the route begins at the first stop unless --start names another, such as {brief(depots[0])}")


def _remarks(roles: Roles, pairs: list[tuple[int, int]], pair_columns: list[Column]) -> list[str]:
    parts = {
        "time windows": _columns_of(roles, *WINDOW_ROLES),
        "service times": _columns_of(roles, "service"),
        counted(len(pairs), "pair"): pair_columns,
    }
    return [f"{rule} from {listed(columns)}" for rule, columns in parts.items() if columns]
