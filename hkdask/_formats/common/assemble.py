"""What every format does last: missing edges, triangles, labels, and the line that says how it was read."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from reprlib import repr as brief

import numpy as np

from hkdask._base.errors import InputError
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import parse_number
from hkdask._formats.common.source import guess
from hkdask._model.instance import Instance, count_cities

Where = Callable[[int, int], str]  # a row and a column of the matrix, to their place in the file
_STAND_INS = {-1, -99, -999, -9999, -99999}
_MOST_ZEROS = 1000  # that are looked at


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def name_key(name: str) -> str:
    """Equal for names that differ only in case, spacing, or how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def distinct(names: Iterable[str]) -> list[str]:
    """Labels for the cities: a blank name becomes the position, and a repeated one "name (2)"."""
    tidy = [unicodedata.normalize("NFC", " ".join(name.split())) for name in names]
    taken, seen, labels = set(tidy), dict[str, int](), []
    for position, name in enumerate(tidy):
        label = base = name or str(position)
        while label in seen or (label != name and label in taken):
            seen[base] = seen.get(base, 1) + 1
            label = f"{base} ({seen[base]})"
        seen.setdefault(label, 1)
        labels.append(label)
    return labels


def _as_r_name(name: str) -> str:
    """What R makes of a column's name."""
    dotted = re.sub(r"[^\w.]", ".", name)
    return dotted if name[:1].isalpha() else "X" + dotted


def match_names(rows: Sequence[str], columns: Sequence[str]) -> list[int] | None:
    """For each row, the column of the same name. None if the two do not name the same cities."""
    row_keys, column_keys = list(map(name_key, rows)), list(map(name_key, columns))
    if list(rows) != list(columns) and sorted(rows) == sorted(columns):
        row_keys, column_keys = list(rows), list(columns)  # "a" and "A" may be two cities
    if sorted(row_keys) != sorted(column_keys) and list(columns) == list(map(_as_r_name, rows)):
        return list(range(len(rows)))
    if row_keys == column_keys:
        return list(range(len(rows)))
    if sorted(row_keys) != sorted(column_keys) or len(set(row_keys)) < len(rows):
        return None
    position = {key: place for place, key in enumerate(column_keys)}
    return [position[key] for key in row_keys]


def disagreement(rows: Sequence[str], columns: Sequence[str]) -> tuple[int, str]:
    """The first place where the axes differ, and a message about it."""
    place = next(i for i, name in enumerate(rows) if name_key(name) != name_key(columns[i]))
    return place, (
        f"the row is named {brief(rows[place])} but its column {brief(columns[place])}: correct the name, "
        "or if both list the same cities in the same order, choose with --names rows or --names columns"
    )


def mark_missing(cells: np.ndarray, missing: str | float | None, where: Where) -> np.ndarray:
    """Turn the chosen value into ``inf``. With no choice, refuse a lone stand-in such as -1."""
    edges = ~np.eye(len(cells), dtype=bool)
    if missing is not None:
        text = str(missing).strip()
        value = parse_number(text)
        value = parse_number(text, "comma") if value is None else value
        if value is not None:
            cells = cells.astype(object)
            cells[cells == value] = math.inf
        return cells
    negative = edges & (cells < 0)
    values = set(cells[negative].tolist())
    if len(values) == 1 and values <= _STAND_INS:
        value = int(values.pop())
        raise InputError(
            f'{where(*np.argwhere(negative)[0])}: {value} could mean "no edge": '
            f"use --missing {value} if it does, or --missing none if it is a real weight"
        )
    return cells


