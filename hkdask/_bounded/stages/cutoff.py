"""Which states of a layer fit a sweep's width.

States are ranked by their bounds, and those with equal bounds by a hash. A cutoff is a rank, and the states
below it stay. It follows from the states alone, and not from their order or from how a stage was split.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hkdask._bounded.stages.hashes import state_hashes
from hkdask._bounded.stages.layer import Layer

_SAMPLE = 4096  # a cutoff is read off this many states or more, which gets the width right to about 2%


class Cutoff(NamedTuple):
    bound: int
    hash: int = 0


NO_CUTOFF = Cutoff(np.iinfo(np.int64).max)  # above every state


class Ranks(NamedTuple):
    """Of some states."""

    bound: np.ndarray
    hash: np.ndarray

    def cutoff_after(self, count: int) -> Cutoff | None:
        """The cutoff that leaves so many of them, unless they are no more than that."""
        if len(self.bound) <= count:
            return None
        bound = np.partition(self.bound, count)[count]
        among_ties = count - np.count_nonzero(self.bound < bound)
        ties = np.partition(self.hash[self.bound == bound], among_ties)
        return Cutoff(int(bound), int(ties[among_ties]))

    def rows_below(self, cutoff: Cutoff) -> np.ndarray:
        wins_the_tie = (self.bound == cutoff.bound) & (self.hash < cutoff.hash)
        return np.flatnonzero((self.bound < cutoff.bound) | wins_the_tie)

    def at(self, rows: np.ndarray) -> "Ranks":
        return Ranks(self.bound[rows], self.hash[rows])


def ranks_of(layer: Layer) -> Ranks:
    return Ranks(np.ascontiguousarray(layer.bound), state_hashes(layer))


def rows_below(layer: Layer, cutoff: Cutoff) -> np.ndarray:
    """As `Ranks.rows_below`, but it hashes only the states that tie with the cutoff."""
    is_below = layer.bound < cutoff.bound
    ties = np.flatnonzero(layer.bound == cutoff.bound)
    is_below[ties] = state_hashes(type(layer)(*[array[ties] for array in layer])) < cutoff.hash
    return np.flatnonzero(is_below)


def sample_of(ranks: Ranks, width: int) -> Ranks:
    """All that `cutoff_from` has to know of these states."""
    stride = _stride(width)
    return ranks if stride == 1 else ranks.at(np.flatnonzero(ranks.hash & stride - 1 == 0))


def merged(samples: Sequence[Ranks], width: int) -> Ranks:
    """One sample, without the ranks that are too high to be the cutoff."""
    sample = Ranks(*map(np.concatenate, zip(*samples, strict=True)))
    cutoff = sample.cutoff_after(width // _stride(width))
    return sample if cutoff is None else sample.at(np.flatnonzero(sample.bound <= cutoff.bound))


def cutoff_from(sample: Ranks, width: int) -> Cutoff | None:
    """For a layer that has more states than the width. It is the rank of a state that is dropped."""
    return sample.cutoff_after(width // _stride(width))


def _stride(width: int) -> int:
    """One state in so many is sampled. It is a power of two."""
    return 1 << max((width // _SAMPLE).bit_length() - 1, 0)
