"""The stops that have to come before others: pickups and their deliveries, and stops that name another."""

import itertools
import re
from collections import Counter
from reprlib import repr as brief

from hkdask._base import headings
from hkdask._formats.common.assemble import name_key
from hkdask._formats.common.edges import city_name
from hkdask._formats.common.source import guess
from hkdask._formats.tables.stops.moments import is_blank
from hkdask._formats.tables.stops.roles import Column, Roles, kind_of

Pair = tuple[int, int]  # of rows


def depot_row(roles: Roles) -> int | None:
    """The row that is marked as the depot, if just one is."""
    rows = [
        row
        for column in roles.get("kind", [])
        for row, cell in enumerate(column.cells)
        if kind_of(cell) == "depot"
    ]
    return rows[0] if len(set(rows)) == 1 else None


def pairs_in(roles: Roles, names: list[Column], others: list[Column]) -> tuple[list[Pair], list[Column]]:
    """The pairs, and the columns that they came from.

    A cell may name a stop by any of the `names`. One of the `others` may hold orders, whatever its heading.
    """
    pairs: list[Pair] = []
    used = []
    if "order" in roles and "kind" in roles:
        choices = itertools.product(roles["order"], roles["kind"])
        orders, kinds = max(choices, key=lambda columns: len(_shipments(*columns)))
        pairs = _shipments(orders, kinds)
        used = [orders, kinds] if pairs else []
    if not pairs and (found := _unheaded_orders(roles, others)):
        pairs = _shipments(*found)
        used = list(found)
        guess(f"pickups and deliveries are paired by {brief(found[0].name)}: head it order to be sure")
    if pairs:
        _warn_of_unknown_kinds(*used)
    for role in "before", "after":
        for column in roles.get(role, []):
            if (named := _named_rows(column, names)) is not None:
                pairs += [(row, other) if role == "before" else (other, row) for row, other in named]
                used.append(column)
    paired = {first for first, _ in pairs}
    for kinds in roles.get("kind", []):
        lone = [
            row for row, cell in enumerate(kinds.cells) if kind_of(cell) == "pickup" and row not in paired
        ]
        if lone:
            guess(
                f"the pickup in line {kinds.grid.rows[lone[0]].line} has no delivery with the same order, "
                "so it may come anywhere: a pair shares a cell in a column headed order"
            )
    return pairs, used


def _unheaded_orders(roles: Roles, others: list[Column]) -> tuple[Column, Column] | None:
    """The one column in which each pickup has a value that no other has, and shares it with a delivery."""
    ruled = [column for columns in roles.values() for column in columns]
    candidates = [column for column in others if column not in ruled and _could_be_orders(column)]
    found = []
    for orders, kinds in itertools.product(candidates, roles.get("kind", [])):
        pickups = {row for row, cell in enumerate(kinds.cells) if kind_of(cell) == "pickup"}
        pairs = _shipments(orders, kinds)
        is_one_to_one = len(pairs) == len(pickups) == len({delivery for _, delivery in pairs})
        if len(pickups) > 1 and is_one_to_one and {pickup for pickup, _ in pairs} == pickups:
            found.append((orders, kinds))
    return found[0] if len(found) == 1 else None


def _could_be_orders(column: Column) -> bool:
    """Two stops may well share a town or a postcode."""
    return headings.role(column.heading) in ("", "id")


def _warn_of_unknown_kinds(orders: Column, kinds: Column) -> None:
    shared = Counter(orders.filled)
    for row, (order, kind) in enumerate(zip(orders.cells, kinds.cells, strict=True)):
        if shared[order] > 1 and not kind_of(kind):
            guess(
                f"line {kinds.grid.rows[row].line} shares an order with another, but {brief(kind)} is "
                "neither pickup nor delivery, so it may come anywhere"
            )
            return


def _shipments(orders: Column, kinds: Column) -> list[Pair]:
    """Every pickup of an order comes before each of its deliveries. A stop may have several orders."""
    rows: dict[tuple[str, str], list[int]] = {}
    for row, (cell, kind) in enumerate(zip(orders.cells, kinds.cells, strict=True)):
        for order in _listed(cell):
            rows.setdefault((order, kind_of(kind)), []).append(row)
    return [
        pair
        for (order, kind), pickups in rows.items()
        if kind == "pickup"
        for pair in itertools.product(pickups, rows.get((order, "delivery"), []))
    ]


def _named_rows(column: Column, names: list[Column]) -> list[Pair] | None:
    """Each row with the rows that its cell names. None if the column holds something else."""
    row_of: dict[str, list[int]] = {}
    for each in names:
        for row, cell in enumerate(each.cells):
            row_of.setdefault(_key(cell), []).append(row)
    wanted = [[_key(cell)] if _key(cell) in row_of and cell else _listed(cell) for cell in column.cells]
    if not any(key in row_of for keys in wanted for key in keys):
        return None
    pairs = []
    for row, keys in enumerate(wanted):
        for key in keys:
            others = set(row_of.get(key, []))
            if len(others) != 1 or row in others:
                raise column.error(row, f"{brief(column.cell(row))} is not the name of one other stop")
            pairs.append((row, others.pop()))
    return pairs


def _listed(cell: str) -> list[str]:
    return [_key(part) for part in re.split("[,;|]", cell) if not is_blank(part.strip())]


def _key(name: str) -> str:
    return name_key(city_name(name))
