import functools
import sys

import pytest

from hkdask import ResourceError
from hkdask._base.gpus import devices
from hkdask._full.cuda import kernel as cuda
from tests.full.cuda.double import make_cupy, stream
from tests.full.cuda.host_build import COMPILER


@pytest.fixture
def double(monkeypatch):
    """The stand-in for CuPy, in a process that has compiled and checked nothing yet."""
    if COMPILER is None or sys.platform == "win32":
        pytest.skip("the stand-in for CuPy needs a C++ compiler and mprotect")
    cupy = make_cupy()
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setattr(cuda, "_checked", set())
    monkeypatch.setattr(cuda, "_function", functools.cache(cuda._function.__wrapped__))
    cuda._constants.cache_clear()
    yield cupy
    cuda._constants.cache_clear()
    stream.queue.clear()


@pytest.fixture(params=["host", pytest.param("device", marks=pytest.mark.gpu)])
def gpu(request):
    """The GPU kernel: once on the stand-in, and once on a real device."""
    if request.param == "host":
        request.getfixturevalue("double")
    else:
        try:
            devices()
        except ResourceError:
            pytest.skip("no CUDA device")
    return cuda.CudaKernel()
