"""Trying a problem without its rules. That optimum is a lower bound, and its tour may keep the rules."""

from contextlib import suppress

import numpy as np

from hkdask._bounded.bounds import Bounds, Reencoded
from hkdask._bounded.context import Context
from hkdask._bounded.costs.encoding import legs_of
from hkdask._bounded.costs.nodes import Nodes
from hkdask._bounded.kind import Plain
from hkdask._bounded.network.network import Rules, without_end
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.search import TooWide

_WORK = 3e-5  # for each pair of cities, unless the best tour so far keeps the rules
_MOST_WORK = 2.0
_NEAR = 1.06  # rules are loose if they make a good tour at most so many times as long
_MOST_LEGS = 0.95
_ROUNDING = 1e-12


class _Enough(Exception):
    """The search has had its work, and its tour is of no use."""


class PlainSearch:
    """It reports to the `bounds` of the search with rules, which has `rule_nodes`."""

    def __init__(
        self, plain: Plain, rules: Rules, rule_nodes: Nodes, bounds: Bounds, context: Context
    ) -> None:
        self._nodes = plain.nodes
        self._rules = rules
        self._rule_nodes = rule_nodes
        self._bounds = bounds
        self._context = context
        self._search = plain.search(context._replace(changed=self._changed))
        self._enough_work: float | None = None
        self._incumbent: np.ndarray | None = None
        self._reported_lower = 0
        self.tours: list[np.ndarray] = []  # the best so far, in both directions
        self.keeps_the_rules = False
        self._look_at_the_tour()

    def is_near(self, cost: int) -> bool:
        """Whether rules that raise the best tour to this cost are loose."""
        return bool(self.tours) and cost <= _NEAR * sum(legs_of(self._bounds.costs.matrix, self.tours[0]))

    def is_promising(self, network: Network) -> bool:
        """Whether the rules allow nearly every leg of the tour so far, so that a better one may keep them."""
        is_edge = without_end(network.is_arc)
        return any(is_edge[tour, np.roll(tour, -1)].mean() >= _MOST_LEGS for tour in self.tours)

    def run(self) -> None:
        """Only the first call searches."""
        costs = self._bounds.costs
        if self._enough_work is None:
            self._enough_work = self._context.effort.work + min(
                _WORK * len(self._nodes.weights) ** 2, _MOST_WORK
            )
            with suppress(_Enough, TooWide):
                self._search.run()
        self._look_at_the_tour()
        self._report_the_bound()
        if self._search.bounds.is_settled and self.keeps_the_rules:
            self._bounds.ignore_gap_if_negligible()
        if self._bounds.costs is not costs:
            raise Reencoded

    def _changed(self) -> None:
        assert self._enough_work is not None
        self._look_at_the_tour()
        if self._search.bounds.lower != self._reported_lower:
            self._report_the_bound()
        self._context.changed()
        if self._context.effort.work > self._enough_work and not self.keeps_the_rules:
            raise _Enough

    def _look_at_the_tour(self) -> None:
        incumbent = self._search.bounds.incumbent
        if incumbent is None or incumbent is self._incumbent:
            return
        self._incumbent = incumbent
        forwards = self._nodes.as_cities(incumbent.tolist())
        self.tours = [np.array(forwards), np.array(forwards[:1] + forwards[:0:-1])]
        self.keeps_the_rules = False
        shortest = self._length(self.tours[0])
        for tour in filter(self._rules.are_kept_by, self.tours):
            self.keeps_the_rules |= self._length(tour) - shortest <= _ROUNDING * abs(shortest)
            with suppress(Reencoded):  # that is news for the other search, and `run` passes it on
                self._bounds.offer(tour)

    def _length(self, tour: np.ndarray) -> int | float:
        return sum(legs_of(self._rule_nodes.weights, tour))

    def _report_the_bound(self) -> None:
        plain = self._search.bounds
        self._reported_lower = plain.lower
        if plain.floor <= self._bounds.floor:  # else it has left out edges that the other search still has
            weight = plain.costs.decode(plain.lower) - self._nodes.added + self._rule_nodes.added
            self._bounds.prove(self._bounds.costs.least_cost(weight))
