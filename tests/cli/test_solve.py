import json
import math
import os
import re
import signal
import subprocess
import sys

import psutil
import pytest

from tests import naive
from tests.helpers import COMMAND, cli_json, planted, random_matrix, run_cli, until, write_tsplib


def test_json(tmp_path):
    matrix = random_matrix(0, 9, symmetric=False)
    record = cli_json("solve", write_tsplib(tmp_path / "nine.atsp", matrix))
    assert record["cost"] == naive.optimum(matrix) == naive.route_cost(matrix, record["tour"])
    assert record["labels"] == [str(city + 1) for city in record["tour"]]
    assert (record["n"], record["executor"], record["resumed_from"]) == (9, "inline", 0)
    assert (record["optimal"], record["lower_bound"], record["method"]) == (True, record["cost"], "full")


@pytest.mark.parametrize("flags", [[], ["--workers", 2]])
def test_a_local_cluster_prints_progress_and_no_noise(tmp_path, flags):
    matrix, expected = planted(1, 27)
    file = write_tsplib(tmp_path / "big.tsp", matrix)
    run_cli("solve", file, "--method=full", *flags)  # so that the next run has nothing to compile
    done = run_cli("solve", file, "--method=full", "--json", *flags, fresh=True)  # noise may come at exit
    record = json.loads(done.stdout)
    assert (record["cost"], record["executor"]) == (expected, "distributed")
    lines = done.stderr.splitlines()[1:]
    assert len(lines) > 3
    assert all(re.match(r"(stage \d+/13|join): \d+% done|Dashboard: ", line) for line in lines), lines


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("flags", [[], ["--workers", "2"]])
def test_ctrl_c_is_clean(flags):
    command = [*COMMAND, "solve", "--random", "29", "--method=full", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        next(line for line in process.stderr if re.match(r"stage (9|1\d)/", line))
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        rest = [line for line in process.stderr.read().splitlines() if line and not line.startswith("stage")]
    assert (process.returncode, rest) == (130, ["Interrupted."])
    until(lambda: all(map(has_ended, children)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve"], "Give either a FILE or --random N"),
        (["solve", "absent.tsp"], "absent.tsp"),
        (["solve", "--random", 45, "--method=full"], "--method bounded"),
        (["solve", "--random", 2001], "1 to 2,000 cities, not 2,001"),
        (["solve", "--random", 29, "--method=full", "--memory-limit", "1GB"], "--store"),
        (["solve", "--random", 9, "--memory-limit", "much"], "not a size"),
    ],
)
def test_refusals(arguments, message):
    done = run_cli(*arguments, status=2)
    assert message in done.stderr
    assert done.stdout == ""


def test_no_tour(tmp_path):
    islands = [[1 if a // 3 == b // 3 else math.inf for b in range(6)] for a in range(6)]
    assert "No tour exists" in run_cli("solve", write_tsplib(tmp_path / "x", islands), status=3).stderr


def test_plan():
    record = cli_json("plan", "--random", 29, "--memory-limit", "8GB", "--threads", 2)
    assert (record["fits"], record["disk_bytes"]) == (True, 0)
    assert 1.1e9 < record["memory_bytes"] < 2e9
    assert record["tasks"] > 14
    assert cli_json("plan", "--random", 500)["fits"] is False
    report = run_cli("plan", "--random", 20).stdout
    assert "Memory" in report
    assert report.endswith("`solve` will use the full sweep.\n")


def test_help_imports_nothing_heavy():
    done = run_cli("--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numba", "dask", "distributed", "zarr"}
