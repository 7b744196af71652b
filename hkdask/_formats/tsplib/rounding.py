"""Warnings for coordinates that their distance rule does not seem to be meant for."""

import numpy as np

from hkdask._formats.common.source import guess
from hkdask._formats.tsplib.distances import RULES

_MAGNIFIED = 2**20  # so many times larger, a distance loses nothing to rounding
_MOST_ROUNDING = 0.05  # as a share of the distances between neighbours


def warn_of_misfit(rule: str, nodes: list[str], points: np.ndarray, weights: np.ndarray) -> None:
    if rule == "GEO":
        _warn_of_decimal_degrees(nodes, points)
    elif rule != "GEOM" and (points % 1).any():
        _warn_of_rounding(rule, points, weights)


def _warn_of_decimal_degrees(nodes: list[str], points: np.ndarray) -> None:
    minutes = np.round(np.abs(points) % 1 * 100, 3)
    odd = np.argwhere((minutes >= 60) | (minutes % 1 != 0))
    if len(odd):
        row, axis = odd[0]
        guess(
            f"GEO reads the {points[row, axis]} of node {nodes[row]} as degrees and {minutes[row, axis]:g} "
            "minutes: for decimal degrees, write EDGE_WEIGHT_TYPE: GEOM"
        )


def _warn_of_rounding(rule: str, points: np.ndarray, weights: np.ndarray) -> None:
    """Judged by each city's nearest neighbour, since a tour is made of short edges."""
    with np.errstate(over="ignore", invalid="ignore"):
        exact = RULES[rule].measure(points * _MAGNIFIED) / _MAGNIFIED
    if not np.isfinite(exact).all():
        return
    nearest = np.arange(len(points)), np.where(exact > 0, exact, np.inf).argmin(axis=1)
    error = np.abs(weights[nearest] - exact[nearest]).sum()
    if error > _MOST_ROUNDING * exact[nearest].sum():
        guess(
            f"{rule} rounds each distance to a whole number, which is coarse for points this close: "
            f"scale the coordinates up, or write EDGE_WEIGHT_TYPE: EXACT_{points.shape[1]}D"
        )
