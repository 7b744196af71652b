"""Read problems from files. Nothing here knows about the solver."""

import io
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from hkdask._base.errors import InputError
from hkdask._formats.benchmarks import benchmark_rows, parse_benchmark
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.source import check_cities, load, reading
from hkdask._formats.common.text import decode
from hkdask._formats.dispatch import parse
from hkdask._formats.json.document import is_json, parse_json
from hkdask._formats.npy import parse_npy
from hkdask._formats.places import is_xml, parse_places
from hkdask._formats.tables.delimited import split_table
from hkdask._formats.tables.table import parse_table
from hkdask._formats.tables.xlsx import open_sheet
from hkdask._formats.tsplib.problem import is_tsplib, parse_tsplib
from hkdask._model.instance import MAX_CITIES, Instance

__all__ = ["read"]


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
    """
    choices = Choices(missing, layout, names, measure, decimal, encoding, sheet, directed)
    instance, guesses = read_with_guesses(path, choices)
    for message in guesses:
        warnings.warn(message, stacklevel=2)
    return instance


def read_with_guesses(
    path: str | os.PathLike[str] | IO[Any], choices: Choices, most_cities: int = MAX_CITIES
) -> tuple[Instance, list[str]]:
    file: Path | IO[Any] | None
    if isinstance(path, str | os.PathLike):
        file, source = (None, "standard input") if path == "-" else (Path(path), os.fspath(path))
    elif hasattr(path, "read"):
        file, source = path, name if isinstance(name := getattr(path, "name", None), str) else "file"
        if isinstance(path, io.TextIOBase):  # it is decoded already
            choices = replace(choices, encoding=None)
    else:
        raise InputError(f"expected the path of a file or an open file, not a {type(path).__name__}")
    with reading(most_cities) as notes:
        instance, remark = parse(load(file, source), source, choices)
        check_cities(instance.n, source)
    if choices.directed is not None and "directed edges" not in instance._reading:
        raise InputError(f"{source}: --directed and --undirected are for edge lists, and this is none")
    stem = "stdin" if file is None else Path(source.removesuffix(".gz")).stem
    named = instance._with(name=instance.name or stem)
    named._described(
        points=instance._points,
        geographic=instance._geographic,
        unit=instance._unit,
        reading=", ".join(filter(None, (instance._reading, remark)))
        + f"; not used: {'; '.join(notes.unused)}" * bool(notes.unused),
    )
    return named, [f"{source}: {message}" for message in notes.guesses]
