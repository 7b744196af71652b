"""Zarr's local store, reading into recycled memory."""

import asyncio
import os
from typing import Any

from zarr.storage import LocalStore

from hkdask._base.buffers import allocate_bytes


class RecyclingStore(LocalStore):
    """`LocalStore` reads into fresh pages, whose first touch costs several times as much as the read."""

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        if prototype is None or byte_range is not None:
            return await super().get(key, prototype, byte_range)
        return await asyncio.to_thread(self._read, key, prototype)

    def _read(self, key: str, prototype: Any) -> Any:
        try:
            with (self.root / key).open("rb") as file:
                buffer = allocate_bytes(os.fstat(file.fileno()).st_size)
                return prototype.buffer.from_array_like(buffer[: file.readinto(buffer.data)])
        except FileNotFoundError:
            return None
