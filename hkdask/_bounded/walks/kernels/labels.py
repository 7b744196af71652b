"""The cheapest walks from the first node to all others, by labelling in the order of time.

One label beats another at its node if it is no later, no dearer, and remembers no more. So for each beginning
of a real route there is a label that is no later, is no dearer, and remembers only cities that came before.

A walk may be far longer than a route, so its cost is held within `_EXTREME`, which no route's comes near.
"""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import inlined, lowest
from hkdask._bounded.walks.kernels.arrays import BEATEN, NO_COST

NO_ROOM = -1
_NONE = -1
_ALL_BITS = 0xFFFFFFFF
_FIRST_ROOM = 8
_EXTREME = 1 << 59


class Progress(NamedTuple):
    """How far a pass has come. It is over when its tick is the graph's span."""

    tick: int = 0
    rounds: int = 0  # of this tick. Each takes one more arc that is too short for a tick
    label: int = _NONE  # the next of this round
    labels: int = 0  # how many there are, or NO_ROOM
    members: int = 0  # how many are in use


@inlined
def _place_for(front: Any, members: Any, cost: int, memory: int, tick: int) -> int:
    """Where a new label belongs in a front, or _NONE if one there beats it."""
    at = np.uint32(front.start)
    stop = at + np.uint32(front.size)
    while at < stop and members[at].cost <= cost:
        if (members[at].memory & ~memory == 0) & (members[at].tick <= tick):
            return _NONE
        at += np.uint32(1)
    return np.int64(at) - front.start


@inlined
def _join(front: Any, room: Any, place: int, label: int, now: int, used: int) -> int:
    """Add a label to a front, and end the waiting ones that it beats. Returns how many members are in use."""
    members = room.members
    new = room.labels[np.uint32(label)]
    if front.size == front.room:  # move to a larger place
        front.room = max(2 * front.room, _FIRST_ROOM)
        if used + front.room > len(members):
            return NO_ROOM
        for at in range(front.size):
            members[np.uint32(used + at)] = members[np.uint32(front.start + at)]
        front.start = used
        used += front.room

    place += front.start
    kept = place
    first_beaten = max(new.tick, now + 1)
    for at in range(place, front.start + front.size):
        member = members[np.uint32(at)]
        if (new.memory & ~member.memory == 0) & (member.tick >= first_beaten):
            room.labels[np.uint32(member.label)].tick = BEATEN
        else:
            members[np.uint32(kept)] = member
            kept += 1
    for at in range(kept, place, -1):
        members[np.uint32(at)] = members[np.uint32(at - 1)]
    member = members[np.uint32(place)]
    member.cost = new.cost
    member.memory = new.memory
    member.tick = new.tick
    member.label = label
    front.size = kept + 1 - front.start
    return used


@inlined
def _retire(front: Any, members: Any, label: Any, now: int) -> None:
    """A label's tick has come, so it takes the place of the older ones that it beats but for their time."""
    cost = label.cost
    memory = label.memory
    kept = np.int64(front.start)
    for at in range(front.start, front.start + front.size):
        member = members[np.uint32(at)]
        is_old = (member.cost > cost) & (memory & ~member.memory == 0) & (member.tick <= now)
        members[np.uint32(kept)] = member
        kept += not is_old
    front.size = kept - front.start


@inlined
def list_cities(neighbourhoods: Any, city: int, memory: int, cities: Any) -> int:
    """A city, and those of a memory there. Returns how many they are."""
    cities[0] = city
    count = 1
    while memory:
        cities[count] = neighbourhoods.members[city, lowest(memory)]
        memory &= memory - 1
        count += 1
    return count


@inlined
def as_memory(neighbourhoods: Any, city: int, cities: Any, count: int) -> int:
    """What is remembered of some cities at another."""
    memory = 0
    for at in range(count):
        memory |= 1 << neighbourhoods.bit_of[city, cities[at]]
    return memory & _ALL_BITS


