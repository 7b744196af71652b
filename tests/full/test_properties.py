"""Seeded comparisons with the oracle. tests/full/cpu/test_targets.py repeats them for other CPUs."""

import math

import numpy as np
import pytest

import hkdask
from hkdask._full.table.cells import encode
from tests import naive
from tests.helpers import CELLS, assert_optimal, planted, random_matrix, solve_with

KINDS = {
    "ties": {"high": 3},
    "small": {},
    "negative": {"low": -500},
    "32-bit": {"high": 10**7},
    "64-bit": {"high": 2**57},
    "fractional": {"low": -1, "high": 9, "fractional": True},
    "sparse": {"missing": 0.5},
    "sparse fractional": {"missing": 0.5, "fractional": True},
}


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", range(1, 12))
def test_every_block_size_finds_the_same_optimal_tour(n, kind, symmetric):
    matrix = random_matrix(n, n, symmetric=symmetric, **KINDS[kind])
    expected, tours = naive.optimum(matrix), []
    for bits in None, 1, 2, 5:
        if expected == math.inf:
            with pytest.raises(hkdask.NoTourError, match="No tour exists"):
                solve_with(matrix, prefix_bits=bits)
        else:
            result = solve_with(matrix, prefix_bits=bits)
            assert_optimal(result, matrix, expected)
            tours.append(result.tour)
    assert all(tour == tours[0] for tour in tours)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("n", [12, 13, 17, 18, 21, 22])
def test_ties_break_alike_in_every_cell_type(n, symmetric):
    matrix = random_matrix(n, n, symmetric=symmetric, high=2)
    tours = [
        solve_with(matrix, narrowest=cell, prefix_bits=bits).tour for cell in CELLS for bits in (None, 3)
    ]
    assert all(tour == tours[0] for tour in tours)


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize(("n", "symmetric"), [(21, True), (22, True), (21, False), (22, False)])
def test_blocks_wider_than_the_low_cities(n, symmetric, cell):
    matrix, expected = planted(n, n, symmetric)
    assert_optimal(solve_with(matrix, narrowest=cell, prefix_bits=2), matrix, expected)


def two_islands(total, n):
    """Every tour crosses twice between two groups, which no toll can take out. The best costs `total`."""
    matrix = [[0 if (a < 3) == (b < 3) else math.inf for b in range(n)] for a in range(n)]
    for a, b, weight in (0, 3, total // 2 - 1), (1, 4, total - total // 2 + 1), (2, 5, total // 2 + 6):
        matrix[a][b] = matrix[b][a] = weight
    return matrix


@pytest.mark.parametrize("n", [7, 8])
@pytest.mark.parametrize(("top", "cell"), [(2**16 - 1, "uint16"), (2**31 - 1, "uint32")])
def test_tours_on_either_side_of_a_ceiling(top, cell, n):
    chosen = set()
    for total in *range(top - 12, top + 3), top // 2, 2 * top:
        matrix = two_islands(total, n)
        chosen.add(encode(hkdask.Instance(matrix).weights).dtype.name)
        for bits in None, 2:
            assert_optimal(solve_with(matrix, prefix_bits=bits), matrix, total)
    assert chosen == {cell, CELLS[CELLS.index(cell) + 1]}


@pytest.mark.parametrize("bits", [None, 2])
def test_the_widest_ceiling(bits):
    matrix = two_islands(2**63 - 2, 7)
    assert_optimal(solve_with(matrix, prefix_bits=bits), matrix)
    with pytest.raises(hkdask.InputError, match=r"too large.*row 2, column 5"):
        solve_with(two_islands(2**63 - 1, 7), prefix_bits=bits)


@pytest.mark.parametrize("seed", range(20))
def test_heavy_edges_saturate_harmlessly(seed):
    matrix = np.array(random_matrix(seed, 9, symmetric=seed % 2, high=14000), dtype=object)
    matrix[np.array(random_matrix(seed + 99, 9, high=4)) == 3] = 10**30
    assert_optimal(hkdask.solve(matrix.tolist()), matrix)


@pytest.mark.parametrize("n", range(1, 8))
def test_the_oracle_agrees_with_brute_force(n):
    matrix = random_matrix(n, n, symmetric=False, missing=0.2)
    assert naive.optimum(matrix) == naive.brute_force(matrix)
