"""Stopping, killing and damaging a search that has a store."""

import json
import math
import random
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import xxhash
import zarr

import hkdask
from hkdask._bounded import solver
from hkdask._bounded.stages.checkpoints import Checkpoints
from hkdask._store import folders
from tests.bounded.helpers import KINDS, ROUTES, check, oracle, problem_of, solve_bounded, stubborn
from tests.conftest import ROOT
from tests.full.stored.helpers import Stop, contents, record
from tests.helpers import cli_json, run_cli, write_tsplib

FIXTURE = Path(__file__).parent / "format2.zarr"
MATRIX = stubborn(22)
HARD = {"good_tours": False, "commit_share": math.inf}


@pytest.fixture(scope="module")
def optimum():
    return hkdask.solve(MATRIX, method="full").cost


def stop(store, monkeypatch, matrix=MATRIX, route=None, stage=6, width=64, **options):
    """End a run at once after it commits this stage of a sweep that is so wide."""
    save = Checkpoints.save

    def saving(self, state, sweep):
        if sweep and sweep.width >= width and sweep.stage >= stage - 2:
            save(self, state, sweep)
            if sweep.stage >= stage:
                raise Stop

    with monkeypatch.context() as patch, pytest.raises(Stop):
        patch.setattr(Checkpoints, "save", saving)
        solve_bounded(matrix, route, store=store, **HARD | options)
    return store


def test_a_stopped_sweep_goes_on_from_its_stage(tmp_path, monkeypatch, optimum, caplog):
    result = hkdask.resume(stop(tmp_path, monkeypatch))
    assert (result.cost, result.optimal, result.method, result.resumed_from) == (optimum, True, "bounded", 6)
    assert not caplog.records
    assert [path.name for path in tmp_path.iterdir()] == ["zarr.json"]
    before = contents(tmp_path)
    assert hkdask.resume(tmp_path) == hkdask.solve(MATRIX, store=tmp_path) == result
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "kind", ["negative", "fractional", "sparse", "no road", "twins", "decimals", "64-bit"]
)
def test_every_kind_survives_the_store(tmp_path, monkeypatch, kind):
    for seed, route in enumerate(ROUTES.values(), len(KINDS)):
        matrix, store = problem_of(kind, seed, 9, seed % 2), tmp_path / str(seed)
        with suppress(pytest.fail.Exception, hkdask.NoTourError):  # some are settled at the root
            stop(store, monkeypatch, matrix, route, stage=2, width=1, cuts=False)
        assert check(matrix, route, oracle(matrix, route), store=store)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_tiny_problems(tmp_path, n):
    matrix = problem_of("small", n, n, False)
    assert check(matrix, {}, oracle(matrix, {}), store=tmp_path)
    assert hkdask.resume(tmp_path).cost == oracle(matrix, {})


@pytest.mark.parametrize("array", ["edges", "cuts", "prev_006", "states_006", "tolls_006"])
@pytest.mark.parametrize(
    "damage", [Path.unlink, lambda path: path.write_bytes(b"\xff" + path.read_bytes()[1:])]
)
def test_a_damaged_chunk_is_named_and_costs_only_its_sweep(
    tmp_path, monkeypatch, optimum, caplog, array, damage
):
    (chunk,) = stop(tmp_path, monkeypatch).glob(f"sweeps/*/{array}/c.0.0")
    damage(chunk)
    assert hkdask.resume(tmp_path).cost == optimum
    assert str(chunk.relative_to(tmp_path)) in caplog.text


def test_a_changed_bound_is_refused(tmp_path, monkeypatch):
    root = stop(tmp_path, monkeypatch) / "zarr.json"
    root.write_text(root.read_text().replace('"lower": ', '"lower": 1'))
    with pytest.raises(hkdask.StoreError, match="damaged"):
        hkdask.resume(tmp_path)


def test_a_store_keeps_its_method(tmp_path, monkeypatch):
    with pytest.raises(hkdask.StoreError, match="begun with --method bounded"):
        hkdask.solve(MATRIX, store=stop(tmp_path / "a", monkeypatch), method="full")
    assert hkdask.plan(MATRIX, store=tmp_path / "a").fits
    hkdask.solve(stubborn(10), store=tmp_path / "b")
    assert record(tmp_path / "b")["format"] == 1
    with pytest.raises(hkdask.StoreError, match="begun with --method full"):
        hkdask.solve(stubborn(10), store=tmp_path / "b", method="bounded")


def test_a_second_run_is_kept_out(tmp_path, monkeypatch):
    with (
        folders.LocalFolder(stop(tmp_path, monkeypatch)).locked(),
        pytest.raises(hkdask.StoreError, match="in use"),
    ):
        hkdask.resume(tmp_path)


