import itertools
import math

import pytest

import hkdask
from tests import naive
from tests.full.stored.helpers import Stop
from tests.helpers import random_matrix

KINDS = [{"high": 4}, {"low": -9, "fractional": True}, {"missing": 0.4}, {"high": 2**58, "missing": 0.1}]
ENDS = [(None, None), (2, None), (None, 2), (5, 1)]


def stop_in_stage_3(stage, _done):
    if stage.startswith("stage 3"):
        raise Stop


def check(matrix, start, end, solve=hkdask.solve, **options):
    expected = naive.brute_force(matrix, False, start, end)
    if expected == math.inf:
        with pytest.raises(hkdask.NoTourError):
            solve(matrix, closed=False, start=start, end=end, **options)
        return
    result = solve(matrix, closed=False, start=start, end=end, **options)
    assert sorted(result.tour) == list(range(len(matrix)))
    assert start in (None, result.tour[0]) and end in (None, result.tour[-1])
    for cost in result.cost, sum(result.legs), naive.route_cost(matrix, result.tour, closed=False):
        assert cost == (expected if isinstance(expected, int) else pytest.approx(expected))


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", range(1, 7))
def test_every_choice_of_ends_matches_brute_force(n, kind, symmetric):
    matrix = random_matrix(n, n, symmetric=symmetric, **kind)
    for start, end in itertools.product([None, *range(n)], repeat=2):
        if start is None or start != end or n == 1:
            check(matrix, start, end)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("start", "end"), ENDS)
def test_paths_on_a_cluster_and_through_a_resumed_store(client, tmp_path, start, end, symmetric):
    def interrupted(*arguments, **keywords):
        with pytest.raises(Stop):
            hkdask.solve(*arguments, **keywords, store=tmp_path, progress=stop_in_stage_3)
        return hkdask.resume(tmp_path)

    matrix = random_matrix(0, 7, symmetric=symmetric)
    check(matrix, start, end, client=client)
    check(matrix, start, end, solve=interrupted)
    with pytest.raises(hkdask.StoreError, match="another problem or route"):
        hkdask.solve(matrix, store=tmp_path)


def test_a_start_rotates_a_tour_and_an_end_opens_it():
    instance = hkdask.Instance(random_matrix(0, 5, symmetric=False), ["Ys", "Éze", "Ulm", "Rab", "Hel"])
    plain, rotated = hkdask.solve(instance), hkdask.solve(instance, start="e\u0301ze")
    at = plain.tour.index(1)
    assert (rotated.tour, rotated.cost) == (plain.tour[at:] + plain.tour[:at], plain.cost)
    path = hkdask.solve(instance, end="Ulm")
    assert (path.closed, path.labels[-1], len(path.legs)) == (False, "Ulm", 4)


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ({"start": 3}, "from 0 to 2"),
        ({"end": -1}, "from 0 to 2"),
        ({"start": 1.0}, "from 0 to 2"),
        ({"start": "Oslu"}, "Did you mean Oslo"),
        ({"start": 1, "end": "Oslo"}, "one city"),
        ({"closed": True, "end": 1}, "closed tour"),
    ],
)
def test_bad_ends(ends, message):
    with pytest.raises(hkdask.InputError, match=message):
        hkdask.solve(hkdask.Instance(random_matrix(0, 3), ["Bern", "Oslo", "Riga"]), **ends)
