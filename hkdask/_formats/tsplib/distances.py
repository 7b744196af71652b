"""TSPLIB's distance rules. Published optima depend on each rounding exactly as it does here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_GEO_PI = 3.141592  # TSPLIB's own value, not math.pi
_GEO_RADIUS_KM = 6378.388


class Rule(NamedTuple):
    axes: int
    measure: Callable[
        [np.ndarray], np.ndarray
    ]  # points to a matrix of floats, which are whole unless the rule is exact


def decimal_degrees(points: np.ndarray) -> np.ndarray:
    """Convert DDD.MM. Degrees are truncated, as the published optima need, and not rounded."""
    degrees = np.trunc(points)
    return np.asarray(degrees + 5 * (points - degrees) / 3)


def _nearest(values: np.ndarray) -> np.ndarray:
    # np.rint would send halves to the even neighbour.
    return np.asarray(np.floor(values + 0.5))


def _gaps(points: np.ndarray) -> np.ndarray:
    """One matrix of absolute differences for each axis."""
    return np.array([np.abs(axis[:, None] - axis) for axis in points.T])


def _squares(points: np.ndarray) -> np.ndarray:
    return np.asarray((_gaps(points) ** 2).sum(axis=0))


def _exact(points: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(_squares(points)))


def _euclidean(points: np.ndarray) -> np.ndarray:
    return _nearest(_exact(points))


def _floor(points: np.ndarray) -> np.ndarray:
    return np.asarray(np.floor(_exact(points)))


def _ceiling(points: np.ndarray) -> np.ndarray:
    return np.asarray(np.ceil(_exact(points)))


def _manhattan(points: np.ndarray) -> np.ndarray:
    return _nearest(_gaps(points).sum(axis=0))


def _maximum(points: np.ndarray) -> np.ndarray:
    return _nearest(_gaps(points).max(axis=0))


def _pseudo_euclidean(points: np.ndarray) -> np.ndarray:
    # TSPLIB rounds to nearest and adds 1 if that went down, which is rounding up.
    return np.asarray(np.ceil(np.sqrt(_squares(points) / 10)))


def _geographic(points: np.ndarray) -> np.ndarray:
    radians = _GEO_PI * decimal_degrees(points) / 180
    latitude = radians[:, 0]
    cos_north, cos_east = np.cos(_gaps(radians))
    cos_sum = np.cos(latitude[:, None] + latitude)
    cosine = 0.5 * ((1 + cos_east) * cos_north - (1 - cos_east) * cos_sum)
    return np.asarray(np.floor(_GEO_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1)) + 1))


def _geographic_metres(points: np.ndarray) -> np.ndarray:
    """GEOM, of the world tour: decimal degrees, and whole metres rounded up as GEO's kilometres are."""
    radians = np.radians(points)
    north, east = (axis[:, None] - axis for axis in radians.T)
    total, sine, cosine = radians[:, :1] + radians[:, 0], np.sin(east / 2) ** 2, np.cos(east / 2) ** 2
    across = np.hypot(np.cos(radians[:, 0]) * np.sin(east), np.sin(total) * sine - np.sin(north) * cosine)
    arcs = np.triu(np.arctan2(across, np.cos(north) * cosine - np.cos(total) * sine))
    return np.asarray(np.floor(1000 * _GEO_RADIUS_KM * (arcs + arcs.T) + 1))


RULES = {
    "EUC_2D": Rule(2, _euclidean),
    "EUC_3D": Rule(3, _euclidean),
    "MAN_2D": Rule(2, _manhattan),
    "MAN_3D": Rule(3, _manhattan),
    "MAX_2D": Rule(2, _maximum),
    "MAX_3D": Rule(3, _maximum),
    "CEIL_2D": Rule(2, _ceiling),
    "CEIL_3D": Rule(3, _ceiling),
    "FLOOR_2D": Rule(2, _floor),
    "FLOOR_3D": Rule(3, _floor),
    "EXACT_2D": Rule(2, _exact),
    "EXACT_3D": Rule(3, _exact),
    "GEO": Rule(2, _geographic),
    "GEOM": Rule(2, _geographic_metres),
    "ATT": Rule(2, _pseudo_euclidean),
}
