"""What the tests of deploy/ share."""

import ast
import os
import subprocess
import sys
import sysconfig
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from distributed.cli import dask_scheduler, dask_worker

from hkdask._cli.commands import hkdask

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"
PATH = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
# Read and never imported, and kept off sys.path: dask-cuda pins Dask, and both plug in to `dask`.
REFERENCES = Path(sys.prefix) / "deploy-refs"


def reference(path):
    if not REFERENCES.is_dir():
        pytest.skip(f"needs: pip install --no-deps --target {REFERENCES} dask-kubernetes dask-cuda")
    return (REFERENCES / path).read_text()


def _cuda_worker_flags():
    module = ast.parse(reference("dask_cuda/cli.py")).body
    shared = {ast.unparse(node.targets[0]): node.value for node in module if isinstance(node, ast.Assign)}
    (worker,) = (node for node in module if getattr(node, "name", "") == "worker")
    calls = [shared.get(ast.unparse(decorator), decorator) for decorator in worker.decorator_list]
    options = [call for call in calls if ast.unparse(call.func) == "click.option"]
    return {flag for option in options for flag in option.args[0].value.split("/")}


def unknown_flags(words):
    """By name, because Dask's parsers can take an unknown flag for the scheduler's address."""
    if words[:3] == ["dask", "cuda", "worker"]:
        known = _cuda_worker_flags()
    else:
        commands = {"dask": {"scheduler": dask_scheduler.main, "worker": dask_worker.main}}
        command = (commands | {"hkdask": hkdask.commands})[words[0]][words[1]]
        known = {flag for option in command.params for flag in option.opts + option.secondary_opts}
    return {word.partition("=")[0] for word in words if word.startswith("-")} - known


def members(leader):
    """The live processes in the session of one that `started` began, orphans included."""
    found = []
    for process in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getsid(process.pid) == leader.pid and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


@contextmanager
def started(command, **keywords):
    leader = subprocess.Popen(list(map(str, command)), start_new_session=True, **keywords)
    try:
        yield leader
    finally:
        for process in members(leader):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        leader.wait()
