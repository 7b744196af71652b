"""The waypoints of a GPX file, and the placemarks of a KML or KMZ file."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from hkdask._base import headings
from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import counted, points_instance
from hkdask._formats.common.numbers import parse_number
from hkdask._formats.common.quantities import mentions_a_time
from hkdask._formats.common.source import MAX_BYTES, check_bytes, check_cities, guess, unused
from hkdask._model.instance import Instance

_START = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(gpx|kml)\b)", re.IGNORECASE)
# Only a DTD can declare entities, which could read other files or grow without bound. It has to stand
# before the root element: further on, the parser refuses it, or it is mere text in CDATA or a comment.
_DTD = re.compile(r"(?:[\s\ufeff]+|<\?.*?\?>|<!--.*?-->)*+<!(DOCTYPE|ENTITY)", re.IGNORECASE | re.DOTALL)
_KML_STYLES = {"styleUrl", "Style", "StyleMap", "LookAt", "Camera", "visibility", "open"}
Place = tuple[str, str, str]  # name, latitude, longitude


def is_xml(text: str) -> bool:
    return bool(_START.match(text))


def unpack_kmz(data: bytes, source: str) -> bytes | None:
    """The main KML file of a zip archive, if it has any."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception:  # zipfile has no base class for its errors
        return None
    with archive:
        names = [name for name in archive.namelist() if re.fullmatch(r"(?!__MACOSX/).*\.kml", name, re.I)]
        if not names:
            return None
        main = min(names, key=lambda name: (name != "doc.kml", name.count("/")))
        check_bytes(archive.getinfo(main).file_size, source)
        if archive.getinfo(main).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile sets no limit on what the other methods unpack at once.
            raise InputError(f"{source}: this KMZ file is not compressed in the usual way: unpack it first")
        try:
            with archive.open(main) as file:
                kml = file.read(MAX_BYTES)
        except Exception as error:
            raise InputError(f"{source}: this KMZ file is damaged ({type(error).__name__})") from None
    if others := [name for name in names if name != main]:
        unused("file", others, may_matter=False)
        guess(f"only {main!r} is read, and {counted(len(others), 'other KML file')} left out")
    return kml


def parse_places(text: str, source: str) -> Instance:
    if _DTD.match(text):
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
    _name_unused_gpx(root, "wpt" if waypoints else "rtept")
    return waypoints or list(dict.fromkeys(stops))


def _name_unused_gpx(root: ElementTree.Element, used: str) -> None:
    parts = [part for point in _all(root, used) for part in point if _tag(part) != "name"]
    tags = [_tag(part) for part in root if _tag(part) == "trk" or (_tag(part) == "rte" and used == "wpt")]
    tags += [_tag(part) for part in parts if _tag(part) != "extensions"]
    # GPX itself has no rules: a point's time says when it was recorded.
    unused("element", tags, may_matter=False)
    extensions = [inner for part in parts for inner in part.iter() if _tag(part) == "extensions"]
    tags = [_tag(inner) for inner in extensions if not len(inner) and _tag(inner) != "extensions"]
    unused("extension", [tag for tag in tags if tag != "CreationTime"])
    unused("extension", [tag for tag in tags if tag == "CreationTime"], may_matter=False)


def _name_unused_kml(root: ElementTree.Element) -> None:
    marks = [mark for mark in _all(root, "Placemark") if any(True for _ in _all(mark, "Point"))]
    holders = [*marks, *(shapes for mark in marks for shapes in _all(mark, "MultiGeometry"))]
    tags = [_tag(part) for holder in holders for part in holder]
    tags += [_tag(part) for part in root.iter() if _tag(part) in ("TimeSpan", "NetworkLink", "GroundOverlay")]
    known = {"name", "Point", "MultiGeometry", "ExtendedData", *_KML_STYLES}
    unused("element", [tag for tag in tags if tag not in known])
    fields = [
        field.get("name", _tag(field))
        for mark in marks
        for data in _all(mark, "ExtendedData")
        for part in data
        for field in (part if _tag(part) == "SchemaData" else [part])
    ]
    unused("ExtendedData field", fields)
    notes = [part for mark in marks for part in mark if _tag(part) in ("description", "ExtendedData")]
    has_times = any(mentions_a_time(text) for note in notes for text in note.itertext())
    if has_times and not any(map(headings.is_rule_or_weight, fields)):
        guess("some placemarks mention times of day, which are not used: give windows with --stops")


def _kml(root: ElementTree.Element) -> list[Place]:
    places, others = [], 0
    for mark in _all(root, "Placemark"):
        texts = [found.text or "" for point in _all(mark, "Point") for found in _all(point, "coordinates")]
        places += [(_name(mark), *[*text.split(","), ""][1::-1]) for text in texts]
        others += not texts
    if places and others:
        guess(f"{counted(others, 'placemark')} without a point left out")
    _name_unused_kml(root)
    return [(name, latitude, longitude) for name, latitude, longitude in places]
