import json

import pytest

from hkdask._full.stored.tables import Tables
from tests.helpers import solve_with


class Stop(Exception):
    pass


def stop_at(stage):
    """A progress function that ends the run once the first task of a stage (or "join") is done."""
    seen = []

    def progress(name, _done):
        seen.append(name)
        if sum(name.startswith(f"stage {stage}/") or name == stage for name in seen) == 2:
            raise Stop

    return progress


def stopped_store(store, matrix, stage, **options):
    with pytest.raises(Stop):
        solve_with(
            matrix, store=store, progress=stop_at(stage), **{"prefix_bits": 2, "threads": 1, **options}
        )
    return store


def record(store):
    return json.loads((store / "zarr.json").read_text())["attributes"]["hkdask"]


def contents(folder):
    return {
        path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*")
    }


def spy(monkeypatch, method):
    """The names of the chunks that `Tables.read` or `Tables.write` is called for."""
    names, original = [], getattr(Tables, method)

    def recording(self, chunk, *rest):
        names.append(chunk.name)
        return original(self, chunk, *rest)

    monkeypatch.setattr(Tables, method, recording)
    return names
