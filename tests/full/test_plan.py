import pytest

import hkdask
from hkdask._dask.machine import free_memory
from hkdask._full.cpu.segments import arrangement, kind
from hkdask._full.table.blocks import Block, Layout
from hkdask._full.table.footprint import padding_bytes, widest_bytes
from hkdask._full.table.schedule import Schedule
from hkdask._model.instance import random_instance


def plan(n, **keywords):
    return hkdask.plan(random_instance(n, 0), **keywords)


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
    roomy, tight = plan(30, threads=2, memory_limit="20GB"), plan(30, threads=2, memory_limit="3.2GB")
    assert tight.fits
    assert tight.tasks > roomy.tasks


def test_a_refusal_has_the_numbers_and_the_ways_out():
    with pytest.raises(
        hkdask.ResourceError, match=r"(?s)30 cities need 2\.\d+ GB.*900 MB.*store.*cluster.*branch"
    ):
        hkdask.solve(random_instance(30, 0), memory_limit="1GB")


@pytest.mark.parametrize("n", [50, 63, 64, 2000])
def test_large_n_is_sent_to_branch_and_cut(n):
    assert not plan(n).fits
    assert "branch-and-cut" in str(plan(n))
    with pytest.raises(hkdask.ResourceError, match="branch-and-cut"):
        hkdask.solve(random_instance(n, 0))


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
