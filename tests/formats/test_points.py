import pytest

import hkdask
from hkdask import InputError
from tests.conftest import ROOT
from tests.formats.samples import NAMES, PLACES, POINTS, table, workbook

POSITIONS, IDS = tuple("01234"), tuple("12345")
NAMED = [[name, *place] for name, place in zip(NAMES, PLACES, strict=True)]
NUMBERED = [[i + 1, *place] for i, place in enumerate(PLACES)]
FORMS = {
    "bare": (PLACES, POSITIONS, False),
    "count": ([[5], *PLACES], POSITIONS, False),
    "ids": (NUMBERED, IDS, False),
    "names": (NAMED, NAMES, False),
    "names last": ([[*row[1:], row[0]] for row in NAMED], NAMES, False),
    "header": ([["ID", "X", "Y"], *NUMBERED], IDS, False),
    "no heading for ids": ([["x", "y"], *NUMBERED], IDS, False),
    "degrees": (POINTS, NAMES, True),
    "title": ([["Stops of tour 12"], [], *POINTS], NAMES, True),
    "german": ([["Stadt", "Breitengrad", "Längengrad"], *NAMED], NAMES, True),
    "prefixed": ([["stop_name", "stop_lat", "stopLon"], *NAMED], NAMES, True),
}


@pytest.mark.parametrize("dialect", [(",", "."), (";", ","), ("\t", "."), (" ", "."), (" ", ","), None])
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_list(read, form, dialect):
    rows, labels, geographic = FORMS[form]
    if dialect is None and form == "no heading for ids":
        rows = [[None, *rows[0]], *rows[1:]]
    content = table(rows, *dialect) if dialect else workbook(Stops=rows)
    instance = read(content, warns=None if geographic else "could be degrees")
    expected = hkdask.Instance.from_points(PLACES, "haversine" if geographic else "euclidean")
    assert instance.weights.tolist() == expected.weights.tolist()
    assert (instance.labels, instance._geographic, instance._points.tolist()) == (labels, geographic, PLACES)
    assert ("kilometres" in instance._reading) == geographic


@pytest.mark.parametrize(
    ("text", "choices", "points"),
    [
        ("# lon lat\n8 47\n9 46", {}, [[47, 8], [46, 9]]),
        ("8 47\n9 46", {"layout": "lonlat"}, [[47, 8], [46, 9]]),
        ("lat,lon\n47.5° S,8.5 W\n46N,9°", {}, [[-47.5, -8.5], [46, 9]]),
        ("x,y,z\n1,2,3\n4,5,6\n7,8,9", {}, [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("0.5 2 3\n4 5 6", {}, [[0.5, 2, 3], [4, 5, 6]]),
        ("70 2 3\n40 5 6", {"names": "none"}, [[70, 2, 3], [40, 5, 6]]),
        ("70 2 3\n40 5 6", {"names": "rows"}, [[2, 3], [5, 6]]),
        ("1\n3 4", {}, [[3, 4]]),
        ('name,x,y\n"Mill,\nupper",1,2\nPort,3,4', {}, [[1, 2], [3, 4]]),
    ],
)
def test_coordinates(read, text, choices, points):
    assert read(text, **choices)._points.tolist() == points


def test_repeated_points_and_names(read):
    instance = read("name,x,y\nA,0,0\nA,0,0\nA (2),3,4\n,1,1\nB,2,2")
    assert instance.labels == ("A", "A (3)", "A (2)", "3", "B")
    assert instance.weights[0, :3].tolist() == [0, 0, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("70 2 3\n40 5 6", "--names rows or --names none"),
        ("A,51.5,0.1,898\nB,48.8,2.3,214", "column 4: this column could be z"),
        ("4\n1 2\n3 4\n5 6", "line 1: the count is 4"),
        ("name,lat,lon\nA,1,2\nB,95,3", "line 3, column 2: 95 is not a latitude"),
        ("name,lat,lon\nA,,\nB,5,3\nC,1,1", "line 2, column 2: expected a coordinate"),
        ("name,x,y\nA,1,2\nB,5,3,4\nC,1,1", "line 3, column 4: this row has 4 cells"),
        ("1x,2\n3,4\n5,6\n7,8", "line 1, column 1: expected a coordinate"),
        ("name,lat,lomg\nA,1,2\nB,5,3\nC,1,1", "'lat' has no partner"),
        ("start_lat,start_lon,end_lat,end_lon\n1,2,3,4\n5,6,7,8", "could both be lat"),
        ("name,x,y\nA,1,2\nB,5,3\nTotal,6,5", "line 4, column 1: .* summary"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_examples():
    cities, roads = (hkdask.read(ROOT / "examples" / name) for name in ("cities.csv", "roads.csv"))
    assert (cities.name, cities.n, cities.labels[1], cities._geographic) == ("cities", 12, "Zürich", True)
    assert roads._reading.startswith("6 cities, asymmetric matrix")
    assert roads._reading.endswith("1 missing edge")
