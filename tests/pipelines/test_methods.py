import numpy as np
import pytest

from hkdask import Instance
from hkdask._model.options import Options
from pipelines import baselines, peers
from pipelines.full_sweep import full_sweep
from tests import naive
from tests.helpers import planted, random_matrix


@pytest.mark.parametrize("method", [baselines.m0, baselines.m1, baselines.m2])
@pytest.mark.parametrize("n", [4, 5, 9, 10, 16, 17])
def test_the_papers_methods_find_the_optimum(method, n):
    weights, expected = (
        planted(n, n) if n > 10 else (matrix := np.array(random_matrix(n, n)), naive.optimum(matrix))
    )
    cost, tour = method(weights, 2)
    assert (cost, naive.route_cost(weights, tour), sorted(tour)) == (expected, expected, list(range(n)))


def test_the_tables_come_to_the_papers_sizes():
    assert [round(baselines.table_bytes("m2", n) / 2**30, 1) for n in (28, 29)] == [5.2, 11.2]
    assert int(100 * (1 - baselines.table_bytes("m2", 28) / baselines.table_bytes("m0", 28))) == 48


def test_weights_that_the_tables_cannot_hold_are_refused():
    with pytest.raises(ValueError, match="cannot hold"):
        baselines.m2(np.array(random_matrix(0, 6, low=20000, high=30000)), 1)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("n", "bits"), [(4, 1), (9, 3), (10, 2)])
def test_the_full_sweep(n, bits, symmetric):
    matrix = random_matrix(n, n, symmetric=symmetric)
    assert full_sweep(Instance(matrix), Options(method="full", prefix_bits=bits)) == naive.optimum(matrix)


@pytest.mark.parametrize(("peer", "module"), [("python_tsp",) * 2, ("held_karp",) * 2, ("cp_sat", "ortools")])
def test_peers(peer, module):
    pytest.importorskip(module)
    weights = np.array(random_matrix(0, 8, symmetric=False))
    cost, tour = getattr(peers, peer)(weights, 1)
    assert cost == naive.route_cost(weights, tour) == naive.optimum(weights)
