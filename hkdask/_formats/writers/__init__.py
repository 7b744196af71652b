"""A route as a file, for a spreadsheet, a map, a sat-nav or another solver."""

from collections.abc import Callable
from pathlib import Path

from hkdask._base.errors import InputError
from hkdask._formats.writers.maps import geojson_file, gpx_file
from hkdask._formats.writers.records import json_file
from hkdask._formats.writers.table import csv_file
from hkdask._formats.writers.tour import tour_file
from hkdask._model.instance import Instance
from hkdask._model.result import Route

_WRITERS: dict[str, Callable[[Instance, Route], str]] = {
    ".csv": csv_file,
    ".json": json_file,
    ".geojson": geojson_file,
    ".gpx": gpx_file,
    ".tour": tour_file,
}


def check_output(instance: Instance | None, path: Path) -> None:
    """Refuse a file that could not be written, before any time is spent on solving."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(
            f"the name of a route's file must end in {', '.join(_WRITERS)}, but it is {path.name!r}"
        )
    if instance is not None and suffix in (".geojson", ".gpx") and not instance._geographic:
        raise InputError(f"{path.name} needs latitudes and longitudes, and this problem has none: use .csv")


def write_route(instance: Instance, route: Route, path: Path) -> None:
    check_output(instance, path)
    path.write_bytes(_WRITERS[path.suffix.lower()](instance, route).encode())
