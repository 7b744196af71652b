"""Hashes of sets and of states. Stores of format 4 depend on them, so they must not change."""

import functools

import numpy as np

from hkdask._bounded.stages.layer import Layer

_ODD = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


def set_hashes(layer: Layer) -> np.ndarray:
    """For each state, 64 bits that depend on its set alone."""
    words = layer.left.view(np.uint64)
    return _mixed(words @ _multipliers(words.shape[1]))


def state_hashes(layer: Layer, of_sets: np.ndarray | None = None) -> np.ndarray:
    """No two states of a layer have the same set, last city and cost. `of_sets` may save some work."""
    hashes = layer.cost.view(np.uint64) * _ODD
    hashes += layer.last.astype(np.uint64)
    hashes += set_hashes(layer) if of_sets is None else of_sets
    return _mixed(hashes)


@functools.cache
def _multipliers(count: int) -> np.ndarray:
    return np.full(count, _ODD).cumprod()


def _mixed(values: np.ndarray) -> np.ndarray:
    """In place."""
    values ^= values >> _HALF
    values *= _ODD
    values ^= values >> _HALF
    return values
