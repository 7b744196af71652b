"""A fault in the compiler's cache or settings costs a compile, and never the solve."""

import errno
import gc
import logging
import os
import platform
import subprocess
import sys
import tempfile

import click
import numpy as np
import pytest
from numba import config
from numba.core import caching

import hkdask
from hkdask import _cli
from hkdask._base import compiling, jit, kernel_cache
from hkdask._bounded import warm_up
from hkdask._heuristic.start import nearest_neighbour
from tests.conftest import ROOT
from tests.helpers import cli_json, planted, run_cli


@pytest.fixture
def cache(tmp_path, monkeypatch, caplog):
    """An empty cache folder, in a process that has said nothing yet."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    caplog.set_level(logging.INFO, "hkdask")
    compiling._has_announced.clear()
    for once in kernel_cache.has_room, kernel_cache._warn_once:
        once.cache_clear()
    return tmp_path


def run_afresh():
    """Call a small kernel as a new process would. Says whether it came from the cache."""
    kernel = jit._dispatcher.__wrapped__(nearest_neighbour, "")
    tour = np.arange(4)
    kernel(np.array([[0, 9, 9, 1], [9, 0, 9, 9], [9, 1, 0, 9], [9, 9, 1, 0]], float), tour)
    assert tour.tolist() == [0, 3, 2, 1]
    return bool(kernel.stats.cache_hits)


def flipped(data):
    at = data.index(b"ELF") + 100 if b"ELF" in data else len(data) // 2
    return data[:at] + bytes(byte ^ 0xFF for byte in data[at : at + 40]) + data[at + 40 :]


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "changed": flipped,
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_costs_one_compile(cache, suffix, damage):
    assert [run_afresh(), run_afresh()] == [False, True]
    (path,) = cache.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [run_afresh(), run_afresh()] == [False, True]


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_disk_that_fills_up_costs_a_warning(cache, monkeypatch, caplog):
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", no_space)
    assert [run_afresh(), run_afresh()] == [False, False]
    assert caplog.text.count("No space left on device") == 1


def test_with_no_room_from_the_start_nothing_is_promised(cache, monkeypatch, caplog):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", lambda _: None)
    monkeypatch.setattr(tempfile, "TemporaryFile", no_space)
    assert not run_afresh()
    assert "No cache can be written" in caplog.text and "Later runs" not in caplog.text


def test_with_no_writable_folder_nothing_is_promised(cache, monkeypatch, caplog):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", no_space)
    assert not run_afresh()
    assert "No cache can be written" in caplog.text and "Later runs" not in caplog.text


def test_a_cache_that_works_is_announced_once(cache, caplog):
    assert [run_afresh(), run_afresh()] == [False, True]
    compiling.announce_for_workers()
    assert caplog.messages == ["Compiling kernels for this machine. Later runs reuse them."]


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs an x86 host")
@pytest.mark.parametrize(
    "setting",
    [{"NUMBA_ENABLE_AVX": "0"}, pytest.param({"NUMBA_CPU_NAME": "nocona"}, marks=pytest.mark.slow)],
)
def test_the_full_sweep_runs_where_numba_targets_less_than_the_host(tmp_path, setting):
    matrix, optimum = planted(0, 16)
    np.save(tmp_path / "matrix.npy", matrix)
    assert cli_json("solve", tmp_path / "matrix.npy", env=os.environ | setting)["cost"] == optimum


def test_the_command_compiles_though_numba_is_told_not_to():
    result = cli_json("solve", "--random", 30, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert result["optimal"]


@pytest.mark.parametrize("method", ["full", "bounded"])
def test_in_python_that_setting_is_named(method):
    script = f"import hkdask, numpy; hkdask.solve(numpy.arange(225).reshape(15, 15) % 7, method={method!r})"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True)
    assert done.stderr.splitlines()[-1].endswith(b"Unset NUMBA_DISABLE_JIT.")


@pytest.fixture
def application(monkeypatch):
    """Stands in for `sys.executable`, on a first run. It never ends."""
    started = []
    popen = subprocess.Popen
    endless = [sys.executable, "-c", "import signal; signal.pause()"]
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: started.append(popen(endless)) or started[-1])
    monkeypatch.setattr(jit, "is_compiled", lambda _: False)
    return started


def test_nothing_waits_for_the_helper_that_compiles(application):
    warm_up.compile_kernels.__wrapped__()
    (helper,) = application
    assert helper.returncode < 0


@pytest.mark.parametrize("executable", ["/usr/bin/qgis", "", None])
def test_an_application_that_embeds_python_is_not_started_again(application, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    warm_up.compile_kernels.__wrapped__()
    assert not application


def test_modules_are_imported_ahead_only_after_a_helper_that_has_finished(monkeypatch):
    monkeypatch.setattr(compiling, "imports_ahead", ["no_such_module", "colorsys"])
    for status in 1, 0:
        monkeypatch.delitem(sys.modules, "colorsys", raising=False)
        warm_up._import_after(subprocess.Popen([sys.executable, "-c", f"raise SystemExit({status})"]))
        assert ("colorsys" in sys.modules) == (status == 0)


@pytest.mark.parametrize("is_on", [False, True])
def test_compiling_leaves_the_garbage_collector_as_it_was(cache, is_on):
    try:
        if not is_on:
            gc.disable()
        assert not run_afresh()
        assert gc.isenabled() == is_on
    finally:
        gc.enable()


def test_ctrl_c_while_a_compile_is_announced_stays_an_interrupt(cache, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(compiling, "announce", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run_afresh()
    assert gc.isenabled() and not compiling.is_under_way()


def test_the_helper_can_compile_all_that_it_lists():
    warm_up._compile_the_others()
    warm_up._compile_the_lp()
    assert jit.compiled(warm_up.extend).signatures


def test_the_first_command_loads_no_kernel_of_the_lp():
    capitals = ROOT / "examples" / "capitals.csv"
    result = cli_json("solve", capitals, constants={"hkdask._bounded.trees.relaxation.lp_for": None})
    assert result["cost"] == hkdask.solve(hkdask.read(capitals)).cost


def test_an_end_of_file_is_not_taken_for_ctrl_c(monkeypatch):
    @click.command()
    def failing():
        raise EOFError

    monkeypatch.setattr(_cli, "hkdask", failing)
    monkeypatch.setattr(sys, "argv", ["hkdask"])
    with pytest.raises(EOFError):
        _cli._run()


@pytest.mark.parametrize("arguments", [["solve", "--\x1b[2J"], ["status", "a", "\x1b[2J"], ["\x1b[2J"]])
def test_usage_errors_print_no_escape_characters(arguments):
    said = run_cli(*arguments, status=2).stderr
    assert "\x1b" not in said and "x1b[2J" in said
