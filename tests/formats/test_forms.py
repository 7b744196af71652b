"""Edge lists, cells with units, positions, and other forms that people bring."""

import csv
import datetime
import io
import json
import math
import warnings

import numpy as np
import pandas as pd
import pytest

import hkdask
from hkdask import InputError, Instance
from tests.formats import samples

INF = math.inf
SQUARE = [[0, 30, 90, 60], [30, 0, 120, INF], [90, 120, 0, 150], [60, INF, 150, 0]]
WHOLE = [[0, 30, 90, 60], [30, 0, 120, 45], [90, 120, 0, 150], [60, 45, 150, 0]]
EDGES = [("A", "B", 30), ("A", "C", 90), ("A", "D", 60), ("B", "C", 120), ("C", "D", 150)]
PLACES = [("Lima", -12.05, -77.05), ("Quito", -0.25, -78.5), ("Cali", 3.5, -76.5)]
GLOBE = Instance.from_points([place[1:] for place in PLACES], "haversine").weights
LAYOUT_GUESSES = [
    "run both ways",
    "rows are taken as edges",
    "taken as the upper triangle",
    "taken as the cities' ids",
    "positions are taken as",
    "no EDGE_WEIGHT_TYPE",
    "row whose name starts with #",
]


def guessing(*guesses):
    """Let these warnings pass, in a test of many files of which only some give them."""
    return pytest.mark.filterwarnings(*(f"ignore:.*{guess}:UserWarning" for guess in guesses))


def lines(pattern, rows, head=""):
    return head + "".join(pattern.format(*row) + "\n" for row in rows)


def matrix(cell, separator=","):
    rows = [[name, *map(cell, row)] for name, row in zip("ABCD", WHOLE, strict=True)]
    return lines(separator.join(["{}"] * 5), [["", *"ABCD"], *rows])


def pairs():
    return [(a, b, weight) for a, row in enumerate(WHOLE) for b, weight in enumerate(row)]


def routes():
    fields = ({"originIndex": a, "destinationIndex": b, "distanceMeters": w} for a, b, w in pairs())
    found = [
        {name: value for name, value in each.items() if value} | {"condition": "ROUTE_EXISTS"}
        for each in fields
    ]
    found[7] = {"originIndex": 1, "destinationIndex": 3, "condition": "ROUTE_NOT_FOUND"}
    found[13] = {"originIndex": 3, "destinationIndex": 1, "condition": "ROUTE_NOT_FOUND"}
    return json.dumps(found)


FRAME = pd.DataFrame(EDGES, columns=["source", "target", "cost"])
POINTS = pd.DataFrame(PLACES, columns=["name", "lat", "lon"])
FORMS = {
    "edges": (lines("{},{},{}", EDGES, "From,To,Cost\n"), SQUARE),
    "edges, titled": (lines("{2};{1};{0};x", EDGES, "Roads\n\nkm;city2;city1;note\n"), SQUARE),
    "edges, bare": (lines("{} {} {}", EDGES), SQUARE),
    "edges, odd headings": (lines("{},{},{} km", EDGES, "p,q,r\n"), SQUARE),
    "edges, ids": (lines("{} {} {}", pairs()), WHOLE),
    "edges, counted": ("4 5\n0 1 30\n0 2 90\n0 3 60\n1 2 120\n2 3 150\n", SQUARE),
    "edges, sentences": (lines("{} -> {}: {}", EDGES), SQUARE),
    "edges, networkx": (lines("{} {} {{'weight': {}}}", EDGES), SQUARE),
    "edges, index": (FRAME.to_csv(), SQUARE),
    **{f"edges, {o}": (FRAME.to_json(orient=o), SQUARE) for o in ("records", "columns", "split", "values")},
    "edges, lists": (json.dumps(FRAME.to_dict("list")), SQUARE),
    "edges, numbers": (json.dumps(pairs()), WHOLE),
    "edges, keys": (json.dumps({f"{a}-{b}": w for a, b, w in EDGES}), SQUARE),
    "edges, tuples": (f"edges = {EDGES}", SQUARE),
    "routes": (routes(), SQUARE),
    "km": (matrix(lambda w: f"{w}km"), WHOLE),
    "km and m": (matrix(lambda w: f"{w} m" if w < 100 else f"0,{w // 10} km", ";"), WHOLE),
    "hours": (matrix(lambda w: f"{w // 60} hr {w % 60} mins" if w > 59 else f"{w} min"), WHOLE),
    "h and m": (matrix(lambda w: f"{w // 60}h{w % 60}m"), WHOLE),
    "clock": (matrix(lambda w: f"0:{w // 60:02}:{w % 60:02}"), WHOLE),
    "footnotes": (matrix(str) + "† by road\nChecked in May, or so\n".replace(",", ""), WHOLE),
    "ids with gaps": (
        ",3,7,8,20\n"
        + lines(
            "{},{},{},{},{}",
            [[i, *(w or "" for w in row)] for i, row in zip([3, 7, 8, 20], WHOLE, strict=True)],
        ),
        WHOLE,
    ),
    "condensed": ("30\n90\n60\n120\n45\n150\n", WHOLE),
    "condensed, R": ('"","x"\n' + lines('"{}",{}', enumerate([30, 90, 60, 120, 45, 150], 1)), WHOLE),
    "condensed, JSON": ("[30, 90, 60, 120, 45, 150]", WHOLE),
    "numpy": (str(np.array(SQUARE)), SQUARE),
    "numpy, repr": ("import numpy as np\nd = np." + repr(np.array(SQUARE)), SQUARE),
    "python": (f"data['m'] = {SQUARE}  # metres".replace("inf", "float('inf')"), SQUARE),
    "one cell": (lines('{},4.5,12,"{}, {}"', PLACES, "name,stars,seats,where\n"), GLOBE),
    "one cell, turned": (lines("{0};({2} {1})", PLACES, "name;lon_lat\n"), GLOBE),
    "wkt": (lines("{0},POINT({2} {1})", PLACES), GLOBE),
    "minutes": ("Lima,12°3'S,77°3'0\"W\nQuito,0°15'S,78°30'W\nCali,3°30'N,76°30'W\n", GLOBE),
    "signed minutes": ("name,lat,lon\nLima,-12 3,-77:03:00\nQuito,-0°15',W 78°30'\nCali,3.5°,-76.5\n", GLOBE),
    "pandas points": (POINTS.to_json(), GLOBE),
    "hash names": (lines("#1{0},{1},{2}", PLACES[:2], "name,lat,lon\n") + "Cali,3.5,-76.5\n", GLOBE),
    "gpx": (
        lines('<rtept lat="{1}" lon="{2}"><name>{0}</name></rtept>', [*PLACES, PLACES[0]], "<gpx><rte>")
        + "</rte></gpx>",
        GLOBE,
    ),
    "kml": (
        lines(
            "<Placemark><name>{0}</name><Point><coordinates>{2},{1}</coordinates></Point></Placemark>",
            PLACES,
            "<kml>",
        )
        + "</kml>",
        GLOBE,
    ),
}


