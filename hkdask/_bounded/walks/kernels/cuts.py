"""Putting penalties into the prices of arcs, and finding the sets that too few walks leave."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import inlined

_NONE = -1
_LEAST_SPARE = 1e-3


class Support(NamedTuple):
    """The arcs that the walks use, each beside its reverse, as a network for flows."""

    starts: np.ndarray  # where each city's arcs begin
    heads: np.ndarray
    reverse: np.ndarray
    capacity: np.ndarray


def set_prices(weights: Any, cuts: Any, of_city: Any, of_cut: Any, prices: Any) -> None:
    """An arc's price is its weight, less the penalties of its tail and of its cuts."""
    n = len(weights)
    for tail in range(n):
        for head in range(n):
            prices[tail, head] = weights[tail, head] - of_city[tail]
    for cut in range(len(of_cut)):
        penalty = of_cut[cut]
        if penalty:
            for tail in range(n):
                if cuts.tails[cut, tail]:
                    for head in range(n):
                        prices[tail, head] -= penalty * cuts.heads[cut, head]


def find_slopes(walk: Any, cuts: Any, slopes: Any) -> None:
    """By how much a walk falls short of one visit to each city, and then of one arc in each cut."""
    n = len(slopes) - len(cuts.tails)
    for city in range(n):
        slopes[city] = 1
    for city in walk:
        slopes[city] -= 1
    for cut in range(len(cuts.tails)):
        crossings = 0
        for place in range(len(walk) - 1):
            crossings += cuts.tails[cut, walk[place]] & cuts.heads[cut, walk[place + 1]]
        slopes[n + cut] = 1 - crossings


class Flows(NamedTuple):
    """Some flow problems, with a row for each."""

    sources: np.ndarray
    sinks: np.ndarray  # [problem, city]
    barred: np.ndarray  # [problem, city]: those that the flow may not pass
    sides: np.ndarray  # [problem, city]: the source's side of a cut with too little flow, or else nothing


@inlined
def _search(support: Any, flows: Any, row: int, spare: Any, came_by: Any, queue: Any) -> int:
    """Breadth first, along arcs with spare capacity, up to a sink. Returns the length of the queue."""
    queue[0] = flows.sources[row]
    came_by[queue[0]] = len(spare)
    done = 0
    count = 1
    while done < count:
        tail = queue[done]
        done += 1
        for arc in range(support.starts[tail], support.starts[tail + 1]):
            head = support.heads[arc]
            if spare[arc] > _LEAST_SPARE and came_by[head] == _NONE and not flows.barred[row, head]:
                came_by[head] = arc
                queue[count] = head
                count += 1
                if flows.sinks[row, head]:
                    return count
    return count


@inlined
def _augment(support: Any, source: int, sink: int, spare: Any, came_by: Any) -> float:
    flow = 1.0
    city = sink
    while city != source:
        flow = min(flow, spare[came_by[city]])
        city = support.heads[support.reverse[came_by[city]]]
    city = sink
    while city != source:
        spare[came_by[city]] -= flow
        spare[support.reverse[came_by[city]]] += flow
        city = support.heads[support.reverse[came_by[city]]]
    return flow


def find_sides(support: Any, flows: Any, enough: float, spare: Any, came_by: Any, queue: Any) -> int:
    """Edmonds and Karp's algorithm, for each problem. Returns how many cities were looked at."""
    looked_at = 0
    for row in range(len(flows.sources)):
        for arc in range(len(spare)):
            spare[arc] = support.capacity[arc]
        flow = 0.0
        while flow < enough:
            count = _search(support, flows, row, spare, came_by, queue)
            looked_at += count
            if flows.sinks[row, queue[count - 1]]:
                flow += _augment(support, queue[0], queue[count - 1], spare, came_by)
            else:
                flow = enough
                for at in range(count):
                    flows.sides[row, queue[at]] = True
            for at in range(count):
                came_by[queue[at]] = _NONE
    return looked_at
