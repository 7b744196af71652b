"""TSPLIB problems with one route. What could change the answer is never ignored."""

import re
from collections.abc import Collection

import numpy as np

from hkdask._formats.common.assemble import edge_remarks, points_instance
from hkdask._formats.common.source import check_cities, guess, unused
from hkdask._formats.tsplib.distances import RULES, decimal_degrees
from hkdask._formats.tsplib.ordering import read_ordering
from hkdask._formats.tsplib.rounding import warn_of_misfit
from hkdask._formats.tsplib.rules import FLEET_TYPES, refuse_fleet, with_rules
from hkdask._formats.tsplib.sections import LAYOUTS, node_id, node_names, read_nodes, read_weights
from hkdask._formats.tsplib.syntax import Document, scan
from hkdask._model.instance import Instance, count_cities

_COORDINATE_AXES = {"TWOD_COORDS": 2, "THREED_COORDS": 3, "NO_COORDS": 0}
_SIGN = re.compile(
    r"^[ \t]*(DIMENSION[ \t]*:?[ \t]*\d+[ \t]*$|TYPE[ \t]*:[ \t]*A?TSP\b|EDGE_WEIGHT_|[A-Z_]+_SECTION\b)",
    re.IGNORECASE | re.MULTILINE,
)


def is_tsplib(text: str) -> bool:
    # NAME and COMMENT prove nothing: a table's title may start with either.
    return bool(_SIGN.search(text, 0, 200_000))


