"""Bounding a stage's new states: in this thread if they are few, else as Dask tasks over ranges of them.

No state's bound depends on another's, so the ranges and the workers change nothing but the time.
"""

import functools
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from hkdask._bounded.effort import Effort, tree_seconds
from hkdask._bounded.kernels.layout import PARENT, SETS, Ascent, Graph, scratch_for
from hkdask._bounded.layers import Layer, bounded, children_of
from hkdask._bounded.sweep import Sweep
from hkdask._dask.executor import Executor, Job
from hkdask._dask.resources import PROCESS_BYTES

T = TypeVar("T")

_TREES_PER_STATE = 8  # typically
_INLINE_SECONDS = 0.05  # between two looks at the clock
_WIDE_SECONDS = 0.01  # a stage with less work stays inline,
_PATIENCE_SECONDS = 0.2  # as do all until the search has had this much, so an easy one never waits for Dask
_TASK_SECONDS = {"threads": (0.003, 0.1), "distributed": (0.06, 0.5)}  # the least and the most
_TASKS_PER_THREAD = 6
_GRAPH_BYTES = 8_000_000  # a client warns of a larger one
_CHILDREN = 4  # for each state of the widest layer
_SURE_WIDTH = 256  # fits wherever the process itself does
_ROOT_BYTES = 50_000_000


def bound_range(
    graph: Graph, ascent: Ascent, limit: int, states: np.ndarray, tolls: np.ndarray, parents: np.ndarray
) -> tuple[Layer, int]:
    """One task. It changes none of its arguments, so Dask may run it again."""
    layer, trees = bounded(
        graph, scratch_for(graph), ascent, limit, Layer(states.copy(), tolls.take(parents, 0))
    )
    return Layer(layer.states.copy(), layer.tolls.copy()), trees


class Bounder:
    """`executor` and `memory` are called only if a layer gets wide."""

    def __init__(
        self, effort: Effort, executor: Callable[[], Executor], memory: Callable[[], int], width: int | None
    ) -> None:
        self._effort, self._executor, self._memory, self._width = (
            effort,
            functools.cache(executor),
            functools.cache(memory),
            width,
        )
        self._threads = functools.cache(
            lambda: (found := self._executor().resources()).workers * found.threads
        )
        self.executor_name = "inline"

    def most_width(self, graph: Graph, wanted: int) -> int:
        """The width for which there is memory, up to what is wanted."""
        if self._width is not None:
            return min(wanted, self._width)
        return wanted if wanted <= _SURE_WIDTH else min(wanted, self._room(graph))

    def _room(self, graph: Graph) -> int:
        n, (state, tolls) = len(graph.rank), _row_bytes(graph)
        # The old layer, the parts of the new one, a wave of tasks, and the new layer; its children; `prev`.
        each = (1 + 1.5 + 1 + 1) * (state + tolls) + _CHILDREN * (state + 16) + 8 * n + 40
        return max(_SURE_WIDTH, int((self._memory() - PROCESS_BYTES - _ROOT_BYTES) / each))

    def most_children(self, sweep: Sweep) -> int:
        """However many ways on each state has."""
        if sweep.width <= _SURE_WIDTH:
            return sweep.width * len(sweep.graph.rank)
        return max(_CHILDREN * self._room(sweep.graph), _SURE_WIDTH * len(sweep.graph.rank))

    def bounded(self, sweep: Sweep) -> Iterator[Layer]:
        """The next layer's states that could lead to a tour within the limit, in order, in parts."""
        graph, effort, trees = sweep.graph, self._effort, 0
        children, share_left = children_of(graph, sweep.layer.states), 1 - sweep.stage / len(graph.rank)
        each = _TREES_PER_STATE * tree_seconds(graph, share_left)
        effort.check(each * len(children))
        wide = each * len(children) > _WIDE_SECONDS and effort.work > _PATIENCE_SECONDS
        for layer, made in (self._as_tasks if wide else self._inline)(sweep, children, each):
            trees += made
            yield layer
        effort.made_trees(trees, graph, share_left)

    def _inline(self, sweep: Sweep, children: np.ndarray, each: float) -> Iterator[tuple[Layer, int]]:
        size = max(1, int(_INLINE_SECONDS / each))
        if len(children) <= size:
            layer = Layer(children, sweep.layer.tolls.take(children[:, PARENT], 0))
            yield bounded(sweep.graph, sweep.scratch, sweep.ascent, sweep.limit, layer)
            return
        for start in range(0, len(children), size):
            self._effort.check()
            yield _task(sweep, children[start : start + size])()

    def _as_tasks(self, sweep: Sweep, children: np.ndarray, each: float) -> Iterator[tuple[Layer, int]]:
        executor, threads = self._executor(), self._threads()
        least, most = (max(1, int(seconds / each)) for seconds in _TASK_SECONDS[executor.name])
        if len(children) < 2 * least or (threads == 1 and executor.name == "threads"):
            yield from self._inline(sweep, children, each)
            return
        self.executor_name, wave = executor.name, max(self._room(sweep.graph) // 4, 2 * least)
        if executor.name != "threads":
            graph_bytes = sum(field.nbytes for field in sweep.graph if isinstance(field, np.ndarray))
            wave = min(
                wave, max(2 * least, int(_GRAPH_BYTES / (sum(_row_bytes(sweep.graph)) + graph_bytes / least)))
            )

        def run(states: np.ndarray) -> list[tuple[Layer, int]]:
            rounds = min(_TASKS_PER_THREAD, len(states) // (least * threads))
            rounds = max(rounds, -(-len(states) // (most * threads)))
            ranges = np.array_split(states, min(rounds * threads, max(len(states) // least, 1)))
            name = f"bound_{sweep.stage + 1:03}-{uuid.uuid4().hex}"
            jobs = [
                Job((name, at), _task(sweep, part), sweep.stage + 1, work=1) for at, part in enumerate(ranges)
            ]
            return executor.run([jobs], lambda _: self._effort.check(), pinned=False)

        waves = np.array_split(children, -(-len(children) // wave))
        for results in map(run, waves) if executor.name == "threads" else _overlapped(run, waves):
            yield from results


def _overlapped(run: Callable[[np.ndarray], T], waves: list[np.ndarray]) -> Iterator[T]:
    """Two waves at a time, so that the workers have one while the other is sent or gathered."""
    pool = ThreadPoolExecutor(2, "hkdask-wave")
    try:
        running = deque([pool.submit(run, waves[0])])
        for wave in waves[1:]:
            running.append(pool.submit(run, wave))
            yield running.popleft().result()
        yield running.popleft().result()
    finally:
        pool.shutdown(wait=False)  # an interruption need not wait for the cluster


def _task(sweep: Sweep, children: np.ndarray) -> Callable[[], tuple[Layer, int]]:
    """With only the tolls that it needs."""
    needed, parents = np.unique(children[:, PARENT], return_inverse=True)
    tolls = sweep.layer.tolls.take(needed, 0)
    return functools.partial(bound_range, sweep.graph, sweep.ascent, sweep.limit, children, tolls, parents)


def _row_bytes(graph: Graph) -> tuple[int, int]:
    """Of a state, and of its tolls."""
    n = len(graph.rank)
    return 8 * (SETS + 2 * -(-n // 64)), 4 * (n + graph.entering + 2 * len(graph.cut_pace))
