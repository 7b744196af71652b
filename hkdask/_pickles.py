"""The names by which pickles find hkdask's classes.

New pickles name a public class as `hkdask.NAME`, wherever its code is. Those of the first two releases name
private modules, so each of those has to go on answering.
"""

import sys
from types import ModuleType

from hkdask._base import errors
from hkdask._full.plan import Plan
from hkdask._full.table.blocks import Layout
from hkdask._full.table.schedule import Schedule
from hkdask._model.instance import Instance
from hkdask._solve.result import Result

_PUBLIC_ERRORS = [
    errors.HkdaskError,
    errors.InputError,
    errors.NoTourError,
    errors.ResourceError,
    errors.StoreError,
]
# The first release's. The second one's are still where they were: if one moves, list it here.
_FORMER_MODULES: dict[str, list[type]] = {
    "hkdask._instance": [Instance],
    "hkdask._result": [Result],
    "hkdask._errors": [*_PUBLIC_ERRORS, errors.MemoryFailure, errors.StoreFailure],
    "hkdask._core": [],
    "hkdask._core.blocks": [Layout],
    "hkdask._core.plan": [Plan],
    "hkdask._core.schedule": [Schedule],
}


def name_classes() -> None:
    for public in Instance, Plan, Result, *_PUBLIC_ERRORS:
        public.__module__ = "hkdask"
    for name, classes in _FORMER_MODULES.items():
        module = sys.modules[name] = ModuleType(name)
        vars(module).update({each.__name__: each for each in classes})
