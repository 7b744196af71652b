"""Whole solves on the GPU kernel, through the Dask graph."""

import numpy as np
import pytest
from dask.sizeof import sizeof
from distributed.protocol import deserialize_bytes, serialize_bytes

import hkdask
from hkdask._full.cuda import kernel as cuda
from hkdask._full.table.blocks import BODY, Layout, Piece
from tests.full.cuda.double import counts
from tests.full.stored.helpers import stopped_store
from tests.helpers import CELLS, assert_optimal, cli_json, planted, random_matrix, solve_with, write_tsplib


@pytest.fixture
def steps(gpu, monkeypatch):
    """The layers that the GPU kernel extends, so that a solve on the CPU cannot pass for one on it."""
    layers, extend = set(), cuda.CudaKernel.extend

    def recording(self, weights, layout, block, *rest):
        layers.add(block.layer)
        return extend(self, weights, layout, block, *rest)

    monkeypatch.setattr(cuda.CudaKernel, "extend", recording)
    return layers


@pytest.mark.parametrize(("n", "symmetric"), [(10, True), (10, False), (13, True), (13, False)])
@pytest.mark.parametrize("cell", CELLS)
def test_ties_break_as_on_the_cpu(steps, cell, n, symmetric):
    matrix = random_matrix(n, n, symmetric=symmetric, high=3, missing=0.1)
    result = solve_with(matrix, device="cuda", prefix_bits=2, narrowest=cell)
    assert_optimal(result, matrix)
    assert result.tour == solve_with(matrix, narrowest=cell).tour
    assert steps >= {1, 2, 3, 4}


def test_negative_fractions(steps):
    matrix = random_matrix(0, 10, symmetric=False, low=-5, high=5, fractional=True, missing=0.2)
    assert_optimal(solve_with(matrix, device="cuda", prefix_bits=2), matrix)
    assert steps


@pytest.mark.parametrize("n", [3, 4, 5])
def test_the_smallest_problems(gpu, n):
    matrix = random_matrix(n, n, symmetric=False)
    assert_optimal(hkdask.solve(matrix, device="cuda"), matrix)


def test_gr21(steps, shared_data):
    assert (
        hkdask.solve(hkdask.read(shared_data / "tsplib" / "gr21.tsp"), device="cuda", method="full").cost
        == 2707
    )
    assert steps == set(range(1, 11))


def test_a_planted_tour_on_a_cluster(steps, client):
    matrix, optimum = planted(0, 19, symmetric=False)
    assert_optimal(solve_with(matrix, device="cuda", client=client, prefix_bits=3), matrix, optimum)
    assert steps == set(range(1, 10))


@pytest.mark.parametrize(("first", "then"), [("cpu", "cuda"), ("cuda", "cpu")])
def test_a_store_changes_device(steps, tmp_path, first, then):
    matrix = random_matrix(1, 13, symmetric=False, high=4)
    result = hkdask.resume(stopped_store(tmp_path, matrix, 4, device=first), device=then)
    assert_optimal(result, matrix)
    assert (result.resumed_from, result.tour) == (3, hkdask.solve(matrix).tour)
    assert (1 in steps, 6 in steps) == (first == "cuda", then == "cuda")


def bundle(value):
    return {Piece(0, 2, 1, BODY): cuda.upload(np.full((4, 25_000), value, np.uint16))}


def assert_bundle(pieces, value):
    ((piece, array),) = pieces.items()
    assert (type(piece), piece) == (Piece, (0, 2, 1, BODY))
    np.testing.assert_array_equal(cuda.download(array), np.full((4, 25_000), value, np.uint16), strict=True)


def test_dask_can_weigh_and_send_a_result(gpu):
    pieces = bundle(7)
    assert 200_000 < sizeof(pieces) < 202_000
    assert_bundle(deserialize_bytes(serialize_bytes(pieces, on_error="raise")), 7)


def test_dask_cuda_spills_results_to_the_host_and_to_disk(gpu, tmp_path):
    spilling = pytest.importorskip("dask_cuda.device_host_file")
    data = spilling.DeviceHostFile(str(tmp_path), device_memory_limit=300_000, memory_limit=300_000)
    for value in range(3):
        data[f"task-{value}"] = bundle(value)
    assert [list(level) for level in (data.disk, data.host, data.device)] == [[f"task-{i}"] for i in range(3)]
    for value in range(3):
        assert_bundle(data[f"task-{value}"], value)


@pytest.mark.gpu
@pytest.mark.parametrize("gpu", ["device"], indirect=True)
def test_the_command_solves_on_dask_cuda_workers(gpu, tmp_path):
    matrix, optimum = planted(0, 24)
    path = write_tsplib(tmp_path / "planted.atsp", matrix.tolist())
    assert cli_json("solve", path, "--method=full", "--device", "cuda")["cost"] == optimum


def test_a_solve_of_29_cities_uploads_and_waits_seldom(double, monkeypatch):
    """Only the calls are counted here, so the kernels are left out and pieces take no memory."""
    cuda.CudaKernel().meet_all(
        Layout(1, 0), [(Piece(0, 1, 0, BODY), *[cuda.upload(np.ones((1, 1), "uint16"))] * 2)]
    )
    monkeypatch.setattr(cuda, "_launch", lambda *_: None)
    monkeypatch.setattr(cuda, "_meeting", lambda *_: None)
    double.empty = lambda shape, dtype: double.ndarray(np.empty(shape, dtype))
    counts.clear()
    with pytest.raises(hkdask.NoTourError):
        solve_with(random_matrix(0, 29), device="cuda")
    print(counts)
    assert counts["uploads"] <= 60 and counts["waits"] <= 84
    assert counts["unpooled"] > 100
