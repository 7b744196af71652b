"""The rules of a route, as LKH, VRPLIB and tsppdlib add them to a TSPLIB file."""

from collections.abc import Iterator
from reprlib import repr as brief

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import counted
from hkdask._formats.common.numbers import Number
from hkdask._formats.common.source import guess, unused
from hkdask._formats.tsplib.sections import node_id
from hkdask._formats.tsplib.syntax import RULE_KEYWORDS, RULE_SECTIONS, Document
from hkdask._model.instance import Instance

FLEET_TYPES = ("CVRP", "ACVRP", "CVRPTW", "VRPTW")
_END = ["-1"]  # the line that may close a section


def refuse_fleet(document: Document, kind: str) -> None:
    counts = [keyword for keyword in ("VEHICLES", "SALESMEN") if keyword in document.entries]
    for keyword in counts:
        entry = document.entries[keyword]
        if document.number(entry.line, entry.value) != 1:
            message = f"{keyword} is {entry.value}: hkdask plans one route, and not several vehicles"
            raise document.error(entry.line, message)
    if kind in FLEET_TYPES and not counts:
        raise document.error(
            document.entries["TYPE"].line,
            f"TYPE {kind} is not supported unless VEHICLES is 1: it allows several vehicles with a capacity",
        )


def with_rules(instance: Instance, document: Document, nodes: list[str]) -> Instance:
    """`nodes` has the file's own id for each city."""
    if document.entries.keys().isdisjoint(RULE_KEYWORDS | RULE_SECTIONS):
        return instance
    cities = {node: position for position, node in enumerate(nodes)}
    depot = _depot(document, cities)
    start, end = instance._ends
    remarks = []
    if "+0" in cities and "-0" in cities:
        start, end = cities["+0"], cities["-0"]
        remarks.append("a path from +0 to -0")
    if depot is not None and start is not None and depot != start:
        message = f"the depot is node {nodes[depot]}, but the path starts at node {nodes[start]}"
        raise document.error(document.entries["DEPOT_SECTION"].line, message)
    if depot is not None:
        start = depot
        remarks.append(f"depot {nodes[depot]}")

    _check_capacity(document, cities)
    windows = _windows(document, cities, start or 0)
    service = _service(document, cities, start or 0)
    pairs = _pairs(document, cities)
    if windows is not None:
        remarks.append("time windows")
    if service is not None:
        remarks.append("service times")
    if pairs:
        remarks.append(counted(len(pairs), "precedence pair"))

    labels = instance.labels
    before = [(labels[first], labels[second]) for first, second in (*instance.before, *pairs)]
    try:
        ruled = instance._with(windows=windows, service=service, before=before)
    except InputError as error:
        raise InputError(f"{document.source}: {error}") from None
    reading = ", ".join([instance._reading, *remarks])
    ruled._described(reading, instance._points, instance._geographic, instance._unit)
    return ruled._ending_at(start, end)


def _rows(document: Document, keyword: str) -> Iterator[tuple[int, list[str]]]:
    if keyword in document.entries:
        for line, content in document.entries[keyword].rows:
            if content.split() != _END:
                yield line, content.split()


def _city(document: Document, cities: dict[str, int], line: int, word: str) -> int:
    node = node_id(document, line, word)
    if node not in cities:
        raise document.error(line, f"there is no node {brief(word)}")
    return cities[node]


def _values(
    document: Document, cities: dict[str, int], keyword: str, noun: str, count: int
) -> dict[int, list[Number]]:
    """The numbers that a section gives to each city. One `noun` is `count` of them."""
    values: dict[int, list[Number]] = {}
    for line, (node, *words) in _rows(document, keyword):
        city = _city(document, cities, line, node)
        if city in values or len(words) == 2 * count:
            raise document.error(line, f"node {node} has two {noun}s, and hkdask keeps one for each stop")
        if len(words) != count:
            message = f"a line of {keyword} is a node and {counted(count, 'number')}, not {len(words)}"
            raise document.error(line, message)
        values[city] = [document.number(line, word, at) for at, word in enumerate(words, start=2)]
    return values


def _warn_of_unlisted(keyword: str, cities: dict[str, int], listed: set[int]) -> None:
    unlisted = [node for node, city in cities.items() if city not in listed]
    if unlisted:
        guess(f"{keyword} leaves out {counted(len(unlisted), 'node')}, such as {unlisted[0]}: they get none")


def _windows(document: Document, cities: dict[str, int], depot: int) -> list[list[Number] | None] | None:
    keyword = "TIME_WINDOW_SECTION"
    if keyword not in document.entries:
        return None
    windows = _values(document, cities, keyword, "window", 2)
    for (line, words), (earliest, latest) in zip(_rows(document, keyword), windows.values(), strict=True):
        if latest < earliest:
            message = f"the window of node {words[0]} closes at {latest}, before it opens at {earliest}"
            raise document.error(line, message)
    _warn_of_unlisted(keyword, cities, {depot, *windows})
    return [windows.get(city) for city in cities.values()]


def _service(document: Document, cities: dict[str, int], depot: int) -> list[Number] | None:
    keyword = "SERVICE_TIME_SECTION"
    if (entry := document.entries.get("SERVICE_TIME")) is not None:
        if keyword in document.entries:
            raise document.error(entry.line, f"SERVICE_TIME does not go with {keyword}: remove one")
        time = document.number(entry.line, entry.value)
        return [0 if city == depot else time for city in cities.values()]
    if keyword not in document.entries:
        return None
    times = _values(document, cities, keyword, "service time", 1)
    _warn_of_unlisted(keyword, cities, {depot, *times})
    return [times.get(city, [0])[0] for city in cities.values()]


def _depot(document: Document, cities: dict[str, int]) -> int | None:
    depot = None
    for line, words in _rows(document, "DEPOT_SECTION"):
        for word in words[:-1] if words[-1:] == _END else words:
            if depot is not None:
                raise document.error(line, "DEPOT_SECTION lists several depots, and a route has one")
            depot = _city(document, cities, line, word)
    return depot


def _pairs(document: Document, cities: dict[str, int]) -> list[tuple[int, int]]:
    pairs = []
    for line, words in _rows(document, "PRECEDENCE_SECTION"):
        if len(words) != 2:
            raise document.error(line, f"a line of PRECEDENCE_SECTION is two nodes, not {len(words)}")
        first, second = (_city(document, cities, line, word) for word in words)
        if first == second:
            raise document.error(line, f"node {words[0]} cannot come before itself")
        pairs.append((first, second))
    return pairs


def _check_capacity(document: Document, cities: dict[str, int]) -> None:
    """A capacity that holds every demand at once rules out no route."""
    given = [keyword for keyword in ("CAPACITY", "DEMAND_SECTION") if keyword in document.entries]
    if len(given) == 2:
        entry = document.entries["CAPACITY"]
        demands = [demand for [demand] in _values(document, cities, "DEMAND_SECTION", "demand", 1).values()]
        # Loads of both signs may be on board together, unless each is picked up and then delivered.
        load = sum(map(abs, demands))
        if "PRECEDENCE_SECTION" in document.entries and sum(demands) == 0:
            load = sum(demand for demand in demands if demand > 0)
        if load > document.number(entry.line, entry.value):
            message = f"CAPACITY {entry.value} could bind, as the demands add up to {load}"
            raise document.error(entry.line, f"{message}, and hkdask cannot keep a capacity")
    unused("keyword", given, may_matter=len(given) == 1)
