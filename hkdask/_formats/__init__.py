"""Read problems from files. Nothing here knows about the solver."""

import io
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from hkdask._base.errors import InputError
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.source import check_cities, load, reading
from hkdask._formats.common.travel import with_travel_times
from hkdask._formats.dispatch import parse
from hkdask._formats.tables.stops.beside import sheet_of_stops, with_stops
from hkdask._model.instance import Instance

__all__ = ["read"]


class _Loaded(NamedTuple):
    file: Path | IO[Any] | None
    source: str
    data: bytes


def read(
    path: str | os.PathLike[str] | IO[Any],
    *,
    missing: str | float | None = None,
    layout: str | None = None,
    names: str | None = None,
    measure: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    directed: bool | None = None,
    speed: str | float | None = None,
    stops: str | os.PathLike[str] | IO[Any] | None = None,
    columns: Mapping[str, str] | None = None,
) -> Instance:
    """Read a matrix, edges or points from TSPLIB, CSV, text, xlsx, JSON, npy, GPX or KML.

    `path` may be an open file, and "-" is standard input. What has to be guessed gives a warning.

    The format is told from the content, and gzip is unpacked. Where two readings are plausible, an
    ``InputError`` names the option that settles it, which is the keyword of the same name here:

    - ``missing``: a weight that means "no edge", such as -1, or "none" if -1 is a real weight.
    - ``layout``: "matrix", "triangle", "points", "latlon", "lonlat", "edges" or "condensed".
    - ``names``: the axis that names the cities: "rows", "columns", "both" or "none".
    - ``measure``: which matrix of a JSON file or column of an edge list, such as "durations".
    - ``decimal``: "point" or "comma".
    - ``encoding``: the code page of a text file.
    - ``sheet``: the name of a workbook's sheet.
    - ``directed``: whether the edges of a list run one way. By default, if any pair is there both ways.
    - ``columns``: the heading for a role, such as ``{"latest": "Deadline"}``. The roles are name, lat, lon,
      x, y, from, to, earliest, latest and service.

    The windows and service times of a list of places count only with travel times:

    - ``speed``: such as "30km/h". It turns distances into times, and all times are then seconds.
    - ``stops``: a table of windows, service times and pairs for the cities of this file.
    """
    choices = Choices(
        missing, layout, names, measure, decimal, encoding, sheet, directed, speed, stops, columns
    )
    instance, guesses = read_with_guesses(path, choices)
    for message in guesses:
        warnings.warn(message, stacklevel=2)
    return instance


def read_with_guesses(path: str | os.PathLike[str] | IO[Any], choices: Choices) -> tuple[Instance, list[str]]:
    file, source, data = _loaded(path)
    stops = None if choices.stops is None else _loaded(choices.stops)
    with reading() as notes:
        is_one_file = stops is not None and stops.data == data
        stops_sheet = sheet_of_stops(data, source, choices) if is_one_file else None
        instance, remark = parse(data, source, _for_file(file, choices), stops_sheet)
        check_cities(instance.n, source)
        if choices.directed is not None and "directed edges" not in instance._reading:
            raise InputError(f"{source}: --directed and --undirected are for edge lists, and this is none")
        instance = _with_rules(instance._remarked(remark), source, choices, stops, stops_sheet)
    for role, heading in (choices.columns or {}).items():
        if role not in notes.roles:
            raise InputError(f"{source}: --column {role}={heading} names no heading of a table here")
    stem = "stdin" if file is None else Path(source.removesuffix(".gz")).stem
    named = instance._with(name=instance.name or stem)
    if notes.unused:
        named._remarked(f"not used: {'; '.join(notes.unused)}")
    return named, [f"{source}: {message}" for message in notes.guesses]


def _loaded(path: object) -> _Loaded:
    file, source = _file_and_name(path)
    return _Loaded(file, source, load(file, source))


def _file_and_name(path: object) -> tuple[Path | IO[Any] | None, str]:
    """The file is None for standard input."""
    if isinstance(path, str | os.PathLike):
        return (None, "standard input") if path == "-" else (Path(path), os.fspath(path))
    if not hasattr(path, "read"):
        raise InputError(f"expected the path of a file or an open file, not a {type(path).__name__}")
    file: Any = path
    name = getattr(file, "name", None)
    return file, name if isinstance(name, str) else "file"


def _for_file(file: Path | IO[Any] | None, choices: Choices) -> Choices:
    """A file that is open as text is decoded already."""
    return replace(choices, encoding=None) if isinstance(file, io.TextIOBase) else choices


def _with_rules(
    instance: Instance, source: str, choices: Choices, stops: _Loaded | None, sheet: str | None
) -> Instance:
    """What the options add to the rules of any format, or take from them."""
    if choices.no_windows and instance.windows is not None:
        instance = instance._with(windows=None)._remarked("its windows left out")
    if stops is not None:
        instance = with_stops(instance, stops.data, stops.source, _for_file(stops.file, choices), sheet)
    return with_travel_times(instance, choices, source)
