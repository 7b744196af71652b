"""TSPLIB's sequential ordering problems: a path from the first city to the last, with precedence."""

import math

import numpy as np

from hkdask._formats.common.assemble import counted
from hkdask._formats.tsplib.sections import read_weights
from hkdask._formats.tsplib.syntax import Document
from hkdask._model.instance import Instance, count_cities

_COMES_BEFORE = -1  # in row i and column j, this says that j comes somewhere before i


def read_ordering(document: Document, n: int, name: str) -> Instance:
    rows = document.require("EDGE_WEIGHT_SECTION").rows
    if sum(len(content.split()) for _, content in rows) == n * n + 1 and rows[0][1].split()[0] == str(n):
        line, content = rows[0]  # most files repeat the dimension here
        rows[0] = line, content.removeprefix(str(n))
    weights = read_weights(document, n, "FULL_MATRIX", symmetric=False, missing="none")
    labels = [str(city + 1) for city in range(n)]
    is_pair = weights == _COMES_BEFORE
    before = [(labels[first], labels[second]) for second, first in np.argwhere(is_pair).tolist()]
    weights = np.where(is_pair, math.inf, weights.astype(object))
    weights[-1, 0] = 0  # so that a closed tour costs the same
    instance = Instance(weights, labels, name=name, before=before)._ending_at(0, n - 1)
    return instance._described(
        f"{count_cities(n)}, TSPLIB SOP, a path from 1 to {n} with {counted(len(before), 'precedence pair')}"
    )
