"""Wide layers when workers go, runs are killed and chunks are damaged, with rules and without."""

import json
import math
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import zarr
from distributed.core import Status

import hkdask
from hkdask import Instance
from hkdask._base.errors import PieceDamaged
from hkdask._bounded.rules import relaxation
from hkdask._bounded.stages import runner
from hkdask._bounded.stages.checkpoints import Checkpoints
from hkdask._bounded.stages.cutoff import Cutoff
from hkdask._bounded.stages.wide import stages, stored
from hkdask._store import buckets, folders
from hkdask._store.chunks import Chunks
from tests.bounded.helpers import solve_bounded, stubborn
from tests.bounded.test_store import HARD, stop
from tests.conftest import ROOT
from tests.dask.clusters import Cluster
from tests.dask.test_faults import set_status, two  # noqa: F401
from tests.full.stored.helpers import record
from tests.rules.helpers import day_of
from tests.rules.oracle import Day

FIXTURE = Path(__file__).parent / "format4.zarr"
NAMES = ["plain", "rules"]
STOP = {"stage": 5, "width": 16}


def make_wide(patch, stages=range(2, 8), pieces=4):
    """The middle stages are wide, and with rules the bound is weak enough for the sweeps to matter."""
    advanced = runner.StageRunner._advanced

    def in_the_middle(self, sweep, least_limit):
        self._is_quick = lambda _: sweep.stage not in stages
        return advanced(self, sweep, least_limit)

    patch(runner.StageRunner, "_advanced", in_the_middle)
    patch(runner.StageRunner, "_pieces", lambda *_: pieces)
    patch(relaxation.RuleRelaxation, "_is_round_due", lambda self: not self._walks.rounds)


def problem_and_optimum(name, seed=0):
    if name == "plain":
        matrix = stubborn(20, seed)
        return matrix, hkdask.solve(matrix, method="full").cost
    day = day_of("pairs", seed + 1, 14)
    return Instance(**day), Day(**day).optimum_by_sets()


@pytest.fixture(autouse=True)
def wide(monkeypatch):
    make_wide(monkeypatch.setattr)


@pytest.fixture(scope="module", params=NAMES)
def case(request):
    return problem_and_optimum(request.param)


def in_a_wide_stage(monkeypatch, action):
    """Once, just before the tasks of a stage whose layer has been made by two workers."""
    run_stage = stages.run_stage
    done = []

    def running(executor, stage, shares, parts, check):
        if not done and stage >= 5 and len(shares) == 2:
            done.append(action())
        return run_stage(executor, stage, shares, parts, check)

    monkeypatch.setattr(stages, "run_stage", running)
    return done


@pytest.mark.parametrize("with_store", [False, True])
def test_a_lost_worker(tmp_path, case, monkeypatch, caplog, with_store):
    problem, optimum = case
    alone = solve_bounded(problem, threads=1, good_tours=False)
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(2)
        killed = in_a_wide_stage(monkeypatch, cluster.kill_worker)
        store = tmp_path / "store" if with_store else None
        result = solve_bounded(problem, client=cluster.client, store=store, good_tours=False)
    assert killed
    assert (result, result.cost, result.optimal) == (alone, optimum, True)
    assert ("A stage is run again" if with_store else "A sweep is run again") in caplog.text


def test_a_paused_worker(two, case, monkeypatch, caplog):  # noqa: F811
    problem, optimum = case
    monkeypatch.setattr("hkdask._dask.flight._PAUSE_SECONDS", 0)
    in_a_wide_stage(monkeypatch, lambda: set_status(two, Status.paused))
    result = solve_bounded(problem, client=two, good_tours=False)
    assert (result.cost, result.optimal) == (optimum, True)
    assert "paused for lack of memory" in caplog.text


def test_workers_that_cannot_see_the_store_keep_the_layers(client, tmp_path, case, monkeypatch, caplog):
    problem, optimum = case
    monkeypatch.setattr("hkdask._store.chunks.read_record", lambda _: None)
    result = solve_bounded(problem, client=client, store=tmp_path, **HARD)
    assert (result.cost, result.optimal) == (optimum, True)
    assert "cannot see the store" in caplog.text


