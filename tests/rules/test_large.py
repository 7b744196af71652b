"""What only large problems with rules use, tried on small ones beside the oracle, and then at the limit."""

import numpy as np
import pytest

import hkdask
from hkdask._bounded.network import network
from hkdask._bounded.rules import both, kind, searches
from hkdask._bounded.rules.local import improver
from hkdask._bounded.walks import keys, labeller
from hkdask._model.cities import MAX_CITIES
from tests.rules.helpers import KINDS, ROUTES, check, day_of
from tests.rules.oracle import Day

pytestmark = pytest.mark.filterwarnings("ignore:With revisits, each leg")


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(network, "_ALWAYS_THOROUGH", 0)
    monkeypatch.setattr(network, "_EVER_THOROUGH", 0)
    monkeypatch.setattr(searches, "_LARGE", 0)
    monkeypatch.setattr(both, "LARGE", 0)
    monkeypatch.setattr(kind, "_FEWEST_FOR_TREES", 4)
    monkeypatch.setattr(improver, "_MOST_FOR_ALL_PLACES", 0)
    monkeypatch.setattr(improver, "_BESIDE", 2)
    monkeypatch.setattr(keys, "_MOST_TRIPLES", 100)


@pytest.mark.parametrize("name", KINDS)
def test_the_means_for_large_problems_agree_with_brute_force(all_are_large, name):
    for n in 3, 7:
        for seed, route in enumerate(ROUTES.values(), 50):
            day = day_of(name, seed, n)
            if route.get("revisit") and min(map(min, day["weights"])) < 0:
                continue
            expected = Day(**day, **route).optimum()
            assert check(day, route, expected)
            assert check(day, route, expected, good_tours=False)


@pytest.mark.parametrize("name", KINDS)
def test_a_pass_of_the_walks_may_pause_after_each_label(monkeypatch, name):
    label = labeller.Labeller._label

    def both_ways(self, prices):
        count, tried = label(self, prices)
        labels = self._room.labels[: max(count, 0)].tolist()
        with monkeypatch.context() as patch:
            patch.setattr(labeller, "_TRIED_AT_ONCE", 1)
            assert label(self, prices) == (count, tried)
        assert self._room.labels[: max(count, 0)].tolist() == labels
        return count, tried

    monkeypatch.setattr(labeller.Labeller, "_label", both_ways)
    for seed in range(3):
        day = day_of(name, seed, 7)
        assert check(day, {}, Day(**day).optimum(), good_tours=False)


def test_the_most_cities_with_windows_and_a_pair():
    """The windows of the stops along a road allow them only in the order in which they were drawn."""
    places = np.random.default_rng(0).permutation(MAX_CITIES)
    distances = np.abs(places[:, None] - places)
    legs = np.abs(np.diff(places, append=places[0]))
    arrivals = np.concatenate([[0], np.cumsum(legs + 1)])
    windows = [(0, int(arrivals[-1])), *((int(time), int(time)) for time in arrivals[1:-1])]
    result = hkdask.solve(hkdask.Instance(distances, windows=windows, service=1, before=[(5, 1999)]))
    assert (result.optimal, result.tour, result.cost) == (True, list(range(MAX_CITIES)), legs.sum())
