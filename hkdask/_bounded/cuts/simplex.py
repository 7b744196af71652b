"""The dual simplex method on a dense tableau, for variables from 0 to 1.

A basic variable falls by its row of the tableau as the others rise. Edge j's variable is named j, and the
slack of the row in slot i is named after all the edges.
"""

from typing import Any

from hkdask._bounded.cuts.rows import DEGREE, FEASIBLE, FREE, NEW, TIGHT, VIOLATED

# The rows of the two arrays that describe the basic and the other variables.
NAME, UPPER, VALUE, NORM = range(4)
SIDE, PRICE = (
    VALUE,
    NORM,
)  # of a non-basic one: 1 at 0, -1 at its upper bound and 0 if fixed; its reduced cost

_PIVOT, _HARRIS, _ZERO = 1e-7, 1e-11, 1e-11
SOLVED, GAVE_UP = -1, -2
_MOST_WRITTEN = 500_000_000  # numbers, in one call: a fraction of a second


def add_rows(tableau: Any, basic: Any, other: Any, count: int, rows: Any, kinds: Any, x: Any) -> int:
    """Put the new rows after the first `count` of the tableau, and return how many it then has."""
    edges, known = len(x), count
    for slot in range(len(kinds)):
        row, is_degree = rows[slot], kinds[slot] == DEGREE
        if kinds[slot] == TIGHT or (kinds[slot] > TIGHT and count == len(tableau)):
            kinds[slot] = FREE
        if kinds[slot] <= TIGHT and (known or not is_degree):
            continue
        line, slack = tableau[count], float(row[-1])
        for column in range(edges):
            name = int(other[NAME, column])
            line[column] = row[name] if name < edges else 0
            slack -= row[column] * x[column]
        for old in range(known):
            name, source = int(basic[NAME, old]), tableau[old]
            factor = float(row[name]) if name < edges else 0.0
            for column in range(edges if factor else 0):
                line[column] -= factor * source[column]
        basic[NAME, count], basic[UPPER, count], basic[VALUE, count] = (
            edges + slot,
            0 if is_degree else 1e30,
            slack,
        )
        kinds[slot] -= 0 if is_degree else NEW
        count += 1
    return count


def pivot(tableau: Any, basic: Any, other: Any) -> tuple[int, int]:
    """Pivot until every basic variable is within its bounds. Also says how much it wrote.

    Returns SOLVED, GAVE_UP, or the row that cannot be brought within them.
    Rows are chosen by Devex weights, and columns by Harris's two passes.
    """
    (rows, columns), written = tableau.shape, 0
    value, norm, side, price = basic[VALUE], basic[NORM], other[SIDE], other[PRICE]
    for row in range(rows):
        norm[row] = 1
    while written < _MOST_WRITTEN:
        leaving, worst = -1, 0.0
        for row in range(rows):
            excess = max(-value[row], value[row] - basic[UPPER, row])
            if excess > FEASIBLE and excess * excess > worst * norm[row]:
                leaving, worst = row, excess * excess / norm[row]
        if leaving < 0:
            return SOLVED, written
        line, way = tableau[leaving], -1.0 if value[leaving] < 0 else 1.0
        reach, entering, steepest = 1e300, -1, _PIVOT
        for column in range(columns):
            slope = way * line[column] * side[column]
            if (slope > _PIVOT) & (abs(price[column]) + _HARRIS < reach * slope):
                reach = (abs(price[column]) + _HARRIS) / slope
        for column in range(columns):
            slope = way * line[column] * side[column]
            if (slope > steepest) & (abs(price[column]) <= reach * slope):
                entering, steepest = column, slope
        if entering < 0:
            return leaving, written
        inverse, upper = 1 / line[entering], basic[UPPER, leaving]
        change = (value[leaving] - (upper if way > 0 else 0.0)) * inverse
        line[entering], written = 1.0, written + 8 * columns
        for column in range(columns):
            line[column] *= inverse
        for row in range(rows + 1):
            target = tableau[row] if row < rows else price
            factor = target[entering]
            if row == leaving or abs(factor) < _ZERO:
                continue
            target[entering], written = 0.0, written + columns
            for column in range(columns):
                target[column] -= factor * line[column]
            if row < rows:
                value[row] -= factor * change
                norm[row] = max(norm[row], norm[leaving] * factor * factor * inverse * inverse)
        value[leaving] = change + (side[entering] < 0)
        norm[leaving] = max(1.0, norm[leaving] * inverse * inverse)
        basic[NAME, leaving], other[NAME, entering] = other[NAME, entering], basic[NAME, leaving]
        basic[UPPER, leaving], other[UPPER, entering] = other[UPPER, entering], upper
        side[entering] = -way if upper else 0.0
    return GAVE_UP, written


def read_solution(
    tableau: Any, basic: Any, other: Any, count: int, kinds: Any, x: Any, duals: Any, slack: Any
) -> int:
    """Fill in x and the rows' dual values, drop the rows that have slack, and return how many are left."""
    edges = len(x)
    for slot in range(len(slack)):
        slack[slot] = 0
    for column in range(edges):
        name = int(other[NAME, column])
        if name < edges:
            x[name] = other[SIDE, column] < 0
        else:
            duals[name - edges] = other[PRICE, column]
    for row in range(count - 1, -1, -1):
        name, value = int(basic[NAME, row]), basic[VALUE, row]
        if name < edges:
            x[name] = value if value > FEASIBLE else 0
            continue
        duals[name - edges], slack[name - edges] = 0, value * (value <= VIOLATED)
        if value > VIOLATED and kinds[name - edges] != DEGREE:
            kinds[name - edges], count = FREE, count - 1
            for field in range(NORM):
                basic[field, row] = basic[field, count]
            for column in range(edges):
                tableau[row, column] = tableau[count, column]
    return count
