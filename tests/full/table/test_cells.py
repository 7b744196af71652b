import numpy as np
import pytest

from hkdask import InputError, Instance
from hkdask._full.table.cells import encode
from tests import naive
from tests.helpers import random_matrix


def cells_of(matrix):
    return encode(Instance(matrix).weights)


@pytest.mark.parametrize("symmetric", [True, False])
def test_offsets_and_common_factors_do_not_widen_the_cells(symmetric):
    matrix = np.array(random_matrix(1, 9, symmetric=symmetric)) * 10**6 - 10**15
    cells = cells_of(matrix)
    assert (cells.dtype, cells.sides) == (np.uint16, 1 if symmetric else 2)
    assert cells.decode(naive.optimum(cells.matrix)) == naive.optimum(matrix)


def test_one_huge_edge_does_not_widen_the_cells():
    matrix = random_matrix(2, 26)
    matrix[3][4] = matrix[4][3] = 10**25
    assert cells_of(matrix).dtype == np.uint16


def test_fractions_with_no_common_unit_are_never_rounded():
    matrix = np.triu(np.random.default_rng(0).random((5, 5)), 1)
    assert cells_of(matrix).matrix.tolist() == matrix.tolist()


def test_floats_that_would_overflow_are_named():
    with pytest.raises(InputError, match="row 2, column 1"):
        cells_of([[0, 0.5, 1], [1, 0, 1], [1, 1e308, 0]])
