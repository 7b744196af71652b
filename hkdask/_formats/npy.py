"""NumPy's .npy files. Only plain numbers are read, so nothing is ever unpickled."""

import io
import math
import warnings
from dataclasses import replace

import numpy as np

from hkdask._base.errors import InputError
from hkdask._formats.common.arrays import array_instance, condensed_instance
from hkdask._formats.common.choices import Choices
from hkdask._formats.common.numbers import parse_number
from hkdask._formats.common.source import MAX_ROWS, check_cities
from hkdask._model.instance import Instance


def parse_npy(data: bytes, source: str, choices: Choices) -> Instance:
    file = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            old = np.lib.format.read_magic(file) == (1, 0)
            read_header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            shape, fortran, dtype = read_header(file)
    except Exception:  # the header is Python source, and parsing it fails in many ways
        raise InputError(f"{source}: the header of this npy file is damaged") from None
    if dtype.kind not in "iuf" or dtype.itemsize > 8:
        raise InputError(f"{source}: the array holds {dtype} values: save it as integers or float64")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise InputError(f"{source}: the array must have rows and columns, but its shape is {shape}")
    if min(shape[1:], default=0) > 3 or shape[0] > MAX_ROWS:
        check_cities(max(shape), source)
    body = data[file.tell() :]
    if len(body) != math.prod(shape) * dtype.itemsize:
        raise InputError(f"{source}: this npy file is cut short, or holds more than one array")
    array = np.frombuffer(body, dtype).reshape(tuple(map(int, shape)), order="F" if fortran else "C")
    with np.errstate(invalid="ignore"):
        cells = array.astype(object)
        cells[np.isnan(array)] = None
    choices = _as_stored(choices, dtype)
    if cells.ndim == 1:
        return condensed_instance(cells, choices, lambda at: f"{source}, [{at}]", ["npy"])
    return array_instance(cells, None, choices, lambda row, column: f"{source}, [{row}, {column}]", ["npy"])


def _as_stored(choices: Choices, dtype: np.dtype) -> Choices:
    """Round ``missing`` as the array did: 1e30 in float32 is another number than in float64."""
    value = parse_number(str(choices.missing))
    if value is None or dtype.kind != "f":
        return choices
    with np.errstate(over="ignore"):
        stored = float(dtype.type(float(value)))
    return replace(choices, missing=int(stored) if stored.is_integer() else stored)
