"""Identical cities. Tours that only swap them cost the same, so one order of them is enough."""

import numpy as np


def lowest_twins(costs: np.ndarray) -> np.ndarray:
    """For each city, the lowest one that can take its place in every tour at no cost."""
    lowest = np.arange(len(costs))
    checksums = costs.sum(axis=0) + 3 * costs.sum(axis=1)
    candidates: dict[int, list[int]] = {}
    for city, checksum in enumerate(checksums.tolist()):
        alike = candidates.setdefault(checksum, [])
        lowest[city] = next((other for other in alike if _are_twins(costs, city, other)), city)
        if lowest[city] == city:
            alike.append(city)
    return lowest


def _are_twins(costs: np.ndarray, one: int, other: int) -> bool:
    swapped = np.arange(len(costs))
    swapped[[one, other]] = other, one
    return bool(
        (costs[one, swapped] == costs[other]).all() and (costs[swapped, one] == costs[:, other]).all()
    )
