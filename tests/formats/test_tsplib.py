import math

import pytest

from hkdask._base.errors import InputError
from hkdask._formats import read
from hkdask._formats.tsplib.problem import parse_tsplib
from tests.conftest import ROOT


def explicit(numbers, layout="FULL_MATRIX", n=2, kind="TSP"):
    return (
        f"TYPE: {kind}\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\n"
    )


def coordinates(nodes="1 0 0\n2 3 4", rule="EUC_2D", n=2):
    return f"TYPE: TSP\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n{nodes}\n"


def parse(text):
    return parse_tsplib(text, "test.tsp")


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9\n4 5 2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_explicit_layouts(layout, numbers):
    instance = parse(explicit(numbers, layout, 4))
    assert instance.weights.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert instance.labels == ("1", "2", "3", "4")
    assert instance._reading == f"4 cities, symmetric matrix, TSPLIB {layout}"


@pytest.mark.parametrize(
    ("rule", "point", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_2D", "1.25 -1.25", 3),
        ("MAN_3D", "1.4 1.4 1.4", 4),
        ("MAX_2D", "1 -2.5", 3),
        ("MAX_3D", "1 2 4.4", 4),
        ("CEIL_2D", "1 1", 2),
        ("CEIL_2D", "3 4", 5),
        ("ATT", "10 0", 4),
        ("ATT", "30 10", 10),
        ("GEO", "0 -0.54", 101),
    ],
)
def test_distance_rules(rule, point, distance):
    origin = " 0" * len(point.split())
    assert parse(coordinates(f"1{origin}\n2 {point}", rule)).weights.tolist() == [
        [0, distance],
        [distance, 0],
    ]


def test_asymmetric_weights_keep_their_direction_and_every_digit():
    instance = parse(explicit(f"0 {2**60 + 1}.0\ninf 0", kind="ATSP"))
    assert instance.weights.tolist() == [[0, 2**60 + 1], [math.inf, 0]]


def test_one_city():
    assert parse(explicit("", "UPPER_ROW", 1)).weights.tolist() == [[0]]


def test_labels_are_the_node_numbers_in_file_order():
    assert parse(coordinates("007 0 0\n0 3 4").lower().replace(":", " : ")).labels == ("7", "0")


@pytest.mark.parametrize("section", ["DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"])
def test_coordinates_beside_a_matrix_are_only_drawn(section):
    instance = parse(explicit("0 1 1 0") + f"{section}\n2 30 40\n1 0 0\n")
    assert instance.weights[0, 1] == 1
    assert instance._points.tolist() == [[0, 0], [30, 40]]


def test_the_example_is_drawn_in_decimal_degrees():
    instance = read(ROOT / "examples" / "capitals28.tsp")
    assert (instance.name, instance.n, instance._geographic) == ("capitals28", 28, True)
    assert instance._points[15] == pytest.approx([51.5, -8 / 60])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", ": the file is empty"),
        ("0 1\n1 0", "line 1: expected a TSPLIB keyword"),
        ("TYPE: TSP", ": DIMENSION is missing"),
        *((explicit("", kind=kind), f"line 1: TYPE {kind} is not") for kind in ("CVRP", "HCP", "TOUR")),
        *(
            (coordinates(rule=rule), f"line 3: EDGE_WEIGHT_TYPE {rule} is not")
            for rule in ("XRAY1", "SPECIAL")
        ),
        (coordinates() + "FIXED_EDGES_SECTION\n1 2\n-1", "line 7: FIXED_EDGES_SECTION is not"),
        (coordinates() + "EDGE_DATA_SECTION\n1 2\n-1", "line 7: EDGE_DATA_SECTION is not"),
        ("SCALE: 10\n" + coordinates(), "line 1: SCALE is not"),
        (coordinates() + "DIMENSION: 2", "line 7: DIMENSION was already given on line 2"),
        (coordinates() + "EOF\n3 1 1", "line 8: .* after EOF"),
        (coordinates() + "EDGE_WEIGHT_SECTION\n1", "line 7: EDGE_WEIGHT_SECTION does not go with"),
        ("NODE_COORD_TYPE: THREED_COORDS\n" + coordinates(), "line 1: .* does not go with"),
        (coordinates() + "DISPLAY_DATA_SECTION\n1 0 0\n3 0 0", "line 7: .* does not list node 2"),
        (coordinates(n=0), "line 2: DIMENSION must be"),
        (coordinates(n=2001), "line 2: 2,001 cities"),
        (coordinates(n=3), "line 6: .* has 2 nodes"),
        (coordinates(n=1), "line 6: .* has 2 nodes"),
        (coordinates("1 0 0\n1 3 4"), "line 6: node 1 is listed twice"),
        (coordinates("1 0 0\n2 3 4 5"), "line 6: .* 2 coordinates"),
        (coordinates("1 0 0\n2.5 3 4"), "line 6: a node number"),
        (coordinates("1 0 0\n2 3,5 4"), "line 6, column 2: .* point for decimals"),
        (coordinates("1 0 0\n2 1e200 4"), "line 6: .* too large"),
        (explicit("0 1\n1"), "line 7: .* has 3 numbers"),
        (explicit("0 1\n1 0\n5\n6"), "line 8: .* has 6 numbers"),
        (explicit("0 1\n2 0"), "line 7: .* TYPE: ATSP"),
        (explicit("0 1\nnan 0"), "line 7, column 1: expected a number"),
        (explicit("0 1e999 1 0"), "line 6, column 2: .* too large"),
        (explicit("1", "UPPER_ROW", kind="ATSP"), "line 4: TYPE ATSP needs"),
    ],
)
def test_errors_name_the_file_and_the_line(text, message):
    with pytest.raises(InputError, match=rf"^test\.tsp.*{message}"):
        parse(text)
