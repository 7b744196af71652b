"""Names and weights as they are shown to people."""

import math
import unicodedata

# Control characters, line breaks, unpaired surrogates, and the marks that reverse the text after them.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")


def printable(name: str) -> str:
    """The name, with anything that a terminal or an XML parser would act on written as an escape."""
    return "".join(
        ascii(letter)[1:-1]
        if letter in _REORDERING or unicodedata.category(letter) in _UNSAFE_CATEGORIES
        else letter
        for letter in name
    )


def format_weight(weight: int | float) -> str:
    """Whole numbers in full, and floats without the noise in their last digits."""
    return str(weight) if isinstance(weight, int) else f"{weight:.10g}"


def format_gap(cost: int | float, lower_bound: int | float) -> str:
    """How much of a route's cost a better one might save, rounded up, so that only a proof shows 0%."""
    gap = 100 * ((cost - lower_bound) / max(abs(cost), abs(lower_bound))) if cost > lower_bound else 0
    return f"{math.ceil(gap * 100) / 100:g}%"


def format_column(weights: list[int | float]) -> list[str]:
    """Weights to one number of decimals: as few as they need, and at most 8 digits of the largest or 2."""
    largest = max(map(abs, weights))
    if not largest or all(isinstance(weight, int) for weight in weights):
        return list(map(format_weight, weights))
    most = max(2, 7 - math.floor(math.log10(largest)))
    enough = (d for d in range(most) if all(round(weight, d) == round(weight, most) for weight in weights))
    decimals = next(enough, most)
    return [f"{weight:.{decimals}f}" for weight in weights]
