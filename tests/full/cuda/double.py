"""A stand-in for the part of CuPy that hkdask uses. It refuses whatever a device would get wrong."""

import math
import threading
from collections import Counter
from contextlib import nullcontext
from types import ModuleType, SimpleNamespace

import numpy as np

from tests.full.cpu.test_kernel import fenced
from tests.full.cuda.host_build import build

POISON = 0xA5
counts = Counter()


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA status {status}")
        self.status = status


class CUDADriverError(RuntimeError):
    pass


class CompileException(Exception):
    pass


class Stream(threading.local):
    """Nothing runs until its thread waits for it, so a missing wait leaves poison behind."""

    def __init__(self):
        self.queue = []

    def synchronize(self):
        counts["waits"] += 1
        while self.queue:
            self.queue.pop(0)()


stream = Stream()


class ndarray:
    def __init__(self, memory):
        self._memory = memory
        self.shape, self.dtype, self.nbytes = memory.shape, memory.dtype, memory.nbytes
        self.flags = SimpleNamespace(c_contiguous=memory.flags.c_contiguous)
        self.data = SimpleNamespace(ptr=memory.ctypes.data)

    @property
    def __cuda_array_interface__(self):
        return {"shape": self.shape, "typestr": self.dtype.str, "data": (self.data.ptr, False), "version": 3}

    def __array__(self, *_, **__):
        raise TypeError("no implicit conversion to NumPy")

    def __reduce__(self):
        raise TypeError("a bare device array must not travel")

    def __del__(self):
        if stream.queue:  # memory is reused in the stream's order, so earlier work still finds it
            stream.queue.append(lambda kept=self._memory: None)

    def __getitem__(self, slices):
        return ndarray(self._memory[slices])

    def set(self, array):
        if not isinstance(array, np.ndarray) or (array.shape, array.dtype) != (self.shape, self.dtype):
            raise TypeError("set needs a NumPy array of the same shape and type")
        counts["uploads"] += 1
        stream.queue.append(lambda: np.copyto(self._memory, array))

    def get(self):
        stream.synchronize()
        return self._memory.copy()


def empty(shape, dtype):
    """Poisoned, and up against a page that may not be touched."""
    memory = fenced(shape, dtype, at_end=True)
    memory.view(np.uint8)[...] = POISON
    return ndarray(memory)


class RawKernel:
    def __init__(self, code, name, options=()):
        if not isinstance(options, tuple):
            raise TypeError("options must be a tuple")
        self._kernel = build(code, name, options)

    def __call__(self, grid, block, args):
        if not all(type(sizes) is tuple for sizes in (grid, block, args)):
            raise TypeError("the grid, the block and the arguments must be tuples")
        (blocks, rows, *depth), (threads, *rest) = (*grid, 1), block
        if not (0 < blocks < 1 << 31 and 0 < rows < 1 << 16 and 0 < threads <= 1024):
            raise ValueError(f"cannot launch {grid} blocks of {block} threads")
        if math.prod(depth + rest) != 1:
            raise NotImplementedError("further dimensions")
        values = [_value(a, *parameter) for a, parameter in zip(args, self._kernel.parameters, strict=True)]
        stream.queue.append(lambda: self._kernel.run(blocks, rows, threads, values))


def _value(argument, is_pointer, dtype):
    if dtype.kind == "V":
        if not isinstance(argument, np.ndarray) or (argument.size, argument.itemsize) != (1, dtype.itemsize):
            raise TypeError(f"the kernel takes a struct of {dtype.itemsize} bytes, not {argument!r}")
        return argument.copy()
    if not isinstance(argument, ndarray if is_pointer else np.generic) or argument.dtype != dtype:
        raise TypeError(f"the kernel takes {dtype}{'*' * is_pointer}, not {argument!r}")
    if is_pointer and not argument.flags.c_contiguous:
        raise TypeError("a kernel ignores strides")
    return np.uint64(argument.data.ptr) if is_pointer else argument


def make_cupy():
    properties = {"name": b"Host double", "totalGlobalMem": 16 << 30, "major": 7, "minor": 0}
    cupy = ModuleType("cupy")
    cupy.ndarray, cupy.empty, cupy.RawKernel = ndarray, empty, RawKernel
    cupy.cuda = SimpleNamespace(
        Device=nullcontext,
        using_allocator=lambda allocator: counts.update(["unpooled"]) or nullcontext(),
        get_current_stream=lambda: stream,
        compiler=SimpleNamespace(CompileException=CompileException),
        driver=SimpleNamespace(CUDADriverError=CUDADriverError),
        memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
        nvrtc=SimpleNamespace(getSupportedArchs=lambda: (70, 75, 80, 90, 100)),
        runtime=SimpleNamespace(
            CUDARuntimeError=CUDARuntimeError,
            getDeviceCount=lambda: 1,
            getDeviceProperties=[properties].__getitem__,
        ),
    )
    return cupy