@pytest.mark.parametrize("form", FORMS)
@guessing(*LAYOUT_GUESSES)
def test_each_form(read, form):
    text, weights = FORMS[form]
    np.testing.assert_allclose(read(text).weights.astype(float), weights, rtol=1e-12)


@pytest.mark.parametrize(
    ("form", "unit"),
    [
        ("km", "km"),
        ("km and m", "m"),
        ("h and m", "min"),
        ("clock", "s"),
        ("edges, titled", "km"),
        ("routes", "m"),
    ],
)
@guessing("run both ways")
def test_the_unit_is_kept(read, form, unit):
    assert read(FORMS[form][0])._unit == unit


def test_excel_times(read):
    rows = [
        [name, *(datetime.timedelta(minutes=20 * w) for w in row)]
        for name, row in zip("ABCD", WHOLE, strict=True)
    ]
    assert (
        read(samples.workbook(Data=[[None, *"ABCD"], *rows])).weights.tolist()
        == (1200 * np.array(WHOLE)).tolist()
    )


def test_geom_is_in_metres(read):
    text = lines(
        "{0} {1} {2}",
        [(at, *place[1:]) for at, place in enumerate(PLACES, 1)],
        "DIMENSION: 3\nEDGE_WEIGHT_TYPE: GEOM\nNODE_COORD_SECTION\n",
    )
    np.testing.assert_allclose(read(text).weights, GLOBE * 6378388 / 6371.0088, atol=1)


def test_directions(read):
    text = "from,to,km\nA,B,1\nB,C,2\nC,A,3\n"
    assert read(text, warns="run both ways").weights.tolist() == [[0, 1, 3], [1, 0, 2], [3, 2, 0]]
    assert read(text, directed=True).weights.tolist() == [[0, 1, INF], [INF, 0, 2], [3, INF, 0]]
    assert read(text + "B,A,1\n").weights[2, 1] == INF
    assert read(text + "B,A,1\n", directed=False).weights[2, 1] == 2


def test_a_city_on_no_edge_is_not_lost(read):
    links = [{"source": a, "target": b, "weight": w} for a, b, w in EDGES]
    text = json.dumps({"nodes": [{"id": city} for city in "ABCDE"], "links": links})
    assert read(text, warns="run both ways").n == 5


def test_the_longest_edge_list(read):
    rows = ((a, b, a + 2 * b) for a in range(256) for b in range(256) if a != b)
    assert read(lines("{},{},{}", rows, "u,v,w\n")).weights[255, 7] == 269


