"""Read problems from files. Nothing here knows about the solver."""

import os
from pathlib import Path

from hkdask._formats.text import load_text
from hkdask._formats.tsplib import parse_tsplib
from hkdask._instance import Instance

__all__ = ["read"]


def read(path: str | os.PathLike[str]) -> Instance:
    """Read a TSPLIB file of type TSP or ATSP. An ``InputError`` names the file and the line."""
    return parse_tsplib(load_text(path), os.fspath(path), default_name=Path(path).stem)
