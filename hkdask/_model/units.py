"""Fractional weights as whole multiples of a unit.

There is one rule for precision. A float sum of some legs is only exact to about 2 ** -52 of their size, which
is their sum with the signs left out. So a weight may be moved by a few bits more: about 2 ** -50 of that
size.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

_FLOAT_BITS = 52
_MOVE_BITS = 50
_COMMON_BITS = 44  # a finer unit than this would fit any weights by chance
_EXACT_BITS = 50  # but a unit this fine counts if it gives every weight to the last bit
# Decimals, and the seconds of a day, which also take in minutes and hours.
_DENOMINATORS = sorted([*(10**decimals for decimals in range(13)), 86_400])
_MOST_PARTS = 10**6  # into which the lightest weight is split, in the search for some other unit


class Multiples(NamedTuple):
    counts: np.ndarray  # whole numbers, as floats or as Python's integers
    unit: Fraction
    error: Fraction  # no weight is further than this from its count times the unit
    is_common: bool  # whether the weights share the unit, so that tours which tie still do


def as_multiples(weights: np.ndarray, size: float) -> Multiples:
    """Finite weights in a unit that they share, or else in the last bit of a sum of this size."""
    exponent = math.frexp(size)[1]
    return in_common_unit(weights, exponent) or _in_last_bits(weights, exponent)


def in_common_unit(weights: np.ndarray, exponent: int) -> Multiples | None:
    """For sums below 2 ** exponent. Weights may be a few bits off, as after adding them or changing units."""
    allowed = math.ldexp(1, exponent - _MOVE_BITS)
    finest = math.ldexp(1, exponent - _COMMON_BITS)
    if not allowed:  # too small for a float
        return None
    sample = weights[-1]  # one row rules out most units, and quickly
    for denominator in _DENOMINATORS:
        if math.log2(denominator) + exponent >= _EXACT_BITS:
            break
        most_error = allowed if denominator * finest < 1 else 0.0
        if _decimal_error(sample, denominator) <= most_error:
            error = _decimal_error(weights, denominator)
            if error <= most_error:
                counts = np.rint(weights * denominator)
                return Multiples(counts, Fraction(1, denominator), Fraction(error), is_common=True)
    if _divisor(sample, allowed, finest) is None:
        return None
    unit = _divisor(weights, allowed, finest)
    if unit is None:
        return None
    return Multiples(np.rint(weights / unit), Fraction(unit), Fraction(allowed), is_common=True)


def _decimal_error(weights: np.ndarray, denominator: int) -> float:
    return float(np.abs(np.rint(weights * denominator) / denominator - weights).max())


def _divisor(weights: np.ndarray, allowed: float, finest: float) -> float | None:
    """A number of which every weight is a multiple, give or take what is allowed."""
    sizes = np.abs(weights[np.abs(weights) > allowed])
    if not len(sizes):
        return 1.0
    lightest = float(sizes.min())
    heaviest = float(sizes.max())
    parts = 1
    while lightest / parts > finest:
        unit = heaviest / round(heaviest / lightest * parts)  # the heaviest weight gives the most digits
        if np.abs(np.rint(sizes / unit) * unit - sizes).max() <= allowed:
            return unit
        ratios = sizes / lightest * parts
        misfit = float(ratios[np.abs(ratios - np.rint(ratios)).argmax()])
        split = Fraction(misfit).limit_denominator(_MOST_PARTS // parts).denominator
        if split == 1:
            break
        parts *= split
    return None


def _in_last_bits(weights: np.ndarray, exponent: int) -> Multiples:
    unit = Fraction(2) ** (exponent - _FLOAT_BITS)
    counts = np.rint(np.ldexp(weights, _FLOAT_BITS - exponent))
    return Multiples(counts, unit, unit / 2, is_common=False)
