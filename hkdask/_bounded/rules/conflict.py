"""Finding a few rules that already leave no route, by Junker's QuickXplain (2004), within a budget of work.

Every set of rules that it keeps has been proved to have no route. If the budget runs out, the set is only
larger than it need be.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hkdask._base.errors import TimeUp
from hkdask._bounded.context import Context
from hkdask._bounded.network.network import Rules, as_rules, rules_of, soonest_times, stops_of, tightened
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.rules.searches import any_route
from hkdask._bounded.search import TooWide
from hkdask._model.conflicts import Rule, rules_in, with_only
from hkdask._model.problem import Problem

_WORK = 1.0  # for all the questions, and so many times the work of the proof itself
_TIMES_THE_PROOF = 3
_QUESTIONS = 10  # no question gets more than this part of the budget


def conflict_in(problem: Problem, context: Context) -> list[Rule]:
    """For a problem that has no route. It is empty if the missing edges alone are the cause."""
    return _Questions(problem, context).conflict()


class _Questions:
    def __init__(self, problem: Problem, context: Context) -> None:
        self._problem = problem
        self._context = context._replace(changed=lambda: None)
        self._budget = _WORK + _TIMES_THE_PROOF * context.effort.work
        self._most_work = context.effort.work + self._budget

    def conflict(self) -> list[Rule]:
        rules = rules_in(self._problem)
        if math.inf in self._problem.matrix and self._has_no_route([]):
            return []
        for test in (
            self._clash_at_once,
            self._clash_among_themselves,
        ):  # the quick tests name the plainest cause
            if test(rules):
                rules = self._needed([], rules, test)
                break
        return self._needed([], rules, self._has_no_route)

    def _needed(
        self, kept: list[Rule], doubtful: list[Rule], clash: Callable[[list[Rule]], bool]
    ) -> list[Rule]:
        """Those of the doubtful rules without which the kept ones would not clash. All together do."""
        if len(doubtful) <= 1 or self._context.effort.work > self._most_work:
            return doubtful
        first = doubtful[: len(doubtful) // 2]
        second = doubtful[len(doubtful) // 2 :]
        second = [] if clash(kept + first) else self._needed(kept + first, second, clash)
        first = [] if second and clash(kept + second) else self._needed(kept + second, first, clash)
        return first + second

    def _clash_at_once(self, chosen: list[Rule]) -> bool:
        rules = self._among_themselves(chosen)
        return self._is_none(lambda: tightened(rules.stated, self._context.effort))

    def _clash_among_themselves(self, chosen: list[Rule]) -> bool:
        return self._is_proved_impossible(self._among_themselves(chosen))

    def _has_no_route(self, chosen: list[Rule]) -> bool:
        return self._is_proved_impossible(rules_of(with_only(self._problem, chosen)))

    def _among_themselves(self, chosen: list[Rule]) -> Rules:
        """An easier problem: only the cities that these rules name, joined by the quickest ways."""
        rules = rules_of(with_only(self._problem, chosen))
        stops = stops_of(self._problem)
        named = {city for rule in chosen for city in rule}
        nodes = [node for node, city in enumerate(stops) if city in named or node in (0, len(stops) - 1)]
        rows = np.ix_(nodes, nodes)
        stated = rules.stated
        time, is_way = (matrix[rows] for matrix in soonest_times(stated, self._context.effort))
        is_way[0, -1] &= len(nodes) == 2
        network = Network(
            is_way, stated.precedes[rows], time, time.copy(), stated.earliest[nodes], stated.latest[nodes]
        )
        return as_rules(network, rules.is_timed)

    def _is_proved_impossible(self, rules: Rules) -> bool:
        return self._is_none(lambda: any_route(rules, self._context))

    def _is_none(self, answer: Callable[[], object]) -> bool:
        """False if the answer takes more than one question's work."""
        effort = self._context.effort
        effort.most_work = effort.work + self._budget / _QUESTIONS
        with suppress(TimeUp, TooWide):
            return answer() is None
        return False
