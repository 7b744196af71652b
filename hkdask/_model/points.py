"""Points, and the distances between them."""

import math
from numbers import Real
from typing import Any

import numpy as np

from hkdask._base.errors import InputError
from hkdask._model.cities import MAX_CITIES

_EARTH_RADIUS_KM = 6371.0088


def as_speed(speed: Any) -> float:
    if isinstance(speed, bool) or not isinstance(speed, Real) or not 0 < float(speed) < math.inf:
        raise InputError(f"speed must be a positive number: a distance for each unit of time, not {speed!r}")
    return float(speed)


def as_points(points: Any) -> np.ndarray:
    try:
        cells = np.asarray(points)
        if cells.dtype.kind not in "iufO":
            raise TypeError(f"they are of type {cells.dtype}")
        coordinates = cells.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"points must be equally long rows of real numbers: {error}") from None
    if coordinates.ndim != 2 or coordinates.shape[1] not in (2, 3) or not len(coordinates):
        raise InputError(f"points must be rows of 2 or 3 coordinates, but their shape is {coordinates.shape}")
    if len(coordinates) > MAX_CITIES:
        raise InputError(
            f"{len(coordinates):,} points are too many: hkdask solves up to {MAX_CITIES:,}. "
            "Use a branch-and-cut solver, such as Concorde"
        )
    if isinstance(points, np.ma.MaskedArray):
        coordinates[np.ma.getmaskarray(points)] = np.nan
    if not np.isfinite(coordinates).all():
        row, column = np.argwhere(~np.isfinite(coordinates))[0]
        raise InputError(f"the coordinate at row {row}, column {column} is missing or not finite")
    return coordinates


def euclidean(points: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        distances: np.ndarray = np.hypot.reduce(points[:, None] - points, axis=2)
    if np.isinf(distances).any():  # it would pass for a missing edge
        first, second = np.argwhere(np.isinf(distances))[0]
        raise InputError(f"the distance between points {first} and {second} is too large for float64")
    return distances


def haversine(points: np.ndarray) -> np.ndarray:
    if points.shape[1] != 2:
        raise InputError("haversine takes 2 coordinates for each point: latitude, then longitude")
    outside = np.abs(points) > (90, 360)
    if outside.any():
        row, column = np.argwhere(outside)[0]
        raise InputError(
            f"the {('latitude', 'longitude')[column]} at row {row} is {points[row, column]:g}, which is out "
            "of range: haversine takes latitude, then longitude, in degrees"
        )
    latitude, longitude = np.radians(points).T
    north = np.sin((latitude[:, None] - latitude) / 2) ** 2
    east = np.sin((longitude[:, None] - longitude) / 2) ** 2
    half_chord = north + np.outer(np.cos(latitude), np.cos(latitude)) * east
    # Rounding can push opposite points just past 1.
    distances: np.ndarray = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half_chord, 1)))
    return distances
