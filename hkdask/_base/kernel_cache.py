"""Numba's disk cache, made so that a fault in it costs a compile and no more."""

import functools
import logging
import pickle
import tempfile
from contextlib import suppress
from typing import Any

import xxhash
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

_TRIAL_BYTES = 200_000  # about the size of a kernel


class _WithChecksum(CompileResultCacheImpl):
    """Numba would run damaged machine code without a word."""

    def reduce(self, kernel: Any) -> tuple[bytes, bytes]:
        data = dumps(super().reduce(kernel))
        return xxhash.xxh3_64_digest(data), data

    def rebuild(self, target_context: Any, saved: tuple[bytes, bytes]) -> Any:
        checksum, data = saved
        if checksum != xxhash.xxh3_64_digest(data):
            raise ValueError("the kernel is not the one that was saved")
        return super().rebuild(target_context, pickle.loads(data))


class KernelCache(FunctionCache):
    """Making one raises a `RuntimeError` if no cache folder is writable."""

    _impl_class = _WithChecksum

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()  # since saving reads the index too
            return None

    def save_overload(self, signature: Any, kernel: Any) -> None:
        try:
            super().save_overload(signature, kernel)
        except Exception as error:
            if has_room(self.cache_path):  # if not, the user has been told
                _warn_once(getattr(error, "strerror", None) or "it is damaged")


@functools.cache
def has_room(folder: str | None) -> bool:
    if folder is None:
        return False
    with suppress(OSError):
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(bytes(_TRIAL_BYTES))
        return True
    return False


@functools.cache
def _warn_once(reason: str) -> None:
    logging.getLogger("hkdask").warning(
        "A kernel could not be saved in the cache (%s), so the next run compiles it again.", reason
    )
