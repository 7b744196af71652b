"""The searches for a problem with rules: for its shortest route, and for any route at all."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.costs.nodes import Nodes
from hkdask._bounded.kind import Plain
from hkdask._bounded.network.network import Rules, tightened, with_twins_in_order, without_end
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.relaxation import Relaxation
from hkdask._bounded.rules.both import tree_root, within_trees
from hkdask._bounded.rules.local.improver import Improver
from hkdask._bounded.rules.plain import PlainSearch
from hkdask._bounded.rules.relaxation import RuleRelaxation
from hkdask._bounded.search import Search

_FIRST_WORK = 5e-4  # for the first local search, and so much more for each pair of cities
_PAIR_WORK = 8e-7
_MOST_FIRST_WORK = 0.7
_WALK_SECONDS = 1e-8  # for each arc and city, in the first round
_LEAST_GAIN = 0.001  # of the cost
_SECOND_TRY = 4  # times that work, if the first has found no route
# With more cities, a route comes before all else, and the trees give a bound long before the walks can.
_LARGE = 260


class _Found(Exception):
    """There is a route."""


def rule_search(rules: Rules, nodes: Nodes, without_rules: Plain | None, context: Context) -> Search:
    bounds = Bounds(nodes.weights, None)
    plain = None if without_rules is None else PlainSearch(without_rules, rules, nodes, bounds, context)
    return Search(bounds, _Opening(rules, bounds, plain, context).shortest, context)


def any_route(rules: Rules, context: Context) -> np.ndarray | None:
    """A route that keeps the rules, or None if it is proved that there is none.

    Its costs are the travel times. So the length of the day is a limit, and the bounds can rule paths out.
    """
    stated = rules.stated
    day = int(stated.latest[-1] - stated.earliest[0])
    bounds = Bounds(without_end(np.where(stated.is_arc, stated.time, day + 1)), None)
    bounds.upper = min(bounds.upper, bounds.costs.least_cost(day + 1))

    def changed() -> None:
        context.changed()
        if bounds.incumbent is not None:
            raise _Found

    inner = context._replace(changed=changed)
    with suppress(_Found):
        Search(bounds, _Opening(rules, bounds, None, inner).any, inner).run()
    return bounds.incumbent


class _Opening:
    """What a search does before its first sweep. Each method gives its relaxation, or None if it is over."""

    def __init__(self, rules: Rules, bounds: Bounds, plain: PlainSearch | None, context: Context) -> None:
        self._rules = rules
        self._bounds = bounds
        self._plain = plain
        self._context = context
        self._first_work = min(_FIRST_WORK + _PAIR_WORK * len(bounds.weights) ** 2, _MOST_FIRST_WORK)

    @cached_property
    def _network(self) -> Network | None:
        return tightened(with_twins_in_order(self._rules.stated, self._bounds.weights), self._context.effort)

    def any(self) -> Relaxation | None:
        improver = self._first_local_search()
        return None if improver is None else self._relaxation(improver, use_trees=False)

    def shortest(self) -> Relaxation | None:
        bounds = self._bounds
        plain = self._plain
        is_large = len(bounds.weights) > _LARGE
        if plain is not None and (plain.keeps_the_rules or (not is_large and self._is_promising(plain))):
            plain.run()
        improver = None if bounds.is_closed else self._first_local_search()
        if improver is None:
            return None
        if bounds.incumbent is None:
            improver.spend(_SECOND_TRY * self._first_work)
        if bounds.incumbent is None and self._context.use_local_search:
            self._settle_whether_there_is_a_route()
            improver.spend(self._first_work)
        if plain is not None and plain.is_near(bounds.limit) and not bounds.is_closed:
            plain.run()
            for tour in [] if bounds.is_closed else plain.tours:
                improver.spend(self._first_work, start=tour)
        use_trees = plain is not None and (is_large or plain.is_near(bounds.limit))
        return self._relaxation(improver, use_trees)

    def _is_promising(self, plain: PlainSearch) -> bool:
        return self._network is not None and plain.is_promising(self._network)

    def _first_local_search(self) -> Improver | None:
        if self._network is None:
            self._bounds.prove(self._bounds.upper)
            return None
        in_order = np.arange(len(self._bounds.weights))
        if self._rules.are_kept_by(in_order):
            self._bounds.offer(in_order)
        improver = Improver(self._rules, self._network, self._bounds, self._context)
        improver.spend(self._first_work)
        self._context.changed()
        return improver

    def _settle_whether_there_is_a_route(self) -> None:
        route = any_route(self._rules, self._context)
        if route is None:
            self._bounds.prove(self._bounds.upper)
        else:
            self._bounds.offer(route)

    def _relaxation(self, improver: Improver, use_trees: bool) -> Relaxation | None:
        if self._bounds.is_closed or self._network is None:
            return None
        trees = tree_root(self._network, self._bounds, self._context) if use_trees else None
        network = self._network if trees is None else within_trees(self._network, trees)
        self._improve_until_walks_pay(improver, network)
        if self._bounds.is_closed:
            return None
        return RuleRelaxation(self._rules, self._network, self._bounds, improver, self._context, trees)

    def _improve_until_walks_pay(self, improver: Improver, network: Network) -> None:
        """On a large network, walks wait until local search has had as much work.

        With windows their second round can take very long, so they also wait while local search gains.
        """
        effort = self._context.effort
        if len(network.time) <= _LARGE or not self._context.use_local_search:
            return
        enough = _WALK_SECONDS * int(network.is_arc.sum()) * len(network.time)
        bounds = self._bounds
        is_gaining = self._rules.is_timed
        while (is_gaining or effort.work < enough) and not bounds.is_closed:
            upper = bounds.upper
            improver.spend(max(effort.work, self._first_work))
            is_gaining = self._rules.is_timed and bounds.upper < (1 - _LEAST_GAIN) * upper
