"""What is said when no route keeps the rules."""

import math
import re

import numpy as np
import pytest

import hkdask
from hkdask import Instance
from hkdask._bounded.rules import conflict
from tests.bounded.helpers import square
from tests.rules.helpers import KINDS, day_of
from tests.rules.oracle import Day

LABELS = [f"<{city}>" for city in range(40)]


def message(instance, **route):
    with pytest.raises(hkdask.NoTourError) as caught:
        hkdask.solve(instance, **route)
    return str(caught.value)


def named(text):
    return sorted(map(int, re.findall(r"<(\d+)>", text)))


def test_three_windows_that_clash_only_together():
    windows = [(0, 10**5)] * 40
    windows[7] = windows[19] = windows[30] = (1000, 1015)
    text = message(Instance(np.full((40, 40), 10), LABELS, windows=windows))
    assert named(text) == [7, 19, 30]
    assert "the window of <7> (1000 to 1015)" in text


def test_a_circle_of_pairs():
    pairs = [(1, 2), (5, 9), (9, 12), (3, 12), (12, 5), (20, 21)]
    text = message(Instance(square(0, 40), LABELS, before=pairs))
    assert text.endswith("<5> before <9>, <9> before <12> and <12> before <5>.")


def test_a_shift_that_is_too_short_for_all_the_stops():
    weights = square(0, 25)
    shortest = hkdask.solve(weights).cost + 25 * 60
    windows = {"<0>": (0, shortest - 1), "<4>": (0, shortest - 9)}
    assert named(message(Instance(weights, LABELS[:25], windows=windows, service=60))) == [0]
    assert hkdask.solve(Instance(weights, windows={"0": (0, shortest)}, service=60)).optimal


def test_nothing_comes_before_the_depot():
    assert "<3> before <0>" in message(Instance(square(0, 6), LABELS[:6], before=[(3, 0), (1, 2)]))


@pytest.mark.parametrize("name", KINDS)
def test_the_named_rules_have_no_route_and_each_is_needed(name):
    for seed in range(4):
        day = day_of(name, seed, 6)
        if Day(**day, start=1).optimum() < math.inf:
            continue
        text = message(Instance(labels=LABELS[:6], **day), start=1)
        windows = [int(city) for city in re.findall(r"(?:of|at) <(\d+)> \(", text)]
        pairs = [(int(a), int(b)) for a, b in re.findall(r"<(\d+)> before <(\d+)>", text)]

        def optimum(without, day=day, windows=windows, pairs=pairs):
            kept = [
                day["windows"][city] if city in windows and city != without else None for city in range(6)
            ]
            return Day(**day | {"windows": kept, "before": set(pairs) - {without}}, start=1).optimum()

        assert optimum(None) == math.inf
        assert all(optimum(rule) < math.inf for rule in windows + pairs)


def test_with_no_budget_the_set_is_only_larger(monkeypatch):
    monkeypatch.setattr(conflict, "_WORK", 0)
    monkeypatch.setattr(conflict, "_TIMES_THE_PROOF", 0)
    text = message(Instance(square(0, 9), LABELS[:9], before=[(1, 2), (3, 4), (2, 1)]))
    assert named(text) == [1, 1, 2, 2, 3, 4]
