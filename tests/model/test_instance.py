import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from hkdask._base.errors import InputError
from hkdask._model.instance import Instance, as_instance, random_instance
from hkdask._model.weights import as_weights

INF = math.inf
BIG = 2**60 + 1


def pair(there, back):
    return [[0, there], [back, 0]]


@pytest.mark.parametrize(
    ("matrix", "dtype", "there", "back"),
    [
        (pair(-1, 2.0), np.int64, -1, 2),
        (pair(BIG, 2.0), np.int64, BIG, 2),
        (pair(1, 2.5), np.float64, 1, 2.5),
        (pair(1, INF), np.float64, 1, INF),
        (pair(BIG, INF), object, BIG, INF),
        (pair(np.int64(BIG), np.float32(INF)), object, BIG, INF),
        (pair(10**400, 1), object, 10**400, 1),
        (pair(Decimal("1.5"), Fraction(4, 2)), np.float64, 1.5, 2),
        (np.array(pair(1, 2), np.float32), np.int64, 1, 2),
        (np.array(pair(1, 2.5), np.longdouble), np.float64, 1, 2.5),
        (np.array(pair(2.0**63, 1)), np.float64, 2**63, 1),
        (np.array(pair(BIG, 1), np.uint64), np.int64, BIG, 1),
        (np.array(pair(2**64 - 1, 1), np.uint64), object, 2**64 - 1, 1),
        (pd.DataFrame({0: [0, BIG], 1: [INF, 0]}), object, INF, BIG),
        ([[None, 1], [2, "-"]], np.int64, 1, 2),
        (np.array([[np.nan, 1], [2, -INF]]), np.int64, 1, 2),
        (np.ma.masked_equal(pair(1, 2), 0), np.int64, 1, 2),
    ],
)
def test_weights_are_exact_and_the_diagonal_is_ignored(matrix, dtype, there, back):
    weights = as_weights(matrix)
    assert weights.dtype == dtype
    assert weights.tolist() == pair(there, back)


@pytest.mark.parametrize("dtype", [np.int64, np.float64, object])
def test_weights_are_a_read_only_c_copy(dtype):
    matrix = np.array([[7, 1], [2, 7]], dtype, order="F")
    weights = as_weights(matrix)
    assert weights.flags.c_contiguous and not weights.flags.writeable
    assert weights.tolist() == pair(1, 2)
    assert matrix[0, 0] == 7


@pytest.mark.parametrize(
    "matrix",
    [
        *(pair(1, cell) for cell in (math.nan, -INF, None, "3", 1j, True, [1], Decimal("NaN"))),
        np.array(pair(1, np.nan)),
        np.array(pair(1, -INF)),
        np.ma.masked_equal(pair(1, 2), 2),
        pd.DataFrame(pair(1, None), dtype="Int64"),
        pair(0.5, BIG),
    ],
)
def test_a_bad_weight_is_named_by_its_place(matrix):
    with pytest.raises(InputError, match="row 1, column 0"):
        as_weights(matrix)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([], "empty"),
        ([[]], "empty"),
        ([[0, 1], [1]], "row 1 has 1 columns"),
        ([1, 2], "row 0 is 1"),
        (np.zeros((3, 2)), "3 rows and 2 columns"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.ones((2, 2), complex), "row 0, column 1"),
        (np.ones((2, 2), "m8[ns]"), "timedelta"),
        ("cities.tsp", "hkdask.read"),
        (None, "not None"),
    ],
)
def test_what_is_not_a_matrix_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        as_weights(matrix)


def test_an_instance_is_immutable_even_after_pickling():
    instance = pickle.loads(pickle.dumps(Instance(pair(1, 2), ["a", 5], name="two")))
    assert (instance.labels, repr(instance)) == (("a", "5"), "Instance(name='two', n=2)")
    assert not instance.weights.flags.writeable
    with pytest.raises(AttributeError):
        instance.name = "other"


def test_as_instance_wraps_only_matrices():
    instance = as_instance([[9]])
    assert (instance.n, instance.labels) == (1, ("0",))
    assert as_instance(instance) is instance


@pytest.mark.parametrize("labels", [["a"], ["a", "a"], "ab", {"a", "b"}, 2])
def test_bad_labels_are_refused(labels):
    with pytest.raises(InputError, match="label"):
        Instance(pair(1, 2), labels)


@pytest.mark.parametrize(
    ("frame", "labels"),
    [
        (pd.DataFrame(pair(1, 2)), "01"),
        (pd.DataFrame(pair(1, 2), columns=["a", "b"]), "ab"),
        (pd.DataFrame(pair(1, 2), index=["a", "b"]), "ab"),
        (pd.DataFrame([[1, 0], [0, 2]], index=["a", "b"], columns=["b", "a"]), "ab"),
        (pd.DataFrame([[1, 0], [0, 2]], columns=[1, 0]), "01"),
    ],
)
def test_a_data_frame_is_read_by_name(frame, labels):
    instance = Instance(frame)
    assert instance.labels == tuple(labels)
    assert instance.weights.tolist() == pair(1, 2)


def test_a_data_frame_must_name_the_same_cities_twice():
    with pytest.raises(InputError, match="row 1 is 'b' and column 1 is 'c'"):
        Instance(pd.DataFrame(pair(1, 2), index=["a", "b"], columns=["a", "c"]))


def test_distances_between_points_are_unrounded():
    assert Instance.from_points([[0, 0], [-1, 1]]).weights[0, 1] == pytest.approx(math.sqrt(2))
    assert Instance.from_points([[0, 0, 0], [1, 2, 2]]).weights[0, 1] == pytest.approx(3)
    globe = Instance.from_points([[0, 0], [90, 0], [0, 180]], "haversine")
    assert globe.weights[0] == pytest.approx(np.array([0, 0.5, 1]) * math.pi * 6371.0088)
    assert globe._geographic


@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
def test_distances_between_points_are_exactly_symmetric(metric):
    weights = Instance.from_points(np.random.default_rng(0).uniform(-90, 90, (40, 2)), metric).weights
    assert np.array_equal(weights, weights.T)


@pytest.mark.parametrize(
    ("points", "metric", "message"),
    [
        ([[0, 0]], "taxi", "unknown metric"),
        ([], "euclidean", "shape"),
        ([[0, 0], [1]], "euclidean", "equally long"),
        ([[0, 1j]], "euclidean", "real numbers"),
        ([[0, 0], [1, None]], "euclidean", "row 1, column 1"),
        ([[1e308, 0], [-1e308, 0]], "euclidean", "too large"),
        (np.zeros((2001, 2)), "euclidean", "too many"),
        ([[0, 0], [120, 30]], "haversine", "latitude at row 1"),
        ([[0, 0, 0]], "haversine", "2 coordinates"),
    ],
)
def test_bad_points_are_refused(points, metric, message):
    with pytest.raises(InputError, match=message):
        Instance.from_points(points, metric)


def test_a_random_instance_mirrors_the_seeded_upper_triangle():
    weights = random_instance(9, 4).weights
    assert np.array_equal(np.triu(weights), np.triu(np.random.default_rng(4).integers(1, 1024, (9, 9)), 1))
    assert np.array_equal(weights, weights.T)


@pytest.mark.parametrize(("n", "seed"), [(0, 0), (2001, 0), (5, -1)])
def test_a_random_instance_checks_its_arguments(n, seed):
    with pytest.raises(InputError):
        random_instance(n, seed)
