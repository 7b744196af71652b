import threading

import numpy as np
import pytest

from hkdask._base import buffers

pytestmark = pytest.mark.skipif(not buffers._CAN_RECYCLE, reason="buffers are recycled on Linux only")


def test_a_buffer_is_reused_only_after_its_last_view_has_gone(monkeypatch):
    monkeypatch.setattr(buffers, "_pool", buffers._Pool())

    def allocate():
        return buffers.allocate([(2, 2**20), (1, 5)], np.dtype(np.uint16))

    first, second = allocate(), allocate()
    address, view = second[0].ctypes.data, second[1][0, 1:]
    del second
    third = allocate()
    assert third[0].ctypes.data != address
    del view
    assert allocate()[0].ctypes.data == address
    del first, third
    buffers._pool._timer.join()
    assert buffers._pool._arenas == []


def test_spares_give_up_what_a_new_buffer_takes():
    pool, page = buffers._Pool(), buffers.HUGE_PAGE
    kept, spares = pool.take(page), [pool.take(2 * page) for _ in range(4)]
    del spares
    large = pool.take(5 * page)
    assert (kept.nbytes + large.nbytes, sum(arena.size for arena in pool._arenas)) == (6 * page, 9 * page)


def test_stocked_memory_is_used_first_and_never_passes_its_total(monkeypatch):
    monkeypatch.setattr(buffers, "_pool", pool := buffers._Pool())
    page = buffers.HUGE_PAGE
    with buffers.stocking(4, 3 * page):
        for thread in threading.enumerate():
            if thread.name == "hkdask-memory":
                thread.join()
        stocked = set(pool._arenas)
        taken = [pool.take(3 * page) for _ in range(3)]
        assert set(pool._arenas) == stocked
        assert sum(arena.size for arena in stocked) == 10 * page
    del taken
    pool._timer.join()
    assert pool._arenas == []
