"""Where the cities go, and what the picture must say about those positions."""

import math
from dataclasses import dataclass

import numpy as np

from hkdask._model.instance import Instance
from hkdask._plot.embedding import embed


@dataclass(frozen=True)
class Layout:
    points: np.ndarray
    """Across and up, one row for each city."""
    note: str = ""
    axis_names: tuple[str, str] | None = None
    """None where the coordinates mean nothing to the reader."""
    aspect: float = 1.0
    """How much longer a unit is drawn upwards than across."""
    geographic: bool = False


def lay_out(instance: Instance) -> Layout:
    points = instance._points
    if points is None or not np.isfinite(points).all():
        note = "An embedding of the weight matrix, not a map: distances are approximate."
        return Layout(embed(instance.weights), note)
    if instance._geographic:
        return _map(points[:, 0], points[:, 1])
    note = "A projection of 3-D points onto x and y: z is not shown." if points.shape[1] == 3 else ""
    flat = points[:, :2]
    reach = np.abs(flat).max()
    if reach == 0 or (1e-100 < reach < 1e100 and not 0 < np.ptp(flat, axis=0).max() < reach * 1e-10):
        return Layout(flat, note, ("x", "y"))
    # matplotlib overflows on such coordinates, or cannot tell them apart.
    shifted = flat / 2 - flat[0] / 2
    return Layout(shifted / (np.abs(shifted).max() or 1), f"{note} Coordinates are rescaled.".strip())


def _map(latitude: np.ndarray, longitude: np.ndarray) -> Layout:
    # Cutting the globe at the widest empty stretch keeps neighbours across the date line together.
    around = np.sort(longitude % 360)
    gaps = np.diff(around, prepend=around[-1] - 360)
    middle = around[gaps.argmax()] + (360 - gaps.max()) / 2
    across = (longitude - middle + 180) % 360 - 180 + middle
    # Meridians meet at the poles, where the true ratio has no bound.
    aspect = 1 / max(math.cos(math.radians((latitude.min() + latitude.max()) / 2)), 0.1)
    return Layout(np.column_stack([across, latitude]), "", ("longitude", "latitude"), aspect, geographic=True)
