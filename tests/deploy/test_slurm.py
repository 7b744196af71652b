"""The jobs' own scripts, with this machine's loopback as every node."""

import json
import os
import shlex
import shutil
import signal
import stat
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.deploy.tools import DEPLOY, PATH, members, started, unknown_flags
from tests.helpers import PATIENCE, planted, until, write_tsplib

SRUN = """
while [[ $1 == --* ]]; do
    [[ $1 == --ntasks=* ]] && tasks=${1#*=}
    shift
done
trap 'kill $(jobs -p); wait; exit 143' TERM
for _ in $(seq "$tasks"); do "$@" & done
wait
"""
RECORD = 'printf "%s\\n" "${0##*/}" "$@" > "part.$$"; mv "part.$$" "call.$$"\n'
IDLE_DASK = """
if [[ $1 == scheduler ]]; then
    while [[ $1 != --scheduler-file ]]; do shift; done
    echo '{}' > "$2"
fi
exec sleep 600
"""
# Holds the solve back, so that the signal comes mid-run however fast the machine is.
BRAKE = """
import time
from distributed import WorkerPlugin

class Brake(WorkerPlugin):
    def transition(self, key, start, finish, **_):
        if finish == "executing":
            time.sleep(0.3)

async def dask_setup(worker):
    await worker.plugin_add(Brake(), catch_errors=False)
"""


class Slurm:
    def __init__(self, folder):
        self.folder = folder / "submitted from"
        (self.folder / "bin").mkdir(parents=True)
        (self.folder / "deploy").symlink_to(DEPLOY)
        self.stand_in("srun", SRUN)
        self.stand_in("scontrol", "[[ $1 == show ]] && exit\n" + RECORD)
        self.stand_in("scancel", "exit 1")

    def stand_in(self, name, body):
        program = self.folder / "bin" / name
        program.write_text(f"#!/bin/bash\n{body}\n")
        program.chmod(0o755)

    def without_a_cluster(self, on_term="exit 130"):
        self.stand_in("dask", RECORD + IDLE_DASK)
        # The script that dismisses the workers would import Dask, only to find no scheduler.
        self.stand_in("python", f'[[ $1 == - ]] && exit 1\nexec {shlex.quote(sys.executable)} "$@"')
        self.stand_in(
            "hkdask", f"trap '{on_term}' TERM\n{RECORD}until [[ -e go ]]; do sleep 0.05; done\nexit 1"
        )

    def calls(self, *programs):
        calls = [file.read_text().splitlines() for file in self.folder.glob("call.*")]
        return [call for call in calls if call[0] in programs]

    def await_start(self):
        until(lambda: len(self.calls("dask", "hkdask")) == 4)

    @contextmanager
    def job(self, name, *arguments, **variables):
        """Every job must leave no process and no key behind."""
        spooled = shutil.copy(DEPLOY / "slurm" / f"{name}.sbatch", self.folder.parent / "slurm_script")
        env = {key: value for key, value in os.environ.items() if not key.startswith(("SLURM", "HKDASK"))}
        env |= {
            "PATH": f"{self.folder / 'bin'}{os.pathsep}{PATH}",
            "SLURM_SUBMIT_DIR": str(self.folder),
            "SLURM_JOB_ID": "77",
            "SLURM_JOB_NUM_NODES": "2",
            "SLURMD_NODENAME": "127.0.0.1",
        }
        with (
            (self.folder / "out").open("a") as out,
            started([spooled, *arguments], cwd=self.folder, env=env | variables, stdout=out) as job,
        ):
            yield job
            until(lambda: not members(job))
        assert not list(self.folder.glob(".hkdask-job-*"))


@pytest.fixture
def slurm(tmp_path):
    return Slurm(tmp_path)


def stages_done(store):
    try:
        return json.loads((store / "zarr.json").read_text())["attributes"]["hkdask"]["stages_done"]
    except FileNotFoundError:
        return 0


