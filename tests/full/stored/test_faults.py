import errno
import json
import os
import shutil

import pytest

import hkdask
from hkdask._full.stored.tables import Tables
from hkdask._store import folders
from tests.full.stored.helpers import contents, record, spy, stopped_store
from tests.helpers import assert_optimal, random_matrix, run_cli, solve_with

MATRIX = random_matrix(5, 9)
BAD_RESULT = {"cost": 1, "tour": [0], "cell_cost": 1, "cell_tour": list(range(9))}


def flip(path, _other):
    data = bytearray(path.read_bytes())
    data[0] ^= 1
    path.write_bytes(data)


def swap(path, other):
    ours, theirs = path.read_bytes(), other.read_bytes()
    path.write_bytes(theirs)
    other.write_bytes(ours)


FAULTS = {
    "missing": lambda path, _: path.unlink(),
    "empty": lambda path, _: path.write_bytes(b""),
    "cut short": lambda path, _: path.write_bytes(path.read_bytes()[:-3]),
    "flipped": flip,
    "swapped": swap,
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("stage", [4, "join"])
def test_a_damaged_cost_chunk_is_named_and_made_again(tmp_path, caplog, monkeypatch, fault, stage):
    stopped_store(tmp_path, MATRIX, stage)
    array = f"costs/layer_{3 if stage == 4 else 4:02}/forward_body_1"
    FAULTS[fault](tmp_path / array / "c.0.0", tmp_path / array / "c.1.0")
    written = spy(monkeypatch, "write")
    assert_optimal(hkdask.resume(tmp_path), MATRIX)
    assert f"{array}/c.0.0" in caplog.text
    assert f"{array}/c.0.0" in written
    assert f"{array[:-1]}2/c.0.0" not in written


@pytest.mark.parametrize("fault", FAULTS)
def test_a_damaged_prev_chunk_is_named_and_made_again(tmp_path, caplog, monkeypatch, fault):
    store, trial = stopped_store(tmp_path / "store", MATRIX, "join"), tmp_path / "trial"
    read = spy(monkeypatch, "read")
    hkdask.resume(shutil.copytree(store, trial))
    name = next(name for name in read if name.startswith("prev/layer_03"))
    FAULTS[fault](
        store / name, next(path for path in store.glob("prev/layer_03/*/c.*") if path != store / name)
    )
    assert_optimal(hkdask.resume(store), MATRIX)
    assert name in caplog.text
    assert (store / name).read_bytes() == (trial / name).read_bytes()


def test_a_store_that_lost_every_chunk_still_gives_the_optimum(tmp_path):
    stopped_store(tmp_path, MATRIX, "join")
    for table in "costs", "prev":
        shutil.rmtree(tmp_path / table)
    assert_optimal(hkdask.resume(tmp_path), MATRIX)


def test_storage_that_keeps_damaging_a_chunk_is_given_up_on(tmp_path, monkeypatch):
    write = Tables.write
    monkeypatch.setattr(Tables, "write", lambda s, c, cells: "costs/layer_02" in c.name or write(s, c, cells))
    monkeypatch.setattr(Tables, "sync", lambda *_: None)
    with pytest.raises(hkdask.StoreError, match=r"layer_02.*damaged each time"):
        hkdask.solve(MATRIX, store=tmp_path)


def test_a_run_resumes_from_the_state_at_every_sync_and_removal(tmp_path, monkeypatch):
    """What a kill would leave, at each step of creation, commit and clean-up."""
    matrix, store, states = random_matrix(0, 5), tmp_path / "store", []

    def after_a_copy(function):
        def copying(*arguments, **keywords):
            states.append(shutil.copytree(store, tmp_path / str(len(states))))
            return function(*arguments, **keywords)

        return copying

    with monkeypatch.context() as patch:
        for name in "fsync", "unlink", "rmdir":
            patch.setattr(os, name, after_a_copy(getattr(os, name)))
        solve_with(matrix, store=store, threads=1)
    assert len(states) > 50
    for state in states:
        assert_optimal(hkdask.solve(matrix, store=state), matrix)
        assert not list(state.rglob("*.partial"))
        assert not (state / "costs").exists()


def test_a_layer_is_on_disk_and_recorded_before_the_one_it_replaces_goes(tmp_path, monkeypatch):
    synced, checked, remove = [], [], folders.LocalFolder.remove

    def checking(self, name):
        if name != "costs":
            layer = int(name[-2:]) + 1
            chunks = list(tmp_path.glob(f"*/layer_{layer:02}/*/c.*"))
            assert {*chunks, *(chunk.parent for chunk in chunks)} <= set(synced)
            assert (record(tmp_path)["stages_done"], synced[-1]) == (layer, tmp_path)
            checked.extend(chunks)
        remove(self, name)

    monkeypatch.setattr(folders, "_sync", synced.append)
    monkeypatch.setattr(folders.LocalFolder, "remove", checking)
    hkdask.solve(MATRIX, store=tmp_path)
    assert len(checked) > 10


@pytest.mark.parametrize("room", [3, 30, 60])
def test_a_full_disk_is_named_and_the_run_resumes(tmp_path, monkeypatch, room):
    renames, replace = iter(range(room)), os.replace

    def filling(*arguments):
        if next(renames, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(*arguments)

    with monkeypatch.context() as patch, pytest.raises(hkdask.StoreError, match="is full"):
        patch.setattr(os, "replace", filling)
        solve_with(MATRIX, store=tmp_path, prefix_bits=2)
    assert_optimal(hkdask.resume(tmp_path), MATRIX)


def edit_record(store, change):
    document = json.loads((store / "zarr.json").read_text())
    change(document["attributes"]["hkdask"])
    (store / "zarr.json").write_text(json.dumps(document))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda store: edit_record(store, lambda about: about.update(format=99)), "format 99.*Upgrade"),
        (lambda store: edit_record(store, lambda about: about["run"].update(offset=1)), "damaged"),
        (lambda store: edit_record(store, lambda about: about.update(result=BAD_RESULT)), "damaged"),
        (lambda store: (store / "zarr.json").write_text('{"attributes": {}}'), "not an hkdask store"),
        (lambda store: (store / "zarr.json").rename(store / "notes.txt"), "holds other files"),
    ],
)
def test_what_is_not_a_sound_store_is_refused_and_untouched(tmp_path, spoil, message):
    spoil(stopped_store(tmp_path, MATRIX, 3))
    before = contents(tmp_path)
    with pytest.raises(hkdask.StoreError, match=message):
        hkdask.solve(MATRIX, store=tmp_path)
    run_cli("resume", tmp_path, status=2)
    assert contents(tmp_path) == before


