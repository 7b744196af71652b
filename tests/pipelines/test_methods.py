from types import SimpleNamespace

import numpy as np
import pytest

from hkdask import Instance
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from pipelines import baselines, peers, rule_peers
from pipelines.config import Case, load
from pipelines.days import DAYS
from pipelines.instances import make_instance
from pipelines.measure import measure
from pipelines.no_join import no_join
from tests import naive
from tests.helpers import planted, random_matrix
from tests.rules.oracle import Day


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
def test_the_sweep_with_no_join(n, bits, symmetric):
    matrix = random_matrix(n, n, symmetric=symmetric)
    assert no_join(Instance(matrix), Options(method="full", prefix_bits=bits)) == naive.optimum(matrix)


def test_a_file_may_use_the_old_name_of_the_sweep_with_no_join(tmp_path):
    (path := tmp_path / "old.toml").write_text(
        '[[sweep]]\nmethod = ["full-sweep", "m2"]\n'
        '[[figure]]\nname = "full-sweep"\ntitle = "Old"\nrelative_to = { method = "full-sweep" }\n'
    )
    experiment = load(str(path), quick=False, tsplib=None)
    assert [case.method for case in experiment.cases] == ["no-join", "m2"]
    (figure,) = experiment.figures
    assert (figure.name, figure.relative_to) == ("full-sweep", {"method": "no-join"})


@pytest.mark.parametrize(("peer", "module"), [("python_tsp",) * 2, ("held_karp",) * 2, ("cp_sat", "ortools")])
def test_peers(peer, module):
    pytest.importorskip(module)
    weights = np.array(random_matrix(0, 8, symmetric=False))
    cost, tour = getattr(peers, peer)(weights, 1)
    assert cost == naive.route_cost(weights, tour) == naive.optimum(weights)


def test_cp_sat_scales_two_decimals_and_refuses_more():
    pytest.importorskip("ortools")
    whole = np.array(random_matrix(0, 8, symmetric=False))
    assert peers.cp_sat(whole / 100, 1)[0] == naive.optimum(whole) / 100
    with pytest.raises(ValueError, match="two decimals"):
        peers.cp_sat(whole / 1000, 1)


@pytest.mark.parametrize(("peer", "module"), [("cp_sat", "ortools"), ("didp", "didppy")])
@pytest.mark.parametrize("family", DAYS)
def test_peers_with_rules(peer, module, family):
    pytest.importorskip(module)
    day = make_instance(family, 8, 1)
    problem = Problem(day)
    expected = Day(day.weights.tolist(), day.windows, day.service, before=day.before).optimum()
    assert rule_peers.checked_cost(problem, getattr(rule_peers, peer)(problem, 1)) == expected


def measured(case, scratch):
    sent = []
    measure(case, None, scratch, SimpleNamespace(send=sent.append))
    return sent[0]


@pytest.mark.parametrize("store", ["none", "prev"])
def test_the_bounded_method_searches_afresh_in_each_repeat(store, tmp_path):
    weights = make_instance("asymmetric", 9, 0).weights
    assert (weights != weights.T).any()
    row = measured(Case("bounded", "asymmetric", 9, threads=1, store=store), tmp_path)
    assert (row["status"], row["cost"]) == ("ok", naive.optimum(weights))
    assert row["trees"] > 0
    assert not (tmp_path / "run.zarr").exists()


def test_a_search_that_gives_up_is_not_marked_as_skipped(tmp_path, monkeypatch):
    monkeypatch.setattr("pipelines.methods.BoundedRun.is_settled", False)
    assert measured(Case("bounded", n=9, threads=1), tmp_path)["status"] == "gave-up"