def test_the_cpu_job_requeues_and_resumes_to_the_optimum(slurm):
    matrix, optimum = planted(4, 22)
    arguments = "run.zarr", write_tsplib(slurm.folder / "a problem.atsp", matrix), "--json"
    brake = slurm.folder.parent / "brake.py"
    brake.write_text(BRAKE)
    # Each node takes seconds to start and to stop, so only the job that does the solving has two.
    braked = {"SLURM_JOB_NUM_NODES": "1", "DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(brake)])}

    with slurm.job("cpu", *arguments, **braked) as job:
        until(lambda: stages_done(slurm.folder / "run.zarr") >= 2 or job.poll() is not None)
        (private,) = slurm.folder.glob(".hkdask-job-77.*")
        assert stat.S_IMODE(private.stat().st_mode) == 0o700
        assert stat.S_IMODE((private / "key.pem").stat().st_mode) == 0o600
        assert json.loads((private / "scheduler.json").read_text())["address"].startswith("tls://127.0.0.1:")
        sockets = []
        for process in members(job):
            with suppress(psutil.Error):  # the script's short-lived sleeps
                sockets += process.net_connections()
        assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        job.send_signal(signal.SIGUSR1)
        assert job.wait(PATIENCE) == 130
    assert slurm.calls("scontrol") == [["scontrol", "requeue", "77"]]

    with slurm.job("cpu", *arguments, SLURM_RESTART_COUNT="1") as job:
        assert job.wait(PATIENCE) == 0
    result = json.loads((slurm.folder / "out").read_text())
    assert (result["cost"], result["executor"]) == (optimum, "distributed")
    assert result["resumed_from"] >= 2
    assert len(slurm.calls("scontrol")) == 1


@pytest.mark.parametrize(
    ("name", "variables", "device", "address"),
    [
        ("cpu", {"HKDASK_WORKERS_PER_NODE": "3"}, "cpu", "--host 127.0.0.1"),
        ("gpu", {"SLURM_GPUS_ON_NODE": "8", "SLURM_GPUS_PER_NODE": "a100:3"}, "cuda", "--host 127.0.0.1"),
        ("gpu", {"SLURM_GPUS_ON_NODE": "3", "HKDASK_INTERFACE": "lo"}, "cuda", "--interface lo"),
    ],
)
def test_the_commands_that_a_job_runs(slurm, name, variables, device, address):
    slurm.without_a_cluster()
    with slurm.job(name, "run.zarr", "--random", "30", **variables) as job:
        slurm.await_start()
        (slurm.folder / "go").touch()
        assert job.wait(PATIENCE) == 1
    assert not slurm.calls("scontrol")
    (solve,) = map(" ".join, slurm.calls("hkdask"))
    assert f"--device {device} " in solve
    assert "--min-workers 6 " in solve
    for call in slurm.calls("dask"):
        assert f"{address} --protocol tls --dashboard-address 127.0.0.1:0" in " ".join(call)
    for call in slurm.calls("dask", "hkdask"):
        assert not unknown_flags(call)


@pytest.mark.parametrize(
    ("number", "status", "restarts", "requeues"),
    [
        (signal.SIGUSR1, 130, 19, 1),
        (signal.SIGUSR1, 130, 20, 0),
        (signal.SIGUSR1, 0, 0, 0),
        (signal.SIGUSR1, 3, 0, 0),
        (signal.SIGTERM, 130, 0, 0),
    ],
    ids=["out of time", "too often", "solved just in time", "no tour", "cancelled"],
)
def test_when_a_job_requeues(slurm, number, status, restarts, requeues):
    slurm.without_a_cluster(on_term=f"exit {status}")
    with slurm.job("cpu", "run.zarr", "a.tsp", SLURM_RESTART_COUNT=str(restarts)) as job:
        slurm.await_start()
        job.send_signal(number)
        assert job.wait(PATIENCE) == status
    assert len(slurm.calls("scontrol")) == requeues


def test_a_job_without_a_store_is_not_requeued(slurm):
    slurm.without_a_cluster()
    with slurm.job("cpu", "-", "a.tsp") as job:
        slurm.await_start()
        job.send_signal(signal.SIGUSR1)
        assert job.wait(PATIENCE) == 130
    assert not slurm.calls("scontrol")
    assert "--store" not in slurm.calls("hkdask")[0]


def test_a_signal_before_the_scheduler_is_up_requeues(slurm):
    slurm.stand_in("dask", RECORD + "exec sleep 600")
    with slurm.job("cpu", "run.zarr", "a.tsp") as job:
        until(lambda: slurm.calls("dask"))
        job.send_signal(signal.SIGUSR1)
        assert job.wait(PATIENCE) == 130
    assert len(slurm.calls("scontrol")) == 1


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [([], 2, "usage"), (["--random", "30"], 2, "usage"), (["run.zarr", "a.tsp"], 1, "did not start")],
)
def test_a_job_that_cannot_start_says_why(slurm, capfd, arguments, status, message):
    slurm.stand_in("dask", "exit 1")
    with slurm.job("cpu", *arguments) as job:
        assert job.wait(PATIENCE) == status
    assert message in capfd.readouterr().err
