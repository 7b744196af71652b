"""Real processes, ended by real signals."""

import random
import re
import shlex
import signal
import subprocess
import sys
import time

import pytest

import hkdask
from tests.helpers import COMMAND, cli_json, planted, write_tsplib

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# Solves once to learn how long a run takes, so that the kills spread over all of it.
VICTIM = """
import sys, hkdask, hkdask._full.stored.driver
instance, store, prev = hkdask.read(sys.argv[1]), sys.argv[2], sys.argv[3] == "True"
for _ in range(2):
    seconds = hkdask.solve(instance, store=f"{store}-trial{_}", prev=prev, method="full").seconds
print(seconds, flush=True)
hkdask.solve(instance, store=store, prev=prev, method="full")
sys.stdin.read()
"""


@pytest.mark.parametrize("seed", [s if s < 1 else pytest.param(s, marks=pytest.mark.slow) for s in range(50)])
def test_kill_9_at_a_random_moment(tmp_path, seed):
    rng, store = random.Random(seed), tmp_path / "store"
    matrix, expected = planted(seed, rng.choice([21, 22]), symmetric=rng.random() < 0.7)
    arguments = write_tsplib(tmp_path / "problem", matrix), store, str(rng.random() < 0.7)
    command = [sys.executable, "-c", VICTIM, *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as victim:
        time.sleep(float(victim.stdout.readline()) * rng.random())
        victim.kill()
    assert victim.returncode == -signal.SIGKILL
    # Killed before there was a record, a store does not know its problem yet.
    result = (
        hkdask.resume(store)
        if (store / "zarr.json").exists()
        else hkdask.solve(matrix, store=store, method="full")
    )
    print(f"resumed from stage {result.resumed_from}")
    assert result.cost == expected


@pytest.mark.parametrize("number", [pytest.param(signal.SIGINT, marks=pytest.mark.slow), signal.SIGTERM])
def test_a_signal_stops_cleanly_and_prints_the_command_that_resumes(tmp_path, number):
    matrix, expected = planted(0, 25)
    store = tmp_path / "my run"
    command = [*COMMAND, "solve", write_tsplib(tmp_path / "problem", matrix), "--store", store, "--threads=1"]
    command.append("--method=full")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("stage 6/"))
        process.send_signal(number)
        rest = [line for line in process.stderr.read().splitlines() if not re.match("stage|$", line)]
    assert process.returncode == 130
    assert rest == ["Interrupted.", f"To carry on: hkdask resume {shlex.quote(str(store))} --threads=1"]
    status = cli_json("status", store)
    assert (status["finished"], status["stages"]) == (False, 12)
    result = cli_json("resume", store, "--workers", 2)
    assert (result["cost"], result["resumed_from"]) == (expected, status["stages_done"])
    assert status["stages_done"] >= 4