def test_what_a_record_names_is_on_disk_before_it(tmp_path, monkeypatch):
    synced, write, checked = set(), folders.LocalFolder.write, []

    def checking(self, name, data):
        search = json.loads(data)["attributes"]["hkdask"]["search"] if name == "zarr.json" else None
        for array in search["sweep"]["arrays"] if search and search["sweep"] else ():
            chunk = tmp_path / "sweeps" / search["sweep"]["group"] / array / "c.0.0"
            assert chunk.exists() and {chunk, chunk.parent} <= synced
            checked.append(array)
        write(self, name, data)

    monkeypatch.setattr(folders, "_sync", synced.add)
    monkeypatch.setattr(folders.LocalFolder, "write", checking)
    stop(tmp_path, monkeypatch)
    assert len(checked) > 20


def test_commits_wait_until_the_run_can_afford_them(tmp_path, monkeypatch):
    now, commits, save = [0.0], [], Checkpoints.save

    def tick(self):
        now[0] += 1
        changed(self)

    def slow_save(self, *arguments):
        commits.append(now[0])
        commit = self.commit
        self.commit = lambda *what: (commit(*what), now.__setitem__(0, now[0] + 2))
        save(self, *arguments)
        del self.commit

    changed = solver.BoundedRun._changed
    monkeypatch.setattr("hkdask._base.clock.now", lambda: now[0])
    monkeypatch.setattr(solver.BoundedRun, "_changed", tick)
    monkeypatch.setattr(Checkpoints, "save", slow_save)
    solve_bounded(MATRIX, store=tmp_path)
    assert 1 < len(commits) < 0.1 * now[0] / 2


def test_the_first_commit_does_not_wait_for_an_import_that_a_folder_never_needs(tmp_path, monkeypatch):
    now = [0.0]
    commits = []
    is_due = Checkpoints.is_due

    def after_a_second(self, sweep):
        now[0] = self._began + 1
        commits.append(sweep is not None and is_due(self, sweep))
        return False

    monkeypatch.setattr("hkdask._base.clock.now", lambda: now[0])
    monkeypatch.setattr(Checkpoints, "is_due", after_a_second)
    monkeypatch.delitem(sys.modules, "zarr")
    solve_bounded(MATRIX, store=tmp_path, good_tours=False, cuts=False, threads=1)
    assert any(commits)


def test_the_commands_after_a_time_limit(tmp_path):
    store, problem = tmp_path / "run", write_tsplib(tmp_path / "problem", stubborn(50))
    done = run_cli("solve", problem, "--store", store, "--time-limit", 0.3, "--json", status=4)
    first, status = json.loads(done.stdout), cli_json("status", store)
    assert f"To carry on: hkdask resume {store}" in done.stderr
    assert (status["method"], status["finished"], status["cost"]) == ("bounded", False, None)
    assert (status["best_cost"], status["lower_bound"]) == (first["cost"], first["lower_bound"])
    second = cli_json("resume", store, "--time-limit", 0.3, status=4)
    assert first["lower_bound"] <= second["lower_bound"] < second["cost"] <= first["cost"]


def test_plain_zarr_reads_the_store_as_the_manual_says():
    root = zarr.open(FIXTURE, mode="r")
    about = root.attrs["hkdask"]
    sweep = about["search"]["sweep"]
    array = root[f"sweeps/{sweep['group']}/states_006"]
    cells, seal = array[0, :-1], array[0, -1:]
    assert seal.tobytes() == xxhash.xxh3_64_digest(
        f"{about['id']}/{array.path}/c.0.0".encode() + cells.tobytes()
    )
    states = cells.reshape(array.attrs["piece_shape"])
    assert len(states) == sweep["layer_sizes"][-1]
    assert (np.bitwise_count(states[:, 7]) == len(about["run"]["labels"]) - 1 - 6).all()


def test_the_store_of_format_2_still_resumes(tmp_path, caplog):
    """Never write this fixture again: it stands for the stores that users have."""
    store = shutil.copytree(FIXTURE, tmp_path / "store")
    weights = record(store)["run"]["weights"]
    result = hkdask.resume(store)
    assert (result.cost, result.resumed_from) == (hkdask.solve(weights, method="full").cost, 6)
    assert not caplog.records


VICTIM = """
import sys
from tests.bounded.helpers import solve_bounded, stubborn
matrix, store = stubborn(22, int(sys.argv[1])), sys.argv[2]
solve_bounded(stubborn(12), store=store + "-warm", commit_share=float("inf"), good_tours=False)
print(flush=True)
solve_bounded(matrix, store=store, commit_share=float("inf"), good_tours=False)
sys.stdin.read()
"""


@pytest.mark.parametrize("seed", [s if s < 1 else pytest.param(s, marks=pytest.mark.slow) for s in range(20)])
def test_kill_9_at_a_random_moment(tmp_path, seed):
    store, command = tmp_path / "store", [sys.executable, "-c", VICTIM, str(seed)]
    with subprocess.Popen(
        [*command, store], cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as victim:
        victim.stdout.readline()
        time.sleep(1.5 * random.Random(seed).random())
        victim.kill()
    matrix = stubborn(22, seed)
    result = solve_bounded(matrix, store=store)
    print(f"resumed from stage {result.resumed_from}")
    assert (result.cost, result.optimal) == (hkdask.solve(matrix, method="full").cost, True)
