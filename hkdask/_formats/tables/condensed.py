"""One triangle of a matrix as a single column or row, as R's `dist` and SciPy's `pdist` give it."""

import numpy as np

from hkdask._formats.common.arrays import condensed_instance
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import counts_up, is_number
from hkdask._formats.tables.grid import Grid, Row
from hkdask._formats.tables.weights import WeightCells
from hkdask._model.instance import Instance

_HEADINGS = "x", "0", "dist", "distance", "distances", "d", "value"


def parse_condensed(grid: Grid, choices: Choices) -> Instance | None:
    """None unless the table is such a vector."""
    if choices.layout not in (None, "condensed"):
        return None
    rows = grid.rows
    if len(rows) == 1 and (rows[0].extent > 3 or choices.layout) and all(map(is_number, rows[0].filled())):
        rows = [Row(rows[0].line, [cell]) for cell in rows[0].filled()]
    heading = rows[0][rows[0].extent - 1].lower()
    headed = heading in _HEADINGS and rows[0].extent <= 2 and (heading != "0" or not rows[0][0])
    headed |= bool(choices.layout) and not is_number(heading)
    body = rows[headed:]
    column = max((row.extent for row in body), default=0) - 1
    indexed = column == 1 and (headed or bool(choices.layout)) and counts_up([row[0] for row in body])
    if not (column == 0 or indexed) or (
        not choices.layout and (len(body) < 3 or not is_number(body[0][column]))
    ):
        if choices.layout:
            raise grid.error(rows[0], None, "a condensed vector is one column or one row of numbers")
        return None
    vector = Grid(grid.source, body, grid.separator)
    cells = WeightCells(vector, [column], choices)
    values = np.array([cells.weight(row, column) for row in body], object)
    return condensed_instance(values, choices, lambda at: vector.where(body[at]), grid.remarks, cells.unit)
