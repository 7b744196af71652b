"""The kernel contract on a GPU: checks the arrays, and launches the kernels of kernel.cu through CuPy."""

import functools
import itertools
import threading
from collections.abc import Iterable
from functools import partial
from importlib import resources
from math import comb
from typing import Any

import numpy as np

from hkdask._base.gpus import load_cupy
from hkdask._full import check
from hkdask._full.contract import Pair, Pieces, require_array
from hkdask._full.cuda.device import DevicePiece, allocate, download, on_device, upload
from hkdask._full.table.blocks import BODY, Block, Layout, Piece
from hkdask._full.table.join import Meeting, best, best_of_rows

_THREADS = 128  # in a thread block. Even at 255 registers each, they fit any device
_MEET_THREADS = 1 << 18  # enough to fill the largest devices

_NARROW_RANKS = 34  # free cities, as in kernel.cu
_ROWS_AT_ONCE = 1024  # of the join's results, which come back together

_checked: set[np.dtype] = set()
_checking = threading.Lock()


def source() -> str:
    return resources.files(__package__).joinpath("kernel.cu").read_text()


def meet_options(cell: np.dtype) -> tuple[str, ...]:
    return (f"-DCELL_{cell.name.upper()}",)


def step_options(cell: np.dtype, layout: Layout, with_prev: bool) -> tuple[str, ...]:
    sizes = f"-DCITIES={layout.cities}", f"-DFREE={layout.free}"
    return *meet_options(cell), *sizes, f"-DWITH_PREV={int(with_prev)}"


