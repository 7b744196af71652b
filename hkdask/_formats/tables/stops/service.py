"""A column of service times."""

import statistics
from reprlib import repr as brief

from hkdask._base import headings
from hkdask._formats.common.numbers import Number, is_number
from hkdask._formats.common.quantities import seconds_in, terms_of, time_unit_in, with_usual_units
from hkdask._formats.common.source import guess
from hkdask._formats.tables.stops.bare import as_seconds, number_in
from hkdask._formats.tables.stops.moments import HOUR, is_blank
from hkdask._formats.tables.stops.roles import Column

_MOST_MINUTES = 120  # a typical stay that is longer is likelier to be in seconds
_MOST_HOURS = 5  # and a 5:00 or more, to be minutes and seconds


def is_bare(column: Column) -> bool:
    return not time_unit_in(column.heading) and all(map(is_number, column.filled))


def service_numbers(column: Column, decimal: str | None) -> list[Number]:
    """The bare numbers of a column, and 0 for any other cell."""
    numbers = [
        number_in(column, row, cell, decimal) if is_number(cell) else 0
        for row, cell in enumerate(column.cells)
    ]
    for row in (row for row, number in enumerate(numbers) if number < 0):
        raise column.error(row, f"a service time cannot be negative: {column.cell(row)}")
    return numbers


def service_seconds(column: Column, decimal: str | None) -> list[Number]:
    numbers = service_numbers(column, decimal)
    unit = time_unit_in(column.heading) or _likely_unit(column, numbers)
    seconds = [as_seconds(number, unit) for number in numbers]
    clock_unit = _clock_unit(column)
    for row, cell in enumerate(column.cells):
        if not is_blank(cell) and not is_number(cell):
            mark = decimal or ("comma" if "," in cell else "point")
            value = seconds_in(with_usual_units(cell), mark, clock_unit)
            if value is None or value > 1e12:
                raise column.error(row, f"expected a service time such as 15 min or 0:15, not {brief(cell)}")
            seconds[row] = value
    return seconds


def _likely_unit(column: Column, numbers: list[Number]) -> str:
    stays = list(filter(None, numbers))
    if not stays:
        return "min"
    is_seconds = statistics.median(stays) > _MOST_MINUTES
    guess(
        f"the numbers in {brief(column.name)} have no unit, and are taken as "
        f"{'seconds' if is_seconds else 'minutes'}: name the unit in the heading, as in service_min"
    )
    return "s" if is_seconds else "min"


def _clock_unit(column: Column) -> str:
    """What the second part of a time such as 0:15 counts."""
    words = headings.words(column.heading)
    if "hh" in words or "ss" in words:
        return "min" if "hh" in words else "s"
    clocks = [cell for cell in column.filled if cell.count(":") == 1 and terms_of(cell)]
    longest = max((seconds_in(cell, "point", "min") or 0 for cell in clocks), default=0)
    if longest < _MOST_HOURS * HOUR:
        return "min"
    guess(f"the times in {brief(column.name)} are taken as minutes and seconds: write h:mm:ss to be sure")
    return "s"