@pytest.mark.parametrize(
    ("text", "choices", "message"),
    [
        ("from,to,km\nA,B,1\nB,C,2\nA,B,3\n", {}, "line 4: .* 3 here, but 1 at .*line 2"),
        ("from,to,km\nA,B,1\nB,A,2\n", {"directed": False}, "line 3: .*line 2.*--directed"),
        ("from,to,km,min\nA,B,1,2\n", {}, "'km', 'min': choose one with --measure"),
        ("from,to\nA,B\nB,C\n", {}, "no column of weights"),
        ("from,to,km\nAsh,B,1\nB,C,2\nC,ash,3\n", {}, "one city or two"),
        ("0 1 5\n1 2 7\n2 3 1\n3 0 4\n0 2 9\n", {}, "--layout edges or --layout points"),
        ("4 6\n0 1 30\n0 2 90\n0 3 60\n1 2 120\n2 3 150\n", {}, "4 cities and 5 edges"),
        (matrix(lambda w: f"{w} km" if w > 50 else f"{w} min"), {}, "lengths and times are mixed"),
        (matrix(lambda w: f"{w} km" if w != 45 else "45"), {}, "'45' has no unit"),
        (matrix(lambda w: f'"1,{w:03} km"'), {}, "--decimal"),
        ("name,lat,lon\nA,47°61'N,8°E\nB,46°N,7°E\n", {}, "expected a coordinate"),
        ("name,lat,lon\nA,47°E,8°N\nB,46°N,7°E\n", {}, "expected a coordinate"),
        ('name,where\nA,"47.1, 8.2"\nB,\nC,"46.1, 7.2"\n', {}, "line 3, column 2: expected two coordinates"),
        ("name,x,y\nA,1,2\nB,3,4\nC,4,7\nNew Town Hall\n", {}, "line 5"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx><wpt lat="1" lon="2"/></gpx>', {}, "DTD or entities"),
        ('<gpx><trk><trkpt lat="1" lon="2"/></trk></gpx>', {}, "has no points"),
        ("[[0 1 ... 3]\n [1 0 ... 2]]", {}, "not valid JSON"),
        ("1\n2\n3\n4\n", {}, "not one for each pair"),
        (matrix(str), {"directed": True}, "for edge lists"),
        (
            json.dumps([{"originIndex": 0, "destinationIndex": at, "km": 5} for at in range(4)]),
            {},
            "origins and the destinations differ",
        ),
        (json.dumps([{"destinationIndex": 1, "status": {"code": 8, "message": "quota"}}]), {}, "quota"),
    ],
)
def test_refusals(read, text, choices, message):
    with pytest.raises(InputError, match=message):
        read(text, **choices)


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("Start,A,B,End\n0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n", 4),
        ("City1,City2,City3\n0,1,2\n1,0,4\n2,4,0\n", 3),
        ("name,x,y,start,end\nA,0,0,8,9\nB,3,4,9,10\nC,1,1,8,10\nD,5,5,9,11\nE,7,7,8,9\n", 5),
        ("name,x,y,opens\n5 km,0,0,9:00\n10 km,3,4,9:30\n15 km,1,1,8:00\n", 3),
        ("1 2 3\n2 5 1\n3 4 4\n4 1 9\n5 3 3\n", 5),
        (
            lines("{} {} {}", [(x, y, 1 + x * y) for x in range(3) for y in range(3)]).replace(
                "0 0 1", "0 0 1.5"
            ),
            9,
        ),
    ],
)
@guessing("windows are left out")
def test_what_only_looks_like_edges(read, text, n):
    instance = read(text)
    assert (instance.n, "edges" in instance._reading) == (n, False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,p,q\nA,1,2\nB,3,5\nC,9,9\nD,4,4\n", "'p' and 'q' are taken as coordinates"),
        ("A,47.12,8.31\nB,46.21,7.57\nC,46.9,7.1\n", "could be degrees"),
        ('{"A": {"B": 1}, "B": {"A": 2}}', "outer key to the inner"),
        ("name,x,y\nZürich,0,0\nB,1,1\n".encode("cp1252"), "Windows-1252"),
        ('{"matrix": [[0, 1], [1, 0]], "depot": 1}', "depot = 1 is ignored"),
        ("name,x,y\nA,0,0\n#B,1,1\nC,2,5\n", "line 3 looks like a row"),
        (FORMS["edges"][0], "run both ways"),
    ],
)
def test_a_guess_is_a_warning(read, content, message):
    with pytest.warns(UserWarning, match=message):
        read(content)


def test_no_guess_no_warning(read):
    with warnings.catch_warnings(action="error"):
        for text in matrix(str), POINTS.to_csv(), FORMS["km"][0], FORMS["routes"][0]:
            assert read(text).n > 2


def test_open_files():
    text = matrix(str).replace("A", "Å")
    for file in io.StringIO(text), io.BytesIO(text.encode("utf-16")):
        assert hkdask.read(file).labels == ("Å", "B", "C", "D")


@guessing(*LAYOUT_GUESSES)
def test_the_shared_cases(shared_data):
    with (shared_data / "cases" / "cases.tsv").open() as table:
        cases = list(csv.DictReader(table, delimiter="\t"))
    refused = set()
    for case in cases:
        try:
            instance = hkdask.read(shared_data / "cases" / case["file"], measure=case["options"][10:] or None)
        except InputError:
            refused.add(case["file"])
            continue
        assert hkdask.solve(instance).cost == pytest.approx(float(case["optimum"]), rel=1e-7), case["file"]
    assert refused == {"r_print_dist.txt"}
