"""Places for labels, clear of each other, of the cities and, if possible, of the route.

Lengths are in typographic points. A box is left, bottom, right, top.
"""

import numpy as np

_GAPS = np.array([6, 10, 18, 28, 40, 54, 70, 90, 115, 145, 180])
_ANGLES = np.radians(np.arange(0, 360, 15))
_PADDING = 1.5
_CITY_RADIUS = 5
# Each is the distance from its city that a label would rather go than commit the fault.
_COVER_LABEL, _COVER_CITY, _COVER_ROUTE = 5000, 200, 14


def place_labels(cities: np.ndarray, sizes: np.ndarray, route: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """The centre of each label, given the labels' widths and heights and the corners of the route."""
    dots = np.hstack([cities - _CITY_RADIUS, cities + _CITY_RADIUS])
    options = [_options(city, size, frame) for city, size in zip(cities, sizes, strict=True)]
    costs = [
        np.hypot(*(np.clip(city, boxes[:, :2], boxes[:, 2:]) - city).T)
        + _COVER_CITY * _overlaps(boxes, dots)
        + _COVER_ROUTE * _crossed(boxes, route)
        + _ambiguity(boxes, city, cities)
        for city, boxes in zip(cities, options, strict=True)
    ]
    chosen = np.full((len(cities), 4), np.nan)
    # Later rounds let the first labels make way for those that came after them.
    for _ in range(3):
        for index, boxes in enumerate(options):
            others = np.delete(chosen, index, axis=0)
            chosen[index] = boxes[(costs[index] + _COVER_LABEL * _overlaps(boxes, others)).argmin()]
    return np.asarray((chosen[:, :2] + chosen[:, 2:]) / 2)


def _options(city: np.ndarray, size: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Boxes in rings around a city, pushed inside the frame."""
    half = size / 2 + _PADDING
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    offsets = _GAPS[:, None, None] * directions + np.clip(directions * 2, -1, 1) * half
    centres = np.clip(city + offsets.reshape(-1, 2), frame[:2] + half, frame[2:] - half)
    return np.hstack([centres - half, centres + half])


def _overlaps(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """How many of the others each box overlaps."""
    meets = (boxes[:, None, :2] < others[:, 2:]) & (boxes[:, None, 2:] > others[:, :2])
    return np.asarray(meets.all(axis=2).sum(axis=1))


def _crossed(boxes: np.ndarray, route: np.ndarray) -> np.ndarray:
    """Whether any leg passes through each box."""
    centres, halves = (
        (boxes[:, None, :2] + boxes[:, None, 2:]) / 2,
        (boxes[:, None, 2:] - boxes[:, None, :2]) / 2,
    )
    reach = np.diff(route, axis=0) / 2
    apart = route[:-1] + reach - centres
    normals = reach[:, ::-1] * (1, -1)
    within = (np.abs(apart) <= halves + np.abs(reach)).all(axis=2)
    astride = np.abs((apart * normals).sum(axis=2)) <= (halves * np.abs(normals)).sum(axis=2)
    return np.asarray((within & astride).any(axis=1))


def _ambiguity(boxes: np.ndarray, city: np.ndarray, cities: np.ndarray) -> np.ndarray:
    """A cost for lying so near another city that the label could be taken for its own."""
    others = cities[np.hypot(*(cities - city).T) > 1]
    gaps = np.linalg.norm(np.clip(others, boxes[:, None, :2], boxes[:, None, 2:]) - others, axis=2)
    return np.asarray(2 * np.maximum(15 - gaps.min(axis=1, initial=np.inf), 0))
