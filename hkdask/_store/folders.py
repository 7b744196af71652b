"""The files under a store's root, on a file system or in an object store."""

import errno
import logging
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hkdask._base.errors import InputError, StoreError

_log = logging.getLogger("hkdask")

PARTIAL = ".partial"  # how the name of a file ends until it is renamed into place


class LocalFolder:
    """A folder on a local or shared file system."""

    def __init__(self, path: Path) -> None:
        # Absolute, since workers have working folders of their own.
        self._root = Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 (Path's raises on ~nobody)
        self.location = str(self._root)

    def read(self, name: str) -> bytes | None:
        try:
            return (self._root / name).read_bytes()
        except FileNotFoundError:
            return None

    def read_ranges(self, ranges: list[tuple[str, int, int]]) -> list[bytes]:
        """Each is a file, a first byte and the byte after the last. What is not there is left out."""
        return [self._read_range(*each) for each in ranges]

    def _read_range(self, name: str, start: int, stop: int) -> bytes:
        try:
            with (self._root / name).open("rb") as file:
                if stop > os.fstat(file.fileno()).st_size:
                    return b""
                file.seek(start)
                return file.read(stop - start)
        except FileNotFoundError:
            return b""

    def write(self, name: str, data: bytes, synced: bool = True) -> None:
        """Replace a file in one step. Its folder still has to be synced."""
        self.write_parts(name, [data], synced)

    def read_into(self, name: str, buffer: memoryview) -> bool:
        """Whether there is such a file, and it is just as long as the buffer."""
        try:
            with (self._root / name).open("rb") as file:
                return file.readinto(buffer) == buffer.nbytes and not file.read(1)
        except FileNotFoundError:
            return False

    def write_parts(self, name: str, parts: Iterable[bytes | memoryview], synced: bool = False) -> None:
        path = self._root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")
        try:
            with partial.open("wb") as file:
                file.writelines(parts)
            if synced:
                _sync(partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def exists(self, name: str) -> bool:
        return (self._root / name).exists()

    def names(self, folder: str = "") -> list[str]:
        try:
            return sorted(path.name for path in (self._root / folder).iterdir())
        except FileNotFoundError:
            return []

    def remove(self, folder: str) -> None:
        # What cannot go now, such as a file that NFS holds open, goes at the next commit.
        shutil.rmtree(self._root / folder, ignore_errors=True)

    def remove_partial_files(self) -> None:
        for path in list(self._root.rglob(f"*{PARTIAL}")):
            path.unlink(missing_ok=True)

    def start_sync(self, name: str) -> None:
        """A hint to begin putting a file on the disk. Pages still to be written stay in the cache."""
        if hasattr(os, "posix_fadvise"):
            with suppress(OSError), (self._root / name).open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def sync(self, names: Iterable[str]) -> None:
        """Put files, or folders' lists of files, on the disk."""
        for name in names:
            _sync(self._root / name)

    def used_bytes(self) -> int:
        total = 0
        for path in self._root.rglob("*"):
            with suppress(FileNotFoundError):  # a run may be at work
                total += path.stat().st_size
        return total

    def free_bytes(self) -> int | None:
        return shutil.disk_usage(next(p for p in (self._root, *self._root.parents) if p.exists())).free

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The lock is the kernel's, so it ends with the process and leaves no file."""
        self._root.mkdir(parents=True, exist_ok=True)
        if sys.platform == "win32":
            yield
            return
        import fcntl

        descriptor = os.open(self._root, os.O_RDONLY)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise StoreError(f"The store {self.location} is in use by another run.") from None
            except OSError:
                pass  # a file system without locks: a second run is stopped at its next commit
            yield
        finally:
            os.close(descriptor)


def _sync(path: Path) -> None:
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        _flush(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def _flush(descriptor: int) -> None:
    """On macOS, `fsync` stops at the drive's own cache. Not every file system there can do more."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


class ObjectFolder:
    """A prefix in an object store, where a write is atomic and durable once it returns.

    Only the URL is kept, so each worker finds credentials in its own environment and none travel.
    """

    def __init__(self, url: str) -> None:
        self.location, self._warned = url.rstrip("/"), False

    def _at(self, name: str) -> tuple[Any, str]:
        import fsspec

        try:
            files, root = fsspec.url_to_fs(self.location, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise StoreError(
                f"Cannot open {self.location}: {error}. For s3:// install hkdask's extra `s3`; for another "
                "kind of URL, its fsspec package."
            ) from error
        return files, f"{root}/{name}".rstrip("/")

    def read(self, name: str) -> bytes | None:
        files, path = self._at(name)
        try:
            return bytes(files.cat_file(path))
        except FileNotFoundError:
            return None

    def read_ranges(self, ranges: list[tuple[str, int, int]]) -> list[bytes]:
        """As `LocalFolder`'s, but all at once, since each request takes long."""
        files, root = self._at("")
        wanted = [(name, start, stop) for name, start, stop in ranges if start < stop]
        paths = [f"{root}/{name}" for name, _, _ in wanted]
        starts = [start for _, start, _ in wanted]
        stops = [stop for _, _, stop in wanted]
        answers = files.cat_ranges(paths, starts, stops, on_error="return") if wanted else []
        found = dict(zip(wanted, answers, strict=True))
        return [_bytes_in(found.get(each, b"")) for each in ranges]

    def write(self, name: str, data: bytes, synced: bool = True) -> None:
        files, path = self._at(name)
        files.pipe_file(path, data)

    def exists(self, name: str) -> bool:
        files, path = self._at(name)
        return bool(files.exists(path))

    def names(self, folder: str = "") -> list[str]:
        files, path = self._at(folder)
        try:
            listed = (name.rstrip("/") for name in files.ls(path, detail=False))
            # A console marks an empty folder with an object of the folder's own name.
            return sorted(name.rpartition("/")[2] for name in listed if name != path)
        except FileNotFoundError:
            return []

    def remove(self, folder: str) -> None:
        files, path = self._at(folder)
        with suppress(FileNotFoundError, PermissionError):
            files.rm(path, recursive=True)
        if not self._warned and files.find(path):  # s3fs drops the errors of a bulk delete
            self._warned = True
            _log.warning(
                "Cannot delete %s/%s. The run goes on, but every old layer stays and takes room: "
                "allow deletes, "
                "or remove them yourself.",
                self.location,
                folder,
            )

    def remove_partial_files(self) -> None:
        """There are none."""

    def start_sync(self, name: str) -> None:
        """Nothing is held back."""

    def sync(self, names: Iterable[str]) -> None:
        """Nothing is held back."""

    def used_bytes(self) -> int:
        files, path = self._at("")
        return int(files.du(path))

    def free_bytes(self) -> int | None:
        return None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """There is no lock: a second run writes the same bytes, and is stopped at its next commit."""
        yield

    def zarr_store(self) -> Any:
        from zarr.storage import FsspecStore

        return FsspecStore.from_url(self.location)


def _bytes_in(answer: bytes | Exception) -> bytes:
    """s3fs reports a range beyond an object's end as an invalid argument."""
    if isinstance(answer, FileNotFoundError) or getattr(answer, "errno", None) == errno.EINVAL:
        return b""
    if isinstance(answer, Exception):
        raise answer
    return bytes(answer)


Folder = LocalFolder | ObjectFolder


def folder_at(location: str | os.PathLike[str]) -> Folder:
    if not isinstance(location, str | os.PathLike) or not os.fspath(location):
        raise InputError(f"A store is a path or a URL, not {location!r}.")
    name = os.fspath(location).removeprefix("file://")
    if "://" not in name:
        return LocalFolder(Path(name))
    if set(name) & set("*?["):  # fsspec would take them for a pattern, and delete what matches
        raise InputError(f"A store's URL cannot hold *, ? or [: {name}")
    return ObjectFolder(name)


@contextmanager
def failures_as(kind: type[StoreError], folder: Folder) -> Iterator[None]:
    """Turn what goes wrong in a file system or an object store's client into one of our errors."""
    foreign = OSError if isinstance(folder, LocalFolder) else Exception
    try:
        yield
    except (StoreError, MemoryError):
        raise
    except foreign as error:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            message = f"The disk that holds {folder.location} is full. Make room, and try again."
        else:
            message = f"Cannot use the store {folder.location}: {error}"
        raise kind(message) from error
