"""Rules as users give them, and what they get back."""

import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import hkdask
from hkdask import Instance
from tests.bounded.helpers import square
from tests.helpers import cli_json, run_cli
from tests.rules.helpers import UNIX, day_of

LABELS = ["Depot", "Ash", "Birch", "Cedar"]
LINE = [[abs(a - b) * 10 for b in range(4)] for a in range(4)]


def line(**rules):
    return Instance(LINE, LABELS, **rules)


def test_the_schedule_leaves_as_late_as_it_can_without_ending_later():
    day = line(
        windows={"Depot": (0, 500), "Cedar": (None, 100), "Ash": (200, 210)}, service={"Cedar": 5, "Ash": 2}
    )
    result = hkdask.solve(day)
    assert (result.cost, result.labels[-1], result.method, result.optimal) == (60, "Ash", "bounded", True)
    assert result.schedule[0] == (70, 70, 70)
    assert result.schedule[result.labels.index("Cedar")] == (100, 100, 105)
    assert result.schedule[3:] == [(125, 200, 202), (212, 212, 212)]
    assert result.schedule[3].start == 200


def test_service_alone_gives_a_schedule_and_pairs_alone_give_none():
    assert hkdask.solve(line(service=5), end="Cedar", start="Depot").schedule == [
        (0, 0, 5),
        (15, 15, 20),
        (30, 30, 35),
        (45, 45, 50),
    ]
    result = hkdask.solve(line(before=[("Birch", 1), (1, "Cedar")]))
    assert (result.labels, result.cost, result.schedule) == (["Depot", "Birch", "Ash", "Cedar"], 80, None)


def test_every_way_to_give_a_rule_is_the_same():
    listed = line(windows=[None, (1, 2), (None, 7), None], service=[0, 3, 0, 0], before=[(1, 2)])
    frame = pd.DataFrame([(-math.inf, 7), (1, 2)], index=["Birch", "Ash"])
    named = line(windows=frame, service={"ash": 3}, before=np.array([["Ash", "Birch"]]))
    for other in named, pickle.loads(pickle.dumps(listed)):
        assert (other.windows, other.service, other.before) == (listed.windows, listed.service, listed.before)


def test_a_speed_turns_distances_into_times():
    points = [(0, 0), (30, 0), (30, 40), (0, 40)]
    assert hkdask.solve(Instance.from_points(points, windows={"2": (0, 7)}, speed=10)).cost == 140
    assert (
        hkdask.solve(Instance.from_points(points, windows={"2": (0, 5), "0": (0, 99)}, speed=10)).cost == 160
    )


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"windows": {"Ash": (5, 3)}}, "window of Ash closes at 3, before it opens at 5"),
        ({"windows": {"Elm": (1, 3)}}, "'Elm' is not the label"),
        ({"windows": [(0, 1)] * 3}, "length of 3, but there are 4"),
        ({"windows": [(0, 1, 2)] * 4}, "must be .earliest, latest."),
        ({"windows": {"Ash": ("9:00", None)}}, "earliest time of Ash must be a finite number"),
        ({"windows": {"Ash": (math.nan, 3)}}, "earliest time of Ash"),
        ({"service": -1}, "service time of every city is negative"),
        ({"service": [1, 2]}, "length of 2"),
        ({"times": [[0, 1], [1, 0]]}, "times has a length of 2"),
        ({"times": -np.array(LINE)}, "from Depot to Ash is negative"),
        ({"before": [("Ash", "Elm")]}, "'Elm' is not the label"),
        ({"before": [(1, 9)]}, "position from 0 to 3"),
        ({"before": [(1, 1)]}, "Ash cannot come before itself"),
        ({"before": (1, 2)}, "list of pairs"),
    ],
)
def test_bad_rules_are_named(rules, words):
    with pytest.raises(hkdask.InputError, match=words):
        line(**rules)


@pytest.mark.parametrize("choice", [{"method": "full"}, {"device": "cuda"}])
def test_the_full_sweep_refuses_rules_by_name(choice):
    with pytest.raises(hkdask.InputError, match="cannot take time windows and precedence"):
        hkdask.solve(line(windows={"Ash": (0, 9)}, before=[(1, 2)]), **choice)


