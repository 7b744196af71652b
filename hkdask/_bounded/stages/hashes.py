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


def state_hashes(layer: Layer) -> np.ndarray:
    """No two states of a layer have the same set, last city and cost."""
    ends = layer.cost.view(np.uint64) * _ODD + layer.last.astype(np.uint64)
    return _mixed(set_hashes(layer) + ends)


@functools.cache
def _multipliers(count: int) -> np.ndarray:
    return np.full(count, _ODD).cumprod()


def _mixed(values: np.ndarray) -> np.ndarray:
    """In place."""
    values ^= values >> _HALF
    values *= _ODD
    values ^= values >> _HALF
    return values
