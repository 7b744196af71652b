import numpy as np
import pytest

import hkdask
from hkdask._dask.machine import free_memory
from hkdask._dask.resources import Resources
from hkdask._full.cpu.segments import arrangement, kind
from hkdask._full.plan import make_plan
from hkdask._full.planner import quickest_gpus
from hkdask._full.table.blocks import Block, Layout
from hkdask._full.table.footprint import padding_bytes, widest_bytes
from hkdask._full.table.schedule import Schedule
from hkdask._model.instance import random_instance
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._store.folders import LocalFolder


def plan(n, **keywords):
    return hkdask.plan(random_instance(n, 0), **keywords)


@pytest.fixture
def free_disk(monkeypatch):
    """Sets the bytes that every local disk has free."""
    return lambda size: monkeypatch.setattr(LocalFolder, "free_bytes", lambda _: size)


def test_the_peak_is_little_more_than_one_layer():
    layer = 16 * 300540195 * 2
    assert layer < plan(32, threads=2, memory_limit="24GB").memory_bytes < 1.25 * layer


@pytest.mark.parametrize("size", [2, 4, 8])
@pytest.mark.parametrize("bits", [3, 8])
def test_the_plan_allows_for_the_cells_that_the_kernel_holds_twice(size, bits):
    layout = Layout(28, bits)
    pieces = [piece for prefix in range(1 << bits) for piece in layout.inputs(Block(0, 14, prefix))]
    strips = sum(arrangement(layout, 32 // size).shape(*kind(layout, piece))[0] for piece in pieces)
    schedule = Schedule(layout, 1, size)
    assert 1 < 32 * strips / widest_bytes(schedule) < 1.0125
    assert 32 * strips < widest_bytes(schedule) + padding_bytes(schedule)


def test_tight_memory_takes_smaller_blocks():
    roomy, tight = plan(30, threads=2, memory_limit="20GB"), plan(30, threads=2, memory_limit="3.3GB")
    assert tight.fits and tight.memory_bytes <= 0.9 * 3.3e9
    assert tight.tasks > roomy.tasks


def test_a_refusal_has_the_numbers_and_the_ways_out(free_disk):
    free_disk(10**12)
    with pytest.raises(
        hkdask.ResourceError, match=r"(?s)30 cities need 2\.\d+ GB.*900 MB.*--method bounded.*store.*cluster"
    ):
        hkdask.solve(random_instance(30, 0), memory_limit="1GB", method="full")


def test_a_store_is_not_offered_on_too_small_a_disk(free_disk):
    free_disk(10**12)
    reason = plan(40, threads=2, memory_limit="8GB").reason
    assert "--method bounded" in reason
    assert "--store" not in reason
    free_disk(10**14)
    assert "--store PATH: it then fits" in plan(40, threads=2, memory_limit="8GB").reason


@pytest.mark.parametrize("prev", [True, False])
def test_a_store_is_offered_just_when_it_fits(free_disk, tmp_path, prev):
    limits = {"threads": 2, "memory_limit": "1GB"}
    offer = "--store PATH: it then fits" if prev else "--store PATH --no-prev: it then fits"
    size = plan(32, store=tmp_path, prev=prev, **limits).disk_bytes
    for room, fits in (size, True), (size - 1, False):
        free_disk(room)
        assert plan(32, store=tmp_path, prev=prev, **limits).fits is fits
        assert (offer in plan(32, **limits).reason) is fits


def test_a_full_disk_offers_no_prev_only_if_that_fits(free_disk, tmp_path):
    options = {"store": tmp_path, "threads": 2, "memory_limit": "1GB"}
    lean = plan(32, prev=False, **options).disk_bytes
    for room, fits in (lean, True), (lean - 1, False):
        free_disk(room)
        reason = plan(32, **options).reason
        assert "--method bounded" in reason
        assert ("--no-prev" in reason) is fits
        assert plan(32, prev=False, **options).fits is fits


@pytest.mark.parametrize("n", [50, 63, 64, 257, 2000])
def test_n_beyond_the_full_sweep_is_sent_to_the_bounded_method(n):
    assert not plan(n).fits
    assert "--method bounded" in str(plan(n, method="full"))
    with pytest.raises(hkdask.ResourceError, match="--method bounded") as refused:
        hkdask.solve(random_instance(n, 0), method="full")
    assert "--store" not in str(refused.value)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_tiny_problems_have_a_plan(n):
    assert plan(n).fits


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/job/step\n", "job/memory.max"),
        ("5:cpu:/\n4:memory:/job/step\n", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_parent_control_group_limits_the_memory(tmp_path, membership, file):
    (tmp_path / "cgroup").write_text(membership)
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("12345678\n")
    (tmp_path / "memory.max").write_text("max\n")
    assert free_memory(tmp_path / "cgroup", tmp_path) == 12345678


@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_a_cluster_that_is_not_there_is_sized_without_a_graph(monkeypatch, device):
    monkeypatch.setattr(Schedule, "tasks", pytest.fail)
    sized = [plan(40, workers=workers, memory_limit="80GB", device=device) for workers in (8, 512)]
    assert [(plan.fits, plan.device) for plan in sized] == [(False, device), (True, device)]
    assert 2.757e12 < sized[1].memory_bytes < 3 * 2.757e12


@pytest.mark.parametrize("threads", [2, 8])
def test_a_plan_that_fits_is_within_the_limit(threads):
    plans = {
        megabytes: plan(29, threads=threads, memory_limit=f"{megabytes}MB")
        for megabytes in range(1500, 2100, 50)
    }
    assert {each.fits for each in plans.values()} == {True, False}
    assert all(each.memory_bytes <= 10**6 * limit for limit, each in plans.items() if each.fits)


def test_many_gpus_get_few_tasks():
    found = hkdask.plan(random_instance(40, 0), device="cuda", workers=64, memory_limit="80GB")
    assert found.fits and found.tasks <= 12_000
    assert found.tasks + found._schedule.send_count() < 40_000


def test_more_gpus_are_taken_only_where_they_help():
    gpus = Resources(8, 1, 80 * 10**9, 64 * 10**9)
    counts = [quickest_gpus(Problem(random_instance(n, 0)), Options(), gpus).workers for n in (26, 37)]
    assert counts == [1, 8]


def test_spilling_takes_time():
    roomy, tight = (
        make_plan(34, 1, np.dtype("uint16"), Resources(1, 1, 10**11, size)) for size in (10**11, 10**10)
    )
    assert tight.seconds > 2 * roomy.seconds


def test_the_plan_says_when_a_store_only_slows_a_run(tmp_path):
    assert "only slows" in str(hkdask.plan(random_instance(26, 0), store=tmp_path))
    assert "only slows" not in str(hkdask.plan(random_instance(29, 0), store=tmp_path, memory_limit="700MB"))
