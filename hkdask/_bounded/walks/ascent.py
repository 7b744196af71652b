"""Raising the walks' bound by subgradient steps on the penalties."""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.walks.cuts import joined_cuts, taken_cuts
from hkdask._bounded.walks.kernels.arrays import NO_COST, Cuts
from hkdask._bounded.walks.kernels.cuts import find_slopes
from hkdask._bounded.walks.penalties import MOST_CUTS, MOST_PENALTY, Penalties

_MOMENTUM = 0.8  # how much of its last course a step keeps
_NEW_COURSE = 0.2  # of a new cut
_LEAST_LENGTH = 0.3  # of the slope's squared length: a course that is shorter would make a wild step
_PATIENCE = 3  # steps with no gain before the steps shrink
_SHRINK = 0.75
_SETTLING_STEPS = 2  # the first steps nearly always lose, so later ones are not measured against them
_USAGE_DECAY = 0.93


class Ascent:
    """`target` is how much a step aims to gain. Its arrays have the cities first, and then the cuts."""

    def __init__(self, start: Penalties, target: float) -> None:
        n = len(start.of_city)
        self.best = start
        self.bound = -NO_COST  # with the best penalties
        self.misses = np.ones(n)  # how often the walks skipped or repeated each city
        self._n = n
        self._cuts = start.cuts
        self._now = np.append(start.of_city, start.of_cut)
        self._course = np.zeros(len(self._now))  # the slopes so far, smoothed
        self._target = target
        self._steps = 0
        self._recent_bound = -NO_COST
        self._stale = 0
        self._usage = np.zeros((n, n))

    @property
    def now(self) -> Penalties:
        return Penalties(self._now[: self._n], self._cuts, self._now[self._n :])

    @property
    def usage(self) -> np.ndarray:
        """How often the recent walks took each arc, on average."""
        usage: np.ndarray = self._usage / self._usage.sum(axis=1)[0].clip(min=1)
        return usage

    def step(self, bound: int, walk: np.ndarray) -> bool:
        """From the cheapest walk with the present penalties. Says whether it visits each city once."""
        n = self._n
        self._note(bound)
        np.add.at(self._usage, (walk[:-1], walk[1:]), _USAGE_DECAY**-self._steps)
        self._steps += 1

        slopes = np.empty(len(self._now))
        compiled(find_slopes)(walk, self._cuts, slopes)
        slopes[0] = 0  # a very long walk is cut short, and then lacks its end
        slopes[n - 1] = 0
        self.misses += np.abs(slopes[:n])
        self._course += (1 - _MOMENTUM) * (slopes - self._course)
        is_free = (self._now > 0) | (self._course > 0)  # a cut's penalty of 0 cannot fall
        is_free[:n] = True
        course = self._course * is_free
        length = max(np.square(course).sum(), _LEAST_LENGTH * np.square(slopes[is_free]).sum(), 0.1)
        self._now = np.minimum(self._now + self._target / length * course, MOST_PENALTY)
        np.maximum(self._now[:n], -MOST_PENALTY, out=self._now[:n])
        np.maximum(self._now[n:], 0, out=self._now[n:])
        return not slopes[:n].any()

    def _note(self, bound: int) -> None:
        if bound > self.bound:
            self.bound = bound
            self.best = self.now
        self._stale += 1
        if bound > self._recent_bound or self._steps == _SETTLING_STEPS:
            self._recent_bound = bound
            self._stale = 0
        elif self._stale >= _PATIENCE:
            self._target *= _SHRINK
            self._stale = 0

    def add_cuts(self, new: Cuts) -> None:
        """They take the place of those that have no penalty."""
        n = self._n
        is_kept = self._now > 0
        is_kept[:n] = True
        new = taken_cuts(new, np.arange(len(new.tails))[: MOST_CUTS + n - is_kept.sum()])
        self._cuts = joined_cuts(taken_cuts(self._cuts, is_kept[n:]), new)
        self._now = np.append(self._now[is_kept], np.zeros(len(new.tails)))
        self._course = np.append(self._course[is_kept], np.full(len(new.tails), _NEW_COURSE))
