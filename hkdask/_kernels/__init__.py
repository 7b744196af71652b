"""The arithmetic on pieces, behind one contract for every device."""

from typing import Any, Protocol

import numpy as np

from hkdask._core.blocks import Block, Layout, Piece

# Two-dimensional, C-contiguous arrays on the kernel's device.
Pieces = dict[Piece, Any]


class Kernel(Protocol):
    def upload(self, array: np.ndarray) -> Any:
        """The array on this kernel's device."""

    def download(self, array: Any) -> np.ndarray:
        """The array on the host."""

    def extend(
        self, weights: np.ndarray, layout: Layout, block: Block, inputs: Pieces, with_prev: bool
    ) -> tuple[Pieces, Pieces]:
        """The costs of `layout.outputs(block)` and, if asked for, their `prev` bytes.

        `weights` is the side's matrix of cells, depot first. Of equal predecessors the lowest wins, and
        an unreachable cell has the predecessor 255.
        """

    def meet(self, forward: Any, backward: Any) -> tuple[np.ndarray, np.ndarray]:
        """For each row of `forward + backward[:, ::-1]`, its minimum and the last index that has it.

        A minimum at or above the ceiling comes back as the ceiling, with any index.
        """


def load_kernel(device: str) -> Kernel:
    if device == "cuda":
        from hkdask._kernels.cuda import CudaKernel

        return CudaKernel()
    from hkdask._kernels.cpu import CpuKernel

    return CpuKernel()
