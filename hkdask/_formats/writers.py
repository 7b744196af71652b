"""A route as a file, for a spreadsheet, a map, a sat-nav or another solver."""

import csv
import io
import itertools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from hkdask._base.errors import InputError
from hkdask._base.text import format_weight, printable
from hkdask._formats.common.numbers import is_number
from hkdask._model.instance import Instance
from hkdask._model.itinerary import stops_of
from hkdask._model.result import Route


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


def as_record(route: Route) -> dict[str, Any]:
    schedule = None if route.schedule is None else [visit._asdict() for visit in route.schedule]
    return {**vars(route), "schedule": schedule, "n": route.n}


def _csv(instance: Instance, route: Route) -> str:
    axes = (
        []
        if instance._points is None
        else ["latitude", "longitude"]
        if instance._geographic
        else "xyz"[: instance._points.shape[1]]
    )
    unit = f"_{instance._unit}" if instance._unit else ""
    text = io.StringIO("\ufeff")  # without the mark, Excel guesses a code page
    text.seek(1)
    table = csv.writer(text)
    table.writerow(["stop", "name", f"leg{unit}", f"total{unit}", *axes])
    totals = itertools.accumulate(route.legs, initial=0)
    for stop, (city, leg, total) in enumerate(zip(stops_of(route), [0, *route.legs], totals, strict=True)):
        place = [] if instance._points is None else instance._points[city].tolist()
        table.writerow(
            [
                stop % route.n + 1,
                _as_text(instance.labels[city]),
                format_weight(leg),
                format_weight(total),
                *place,
            ]
        )
    return text.getvalue()


def _as_text(label: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    name = printable(label)
    return "'" + name if name.lstrip()[:1] in tuple("=+-@") and not is_number(name) else name


def _json(instance: Instance, route: Route) -> str:
    return json.dumps(as_record(route) | {"unit": instance._unit}, allow_nan=False) + "\n"


def _position(instance: Instance, city: int) -> tuple[float, float]:
    """Longitude, from -180 up to 180, and latitude."""
    assert instance._points is not None
    latitude, longitude = instance._points[city].tolist()
    return longitude if -180 <= longitude < 180 else (longitude + 180) % 360 - 180, latitude


def _geojson(instance: Instance, route: Route) -> str:
    def feature(kind: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        return {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": coordinates},
            "properties": properties,
        }

    features = [
        feature("Point", _position(instance, city), name=instance.labels[city], stop=stop)
        for stop, city in enumerate(route.tour, 1)
    ]
    if route.n > 1:
        line = [_position(instance, city) for city in route.walk]
        about = {
            "cost": route.cost,
            "unit": instance._unit,
            "optimal": route.optimal,
            "lower_bound": route.lower_bound,
        }
        features.append(feature("LineString", line, name=_title(instance, route), **about))
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n"


def _gpx(instance: Instance, route: Route) -> str:
    root = ElementTree.Element(
        "gpx", version="1.1", creator="hkdask", xmlns="http://www.topografix.com/GPX/1/1"
    )

    def add(parent: ElementTree.Element, tag: str, city: int) -> None:
        longitude, latitude = (
            f"{degrees:.9f}".rstrip("0").rstrip(".") for degrees in _position(instance, city)
        )
        point = ElementTree.SubElement(parent, tag, lat=latitude, lon=longitude)
        ElementTree.SubElement(point, "name").text = printable(instance.labels[city])

    for city in route.tour:
        add(root, "wpt", city)
    line = ElementTree.SubElement(root, "rte")
    ElementTree.SubElement(line, "name").text = _title(instance, route)
    for city in route.walk:
        add(line, "rtept", city)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def _title(instance: Instance, route: Route) -> str:
    summary = f"{'shortest' if route.optimal else 'unproved'} {'tour' if route.closed else 'path'}"
    return f"{printable(instance.name)}: {summary}" if instance.name else summary.capitalize()


def tour_file(instance: Instance, route: Route) -> str:
    """TSPLIB numbers its nodes from 1, and has no way to mark a path but the comment."""
    kind = "tour" if route.closed else "open path"
    lines = [
        f"NAME : {printable(instance.name or 'hkdask')}.tour",
        f"COMMENT : {'Optimal' if route.optimal else 'Unproved'} {kind} of length "
        f"{format_weight(route.cost)}",
        "TYPE : TOUR",
        f"DIMENSION : {route.n}",
        "TOUR_SECTION",
        *(str(city + 1) for city in route.tour),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"


_WRITERS: dict[str, Callable[[Instance, Route], str]] = {
    ".csv": _csv,
    ".json": _json,
    ".geojson": _geojson,
    ".gpx": _gpx,
    ".tour": tour_file,
}
