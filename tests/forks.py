"""Commands in processes of their own, forked with the large libraries loaded, which saves seconds each.

Such a process has its own state, streams and exit status, but runs no exit handlers. Where an interpreter's
start or end is the point, use `subprocess`.
"""

import multiprocessing
import os
import runpy
import sys
from multiprocessing import forkserver
from pathlib import Path
from unittest import mock

ROOT = Path(__file__).resolve().parent.parent


def context():
    """With its server running. A process has only one, and whoever starts it chooses what it preloads."""
    if sys.platform == "win32":
        return multiprocessing.get_context("spawn")
    forkserver.set_forkserver_preload(["tests.preload"])
    # The server does not inherit sys.path, and passes over a preload that it cannot find.
    path = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
    with mock.patch.dict(os.environ, PYTHONPATH=path):
        forkserver.ensure_running()
    return multiprocessing.get_context("forkserver")


def _run(module, arguments, stdout, stderr, cwd, environment, first_on_path, constants):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = first_on_path
    for number, path in (1, stdout), (2, stderr):
        with Path(path).open("ab") as file:
            os.dup2(file.fileno(), number)
    for name, value in constants.items():
        mock.patch(name, value).start()
    sys.argv = [module, *arguments]
    runpy.run_module(module, run_name="__main__")


class Fork:
    """`python -m module arguments`, with the methods of a Popen. Its output is appended to files."""

    def __init__(self, module, arguments, *, stdout, stderr, cwd=None, first_on_path=(), constants=None):
        settings = (
            module,
            list(map(str, arguments)),
            stdout,
            stderr,
            cwd or Path.cwd(),
            dict(os.environ),
            list(map(str, first_on_path)),
            constants or {},
        )
        self._process = context().Process(target=_run, args=settings)
        self._process.start()

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise TimeoutError(f"still running after {timeout} s")
        return self.poll()

    def kill(self):
        self._process.kill()
