"""Python's other ways to hold weights, known by their shape, so that none of their packages is needed."""

import math
import warnings
from collections.abc import Mapping
from reprlib import repr as brief
from typing import Any

import numpy as np

from hkdask._base.errors import InputError


def as_matrix(value: Any) -> tuple[Any, list[Any] | None]:
    """A square matrix, and the cities if the value names them. Anything else comes back as it is."""
    if hasattr(value, "adj") and hasattr(value, "is_multigraph"):
        return _from_graph(value)
    if hasattr(value, "tocoo"):
        return _from_sparse(value), None
    if isinstance(value, Mapping) and value and all(isinstance(row, Mapping) for row in value.values()):
        matrix, cities = _from_rows(value)
        if (matrix != matrix.T).any():
            warnings.warn(
                "A dict of dicts is read from the outer key to the inner. pandas' to_dict() nests "
                "the other way round, unless it is given orient='index'.",
                stacklevel=5,
            )
        return matrix, cities
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.size and value.dtype.kind in "iuf":
        return from_condensed(value), None
    return value, None


def condensed_size(count: int) -> int | None:
    """The number of cities that have so many pairs."""
    n = (1 + math.isqrt(1 + 8 * count)) // 2
    return n if math.comb(n, 2) == count else None


def from_condensed(vector: np.ndarray) -> np.ndarray:
    """From the upper triangle, row by row, as SciPy's `pdist` and R's `dist` list it."""
    n = condensed_size(len(vector))
    if n is None:
        raise InputError(f"a vector of {len(vector):,} weights is not one for each pair of some cities")
    matrix, upper = np.zeros((n, n), vector.dtype), np.triu_indices(n, 1)
    matrix[upper] = matrix.T[upper] = vector
    return matrix


def _from_sparse(sparse: Any) -> np.ndarray:
    """An absent entry is no edge, and a stored zero is an edge."""
    if len(sparse.shape) != 2 or sparse.shape[0] != sparse.shape[1]:
        raise InputError(f"the matrix must be square, but its shape is {sparse.shape}")
    entries = sparse.tocoo(copy=True)
    entries.sum_duplicates()
    matrix = np.full(sparse.shape, math.inf, object)
    matrix[entries.row, entries.col] = entries.data.tolist()
    return matrix


def _from_graph(graph: Any) -> tuple[np.ndarray, list[Any]]:
    if not graph.is_multigraph():
        return _from_rows(graph.adj)
    lightest = {
        tail: {
            head: min(_weight(edge, tail, head) for edge in edges.values())
            for head, edges in row.items()
            if head != tail
        }
        for tail, row in graph.adj.items()
    }
    return _from_rows(lightest)


def _from_rows(rows: Mapping[Any, Mapping[Any, Any]]) -> tuple[np.ndarray, list[Any]]:
    cities = list(dict.fromkeys([*rows, *(head for row in rows.values() for head in row)]))
    if not rows.keys() & {head for row in rows.values() for head in row} and len(cities) > len(rows) > 1:
        raise InputError(
            "the inner keys name other things than the outer ones: for points use Instance.from_points"
        )
    place = {city: position for position, city in enumerate(cities)}
    matrix = np.full((len(cities),) * 2, math.inf, object)
    for tail, row in rows.items():
        for head in row.keys() - {tail}:
            matrix[place[tail], place[head]] = _weight(row[head], tail, head)
    return matrix, cities


def _weight(edge: Any, tail: Any, head: Any) -> Any:
    if not isinstance(edge, Mapping):
        return edge
    if "weight" not in edge:
        raise InputError(
            f"the edge from {brief(tail)} to {brief(head)} has no 'weight', only {brief(list(edge))}: "
            "give each edge that attribute"
        )
    return edge["weight"]
