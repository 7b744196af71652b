"""Fractional weights that share a unit get the cells of whole numbers."""

import json
import math
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import hkdask
from tests import naive
from tests.helpers import assert_optimal, random_matrix, solve_with

UNITS = {
    "tenths": lambda whole: whole / 10,
    "tenths, a bit off": lambda whole: whole * 0.1,
    "seconds as hours": lambda whole: whole / 3600,
    "miles as kilometres": lambda whole: whole * 1.609344,
    "thirds of a tiny unit": lambda whole: whole * (1e-200 / 3),
    "below zero": lambda whole: (whole - 700) / 100,
    "far from zero": lambda whole: (whole + 10**9) / 10,
}


def whole_numbers(seed, n, symmetric=True, **kind):
    return np.array(random_matrix(seed, n, symmetric=symmetric, low=1, **kind), float)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("unit", UNITS)
def test_they_get_narrow_cells_and_the_optimum(unit, symmetric):
    for seed, n in enumerate([4, 7, 10]):
        matrix = UNITS[unit](whole_numbers(seed, n, symmetric))
        result = solve_with(matrix)
        assert_optimal(result, matrix)
        assert isinstance(result.cost, float)
    assert hkdask.plan(matrix).cell_type == "uint16"


def test_tenths_need_what_whole_numbers_do():
    whole = whole_numbers(0, 28)
    room = {"threads": 2, "memory_limit": "8GB"}
    assert hkdask.plan(whole / 10, **room) == hkdask.plan(whole, **room)


@pytest.mark.parametrize("heavy", [99999.9, 1e9, 1e17, 1e30, 1e300, math.inf])
@pytest.mark.parametrize("noise", [0, 1e-7])
def test_a_huge_weight_does_not_make_the_unit_coarse(heavy, noise):
    """With the noise, only the seventh decimal tells the best tour from many others."""
    for seed in range(5):
        matrix = whole_numbers(seed, 8, high=3) / 10 + noise * np.random.default_rng(seed).random((8, 8))
        matrix[2, 5] = matrix[5, 2] = heavy
        assert_optimal(solve_with(matrix), matrix)


def test_tiny_weights_beside_zeros_are_not_rounded_away():
    matrix = 1e-30 * np.random.default_rng(0).random((8, 8))
    matrix[np.arange(8), np.arange(8) ^ 1] = 0
    assert_optimal(solve_with(matrix), matrix)


@pytest.mark.parametrize("decimals", [9, 17])
def test_weights_with_many_digits_keep_float_cells(decimals):
    matrix = np.random.default_rng(0).uniform(1, 1000, (9, 9)).round(decimals)
    assert hkdask.plan(matrix).cell_type == "float64"


def test_a_store_keeps_the_unit(tmp_path):
    matrix = whole_numbers(0, 10) / 10
    result = hkdask.solve(matrix, store=tmp_path, method="full")
    record = json.loads((tmp_path / "zarr.json").read_text())["attributes"]["hkdask"]
    assert (record["format"], record["run"]["cell_type"]) == (5, "uint16")
    assert Fraction(*record["run"]["cell_unit"]) == Fraction(1, 10)
    assert_optimal(result, matrix)
    assert hkdask.resume(tmp_path) == result


def test_a_stopped_store_of_format_5_resumes(tmp_path):
    store = shutil.copytree(Path(__file__).with_name("stored") / "format5.zarr", tmp_path / "run.zarr")
    result = hkdask.resume(store)
    assert result.resumed_from == 1
    assert result.cost == pytest.approx(naive.optimum(whole_numbers(5, 8) / 10))


def test_a_store_that_was_begun_with_float_cells_goes_on_with_them(tmp_path):
    matrix = whole_numbers(0, 10) / 10

    def stop(stage, _):
        if stage.startswith("stage 3"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve_with(matrix, store=tmp_path, narrowest="float64", progress=stop)
    result = hkdask.solve(matrix, store=tmp_path)
    assert result.resumed_from > 0
    assert_optimal(result, matrix)
