"""Walking `prev` back from the middle. Only chunks on the path are read."""

from hkdask._full.stored.chunks import COSTS, PREV
from hkdask._full.stored.tables import Tables
from hkdask._full.table.cells import Cells
from hkdask._full.table.subsets import members


def trace_prev(tables: Tables, cells: Cells, side: int, visited: int, city: int) -> list[int]:
    path = [city]
    while visited != 1 << city:
        if visited.bit_count() > cells.n // 2:
            before = _from_costs(tables, cells, side, visited ^ 1 << city, city)
        else:
            piece, row, index = tables.layout.locate(side, visited, city)
            before = int(tables.load(PREV, [piece])[piece][row, index])
        visited, city = visited ^ 1 << city, before
        path.append(city)
    return path


def _from_costs(tables: Tables, cells: Cells, side: int, visited: int, following: int) -> int:
    """With odd n, the join's own step has no `prev`. The costs that it was made from are still there."""
    layout, weights = tables.layout, cells.of_side(side)[1:, 1:].tolist()
    costs = tables.load(COSTS, layout.inputs(layout.block_of(side, visited)))

    def through(city: int) -> float:
        piece, row, index = layout.locate(side, visited, city)
        cost: float = costs[piece][row, index].item() + weights[city][following]
        return cost

    return min(members(visited), key=through)
