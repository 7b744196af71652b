"""Compiling the kernels for real GPUs, which takes NVRTC but no driver."""

import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hkdask._full.cuda import kernel as cuda
from hkdask._full.table.blocks import Layout
from tests.helpers import CELLS

ARCHITECTURES = [70, 75, 80, 86, 89, 90, 100]


@pytest.fixture(scope="module")
def nvrtc():
    try:
        from cupy.cuda import nvrtc

        nvrtc.getVersion()
    except (ImportError, OSError, RuntimeError) as error:
        required = os.environ.get("CI") == "true" and sys.platform == "linux"
        (pytest.fail if required else pytest.skip)(f"needs NVRTC, which `make test-cuda` installs: {error}")
    return nvrtc


def usage(nvrtc, options, architecture):
    """For each kernel: its registers, and its bytes of stack, spill stores and spill loads."""
    if architecture < 75 and nvrtc.getVersion() >= (13, 0):
        pytest.skip("CUDA 13 has dropped this architecture")
    program = nvrtc.createProgram(cuda.source(), "kernel.cu", [], [])
    try:
        # CuPy adds -ftz to every compilation.
        nvrtc.compileProgram(
            program, [*options, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
        )
        assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
        log = nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    finally:
        nvrtc.destroyProgram(program)
    assert "kernel.cu" not in log, log  # a warning about the source
    pattern = r"properties for (\w+)\D+(\d+) bytes stack\D+(\d+) bytes spill\D+(\d+) bytes spill\D+(\d+) reg"
    return {name: (int(used), *map(int, local)) for name, *local, used in re.findall(pattern, log)}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_variant_compiles(nvrtc, architecture):
    cells = [np.dtype(cell) for cell in CELLS]
    variants = [cuda.step_options(cell, Layout(28, 5), prev) for cell in cells for prev in (False, True)]
    variants += map(cuda.meet_options, cells)
    with ThreadPoolExecutor(4) as pool:
        compiled = list(pool.map(lambda options: set(usage(nvrtc, options, architecture)), variants))
    assert compiled == [{"step"}] * 8 + [{"meet", "fold"}] * 4


@pytest.mark.parametrize("layout", [Layout(28, 2), Layout(35, 10)], ids=["n=29", "n=36"])
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_16_bit_step_stays_in_registers(nvrtc, architecture, layout):
    for with_prev in False, True:
        options = cuda.step_options(np.dtype(np.uint16), layout, with_prev)
        registers, *local = usage(nvrtc, options, architecture)["step"]
        print(f"sm_{architecture}, n={layout.cities + 1}, prev={with_prev}: {registers} registers")
        assert local == [0, 0, 0]
