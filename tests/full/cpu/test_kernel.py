"""The CPU kernels, cell by cell, and at the very edge of their buffers."""

import ctypes
import functools
import math
import mmap
import sys

import numpy as np
import pytest

from hkdask._full.cpu import kernel as cpu
from hkdask._full.cpu.packing import pack, unpack
from hkdask._full.table.blocks import BODY, Block, Layout
from hkdask._full.table.cells import ceiling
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


def held(layout, piece, plain, at_end):
    strips = cpu.CpuKernel().upload(layout, piece, plain)
    array = fenced(strips.shape, strips.dtype, at_end)
    array[:] = strips
    return array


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
    n, layout, kernel = 12, Layout(11, 2 if at_end else 5), cpu.CpuKernel()
    weights = as_cells(problem(n)[0], cell)
    for block in Block(0, 1, 0), Block(0, 1, 2), Block(0, 5, 1), Block(0, 6, 3), Block(0, layout.free, 0):
        plain = {piece: as_cells(expected_piece(layout, piece, n)[0], cell) for piece in layout.inputs(block)}
        inputs = {piece: held(layout, piece, array, at_end) for piece, array in plain.items()}
        with monkeypatch.context() as patch:
            patch.setattr(cpu, "allocate", lambda shapes, dtype: [fenced(s, dtype, at_end) for s in shapes])
            costs, prev = kernel.extend(weights, layout, block, inputs, with_prev)
        assert list(costs) == layout.outputs(block)
        for piece in costs:
            wanted, wanted_prev = expected_piece(layout, piece, n)
            np.testing.assert_array_equal(
                kernel.download(layout, piece, costs[piece]), as_cells(wanted, cell)
            )
            if with_prev:
                np.testing.assert_array_equal(prev[piece], wanted_prev)


def plain_masks(layout, piece):
    """For each row of a piece, its last city and its sets, in plain order."""
    free = np.arange(1 << layout.free)
    masks = piece.prefix << layout.free | free[np.bitwise_count(free) == layout.ones(piece)]
    lasts = range(layout.free) if piece.city == BODY else [piece.city]
    return [(last, masks[masks >> last & 1 == 1]) for last in lasts]


@pytest.mark.parametrize("layer", [2, 9, 17])
@pytest.mark.parametrize("cell", CELLS)
def test_a_block_with_all_the_low_cities_and_more(cell, layer):
    layout, block, rng = Layout(20, 2), Block(0, layer, 0b01), np.random.default_rng(layer)
    kernel, weights = cpu.CpuKernel(), rng.integers(0, 9, (21, 21))
    table, inputs = np.full((1 << 19, 20), 99, np.int8), {}
    for piece in layout.inputs(block):
        plain = rng.integers(0, 9, layout.shape(piece))
        inputs[piece] = kernel.upload(layout, piece, plain.astype(cell))
        for (last, masks), row in zip(plain_masks(layout, piece), plain, strict=True):
            table[masks, last] = row
    costs, prev = kernel.extend(weights.astype(cell), layout, block, inputs, with_prev=True)
    for piece in layout.outputs(block):
        sums = np.array(
            [table[masks ^ 1 << x] + weights[1:, x + 1] for x, masks in plain_masks(layout, piece)]
        )
        np.testing.assert_array_equal(kernel.download(layout, piece, costs[piece]), sums.min(axis=2))
        np.testing.assert_array_equal(prev[piece], sums.argmin(axis=2))


@pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")
@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("high", [2, 9, 9999])
@pytest.mark.parametrize(("cities", "layer"), [(4, 2), (12, 6), (20, 3), (20, 10)])
def test_meet_finds_the_largest_set_with_the_least_sum(cell, high, cities, layer):
    layout, rng = Layout(cities, 2), np.random.default_rng(high)
    for at_end, piece in enumerate(layout.inputs(Block(0, layer, 0b01))):
        halves = rng.integers(1, high, (2, *layout.shape(piece))).astype(cell)
        sums, rows = halves[0] + halves[1, :, ::-1], plain_masks(layout, piece)
        ties = [
            (m ^ 1 << x, x)
            for (x, masks), row in zip(rows, sums, strict=True)
            for m in masks[row == sums.min()]
        ]
        partner = held(layout, layout.partner(piece, 0), halves[1], at_end)
        meet = functools.partial(cpu.CpuKernel().meet, layout, piece)
        assert meet(held(layout, piece, halves[0], at_end), partner) == (sums.min(), *max(ties))
        halves[0] = ceiling(np.dtype(cell))
        assert meet(held(layout, piece, halves[0], at_end), partner) is None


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
