"""Read problems from files. Nothing here knows about the solver."""

import os
from pathlib import Path

from hkdask._base.errors import InputError
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.source import load
from hkdask._formats.common.text import decode
from hkdask._formats.json.document import is_json, parse_json
from hkdask._formats.npy import parse_npy
from hkdask._formats.tables.delimited import split_table
from hkdask._formats.tables.table import parse_table
from hkdask._formats.tables.xlsx import open_sheet
from hkdask._formats.tsplib.problem import is_tsplib, parse_tsplib
from hkdask._model.instance import Instance

__all__ = ["read"]


def read(
    path: str | os.PathLike[str],
    *,
    missing: str | float | None = None,
    layout: str | None = None,
    names: str | None = None,
    measure: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Instance:
    """Read a matrix or points from TSPLIB, CSV, text, xlsx, JSON or npy. "-" is standard input.

    The format is told from the content, and gzip is unpacked. Where two readings are plausible, an
    ``InputError`` names the option that settles it, which is the keyword of the same name here:

    - ``missing``: a weight that means "no edge", such as -1, or "none" if -1 is a real weight.
    - ``layout``: "matrix", "triangle", "points", "latlon" or "lonlat".
    - ``names``: the axis that names the cities: "rows", "columns", "both" or "none".
    - ``measure``: which matrix of a JSON file, such as "durations".
    - ``decimal``: "point" or "comma".
    - ``encoding``: the code page of a text file.
    - ``sheet``: the name of a workbook's sheet.
    """
    choices = Choices(missing, layout, names, measure, decimal, encoding, sheet)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    piped = path == "-"
    source = "standard input" if piped else os.fspath(path)
    instance, remark = _parse(load(None if piped else Path(path), source), source, choices)
    stem = "stdin" if piped else Path(source.removesuffix(".gz")).stem
    return Instance(
        instance.weights,
        instance.labels,
        name=instance.name or stem,
    )._described(
        points=instance._points,
        geographic=instance._geographic,
        reading=", ".join(filter(None, (instance._reading, remark))),
    )


def _parse(data: bytes, source: str, choices: Choices) -> tuple[Instance, str]:
    """The problem, and a remark on how its bytes were decoded."""
    if data.startswith(b"\x93NUMPY"):
        return parse_npy(data, source, choices), ""
    if data.startswith(b"PK\x03\x04"):
        return parse_table(open_sheet(data, source, choices.sheet), choices), ""
    text, remark = decode(data, source, choices.encoding)
    if is_json(text):
        return parse_json(text, source, choices), remark
    if is_tsplib(text):
        return parse_tsplib(text, source, missing=choices.missing), remark
    return parse_table(split_table(text, source), choices), remark
