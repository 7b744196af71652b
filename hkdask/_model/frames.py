"""The cities that a DataFrame names, and the order of its columns."""

import warnings
from typing import Any

from hkdask._base import headings
from hkdask._base.errors import InputError


def _names(axis: Any) -> list[str] | None:
    """The names along one axis of a DataFrame, or None where it only counts positions."""
    names = list(axis)
    counts = all(isinstance(name, int) and name == position for position, name in enumerate(names))
    return None if counts else [str(name) for name in names]


def by_headings(frame: Any, geographic: bool) -> tuple[Any, list[str] | None]:
    """A DataFrame's coordinates in their order, and its cities' names."""
    titles, names = [str(title) for title in frame.columns], _names(frame.index)
    axes = headings.axes(titles)
    if not axes:
        return frame, names
    for axis in (axis for axis, found in axes.items() if len(found) > 1):
        raise InputError(f"the columns {' and '.join(titles[at] for at in axes[axis])} could each be {axis}")
    columns = [found[0] for found in axes.values()]
    if "lat" not in axes and geographic:
        warnings.warn("x is taken as the longitude, and y as the latitude.", stacklevel=3)
        columns = columns[1::-1]
    elif "lat" in axes and not geographic:
        warnings.warn("Degrees are taken as a plane. For kilometres, pass metric='haversine'.", stacklevel=3)
    named = [at for at, title in enumerate(titles) if headings.role(title) == "name"]
    if names is None and named and len(set(cells := list(map(str, frame.iloc[:, named[0]])))) == len(cells):
        names = cells
    return frame.iloc[:, columns], names


def aligned(frame: Any) -> tuple[Any, list[str] | None]:
    """Put a DataFrame's columns in the order of its rows, and find the cities' names."""
    rows, columns = [str(name) for name in frame.index], [str(name) for name in frame.columns]
    if rows == columns or len(rows) != len(columns):
        return frame, rows
    if set(rows) == set(columns) and len(set(rows)) == len(rows):
        position = {name: place for place, name in enumerate(columns)}
        return frame.iloc[:, [position[name] for name in rows]], rows
    if _names(frame.index) is None:
        return frame, columns
    if _names(frame.columns) is None:
        return frame, rows
    place = next(place for place, name in enumerate(rows) if name != columns[place])
    raise InputError(
        f"the rows and columns must name the same cities, once each, but row {place} is "
        f"{rows[place]!r} and column {place} is {columns[place]!r}"
    )
