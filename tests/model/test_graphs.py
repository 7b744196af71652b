"""Python's other ways to hold a problem."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import hkdask
from hkdask import InputError, Instance
from tests import naive
from tests.helpers import random_matrix

INF = math.inf
EDGES = [("a", "b", 1), ("b", "c", 2), ("c", "a", 0)]


def graph(kind, edges=EDGES):
    made = kind()
    made.add_weighted_edges_from(edges)
    return made


def test_networkx():
    assert Instance(graph(nx.Graph)).weights.tolist() == [[0, 1, 0], [1, 0, 2], [0, 2, 0]]
    assert Instance(graph(nx.DiGraph)).weights.tolist() == [[0, 1, INF], [INF, 0, 2], [0, INF, 0]]
    assert hkdask.solve(graph(nx.MultiGraph, [*EDGES, ("a", "b", 9), ("b", "c", 1)])).cost == 2
    with pytest.raises(InputError, match="from 0 to 1 has no 'weight'"):
        hkdask.solve(nx.cycle_graph(4))


def test_in_a_sparse_array_absent_is_no_edge_and_zero_is_one():
    array = sparse.csr_array(([1, 2, 0], ([0, 1, 2], [1, 2, 0])), shape=(3, 3))
    assert Instance(array).weights.tolist() == [[0, 1, INF], [INF, 0, 2], [0, INF, 0]]


def test_pdist():
    vector = pdist(np.random.default_rng(0).random((6, 2)))
    assert Instance(vector).weights.tolist() == squareform(vector).tolist()
    with pytest.raises(InputError, match="not one for each pair"):
        Instance(vector[1:])


def test_a_dict_of_dicts():
    with pytest.warns(UserWarning, match="outer key to the inner"):
        instance = Instance({"a": {"b": 1}, "b": {"a": 2, "c": 3}})
    assert (instance.labels, instance.weights[1].tolist()) == (("a", "b", "c"), [2, 0, 3])


def test_from_points_heeds_headings():
    frame = pd.DataFrame({"Longitude": [8.54, 7.45], "city": ["Zürich", "Bern"], "Latitude": [47.37, 46.95]})
    instance = Instance.from_points(frame, "haversine")
    assert (round(instance.weights[0, 1]), instance.labels) == (95, ("Zürich", "Bern"))
    with pytest.warns(UserWarning, match="haversine"):
        Instance.from_points(frame)


def test_an_int_is_a_position_unless_it_cannot_be():
    instance = Instance(random_matrix(0, 4), [1, 2, 3, 40])
    with pytest.warns(UserWarning, match="start='2'"):
        assert hkdask.solve(instance, start=2).labels[0] == "3"
    assert hkdask.solve(instance, start=40).labels[0] == "40"


@pytest.mark.parametrize("seed", range(20))
def test_revisits(seed):
    matrix = random_matrix(seed, 6, symmetric=seed % 2, missing=0.4, fractional=seed % 3 == 0)
    roads = nx.DiGraph(
        (a, b, {"weight": w}) for a, row in enumerate(matrix) for b, w in enumerate(row) if w < INF
    )
    expected = naive.brute_force(nx.floyd_warshall_numpy(roads, range(6)), closed := seed < 14)
    if expected == INF:
        with pytest.raises(hkdask.NoTourError):
            hkdask.solve(matrix, revisit=True, closed=closed)
        return
    result = hkdask.solve(matrix, revisit=True, closed=closed)
    assert result.cost == pytest.approx(expected)
    assert sum(matrix[a][b] for a, b in itertools.pairwise(result.walk)) == pytest.approx(expected)
    assert set(result.walk) == set(result.tour) == set(range(6))


def test_revisits_with_a_negative_round_trip():
    with pytest.raises(InputError, match="negative cost"):
        hkdask.solve([[0, -1, 2], [-1, 0, 2], [2, 2, 0]], revisit=True)


def test_progress_true_shows_the_commands_display(capsys):
    hkdask.solve(random_matrix(0, 24), method="full", progress=True)
    assert "stage 1/12" in capsys.readouterr().err
