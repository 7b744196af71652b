import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import xxhash
import zarr

import hkdask
from hkdask._full.table.blocks import Layout
from hkdask._model.instance import random_instance
from hkdask._store.folders import LocalFolder
from tests import naive
from tests.bounded.helpers import stubborn
from tests.full.stored.helpers import contents, record, spy, stopped_store
from tests.helpers import CELLS, assert_optimal, cli_json, random_matrix, run_cli, solve_with

FIXTURE = Path(__file__).parent / "format1.zarr"


@pytest.mark.parametrize("prev", [True, False])
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8, 9])
def test_a_store_gives_the_tour_that_memory_does(tmp_path, n, symmetric, prev):
    matrix = random_matrix(n, n, symmetric=symmetric, high=4)
    result = solve_with(matrix, store=tmp_path, prev=prev, prefix_bits=2, narrowest=CELLS[n % 4])
    assert_optimal(result, matrix)
    assert result.tour == hkdask.solve(matrix).tour
    assert {path.name for path in tmp_path.iterdir()} == {"zarr.json"} | (
        {"prev"} if prev and n > 3 else set()
    )


@pytest.mark.parametrize(
    "kind", [{"fractional": True, "low": -9}, {"high": 2**58, "missing": 0.2}, {"high": 1}]
)
def test_awkward_weights_survive_the_record(tmp_path, kind):
    matrix = random_matrix(3, 9, symmetric=False, **kind)
    assert_optimal(hkdask.resume(stopped_store(tmp_path, matrix, 3)), matrix)


def test_a_finished_store_returns_its_result_and_is_left_alone(tmp_path):
    instance = hkdask.Instance(random_matrix(0, 6), list("abcdef"))
    result, before = hkdask.solve(instance, store=tmp_path), contents(tmp_path)
    again = hkdask.resume(tmp_path)
    assert (again, again.resumed_from, result.resumed_from) == (result, 3, 0)
    assert (record(tmp_path)["result"]["cost"], record(tmp_path)["result"]["tour"]) == (
        result.cost,
        result.tour,
    )
    assert contents(tmp_path) == before


def test_no_tour_is_a_result_too(tmp_path):
    petersen = np.where(stubborn(10) < 2000, 1, math.inf)  # only a search shows that it has no tour
    with pytest.raises(hkdask.NoTourError):
        hkdask.solve(petersen, store=tmp_path)
    assert cli_json("status", tmp_path)["finished"]
    run_cli("resume", tmp_path, status=3)


@pytest.mark.parametrize("stage", [4, "join"])
def test_resuming_redoes_only_unfinished_blocks(tmp_path, monkeypatch, stage):
    matrix = random_matrix(0, 11)
    written = spy(monkeypatch, "write")
    stopped_store(tmp_path, matrix, stage, prefix_bits=3)
    assert any(("layer_04" if stage == 4 else "join") in name for name in written)
    result = hkdask.resume(tmp_path, threads=3)
    assert_optimal(result, matrix)
    assert result.resumed_from == (3 if stage == 4 else 5)
    assert len(written) == len(set(written))


def test_a_cluster_carries_on_what_threads_began(tmp_path, client):
    matrix = random_matrix(1, 10, symmetric=False)
    result = hkdask.solve(matrix, store=stopped_store(tmp_path, matrix, 3), client=client)
    assert_optimal(result, matrix)
    assert (result.executor, result.resumed_from) == ("distributed", 2)


def test_the_walk_reads_one_chunk_a_step(tmp_path, monkeypatch):
    stopped_store(tmp_path, random_matrix(0, 12), "join", prefix_bits=3)
    read = spy(monkeypatch, "read")
    hkdask.resume(tmp_path)
    assert sum(name.startswith("prev/") for name in read) == 12 - 2


def test_plain_zarr_reads_the_store_as_the_manual_says(tmp_path):
    matrix = random_matrix(0, 10)
    root = zarr.open(stopped_store(tmp_path, matrix, 5), mode="r")
    about = root.attrs["hkdask"]
    assert (about["format"], about["stages_done"], sorted(root["costs"])) == (1, 4, ["layer_04", "layer_05"])
    array = root["costs/layer_04/forward_body_1"]
    cells, seal = array[1, :-4], array[1, -4:]
    assert seal.tobytes() == xxhash.xxh3_64_digest(
        f"{about['id']}/{array.path}/c.1.0".encode() + cells.tobytes()
    )
    sets = [mask for mask in range(512) if mask.bit_count() == 4 and mask >> 7 == 0b10 and mask & 4]
    paths = naive.paths(about["run"]["cells"])
    expected = [paths[frozenset(c + 1 for c in range(9) if mask >> c & 1), 3] for mask in sets]
    np.testing.assert_array_equal(cells.reshape(array.attrs["piece_shape"])[2], expected)
    assert Layout(9, about["run"]["prefix_bits"]).free == 7


def test_the_store_of_format_1_still_resumes(tmp_path, caplog):
    """Never write this fixture again: it stands for the stores that users have."""
    store = shutil.copytree(FIXTURE, tmp_path / "store")
    weights = [[math.inf if w is None else w for w in row] for row in record(store)["run"]["weights"]]
    result = hkdask.resume(store)
    assert_optimal(result, weights)
    assert (result.resumed_from, result.labels[0]) == (2, "Åby")
    assert not caplog.records


@pytest.mark.parametrize("prev", [True, False])
def test_the_plan_bounds_the_disk(tmp_path, prev):
    instance, sizes = random_instance(22, 0), []
    planned = hkdask.plan(instance, store=tmp_path, prev=prev).disk_bytes
    hkdask.solve(
        instance,
        store=tmp_path,
        prev=prev,
        method="full",
        progress=lambda *_: sizes.append(LocalFolder(tmp_path).used_bytes()),
    )
    assert 0.9 * planned < max(sizes) <= planned


def test_too_little_disk_is_refused_before_anything_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(LocalFolder, "free_bytes", lambda _: 6 * 10**9)
    with pytest.raises(hkdask.ResourceError, match=r"(?s)GB of disk, and 6 GB is available.*--no-prev"):
        hkdask.solve(random_instance(30, 0), store=tmp_path / "store", method="full")
    assert not (tmp_path / "store").exists()


def test_the_plan_says_when_a_store_would_help(tmp_path, monkeypatch):
    monkeypatch.setattr(LocalFolder, "free_bytes", lambda _: 10**12)
    instance, limits = random_instance(32, 0), {"threads": 2, "memory_limit": "1GB"}
    assert "--store" in hkdask.plan(instance, **limits).reason
    assert hkdask.plan(instance, store=tmp_path, **limits).memory_bytes < 10**9
    assert "--store" not in hkdask.plan(instance, threads=2, memory_limit="200MB").reason
