"""Building CUDA source with the host's C++ compiler, to run it thread by thread."""

import ctypes
import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

COMPILER = shutil.which("c++")

_BEFORE = """
#define __global__ __attribute__((visibility("hidden")))  // or libc's own `step` would be called
#define __device__
struct Dim { unsigned int x, y; };
static thread_local Dim gridDim, blockDim, blockIdx, threadIdx;
static double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }
"""

# The compiler itself reports the signature, so the double cannot disagree with the source.
_AFTER = """
template <class T> struct Type {
    static char* write(char* at) {
        if constexpr (__is_class(T)) *at++ = 'V';
        else *at++ = T(0.5) > 0 ? 'f' : T(-1) < 0 ? 'i' : 'u';
        return at + __builtin_sprintf(at, "%d", (int)sizeof(T));
    }
};
template <class T> struct Type<T*> {
    static char* write(char* at) { *at++ = '*'; return Type<T>::write(at); }
};
template <class... A> static void describe(void (*)(A...), char* at) {
    ((at = Type<A>::write(at), *at++ = ' '), ...);
}
template <class... A> static void call(void (*kernel)(A...), void** values) {
    struct InOrder { InOrder(void (*kernel)(A...), A... arguments) { kernel(arguments...); } };
    InOrder{kernel, *(A*)*values++...};
}
extern "C" void signature(char* text) { describe(KERNEL, text); }
// Backwards, since a device promises no order.
extern "C" void run(unsigned first, unsigned blocks, unsigned rows, unsigned threads, void** values) {
    gridDim = {blocks, rows};
    blockDim = {threads, 1};
    for (blockIdx.y = rows; blockIdx.y--;)
        for (blockIdx.x = blocks; blockIdx.x-- > first;)
            for (threadIdx.x = threads; threadIdx.x--;) call(KERNEL, values);
}
"""


class HostKernel:
    def __init__(self, code, name, options):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "kernel.so")
            flags = "-std=c++17", "-O1", "-shared", "-fPIC", f"-DKERNEL={name}", *options
            command = [COMPILER, *flags, "-o", path, "-x", "c++", "-"]
            done = subprocess.run(command, input=_BEFORE + code + _AFTER, text=True, capture_output=True)
            assert done.returncode == 0, done.stderr
            self._library = ctypes.CDLL(str(path))
        text = ctypes.create_string_buffer(256)
        self._library.signature(text)
        self.parameters = [
            (word[0] == "*", np.dtype(word.lstrip("*"))) for word in text.value.decode().split()
        ]

    def run(self, blocks, rows, threads, values, first_block=0):
        """`values` are NumPy scalars, with addresses as uint64."""
        boxes = [np.array(value) for value in values]
        pointers = (ctypes.c_void_p * len(boxes))(*(box.ctypes.data for box in boxes))
        self._library.run(first_block, blocks, rows, threads, pointers)


build = functools.cache(HostKernel)
