"""A route and its timetable on the globe, as GeoJSON or GPX."""

import json
import math
from datetime import UTC
from typing import Any
from xml.etree import ElementTree

from hkdask._base.text import printable
from hkdask._formats.writers.records import day_fields, stop_fields
from hkdask._model.instance import Instance
from hkdask._model.itinerary import steps_served
from hkdask._model.result import Route
from hkdask._model.timekeeping import ClockFormat
from hkdask._model.timetable import Entry, Timetable, timetable_of

Position = tuple[float, float]  # longitude and latitude

_GPX_DECIMALS = 9


def geojson_file(instance: Instance, route: Route) -> str:
    timetable = timetable_of(instance, route, every_digit=True)
    features = []
    for place, city in enumerate(route.tour):
        about: dict[str, Any] = {"name": instance.labels[city], "stop": place + 1}
        if timetable is not None:
            about |= stop_fields(timetable, timetable.entries[place])
        features.append(_feature("Point", _position(instance, city), about))
    if route.n > 1:
        about = {
            "name": _title(instance, route),
            "cost": route.cost,
            "unit": instance._unit,
            "optimal": route.optimal,
            "lower_bound": route.lower_bound,
        }
        if timetable is not None:
            about |= day_fields(instance, timetable)
        lines = _cut_at_antimeridian([_position(instance, city) for city in route.walk])
        if len(lines) == 1:
            features.append(_feature("LineString", lines[0], about))
        else:
            features.append(_feature("MultiLineString", lines, about))
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n"


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def _cut_at_antimeridian(positions: list[Position]) -> list[list[Position]]:
    """RFC 7946, 3.1.9. Each leg goes the short way round."""
    lines = [positions[:1]]
    for longitude, latitude in positions[1:]:
        line = lines[-1]
        last_longitude, last_latitude = line[-1]
        edge = math.copysign(180, last_longitude)
        if abs(longitude - last_longitude) <= 180:
            line.append((longitude, latitude))
        elif abs(longitude) == 180:
            line.append((edge, latitude))
        else:
            before = 180 - abs(last_longitude)
            after = 180 - abs(longitude)
            crossing = last_latitude + (latitude - last_latitude) * before / (before + after)
            if before:
                line.append((edge, crossing))
            lines.append([(-edge, crossing), (longitude, latitude)])
    return [line for line in lines if len(line) > 1]


def gpx_file(instance: Instance, route: Route) -> str:
    """The schema fixes the order of elements: time, name, desc, and then a route's points."""
    timetable = timetable_of(instance, route)
    entries = [] if timetable is None else timetable.entries
    root = ElementTree.Element(
        "gpx", version="1.1", creator="hkdask", xmlns="http://www.topografix.com/GPX/1/1"
    )

    def add_point(parent: ElementTree.Element, tag: str, city: int, entry: Entry | None) -> None:
        longitude, latitude = _position(instance, city)
        longitude = _wrapped(round(longitude, _GPX_DECIMALS))
        point = ElementTree.SubElement(parent, tag, lat=_degrees(latitude), lon=_degrees(longitude))
        if timetable and entry and (time := _utc_start(timetable, entry)):
            ElementTree.SubElement(point, "time").text = time
        ElementTree.SubElement(point, "name").text = printable(instance.labels[city])
        if timetable and entry:
            ElementTree.SubElement(point, "desc").text = _in_words(timetable, entry)

    for place, city in enumerate(route.tour):
        add_point(root, "wpt", city, entries[place] if entries else None)
    line = ElementTree.SubElement(root, "rte")
    ElementTree.SubElement(line, "name").text = _title(instance, route)
    if timetable is not None:
        ElementTree.SubElement(line, "desc").text = f"{timetable.summary()} {timetable.calendar()}".rstrip()
    served = dict(zip(steps_served(route), entries, strict=False))
    for step, city in enumerate(route.walk):
        add_point(line, "rtept", city, served.get(step))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def _degrees(degrees: float) -> str:
    return f"{degrees:.{_GPX_DECIMALS}f}".rstrip("0").rstrip(".")


def _utc_start(timetable: Timetable, entry: Entry) -> str | None:
    """GPX's times are UTC, which takes a date and a zone."""
    written = timetable.format
    moment = written.moment(entry.start) if isinstance(written, ClockFormat) else None
    if moment is None or moment.tzinfo is None:
        return None
    try:
        return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
    except OverflowError:  # at either end of the calendar
        return None


def _in_words(timetable: Timetable, entry: Entry) -> str:
    written = timetable.format
    wait = f", wait {written.duration(entry.wait)}" if entry.wait else ""
    times = (
        f"Arrive {written.time(entry.arrive)}{wait}, "
        f"start {written.time(entry.start)}, leave {written.time(entry.leave)}."
    )
    window = written.window(entry.window)
    return f"{times} Window {window}." if window else times


def _position(instance: Instance, city: int) -> Position:
    assert instance._points is not None
    latitude, longitude = instance._points[city].tolist()
    return _wrapped(longitude), latitude


def _wrapped(longitude: float) -> float:
    """From -180 up to 180."""
    return longitude if -180 <= longitude < 180 else (longitude + 180) % 360 - 180


def _title(instance: Instance, route: Route) -> str:
    summary = f"{'shortest' if route.optimal else 'unproved'} {'tour' if route.closed else 'path'}"
    return f"{printable(instance.name)}: {summary}" if instance.name else summary.capitalize()
