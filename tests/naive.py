"""The oracle: textbook Held-Karp on Python numbers, and brute force. Shares no code with hkdask."""

import itertools
import math


def plain(matrix):
    """Nested lists in which every whole number is an exact int."""
    rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    return [[int(w) if w != math.inf and w == int(w) else w for w in row] for row in rows]


def route_cost(matrix, route, closed=True):
    weights = plain(matrix)
    stops = list(route) + list(route[:1]) * (closed and len(route) > 1)
    return sum(weights[a][b] for a, b in itertools.pairwise(stops))


def paths(matrix):
    """{(cities visited after city 0, the last of them): least cost}"""
    weights, others = plain(matrix), range(1, len(matrix))
    table = {(frozenset([city]), city): weights[0][city] for city in others}
    for size in range(2, len(matrix)):
        for cities in map(frozenset, itertools.combinations(others, size)):
            for last in cities:
                rest = cities - {last}
                table[cities, last] = min(table[rest, city] + weights[city][last] for city in rest)
    return table


def optimum(matrix):
    weights, table, everyone = plain(matrix), paths(matrix), frozenset(range(1, len(matrix)))
    return min((table[everyone, last] + weights[last][0] for last in everyone), default=0)


def brute_force(matrix, closed=True, start=None, end=None):
    routes = itertools.permutations(range(len(matrix)))
    allowed = (route for route in routes if start in (None, route[0]) and end in (None, route[-1]))
    weights = plain(matrix)
    return min(route_cost(weights, route, closed) for route in allowed)