@inlined
def _extend(
    graph: Any, memories: Any, prices: Any, room: Any, parent: int, now: int, count: int, used: int
) -> Any:
    """Make a label's children. Returns the new numbers of labels and of members, or NO_ROOM for those."""
    neighbourhoods = memories.neighbourhoods
    label = room.labels[np.uint32(parent)]
    tail = np.uint32(label.node) % np.uint32(graph.n)
    passed = np.int64(label.memory & ~memories.expired[tail, np.uint32(now)])
    own_front = room.fronts[np.uint32(label.node)]
    _retire(own_front, room.members, label, now)
    if not passed & ~np.int64(memories.preceding[tail]):
        own_front.roof = min(own_front.roof, label.cost)

    remembered = list_cities(neighbourhoods, tail, passed, room.remembered)
    so_far = max(label.cost, -_EXTREME)
    for at in range(graph.starts[label.node], graph.starts[label.node + 1]):
        arc = graph.arcs[np.uint32(at)]
        if now > arc.last_departure:
            break
        head = np.uint32(arc.city)
        cost = so_far + prices[tail, head]
        front = room.fronts[np.uint32(arc.node)]
        if cost >= front.roof or passed >> neighbourhoods.bit_of[tail, head] & 1:
            continue
        arrival = np.uint32(max(now + arc.ticks, arc.first_arrival))
        memory = as_memory(neighbourhoods, head, room.remembered, remembered)
        memory |= memories.preceding[head] | memories.expired[head, arrival]
        place = _place_for(front, room.members, cost, memory, arrival)
        if place == _NONE:
            continue
        child = room.labels[np.uint32(count)]
        child.cost = cost
        child.node = arc.node
        child.tick = arrival
        child.memory = memory
        child.parent = parent
        child.following = room.due[arrival]
        room.due[arrival] = count
        used = _join(front, room, place, count, now, used)
        count += 1
        if used == NO_ROOM:
            break
    return count, used


@inlined
def _put_off(room: Any, now: int) -> None:
    """No route takes yet another arc within this tick, so these labels stand only for later routes."""
    while room.due[now] != _NONE:
        label = room.due[now]
        room.due[now] = room.labels[label].following
        room.labels[label].following = room.due[now + 1]
        room.due[now + 1] = label


@inlined
def _start(graph: Any, room: Any) -> None:
    """With one label, for the empty walk."""
    for node in range(len(room.fronts)):
        room.fronts[node].roof = _EXTREME
        room.fronts[node].size = 0
        room.fronts[node].room = 0
    for tick in range(graph.span + 1):
        room.due[tick] = _NONE
    empty = room.labels[0]
    empty.cost = 0
    empty.node = graph.first
    empty.tick = 0
    empty.memory = 0
    empty.parent = _NONE
    empty.following = _NONE
    room.due[0] = 0


def label_walks(
    graph: Any, memories: Any, prices: Any, room: Any, progress: Progress, most_arcs: int
) -> tuple[Progress, int]:
    """Go on with a pass, until it is over or its labels have had so many arcs. Also returns their number."""
    first_tick, rounds, label, count, used = progress
    if not count:
        _start(graph, room)
        count = 1
    arcs = 0
    for now in range(first_tick, graph.span):
        while label != _NONE or (room.due[now] != _NONE and rounds <= graph.instants):
            if used == NO_ROOM or count + graph.n > len(room.labels):
                return Progress(graph.span, 0, _NONE, NO_ROOM, used), arcs
            if arcs >= most_arcs:
                return Progress(now, rounds, label, count, used), arcs
            if label == _NONE:
                rounds += 1
                label = np.int64(room.due[now])
                room.due[now] = _NONE
            if room.labels[label].tick != BEATEN:
                node = room.labels[label].node
                size = room.fronts[node].size
                arcs += (graph.starts[node + 1] - graph.starts[node]) * (16 + size) + 12 * size
                count, used = _extend(graph, memories, prices, room, label, now, count, used)
            label = np.int64(room.labels[label].following)
        _put_off(room, now)
        rounds = 0
    return Progress(graph.span, 0, _NONE, NO_ROOM if used == NO_ROOM else count, used), arcs


def read_walk(graph: Any, room: Any, cities: Any) -> tuple[int, int]:
    """The cheapest walk to the last node, from its end. Returns its cost, or NO_COST, and its length."""
    front = room.fronts[graph.last]
    if not front.size:
        return NO_COST, 0
    label = room.members[front.start].label
    length = 0
    while label != _NONE and length < len(cities):
        cities[length] = room.labels[label].node % graph.n
        length += 1
        label = room.labels[label].parent
    return room.members[front.start].cost, length
