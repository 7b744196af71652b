"""Subtour constraints: a set of k cities holds at most k - 1 edges of a tour."""

from typing import Any

from hkdask._bounded.cuts.rows import FEASIBLE, FREE, NEW_SUBTOUR, TIGHT, VIOLATED, WHOLE


def find_subtours(
    tail: Any, head: Any, x: Any, rows: Any, kinds: Any, flow: Any, work: Any, groups: Any, support: Any
) -> int:
    """Write rows for sets that x crosses less than twice, and return how many. Tight sets get rows too.

    Cities are merged in pairs: those that a whole edge joins, which loses no minimum cut, and where there are
    none, the last two of a phase of Stoer and Wagner's algorithm.
    """
    n, edges = len(flow), len(x)
    crossing, pull, alive, owner = work[0], work[1], groups[0], groups[1]
    for city in range(n):
        alive[city], owner[city], crossing[city] = city, city, 2
        for to in range(n):
            flow[city, to] = 0
    for edge in support:
        flow[tail[edge], head[edge]] += x[edge]
        flow[head[edge], tail[edge]] += x[edge]
    broken = slot = one = 0
    for count in range(n, 2, -1):
        other = -1
        for _ in range(count):
            one = one if one < count else 0
            for at in range(count):
                if flow[alive[one], alive[at]] > 1 - FEASIBLE:
                    other = at
            if other >= 0:
                break
            one += 1
        if other < 0:
            for at in range(count):
                pull[at] = 0
            other = 0
            for _ in range(count - 1):
                one, pull[other] = other, -1e9
                for at in range(count):
                    pull[at] += flow[alive[one], alive[at]]
                    other = at if pull[at] > pull[other] else other
        kept, gone, size = alive[one], alive[other], 0
        before = min(crossing[kept], crossing[gone])
        crossing[kept] += crossing[gone] - 2 * flow[kept, gone]
        for city in range(n):
            flow[city, kept] = flow[kept, city] = flow[kept, city] + flow[gone, city]
            owner[city] = kept if owner[city] == gone else owner[city]
            size += owner[city] == kept
        flow[kept, kept], alive[other] = 0, alive[count - 1]
        is_broken = crossing[kept] < min(before, 2) - VIOLATED
        while slot < len(kinds) and kinds[slot] != FREE:
            slot += 1
        if slot == len(kinds) or not (is_broken or abs(crossing[kept] - 2) < FEASIBLE):
            continue
        used = 0
        for edge in support:
            used += (owner[tail[edge]] == kept) & (owner[head[edge]] == kept)
        if used < size and not is_broken:  # a path of whole edges says nothing that their bounds do not
            continue
        row, inside = rows[slot], 2 * size <= n  # the smaller side makes the shorter row
        for edge in range(edges):
            row[edge] = ((owner[tail[edge]] == kept) == inside) & ((owner[head[edge]] == kept) == inside)
        for at in range(len(row) - edges - 1):
            row[edges + at] = WHOLE // 2 * ((owner[at - n * (at >= n)] == kept) == inside)
        row[-1] = (size if inside else n - size) - 1
        kinds[slot], broken = NEW_SUBTOUR if is_broken else TIGHT, broken + is_broken
    return broken
