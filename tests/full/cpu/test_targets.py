"""The same kernel source, compiled for other CPUs than the host."""

import os
import platform
import subprocess
import sys

import pytest

from hkdask._base.jit import vector_bits
from tests.conftest import ROOT

AVX2 = "+avx2,+avx,+bmi,+bmi2,+popcnt,+ssse3,+sse4.2"
x86_only = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs an x86 host")


def python_for(name, features, *arguments, **more):
    environment = {**os.environ, "NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features, **more}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("name", "features", "chosen"),
    [
        # Each cell type is seconds to compile, and tours beyond a ceiling need the next one.
        ("generic", "", "(uint16 and not ceiling) or (11 and small)"),
        pytest.param("generic", "", "", marks=pytest.mark.slow),
        pytest.param("haswell", AVX2, "", marks=pytest.mark.slow),
    ],
)
def test_the_properties_hold_on(name, features, chosen):
    if features and vector_bits() < 256:
        pytest.skip("this CPU cannot run AVX2")
    tests = "tests/full/test_properties.py", "tests/full/cpu/test_kernel.py", "-k", chosen
    assert " passed" in python_for(name, features, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests)


@x86_only
@pytest.mark.parametrize(
    ("name", "features", "register"),
    [("skylake-avx512", AVX2 + ",+avx512f,+avx512bw,+avx512vl", "ymm"), ("nehalem", "+ssse3,+sse4.2", "xmm")],
)
def test_the_kernel_compiles_to_vector_sums_and_shuffles(tmp_path, name, features, register):
    script = """
import numba, numpy as np
from hkdask._full.table.blocks import Layout
from hkdask._full.cpu.kernel import Extender
step = Extender(np.zeros((9, 9), np.uint16), Layout(8, 0), False)
types = tuple(map(numba.typeof, (*step._addresses, 0, 0, 0, np.zeros((3, 9), np.int64), *step._fixed)))
step._kernel.compile(types)
print(step._kernel.inspect_asm(types))
"""
    assembly = python_for(name, features, "-c", script, NUMBA_CACHE_DIR=str(tmp_path))
    for instruction in "paddusw", "pshufb":
        assert any(instruction in line and register in line for line in assembly.splitlines())