def test_another_problems_store_is_refused_and_untouched(tmp_path):
    before = contents(stopped_store(tmp_path, MATRIX, 3))
    with pytest.raises(hkdask.StoreError, match="another problem"):
        hkdask.solve(random_matrix(6, 9), store=tmp_path)
    assert contents(tmp_path) == before


def test_a_file_or_nothing_is_no_store(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(hkdask.StoreError, match="Not a directory"):
        hkdask.solve(MATRIX, store=tmp_path / "file")
    with pytest.raises(hkdask.StoreError, match="no store"):
        hkdask.resume(tmp_path / "absent")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_store_in_use_is_refused(tmp_path):
    refusals = []

    def second_run(*_):
        with pytest.raises(hkdask.StoreError, match="in use") as refusal:
            hkdask.resume(tmp_path)
        refusals.append(refusal)

    assert_optimal(hkdask.solve(MATRIX, store=tmp_path, progress=second_run), MATRIX)
    assert refusals


def test_a_worker_that_cannot_see_the_store_is_named_before_any_work(tmp_path, client, monkeypatch):
    elsewhere = folders.LocalFolder(tmp_path / "another disk")
    monkeypatch.setattr(folders.LocalFolder, "__getstate__", lambda _: vars(elsewhere), raising=False)
    with pytest.raises(hkdask.StoreError, match=r"worker tcp://127.* cannot see the store"):
        hkdask.solve(MATRIX, store=tmp_path / "store", client=client)
    assert [path.name for path in (tmp_path / "store").iterdir()] == ["zarr.json"]


def test_a_result_whose_two_forms_differ_is_refused_and_untouched(tmp_path):
    hkdask.solve(MATRIX, store=tmp_path)
    root = tmp_path / "zarr.json"
    root.write_text(root.read_text().replace('"cell_cost": ', '"cell_cost": 1'))
    (tmp_path / "costs").mkdir()
    before = contents(tmp_path)
    with pytest.raises(hkdask.StoreError, match="damaged"):
        hkdask.resume(tmp_path)
    assert contents(tmp_path) == before