def test_a_plan_says_that_only_the_bounded_method_takes_rules():
    plan = hkdask.plan(line(before=[(1, 2)]))
    assert not plan.fits
    assert "will use the bounded method" in str(plan)


def test_many_days_at_once(client):
    days = [Instance(**day_of("wide", seed, n)) for seed, n in enumerate([6, 9, 12, 25])]
    assert hkdask.solve_many(days, client=client) == [hkdask.solve(day) for day in days]


def test_forty_stops_at_five_addresses_in_unix_seconds():
    addresses = np.arange(41) % 5
    weights = square(0, 5)[np.ix_(addresses, addresses)]
    hours = [(UNIX + 3600 * (city % 2), UNIX + 3600 * (city % 2 + 1)) for city in range(41)]
    result = hkdask.solve(Instance(weights, windows=[(UNIX, UNIX + 7200), *hours[1:]]))
    assert result.optimal
    assert all(
        hours[city][0] <= visit.start <= hours[city][1]
        for city, visit in zip(result.tour[1:], result.schedule[1:-1], strict=True)
    )


def test_the_final_check_replays_the_route(monkeypatch):
    monkeypatch.setattr("hkdask._bounded.network.network.Rules.can_be_broken", False)
    with pytest.raises(hkdask.HkdaskError, match=r"final check failed: .* has to come before"):
        hkdask.solve(line(before=[("Birch", "Ash"), ("Ash", "Cedar")]))
    with pytest.raises(hkdask.HkdaskError, match=r"final check failed: .* after its window closes"):
        hkdask.solve(line(windows=[(0, 99), (30, 30), (20, 20), (50, 50)]))


def test_a_problem_without_rules_imports_nothing_for_them():
    code = "import hkdask, sys; hkdask.solve([[1] * 9] * 9, method='bounded'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "hkdask._bounded.solver" in modules
    assert not any(f"_bounded.{wing}" in modules for wing in ("rules", "walks", "network"))


BENCHMARK = "3\n7 5 9\n6 7 4\n9 3 7\n0 100\n20 30\n0 10\n# a remark\n"
SOP = """NAME: four
TYPE: SOP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
4
0 1 5 1000000
-1 0 -1 5
-1 2 0 1
-1 -1 -1 0
EOF
"""


def test_the_command_reads_windows_and_prints_the_schedule(tmp_path):
    (file := tmp_path / "day.txt").write_text(BENCHMARK)
    header, *rows = [row.split() for row in run_cli("solve", file).stdout.splitlines()]
    assert dict(zip(header, rows[2], strict=False)).items() >= {"Arrive": "13", "Start": "20"}.items()
    record = cli_json("solve", file, "--out", tmp_path / "route.json")
    assert (record["cost"], record["tour"]) == (18, [0, 2, 1])
    assert record["schedule"][2] == {"arrive": 13, "start": 20, "leave": 20}
    assert json.loads((tmp_path / "route.json").read_text())["schedule"] == record["schedule"]


def test_a_sequential_ordering_file_is_a_path(tmp_path):
    (file := tmp_path / "four.sop").write_text(SOP)
    result = hkdask.solve(hkdask.read(file))
    assert (result.cost, result.labels, result.closed) == (12, ["1", "3", "2", "4"], False)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BENCHMARK.replace("20 30", "30 20"), "closes at 20"),
        (BENCHMARK.replace("0 10\n", ""), "2 time windows for 3 cities"),
        (BENCHMARK.replace("6 7", "x 7"), "line 3: expected a number"),
    ],
)
def test_a_damaged_benchmark_file_is_refused(tmp_path, text, words):
    (file := tmp_path / "day.txt").write_text(text)
    with pytest.raises(hkdask.InputError, match=words):
        hkdask.read(file)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("GendreauDumasExtended/n80w160.003.txt", 521),
        ("AFG/rbg010a.tw", 671),
        ("sop/ESC25.sop", 1681),
        ("sop/br17.12.sop", 55),
    ],
)
def test_published_optima(shared_data, name, optimum):
    result = hkdask.solve(hkdask.read(shared_data / "windows" / name))
    assert (result.cost, result.optimal) == (optimum, True)
