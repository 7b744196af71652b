"""Where the stops of a VROOM request are, and the weights between them."""

import math
from dataclasses import replace
from reprlib import repr as brief
from typing import NamedTuple

import numpy as np

from hkdask._formats.common.assemble import matrix_instance, points_instance
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.source import unused
from hkdask._formats.json.requests.entry import Entry
from hkdask._model.instance import Instance

_UNITS = {"costs": "", "durations": "s", "distances": "m"}  # in the order in which one becomes the cost


class Stop(NamedTuple):
    label: str
    location: Entry
    row: Entry  # of the matrices
    task: Entry | None = None  # None for an end of the route


class Roads(NamedTuple):
    instance: Instance
    seconds: np.ndarray | None
    metres: np.ndarray | None


def matrices_of(request: Entry, vehicle: Entry) -> dict[str, Entry]:
    """The vehicle's matrices, by what they measure."""
    profiles = request["matrices"]
    if not profiles.value:
        return {"durations": request["matrix"]} if request["matrix"].is_given else {}
    name = vehicle["profile"].value
    if name is None:
        is_alone = isinstance(profiles.value, dict) and len(profiles.value) == 1
        name = next(iter(profiles.value)) if is_alone else "car"
    vehicle["profile"].use()
    profile = profiles[str(name)]
    matrices = {key: profile[key] for key in _UNITS if profile[key].is_given}
    if not matrices:
        raise profile.error(f"there is no matrix for the vehicle's profile {brief(name)}")
    for other in profiles.value.keys() - {name}:
        profiles[other].pass_over()
    return matrices


def on_the_globe(stops: list[Stop]) -> Roads:
    points = np.array([stop.location.numbers(2, signed=True)[::-1] for stop in stops], np.float64)

    def where(row: int, axis: int) -> str:
        location = stops[row].location
        return location.document.where((*location.trail, 1 - int(axis)))

    instance = points_instance(points, [stop.label for stop in stops], True, where, ["VROOM request"])
    return Roads(instance, None, instance.weights * 1000)


def in_matrices(stops: list[Stop], matrices: dict[str, Entry], vehicle: Entry, choices: Choices) -> Roads:
    measure = _measure(matrices, vehicle, choices)
    chosen = matrices[measure]
    size = len(chosen.items())
    if not size:
        raise chosen.error("this matrix is empty")
    rows = [stop.row.position(size) for stop in stops]
    unused("matrix row", (str(row) for row in range(size) if row not in rows), may_matter=False)
    cells = {key: _between(matrix, size, rows) for key, matrix in matrices.items()}
    for matrix in matrices.values():
        matrix.pass_over()
    chosen.use()
    remarks = [f"{brief(chosen.key)} of a VROOM request"]
    if "durations" in cells and (factor := vehicle["speed_factor"].number(1)) != 1:
        if not 0.01 <= factor <= 5:
            raise vehicle["speed_factor"].error(f"speed_factor must be from 0.01 to 5, not {factor}")
        cells["durations"] = cells["durations"] / factor
        remarks.append(f"durations divided by the speed_factor {factor}")

    def where(row: int, column: int) -> str:
        return chosen.document.where((*chosen.trail, rows[row], rows[column]))

    instance = matrix_instance(
        cells[measure],
        [stop.label for stop in stops],
        replace(choices, missing="none" if choices.missing is None else choices.missing),
        where,
        remarks,
        points=_points(stops),
        unit=_UNITS[measure],
        as_it_is=True,
    )
    return Roads(instance, cells.get("durations"), cells.get("distances"))


def _measure(matrices: dict[str, Entry], vehicle: Entry, choices: Choices) -> str:
    if choices.measure is None:
        return next(iter(matrices))
    wanted = choices.measure.casefold().rpartition(".")[2].removesuffix("s")
    for key, matrix in matrices.items():
        if wanted in (key.removesuffix("s"), matrix.key):
            return key
    listed = ", ".join(map(brief, matrices))
    raise vehicle.error(f"--measure {choices.measure} is not one of this vehicle's matrices: {listed}")


def _between(matrix: Entry, size: int, rows: list[int]) -> np.ndarray:
    """The cells for the stops, of which several may share a row. null is a missing edge."""
    lines = matrix.items(size)
    for line in lines:
        if not isinstance(line.value, list) or len(line.value) != size:
            raise line.error(f"the matrix must be square: expected a row of {size} numbers")
    cells = np.zeros((len(rows), len(rows)), object)
    for i, row in enumerate(rows):
        for j, column in enumerate(rows):
            value = lines[row].value[column]
            if (
                row != column
                and value is not None
                and not (type(value) in (int, float) and 0 <= value < 2**63)
            ):
                message = f"expected a number that is neither negative nor huge, not {brief(value)}"
                raise matrix.document.error((*matrix.trail, row, column), message)
            if row != column:
                cells[i, j] = math.inf if value is None else value
    return cells


def _points(stops: list[Stop]) -> np.ndarray | None:
    """Beside a matrix, locations are for drawing, if every stop has one in degrees."""
    for stop in stops:
        place = stop.location.value
        if (
            not isinstance(place, list)
            or len(place) != 2
            or not all(type(axis) in (int, float) for axis in place)
        ):
            return None
        if not (abs(place[0]) <= 360 and abs(place[1]) <= 90):
            return None
    return np.array([stop.location.numbers(signed=True)[::-1] for stop in stops], np.float64)
