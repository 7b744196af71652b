"""Seeded comparisons with the oracle."""

import math

import pytest

import hkdask
from hkdask._bounded.rules import both, kind, plain, relaxation
from hkdask._bounded.walks import bound, root
from tests.bounded.helpers import SETTINGS
from tests.rules.helpers import KINDS, ROUTES, check, day_of, solve_day
from tests.rules.oracle import Day

pytestmark = pytest.mark.filterwarnings("ignore:With revisits, each leg")
SEEDS = [0, *(pytest.param(100 * at, marks=pytest.mark.slow) for at in range(1, 9))]


@pytest.fixture
def with_trees(monkeypatch):
    """Even for the smallest problem, however tight its rules."""
    monkeypatch.setattr(kind, "_FEWEST_FOR_TREES", 4)
    monkeypatch.setattr(plain, "_NEAR", 1000)
    monkeypatch.setattr(relaxation, "_TREE_GAP", math.inf)


@pytest.fixture
def backwards(monkeypatch):
    monkeypatch.setattr(
        relaxation.RuleRelaxation, "bound", lambda self, limit, _: self._walks.sweep_bounds[-1].within(limit)
    )


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("first", SEEDS)
def test_small_problems_agree_with_brute_force(first, name):
    for n in 2, 3, 5, 7:
        for seed, route in enumerate(ROUTES.values(), first):
            day = day_of(name, seed, n)
            if route.get("revisit") and min(map(min, day["weights"])) < 0:
                continue
            expected = Day(**day, **route).optimum()
            for options in SETTINGS.values():
                check(day, route, expected, **options)


def larger_ones(first, name, sizes=(9, 11)):
    for seed, n in enumerate(sizes, first):
        day = day_of(name, seed, n)
        expected = Day(**day).optimum_by_sets()
        for options in SETTINGS.values():
            check(day, {}, expected, **options)


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("first", SEEDS)
def test_larger_ones_agree_with_the_recurrence_after_every_kind_of_round(monkeypatch, first, name):
    """Four rounds come before the first sweep: the LP, cuts, keys and memories are all in its bound."""
    monkeypatch.setattr(relaxation.RuleRelaxation, "_is_round_due", lambda self: self._walks.rounds < 4)
    monkeypatch.setattr(root, "_STEPS", 4)
    monkeypatch.setattr(root, "_CUT_EVERY", 2)
    larger_ones(first, name)


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("first", SEEDS)
def test_sweeps_from_the_end(backwards, first, name):
    larger_ones(first + 10, name, sizes=(8, 10))


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("first", SEEDS)
def test_sweeps_with_trees(with_trees, first, name):
    larger_ones(first + 20, name, sizes=(9,))
    for seed, route in enumerate(list(ROUTES.values())[:-1], first):
        day = day_of(name, seed, 6)
        check(day, route, Day(**day, **route).optimum(), good_tours=seed % 2)


def test_the_two_oracles_agree_and_meet_both_outcomes():
    optima = [Day(**day_of(name, 1, 6)) for name in KINDS]
    assert [day.optimum() for day in optima] == [day.optimum_by_sets() for day in optima]
    outcomes = [
        Day(**day_of(name, seed, 5), start=1).optimum() < math.inf for name in KINDS for seed in range(3)
    ]
    assert 5 < sum(outcomes) < len(outcomes) - 5


def test_narrow_sweeps_do_leave_some_problems_unproved():
    with pytest.raises(hkdask.ResourceError, match="Gave up"):
        for seed in range(5):
            solve_day(day_of("pairs in a plane", seed, 24), **SETTINGS["width 1"])


def too_high_at_the_root(monkeypatch):
    cheapest = root.Labeller.cheapest
    prove = root.WalkRoot._cheapest

    def proving(self, labeller, *arguments, **keywords):
        def dearer(prices):
            cost, walk = cheapest(labeller, prices)
            return cost + self.scale.fine(1), walk

        monkeypatch.setattr(labeller, "cheapest", dearer)
        return prove(self, labeller, *arguments, **keywords)

    monkeypatch.setattr(root.WalkRoot, "_cheapest", proving)


def too_high_in_the_stages(monkeypatch):
    def dearer(*arguments):
        made = bound.walk_bound(*arguments)
        return made._replace(table=made.table._replace(cost=made.table.cost + made.scale.fine(1)))

    monkeypatch.setattr(root, "walk_bound", dearer)


def too_high_in_the_trees(monkeypatch):
    raise_bounds = both.TreeBound.raise_bounds
    monkeypatch.setattr(
        both.TreeBound, "raise_bounds", lambda self, states: raise_bounds(self.within(self.limit - 1), states)
    )


@pytest.mark.parametrize("fault", [too_high_at_the_root, too_high_in_the_stages, too_high_in_the_trees])
def test_these_checks_notice_a_bound_that_is_one_unit_too_high(monkeypatch, request, fault):
    if fault is too_high_in_the_trees:
        request.getfixturevalue("with_trees")
    fault(monkeypatch)
    with pytest.raises((AssertionError, hkdask.HkdaskError)):
        for seed in range(0, 20, 2):
            larger_ones(seed, "ties", sizes=(8, 9))
