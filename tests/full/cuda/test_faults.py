"""What a user is told when the GPU, or its software, is missing or fails."""

import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import hkdask
from hkdask._base import gpus
from hkdask._dask.clusters.cuda import cuda_cluster
from hkdask._full.cuda import kernel as cuda
from tests.full.cuda.double import CompileException, CUDARuntimeError, OutOfMemoryError
from tests.helpers import random_matrix, run_cli, write_tsplib


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_devices(double):
    assert gpus.devices() == [gpus.Device("Host double", 16 << 30, "7.0")]


def test_no_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(hkdask.ResourceError, match=r'(?s)CuPy, which is not installed.*install "\.\[cuda12'):
        hkdask.solve(random_matrix(0, 6), device="cuda")


@pytest.mark.parametrize(
    ("module", "name", "function", "message"),
    [
        ("runtime", "getDeviceCount", raising(CUDARuntimeError(35)), "driver is missing"),
        ("runtime", "getDeviceCount", raising(CUDARuntimeError(100)), "No CUDA device"),
        ("runtime", "getDeviceCount", lambda: 0, "No CUDA device"),
        ("nvrtc", "getSupportedArchs", raising(RuntimeError("no libnvrtc")), r"(?s)NVRTC.*pip install"),
        ("nvrtc", "getSupportedArchs", lambda: (75, 80), r"(?s)capability 7.0.*needs 7.5.*cuda12"),
    ],
)
def test_a_missing_part_is_named(double, module, name, function, message):
    setattr(getattr(double.cuda, module), name, function)
    with pytest.raises(hkdask.ResourceError, match=message):
        hkdask.solve(random_matrix(0, 6), device="cuda")


def test_the_command_exits_with_status_2(tmp_path):
    path = write_tsplib(tmp_path / "six.atsp", random_matrix(0, 6))
    done = run_cli("solve", path, "--device", "cuda", status=2, env=os.environ | {"CUDA_VISIBLE_DEVICES": ""})
    assert "nvidia-smi" in done.stderr
    assert len(done.stderr.splitlines()) <= 6


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (OutOfMemoryError("full"), MemoryError),
        (CUDARuntimeError(2), MemoryError),
        (CUDARuntimeError(700), hkdask.HkdaskError),
        (CompileException("no such architecture"), hkdask.ResourceError),
    ],
)
def test_errors_reach_a_client_that_has_no_cupy(double, error, kind):
    double.empty = raising(error)
    with pytest.raises(kind, match=str(error)) as caught:
        cuda.upload(np.zeros((1, 1)))
    assert (caught.type, caught.value.__context__) == (kind, None)


def test_a_full_device_fails_the_solve_clearly(double):
    double.empty = raising(OutOfMemoryError("full"))
    with pytest.raises(hkdask.ResourceError, match=r"(?i)memory"):
        hkdask.solve(random_matrix(0, 8), device="cuda")


def test_no_dask_cuda(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "dask_cuda", None)
    with pytest.raises(hkdask.ResourceError, match=r"(?s)need dask-cuda.*pip install"):
        cuda_cluster(1, None, str(tmp_path))


def test_no_nvml(monkeypatch, tmp_path):
    class NVMLError(Exception):
        pass

    monkeypatch.setitem(sys.modules, "pynvml", SimpleNamespace(NVMLError=NVMLError))
    monkeypatch.setitem(sys.modules, "dask_cuda", SimpleNamespace(LocalCUDACluster=raising(NVMLError())))
    with pytest.raises(hkdask.ResourceError, match="NVML comes with the NVIDIA driver"):
        cuda_cluster(1, None, str(tmp_path))
