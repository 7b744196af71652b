"""The oracle for rules: every order of the cities, in exact fractions. It shares no code with hkdask."""

import itertools
import math
from fractions import Fraction


def exact(number):
    """The number that a person means: 0.1 is a tenth, and 1 / 3 a third."""
    if number is None or number == math.inf:
        return number
    simple = Fraction(number).limit_denominator(10**6)
    return simple if abs(simple - Fraction(number)) <= abs(number) * 1e-14 else Fraction(number)


class Day:
    """A problem with `Instance`'s keywords, as plain lists, and `solve`'s for the route."""

    def __init__(self, weights, windows=None, service=None, times=None, before=(), **route):
        self.n = len(weights)
        self.weights = [list(map(exact, row)) for row in weights]
        self.times = self.weights if times is None else [list(map(exact, row)) for row in times]
        self.windows = [tuple(map(exact, window or (None, None))) for window in windows or [None] * self.n]
        self.service = list(map(exact, service or [0] * self.n))
        self.before = before
        self.end = route.get("end")
        self.closed = route.get("closed", self.end is None)
        self.start = route.get("start", 0 if self.closed else None)
        if route.get("revisit"):
            self._take_shortest_ways()

    def _take_shortest_ways(self):
        cities = range(self.n)
        ways = {
            (a, b): (self.weights[a][b], self.times[a][b]) if a != b else (0, 0)
            for a in cities
            for b in cities
        }
        for via, a, b in itertools.product(cities, repeat=3):
            ways[a, b] = min(
                ways[a, b], tuple(x + y for x, y in zip(ways[a, via], ways[via, b], strict=True))
            )
        self.weights = [[ways[a, b][0] for b in cities] for a in cities]
        self.times = [[ways[a, b][1] for b in cities] for a in cities]

    def cost(self, order):
        """inf if it breaks a rule."""
        order = list(order)
        if self.start not in (None, order[0]) or self.end not in (None, order[-1]):
            return math.inf
        if any(order.index(a) > order.index(b) for a, b in self.before):
            return math.inf
        stops = order + order[:1] * (self.closed and self.n > 1)
        cost = 0
        now = -math.inf
        for here, there in itertools.pairwise([None, *stops]):
            if here is not None:
                cost += self.weights[here][there]
                now += self.service[here] + (self.times[here][there] if cost < math.inf else 0)
            earliest, latest = self.windows[there]
            now = now if earliest is None else max(now, earliest)
            if latest is not None and now > latest:
                return math.inf
        return cost

    def optimum(self):
        first = [] if self.start is None else [self.start]
        others = [city for city in range(self.n) if city != self.start]
        return min(self.cost([*first, *order]) for order in itertools.permutations(others))

    def optimum_by_sets(self):
        """For a closed tour that is too large for all orders: the textbook recurrence, with no bound."""
        opens, _ = self.windows[self.start]
        paths = {(frozenset([self.start]), self.start): {(-math.inf if opens is None else opens, 0)}}
        for _ in range(self.n - 1):
            longer = {}
            for (seen, last), ways in paths.items():
                for city in set(range(self.n)) - seen:
                    if all(a in seen for a, b in self.before if b == city):
                        longer.setdefault((seen | {city}, city), set()).update(self._on(ways, last, city))
            paths = {key: _unbeaten(ways) for key, ways in longer.items() if ways}
        if any(b == self.start for _, b in self.before):
            return math.inf
        ends = [way for (_, last), ways in paths.items() for way in self._on(ways, last, self.start)]
        return min((cost for _, cost in ends), default=math.inf)

    def _on(self, ways, here, there):
        earliest, latest = self.windows[there]
        for now, cost in ways if self.weights[here][there] < math.inf else ():
            now += self.service[here] + self.times[here][there]
            now = now if earliest is None else max(now, earliest)
            if latest is None or now <= latest:
                yield now, cost + self.weights[here][there]


def _unbeaten(ways):
    kept = []
    for now, cost in sorted(ways):
        if not kept or cost < kept[-1][1]:
            kept.append((now, cost))
    return kept
