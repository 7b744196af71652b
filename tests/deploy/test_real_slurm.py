"""The jobs under a real SLURM of two nodes, in namespaces that have only loopback."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.deploy.test_slurm import BRAKE
from tests.deploy.tools import DEPLOY
from tests.helpers import planted, until, write_tsplib

pytestmark = pytest.mark.slow
NO_GPUS = """#!/bin/bash
if [[ $1 == cuda ]]; then echo "$CUDA_VISIBLE_DEVICES" > "gpus.$SLURMD_NODENAME"; exit; fi
exec {dask} "$@"
"""
SOLVE = """#!/bin/bash
until [[ -e gpus.n1 && -e gpus.n2 ]]; do sleep 0.1; done
echo "$@" > solve.call
"""


class Slurm:
    def __init__(self, top):
        self.folder, self.bin = top / "submit", sysconfig.get_path("scripts")
        self._environment = os.environ | {"TOP": str(top), "BIN": self.bin, "CHECKOUT": str(DEPLOY.parent)}

    def __call__(self, *arguments):
        command = [Path(__file__).with_name("slurm.sh"), *map(str, arguments)]
        return subprocess.run(
            command, env=self._environment, capture_output=True, text=True, check=True
        ).stdout

    def finish(self, *command):
        """The log of a job, once it has ended."""
        job = self("in", *command).strip()
        until(lambda: not self("in", "squeue", "--noheader", "--jobs", job).strip())
        return (self.folder / f"slurm-{job}.out").read_text(), self("in", "scontrol", "show", "job", job)


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    if sys.platform != "linux" or os.geteuid() or not all(map(shutil.which, ("apt-get", "unshare", "ip"))):
        pytest.skip("needs root on Debian, with iproute2")
    made = Slurm(tmp_path_factory.mktemp("slurm"))
    made("up")
    try:
        yield made
    finally:
        made("down")


def test_the_gpu_job_waits_for_as_many_workers_as_start(slurm):
    (stand_ins := slurm.folder / "bin").mkdir()
    for name, text in ("dask", NO_GPUS.format(dask=Path(slurm.bin, "dask"))), ("hkdask", SOLVE):
        (stand_ins / name).write_text(text)
        (stand_ins / name).chmod(0o755)
    path = f"PATH={stand_ins}:{slurm.bin}:/usr/bin"
    slurm.finish(
        "env", path, "sbatch", "--parsable", "--gpus-per-node=3", "deploy/slurm/gpu.sbatch", "-", "a.tsp"
    )
    seen = [(slurm.folder / f"gpus.{node}").read_text().count(",") + 1 for node in ("n1", "n2")]
    assert seen == [3, 3]
    assert "--min-workers 6 " in (slurm.folder / "solve.call").read_text()


def test_the_cpu_job_is_requeued_at_its_time_limit_and_resumes(slurm):
    matrix, optimum = planted(4, 23)
    (brake := slurm.folder / "brake.py").write_text(
        BRAKE.replace(
            "time.sleep(0.3)", "time.sleep(0 if __import__('os').getenv('SLURM_RESTART_COUNT') else 4)"
        )
    )
    # SLURM looks at the clock twice a minute and signals early, so 30 s would leave a restart no time.
    limit = "--nodes=2", "--time=1", "--signal=B:USR1@15"
    job = "deploy/slurm/cpu.sbatch", "run.zarr", write_tsplib(slurm.folder / "a.atsp", matrix), "--json"
    preload = f"DASK_DISTRIBUTED__WORKER__PRELOAD={[str(brake)]}"
    log, about = slurm.finish("env", preload, "sbatch", "--parsable", *limit, *job)
    (result,) = (json.loads(line) for line in log.splitlines() if line.startswith("{"))
    assert (result["cost"], result["executor"]) == (optimum, "distributed")
    assert "JobState=COMPLETED" in about and "Restarts=1" in about
    assert "scheduler.json" not in "".join(line for line in log.splitlines() if "carry on" in line)
    # SLURM itself says that a requeued job was cancelled.
    faults = [line for line in log.splitlines() if "error" in line.lower() or "Traceback" in line]
    assert [line for line in faults if "DUE TO JOB REQUEUE" not in line] == []