def parse_tsplib(text: str, source: str, *, missing: str | float | None = None) -> Instance:
    """Build an Instance from the text of a file, which errors call ``source``."""
    document = scan(text, source)
    kind = _choice(document, "TYPE", ("TSP", "ATSP", "SOP", "TSPTW", *FLEET_TYPES))
    refuse_fleet(document, kind)
    if document.unsupported:
        raise document.unsupported
    if document.entries.keys() == {"NODE_COORD_SECTION"}:
        return _pasted(document)
    n = _dimension(document)
    if kind.endswith("TW"):
        document.require("TIME_WINDOW_SECTION")
    document.require("EDGE_WEIGHT_TYPE")
    rule = _choice(document, "EDGE_WEIGHT_TYPE", ("EXPLICIT", *RULES))
    _choice(document, "DISPLAY_DATA_TYPE", ("COORD_DISPLAY", "TWOD_DISPLAY", "NO_DISPLAY"))
    axes = _COORDINATE_AXES.get(_choice(document, "NODE_COORD_TYPE", _COORDINATE_AXES))

    name = document.entries["NAME"].value if "NAME" in document.entries else ""
    if kind == "SOP":
        _choice(document, "EDGE_WEIGHT_TYPE", ["EXPLICIT"])
        _choice(document, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX"])
        drawings = [key for key in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") if key in document.entries]
        unused("section", drawings, may_matter=False)
        ordering = read_ordering(document, n, name)
        return with_rules(ordering, document, list(ordering.labels))

    points = names = None
    if rule == "EXPLICIT":
        document.require("EDGE_WEIGHT_FORMAT")
        layout = _choice(document, "EDGE_WEIGHT_FORMAT", LAYOUTS)
        if kind == "ATSP" and layout != "FULL_MATRIX":
            line = document.entries["EDGE_WEIGHT_FORMAT"].line
            raise document.error(line, f"TYPE ATSP needs a FULL_MATRIX, and {layout} is only half of one")
        weights = read_weights(document, n, layout, symmetric=kind == "TSP", missing=missing)
        labels = _matrix_nodes(document, n)
        if "NODE_COORD_SECTION" in document.entries:
            points = _drawing(document, "NODE_COORD_SECTION", labels, axes or 2)
        shape = "symmetric" if np.array_equal(weights, weights.T) else "asymmetric"
        reading = ", ".join([f"{shape} matrix, TSPLIB {layout}", *edge_remarks(weights)])
    else:
        _refuse_conflicts(document, rule, axes)
        nodes = read_nodes(document, "NODE_COORD_SECTION", n, RULES[rule].axes)
        labels, points = list(nodes), np.array(list(nodes.values()))
        names = node_names(document, RULES[rule].axes)
        weights = _measure(document, rule, points)
        warn_of_misfit(rule, labels, points, weights)
        if rule == "GEO":
            points = decimal_degrees(points)
        reading = f"coordinates, TSPLIB {rule}"

    has_display = "DISPLAY_DATA_SECTION" in document.entries
    if has_display:
        points = _drawing(document, "DISPLAY_DATA_SECTION", labels, 2)
        if rule == "EXPLICIT" and "NODE_COORD_SECTION" in document.entries:
            unused("section", ["NODE_COORD_SECTION"], may_matter=False)
    instance = Instance(weights, names or labels, name=name)._described(
        points=points,
        geographic=rule in ("GEO", "GEOM") and not has_display,
        unit={"GEO": "km", "GEOM": "m"}.get(rule, ""),
        reading=f"{count_cities(n)}, {reading}",
    )
    return with_rules(instance, document, labels)


def _matrix_nodes(document: Document, n: int) -> list[str]:
    """The rows of a matrix count from 1, unless the coordinates list pickups and deliveries by sign."""
    section = document.entries.get("NODE_COORD_SECTION")
    nodes = [node_id(document, line, content.split()[0]) for line, content in section.rows] if section else []
    if len(nodes) == n and any(node[0] in "+-" for node in nodes):
        return nodes
    return [str(node) for node in range(1, n + 1)]


def _pasted(document: Document) -> Instance:
    rows = document.entries["NODE_COORD_SECTION"].rows
    check_cities(len(rows), document.source)
    nodes = read_nodes(document, "NODE_COORD_SECTION", len(rows) or 1, 2)
    guess("there is no EDGE_WEIGHT_TYPE, so distances are straight lines on a plane, and are not rounded")
    points, labels = np.array(list(nodes.values())), node_names(document, 2) or list(nodes)
    return points_instance(
        points, labels, False, lambda row, _: f"{document.source}, line {rows[row][0]}", ["a TSPLIB section"]
    )


def _choice(document: Document, keyword: str, supported: Collection[str]) -> str:
    """The keyword's value, or "" where the file does not have the keyword."""
    entry = document.entries.get(keyword)
    if entry is None:
        return ""
    # Published files put remarks after a value, as in "TSP (M.~Hofmeister)".
    value = entry.value.partition("(")[0].strip().upper()
    if value not in supported:
        problem = f"{value} is not supported" if value else "has no value"
        raise document.error(entry.line, f"{keyword} {problem}; hkdask reads {', '.join(supported)}")
    return value


def _dimension(document: Document) -> int:
    entry = document.require("DIMENSION")
    n = document.number(entry.line, entry.value)
    if not isinstance(n, int) or n < 1:
        raise document.error(entry.line, f"DIMENSION must be a whole number from 1 up, not {entry.value}")
    check_cities(n, f"{document.source}, line {entry.line}")
    return n


def _refuse_conflicts(document: Document, rule: str, axes: int | None) -> None:
    """Refuse a file that gives a distance rule and also says something else about its weights."""
    conflicts = {
        "EDGE_WEIGHT_SECTION": "EDGE_WEIGHT_SECTION" in document.entries,
        "EDGE_WEIGHT_FORMAT": _choice(document, "EDGE_WEIGHT_FORMAT", ("FUNCTION", *LAYOUTS)) in LAYOUTS,
        "NODE_COORD_TYPE": axes not in (None, RULES[rule].axes),
    }
    for keyword, conflict in conflicts.items():
        if conflict:
            entry = document.entries[keyword]
            stated = f"{keyword} {entry.value}".strip()
            raise document.error(entry.line, f"{stated} does not go with EDGE_WEIGHT_TYPE {rule}")


def _measure(document: Document, rule: str, points: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        weights = RULES[rule].measure(points)
    if not np.isfinite(weights).all():  # an overflow would pass for a missing edge
        line, _ = document.entries["NODE_COORD_SECTION"].rows[np.abs(points).max(axis=1).argmax()]
        raise document.error(line, "these coordinates are too large to measure distances from")
    return weights


def _drawing(document: Document, keyword: str, labels: list[str], axes: int) -> np.ndarray:
    """Coordinates that only place the cities on a picture, in the order of ``labels``."""
    nodes = read_nodes(document, keyword, len(labels), axes)
    for label in labels:
        if label not in nodes:
            raise document.error(document.entries[keyword].line, f"{keyword} does not list node {label}")
    return np.array([nodes[label] for label in labels])
