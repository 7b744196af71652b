"""The CUDA kernels against the CPU kernel, cell by cell."""

import mmap
import sys
from math import comb

import numpy as np
import pytest

from hkdask import HkdaskError
from hkdask._full import check
from hkdask._full.cpu import kernel as cpu
from hkdask._full.cuda import kernel as cuda
from hkdask._full.cuda.device import DevicePiece
from hkdask._full.table.blocks import BODY, Block, Layout, Piece
from hkdask._full.table.cells import ceiling
from hkdask._full.table.subsets import members, unrank
from tests.full.cuda import double as cupy
from tests.full.cuda.host_build import build
from tests.helpers import CELLS


def random_cells(rng, shape, cell):
    """Ties, unreachable cells, and sums on either side of the ceiling."""
    top = ceiling(np.dtype(cell))
    values = [-1.5, -0.1, 0.0, 0.3, 1e-310] if cell == "float64" else [0, 1, 2, top // 2 + 1, top - 1]
    return rng.choice(np.array([*values, top, top], cell), shape)


def extend_plain(kernel, weights, layout, block, inputs, with_prev):
    held = {piece: kernel.upload(layout, piece, array) for piece, array in inputs.items()}
    costs, prev = kernel.extend(weights, layout, block, held, with_prev)
    return {piece: kernel.download(layout, piece, array) for piece, array in costs.items()}, prev


def assert_blocks_match(gpu, layout, blocks, cell, with_prev):
    rng = np.random.default_rng(layout.cities)
    weights = random_cells(rng, (layout.cities + 1,) * 2, cell).T  # as the backward sweep's are
    for block in blocks:
        inputs = {piece: random_cells(rng, layout.shape(piece), cell) for piece in layout.inputs(block)}
        made = [extend_plain(k, weights, layout, block, inputs, with_prev) for k in (gpu, cpu.CpuKernel())]
        for got, table in zip(*made, strict=True):
            assert list(got) == list(table)
            for piece in table:
                np.testing.assert_array_equal(got[piece], table[piece], strict=True)


@pytest.mark.parametrize("with_prev", [False, True])
@pytest.mark.parametrize("cell", CELLS)
def test_every_block_matches_the_cpu(gpu, cell, with_prev):
    layout = Layout(14, 3)
    blocks = [Block(0, layer, prefix) for layer in range(1, 14) for prefix in range(8)]
    assert_blocks_match(gpu, layout, filter(layout.holds, blocks), cell, with_prev)


@pytest.mark.parametrize(
    ("layout", "block"),
    [
        (Layout(39, 4), Block(0, 4, 0b1010)),
        (Layout(39, 34), Block(0, 5, 0b101 << 31 | 1)),
        (Layout(5, 0), Block(0, 2, 0)),
        (Layout(5, 4), Block(0, 2, 0b100)),
    ],
)
def test_wide_masks_and_extreme_prefixes(gpu, layout, block):
    assert_blocks_match(gpu, layout, [block], "uint16", True)


@pytest.mark.skipif(sys.platform != "linux", reason="needs 20 GB of address space")
def test_indices_beyond_32_bits(double):
    """The last threads of a block that is too large to run whole. Its columns overlap in sparse memory."""
    layout, ones, threads = Layout(36, 0), 18, 128
    sets, length = comb(36, ones), comb(35, ones)
    try:
        read, written = (np.frombuffer(mmap.mmap(-1, 2 * length), np.uint16) for _ in range(2))
    except OSError:
        pytest.skip("needs 20 GB of address space")
    blocks = -(-sets // threads)
    visited = unrank((blocks - 1) * threads, ones, 36)
    source, target = layout.locate(0, visited, 35)[2], layout.locate(0, visited | 1 << 17, 17)[2]
    assert min(source, target) > 1 << 32
    assert 17 not in members(visited)
    read[source] = 700
    weights = np.full((37, 37), 0xFFFF, np.uint16)
    weights[36, 18] = 7
    spare = np.frombuffer(mmap.mmap(-1, 2 * length), np.uint16)
    columns = np.full((3, 36), spare.ctypes.data, np.uint64)
    columns[0, 35], columns[1, 17] = read.ctypes.data, written.ctypes.data
    tables = [cuda.upload(t).array for t in (cuda.edge_table(weights), cuda.binomials(36))]
    values = [
        *(np.uint64(t.data.ptr) for t in tables),
        cuda.by_value(columns),
        np.uint64(0),
        np.int32(ones),
        np.uint64(sets),
    ]
    kernel = build(cuda.source(), "step", cuda.step_options(weights.dtype, layout, False))
    kernel.run(blocks, 1, threads, values, first_block=blocks - 1)
    assert written[target] == 707


@pytest.mark.parametrize("shape", [(3, 1), (3, 128), (3, 129), (20, 40_000), (2, 300_000)])
@pytest.mark.parametrize("cell", CELLS)
def test_meet_finds_the_last_minimum_of_each_row(gpu, cell, shape):
    rng, top = np.random.default_rng(shape), ceiling(np.dtype(cell))
    forward, backward = random_cells(rng, shape, cell), random_cells(rng, shape, cell)
    forward[0] = top
    forward[1, shape[1] // 2 + 1 :] = top  # so that the last minimum is not just near the end
    least, indices = cuda.meet_rows(cuda.upload(forward), cuda.upload(backward))
    sums = (forward.astype(np.promote_types(cell, np.uint32)) + backward[:, ::-1])[:, ::-1]
    wanted, places = np.minimum(sums.min(axis=1), top).astype(cell), shape[1] - 1 - sums.argmin(axis=1)
    np.testing.assert_array_equal(least, wanted, strict=True)
    np.testing.assert_array_equal(indices[wanted < top], places[wanted < top], strict=True)


def test_wrong_pieces_never_reach_the_device(gpu):
    layout, block, weights = Layout(5, 1), Block(0, 2, 0), np.zeros((6, 6), np.uint16)
    (piece,) = layout.inputs(block)
    strided = DevicePiece(cuda.upload(np.zeros((4, 6), np.uint16)).array[:, ::2])
    for wrong in cuda.upload(np.zeros((4, 2), np.uint16)), cuda.upload(np.zeros((4, 3), np.uint32)), strided:
        with pytest.raises(ValueError, match="expected a contiguous uint16 piece"):
            gpu.extend(weights, layout, block, {piece: wrong}, False)
        with pytest.raises(ValueError, match="expected a contiguous uint16 piece"):
            cuda.meet_rows(cuda.upload(np.zeros((4, 3), np.uint16)), wrong)
    with pytest.raises(TypeError, match="expected a piece on the GPU"):
        gpu.extend(weights, layout, block, {piece: np.zeros((4, 3), np.uint16)}, False)


def test_no_work_is_left_running(double):
    kernel, layout, block = cuda.CudaKernel(), Layout(12, 2), Block(0, 1, 0)
    inputs = {piece: cuda.upload(np.ones((10, 1), np.uint16)) for piece in layout.inputs(block)}
    assert not cupy.stream.queue
    kernel.extend(np.ones((13, 13), np.uint16), layout, block, inputs, False)
    kernel.wait()
    assert not cupy.stream.queue


def test_the_double_refuses_what_a_device_would_get_wrong(double):
    kernel = double.RawKernel(cuda.source(), "meet", ("-DCELL_UINT16",))
    cells, indices = double.empty((1, 4), np.uint16), double.empty((1, 4), np.uint64)
    good = [cells, cells, np.uint64(4), cells, indices]
    kernel((1,), (4,), tuple(good))
    for at, wrong in (0, indices), (0, cells.get()), (0, cells[:, ::2]), (2, 4), (2, np.int64(4)):
        with pytest.raises(TypeError):
            kernel((1,), (4,), (*good[:at], wrong, *good[at + 1 :]))
    for grid, block in ((0,), (4,)), ((1, 1 << 16), (4,)), ((1,), (1025,)):
        with pytest.raises(ValueError, match="cannot launch"):
            kernel(grid, block, tuple(good))
    with pytest.raises(TypeError, match="no implicit conversion"):
        np.asarray(cells)


def test_sound_kernels_pass_the_self_check(gpu):
    check.check_kernel(gpu)
    check.check_kernel(cpu.CpuKernel())


@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        ("= (Cell)best;\n        if", "= (Cell)(best | 1);\n        if", "costs"),
        ("if (cost < best)", "if (cost <= best)", "prev"),
        ("if (cost <= best)", "if (cost <= best && i < 500)", "minima"),
        ("places[i] > found", "places[i] < found", "minima"),
    ],
)
def test_a_broken_gpu_kernel_is_caught_at_every_use(double, monkeypatch, right, wrong, fault):
    broken = cuda.source().replace(right, wrong)
    monkeypatch.setattr(cuda, "source", lambda: broken)
    kernel = cuda.CudaKernel()
    piece = cuda.upload(np.ones((1, 1), np.uint16))
    with pytest.raises(HkdaskError, match=f"GPU kernel failed its self-check, with wrong {fault}"):
        kernel.meet(Layout(1, 0), Piece(0, 1, 0, BODY), piece, piece)
    with pytest.raises(HkdaskError, match="self-check"):
        kernel.extend(np.ones((3, 3), np.uint16), Layout(2, 1), Block(0, 1, 0), {}, False)


def test_a_broken_cpu_kernel_is_caught(monkeypatch):
    class Transposing(cpu.Extender):
        def __init__(self, weights, *rest):
            super().__init__(weights.T, *rest)

    monkeypatch.setattr(cpu, "Extender", Transposing)
    with pytest.raises(HkdaskError, match="CPU kernel failed its self-check, with wrong costs"):
        check.check_kernel(cpu.CpuKernel(), ["uint16"])


def test_the_self_check_runs_once_for_each_cell_type(double, monkeypatch):
    checked = []
    monkeypatch.setattr(check, "check_kernel", lambda _, cells: checked.extend(cells))
    for cell in "uint16", "float64", "uint16":
        piece = cuda.upload(np.ones((1, 1), cell))
        cuda.CudaKernel().meet(Layout(1, 0), Piece(0, 1, 0, BODY), piece, piece)
    assert checked == ["uint16", "float64"]
