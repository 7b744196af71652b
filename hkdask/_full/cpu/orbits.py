"""The orbits of the low cities' sets, which let every lane of a vector do useful work.

A *turn* relabels the low cities and leaves the others alone. There is a turn for each lane, and two turns
in a row make another. A set's *orbit* is its images under them, and the least image is the *leader*. A
*strip* has one cell of a leader in lane 0, and that cell's images in the other lanes.

A set that some turn leaves unchanged appears in its strip more than once. Such sets are few.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

STRIP_BYTES = 32
MAX_LOW = 16
LOOKAHEAD = 32  # entries between the one that a kernel uses, and the one that it prefetches

MEMBERS, ABSENT = 0, 1
ORBITS, SOURCES, MIRRORS = range(3)


class OrbitTables(NamedTuple):
    """What the kernels read. A *place* is a cell's distance from the start of its segment, in bytes."""

    first: np.ndarray  # [ORBITS, SOURCES or MIRRORS, k]: where that table's part for sets of k begins
    sets: np.ndarray  # [orbit, lane]; the orbits ascend by size, and then by leader
    turns: np.ndarray  # [city, lane]
    cities: np.ndarray  # [orbit, MEMBERS or ABSENT]: those of the leader, ascending
    sources: np.ndarray  # for each member of each leader, the place of the path that ends there
    mirrors: np.ndarray  # for each strip of an upper segment, then of a low one: its partner's place


def low_count(room: int, lanes: int) -> int:
    """How many cities to turn, out of `room`. The more there are, the fewer sets repeat."""
    if room < lanes:
        return 1 << room.bit_length() >> 1
    return min(room, MAX_LOW) // lanes * lanes


@dataclass(frozen=True, eq=False)
class Orbits:
    """The sets of `low` cities. Paths are named by their last city, and the set `before` it.

    An *upper segment* holds the paths through all sets of one size and on to one upper city: a strip for
    each orbit. A *low segment* holds those that go on to a low city: a strip for each leader and its first
    absent city, then for each leader and its second, and so on.
    """

    low: int
    lanes: int
    counts: list[int]  # of the orbits of each size
    sets: np.ndarray
    turns: np.ndarray
    cells: np.ndarray  # [set]: its orbit among those of its size, times `lanes`, plus its lane

    def leaders(self, size: int) -> slice:
        return slice(start := sum(self.counts[:size]), start + self.counts[size])

    def absent(self, size: int) -> np.ndarray:
        """[rank, orbit]: the cities that the leaders of one size lack."""
        lacking = ~self.sets[self.leaders(size), :1] >> np.arange(self.low) & 1
        return np.nonzero(lacking)[1].reshape(self.counts[size], self.low - size).T

    def low_cell(self, before: np.ndarray, last: np.ndarray, size: int) -> np.ndarray:
        """Where in their low segment these paths are, in cells."""
        cell = self.cells[before]
        orbit, lane = divmod(cell, self.lanes)
        unturned = np.argsort(self.turns, axis=0)[last, lane]
        rank = np.bitwise_count(~self.sets[self.leaders(size), 0][orbit] & (1 << unturned) - 1)
        return np.asarray(cell + rank.astype(np.int64) * self.counts[size] * self.lanes)

    @functools.cached_property
    def tables(self) -> OrbitTables:
        everyone, cell_bytes = (1 << self.low) - 1, STRIP_BYTES // self.lanes
        cities, sources, mirrors = np.zeros((len(self.sets), 2, MAX_LOW), np.uint8), [], []
        for size in range(self.low + 1):
            leaders, absent = self.sets[self.leaders(size), 0].astype(np.int64), self.absent(size)
            members = np.nonzero(leaders[:, None] >> np.arange(self.low) & 1)[1].reshape(len(leaders), size)
            cities[self.leaders(size), MEMBERS, :size] = members
            cities[self.leaders(size), ABSENT, : self.low - size] = absent.T
            sources.append(self.low_cell(leaders[:, None] ^ 1 << members, members, size - 1).ravel())
            onward = self.low_cell(everyone ^ leaders ^ 1 << absent, absent, self.low - size - 1)
            mirrors.append(np.append(self.cells[everyone ^ leaders], onward))
        lengths = [self.counts, *([len(part) for part in table] for table in (sources, mirrors))]
        places = (np.concatenate([*table, [0] * LOOKAHEAD]) * cell_bytes for table in (sources, mirrors))
        first = np.pad(np.cumsum(lengths, axis=1), ((0, 0), (1, 0)))
        return OrbitTables(first, self.sets, self.turns, cities, *(part.astype(np.uint32) for part in places))


def _turns(low: int, lanes: int) -> np.ndarray:
    """[city, lane]. The cities come in two rings; a turn rotates both, and may swap them.

    Turning a strip then rotates each of its halves and may swap those, which every CPU can do quickly.
    """
    ring = max(min(low, lanes) // 2, 1)
    city, (swap, steps) = np.arange(low)[:, None], divmod(np.arange(lanes), lanes // 2)
    return np.asarray((city // ring ^ swap * (low > 1)) * ring + (city + steps) % ring)


@functools.cache
def orbits_of(low: int, lanes: int) -> Orbits:
    turns, images = _turns(low, lanes), np.zeros((lanes, 1), np.uint16)
    for turned in turns:
        images = np.hstack([images, images | (1 << turned[:, None]).astype(np.uint16)])
    leaders = np.flatnonzero(images.min(axis=0) == images[0])
    sizes = np.bitwise_count(leaders)
    sets, counts = images.T[leaders[np.argsort(sizes, kind="stable")]], np.bincount(sizes).tolist()
    cells = np.empty(1 << low, np.int64)
    cells[sets.ravel()] = np.concatenate([np.arange(count * lanes) for count in counts])
    return Orbits(low, lanes, counts, np.ascontiguousarray(sets), turns, cells)
