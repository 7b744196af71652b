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


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def listed_briefly(names: list[str], most: int = 4) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def format_weight(weight: int | float) -> str:
    """Whole numbers in full, and floats without the noise in their last digits."""
    return str(weight) if isinstance(weight, int) else f"{weight:.10g}"


def format_gap(cost: int | float, lower_bound: int | float) -> str:
    """How much of a route's cost a better one might save, rounded up, so that only a proof shows 0%."""
    gap = 100 * ((cost - lower_bound) / max(abs(cost), abs(lower_bound))) if cost > lower_bound else 0
    return f"{math.ceil(gap * 100) / 100:g}%"


def _decimals(weights: list[int | float]) -> int:
    """Up to two decimals stay as they are. Others are cut to four digits of the largest, or one decimal."""
    for decimals in range(3):
        if all(math.isclose(round(weight, decimals), weight, rel_tol=1e-12) for weight in weights):
            return decimals
    return max(1, 3 - math.floor(math.log10(max(map(abs, weights)))))


def format_column(weights: list[int | float]) -> list[str]:
    """Weights for people, all to one number of decimals."""
    decimals = 0 if all(isinstance(weight, int) for weight in weights) else _decimals(weights)
    return [str(weight) if isinstance(weight, int) else f"{weight:.{decimals}f}" for weight in weights]


def format_rounded(weight: int | float, unit: str = "", down: bool = False) -> str:
    """A bound is rounded `down`, so that it stays true."""
    (text,) = format_column([weight])
    if down and isinstance(weight, float) and float(text) > weight + 1e-12 * abs(weight):
        decimals = len(text.partition(".")[2])
        text = f"{float(text) - 10**-decimals:.{decimals}f}"
    return f"{text} {unit}".strip()
