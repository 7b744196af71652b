"""TSPLIB files with rules, and coordinates that do not suit their distance rule."""

import math

import pytest

import hkdask
from hkdask import InputError

HEAD = """TYPE: TSPTW
DIMENSION: 4
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
0 1 5 2
2 0 1 5
5 2 0 1
1 5 2 0
"""
WINDOWS = HEAD + "TIME_WINDOW_SECTION\n1 0 90\n2 20 30\n3 10 15\n4 0 5\n"
DAY = WINDOWS + "SERVICE_TIME_SECTION\n1 0\n2 3\n3 4\n4 2\nDEPOT_SECTION\n1\n-1\nEOF\n"
DEMANDS = "DEMAND_SECTION\n1 0\n2 4\n3 4\n4 4\n"
PAIRS = """TYPE: TSP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: LOWER_DIAG_ROW
EDGE_WEIGHT_SECTION
0
0 0
9 1 0
2 7 4 0
NODE_COORD_SECTION
+0 0 0
-0 0 0
+1 9 0
-1 2 0
PRECEDENCE_SECTION
+0 -0
+1 -1
"""


def coordinates(rule, *points):
    nodes = "".join(f"{node} {point}\n" for node, point in enumerate(points, start=1))
    return f"DIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n{nodes}"


def test_windows_and_service(read):
    instance = read(DAY)
    assert instance.windows == ((0, 90), (20, 30), (10, 15), (0, 5))
    assert instance.service == (0, 3, 4, 2)
    result = hkdask.solve(instance)
    assert (result.cost, result.labels) == (8, ["1", "4", "3", "2"])


def test_the_depot_begins_the_tour_and_needs_no_service(read):
    instance = read(HEAD.replace("TSPTW", "ATSP") + "SERVICE_TIME: 7\nDEPOT_SECTION\n3 -1\n")
    assert instance.service == (7, 7, 0, 7)
    assert hkdask.solve(instance).labels == ["3", "4", "1", "2"]


def test_a_node_without_a_window(read):
    instance = read(WINDOWS.replace("3 10 15\n", ""), warns="leaves out 1 node, such as 3")
    assert instance.windows[2] is None


def test_signed_nodes_are_a_path_with_pickups(read):
    result = hkdask.solve(read(PAIRS))
    assert (result.cost, result.labels) == (20, ["+0", "+1", "-1", "-0"])


def test_pairs_of_numbered_nodes(read):
    instance = read(coordinates("EUC_2D", "0 0", "3 4", "6 0") + "PRECEDENCE_SECTION\n3 2\n-1\n")
    assert instance.before == ((2, 1),)


def test_one_vehicle_with_room_for_everything(read):
    instance = read(WINDOWS.replace("TSPTW", "CVRPTW") + "VEHICLES: 1\nCAPACITY: 12\n" + DEMANDS)
    assert "not used: the keywords 'CAPACITY' and 'DEMAND_SECTION'" in instance._reading


def test_an_unused_keyword_is_named(read):
    assert "the keyword 'BEST_KNOWN'" in read("BEST_KNOWN: 8\n" + WINDOWS)._reading


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WINDOWS + "VEHICLES: 3\n", "line 15: VEHICLES is 3.*several vehicles"),
        (WINDOWS + "SALESMEN: 2\n", "several vehicles"),
        (WINDOWS.replace("TSPTW", "CVRPTW"), "line 1: .*several vehicles"),
        (WINDOWS + "DEPOT_SECTION\n1\n2\n-1\n", "line 17: .*several depots"),
        (WINDOWS + "CAPACITY: 11\n" + DEMANDS, "CAPACITY 11 could bind, as the demands add up to 12"),
        (WINDOWS + "2 50 60\n", "line 15: node 2 has two windows"),
        (WINDOWS.replace("2 20 30", "2 20 30 50 60"), "line 12: node 2 has two windows"),
        (WINDOWS.replace("2 20 30", "2 30 20"), "line 12: the window of node 2 closes at 20"),
        (WINDOWS + "5 0 9\n", "line 15: there is no node '5'"),
        (WINDOWS + "SERVICE_TIME: -2\n", "service time of 2 is negative"),
        (HEAD, "TIME_WINDOW_SECTION is missing"),
        (PAIRS + "+1 +1\n", "cannot come before itself"),
    ],
)
def test_what_cannot_be_kept_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("rule", "points", "distance"),
    [
        ("EXACT_2D", ["0 0", "1 1"], math.sqrt(2)),
        ("EXACT_3D", ["0 0 0", "1 1 1"], math.sqrt(3)),
        ("FLOOR_2D", ["0 0", "2 2"], 2),
    ],
)
def test_the_distance_rules_of_lkh(read, rule, points, distance):
    assert read(coordinates(rule, *points)).weights[0, 1] == distance


@pytest.mark.parametrize("rule", ["EUC_2D", "CEIL_2D", "MAN_2D", "ATT"])
def test_coarse_rounding_is_warned_of(read, rule):
    read(coordinates(rule, "47.1 8.2", "47.4 8.5", "46.9 8.9"), warns="rounds each distance")
    read(coordinates(rule, "4710.5 820", "4940 850.5", "4690 1190"))


@pytest.mark.parametrize("point", ["47.75 8.10", "47.10 -8.60", "47.3769 8.5417"])
def test_decimal_degrees_in_geo_are_warned_of(read, point):
    read(coordinates("GEO", "46.59 7.00", point), warns="node 2 as degrees and .* minutes")
    read(coordinates("GEO", "46.59 7.00", "-47.29 8.57"))
