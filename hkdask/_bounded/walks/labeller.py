"""The cheapest walks in one direction, again and again for other prices."""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.context import Context
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.search import TooWide
from hkdask._bounded.walks.kernels import arrays
from hkdask._bounded.walks.kernels.arrays import Labelling, Memories, Neighbourhoods, Table, WalkGraph
from hkdask._bounded.walks.kernels.labels import NO_ROOM, Progress, label_walks, read_walk
from hkdask._bounded.walks.kernels.memory import mark_lost
from hkdask._bounded.walks.levels import Levels

_FIRST_LABELS = 1 << 14
_MORE_LABELS = 4
_BYTES_PER_LABEL = 120  # with its place in a front, and in the table
_MOST_PER_NODE = 2000
_COARSER = 4
_FEWEST_TICKS = 2
_TRIED_AT_ONCE = 200_000_000  # between two looks at the clock

_GRAPH_SECONDS = 3e-4
_ARC_SECONDS = 1e-7
_LABEL_SECONDS = 1.5e-7
_TRIED_SECONDS = 3.5e-10


class Labeller:
    """Walks from city `first`, which is the first or the last of the network. Neighbourhoods may grow."""

    def __init__(
        self,
        network: Network,
        levels: Levels,
        first: int,
        grain: int,
        neighbourhoods: Neighbourhoods,
        context: Context,
    ) -> None:
        self.network = network
        self.count = 0  # of the last pass's labels
        self.is_backward = first > 0
        self.neighbourhoods = neighbourhoods
        self._effort = context.effort
        self._holds = context.runner.room.holds
        self._levels = levels
        self._first = first
        self._table: Table | None = None
        self._walk = np.empty(8 * len(network.time), np.int64)
        self._set_clock(grain, _FIRST_LABELS)

    def _set_clock(self, grain: int, labels: int) -> None:
        n = len(self.network.time)
        self.graph = walk_graph(self.network, self._levels, self._first, grain)
        self._effort.work += _GRAPH_SECONDS + _ARC_SECONDS * len(self.graph.arcs)
        expired = np.zeros((n, self.graph.span), np.uint32)
        self._memories = Memories(self.neighbourhoods, np.zeros(n, np.uint32), expired)
        self._marked = np.zeros(n, np.int64)
        self._room = self._room_for(labels)

    @property
    def _is_circling(self) -> bool:
        """Where most legs are too short for a tick, walks go round in circles at every tick."""
        graph = self.graph
        return 2 * graph.instants > graph.n and len(self._room.labels) > _MOST_PER_NODE * len(graph.starts)

    def _make_room(self) -> None:
        """For more labels; or else a coarser clock, which needs fewer."""
        graph = self.graph
        labels = len(self._room.labels)
        fits = self._holds(_BYTES_PER_LABEL * _MORE_LABELS * labels)
        if graph.span > _FEWEST_TICKS and (self._is_circling or not fits):
            self._set_clock(_COARSER * graph.grain, labels)
        elif fits:
            self._room = self._room_for(_MORE_LABELS * labels)
        else:
            raise TooWide

    def _room_for(self, labels: int) -> Labelling:
        return Labelling(
            labels=np.empty(labels, arrays.LABEL),
            due=np.empty(self.graph.span + 1, np.int32),
            fronts=np.empty(len(self.graph.starts) - 1, arrays.FRONT),
            members=np.empty(2 * labels, arrays.MEMBER),
            remembered=np.empty(arrays.MEMORY_BITS + 1, np.uint16),
        )

    def cheapest(self, prices: np.ndarray) -> tuple[int, np.ndarray]:
        """The cost of the cheapest walk to the other end, or NO_COST; and its cities, from that end."""
        self._table = None
        while True:
            compiled(mark_lost)(self.network, self.graph, self._memories, self._marked)
            self.count, tried = self._label(prices)
            if self.count != NO_ROOM:
                break
            self._make_room()
        self._effort.evaluated(1, _LABEL_SECONDS * self.count + _TRIED_SECONDS * tried)
        cost, length = compiled(read_walk)(self.graph, self._room, self._walk)
        return cost, self._walk[:length]

    def _label(self, prices: np.ndarray) -> tuple[int, int]:
        """One pass. Returns the number of labels, or NO_ROOM; and the number of arcs that they had."""
        progress = Progress()
        tried = 0
        while progress.tick < self.graph.span:
            self._effort.check()
            progress, arcs = compiled(label_walks)(
                self.graph, self._memories, prices, self._room, progress, _TRIED_AT_ONCE
            )
            tried += arcs
        return progress.labels, tried

    def table(self) -> Table:
        """Of the last pass."""
        if self._table is None:
            self._table = self._sorted_labels()
        return self._table

    def _sorted_labels(self) -> Table:
        graph = self.graph
        labels = self._room.labels[: self.count]
        rows = np.flatnonzero(labels["tick"] != arrays.BEATEN)
        rows = rows[labels["cost"][rows].argsort()]
        rows = rows[labels["node"][rows].argsort(kind="stable")]
        nodes = labels["node"][rows]
        ticks = labels["tick"][rows].astype(np.int64)
        return Table(
            starts=np.append(0, np.bincount(nodes, minlength=len(graph.starts) - 1).cumsum()),
            cost=labels["cost"][rows],
            time=graph.origin + graph.grain * ticks,
            memory=labels["memory"][rows] & ~self._memories.expired[nodes % graph.n, ticks],
        )


