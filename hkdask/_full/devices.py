"""The kernel for each device. Only the one that is asked for is imported."""

from hkdask._full.contract import Kernel


def load_kernel(device: str) -> Kernel:
    if device == "cuda":
        from hkdask._full.cuda.kernel import CudaKernel

        return CudaKernel()
    from hkdask._full.cpu.kernel import CpuKernel

    return CpuKernel()