@pytest.mark.parametrize("stage", [3, 5, 9, 10])
def test_a_stopped_sweep_goes_on_from_its_stage(tmp_path, case, monkeypatch, caplog, stage):
    problem, optimum = case
    stop(tmp_path, monkeypatch, problem, stage=stage, width=16)
    about = record(tmp_path)
    wide = about["search"]["sweep"]["wide"]
    named = {entry["group"] for entry in [*wide["prev"], wide["layer"]] if entry}
    assert about["format"] == 4
    assert {path.name for path in (tmp_path / "pieces").iterdir()} == {"zarr.json", *named}
    result = hkdask.resume(tmp_path)
    assert (result.cost, result.optimal, result.resumed_from) == (optimum, True, stage)
    assert not caplog.records
    assert [path.name for path in tmp_path.iterdir()] == ["zarr.json"]
    assert record(tmp_path)["format"] < 4


def _flip_a_state(path):
    data = bytearray(path.read_bytes())
    data[-12] ^= 1
    path.write_bytes(data)


DAMAGES = {
    "missing": Path.unlink,
    "a bit": _flip_a_state,
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-20]),
    "zeros": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "noise": lambda path: path.write_bytes(np.random.default_rng(0).bytes(path.stat().st_size)),
    "misplaced": lambda path: shutil.copy(min(set(path.parents[1].glob("*/c.0.0")) - {path}), path),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_part_is_named_and_costs_only_its_sweep(tmp_path, case, monkeypatch, caplog, damage):
    problem, optimum = case
    chunks = stop(tmp_path, monkeypatch, problem, **STOP).glob("pieces/states_*/*/c.0.0")
    chunk = max(chunks, key=lambda path: path.stat().st_size)
    DAMAGES[damage](chunk)
    assert hkdask.resume(tmp_path).cost == optimum
    assert str(chunk.relative_to(tmp_path)) in caplog.text


@pytest.mark.parametrize("change", [1 << 40, -(1 << 40), 1, -1])
def test_a_change_to_any_cell_of_an_index_is_found(tmp_path, change):
    """A first row beyond the rows gives the same slices if the buckets on that side of it are empty."""
    chunks = Chunks(folders.LocalFolder(tmp_path), "store")
    starts = np.array([0, 0, 0, 3, 3, 3])
    count = len(starts) - 1
    buckets.write(chunks, "part", np.arange(6).reshape(3, 2), starts)
    file = tmp_path / "part" / "c.0.0"
    sound = np.fromfile(file, "<i8")
    for cell in range(2 * count + 1):
        damaged = sound.copy()
        damaged[cell] += change
        damaged.tofile(file)
        with pytest.raises(PieceDamaged):
            buckets.read(chunks, ["part"], range(count), count, words=2)


def test_a_part_that_goes_missing_before_its_commit_costs_only_its_sweep(tmp_path, monkeypatch, caplog):
    problem, optimum = problem_and_optimum("plain")
    write = stored.Destination.write
    removed = []

    def losing_one(self, number, part, prev):
        write(self, number, part, prev)
        if not removed:
            removed.append(f"{stored.array_name(self.parts_group, number)}/c.0.0")
            (tmp_path / removed[0]).unlink()

    monkeypatch.setattr(stored.Destination, "write", losing_one)
    monkeypatch.setattr(Checkpoints, "is_due", lambda *_: bool(removed) and not caplog.records)
    assert solve_bounded(problem, store=tmp_path, threads=1).cost == optimum
    assert removed[0] in caplog.text


def test_a_damaged_prev_is_found_on_the_way_back(tmp_path, case, monkeypatch, caplog):
    problem, optimum = case
    gathered = stages.WideStages.gathered

    def damaging(self, sweep):
        for chunk in [] if caplog.records else tmp_path.glob("pieces/prev_*/*/c.0.0"):
            chunk.write_bytes(b"\xff" + chunk.read_bytes()[1:])
        return gathered(self, sweep)

    monkeypatch.setattr(stages.WideStages, "gathered", damaging)
    assert solve_bounded(problem, store=tmp_path, good_tours=False).cost == optimum
    assert "pieces/prev_" in caplog.text


