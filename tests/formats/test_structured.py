"""JSON, npy and workbooks."""

import json
import sys
from dataclasses import fields
from inspect import signature

import numpy as np
import pytest

import hkdask
from hkdask import InputError
from hkdask._cli.commands import solve
from hkdask._formats.common.choices import Choices
from tests.formats.samples import (
    CELLS,
    MATRIX,
    NAMES,
    OSRM,
    PLACES,
    WAYPOINTS,
    WEIGHTS,
    google,
    npy,
    workbook,
)


@pytest.mark.parametrize(
    ("value", "named"),
    [
        (CELLS, False),
        (WEIGHTS, False),
        ({"data": {"distance_matrix": CELLS, "depot": 0}}, False),
        ({"names": NAMES, "matrix": CELLS, "coordinates": PLACES}, True),
        ({"columns": NAMES, "index": NAMES, "data": CELLS}, True),
        ({a: dict(zip(NAMES, row, strict=True)) for a, row in zip(NAMES, CELLS, strict=True)}, True),
        (OSRM, True),
    ],
)
def test_json_matrices(read, value, named):
    nested = isinstance(value, dict) and tuple(value) == NAMES
    instance = read(json.dumps(value), warns="outer key to the inner" if nested else None)
    assert (instance.weights.tolist(), instance.labels) == (WEIGHTS, NAMES if named else tuple("01234"))


def test_json_points(read):
    places = list(zip(NAMES, PLACES, strict=True))
    records = [{"lng": lon, "name": name, "lat": lat} for name, (lat, lon) in places]
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Point", "coordinates": p[::-1]},
        }
        for name, p in places
    ]
    for value in (records, {"features": features}, OSRM):
        instance = read(json.dumps(value))
        assert (instance._points.tolist(), instance.labels, instance._geographic) == (PLACES, NAMES, True)
    assert read(json.dumps(PLACES), warns="could be degrees")._points.tolist() == PLACES


def test_the_measure_of_a_routing_reply(read):
    for text in (
        google(),
        json.dumps({**OSRM, "distances": CELLS, "durations": (2 * np.array(WEIGHTS)).tolist()}),
    ):
        with pytest.raises(InputError, match="choose one with --measure"):
            read(text)
        distances, durations = read(text, measure="distances"), read(text, measure="duration")
        assert (distances.weights.tolist(), distances.labels) == (WEIGHTS, NAMES)
        assert durations.weights[0, 1] == 25
        assert "in metres" in distances._reading
        assert "in seconds" in durations._reading


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[0, 1],\n [true, 0]]", "line 2, column 3: expected a number"),
        ('{"m": [[0, 1],\n [1 0]]}', "line 2, column 5: this is not valid JSON"),
        ("[[0, 1],\n [1]]", "line 2, column 2: this row has 1"),
        ("[[0, -1], [1, 0]]", "column 6: -1 could mean"),
        ("[[0, 1e999], [1, 0]]", "too large"),
        ("[[1, 2, 3], [4, 5, 6], [7, 8, 9]]", "--layout"),
        ('{"m": [[0]], "m": [[1]]}', "given twice"),
        ('{"code": "TooBig"}', "replied 'TooBig'"),
        ('{"durations": [[0, 1], [1, 0], [2, 3]]}', "must be square"),
        (json.dumps({**OSRM, "destinations": WAYPOINTS[::-1]}), "different places"),
        ("[" * 100_000, "nested too deeply"),
        ("[[0]," * 50_000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_json_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_whole_numbers_stay_exact(read):
    big = 2**62 + 1
    for content in (f"[[0, {big}.0], [1, 0]]", npy(np.array([[0, big], [1, 0]]))):
        assert read(content).weights.tolist() == [[0, big], [1, 0]]


def test_npy(read):
    assert read(npy(np.asfortranarray(np.array(CELLS, ">f4")))).weights.tolist() == WEIGHTS
    assert read(npy(np.array(PLACES)), layout="latlon")._points.tolist() == PLACES
    assert read(npy(np.float32([[0, 1e30], [1, 0]])), missing=1e30).weights[0, 1] == np.inf
    with pytest.raises(InputError, match="holds object values"):
        read(npy(np.array(CELLS, object)))


def test_sheets(read):
    assert read(workbook(About=[["Roads"]], Data=MATRIX)).labels == NAMES
    book = workbook(Small=[[0, 1], [2, 0]], Large=MATRIX)
    with pytest.raises(InputError, match="--sheet"):
        read(book)
    assert read(book, sheet="large").labels == NAMES


def test_a_formula_without_a_value_is_not_a_missing_edge(read):
    with pytest.raises(InputError, match="row 2, column 1: this formula"):
        read(workbook(Data=[[0, 1, 2], ["=B1", 0, 3], [2, 3, 0]]))


def test_xlsx_names_its_extra(read, monkeypatch):
    book = workbook(Data=MATRIX)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="extra `xlsx`"):
        read(book)


def test_the_options_are_the_keywords_of_read():
    keywords = list(signature(hkdask.read).parameters)[1:]
    assert keywords == [field.name for field in fields(Choices) if field.name != "no_windows"]
    assert set(keywords) <= {option.name for option in solve.params}
