"""Where a route within the limit can go, by joining the walks from the start with those to the end."""

import itertools

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.effort import Effort
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.walks.kernels.arcs import join_walks
from hkdask._bounded.walks.kernels.arrays import MEMORY_BITS, NO_COST
from hkdask._bounded.walks.labeller import Labeller

_CORE_ARCS = 7  # for each city, on average. Each has at least half as many out, and in
_MOST_CORE = 0.7  # of all arcs: a larger core would save too little
_LABEL_SECONDS = 3e-7
_WALKS_AT_ONCE = 10_000  # between two looks at the clock


def join(
    forward: Labeller, backward: Labeller, prices: np.ndarray, most: int, effort: Effort
) -> tuple[Network, np.ndarray]:
    """The network of the walks that cost `most` or less, and the cheapest walk's cost through each arc."""
    through, earliest = _join_one_way(forward, backward, prices, most, effort)
    back_through, back_earliest = _join_one_way(backward, forward, prices.T.copy(), most, effort)
    effort.work += _LABEL_SECONDS * (forward.count + backward.count)
    through = np.maximum(through, back_through.T)
    network = forward.network
    latest = -back_earliest
    earliest[-1] = network.earliest[-1]  # no arc leaves the end, so the join says nothing of it
    latest[0] = network.latest[0]
    return network._replace(is_arc=through != NO_COST, earliest=earliest, latest=latest), through


def _join_one_way(
    there: Labeller, back: Labeller, prices: np.ndarray, most: int, effort: Effort
) -> tuple[np.ndarray, np.ndarray]:
    network = there.network
    through = np.full_like(prices, NO_COST)
    earliest = network.latest + 1
    cities = np.empty(MEMORY_BITS + 1, np.uint16)
    tables = there.table(), back.table()
    walks = network, there.graph, there.neighbourhoods, prices, *tables
    starts = tables[0].starts
    firsts = np.searchsorted(starts, np.arange(0, starts[-1], _WALKS_AT_ONCE)).tolist()
    for nodes in itertools.pairwise([*firsts, len(starts) - 1]):
        effort.check()
        compiled(join_walks)(*walks, most, through, earliest, cities, nodes)
    return through, earliest


def core_of(
    is_arc: np.ndarray, through: np.ndarray, incumbent: np.ndarray, old: np.ndarray | None
) -> np.ndarray | None:
    """The arcs of the cheapest walks, of the incumbent, and of the old core. None if those are too many."""
    n = len(is_arc)
    if is_arc.sum() <= _CORE_ARCS * n:
        return None
    each = _CORE_ARCS // 2
    core = through <= np.partition(through.ravel(), _CORE_ARCS * n)[_CORE_ARCS * n]
    core |= through <= np.partition(through, each, axis=1)[:, each, None]
    core |= through <= np.partition(through, each, axis=0)[each]
    core[incumbent, np.append(incumbent[1:], n - 1)] = True
    if old is not None:
        core |= old
    core &= is_arc
    return core if core.sum() < _MOST_CORE * is_arc.sum() else None
