"""The waypoints of a GPX file, and the placemarks of a KML file."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import counted, points_instance
from hkdask._formats.common.numbers import parse_number
from hkdask._formats.common.source import check_cities, guess
from hkdask._model.instance import Instance

_START = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(gpx|kml)\b)", re.IGNORECASE)
Place = tuple[str, str, str]  # name, latitude, longitude


def is_xml(text: str) -> bool:
    return bool(_START.match(text))


def parse_places(text: str, source: str) -> Instance:
    # Only a DTD can declare entities, which could read other files or grow without bound.
    if re.search("<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(f"{source}: XML with a DTD or entities is not read: remove its <!DOCTYPE ...>")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{source}: this is not valid XML: {error}") from None
    kind = _tag(root)
    if kind not in ("gpx", "kml"):
        raise InputError(f"{source}: this XML is <{kind}>, and only GPX and KML are read")
    places = _gpx(root) if kind == "gpx" else _kml(root)
    if not places:
        raise InputError(
            f"{source}: this {kind.upper()} file has no points: tracks, lines and areas are not stops"
        )
    check_cities(len(places), source)

    def where(row: int, _axis: int = 0) -> str:
        return f"{source}, point {row + 1}"

    points = [[parse_number(text.strip()) for text in place[1:]] for place in places]
    for row in (row for row, point in enumerate(points) if None in point):
        raise InputError(f"{where(row)}: expected a latitude and a longitude, not {places[row][1:]}")
    names = [place[0] for place in places]
    return points_instance(
        np.array(points, float), names if any(names) else None, True, where, [kind.upper()]
    )


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _all(element: ElementTree.Element, tag: str) -> Iterator[ElementTree.Element]:
    return (inner for inner in element.iter() if _tag(inner) == tag)


def _name(element: ElementTree.Element) -> str:
    return next((inner.text or "" for inner in element if _tag(inner) == "name"), "")


def _gpx(root: ElementTree.Element) -> list[Place]:
    """The waypoints, or else the stops of its routes."""
    waypoints, stops = (
        [(_name(p), p.get("lat", ""), p.get("lon", "")) for p in _all(root, tag)] for tag in ("wpt", "rtept")
    )
    if waypoints and (others := {stop[1:] for stop in stops} - {point[1:] for point in waypoints}):
        guess(
            f"the waypoints are taken as the stops, and {counted(len(others), 'other route point')} left out"
        )
    return waypoints or list(dict.fromkeys(stops))


def _kml(root: ElementTree.Element) -> list[Place]:
    places, others = [], 0
    for mark in _all(root, "Placemark"):
        texts = [found.text or "" for point in _all(mark, "Point") for found in _all(point, "coordinates")]
        places += [(_name(mark), *[*text.split(","), ""][1::-1]) for text in texts]
        others += not texts
    if places and others:
        guess(f"{counted(others, 'placemark')} without a point left out")
    return [(name, latitude, longitude) for name, latitude, longitude in places]
