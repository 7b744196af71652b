"""What walks remember: the ng-routes of Baldacci, Mingozzi and Roberti (2011)."""

import numpy as np

from hkdask._bounded.network.tighten import Network
from hkdask._bounded.walks.kernels.arrays import MEMORY_BITS, NO_BIT, NO_COST, Neighbourhoods


def first_neighbourhoods(weights: np.ndarray, network: Network) -> Neighbourhoods:
    """Each city's nearest, of those that it can go to and come back from."""
    n = len(weights)
    is_round_trip = network.is_arc & network.is_arc.T
    cities = np.flatnonzero(is_round_trip.any(axis=1))
    nearest = np.where(is_round_trip, weights + weights.T, NO_COST).argmin(axis=1)[cities]
    neighbourhoods = Neighbourhoods(
        sizes=np.zeros(n, np.int64),
        members=np.zeros((n, MEMORY_BITS), np.uint16),
        bit_of=np.full((n, n), NO_BIT, np.uint8),
    )
    neighbourhoods.sizes[cities] = 1
    neighbourhoods.members[cities, 0] = nearest
    neighbourhoods.bit_of[cities, nearest] = 0
    return neighbourhoods
