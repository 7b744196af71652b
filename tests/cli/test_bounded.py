"""Routes that are not proved."""

import signal
import subprocess
import sys

import pytest

from tests.bounded.helpers import stubborn
from tests.helpers import COMMAND, cli_json, run_cli, write_tsplib


def test_an_unproved_route_is_never_called_the_shortest(tmp_path):
    problem, tour, plot = (
        write_tsplib(tmp_path / "problem", stubborn(60)),
        tmp_path / "tour",
        tmp_path / "a.svg",
    )
    printed = run_cli("solve", problem, "--time-limit", 0.2, "--tour", tour, "--plot", plot, status=4).stdout
    assert "Not proved" in printed and "a gap of" in printed
    for text in printed, tour.read_text(), plot.read_text():
        assert "shortest" not in text.lower() and "optimal" not in text.lower()
    result = cli_json("solve", problem, "--time-limit", 0.2, status=4)
    assert (result["optimal"], result["method"]) == (False, "bounded")
    assert result["lower_bound"] < result["cost"]


def test_a_bad_limit():
    assert "positive number" in run_cli("solve", "--random", 50, "--time-limit", "nan", status=2).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_prints_the_best_route(tmp_path):
    command = [*COMMAND, "solve", write_tsplib(tmp_path / "problem", stubborn(60))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        line = next(line for line in process.stderr if line.startswith("bounds: "))
        process.send_signal(signal.SIGINT)
        printed, rest = process.stdout.read(), process.stderr.read()
    assert "best" in line and "gap" in line
    assert (process.returncode, rest.strip()) == (130, "Interrupted.")
    assert "Total" in printed and "Not proved" in printed
