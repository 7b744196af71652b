"""The kind of problem that has rules."""

from typing import Any

from hkdask._base.errors import NO_TOUR_FOUND
from hkdask._bounded.context import Context
from hkdask._bounded.costs.nodes import nodes_of
from hkdask._bounded.kind import Plain
from hkdask._bounded.network.network import rules_of
from hkdask._bounded.rules.both import restored
from hkdask._bounded.rules.conflict import conflict_in
from hkdask._bounded.rules.searches import rule_search
from hkdask._bounded.search import Search
from hkdask._bounded.stages.bound import Arrays, Bound
from hkdask._model.conflicts import conflict_message
from hkdask._model.problem import Problem

_FEWEST_FOR_TREES = 30  # walks prove a smaller problem at once, so the trees need not even be compiled


class WithRules:
    """A `Kind`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.rules = rules_of(problem)
        self.nodes = nodes_of(problem, may_split=False)

    def search(self, context: Context) -> Search:
        plain = Plain(self._problem) if self.nodes.cities >= _FEWEST_FOR_TREES else None
        return rule_search(self.rules, self.nodes, plain, context)

    def restored(self, about: dict[str, Any], arrays: Arrays) -> tuple[Bound, Any]:
        return restored(about, arrays)

    def why_no_route(self, context: Context) -> str:
        conflict = conflict_in(self._problem, context)
        return conflict_message(self._problem, conflict) if conflict else NO_TOUR_FOUND
