"""The CPU kernels, cell by cell, and at the very edge of their buffers."""

import ctypes
import functools
import math
import mmap
import sys

import numpy as np
import pytest

from hkdask._core.blocks import Block, Layout
from hkdask._core.cells import ceiling
from hkdask._kernels import cpu
from hkdask._kernels.packing import pack, unpack
from tests import naive
from tests.helpers import CELLS, random_matrix


def fenced(shape, dtype, at_end):
    """An array that touches a page which may be neither read nor written."""
    size, page = math.prod(shape) * np.dtype(dtype).itemsize, mmap.PAGESIZE
    room = -(-size // page) * page
    whole = np.frombuffer(mmap.mmap(-1, room + 2 * page), np.uint8)
    for fence in 0, page + room:
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(whole.ctypes.data + fence), page, 0) == 0
    start = page + (room - size) * at_end
    return whole[start : start + size].view(dtype).reshape(shape)


@functools.cache
def problem(n):
    matrix = random_matrix(n, n, symmetric=False, high=6, missing=0.2)
    return matrix, naive.paths(matrix)


def expected_piece(layout, piece, n):
    """Costs and predecessors, from the definition of the layout."""
    matrix, paths = problem(n)
    masks = [m for m in range(1 << layout.cities) if (m.bit_count(), m >> layout.free) == piece[1:3]]
    costs, prev = [], []
    for last in range(1, layout.free + 1) if piece.city < 0 else [piece.city + 1]:
        sets = [frozenset(c for c in range(1, n) if m >> (c - 1) & 1) for m in masks if m >> (last - 1) & 1]
        costs.append([paths[cities, last] for cities in sets])
        steps = [[(paths[s - {last}, c] + matrix[c][last], c - 1) for c in s - {last}] for s in sets]
        prev.append([min([(math.inf, 255), *(s for s in ways if s[0] < math.inf)])[1] for ways in steps])
    return np.array(costs, float), np.array(prev)


def as_cells(values, cell):
    missing = np.asarray(values, float) == math.inf
    cells = np.where(missing, 0, values).astype(cell)
    cells[missing] = ceiling(np.dtype(cell))
    return cells


@pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")
@pytest.mark.parametrize("at_end", [True, False])
@pytest.mark.parametrize("with_prev", [False, True])
@pytest.mark.parametrize("cell", CELLS)
def test_every_cell_is_right_and_nothing_leaves_its_buffer(cell, with_prev, at_end, monkeypatch):
    monkeypatch.setattr(cpu, "allocate", lambda shapes, dtype: [fenced(s, dtype, at_end) for s in shapes])
    monkeypatch.setattr(cpu, "LOW_BITS", 7 if at_end else cpu.LOW_BITS)
    n, layout = 12, Layout(11, 2)
    weights = as_cells(problem(n)[0], cell)
    for block in Block(0, 1, 0), Block(0, 1, 2), Block(0, 5, 1), Block(0, 6, 3), Block(0, 9, 0):
        inputs = {piece: fenced(layout.shape(piece), cell, at_end) for piece in layout.inputs(block)}
        for piece, array in inputs.items():
            array[:] = as_cells(expected_piece(layout, piece, n)[0], cell)
        costs, prev = cpu.CpuKernel().extend(weights, layout, block, inputs, with_prev)
        assert list(costs) == layout.outputs(block)
        for piece in costs:
            wanted, wanted_prev = expected_piece(layout, piece, n)
            np.testing.assert_array_equal(costs[piece], as_cells(wanted, cell))
            if with_prev:
                np.testing.assert_array_equal(prev[piece], wanted_prev)


@pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")
@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("length", [1, 7, 32, 33, 1000])
def test_meet_finds_the_last_minimum_of_each_row(cell, length):
    rng = np.random.default_rng(length)
    for at_end in True, False:
        forward, backward = fenced((3, length), cell, at_end), fenced((3, length), cell, at_end)
        forward[:], backward[:] = rng.integers(1, 9, (2, 3, length))
        forward[2] = ceiling(np.dtype(cell))
        least, indices = cpu.CpuKernel().meet(forward, backward)
        sums = (forward + backward[:, ::-1])[:2]
        assert least.tolist() == [*sums.min(axis=1).tolist(), ceiling(np.dtype(cell))]
        assert indices[:2].tolist() == [np.flatnonzero(row == row.min())[-1] for row in sums]


def test_a_piece_of_the_wrong_size_never_reaches_the_kernel():
    layout, block = Layout(5, 1), Block(0, 2, 0)
    inputs = {piece: np.zeros((4, 2), np.uint16) for piece in layout.inputs(block)}
    with pytest.raises(ValueError, match="expected a contiguous uint16 piece"):
        cpu.CpuKernel().extend(np.zeros((6, 6), np.uint16), layout, block, inputs, False)


@pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")
@pytest.mark.parametrize("cell", CELLS[:3])
@pytest.mark.parametrize("length", [512, 1000, 1023])
@pytest.mark.parametrize("bound", [0, 40])
def test_packing_keeps_every_cell_up_to_the_bound(cell, length, bound):
    piece = fenced((2, length), cell, at_end=True)
    piece[:] = np.random.default_rng(length).integers(1, 100, piece.shape)
    packed = pack(piece, bound)
    assert packed.live.nbytes + packed.cells.nbytes < 0.6 * piece.nbytes
    received = fenced(packed.cells.shape, cell, at_end=True)
    received[:] = packed.cells
    whole = unpack(packed._replace(cells=received))
    assert ((whole == piece) | ((piece > bound) & (whole == ceiling(whole.dtype)))).all()
    assert pack(piece, 99) is piece