def edge_table(weights: np.ndarray) -> np.ndarray:
    """A row of `Edges` for each city."""
    cities = len(weights) - 1
    table = np.zeros((cities, -(-cities // 4) * 4), np.promote_types(weights.dtype, np.uint32))
    table[:, :cities] = weights[1:, 1:].T
    return table


@functools.cache
def binomials(free: int) -> np.ndarray:
    rows = [[comb(n, k) if n >= 0 else 0 for k in range(free + 1)] for n in range(-1, free)]
    return np.array(rows, np.uint32 if free <= _NARROW_RANKS else np.uint64)


class UncheckedKernel:
    name = "GPU"

    def upload(self, layout: Layout, piece: Piece, plain: np.ndarray) -> DevicePiece:
        return upload(plain)

    def download(self, layout: Layout, piece: Piece, held: DevicePiece) -> np.ndarray:
        return download(held)

    @on_device
    def extend(
        self, weights: np.ndarray, layout: Layout, block: Block, inputs: Pieces, with_prev: bool
    ) -> tuple[Pieces, Pieces]:
        cell, ones, pieces = weights.dtype, layout.ones(block), layout.outputs(block)
        read = {piece: inputs[piece] for piece in layout.inputs(block)}
        for piece, held in read.items():
            _require(held, layout.shape(piece), cell)
        # An allocation for each piece, so that each is freed or spilled by itself.
        costs = {piece: _empty(layout.shape(piece), cell) for piece in pieces}
        prev = {piece: _empty(layout.shape(piece), np.uint8) for piece in pieces if with_prev}
        columns = np.stack([_addresses(layout, held) for held in (read, costs, prev)])
        tables = *_constants(weights.tobytes(), cell, layout), by_value(columns)
        sets = comb(layout.free, ones)
        scalars = np.uint64(block.prefix), np.int32(ones), np.uint64(sets)
        _launch("step", step_options(cell, layout, with_prev), (-(-sets // _THREADS),), *tables, *scalars)
        return costs, {piece: download(held) for piece, held in prev.items()}

    def meet(
        self, layout: Layout, piece: Piece, forward: DevicePiece, backward: DevicePiece
    ) -> Meeting | None:
        return UncheckedKernel.meet_all(self, layout, [(piece, forward, backward)])

    @on_device
    def meet_all(self, layout: Layout, pairs: Iterable[Pair]) -> Meeting | None:
        meetings: list[Meeting | None] = []
        pieces, results = [], None
        for piece, forward, backward in pairs:
            results = results or _Results(forward.array.dtype)
            results.add(forward, backward)
            del forward, backward  # before the next block is made
            pieces.append(piece)
            if results.is_full:
                meetings += map(partial(_meeting, layout), pieces, results.fetched())
                pieces, results = [], None
        return best(
            [*meetings, *map(partial(_meeting, layout), pieces, results.fetched() if results else [])]
        )

    @on_device
    def wait(self) -> None:
        load_cupy().cuda.get_current_stream().synchronize()


def _meeting(layout: Layout, piece: Piece, rows: tuple[np.ndarray, np.ndarray]) -> Meeting | None:
    return best_of_rows(layout, piece, *rows)


def by_value(columns: np.ndarray) -> np.ndarray:
    """CuPy passes an array of one record as a struct."""
    return columns.reshape(-1).view([("at", np.uint64, columns.size)])


@functools.lru_cache(maxsize=4)
def _constants(weights: bytes, cell: np.dtype, layout: Layout) -> tuple[Any, Any]:
    matrix = np.frombuffer(weights, cell).reshape(layout.cities + 1, -1)
    return upload(edge_table(matrix)).array, upload(binomials(layout.free)).array


class _Results:
    """The row minima of many pairs, which stay on the device until they are all fetched."""

    def __init__(self, cell: np.dtype) -> None:
        self._found = [_empty((_ROWS_AT_ONCE + 64, _THREADS), dtype).array for dtype in (cell, np.uint64)]
        self._cell, self._ends = cell, [0]

    @property
    def is_full(self) -> bool:
        return self._ends[-1] >= _ROWS_AT_ONCE  # a piece has a row for each of up to 63 cities

    def add(self, forward: DevicePiece, backward: DevicePiece) -> None:
        rows, length = forward.array.shape
        for half in forward, backward:
            _require(half, (rows, length), self._cell)
        self._ends.append(self._ends[-1] + rows)
        found = [array[self._ends[-2] : self._ends[-1]] for array in self._found]
        halves, name = (forward.array, backward.array), "meet"
        if (blocks := -(-min(length, _MEET_THREADS // rows) // _THREADS)) > 1:
            many = [_empty((rows, blocks * _THREADS), array.dtype).array for array in found]
            _launch(name, meet_options(self._cell), (blocks, rows), *halves, np.uint64(length), *many)
            halves, name, length = (many[0], many[1]), "fold", blocks * _THREADS
        _launch(name, meet_options(self._cell), (1, rows), *halves, np.uint64(length), *found)

    def fetched(self) -> list[tuple[np.ndarray, np.ndarray]]:
        costs, places = (download(DevicePiece(array[: self._ends[-1]])) for array in self._found)
        least = costs.min(axis=1)
        last = np.where(costs == least[:, None], places, 0).max(axis=1).astype(np.int64)
        return [(least[low:high], last[low:high]) for low, high in itertools.pairwise(self._ends)]


@on_device
def meet_rows(forward: DevicePiece, backward: DevicePiece) -> tuple[np.ndarray, np.ndarray]:
    """For each row of `forward + backward[:, ::-1]`, its minimum and the last index that has it.

    A minimum at or above the ceiling comes back as the ceiling, with any index.
    """
    results = _Results(forward.array.dtype)
    results.add(forward, backward)
    return results.fetched()[0]


class CudaKernel(UncheckedKernel):
    """Passes the self-check before this process first trusts it with a cell type."""

    def extend(
        self, weights: np.ndarray, layout: Layout, block: Block, inputs: Pieces, with_prev: bool
    ) -> tuple[Pieces, Pieces]:
        _check_once(weights.dtype)
        return super().extend(weights, layout, block, inputs, with_prev)

    def meet(
        self, layout: Layout, piece: Piece, forward: DevicePiece, backward: DevicePiece
    ) -> Meeting | None:
        _check_once(forward.array.dtype)
        return super().meet(layout, piece, forward, backward)

    def meet_all(self, layout: Layout, pairs: Iterable[Pair]) -> Meeting | None:
        def checked(pair: Pair) -> Pair:
            _check_once(pair[1].array.dtype)
            return pair

        return super().meet_all(layout, map(checked, pairs))


def _check_once(cell: np.dtype) -> None:
    with _checking:
        if cell not in _checked:
            check.check_kernel(UncheckedKernel(), [cell])
            _checked.add(cell)


@functools.cache
def _function(name: str, options: tuple[str, ...]) -> Any:
    return load_cupy().RawKernel(source(), name, options=options)


def _launch(name: str, options: tuple[str, ...], grid: tuple[int, ...], *arguments: Any) -> None:
    """Does not wait. An input that is freed meanwhile is safe: its memory is reused in the stream's order."""
    _function(name, options)(grid, (_THREADS,), arguments)


def _empty(shape: tuple[int, int], dtype: Any) -> DevicePiece:
    return DevicePiece(allocate(shape, dtype))


def _require(piece: object, shape: tuple[int, int], cell: np.dtype) -> None:
    """CuPy checks no argument and the kernels trust their addresses, so a wrong array has to stop here."""
    if not isinstance(piece, DevicePiece):
        raise TypeError(f"expected a piece on the GPU, got {type(piece).__name__}")
    require_array(piece.array, shape, cell)


def _addresses(layout: Layout, pieces: dict[Piece, DevicePiece]) -> np.ndarray:
    """Where the column of each city starts, or 0 if these pieces have none for it."""
    addresses = np.zeros(layout.cities, np.uint64)
    for piece, held in pieces.items():
        first, (rows, length) = 0 if piece.city == BODY else piece.city, held.array.shape
        start, row_bytes = held.array.data.ptr, length * held.array.dtype.itemsize
        addresses[first : first + rows] = [start + row * row_bytes for row in range(rows)]
    return addresses
