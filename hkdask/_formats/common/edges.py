"""From a list of edges to a matrix."""

import itertools
import math
import unicodedata
from collections.abc import Callable, Sequence
from reprlib import repr as brief
from typing import NamedTuple

import numpy as np

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import matrix_instance, name_key
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import Number, is_number, is_whole, parse_number
from hkdask._formats.common.source import check_cities, guess
from hkdask._model.instance import Instance

ALL_PAIRS = "each pair of ids in the first two columns is there, so the rows are taken as edges, not points"
UNCLEAR = (
    "these rows could be edges (from, to, weight) or points: choose with --layout edges or --layout points"
)


class Edge(NamedTuple):
    tail: str
    head: str
    weight: Number | None  # None or inf if there is no way


def city_name(cell: str) -> str:
    """Some programs write the id 3 as 3.0."""
    value = parse_number(cell) if is_number(cell) and not is_whole(cell) and "," not in cell else None
    return str(value) if isinstance(value, int) else unicodedata.normalize("NFC", " ".join(cell.split()))


def shape_of(edges: Sequence[Edge]) -> str:
    """How much rows that start with two ids look like a graph: "complete", "sparse" or not at all."""
    pairs = {edge[:2] for edge in edges if edge.tail != edge.head}
    tails, heads = {tail for tail, _ in pairs}, {head for _, head in pairs}
    n, loops = len(tails | heads), [edge for edge in edges if edge.tail == edge.head]
    if n < 3 or any(edge.weight for edge in loops) or 2 * len(tails & heads) < min(len(tails), len(heads)):
        return ""
    if n > 3 and len(set(map(frozenset, pairs))) == math.comb(n, 2):
        return "complete"
    # Ids that number the rows are those of points, unless each leads to the next.
    chain = all(one.head == other.tail for one, other in itertools.pairwise(edges))
    return "sparse" if len(pairs) >= n - 1 and (chain or len(tails) < len(pairs)) else ""


def edges_instance(
    edges: Sequence[Edge],
    choices: Choices,
    where: Callable[[int], str],
    remarks: Sequence[str],
    cities: Sequence[str] = (),
    unit: str = "",
) -> Instance:
    """`where` gives an edge's place in the file. `cities` come first, and may be on no edge."""
    names = list(dict.fromkeys([*cities, *(name for edge in edges for name in edge[:2])]))
    check_cities(len(names), where(len(edges) - 1))
    if not cities and all(map(is_whole, names)):
        names.sort(key=int)
    listed: dict[tuple[str, str], int] = {}
    for at, edge in enumerate(edges):
        if edge.tail != edge.head and _weight(edges[listed.setdefault(edge[:2], at)]) != _weight(edge):
            raise _conflict(edges, listed[edge[:2]], at, where, "remove one")
    _refuse_misspellings(names, listed, where)
    both_ways = any((head, tail) in listed for tail, head in listed)
    mirrored = not both_ways if choices.directed is None else not choices.directed
    for (tail, head), at in list(listed.items()) if mirrored else ():
        if _weight(edges[other := listed.setdefault((head, tail), at)]) != _weight(edges[at]):
            raise _conflict(edges, at, other, where, "remove one, or use --directed")
    if mirrored and choices.directed is None:
        guess(
            "no pair is listed both ways, so each edge is taken to run both ways (--directed says otherwise)"
        )
    elif choices.directed is None and 2 * sum((head, tail) in listed for tail, head in listed) < len(listed):
        guess(
            "a few pairs are listed both ways, so the others are taken as one-way (--undirected says "
            "otherwise)"
        )
    place = {name: position for position, name in enumerate(names)}
    cells = np.full((len(names),) * 2, math.inf, object)
    for (tail, head), at in listed.items():
        cells[place[tail], place[head]] = _weight(edges[at])
    how = f"from a list of {len(edges):,} {'undirected' if mirrored else 'directed'} edges"

    def cell_place(row: int, column: int) -> str:
        return where(listed.get((names[row], names[column]), 0))

    return matrix_instance(cells, names, choices, cell_place, [how, *remarks], unit=unit, as_it_is=True)


def _weight(edge: Edge) -> Number:
    return math.inf if edge.weight is None else edge.weight


def _conflict(
    edges: Sequence[Edge], first: int, second: int, where: Callable[[int], str], way: str
) -> InputError:
    edge = edges[second]
    return InputError(
        f"{where(second)}: the edge from {brief(edge.tail)} to {brief(edge.head)} has the weight "
        f"{_weight(edge)} "
        f"here, but {_weight(edges[first])} at {where(first)}: {way}"
    )


def _refuse_misspellings(
    names: list[str], listed: dict[tuple[str, str], int], where: Callable[[int], str]
) -> None:
    """Names that differ only in case are two cities if an edge joins them. Otherwise one is likely a slip."""
    first: dict[str, str] = {}
    for name in names:
        other = first.setdefault(name_key(name), name)
        if other != name and (name, other) not in listed and (other, name) not in listed:
            at = next((at for pair, at in listed.items() if name in pair), 0)
            raise InputError(
                f"{where(at)}: {brief(name)} and {brief(other)} could be one city or two: spell them alike, "
                "or more differently"
            )
