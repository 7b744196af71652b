"""Compiling all of the method's kernels at once, the first time that it is used after an install."""

import functools
import os
import subprocess
import sys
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

_N = 6
_COSTS = 1 - 2 * np.eye(_N, dtype=np.int64)


@functools.cache
def compile_kernels() -> None:
    """Numba compiles one function at a time in a process, so a second one takes half, and fills the cache."""
    if jit.is_compiled(bound_states):
        return
    compiling.announce()
    with clock.paused():
        helper = _start_helper()
        try:
            _compile_the_rest()
            if helper is not None:
                helper.wait()
        finally:
            if helper is not None:
                helper.kill()
                helper.wait()


def _start_helper() -> "subprocess.Popen[bytes] | None":
    if jit.is_cacheable(bound_states) and not getattr(sys, "frozen", False):
        paths = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
        quiet = subprocess.DEVNULL
        with suppress(OSError, TypeError):  # then this process compiles it when it is first called
            command, environment = [sys.executable, "-P", "-m", __name__], os.environ | {"PYTHONPATH": paths}
            return subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
    return None


def _compile_the_rest() -> None:
    graph = whole_graph(_COSTS, _N, 0)
    nothing = np.zeros(0, np.int64)
    LocalSearch(_COSTS).tour(1)
    assign(_COSTS, Effort())
    linkage(graph, nothing, nothing)
    grouped(empty_states(graph, _N), np.arange(_N))
    lp = LP(graph, np.arange(len(graph.tail)), 0, Effort())
    lp.find_cuts()
    lp.fix(())


if __name__ == "__main__":
    _graph = whole_graph(_COSTS, _N, 0)
    root_of(_graph, Penalties(np.zeros(_N)), _N, Effort())
    jit.compiled(extend)(_graph, empty_states(_graph, 0), empty_states(_graph, 0))
