"""The columns of a list of stops that are not used, and which of them could hold a rule."""

import re
from collections.abc import Collection

from hkdask._base import headings
from hkdask._formats.common.assemble import name_key
from hkdask._formats.common.numbers import is_number
from hkdask._formats.common.quantities import (
    mentions_a_time,
    seconds_per,
    terms_of,
    time_unit_in,
    with_usual_units,
)
from hkdask._formats.common.source import guess, unused
from hkdask._formats.tables.stops.moments import is_range, is_time
from hkdask._formats.tables.stops.roles import Column, listed

# Stops that differ in one of these may be on different routes or clocks.
_GROUPS = {"date", "day", "weekday", "timezone", "tz", "route", "truck", "van"}
_DEPOTS = {"depot", "warehouse"}


def name_unused(
    columns: list[Column], quiet: Collection[Column], labels: Collection[str], lacks_a_rule: bool
) -> None:
    """All are named. Those that look like rules get a warning too, but for the `quiet` ones.

    `lacks_a_rule` says that the user wants a timetable, and that no windows or no service times were found.
    Any column of numbers could then be them, under a heading in another language.
    """
    columns = [column for column in columns if any(column.cells)]
    unused("column", [column.name for column in columns], may_matter=False)
    unexplained = [
        column
        for column in columns
        if column.filled and column not in quiet and not isinstance(column.heading, headings.Assigned)
    ]
    stops = set(map(name_key, labels))
    suspects = [
        column
        for column in unexplained
        if _is_headed_like_a_rule(column)
        or _holds_times(column)
        or _marks_the_ends(column)
        or _names_other_stops(column, stops)
        or (lacks_a_rule and _could_be_bare_times(column))
    ]
    if not suspects:
        return
    advice = "--column ROLE=HEADING reads a column as earliest, latest or service"
    if any(_names_other_stops(column, stops) for column in suspects):
        advice += "; a column of other stops is read if its heading is just 'after' or 'before'"
    verb = "is" if len(suspects) == 1 else "are"
    guess(f"{listed(suspects)} could hold a rule or a weight, but {verb} not used ({advice})")


def _is_headed_like_a_rule(column: Column) -> bool:
    words = set(headings.words(column.heading))
    different = len(set(column.filled))
    if words & {"order", "shipment"} and different < len(column.filled):
        return True
    if (words & _GROUPS or {"time", "zone"} <= words) and different > 1:
        return True
    return headings.is_rule_or_weight(column.heading) or _names_a_unit_of_time(column.heading)


def _names_a_unit_of_time(heading: str) -> bool:
    """A lone "m", as in elevation_m, is likelier to be metres."""
    return bool(time_unit_in(heading)) and len(words := headings.words(heading)) > 1 and "m" not in words


def _holds_times(column: Column) -> bool:
    """Even one note such as "before 10 am" is a rule."""
    if any(map(mentions_a_time, column.filled)):
        return True
    return column.mostly(lambda cell: is_time(cell) or terms_of(with_usual_units(cell)) or _is_a_unit(cell))


def _is_a_unit(cell: str) -> bool:
    """A column of units may say what the numbers beside it count. A lone letter could be anything."""
    return len(cell) > 1 and bool(seconds_per(cell.casefold()))


def _marks_the_ends(column: Column) -> bool:
    """In a way that the route does not keep: a depot below the first row, or a start and an end."""
    below_first = column.cells[1:]
    has_both_ends = {"start", "end"} <= set(map(name_key, column.filled))
    return has_both_ends or any(name_key(cell) in _DEPOTS for cell in below_first)


def _names_other_stops(column: Column, stops: set[str]) -> bool:
    """In some of its rows only, since a full column may repeat each stop's own name."""
    if len(column.filled) == len(column.cells):
        return False
    return column.mostly(lambda cell: not is_number(cell) and name_key(re.split("[;|]", cell)[0]) in stops)


def _could_be_bare_times(column: Column) -> bool:
    if headings.role(column.heading) or not column.heading:
        return False
    return column.mostly(lambda cell: is_number(cell) or is_range(cell))
