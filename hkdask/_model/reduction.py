"""Changing weights into numbers that a kernel can add up, without changing which tours are best."""

import math

import numpy as np

from hkdask._base.errors import InputError


def summable_floats(weights: np.ndarray) -> np.ndarray:
    matrix = weights.astype(np.float64)
    sizes = np.abs(matrix)
    if sizes.max(initial=0, where=sizes != math.inf) > np.finfo(np.float64).max / len(matrix):
        row, column = np.unravel_index(np.where(sizes == math.inf, 0, sizes).argmax(), sizes.shape)
        raise InputError(
            f"The weight {matrix[row, column]:g} in row {row}, column {column} is too large: sums would "
            "overflow float64. Use inf for a missing edge, or scale the weights down."
        )
    return matrix


def exact_integers(weights: np.ndarray) -> np.ndarray:
    """int64 where no sum of a few weights can overflow it, else Python's own integers."""
    if max(weights.max(), -int(weights.min())) < 1 << 52:
        return weights.astype(np.int64)
    return np.array([[int(weight) for weight in row] for row in weights.tolist()], dtype=object)


def reduce(values: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, int, int]:
    """Make the weights small and non-negative without changing which tours are best.

    Also returns an offset and a scale: a tour that now costs c did cost `offset + scale * c`.
    """
    if not edges.any():
        return values, 0, 1
    least = int(values[edges].min())
    values, scale = divide_out((values - least) * edges)
    # Every tour leaves and enters each city once, so a toll per city costs all tours the same.
    top = values.max()
    if (values == values.T).all() and (edges == edges.T).all():
        leaving = entering = _symmetric_tolls(values, edges)
    else:
        leaving = np.where(edges, values, top).min(axis=1)
        entering = np.where(edges, values - leaving[:, None], top).min(axis=0)
    offset = least * len(values) + scale * (sum(leaving.tolist()) + sum(entering.tolist()))
    values, factor = divide_out((values - leaving[:, None] - entering) * edges)
    return values, offset, scale * factor


def _symmetric_tolls(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Half of each city's lightest edge; then each city in turn takes what slack is left."""
    open_edges = np.where(edges, values, 2 * values.max())
    tolls: np.ndarray = open_edges.min(axis=1) // 2
    for city, row in enumerate(open_edges):
        tolls[city] = (row - tolls).min()
    return tolls


def divide_out(values: np.ndarray) -> tuple[np.ndarray, int]:
    """The values over their greatest common divisor, and that divisor."""
    if math.gcd(*values[0].tolist()) == 1:
        return values, 1
    divisor = int(np.gcd.reduce(values, axis=None)) or 1
    return values // divisor, divisor