def walk_graph(network: Network, levels: Levels, first: int, grain: int) -> WalkGraph:
    """Times are rounded down to ticks. So a route's walk is never later than the route, and is in time."""
    n = len(network.time)
    last = n - 1 - first
    origin = int(network.earliest[first])
    earliest, latest = _windows(network, levels)

    # Each arc of the network, at each level where its tail can be.
    tails, heads = network.is_arc.nonzero()
    degrees = np.bincount(tails, minlength=n)
    nodes = np.flatnonzero(earliest <= latest)
    counts = degrees[nodes % n]
    offsets = (degrees.cumsum() - degrees)[nodes % n] - (counts.cumsum() - counts)
    chosen = np.arange(counts.sum()) + np.repeat(offsets, counts)
    nodes = np.repeat(nodes, counts)
    cities = heads[chosen]
    level = levels.after[nodes // n, cities].astype(np.int64)
    ends = level * n + cities
    time = network.time[tails, heads][chosen]
    departure = np.minimum(latest[nodes], latest[ends] - time)
    kept = np.flatnonzero((level >= 0) & (earliest[ends] <= latest[ends]) & (departure >= earliest[nodes]))

    span = (int(network.latest[last]) - origin) // grain + 1
    last_departure = (departure[kept] - origin) // grain
    order = (nodes[kept] * span - last_departure).argsort()
    kept = kept[order]
    arcs = np.empty(len(kept), arrays.ARC)
    arcs["node"] = ends[kept]
    arcs["city"] = cities[kept]
    arcs["ticks"] = time[kept] // grain
    arcs["last_departure"] = last_departure[order]
    arcs["first_arrival"] = (earliest[ends[kept]] - origin) // grain

    full = (len(levels.after) - 1) * n
    return WalkGraph(
        n=n,
        first=first + (full if first else 0),
        last=last + (0 if first else full),
        origin=origin,
        grain=grain,
        span=span,
        instants=int((network.is_arc & (network.time < grain)).any(axis=0).sum()),
        starts=np.append(0, np.bincount(nodes[kept], minlength=len(latest)).cumsum()),
        arcs=arcs,
    )


def _windows(network: Network, levels: Levels) -> tuple[np.ndarray, np.ndarray]:
    """Of each node: after the keys of its level, and in time for the others. A window may be empty."""
    earliest = np.tile(network.earliest, (len(levels.after), 1))
    latest = np.tile(network.latest, (len(levels.after), 1))
    never = 1 << 61
    for has_key, key in zip(levels.has_key.T, levels.keys, strict=True):
        after_key = np.where(network.precedes[:, key], never, network.earliest[key] + network.soonest[key])
        before_key = np.where(network.precedes[key], -never, network.latest[key] - network.soonest[:, key])
        before_key[key] = -never
        earliest[has_key] = np.maximum(earliest[has_key], after_key)
        latest[~has_key] = np.minimum(latest[~has_key], before_key)
    return earliest.ravel(), latest.ravel()
