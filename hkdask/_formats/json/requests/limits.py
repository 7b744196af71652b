"""What hkdask cannot keep of a VROOM request. A limit that no route can reach is no obstacle."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from hkdask._formats.common.numbers import Number
from hkdask._formats.json.requests.entry import Entry

Obstacle = tuple[Entry, str]


def obstacles(request: Entry, seconds: np.ndarray | None, metres: np.ndarray | None) -> Iterator[Obstacle]:
    """The matrices are those between the stops, where they are known."""
    vehicles = request["vehicles"].items()
    vehicle = vehicles[0]
    jobs, shipments = request["jobs"].items(), request["shipments"].items()
    if len(vehicles) > 1:
        yield vehicles[1], f"this request has {len(vehicles)} vehicles, and hkdask plans the route of one"
    if not any(vehicle[key].is_given for key in ("start", "end", "start_index", "end_index")):
        yield vehicle, "the vehicle has neither a start nor an end"
    if vehicle["breaks"].items():
        yield vehicle["breaks"], "hkdask cannot plan the vehicle's breaks"
    yield from _capacity(vehicle["capacity"], jobs, shipments)
    skills = set(vehicle["skills"].numbers())
    for order in jobs + shipments:
        if lacking := set(order["skills"].numbers()) - skills:
            yield order["skills"], f"a task needs skills that the vehicle lacks, such as {min(lacking)}"
            break
    most = {
        "max_tasks": len(jobs) + 2 * len(shipments),
        "max_travel_time": _longest(seconds),
        "max_distance": _longest(metres),
    }
    for key, reach in most.items():
        if vehicle[key].is_given and (limit := vehicle[key].number()) < reach:
            yield vehicle[key], f"hkdask keeps no {key}, and this one of {limit} could bind"


def _capacity(capacity: Entry, jobs: list[Entry], shipments: list[Entry]) -> Iterator[Obstacle]:
    if not capacity.is_given:
        return
    limits = capacity.numbers()

    def amounts(entry: Entry) -> list[Number]:
        return entry.numbers(len(limits)) if entry.is_given else [0] * len(limits)

    # The load is greatest if every stop that adds to it comes first.
    loads = [amounts(shipment["amount"]) for shipment in shipments]
    for job in jobs:
        delivery = job["delivery"] if job["delivery"].is_given else job["amount"]
        loads.append(list(map(max, amounts(delivery), amounts(job["pickup"]))))
    for limit, *parts in itertools.zip_longest(limits, *loads):
        if sum(parts) > limit:
            reason = f"this one of {limit} could bind: the load may reach {sum(parts)}"
            yield capacity, f"hkdask keeps no capacity, and {reason}"
            return


def _longest(matrix: np.ndarray | None) -> float:
    """No route is longer than the longest leg from each stop."""
    if matrix is None:
        return math.inf
    return float(np.where(matrix == math.inf, 0, matrix).max(axis=1).sum())
