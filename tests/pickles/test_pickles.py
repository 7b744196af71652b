"""What a release has pickled loads in every later one. make.py wrote the files, under the releases named."""

import copy
import dataclasses
import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hkdask
from tests.conftest import ROOT
from tests.pickles.make import samples

FILES = [Path(__file__).with_name(f"{release}.pickle") for release in ("052c271", "0b62e30")]


@pytest.fixture(params=FILES, ids=lambda path: path.stem)
def old(request):
    return pickle.loads(request.param.read_bytes())


@pytest.mark.parametrize("name", ["instance", "places"])
def test_an_instance_is_whole_and_can_be_solved(old, name):
    loaded, fresh = old[name], samples()[name]
    assert type(loaded) is hkdask.Instance
    assert np.allclose(loaded.weights, fresh.weights) and not loaded.weights.flags.writeable
    assert (loaded.labels, loaded.name, loaded.windows, loaded.before) == (fresh.labels, fresh.name, None, ())
    assert hkdask.solve(loaded, method="bounded").cost == pytest.approx(hkdask.solve(fresh).cost)


@pytest.mark.parametrize("name", ["tour", "path"])
def test_a_result_has_every_field_of_today(old, name):
    loaded, fresh = old[name], samples()[name]
    assert type(loaded) is hkdask.Result
    assert vars(loaded).keys() == vars(fresh).keys()
    for field in "tour", "labels", "closed", "optimal", "method", "walk", "schedule":
        assert getattr(loaded, field) == getattr(fresh, field)
    assert loaded.lower_bound == loaded.cost == pytest.approx(fresh.cost)
    assert pickle.loads(pickle.dumps(loaded)) == loaded


def test_a_plan_and_an_error(old):
    assert (type(old["plan"]), old["plan"].n, old["plan"].fits) == (hkdask.Plan, 4, True)
    assert "4 cities, asymmetric" in str(old["plan"])
    assert (type(old["error"]), str(old["error"])) == (hkdask.NoTourError, "none")


def test_only_the_second_release_kept_the_cities_with_a_result(tmp_path):
    first, second = (pickle.loads(path.read_bytes())["path"] for path in FILES)
    second.write(tmp_path / "route.gpx")
    assert "48.86" in (tmp_path / "route.gpx").read_text()
    with pytest.raises(hkdask.InputError, match="Solve the problem again"):
        first.write(tmp_path / "route.gpx")


def test_they_load_in_a_process_that_has_not_imported_hkdask():
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['tour'].cost)"
    done = subprocess.run([sys.executable, "-c", script, FILES[0]], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "18\n", done.stderr


class Spy(pickle.Unpickler):
    def __init__(self, data):
        super().__init__(io.BytesIO(data))
        self.modules = set()

    def find_class(self, module, name):
        self.modules.add(module)
        return super().find_class(module, name)


@pytest.fixture(scope="module")
def day():
    return hkdask.solve(hkdask.read(ROOT / "examples" / "deliveries.csv", speed="30km/h"))


@pytest.mark.parametrize("protocol", [0, 2, pickle.HIGHEST_PROTOCOL])
def test_new_pickles_name_only_public_paths(day, protocol):
    spy = Spy(pickle.dumps([samples(), day], protocol))
    _, loaded = spy.load()
    assert {module for module in spy.modules if module.startswith("hkdask")} == {"hkdask"}
    assert loaded == day
    assert loaded.schedule[1].start == day.schedule[1].start
    assert loaded._repr_html_() == day._repr_html_()


def test_copies_keep_their_fields(day):
    assert copy.deepcopy(day) == copy.copy(day) == dataclasses.replace(day) == day
