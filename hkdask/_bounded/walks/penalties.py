"""Penalties on the cities and the cuts, and the prices that they make of the weights.

Why any penalties give a true bound. A route leaves each city once, so it earns that city's penalty back. It
has an arc in each cut, so it earns back at least that cut's penalty, which is never negative. And it is a
walk. So

    its weight >= its prices + the sum of the penalties >= the cheapest walk's prices + that sum.

Floats only choose the penalties. They are cut to whole numbers before they enter these sums.
"""

from typing import NamedTuple

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.walks.cuts import taken_cuts
from hkdask._bounded.walks.kernels.arrays import Cuts
from hkdask._bounded.walks.kernels.cuts import set_prices

# With these limits a price fits 46 bits, so the sum over a route fits 63.
WEIGHT_BITS = 34
MOST_PENALTY = float(1 << 36)
MOST_CUTS = 500


class Penalties(NamedTuple):
    """In fine units. The route's two ends have none, since every walk meets them once."""

    of_city: np.ndarray
    cuts: Cuts
    of_cut: np.ndarray

    def within_limits(self) -> "Penalties":
        of_city = np.nan_to_num(self.of_city).clip(-MOST_PENALTY, MOST_PENALTY)
        of_city[[0, -1]] = 0
        kept = np.flatnonzero(self.of_cut > 0)[:MOST_CUTS]
        return Penalties(of_city, taken_cuts(self.cuts, kept), self.of_cut[kept].clip(max=MOST_PENALTY))


class Priced(NamedTuple):
    whole: Penalties  # as whole numbers
    prices: np.ndarray  # [from, to]
    total: int  # of the penalties


def priced(weights: np.ndarray, penalties: Penalties) -> Priced:
    """For penalties that are within the limits."""
    whole = Penalties(penalties.of_city.astype(np.int64), penalties.cuts, penalties.of_cut.astype(np.int64))
    prices = np.empty_like(weights)
    compiled(set_prices)(weights, whole.cuts, whole.of_city, whole.of_cut, prices)
    return Priced(whole, prices, int(whole.of_city.sum()) + int(whole.of_cut.sum()))
