import csv
import math

import pytest

import hkdask
from hkdask._full import inline
from hkdask._full.table.walk import Solution
from tests import naive
from tests.helpers import planted, random_matrix

FOUR = [[0, 5, 9, 4], [5, 0, 3, 8], [9, 3, 0, 6], [4, 8, 6, 0]]
PUBLISHED = "burma14 ulysses16 gr17 br17 gr21 ulysses22 gr24 fri26 bayg29 bays29 wi29"


@pytest.mark.parametrize("name", PUBLISHED.split())
def test_published_optima(shared_data, name):
    with (shared_data / "manifest.tsv").open() as manifest:
        rows = csv.DictReader(manifest, delimiter="\t")
        row = next(row for row in rows if row["file"] in (f"tsplib/{name}.tsp", f"tsplib/{name}.atsp"))
    instance = hkdask.read(shared_data / row["file"])
    result = hkdask.solve(instance, method="full")
    assert result.cost == naive.route_cost(instance.weights, result.tour) == int(row["published_optimum"])


def test_a_result(capfd):
    result = hkdask.solve(hkdask.Instance(FOUR, ["a", "b", "c", "d"]))
    assert (result.cost, result.tour, result.labels, result.legs) == (
        18,
        [0, 1, 2, 3],
        list("abcd"),
        [5, 3, 6, 4],
    )
    assert (result.n, result.executor, result.resumed_from) == (4, "inline", 0)
    assert (result.optimal, result.lower_bound, result.method) == (True, 18, "full")
    assert capfd.readouterr() == ("", "")


def test_whole_floats_give_an_int():
    assert type(hkdask.solve([[0, 2.0, math.inf], [math.inf, 0, 1.0], [4.0, 1.0, 0]]).cost) is int


def test_progress_goes_through_the_stages_to_the_end():
    matrix, expected = planted(0, 24)
    calls = []
    result = hkdask.solve(matrix, progress=lambda *call: calls.append(call), method="full")
    assert (result.cost, result.executor) == (expected, "threads")
    assert (calls[0], calls[-1]) == (("stage 1/12", 0), ("join", 1))
    assert [done for _, done in calls] == sorted(done for _, done in calls)


@pytest.mark.parametrize("method", ["auto", "full"])
def test_a_city_that_cannot_be_left_is_named(method):
    matrix = random_matrix(0, 35, symmetric=False)
    matrix[7] = [math.inf] * 35
    with pytest.raises(hkdask.NoTourError, match="no usable edge leaves 7"):
        hkdask.solve(matrix, method=method)


@pytest.mark.parametrize("found", [Solution(0, [0, 2, 1, 3]), Solution(0, [0, 1, 0, 3])])
def test_a_wrong_tour_is_never_returned(monkeypatch, found):
    monkeypatch.setattr(inline, "solve_inline", lambda _: found)
    with pytest.raises(hkdask.HkdaskError, match="final check failed"):
        hkdask.solve(FOUR)


@pytest.mark.parametrize(
    "option", [{"threads": 0}, {"client": "tcp://127.0.0.1:1"}, {"threads": 1.5}, {"memory_limit": "lots"}]
)
@pytest.mark.parametrize("n", [5, 24])
@pytest.mark.parametrize("method", ["auto", "full"])
def test_bad_options(option, n, method):
    with pytest.raises(hkdask.InputError):
        hkdask.solve(random_matrix(0, n), method=method, **option)


def test_huge_weights_do_not_hide_that_no_tour_exists():
    matrix = [[7 ** (30 + a * b) if a // 3 == b // 3 else math.inf for b in range(6)] for a in range(6)]
    with pytest.raises(hkdask.NoTourError):
        hkdask.solve(matrix)
