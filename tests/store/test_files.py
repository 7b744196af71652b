"""A store's files, as other programs and other systems see them."""

import errno
import fcntl
import os
import sys

import pytest
import xarray

import hkdask
from hkdask._store import folders
from tests.bounded.helpers import stubborn
from tests.bounded.test_store import stop
from tests.bounded.test_wide_faults import STOP, make_wide
from tests.helpers import random_matrix


def opened_by_xarray(store):
    tree = xarray.open_datatree(store, engine="zarr", consolidated=False)
    return {
        f"{node.path}/{name}".strip("/"): array.values
        for node in tree.subtree
        for name, array in node.dataset.items()
    }


def test_xarray_opens_every_array_of_both_methods(tmp_path, monkeypatch):
    hkdask.solve(random_matrix(0, 9), store=tmp_path / "full", method="full")
    make_wide(monkeypatch.setattr)
    stop(tmp_path / "bounded", monkeypatch, stubborn(20), **STOP)
    for store in tmp_path.iterdir():
        arrays = opened_by_xarray(store)
        chunks = list(store.rglob("c.0.0"))
        assert len(arrays) == len(chunks) > 3
        for chunk in chunks:
            assert arrays[str(chunk.parent.relative_to(store))][0].tobytes() == chunk.read_bytes()


@pytest.mark.parametrize("is_supported", [True, False])
def test_on_macos_a_sync_reaches_the_disk_itself(tmp_path, monkeypatch, is_supported):
    """Only the calls can be checked here, and not what a Mac does with them."""
    calls = []

    def control(_descriptor, command):
        calls.append(command)
        if not is_supported:
            raise OSError(errno.ENOTSUP, "not on this file system")

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", "full", raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("plain"))
    folders.LocalFolder(tmp_path).write("file", b"data")
    assert calls == (["full"] if is_supported else ["full", "plain"])
