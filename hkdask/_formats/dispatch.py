"""Telling a file's format from its content."""

from hkdask._formats.benchmarks import benchmark_rows, parse_benchmark
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.text import decode
from hkdask._formats.json.document import is_json, parse_json
from hkdask._formats.npy import parse_npy
from hkdask._formats.places import is_xml, parse_places, unpack_kmz
from hkdask._formats.tables.delimited import split_table
from hkdask._formats.tables.table import parse_table
from hkdask._formats.tables.xlsx import open_sheet
from hkdask._formats.tsplib.problem import is_tsplib, parse_tsplib
from hkdask._model.instance import Instance


def parse(data: bytes, source: str, choices: Choices, stops_sheet: str | None = None) -> tuple[Instance, str]:
    """The problem, and a remark on how its bytes were decoded. It is not on the `stops_sheet`."""
    if data.startswith(b"\x93NUMPY"):
        return parse_npy(data, source, choices), ""
    if data.startswith(b"PK\x03\x04"):
        kml = unpack_kmz(data, source)
        if kml is None:
            return parse_table(open_sheet(data, source, choices.sheet, stops_sheet), choices), ""
        text, remark = decode(kml, source, choices.encoding)
        return parse_places(text, source), remark
    text, remark = decode(data, source, choices.encoding)
    if is_xml(text):
        return parse_places(text, source), remark
    if is_json(text):
        return parse_json(text, source, choices), remark
    if is_tsplib(text):
        return parse_tsplib(text, source, missing=choices.missing), remark
    if choices.layout is None and (rows := benchmark_rows(text)) is not None:
        return parse_benchmark(rows, source), remark
    return parse_table(split_table(text, source), choices), remark
