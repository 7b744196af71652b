"""People's own files in, and text, tours and pictures out."""

import json
import os
import re

import pytest

from tests import naive
from tests.helpers import cli_json, random_matrix, run_cli, write_tsplib

ROADS = ",Ash,Birch,Cedar,Elm\nAsh,0,5,9,4\nBirch,5,0,3,8\nCedar,9,3,0,6.5\nElm,4,8,6.5,0\n"


def test_text_lists_each_stop_and_leg():
    done = run_cli("solve", "-", "--start", "cedar", input=ROADS)
    assert done.stdout.splitlines()[:7] == [
        " Stop   Leg  City",
        "    1        Cedar",
        "    2   6.5  Elm",
        "    3   4.0  Ash",
        "    4   5.0  Birch",
        "    1   3.0  Cedar",
        "Total  18.5",
    ]
    assert re.search(r"Proved in [\d.]+ \w+ \(the full sweep, inline\)\.\n$", done.stdout)
    assert done.stderr.startswith("<stdin>: 4 cities, symmetric matrix")


def test_an_end_makes_a_path_and_the_files_are_written(tmp_path):
    outputs = "--tour", tmp_path / "out.tour", "--plot", tmp_path / "out.svg"
    record = cli_json("solve", "-", "--start", "Ash", "--end", "Birch", *outputs, input=ROADS)
    assert (record["labels"], record["cost"], record["closed"]) == (
        ["Ash", "Elm", "Cedar", "Birch"],
        13.5,
        False,
    )
    assert (tmp_path / "out.tour").read_text().endswith("DIMENSION : 4\nTOUR_SECTION\n1\n4\n3\n2\n-1\nEOF\n")
    assert "Cedar" in (tmp_path / "out.svg").read_text()


def test_names_stay_text(tmp_path):
    names = ["[red]a$x$", "b\x1b[2J\x07c", "Łódź"]
    (tmp_path / "in").write_text(json.dumps({"labels": names, "matrix": random_matrix(0, 3, low=1)}))
    done = run_cli(
        "solve", tmp_path / "in", env={**os.environ, "PYTHONIOENCODING": "cp1252"}, encoding="cp1252"
    )
    assert all(shown in done.stdout for shown in ("[red]a$x$", r"b\x1b[2J\x07c", r"\u0141ód\u017a"))


@pytest.mark.parametrize("flags", [[], ["--workers", 2]])
def test_one_bad_file_does_not_lose_the_others(tmp_path, flags):
    matrices = [random_matrix(n, n) for n in (5, 9)]
    good = [write_tsplib(tmp_path / f"{len(matrix)}.tsp", matrix) for matrix in matrices]
    done = run_cli("solve", good[0], tmp_path / "absent", good[1], "--json", *flags, status=2)
    records = map(json.loads, done.stdout.splitlines())
    expected = [(str(file), naive.optimum(matrix)) for file, matrix in zip(good, matrices, strict=True)]
    assert [(record["file"], record["cost"]) for record in records] == expected
    assert "absent" in done.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--tour", "absent/out.tour"], "cannot write"),
        (["--plot", "out.gif"], "svg"),
        (["--tour", "roads.csv"], "would overwrite"),
        (["--tour", "out", "roads.csv"], "one FILE"),
        (["--start", "Oak"], "not the label"),
    ],
)
def test_mistakes_are_caught_before_the_solve(tmp_path, flags, message):
    (tmp_path / "roads.csv").write_text(ROADS)
    done = run_cli("solve", "roads.csv", *flags, status=2, cwd=tmp_path)
    assert (message in done.stderr, done.stdout) == (True, "")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("roads.csv", ROADS)]