def matrix_instance(
    cells: np.ndarray,
    labels: Iterable[str] | None,
    choices: Choices,
    where: Where,
    remarks: Sequence[str],
    *,
    blank: np.ndarray | None = None,
    points: np.ndarray | None = None,
    unit: str = "",
    as_it_is: bool = False,
) -> Instance:
    """``cells`` holds Python numbers, ``inf`` for no edge and None for no value. ``points`` are degrees.

    An empty triangle may be filled from the other, unless the matrix is to be taken ``as_it_is``.
    """
    n = len(cells)
    unknown = np.equal(cells, np.array(None))
    cells = np.where(unknown, math.inf, cells)
    np.fill_diagonal(cells, 0)
    empty = None if as_it_is else _empty_triangle(cells, unknown, blank, choices, where)
    if empty is not None:
        cells[empty] = cells.T[empty]
    cells = mark_missing(cells, choices.missing, where)
    try:
        weights = Instance(cells).weights
    except InputError as error:
        raise InputError(f"{where(0, 0)}: counting from here, {error}") from None
    if choices.missing is None and not as_it_is and _zeros_could_be_missing(weights):
        zeros = counted(int((weights == 0).sum()) - n, "zero")
        guess(
            f'{zeros} off the diagonal taken as free travel: use --missing 0 if 0 means "no edge", '
            "or --missing none if it is a real weight"
        )
    shape = "symmetric" if np.array_equal(weights, weights.T) else "asymmetric"
    parts = [
        count_cities(n),
        f"{shape} matrix" + ("" if empty is None else " from one triangle") + f" in {unit}" * bool(unit),
    ]
    return Instance(
        weights,
        None if labels is None else distinct(labels),
    )._described(
        points=points,
        geographic=points is not None,
        unit=unit,
        reading=", ".join([*parts, *remarks, *edge_remarks(weights)]),
    )


def _zeros_could_be_missing(weights: np.ndarray) -> bool:
    """Whether a zero joins two cities that are not at one place, in a matrix that lacks no other edge."""
    if (weights < 0).any() or (weights == math.inf).any():
        return False
    zero = weights == 0
    # A row or column of nothing but zeros is the usual way to leave an end of the route free.
    suspect = zero & ~zero.all(axis=0) & ~zero.all(axis=1)[:, None]
    np.fill_diagonal(suspect, False)
    near = int(weights.max()) // 10 if weights.dtype == object else weights.max() / 10
    pairs = np.argwhere(suspect)[:_MOST_ZEROS]
    return any(np.abs(weights[one] - weights[other]).max() > near for one, other in pairs)


def edge_remarks(weights: np.ndarray) -> list[str]:
    """Count the cells off the diagonal that are missing, or might have been meant to be."""
    counts = {
        "missing edge": (weights == math.inf).sum(),
        "negative weight": (weights < 0).sum(),
        "zero weight": (weights == 0).sum() - len(weights),
    }
    return [counted(int(count), noun) for noun, count in counts.items() if count]


def _empty_triangle(
    cells: np.ndarray, unknown: np.ndarray, blank: np.ndarray | None, choices: Choices, where: Where
) -> np.ndarray | None:
    """The half to fill from the other half, if there is one."""
    lower = np.tri(len(cells), k=-1, dtype=bool)
    halves = (lower, lower.T) if len(cells) > 1 else ()
    for half in halves:
        if blank is not None and blank[half].all() and not blank[half.T].all():
            return half
    void = unknown | (cells == 0)
    for half in halves:
        if void[half].all() and not void[half.T].all():
            if choices.layout == "triangle":
                return half
            if choices.layout is None and len(cells) > 2:
                raise InputError(
                    f"{where(*np.argwhere(half)[0])}: one triangle has only zeros or no values: use "
                    "--layout triangle to mirror the other one, or --layout matrix to take it as it is"
                )
    return None


def points_instance(
    points: np.ndarray, labels: Iterable[str] | None, geographic: bool, where: Where, remarks: Sequence[str]
) -> Instance:
    """Geographic points are latitude, then longitude."""
    if geographic:
        for row, axis in np.argwhere(np.abs(points) > (90, 360)):
            name = ("latitude", "longitude")[axis]
            raise InputError(f"{where(row, axis)}: {points[row, axis]:g} is not a {name} in degrees")
    try:
        measured = Instance.from_points(points, "haversine" if geographic else "euclidean")
    except InputError as error:
        raise InputError(f"{where(0, 0)}: counting from here, {error}") from None
    kind = "latitude and longitude, great-circle kilometres"
    if not geographic:
        kind = f"{' '.join('xyz'[: points.shape[1]])} points, straight-line distances"
    return Instance(
        measured.weights,
        None if labels is None else distinct(labels),
    )._described(
        points=points,
        geographic=geographic,
        unit="km" if geographic else "",
        reading=", ".join([count_cities(len(points)), kind, *remarks]),
    )
