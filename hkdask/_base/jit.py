"""Compiling a kernel for one signature, with a disk cache that cannot serve the wrong code."""

import functools
import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

from numba import config, njit, types
from numba.core import cgutils, event
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from hkdask._base import clock, compiling
from hkdask._base.errors import ResourceError
from hkdask._base.kernel_cache import KernelCache, has_room

_lock = threading.Lock()

# For the parts of a kernel. They allocate nothing, so they need no reference counts.
inlined = functools.partial(
    njit, forceinline=True, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)
# Likewise, for a large part with one caller. It is compiled only within that caller, which saves time.
spliced = functools.partial(inlined, inline="always")
# Likewise, for float sums that may be added up in any order, and so in vectors.
inlined_sum = functools.partial(inlined, fastmath={"reassoc", "contract"})


def _target() -> tuple[str, str, str]:
    """The platform, CPU and features that Numba compiles for. They may be less than the host has."""
    platform, cpu, features = cpu_target.target_context.codegen().magic_tuple()
    return platform, cpu, features


def vector_bits() -> int:
    """The width of the registers that the kernels are compiled for."""
    features = _target()[2].split(",")
    return 512 if "+avx512bw" in features else 256 if "+avx2" in features else 128


@functools.cache
def _fingerprint(folder: Path) -> str:
    """Of the CPU, and of the folder in which a kernel and its callees are."""
    sources = b"".join(path.read_bytes() for path in [Path(__file__), *sorted(folder.glob("*.py"))])
    return hashlib.sha256(sources + " ".join(_target()).encode()).hexdigest()[:12]


@functools.cache
def _dispatcher(function: Callable[..., Any], variant: str) -> Any:
    if config.DISABLE_JIT:
        raise ResourceError("hkdask cannot run without Numba's compiler. Unset NUMBA_DISABLE_JIT.")
    # Numba names its cache files after the function. It misses a change to a callee in another file, and
    # two processes that add signatures to one index can swap their code. A name of its own for each
    # source, CPU and variant rules out both.
    clone = FunctionType(function.__code__, function.__globals__)
    clone.__qualname__ = (
        f"{function.__name__}_{variant}_{_fingerprint(Path(function.__code__.co_filename).parent)}"
    )
    kernel = njit(clone, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)
    with suppress(RuntimeError):  # no cache folder is writable
        kernel._cache = KernelCache(clone)
    return kernel


def can_keep(function: Callable[..., Any]) -> bool:
    """Whether the disk cache can take its kernel."""
    return has_room(compiled(function).stats.cache_path)


def is_compiled(function: Callable[..., Any], variant: str = "") -> bool:
    """In this process, or in the disk cache."""
    kernel = compiled(function, variant)
    folder, pattern = kernel.stats.cache_path, f"*.{kernel.py_func.__qualname__}-*.nbc"
    return bool(kernel.signatures) or (folder is not None and any(Path(folder).glob(pattern)))


class _ClockStopper(event.Listener):
    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.carry_on()


class _Announcer(event.Listener):
    """Numba sends this event only when its cache lacks the function."""

    def on_start(self, news: Any) -> None:
        if not _is_ours(news):
            return
        is_part_of_a_kernel = compiling.is_under_way()
        compiling.begin()  # first, since Numba calls `on_end` even if this is interrupted
        if not is_part_of_a_kernel:
            compiling.announce(has_room(news.data["dispatcher"].stats.cache_path))

    def on_end(self, news: Any) -> None:
        if _is_ours(news):
            compiling.end()


def _is_ours(news: Any) -> bool:
    return str(news.data["dispatcher"].py_func.__module__).startswith("hkdask.")


event.register("numba:compiler_lock", _ClockStopper())
event.register("numba:compile", _Announcer())


@functools.cache
def compiled(function: Callable[..., Any], variant: str = "") -> Any:
    """`function` as a serial kernel that releases the GIL. Call each variant with one signature only."""
    with _lock:
        return _dispatcher(function, variant)


@intrinsic
def count_ones(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def wrapped(_: Any, value: Any, factor: Any, addend: Any) -> Any:
    """`value * factor + addend` modulo 2 ** 64. With Numba's own operators, an overflow is undefined."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.add(builder.mul(args[0], args[1]), args[2])

    return types.int64(types.int64, types.int64, types.int64), generate


@inlined
def next_seed(seed: int) -> Any:
    """Knuth's generator of random numbers. Its high bits are the best."""
    return wrapped(seed, 6364136223846793005, 1442695040888963407)


@intrinsic
def lowest(_: Any, mask: Any) -> Any:
    """The position of the lowest set bit of a mask that is not zero."""
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.cttz(args[0], cgutils.true_bit)