def test_a_layer_that_its_cutoff_empties_is_not_read(tmp_path, monkeypatch):
    """Its parts hold more states than the width, which may be many times the caller's memory."""
    gathered = stages.WideStages.gathered
    sizes = []

    def emptying_first(self, sweep):
        layer = sweep.layer._replace(cutoff=Cutoff(sweep.layer.least_bound))
        with monkeypatch.context() as patch:
            patch.setattr(stored.StoredParts, "read", lambda *_: pytest.fail("read"))
            sizes.append(gathered(self, sweep._replace(layer=layer)).size)
        return gathered(self, sweep)

    monkeypatch.setattr(stages.WideStages, "gathered", emptying_first)
    solve_bounded(stubborn(20), store=tmp_path, threads=1)
    assert set(sizes) == {0}


def test_a_disk_that_spoils_every_part_is_given_up_on(tmp_path, monkeypatch):
    monkeypatch.setattr(folders.LocalFolder, "_read_range", lambda _, name, start, stop: bytes(stop - start))
    with pytest.raises(hkdask.StoreError, match=r"6 times.*Check the storage") as caught:
        solve_bounded(stubborn(20), store=tmp_path)
    assert sorted(caught.value.result.tour) == list(range(20))


def test_pieces_are_on_disk_before_the_record_names_them(tmp_path, monkeypatch):
    synced = set()
    checked = []
    write = folders.LocalFolder.write

    def checking(self, name, data, synced_now=True, **keywords):
        search = json.loads(data)["attributes"]["hkdask"]["search"] if name == "zarr.json" else None
        wide = search and search["sweep"] and search["sweep"].get("wide")
        for entry in filter(None, [*wide["prev"], wide["layer"]]) if wide else ():
            files = set((tmp_path / "pieces" / entry["group"]).rglob("*"))
            assert files <= synced
            checked.extend(files)
        write(self, name, data)

    monkeypatch.setattr(folders, "_sync", synced.add)
    monkeypatch.setattr(folders.LocalFolder, "write", checking)
    stop(tmp_path, monkeypatch, stubborn(20), **STOP)
    assert len(checked) > 20


def test_plain_zarr_reads_a_part_as_the_manual_says():
    root = zarr.open(FIXTURE, mode="r")
    about = root.attrs["hkdask"]
    layer = about["search"]["sweep"]["wide"]["layer"]
    row = np.dtype([(name, kind, tuple(shape)) for name, kind, shape in layer["fields"]], align=True)
    cells = root[f"pieces/{layer['group']}/0000"][0, :-1]
    states = cells[2049:].view(row)
    assert len(states) == cells[2048] > 0
    assert (np.bitwise_count(states["left"]) == len(about["run"]["labels"]) - 1 - 5).all()


def test_the_store_of_format_4_still_resumes(tmp_path, caplog):
    """Never write this fixture again: it stands for the stores that users have."""
    store = shutil.copytree(FIXTURE, tmp_path / "store")
    result = hkdask.resume(store)
    assert (result.cost, result.resumed_from) == (problem_and_optimum("rules")[1], 5)
    assert not caplog.records


VICTIM = """
import sys
from tests.bounded.helpers import solve_bounded
from tests.bounded.test_wide_faults import HARD, make_wide, problem_and_optimum
make_wide(setattr)
name, seed, store = sys.argv[1:]
problem, _ = problem_and_optimum(name, int(seed))
solve_bounded(problem, good_tours=False)
print(flush=True)
solve_bounded(problem, store=store, **HARD)
sys.stdin.read()
"""


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", [s if s < 1 else pytest.param(s, marks=pytest.mark.slow) for s in range(20)])
def test_kill_9_at_a_random_moment(tmp_path, seed, name):
    command = [sys.executable, "-c", VICTIM, name, str(seed), tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as victim:
        victim.stdout.readline()
        while not (tmp_path / "pieces").exists() and victim.poll() is None:
            time.sleep(0.001)
        time.sleep(0.3 * random.Random(seed).random())
        victim.kill()
    problem, optimum = problem_and_optimum(name, seed)
    result = solve_bounded(problem, store=tmp_path, commit_share=math.inf)
    print(f"resumed from stage {result.resumed_from}")
    assert (result.cost, result.optimal) == (optimum, True)
