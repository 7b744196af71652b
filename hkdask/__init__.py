"""Provably shortest travelling-salesman tours, by the Held-Karp dynamic programme on Dask.

The names in `__all__` are the whole public interface. Everything with a leading underscore is private.
"""

import logging as _logging

from hkdask import _pickles
from hkdask._api import plan, resume, solve, solve_many
from hkdask._base.errors import HkdaskError, InputError, NoTourError, ResourceError, StoreError
from hkdask._formats import read
from hkdask._full.plan import Plan
from hkdask._model.instance import Instance
from hkdask._solve.result import Result
from hkdask._version import __version__

__all__ = [
    "HkdaskError",
    "InputError",
    "Instance",
    "NoTourError",
    "Plan",
    "ResourceError",
    "Result",
    "StoreError",
    "__version__",
    "plan",
    "read",
    "resume",
    "solve",
    "solve_many",
]

_logging.getLogger("hkdask").addHandler(_logging.NullHandler())
_pickles.name_classes()
