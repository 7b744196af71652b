"""The reader against published figures."""

import csv

import numpy as np
import pytest

from hkdask import solve
from hkdask._base.errors import InputError
from hkdask._formats import read


def length(instance, tour):
    return instance.weights[tour, np.roll(tour, -1)].sum()


@pytest.fixture(scope="module")
def manifest(shared_data):
    with (shared_data / "manifest.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize(("name", "expected"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)])
def test_canonical_tour_lengths(shared_data, name, expected):
    instance = read(shared_data / "tsplib" / f"{name}.tsp")
    assert length(instance, np.arange(instance.n)) == expected


def test_optimal_tours_cost_the_published_optimum(shared_data, manifest):
    tours = [row for row in manifest if row["file"].endswith(".opt.tour")]
    assert tours
    for row in tours:
        instance = read(shared_data / row["file"].replace(".opt.tour", ".tsp"))
        nodes = (shared_data / row["file"]).read_text().split("TOUR_SECTION")[1].split()
        tour = [instance.labels.index(node) for node in nodes[: instance.n]]
        assert length(instance, tour) == int(row["published_optimum"]), row["file"]


def test_every_problem_is_read_or_refused_by_name(shared_data, manifest):
    for row in manifest:
        path = shared_data / row["file"]
        if "FIXED_EDGES_SECTION" in row["notes"]:
            with pytest.raises(InputError, match="FIXED_EDGES_SECTION is not supported"):
                read(path)
        elif path.suffix in (".vrp", ".tour"):
            with pytest.raises(InputError, match=r"TYPE (CVRP|TOUR) is not supported"):
                read(path)
        elif path.suffix in (".tsp", ".atsp"):
            instance = read(path)
            assert (instance.n, instance.weights.dtype) == (int(row["n"]), np.int64), row["file"]


def test_tables_give_their_published_optimum(shared_data, manifest):
    # These are in the manifest's notes.
    unpublished = {"p01_xy.txt": 284.3809, "tsp_5_1": 4}
    rows = [row for row in manifest if row["file"].startswith("tables/")]
    assert rows
    for row in rows:
        path = shared_data / row["file"]
        instance = read(path, missing=-1 if path.name == "minus_one_missing.csv" else None)
        assert instance.n == int(row["n"]), path.name
        if expected := row["published_optimum"] or unpublished.get(path.name):
            assert solve(instance, method="full").cost == pytest.approx(float(expected), abs=1e-4), path.name


def test_minus_one_asks_and_then_solves(shared_data):
    path = shared_data / "tables" / "minus_one_missing.csv"
    with pytest.raises(InputError, match="--missing -1"):
        read(path)
    assert solve(read(path, missing=-1)).cost == 7 + 4 + 3 + 5 + 1
