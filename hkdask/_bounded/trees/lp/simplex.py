"""The dual simplex method on a dense tableau, for edges from 0 to 1, of which some may be fixed.

Variable j is edge j, and the slack of the row in slot i is variable `edges + i`. Only some edges are in the
tableau. The others are at 0, until their reduced costs show that they should come in.
"""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import inlined, inlined_sum
from hkdask._bounded.trees.lp.rows import (
    CUT,
    DEGREE,
    FEASIBLE,
    FREE,
    IDLE_CUT,
    IDLE_SUBTOUR,
    NEW_CUT,
    NEW_SUBTOUR,
    SUBTOUR,
    TIGHT,
    VIOLATED,
    coefficient,
)

SOLVED = -1
GAVE_UP = -2
_LEAST_PIVOT = 1e-7
_HARRIS = 1e-13
_ZERO = 1e-11
_UNBOUNDED = 1e30
_MOST_WRITTEN = 500_000_000  # numbers, in one call: a fraction of a second


class Basic(NamedTuple):
    """The basic variables: one for each line of the tableau."""

    variable: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    value: np.ndarray
    norm: np.ndarray  # the squared length of its line, plus 1


class Nonbasic(NamedTuple):
    """The other variables: one for each column."""

    variable: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    side: np.ndarray  # 1 if it is at its lower bound, -1 if it is at its upper one, and 0 if it is fixed
    reduced_cost: np.ndarray


class Tableau(NamedTuple):
    lines: np.ndarray  # a basic variable falls by its line as the others rise. There may be spare columns
    basic: Basic
    nonbasic: Nonbasic


def empty_tableau(slots: int, columns: int) -> Tableau:
    basic = Basic(np.zeros(slots, np.int64), *np.ones((4, slots)))
    nonbasic = Nonbasic(np.zeros(0, np.int64), *np.zeros((4, 0)))
    return Tableau(np.empty((slots, columns)), basic, nonbasic)


@inlined
def _subtract(target: Any, factor: float, source: Any) -> None:
    for at in range(len(target)):
        target[at] -= factor * source[at]


@inlined_sum
def _subtract_and_measure(target: Any, factor: float, source: Any) -> float:
    """Returns the new norm, which costs little while the line is at hand."""
    norm = 1.0
    for at in range(len(target)):
        entry = target[at] - factor * source[at]
        target[at] = entry
        norm += entry * entry
    return norm


@inlined
def _value_of(nonbasic: Any, column: int) -> Any:
    return nonbasic.upper[column] if nonbasic.side[column] < 0 else nonbasic.lower[column]


def add_rows(tableau: Any, count: int, rows: Any, x: Any, support: Any) -> int:
    """Put the new rows after the first `count` lines of the tableau, and return how many it then has."""
    lines, basic, nonbasic = tableau
    edges = len(x)
    old_count = count
    for slot in range(len(rows.kind)):
        kind = rows.kind[slot]
        if kind == TIGHT:
            rows.kind[slot] = FREE
        if not (kind == NEW_SUBTOUR or kind == NEW_CUT or (kind == DEGREE and not old_count)):  # noqa: SIM109
            continue
        left = rows.left[slot]  # the degree equations come before any column, and need none of it
        line = lines[count, : len(nonbasic.variable)]
        for column in range(len(line)):
            variable = nonbasic.variable[column]
            line[column] = left[variable] if variable < edges else 0
        for old in range(old_count):  # in terms of the nonbasic variables alone
            variable = basic.variable[old]
            if variable < edges and left[variable]:
                _subtract(line, float(left[variable]), lines[old])
        slack = float(rows.right[slot])
        for edge in support:
            slack -= left[edge] * x[edge]
        basic.variable[count] = edges + slot
        basic.lower[count] = 0
        basic.upper[count] = 0 if kind == DEGREE else _UNBOUNDED
        basic.value[count] = slack
        basic.norm[count] = _subtract_and_measure(line, 0.0, line)
        if kind != DEGREE:
            rows.kind[slot] = SUBTOUR if kind == NEW_SUBTOUR else CUT
        count += 1
    return count


