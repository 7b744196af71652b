"""A layer of states, whatever else a bound keeps in it."""

import itertools
import math
from collections.abc import Iterator
from typing import Protocol, TypeVar

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.stages.sets import group_by_set


class Layer(Protocol):
    """A named tuple of arrays, each with a row for each state. A state is a path from the depot."""

    @property
    def left(self) -> np.ndarray:
        """The set of cities that it has yet to visit, as 64-bit words."""

    @property
    def last(self) -> np.ndarray:
        """Its last city."""

    @property
    def parent(self) -> np.ndarray:
        """The row, in the layer before, of the path without that city."""

    @property
    def bound(self) -> np.ndarray:
        """In fine units. Of the tours that the sweep looks for, none that begins with it weighs less."""

    @property
    def branches(self) -> np.ndarray:
        """How many children it can have at most."""

    @property
    def cost(self) -> np.ndarray:
        """Of the path. States with the same set and last city differ in it."""

    def __iter__(self) -> Iterator[np.ndarray]: ...


L = TypeVar("L", bound=Layer)


def size(layer: Layer) -> int:
    return len(layer.last)


def state_bytes(layer: Layer) -> int:
    return sum(array.itemsize * math.prod(array.shape[1:]) for array in layer)


def taken(layer: L, rows: np.ndarray) -> L:
    return type(layer)(*[array.take(rows, axis=0) for array in layer])


def sliced(layer: L, start: int, stop: int) -> L:
    return type(layer)(*[array[start:stop] for array in layer])


def copied(layer: L) -> L:
    return type(layer)(*[array.copy() for array in layer])


def prev_of(layer: Layer) -> np.ndarray:
    """For each state, its last city and its parent."""
    prev = np.empty((size(layer), 2), np.int32)
    prev[:, 0] = layer.last
    prev[:, 1] = layer.parent
    return prev


def grouped(layer: Layer, rows: np.ndarray) -> np.ndarray:
    """These rows, in an order that puts states with the same set side by side.

    Within a set they go by their last cities, so a kernel breaks ties alike however the states have come.
    """
    by_last: np.ndarray = rows[layer.last[rows].astype(np.int16).argsort(kind="stable")]
    if len(rows) <= 2:
        return by_last
    table = np.empty(2 << len(rows).bit_length(), np.int32)
    following = np.empty(len(rows), np.int32)
    ordered = np.empty_like(by_last)
    compiled(group_by_set)(np.ascontiguousarray(layer.left), by_last, table, following, ordered)
    return ordered


def ranges_of_sets(layer: Layer, count: int) -> list[tuple[int, int]]:
    """Up to `count` ranges of a grouped layer, with about as many branches each. None splits a set."""
    if count <= 1:
        return [(0, size(layer))]
    starts = np.flatnonzero((layer.left[1:] != layer.left[:-1]).any(axis=1)) + 1
    branches = layer.branches.cumsum(dtype=np.int64)
    wanted = branches[-1] * np.arange(1, count) // count
    chosen = np.unique(np.searchsorted(branches[starts - 1], wanted))
    ends = [0, *starts[chosen[chosen < len(starts)]].tolist(), size(layer)]
    return list(itertools.pairwise(ends))


def as_words(cities: np.ndarray) -> np.ndarray:
    """A set, from a truth value for each of its possible members; or a set for each row of those."""
    *rows, count = cities.shape
    padded = np.zeros((*rows, -(-count // 64) * 64), bool)
    padded[..., :count] = cities
    return np.packbits(padded, axis=-1, bitorder="little").view("<i8")
