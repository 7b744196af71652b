"""The steps that simplify weights. None changes which tours are best, and each can be undone on a cost."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hkdask._model.reduction import divide_out


class InUnits(NamedTuple):
    """Fractional weights became whole multiples of a unit."""

    unit: Fraction
    error: Fraction  # of a whole tour

    def undo(self, cost: int) -> float:
        """Less the most that rounding can have added, so that a lower bound stays one."""
        return float(cost * self.unit - self.error)


class Lowered(NamedTuple):
    """The same amount was taken off every tour."""

    amount: int

    def undo(self, cost: int) -> int:
        return cost + self.amount


class Divided(NamedTuple):
    """Every weight was divided by a common divisor."""

    divisor: int

    def undo(self, cost: int) -> int:
        return cost * self.divisor


class Lightened(NamedTuple):
    """A huge weight for "no road" was replaced by one that still outweighs any tour without it."""

    huge: int
    light: int

    def undo(self, cost: int) -> int:
        count, rest = divmod(cost, self.light)
        return count * self.huge + rest


Step = Lowered | Divided | Lightened


def lower_to_zero(values: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, Lowered]:
    least = int(values[edges].min()) if edges.any() else 0
    return (values - least) * edges, Lowered(least * len(values))


def divide(values: np.ndarray) -> tuple[np.ndarray, Divided]:
    values, divisor = divide_out(values)
    return values, Divided(divisor)


def lighten(values: np.ndarray) -> tuple[np.ndarray, Lightened]:
    huge = int(values.max())
    others = np.where(values == huge, 0, values)
    heaviest_tour = sum(others.max(axis=1).tolist())
    light = heaviest_tour + 2 * len(values)  # by more than rounding can hide
    if huge <= 2 * light:
        return values, Lightened(1, 1)
    return np.where(values == huge, light, others), Lightened(huge, light)