def price_edges(rows: Any, duals: Any, costs: Any, reduced_costs: Any) -> None:
    for edge in range(len(costs)):
        reduced_costs[edge] = costs[edge] + duals[rows.leaving[edge]] + duals[rows.entering[edge]]
    for slot in range(len(rows.kind)):
        if rows.kind[slot] > DEGREE and duals[slot]:
            _subtract(reduced_costs, -duals[slot], rows.left[slot])


def add_columns(tableau: Any, count: int, rows: Any, first: int) -> None:
    """Fill in the columns from `first` on, whose edges are new.

    An edge uses up slack in its rows, so its column is a sum of those slacks' columns.
    """
    lines, basic, nonbasic = tableau
    edges = len(rows.leaving)
    for column in range(first, len(nonbasic.variable)):
        edge = nonbasic.variable[column]
        for line in range(count):
            slot = basic.variable[line] - edges
            lines[line, column] = coefficient(rows, slot, edge) if slot >= 0 else 0
        for old in range(first):
            slot = nonbasic.variable[old] - edges
            factor = coefficient(rows, slot, edge) if slot >= 0 else 0
            if factor:
                for line in range(count):
                    lines[line, column] += factor * lines[line, old]
        for line in range(count):
            basic.value[line] -= lines[line, column] * _value_of(nonbasic, column)
            basic.norm[line] += lines[line, column] ** 2


def set_bounds(tableau: Any, count: int, lower: Any, upper: Any) -> None:
    """Give the edges new bounds. A nonbasic one goes to the bound that its reduced cost favours."""
    lines, basic, nonbasic = tableau
    for line in range(count):
        edge = basic.variable[line]
        if edge < len(lower):
            basic.lower[line] = lower[edge]
            basic.upper[line] = upper[edge]
    for column in range(len(nonbasic.variable)):
        edge = nonbasic.variable[column]
        if edge >= len(lower) or (
            nonbasic.lower[column] == lower[edge] and nonbasic.upper[column] == upper[edge]
        ):
            continue
        before = _value_of(nonbasic, column)
        nonbasic.lower[column] = lower[edge]
        nonbasic.upper[column] = upper[edge]
        nonbasic.side[column] = (
            0 if lower[edge] == upper[edge] else -1 if nonbasic.reduced_cost[column] < 0 else 1
        )
        rise = _value_of(nonbasic, column) - before
        for line in range(count):
            basic.value[line] -= rise * lines[line, column]


@inlined
def _leaving_line(basic: Any, count: int) -> int:
    """The basic variable that is furthest out of its bounds, for the length of its line; or -1."""
    leaving = -1
    worst = 0.0
    for line in range(count):
        excess = max(basic.lower[line] - basic.value[line], basic.value[line] - basic.upper[line])
        if excess > FEASIBLE and excess * excess > worst * basic.norm[line]:
            leaving = line
            worst = excess * excess / basic.norm[line]
    return leaving


@inlined
def _entering_column(line: Any, way: float, nonbasic: Any) -> int:
    """Harris's ratio test: of the columns that are nearly the cheapest, the largest pivot; or -1."""
    side = nonbasic.side
    cost = nonbasic.reduced_cost
    ratio = 1e300
    for column in range(len(line)):
        slope = way * line[column] * side[column]
        if (slope > _LEAST_PIVOT) & (abs(cost[column]) + _HARRIS < ratio * slope):
            ratio = (abs(cost[column]) + _HARRIS) / slope
    entering = -1
    steepest = _LEAST_PIVOT
    for column in range(len(line)):
        slope = way * line[column] * side[column]
        if (slope > steepest) & (abs(cost[column]) <= ratio * slope):
            entering = column
            steepest = slope
    return entering


