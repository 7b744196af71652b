"""Compiling the method's kernels on two cores, the first time that it is used after an install.

Numba compiles one function at a time in a process. Every search needs the 1-tree's kernel, which takes the
longest. While this process compiles that, a helper process puts the others into the disk cache, the likeliest
first. Nothing waits for the helper: whatever it has not finished is compiled when it is first called.
"""

import functools
import gc
import importlib
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from hkdask._base import clock, compiling, jit
from hkdask._bounded.assignment import assign
from hkdask._bounded.effort import Effort
from hkdask._bounded.stages.layer import grouped
from hkdask._bounded.trees.graph import linkage, whole_graph
from hkdask._bounded.trees.kernels.arrays import empty_states
from hkdask._bounded.trees.kernels.stage import bound_states, extend
from hkdask._bounded.trees.lp.lp import LP
from hkdask._bounded.trees.root import root_of
from hkdask._bounded.trees.states import Penalties
from hkdask._heuristic.local import LocalSearch

_WITH_LP = "--with-lp"
_N = 6
_COSTS = 1 - 2 * np.eye(_N, dtype=np.int64)


@functools.cache
def compile_kernels(with_lp: bool = True) -> None:
    if jit.is_compiled(bound_states):
        return
    with clock.paused():
        helper = _start_helper(with_lp)
        try:
            if helper is not None and compiling.imports_ahead:
                threading.Thread(target=_import_after, args=[helper], daemon=True).start()
            root_of(whole_graph(_COSTS, _N, 0), Penalties(np.zeros(_N)), _N, Effort())
        finally:
            if helper is not None:
                helper.kill()
                helper.wait()


def _start_helper(with_lp: bool) -> "subprocess.Popen[bytes] | None":
    if not _runs_in_python() or not jit.can_keep(bound_states):
        return None
    command = [sys.executable, "-P", "-m", __name__, *([_WITH_LP] if with_lp else [])]
    paths = [str(Path(__file__).parents[2]), *map(str, filter(None, sys.path))]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    quiet = subprocess.DEVNULL
    with suppress(OSError):
        return subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
    return None


def _import_after(helper: "subprocess.Popen[bytes]") -> None:
    """On the core that the helper leaves. Much of the compiler's work does not hold the GIL."""
    if helper.wait() == 0:
        for module in compiling.imports_ahead:
            with suppress(Exception):  # it is reported when the module is needed
                importlib.import_module(module)


def _runs_in_python() -> bool:
    """In an application that embeds Python, such as QGIS, `sys.executable` is the application."""
    return Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")


def _compile_the_others() -> None:
    graph = whole_graph(_COSTS, _N, 0)
    nothing = np.zeros(0, np.int64)
    LocalSearch(_COSTS).tour(1)
    linkage(graph, nothing, nothing)
    jit.compiled(extend)(graph, empty_states(graph, 0), empty_states(graph, 0))
    grouped(empty_states(graph, _N), np.arange(_N))


def _compile_the_lp() -> None:
    graph = whole_graph(_COSTS, _N, 0)
    assign(_COSTS, Effort())
    lp = LP(graph, np.arange(len(graph.tail)), 0, Effort())
    lp.find_cuts()
    lp.fix(())


if __name__ == "__main__":
    gc.disable()  # it would find little garbage in this short process
    _compile_the_others()
    if _WITH_LP in sys.argv:
        _compile_the_lp()
