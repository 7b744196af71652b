import csv
import dataclasses
import json
import logging
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from hkdask import InputError
from pipelines import config
from pipelines.__main__ import main
from pipelines.figures import draw, points
from tests import forks
from tests.conftest import ROOT
from tests.dask.clusters import Cluster

SWEEP = """
[[sweep]]
method = ["m2", "hkdask"]
n = [8, 9]
repeats = 1
"""


@pytest.fixture
def pipelines(caplog, monkeypatch):
    """The command in this process, whose cases share the tests' fork server. It returns standard error."""
    forks.context()
    caplog.set_level(logging.INFO, "pipelines")  # so that the level which the command sets is undone

    def run(*arguments, status=0):
        monkeypatch.setattr(logging.getLogger("pipelines"), "handlers", [])
        done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert (done.exit_code, "Traceback" in done.stderr) == (status, False), done.stderr
        return done.stderr

    return run


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_all_quick(tmp_path):
    command = [sys.executable, "-m", "pipelines", "all", "--quick", "--out", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=900)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    for name in config.BUILT_IN:
        assert {row["status"] for row in rows(tmp_path / f"{name}.csv")} <= {"ok", "computed", "skipped"}
        assert list(tmp_path.glob(f"{name}-*.png"))
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv", ".png"}
    (traffic,) = rows(tmp_path / "traffic.csv")
    assert int(traffic["moved_bytes"]) == pytest.approx(int(traffic["planned_moved_bytes"]), rel=0.1)
    assert "join" in json.loads(traffic["stage_seconds"])
    assert all(int(row["stored_bytes"]) > 10**6 for row in rows(tmp_path / "store.csv")[1:3])


def test_an_interrupted_sweep_carries_on_and_optima_are_compared(pipelines, tmp_path):
    (tmp_path / "mine.toml").write_text(SWEEP)
    arguments, results = (tmp_path / "mine.toml", "--out", tmp_path), tmp_path / "mine.csv"
    pipelines(*arguments)
    before = rows(results)
    results.write_bytes(results.read_bytes()[:-40])
    assert len(pipelines(*arguments).splitlines()) == 1
    assert (rows(results)[:3], len(rows(results))) == (before[:3], 4)
    results.write_bytes(results.read_bytes().replace(f",ok,{before[0]['cost']},".encode(), b",ok,1,", 1))
    assert "the optima differ on random, n = 8" in pipelines(*arguments, status=1)


def test_a_running_cluster_lends_as_many_workers_as_a_case_asks(pipelines, tmp_path):
    (tmp_path / "mine.toml").write_text("[[sweep]]\nn = 24\nworkers = [1, 2, 3]\nrepeats = 1\n")
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(2)
        pipelines(tmp_path / "mine.toml", "--out", tmp_path, "--scheduler", cluster.address)
    one, two, three = rows(tmp_path / "mine.csv")
    assert (int(one["moved_bytes"]) < 10**4 < int(two["moved_bytes"]), three["status"]) == (True, "skipped")


def test_a_case_that_takes_too_long_is_ended(pipelines, tmp_path):
    (tmp_path / "mine.toml").write_text('timeout = 1\n[[sweep]]\nmethod = "m0"\nn = 25\nrepeats = 1000\n')
    pipelines(tmp_path / "mine.toml", "--out", tmp_path)
    assert rows(tmp_path / "mine.csv")[0]["status"] == "timeout"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no ..sweep"),
        ("[[sweep]]\nthread = 2", "unknown key 'thread'"),
        ("[[sweep]]\nmethod = 'm3'", "method must be one of"),
        ("[[sweep]]\nn = [8, 'nine']", "n must be a whole number"),
        ("[[sweep]]\nmethod = 'm2'\nstore = 'prev'", "store does not apply to m2"),
        ("[[sweep]]\nmethod = 'bounded'\nstore = 'no-prev'", "always stores prev"),
        ("[[sweep]\n", "line 1"),
    ],
)
def test_mistakes_in_a_config_are_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        config.load(str(tmp_path / "mine.toml"), False, None)


def test_a_speed_up_is_the_baseline_of_the_same_instance_over_the_row():
    times = [("m0", 8, 6.0), ("m0", 9, 20.0), ("m2", 8, 3.0), ("m2", 9, 5.0), ("m2", 10, 1.0)]
    table = [
        {"method": m, "n": str(n), "seconds": str(s), "instance": "random", "seed": "0"} for m, n, s in times
    ]
    figure = config.Figure("x", "x", where={"method": "m2"}, relative_to={"method": "m0"})
    assert points(figure, table) == {"": {"m2": {8: 2, 9: 4}}}
    both = [
        row | {"threads": str(t), "seconds": str(float(row["seconds"]) / t)} for row in table for t in (1, 2)
    ]
    by_threads = dataclasses.replace(figure, series=["threads"])
    assert points(by_threads, both) == {"": {f"threads = {t}": {8: 2, 9: 4} for t in (1, 2)}}


def test_files_are_found_in_the_folder_and_its_two_subfolders(tmp_path):
    for name in "a.txt", "roads/b.txt", "tsplib/c.txt", "hard/d.txt", "roads/e.md":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("0 1 2\n1 0 3\n2 3 0\n")
    found = {Path(case.instance).name for case in config.load("reach", True, tmp_path).cases if case.n == 3}
    assert found == {"a.txt", "b.txt", "c.txt"}


@pytest.mark.parametrize("ending", ["timeout", "gave-up", "failed"])
def test_a_case_that_did_not_finish_counts_against_the_median(ending, tmp_path):
    figure = config.Figure("time", "", spread=True)
    cases = ("ok", "1"), (ending, ""), (ending, "")
    found = [
        {
            "method": "bounded",
            "instance": "random",
            "n": "9",
            "seed": "0",
            "status": status,
            "seconds": seconds,
        }
        for status, seconds in cases
    ]
    assert points(figure, found) == {"": {"bounded": {9: float("inf")}}}
    assert points(figure, found, min) == {"": {"bounded": {9: 1}}}
    assert draw(figure, found, tmp_path / "time.png")