@inlined
def _exchange(tableau: Any, count: int, leaving: int, entering: int, way: float) -> int:
    """One pivot. Returns how many lines it rewrote."""
    lines, basic, nonbasic = tableau
    columns = len(nonbasic.variable)
    pivot_line = lines[leaving, :columns]
    inverse = 1 / pivot_line[entering]
    lower = basic.lower[leaving]
    upper = basic.upper[leaving]
    change = (basic.value[leaving] - (upper if way > 0 else lower)) * inverse
    norm = basic.norm[leaving] * inverse * inverse
    pivot_line[entering] = 1.0
    for column in range(len(pivot_line)):
        pivot_line[column] *= inverse

    rewritten = 0
    for line in range(count):
        factor = lines[line, entering]
        if line != leaving and abs(factor) >= _ZERO:
            lines[line, entering] = 0.0
            basic.norm[line] = _subtract_and_measure(lines[line, :columns], factor, pivot_line)
            basic.value[line] -= factor * change
            rewritten += 1
    factor = nonbasic.reduced_cost[entering]
    nonbasic.reduced_cost[entering] = 0.0
    _subtract(nonbasic.reduced_cost, factor, pivot_line)

    variable = basic.variable[leaving]
    basic.variable[leaving] = nonbasic.variable[entering]
    basic.lower[leaving] = nonbasic.lower[entering]
    basic.upper[leaving] = nonbasic.upper[entering]
    basic.value[leaving] = change + _value_of(nonbasic, entering)
    basic.norm[leaving] = max(1.0, norm)
    nonbasic.variable[entering] = variable
    nonbasic.lower[entering] = lower
    nonbasic.upper[entering] = upper
    nonbasic.side[entering] = -way if upper > lower else 0.0
    return rewritten


def pivot(tableau: Any, count: int, most_pivots: int) -> tuple[int, int, float]:
    """Pivot until every basic variable is within its bounds.

    Returns SOLVED, GAVE_UP, or the line that cannot be brought within them; the work, in numbers written; and
    by how much the cost rose.
    """
    basic = tableau.basic
    columns = len(tableau.nonbasic.variable)
    written = 0
    rise = 0.0
    for _ in range(most_pivots):
        leaving = _leaving_line(basic, count)
        if leaving < 0:
            return SOLVED, written, rise
        value = basic.value[leaving]
        excess = value - min(max(value, basic.lower[leaving]), basic.upper[leaving])
        way = -1.0 if excess < 0 else 1.0
        line = tableau.lines[leaving, :columns]
        entering = _entering_column(line, way, tableau.nonbasic)
        if entering < 0:
            return leaving, written, rise
        rise += abs(excess * tableau.nonbasic.reduced_cost[entering] / line[entering])
        rewritten = _exchange(tableau, count, leaving, entering, way)
        written += (9 + rewritten) * columns
        if written > _MOST_WRITTEN:
            break
    return GAVE_UP, written, rise


def read_solution(tableau: Any, count: int, rows: Any, x: Any) -> int:
    """Fill in x, the duals and the slacks. Drop the rows that have slack, and return how many are left."""
    lines, basic, nonbasic = tableau
    edges = len(x)
    for slot in range(len(rows.slack)):
        rows.slack[slot] = 0
    for column in range(len(nonbasic.variable)):
        variable = nonbasic.variable[column]
        if variable < edges:
            x[variable] = _value_of(nonbasic, column)
        else:
            rows.dual[variable - edges] = nonbasic.reduced_cost[column]
    for line in range(count - 1, -1, -1):
        variable = basic.variable[line]
        value = basic.value[line]
        if variable < edges:
            x[variable] = value if value > FEASIBLE else 0
            continue
        slot = variable - edges
        rows.dual[slot] = 0
        if value <= VIOLATED:
            rows.slack[slot] = value
        elif rows.kind[slot] != DEGREE:
            rows.kind[slot] = IDLE_SUBTOUR if rows.kind[slot] == SUBTOUR else IDLE_CUT
            rows.idle[slot] = 0
            count -= 1
            basic.variable[line] = basic.variable[count]
            basic.lower[line] = basic.lower[count]
            basic.upper[line] = basic.upper[count]
            basic.value[line] = basic.value[count]
            basic.norm[line] = basic.norm[count]
            for column in range(len(nonbasic.variable)):
                lines[line, column] = lines[count, column]
    return count
